//! Who is measured, and by which commands.

use anyhow::{Result, bail, ensure};

/// Our levels, from quickest to smallest.
const LEVELS: [&str; 5] = ["store", "fast", "normal", "high", "max"];
/// Our methods from the papers, which run only when asked for.
const PAPERS: [&str; 3] = ["paq1", "ppmc", "ppm-star"];

struct Peer {
    name: &'static str,
    program: &'static str,
    /// As a reader knows it.
    title: &'static str,
    pack: &'static str,
    unpack: &'static str,
}

const PEERS: [Peer; 6] = [
    Peer {
        name: "zstd-3",
        program: "zstd",
        title: "zstd -3",
        pack: "{tar} | zstd -3 >{archive}",
        unpack: "zstd -d <{archive} | tar x",
    },
    Peer {
        name: "zstd-19",
        program: "zstd",
        title: "zstd -19",
        pack: "{tar} | zstd -19 --long=27 >{archive}",
        unpack: "zstd -d --long=27 <{archive} | tar x",
    },
    Peer {
        name: "xz",
        program: "xz",
        title: "xz -9",
        pack: "{tar} | xz -9 -T1 >{archive}",
        unpack: "xz -d -T1 <{archive} | tar x",
    },
    Peer {
        name: "7zz",
        program: "7zz",
        title: "7-Zip -mx9",
        pack: "7zz a -t7z -mx9 -mmt1 -mqs {archive} {dir}",
        unpack: "7zz x -mmt1 {archive}",
    },
    Peer {
        name: "bzip3",
        program: "bzip3",
        title: "bzip3",
        pack: "{tar} | bzip3 -b 128 >{archive}",
        unpack: "bzip3 -d <{archive} | tar x",
    },
    Peer {
        name: "zpaq",
        program: "zpaq",
        title: "zpaq -m5",
        pack: "zpaq a {archive} {dir} -m5 -t1",
        unpack: "zpaq x {archive} -t1",
    },
];

/// A compressor, as two command templates.
pub struct Contestant {
    pub name: String,
    pub pack: String,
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
        for peer in PEERS.iter().filter(|peer| wanted(peer.name)) {
            if is_installed(peer.program) {
                chosen.push(Self::new([peer.name, peer.pack, peer.unpack]));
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

    fn new(words: [&str; 3]) -> Self {
        let [name, pack, unpack] = words.map(String::from);
        Self { name, pack, unpack }
    }

    fn method(name: &str) -> Self {
        let pack = format!("{{paqrat}} create -q -j1 -m {name} {{archive}} {{dir}}");
        Self::new([name, &pack, "{paqrat} extract -q -j1 {archive}"])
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
        None => name.into(),
    }
}

/// The peer that a level is held to.
pub fn rival(name: &str) -> Option<&'static str> {
    match name {
        "fast" => Some("zstd-3"),
        "normal" => Some("7zz"),
        "high" | "max" => Some("zpaq"),
        _ => None,
    }
}

fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
