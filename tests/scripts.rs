//! Pipes, lists, terminals and odd names, as unattended scripts meet them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::support::{Workdir, noise, repository, text};

#[test]
fn an_archive_goes_through_a_pipe() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create - tree | tee piped.pqr | paqrat extract -C copy -; paqrat create a.pqr tree; cmp a.pqr piped.pqr");
    assert_eq!(dir.tree("copy/tree"), dir.tree("tree"));
    assert_eq!(dir.script("paqrat list <(cat a.pqr) tree/link").lines(), ["tree/link"]);
    for option in ["--verify", "--recovery 5", "--volume-size 1M", "--json"] {
        assert!(dir.run(&format!("create - tree {option}")).fails(2, "cannot").stdout.is_empty());
    }
}

#[test]
fn a_stream_of_unknown_length_is_stored_beside_files() {
    let dir = Workdir::with_tree();
    dir.write("dump", noise(1, 700_000));
    dir.script(
        "cat dump | paqrat create -m fast --block-size 200K a.pqr tree --stdin-name db/dump.sql",
    );
    assert_eq!(dir.run("list --json a.pqr db").json()[0]["size"], 700_000);
    dir.script("paqrat cat a.pqr db/dump.sql | cmp - dump");
    dir.run("create b.pqr --stdin-name x -T -").fails(2, "standard input is asked for twice");
}

/// `lines` as people save them.
fn variants(lines: &[&str]) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}\r\n", lines.join("\r\n"));
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    vec![
        lines.join("\n").into(),
        lines.join("\r").into(),
        format!("\n{}\n \t\r\n\n\x1a", lines.join("\n\n")).into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&marked[3..], u16::to_le_bytes),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        marked.into(),
    ]
}

#[test]
fn lists_are_literal_however_they_were_saved() {
    let dir = Workdir::new();
    let listed = ["#1 *", "[a]", "café "];
    listed.iter().chain(&["a", "#1 x"]).for_each(|name| dir.write(name, "x"));
    for list in variants(&listed) {
        dir.write("list", list);
        assert_eq!(dir.run("create -n a.pqr -T list").succeeds().lines(), listed);
    }
    dir.write("list", b"a \ncaf\xe9 \n");
    dir.run("create a.pqr -T list").fails(1, "is part of the name").says("legacy code page");
    dir.run("create b.pqr a").succeeds();
    dir.run("list b.pqr -T list").fails(1, "is part of the name").says("legacy code page");
    dir.write("list", "\r\n");
    dir.run("create a.pqr -T list").fails(1, "list: the list names nothing");
    dir.write("list", "a\0[a]\0");
    dir.run("create a.pqr -T list").fails(1, "use --null");
    assert_eq!(dir.run("create -n a.pqr -T list --null").stdout, b"[a]\0a\0");
}

#[test]
fn exclude_files_work_however_they_were_saved() {
    let dir = Workdir::new();
    ["t/a.log", "t/café", "t/kept"].iter().for_each(|name| dir.write(name, "x"));
    for patterns in variants(&["*.log", "# a comment", "café"]) {
        dir.write("patterns", patterns);
        assert_eq!(
            dir.run("create -n a.pqr t --exclude-from patterns").succeeds().lines(),
            ["t", "t/kept"]
        );
    }
    dir.write("patterns", b"*.log\ncaf\xe9\n");
    dir.run("create a.pqr t --exclude-from patterns").fails(1, "patterns: line 2 is not UTF-8");
}

#[test]
fn password_files_work_however_they_were_saved() {
    let dir = Workdir::new();
    dir.script("echo x > f; PAQRAT_PASSWORD=' sésame ouvre' paqrat create --encrypt a.pqr f");
    for password in variants(&[" sésame ouvre"]) {
        dir.write("password", password);
        dir.run("list a.pqr --password-file password").succeeds();
    }
    dir.write("password", "\n");
    dir.run("create b.pqr f --password-file password").fails(1, "the password file is empty");
}

#[test]
fn names_are_escaped_in_text_and_exact_in_json_and_null() {
    let dir = Workdir::new();
    let name = b"\x1b[2J\n\\\xc2\x9b\xff";
    dir.write(OsStr::from_bytes(&[b"t/", &name[..]].concat()), "x");
    dir.write("t/\u{202e}\x7f", "x");
    dir.run("create a.pqr -C t .").succeeds();
    let escaped = r"\x1b[2J\n\\\xc2\x9b\xff";
    assert_eq!(dir.run("list a.pqr").lines(), [escaped, r"\xe2\x80\xae\x7f"]);
    dir.run("extract a.pqr -C t").fails(1, &format!("{escaped}: already exists"));
    dir.run("test -v a.pqr").succeeds().says(escaped);
    assert!(dir.run("list --null a.pqr").stdout.starts_with(&[name, &b"\0"[..]].concat()));
    let listed = dir.run("list --json a.pqr");
    assert!(!listed.text().contains(['\x1b', '\u{9b}', '\u{202e}', '\x7f']));
    assert_eq!(listed.json()[0]["path_hex"], "1b5b324a0a5cc29bff");
    assert_eq!(listed.json()[1]["path"], "\u{202e}\x7f");
}

#[test]
fn a_reader_that_leaves_ends_a_listing_quietly_but_fails_an_archive() {
    let dir = Workdir::new();
    (0..1000).for_each(|number| dir.write(format!("t/{number:0>200}"), noise(number, 500)));
    dir.run("create -m store a.pqr t").succeeds();
    for command in ["list a.pqr", "cat a.pqr t"] {
        assert_eq!(dir.script(&format!("paqrat {command} | head -c 1")).stderr, "");
    }
    dir.shell("paqrat create -m store - t | head -c 1").fails(1, "Broken pipe");
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_terminal_gets_a_bar_and_a_prompt_but_never_an_archive() {
    let dir = Workdir::new();
    dir.write("big", text(1, 600_000));
    let on_terminal = |typed: &str, command: &str| {
        dir.shell(&format!(
            "{typed} | script -qec 'stty cols 100 rows 24; paqrat {command}' /dev/null"
        ))
    };
    let drawn = on_terminal("true", "create -m max a.pqr big").succeeds().text();
    assert!(drawn.contains("Packing [") && drawn.contains("left"), "{drawn}");
    assert!(!dir.run("test a.pqr").stderr.contains(['\r', '\x1b']));
    assert!(
        on_terminal("true", "create - big")
            .fails(2, "")
            .text()
            .contains("never written to a terminal")
    );
    assert!(on_terminal("true", "list -").fails(2, "").text().contains("not read from a terminal"));

    let typed = "{ sleep 1; echo secret; sleep 1; echo secret; }";
    assert!(
        on_terminal(typed, "create -m store --encrypt b.pqr big")
            .succeeds()
            .text()
            .contains("Again:")
    );
    dir.script("PAQRAT_PASSWORD=secret paqrat test b.pqr");
}

/// The shell block that follows `marker` in a page of the docs.
pub fn documented(page: &str, marker: &str) -> String {
    let page = std::fs::read_to_string(repository().join(page)).unwrap();
    let block = page.split_once(marker).unwrap().1.split_once("```sh\n").unwrap().1;
    block.split_once("```").unwrap().0.into()
}

#[test]
fn the_backup_guide_works_as_written() {
    let dir = Workdir::unprivileged();
    dir.write("backup.sh", documented("docs/backups.md", "## The nightly script"));
    dir.write("drill.sh", documented("docs/backups.md", "## The restore drill"));
    dir.script("mkdir -p root/home root/etc; seq 999 > root/home/notes; echo x > root/etc/conf; echo secret > key");
    let run = |script: &str| {
        dir.shell(&format!("ARCHIVE=$PWD/b.pqr KEY=$PWD/key ROOT=$PWD/root sh {script}"))
    };
    run("backup.sh").succeeds();
    run("drill.sh").succeeds();
    dir.script("seq 1000 > root/home/notes; chmod 0 root/etc/conf");
    run("backup.sh").fails(3, "etc/conf: cannot read");
    assert_eq!(
        dir.run("cat --password-file key b.pqr home/notes").stdout,
        dir.read("root/home/notes")
    );
    dir.script("rm -r root/home");
    run("backup.sh").fails(1, "home: cannot read");
}
