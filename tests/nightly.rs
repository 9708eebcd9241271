//! A backup costs what changed, builds on nothing damaged, and goes on where it was stopped.

use std::io::Write;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::forge::{Records, forged};
use crate::support::{Workdir, noise, text};

fn spoil_first_frame(dir: &Workdir) {
    let frame = Records::parse(&dir.read("a.pqr")).places(b'D')[0].clone();
    dir.edit("a.pqr", |bytes| bytes[frame.start + 9] ^= 1);
}

#[test]
fn what_a_damaged_block_held_is_stored_again() {
    // Unchanged, renamed, edited, after `create`, and gone for a night.
    for (first, change) in [
        ("add", "true"),
        ("add", "mv t/f t/g"),
        ("add", "echo >> t/f"),
        ("create", "true"),
        ("add", "mv t/f f; cp a.pqr b.pqr; paqrat add -q a.pqr t; mv f t/f"),
    ] {
        let dir = Workdir::new();
        dir.write("t/f", noise(1, 100_000));
        dir.script(&format!("paqrat {first} -m fast a.pqr t; {change}"));
        spoil_first_frame(&dir);
        dir.run("add -q -m fast a.pqr t --verify").succeeds().says("stores that data again");
        assert_eq!(dir.restored("a.pqr", "t"), dir.tree("t"), "{change}");
        assert!(dir.run("add -q -m fast a.pqr t").succeeds().stderr.is_empty());
    }
}

#[test]
fn scattered_changes_to_a_large_file_cost_about_their_bytes() {
    let dir = Workdir::new();
    dir.write("db", noise(1, 12 << 20));
    dir.run("add -m fast a.pqr db").succeeds();
    let before = dir.size("a.pqr");
    dir.edit("db", |bytes| bytes.chunks_mut(300_000).for_each(|it| it[5000..5100].fill(7)));
    // So little memory that the changed parts are compared a few at a time.
    dir.run("add -m store a.pqr db --verify --memory 100M").succeeds();
    assert!(dir.size("a.pqr") - before < 42 * 200, "{}", dir.size("a.pqr") - before);
    dir.script("paqrat cat a.pqr db | cmp - db");
}

#[test]
fn a_small_edit_decodes_no_large_block_and_nor_does_verifying_it() {
    let dir = Workdir::new();
    dir.write("t/a", text(1, 1200 << 10));
    dir.write("t/b", text(2, 3000));
    dir.run("add a.pqr t").succeeds();
    // Its CRC is right, so only decoding the frame could show that it is wrong.
    dir.write("a.pqr", forged(&dir.read("a.pqr"), |it| *it.first(b'F').last_mut().unwrap() ^= 1));
    dir.script("echo >> t/b; paqrat add a.pqr t --verify; paqrat prune a.pqr --keep-last 1");
    dir.script("paqrat cat a.pqr t/b | cmp - t/b; paqrat test --quick a.pqr");
    dir.run("test a.pqr").fails(1, "probably not damaged on disk").says("every checksum is right");
}

#[test]
fn quick_and_sampled_tests_find_damage() {
    let dir = Workdir::new();
    (0..10).for_each(|seed| dir.write(format!("t/{seed}"), text(seed, 1000)));
    dir.run("create -m fast --block-size 1000 a.pqr t").succeeds();
    let sampled = || dir.run("test a.pqr --sample 30 -v").succeeds().stderr;
    let files = |said: String| {
        Vec::from_iter(said.lines().filter(|it| it.starts_with("t/")).map(String::from))
    };
    let mut seen: Vec<String> =
        (0..12).map(|_| files(sampled())).inspect(|it| assert_eq!(it.len(), 3)).flatten().collect();
    seen.sort();
    seen.dedup();
    assert!(seen.len() > 3, "it is always the same share");
    spoil_first_frame(&dir);
    for options in ["--quick", "--sample 100", "--quick --sample 1"] {
        dir.run(&format!("test a.pqr {options}"))
            .fails(1, "does not match its checksum")
            .says("t/0: lost");
    }
}

/// Starts to add `data` from standard input, and returns once most of it is in the archive's files.
pub fn stalled_add(dir: &Workdir, arguments: &str, data: &[u8]) -> Child {
    let on_disk = || {
        dir.script("find . -type f -printf '%s\n'")
            .lines()
            .iter()
            .flat_map(|it| it.parse::<usize>())
            .sum::<usize>()
    };
    let before = on_disk();
    let mut command =
        dir.command(&format!("add {arguments} -m store --block-size 256K --stdin-name s"));
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(data).unwrap();
    while on_disk() < before + data.len() * 3 / 4 {
        std::thread::sleep(Duration::from_millis(20));
    }
    child
}

pub fn stop(mut child: Child, signal: Signal) {
    let _kept_open = child.stdin.take();
    kill_process(Pid::from_child(&child), signal).unwrap();
    assert!(!child.wait().unwrap().success());
}

#[test]
fn a_stopped_backup_goes_on_from_what_was_finished() {
    let data = noise(1, 6 << 20);
    for (is_first, signal, options) in [
        (true, Signal::KILL, ""),
        (true, Signal::TERM, "--password-file key --recovery 2"),
        (true, Signal::KILL, "--volume-size 1M"),
        (false, Signal::INT, "--volume-size 1M --recovery 2"),
        (false, Signal::KILL, "--password-file key"),
    ] {
        let dir = Workdir::with_tree();
        dir.write("key", "secret");
        let archive = if options.contains("key") { "a.pqr --password-file key" } else { "a.pqr" };
        if !is_first {
            dir.run(&format!("add a.pqr tree {options}")).succeeds();
        }
        stop(stalled_add(&dir, &format!("a.pqr {options}"), &data), signal);
        assert_eq!(dir.run(&format!("snapshots {archive}")).lines().len(), usize::from(!is_first));

        dir.write("s", &data);
        dir.run(&format!("add a.pqr s tree -m fast --verify {options}"))
            .succeeds()
            .says("going on from");
        let info = dir.run(&format!("info --json {archive}")).succeeds().json().remove(0);
        assert!(info["archive_bytes"].as_u64().unwrap() < 7 << 20, "{info}");
        assert!(
            info["methods"].to_string().contains("store")
                && info["snapshot"] == 2 - u8::from(is_first)
        );
        dir.script(&format!(
            "paqrat test {archive}; paqrat cat {archive} s | cmp - s; paqrat repair a.pqr"
        ));
        assert!(dir.names("").iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
fn a_stopped_run_is_trusted_only_up_to_its_first_bad_record_and_shares_no_nonce() {
    let dir = Workdir::with_tree();
    let data = noise(1, 4 << 20);
    dir.script("echo secret > key; paqrat add a.pqr tree --password-file key");
    for part in [&data[..2 << 20], &data[2 << 20..]] {
        stop(stalled_add(&dir, "a.pqr --password-file key", part), Signal::KILL);
    }
    let end = dir.size("a.pqr") as usize;
    dir.edit("a.pqr", |bytes| bytes[end - 700_000..][..4096].fill(0));
    dir.write("s", &data);
    dir.script("p='a.pqr --password-file key'; paqrat add -m fast $p s; paqrat test $p; paqrat cat $p s | cmp - s");

    // The id at the end of a payload is the part of its nonce that each run draws anew.
    let records = Records::parse(&dir.read("a.pqr")).0;
    let heads = records.iter().filter(|record| record.tag == b'H');
    let mut ids: Vec<_> = heads.map(|head| head.payload.last_chunk::<16>().unwrap()).collect();
    ids.sort();
    ids.dedup();
    assert_eq!(ids.len(), 4);
    dir.script("p='a.pqr --password-file key'; paqrat prune $p --keep-last 1 -f; paqrat cat $p s | cmp - s");
}

#[test]
fn repack_changes_the_method_the_password_and_the_layout() {
    let dir = Workdir::with_tree();
    dir.script("echo old > old; echo new > new");
    let trees = [1, 2].map(|seed| {
        dir.write(format!("tree/{seed}"), text(seed, 40_000));
        dir.run("add -m fast a.pqr tree --password-file old --volume-size 8K --series s")
            .succeeds();
        dir.tree("tree")
    });
    let snapshots = |archive: &str| {
        [1, 2].map(|it| dir.restored(&format!("{archive} --snapshot {it}"), "tree"))
    };
    dir.run("repack a.pqr b.pqr --password-file old --new-password-file new --recovery 5")
        .succeeds();
    dir.run("list b.pqr --password-file old").fails(1, "wrong password");
    assert_eq!(snapshots("b.pqr --password-file new"), trees);

    dir.script(
        "paqrat repack b.pqr c.pqr --password-command 'cat new' --no-encrypt -m normal --verify",
    );
    assert_eq!(snapshots("c.pqr"), trees);
    let info = dir.run("info --json c.pqr").json().remove(0);
    assert!(info["methods"] == serde_json::json!(["normal"]) && info["recovery"] == 5, "{info}");
    assert_eq!(dir.run("snapshots --json c.pqr").json()[0]["series"], "s");

    dir.script("paqrat repack c.pqr d.pqr -m normal; cmp c.pqr d.pqr");
    dir.run("repack c.pqr d.pqr").fails(1, "d.pqr: already exists");
    dir.run("repack -f c.pqr ./c.pqr").fails(1, "the old archive itself");
    dir.run("list b.pqr --password-command false").fails(1, "the command failed");
    dir.run("list b.pqr --password-command true").fails(1, "it printed no password");
}

#[test]
fn repack_recompresses_the_files_that_fast_left_as_they_were() {
    for (old, new) in [("a.pqr", "b/"), ("a/", "b.pqr --volume-size 16K --recovery 5")] {
        let dir = Workdir::with_tree();
        dir.script("ln tree/a.txt tree/again; truncate -s 2M tree/holes; echo end >> tree/holes");
        dir.write("key", "rat");
        let trees =
            [(1, "normal"), (2, "fast"), (3, "store"), (4, "fast")].map(|(seed, method)| {
                dir.write("log", text(seed, 60_000));
                dir.script(&format!(
                    "gzip -c log > tree/{seed}.gz; rm -f tree/1.gz.old; cp tree/1.gz tree/1.gz.old
                 echo {seed} >> tree/holes
                 paqrat add {old} tree -m {method} --series s --password-file key
                 paqrat add direct.pqr tree --series s"
                ));
                dir.tree("tree")
            });
        dir.run(&format!("repack {old} {new} -m normal --verify --password-file key")).succeeds();

        let new = format!("{} --password-file key", new.split(' ').next().unwrap());
        for (number, tree) in (1..).zip(&trees) {
            assert_eq!(&dir.restored(&format!("{new} --snapshot {number}"), "tree"), tree);
        }
        dir.script("[ $(du -k restored/tree/holes | cut -f1) -lt 1000 ]");
        let described = |archive: &str| {
            let snapshots = dir.run(&format!("snapshots --json {archive}")).json();
            Vec::from_iter(snapshots.iter().map(|it| (it["time"].clone(), it["series"].clone())))
        };
        assert_eq!(described(&new), described(&format!("{old} --password-file key")));

        // It is as small as if every night had used the method, and the next night reads nothing.
        dir.script(&format!("paqrat repack {new} plain.pqr --no-encrypt --recovery 0"));
        assert!(dir.size("plain.pqr") < dir.size("direct.pqr") * 21 / 20);
        let added = dir.run(&format!("add {new} tree --series s --json")).succeeds().json();
        assert_eq!(added.last().unwrap()["files"], 0);
    }
}
