//! The format page is enough: a reader written from it agrees with the binary and with the disk.

mod catalog;
mod fields;
mod folder;
mod frames;
mod maps;
mod reader;
mod records;
mod volumes;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};

use self::catalog::Entry;
use self::fields::Error::{self, Damaged, TooNew, Unsupported};
use self::reader::{Archive, Snapshot};
use crate::support::forge::forged;
use crate::support::{METHODS, Workdir, noise, text};

const KINDS: [&str; 6] = ["file", "directory", "symlink", "fifo", "char-device", "block-device"];
/// The format number of gzip.
const GZIP: u64 = 1;

/// The bytes of the archive `name`, which may be the first of a set of volumes.
fn bytes_of(dir: &Workdir, name: &str) -> Vec<u8> {
    let Some(stem) = name.strip_suffix(".001") else { return dir.read(name) };
    let names = (1..).map(|number| format!("{stem}.{number:03}")).take_while(|it| dir.exists(it));
    volumes::join(&names.map(|name| dir.read(&name)).collect::<Vec<_>>()).unwrap()
}

/// A tree as `list --json` prints it.
fn listing(tree: &[Entry]) -> Vec<Value> {
    let mut first_names = HashMap::new();
    let row = |entry: &Entry| {
        let mut row = json!({
            "type": KINDS[entry.kind as usize], "size": entry.size, "mode": entry.mode,
            "mtime": entry.seconds, "mtime_nsec": entry.nanoseconds,
            "uid": entry.owner.uid, "gid": entry.owner.gid,
        });
        let mut name = |key: &str, bytes: &[u8]| {
            if !bytes.is_empty() {
                row[key] = String::from_utf8_lossy(bytes).into();
            }
            if str::from_utf8(bytes).is_err() {
                row[format!("{key}_hex")] =
                    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
            }
        };
        name("path", &entry.path);
        name("target", &entry.target);
        name("user", &entry.owner.user);
        name("group", &entry.owner.group);
        if let Some(format) = entry.recompressed {
            name("recompressed", if format == GZIP { b"gzip" } else { b"another format" });
        }
        let first = first_names.entry(entry.link_group.clone()).or_insert(entry.path.clone());
        if !entry.link_group.is_empty() && *first != entry.path {
            name("hard_link", first);
        }
        row
    };
    tree.iter().map(row).collect()
}

/// Opens `name`, and holds every snapshot's head and tree to what the binary prints.
#[track_caller]
fn lists_alike(dir: &Workdir, name: &str) -> Archive {
    let archive = match dir.path(name).is_dir() {
        true => {
            folder::join(&dir.path(name)).and_then(|it| Archive::with_holes(&it.0, Some(&it.1)))
        }
        false => Archive::open(&bytes_of(dir, name)),
    };
    let archive = archive.unwrap();
    let heads = dir.run(&format!("snapshots --json {name}")).succeeds().json();
    assert_eq!(archive.snapshots.len(), heads.len());
    for (number, (snapshot, head)) in (1..).zip(archive.snapshots.iter().zip(heads)) {
        let snapshot = snapshot.as_ref().unwrap();
        assert_eq!(snapshot.seconds, head["time"]);
        assert_eq!(snapshot.series, head["series"].as_str().unwrap_or("").as_bytes());
        let bytes: u64 = snapshot.tree.iter().map(|entry| entry.size).sum();
        assert_eq!(json!([snapshot.tree.len(), bytes]), json!([head["entries"], head["bytes"]]));
        let listed = dir.run(&format!("list --json --snapshot {number} {name}")).succeeds();
        assert_eq!(listing(&snapshot.tree), listed.json(), "{name}, snapshot {number}");
    }
    archive
}

/// Holds the files of snapshot `number` to those under `folder`.
#[track_caller]
fn holds_files(dir: &Workdir, archive: &Archive, number: usize, folder: &str) {
    for entry in snapshot(archive, number).tree.iter().filter(|entry| entry.kind == 0) {
        let path = dir.path(folder).join(OsStr::from_bytes(&entry.path));
        assert!(archive.contents(entry).unwrap() == fs::read(&path).unwrap(), "{path:?} differs");
    }
}

/// Runs `command`, whose second word is an archive, and checks that against the binary and the
/// disk.
#[track_caller]
fn reads_back(dir: &Workdir, command: &str) -> Archive {
    dir.run(command).succeeds();
    let archive = lists_alike(dir, command.split(' ').nth(1).unwrap());
    let latest = snapshot(&archive, archive.snapshots.len());
    assert_eq!(latest.entries, latest.tree.len() as u64);
    assert_eq!(latest.bytes, latest.tree.iter().map(|entry| entry.size).sum::<u64>());
    holds_files(dir, &archive, archive.snapshots.len(), "");
    archive
}

fn snapshot(archive: &Archive, number: usize) -> &Snapshot {
    archive.snapshots[number - 1].as_ref().unwrap()
}

fn entry<'a>(archive: &'a Archive, path: &str) -> &'a Entry {
    let tree = &snapshot(archive, archive.snapshots.len()).tree;
    tree.iter().find(|entry| entry.path == path.as_bytes()).unwrap()
}

/// The number of snapshots, or the first thing that is wrong.
fn verdict(bytes: &[u8]) -> Result<usize, Error> {
    let snapshots: Result<Vec<_>, _> = Archive::open(bytes)?.snapshots.into_iter().collect();
    Ok(snapshots?.len())
}

/// A folder whose `a.pqr` has two small snapshots, each with a frame.
fn two_snapshots() -> Workdir {
    let dir = Workdir::new();
    for name in ["tree/one", "tree/two"] {
        dir.write(name, name);
        dir.run("add a.pqr tree -m store").succeeds();
    }
    dir
}

#[test]
fn lists_every_method() {
    let dir = Workdir::with_tree();
    for method in METHODS {
        dir.run(&format!("create -f a.pqr tree -m {method}")).succeeds();
        let archive = lists_alike(&dir, "a.pqr");
        match method {
            "store" | "fast" => holds_files(&dir, &archive, 1, ""),
            _ => assert_eq!(
                archive.contents(entry(&archive, "tree/a.txt")),
                Err(Unsupported("model"))
            ),
        }
    }
}

#[test]
fn reads_every_kind_of_entry() {
    let dir = Workdir::with_tree();
    dir.script(
        r"cd tree
        mkfifo fifo; ln a.txt hard; ln a.txt sub/hard; ln -s $'\xfe' odd-link
        echo odd > $'name\xff'; echo order | tee sub.txt sub-2 > 'sub 3'; chmod 4751 sub.txt
        touch -d '1902-01-01 01:02:03.5' old; touch -d '1969-12-31 23:59:59.75' old1
        touch -d '1969-12-31 23:59:59.25' old2; touch -d 2037-01-01 sub.txt
        truncate -s 1M holes only-hole; echo middle >> holes; truncate -s 2M holes",
    );
    // Not every file system takes attributes.
    let has_attribute = xattr::set(dir.path("tree/sub"), "user.note", b"\xff\0").is_ok();
    for options in ["-m store", "-m fast --numeric-owner"] {
        let archive = reads_back(&dir, &format!("create a.pqr -f tree {options}"));
        let attribute = (b"user.note".to_vec(), b"\xff\0".to_vec());
        assert_eq!(entry(&archive, "tree/sub").attributes.contains(&attribute), has_attribute);
    }

    let archive = reads_back(&dir, "create device.pqr /dev/null");
    let device = fs::metadata("/dev/null").unwrap().rdev();
    assert_eq!(entry(&archive, "dev/null").device, (device >> 8, device & 255));
}

#[test]
fn reads_small_blocks_and_blocks_of_several_frames() {
    let dir = Workdir::with_tree();
    dir.write("tree/long", [text(4, 300_000), noise(5, 100_000), text(4, 300_000)].concat());
    dir.script("cp tree/long tree/copy");
    for method in ["store", "fast"] {
        reads_back(&dir, &format!("create a.pqr -f tree -m {method} --block-size 64K"));
    }
    dir.script("seq 700000 > numbers");
    reads_back(&dir, "create solid.pqr numbers -m fast --solid");
}

#[test]
fn reads_tables_that_take_several_records() {
    let dir = Workdir::new();
    dir.script("mkdir tree; cd tree; seq 16500 | xargs touch; echo last > 9999");
    reads_back(&dir, "add a.pqr tree -m fast");
    dir.script("find tree -type f ! -name 9999 -delete");
    reads_back(&dir, "add a.pqr tree -m fast");
}

#[test]
fn follows_edits_renames_and_removals_and_then_a_prune() {
    let dir = Workdir::with_tree();
    dir.write("tree/big", noise(4, 500_000));
    let mut random = fastrand::Rng::with_seed(1);
    let changes = [
        "ln tree/a.txt tree/hard; ln tree/a.txt tree/hard2",
        "echo more >> tree/sub/b.txt; mv tree/sub tree/moved",
        "rm tree/a.txt tree/link; mkdir tree/link; rmdir tree/empty",
        "rm -r tree/moved; echo now a file > tree/moved; chmod 600 tree/hard",
    ];
    for (number, change) in (1..).zip(changes) {
        let at = random.usize(..500_000);
        dir.edit("tree/big", |bytes| drop(bytes.splice(at..at, text(5, 100))));
        dir.script(&format!("{change}; mkdir at{number}; cp -a tree at{number}"));
        dir.run(&format!("add a.pqr tree -m {}", METHODS[number % 2])).succeeds();
    }
    let archive = reads_back(&dir, "add a.pqr tree");
    (1..=4).for_each(|number| holds_files(&dir, &archive, number, &format!("at{number}")));

    let archive = reads_back(&dir, "prune a.pqr --keep-last 3 --exclude moved");
    assert_eq!(archive.snapshots.len(), 3);
    holds_files(&dir, &archive, 1, "at3");
}

#[test]
fn leaves_out_a_file_that_could_not_be_read() {
    let dir = Workdir::unprivileged();
    dir.script("mkdir tree; echo a > tree/a; echo b > tree/b; chmod 0 tree/b");
    dir.run("create a.pqr tree -m fast").fails(3, "tree/b");
    assert_eq!(snapshot(&lists_alike(&dir, "a.pqr"), 1).tree.len(), 2);
}

#[test]
fn lists_a_recompressed_file() {
    let dir = Workdir::with_tree();
    dir.write("tree/notes", text(4, 20_000));
    // With a hole after it, a gzip file has two windows.
    dir.script("gzip tree/notes; cp tree/notes.gz tree/holed.gz; truncate -s 1M tree/holed.gz");
    dir.run("create a.pqr tree -m normal").succeeds();
    let archive = lists_alike(&dir, "a.pqr");
    assert_eq!(archive.contents(entry(&archive, "tree/notes.gz")), Err(Unsupported("transform")));
}

#[test]
fn reads_volumes_and_skips_recovery_data() {
    let dir = Workdir::with_tree();
    dir.write("tree/big", noise(4, 200_000));
    dir.run("create v.pqr tree -m fast --volume-size 64K --recovery 5").succeeds();
    holds_files(&dir, &lists_alike(&dir, "v.pqr.001"), 1, "");
    let gap = [dir.read("v.pqr.001"), dir.read("v.pqr.003")];
    assert_eq!(volumes::join(&gap), Err(Damaged("volume set")));

    for (seed, size, percent) in [(5, 1000, 10), (6, 20_000, 33), (7, 1_500_000, 1)] {
        dir.write("tree/a.txt", noise(seed, size));
        reads_back(&dir, &format!("add a.pqr tree -m fast --recovery {percent}"));
    }
}

#[test]
fn takes_the_size_of_a_stream_from_its_map() {
    let dir = Workdir::new();
    dir.write("stream", text(1, 100_000));
    dir.script("cat stream | paqrat create - -m fast --stdin-name stream | cat > a.pqr");
    holds_files(&dir, &lists_alike(&dir, "a.pqr"), 1, "");
}

#[test]
fn reads_parts_and_their_merge() {
    let dir = Workdir::with_tree();
    (4..8).for_each(|seed| dir.write(format!("tree/{seed}"), text(seed, 70_000)));
    for shard in [1, 2] {
        let options = format!("-m fast --block-size 64K --shard {shard}/2");
        let archive = reads_back(&dir, &format!("create {shard}.pqr tree {options}"));
        assert_eq!(snapshot(&archive, 1).part, Some((shard, 2)));
    }
    assert_eq!(snapshot(&reads_back(&dir, "merge a.pqr 2.pqr 1.pqr"), 1).part, None);
}

#[test]
fn reads_a_folder_through_its_lists_and_its_holes() {
    let dir = Workdir::with_tree();
    for seed in 0..5 {
        dir.write("tree/big", noise(seed, 300_000));
        reads_back(&dir, "add a/ tree -m fast --recovery 5 --series nightly");
    }
    assert_eq!(reads_back(&dir, "prune a --keep-last 2 --exclude a.txt").snapshots.len(), 2);
    reads_back(&dir, "add a tree -m store");
}

#[test]
fn takes_the_frames_of_a_stopped_run() {
    let dir = two_snapshots();
    dir.edit("a.pqr", |bytes| *bytes = forged(bytes, |records| records.last(b'B').tag = b'P'));
    dir.write("tree/two", noise(1, 400_000));
    dir.run("add a.pqr tree -m fast").succeeds();
    dir.edit("a.pqr", |bytes| *bytes = forged(bytes, |records| records.last(b'B').tag = b'P'));
    reads_back(&dir, "add a.pqr tree -m store --recovery 5");
    assert!(dir.size("a.pqr") < 500_000);
}

#[test]
fn ignores_a_pending_snapshot() {
    let dir = two_snapshots();
    dir.edit("a.pqr", |bytes| {
        *bytes = forged(bytes, |records| records.last(b'B').tag = b'P');
        bytes.truncate(bytes.len() - 30);
    });
    assert_eq!(lists_alike(&dir, "a.pqr").snapshots.len(), 1);
}

#[test]
fn skips_an_unknown_lower_case_record_and_no_other() {
    let dir = two_snapshots();
    let with_record = |tag| forged(&dir.read("a.pqr"), |records| records.insert(tag, b"new"));
    dir.write("lower.pqr", with_record(b'z'));
    holds_files(&dir, &lists_alike(&dir, "lower.pqr"), 2, "");

    holds_files(&dir, &Archive::open(&with_record(b'Z')).unwrap(), 1, "");
    assert_eq!(verdict(&with_record(b'Z')), Err(TooNew("record type")));
}

#[test]
fn tells_too_new_from_damaged() {
    let dir = two_snapshots();
    // The record, the byte of its payload, what is added to that, and the outcome.
    for (kind, at, step, error) in [
        (b'A', 0, 1, TooNew("format version")),
        (b'A', 1, 2, TooNew("cipher")),
        (b'H', 0, 32, TooNew("head flag")),
        (b'F', 0, 99, TooNew("method")),
        (b'F', 1, 1, TooNew("method")),
        (b'D', 0, 1, Damaged("frame digest")),
        (b'S', 0, 1, Damaged("seal")),
    ] {
        let bytes = forged(&dir.read("a.pqr"), |records| records.last(kind).payload[at] += step);
        assert_eq!(verdict(&bytes), Err(error));
        dir.write("changed.pqr", bytes);
        dir.run("test changed.pqr")
            .fails(1, if let TooNew(_) = error { "upgrade" } else { "damaged" });
    }
}

#[test]
fn sees_every_changed_byte_and_every_cut_inside_a_snapshot() {
    let bytes = two_snapshots().read("a.pqr");
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x20;
        assert!(matches!(verdict(&changed), Err(Damaged(_))), "byte {at}");
    }
    let unseen: Vec<_> = (0..bytes.len()).filter_map(|end| verdict(&bytes[..end]).ok()).collect();
    assert_eq!(unseen, [1]);
}
