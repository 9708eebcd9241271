//! Who is measured, and by which commands.

use anyhow::{Result, bail, ensure};

/// Our levels, from quickest to smallest.
const LEVELS: [&str; 6] = ["store", "fast", "light", "normal", "high", "max"];
/// Our methods from the papers, which run only when asked for.
const PAPERS: [&str; 3] = ["paq1", "ppmc", "ppm-star"];
/// What a method's name begins with when the binary of an earlier release runs it.
const RELEASED: &str = "released-";

struct Peer {
    name: &'static str,
    program: &'static str,
    /// As a reader knows it.
    title: &'static str,
    pack: &'static str,
    unpack: &'static str,
    /// What `{threads}` stands for on one thread, and on all cores.
    threads: [&'static str; 2],
}

const PEERS: [Peer; 8] = [
    Peer {
        name: "zstd-3",
        program: "zstd",
        title: "zstd -3",
        pack: "{tar} | zstd -3 {threads} >{archive}",
        unpack: "zstd -d <{archive} | tar x {file}",
        threads: ["", "-T0"],
    },
    Peer {
        name: "zstd-19",
        program: "zstd",
        title: "zstd -19",
        pack: "{tar} | zstd -19 --long=27 {threads} >{archive}",
        unpack: "zstd -d --long=27 <{archive} | tar x {file}",
        threads: ["", "-T0"],
    },
    Peer {
        name: "xz",
        program: "xz",
        title: "xz -9",
        pack: "{tar} | xz -9 {threads} >{archive}",
        unpack: "xz -d -T1 <{archive} | tar x {file}",
        threads: ["-T1", "-T0"],
    },
    Peer {
        name: "7zz",
        program: "7zz",
        title: "7-Zip -mx9",
        pack: "7zz a -t7z -mx9 {threads} -mqs {archive} {dir}",
        unpack: "7zz x -mmt1 {archive} {file}",
        threads: ["-mmt1", ""],
    },
    // On all cores this is 7-Zip with no options.
    Peer {
        name: "7zz-5",
        program: "7zz",
        title: "7-Zip -mx5",
        pack: "7zz a -t7z {threads} {archive} {dir}",
        unpack: "7zz x -mmt1 {archive} {file}",
        threads: ["-mx5 -mmt1 -mqs", ""],
    },
    Peer {
        name: "bzip3",
        program: "bzip3",
        title: "bzip3",
        pack: "{tar} | bzip3 -b 128 {threads} >{archive}",
        unpack: "bzip3 -d <{archive} | tar x {file}",
        threads: ["", "-j $(nproc)"],
    },
    Peer {
        name: "bsc",
        program: "bsc",
        title: "bsc",
        pack: "{tar} >{tmp} && bsc e {tmp} {archive} -b64 -e1 {threads}",
        unpack: "bsc d {archive} {tmp} -T && tar xf {tmp} {file}",
        threads: ["-T", ""],
    },
    Peer {
        name: "zpaq",
        program: "zpaq",
        title: "zpaq -m5",
        pack: "zpaq a {archive} {dir} -m5 {threads}",
        unpack: "zpaq x {archive} {file} -t1",
        threads: ["-t1", ""],
    },
];

/// A compressor, as command templates.
pub struct Contestant {
    pub name: String,
    /// On one thread.
    pub pack: String,
    pub pack_on_all_cores: Option<String>,
    pub unpack: String,
}

impl Contestant {
    /// Those named in `only`, or else the usual ones. `templates` holds three words a peer.
    pub fn choose(only: &[String], templates: &[String]) -> Result<Vec<Self>> {
        let asked = |name: &str| only.iter().any(|wanted| wanted == name);
        let wanted = |name: &str| only.is_empty() || asked(name);

        let methods = LEVELS.into_iter().filter(|name| wanted(name));
        let methods = methods.chain(PAPERS.into_iter().filter(|name| asked(name)));
        let mut chosen: Vec<_> = methods.map(Self::method).collect();
        let released = only.iter().filter(|name| name.strip_prefix(RELEASED).is_some_and(is_ours));
        chosen.extend(released.map(|name| Self::method(name)));
        for peer in PEERS.iter().filter(|peer| wanted(peer.name)) {
            if is_installed(peer.program) {
                chosen.push(
                    Self::new([peer.name, peer.pack, peer.unpack]).with_threads(peer.threads),
                );
            } else {
                ensure!(only.is_empty(), "{} is not installed", peer.program);
                eprintln!("{}: left out, since {} is not installed", peer.name, peer.program);
            }
        }
        for template in templates.as_chunks().0.iter().filter(|[name, _, _]| wanted(name)) {
            chosen.retain(|contestant| contestant.name != template[0]);
            chosen.push(Self::new(template.each_ref().map(String::as_str)));
        }
        if let Some(name) = only.iter().find(|&name| !chosen.iter().any(|one| one.name == *name)) {
            bail!("no contestant is called {name}; see --help");
        }
        Ok(chosen)
    }

    pub fn is_ours(&self) -> bool {
        is_ours(&self.name)
    }

    pub fn is_released(&self) -> bool {
        self.name.starts_with(RELEASED)
    }

    pub fn new(words: [&str; 3]) -> Self {
        let [name, pack, unpack] = words.map(String::from);
        Self { name, pack, pack_on_all_cores: None, unpack }
    }

    fn with_threads(self, options: [&str; 2]) -> Self {
        let [pack, on_all_cores] = options.map(|option| self.pack.replace("{threads}", option));
        Self { pack, pack_on_all_cores: Some(on_all_cores), ..self }
    }

    fn method(name: &str) -> Self {
        let method = name.trim_start_matches(RELEASED);
        let pack = format!("{{paqrat}} create -q {{threads}} -m {method} {{archive}} {{dir}}");
        Self::new([name, &pack, "{paqrat} extract -q -j1 {archive} {file}"])
            .with_threads(["-j1", ""])
    }
}

pub fn is_ours(name: &str) -> bool {
    LEVELS.contains(&name) || PAPERS.contains(&name)
}

/// How tables and plots show a contestant.
pub fn title(name: &str) -> String {
    match PEERS.iter().find(|peer| peer.name == name) {
        Some(peer) => peer.title.into(),
        None if is_ours(name) => format!("paqrat {name}"),
        None => name.replacen(RELEASED, "released ", 1),
    }
}

/// Those that a level is held to.
pub fn rivals(name: &str) -> &'static [&'static str] {
    match name {
        "fast" => &["zstd-3", "released-fast"],
        "light" => &["7zz", "7zz-5", "bsc"],
        "normal" => &["7zz", "7zz-5", "released-normal"],
        "high" => &["zpaq", "released-high"],
        "max" => &["zpaq", "released-max"],
        _ => &[],
    }
}

fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
