//! Choosing a method: versions, levels, default blocks and the help.

use crate::support::forge::Records;
use crate::support::{METHODS, Workdir, noise, text};

/// The method number and version of each block.
fn blocks(dir: &Workdir, name: &str) -> Vec<[u8; 2]> {
    let records = Records::parse(&dir.read(name)).0;
    let frames = records.into_iter().filter(|record| record.tag == b'F');
    frames.map(|frame| [frame.payload[0], frame.payload[1]]).collect()
}

#[test]
fn a_plain_name_is_the_newest_version_and_a_number_picks_an_older_one() {
    let dir = Workdir::new();
    dir.write("f", text(1, 5000));
    for (options, identity, name) in [
        ("", [2, 2], "normal-2"),
        ("-m normal-1", [2, 1], "normal-1"),
        ("-m high", [3, 2], "high-2"),
        ("-m high-1", [3, 1], "high-1"),
        ("-m max", [4, 2], "max-2"),
        ("-m max-1", [4, 1], "max-1"),
        ("-m light", [8, 1], "light-1"),
    ] {
        dir.run(&format!("create {name}.pqr f {options}")).succeeds();
        assert_eq!(blocks(&dir, &format!("{name}.pqr")), [identity]);
        let info = dir.run(&format!("info {name}.pqr --json")).succeeds().json().remove(0);
        assert_eq!(info["method_versions"][0], name);
        assert_eq!(info["methods"][0], name[..name.len() - 2]);
    }
}

#[test]
fn a_higher_level_is_smaller_and_repack_applies_one() {
    let dir = Workdir::new();
    dir.write("f", text(1, 300_000));
    dir.script(
        "paqrat create 1.pqr f -m fast --level 1; paqrat create 19.pqr f -m fast --level 19
        paqrat repack 1.pqr again.pqr -m fast --level 19
        for it in 1 19 again; do paqrat cat $it.pqr f | cmp - f; done",
    );
    assert!(dir.size("19.pqr") < dir.size("1.pqr") * 95 / 100);
    assert!(dir.size("again.pqr") < dir.size("1.pqr") * 95 / 100);
    dir.run("create bad.pqr f -m fast --level 20").fails(2, "from 1 to 19");
    dir.run("create bad.pqr f -m fast --level 0").fails(2, "from 1 to 19");
    dir.run("create bad.pqr f --level 3").fails(2, "only the method fast");
    assert!(!dir.exists("bad.pqr"));
}

#[test]
fn an_ordinary_folder_makes_two_blocks_whatever_the_threads() {
    let dir = Workdir::new();
    for seed in 0..20 {
        dir.write(format!("tree/{seed}"), [text(seed, 3000), noise(seed, 1 << 20)].concat());
    }
    dir.script("paqrat create 1.pqr tree -j1; paqrat create 3.pqr tree -j3; cmp 1.pqr 3.pqr");
    assert_eq!(dir.run("info 1.pqr --json").succeeds().json()[0]["blocks"], 2);
}

#[test]
fn large_near_copies_share_a_block() {
    let dir = Workdir::new();
    let lines: Vec<String> =
        noise(1, 100_000).chunks(40).map(|line| blake3::hash(line).to_hex().to_string()).collect();
    for indent in 1..=3 {
        let build = lines.iter().map(|line| format!("{:indent$}{line}\n", "")).collect::<String>();
        let numbered = (0..44).map(|round| format!("{round}\n{build}"));
        dir.write(format!("tree/{indent}.js"), numbered.collect::<String>());
    }
    dir.run("create a.pqr tree").succeeds();
    dir.restored("a.pqr", "tree").must_equal(&dir.tree("tree"));
    assert_eq!(dir.run("info a.pqr --json").succeeds().json()[0]["blocks"], 1);
}

#[test]
fn the_help_gives_each_method_a_speed() {
    let lines = Workdir::new().run("create --help").succeeds().text();
    let lines = lines.split("- ").collect::<Vec<_>>();
    for method in METHODS {
        let line = lines.iter().find(|line| line.starts_with(&format!("{method}:")));
        assert!(line.is_some_and(|line| line.contains("MB/s")), "{method}");
    }
}
