//! Memory caps hold, and whatever is past a limit is refused quickly.

use crate::support::forge::{Records, forged, numbers};
use crate::support::{Outcome, Workdir, noise, text};

/// Runs with 1 GB of address space and 20 s of CPU, either of which a runaway would pass.
fn capped(dir: &Workdir, arguments: &str) -> Outcome {
    dir.shell(&format!("ulimit -v 1000000 -t 20; paqrat {arguments}"))
}

fn forge(dir: &Workdir, edit: impl FnOnce(&mut Records)) {
    dir.script("seq 100 > f; paqrat create -f a.pqr f");
    dir.write("a.pqr", forged(&dir.read("a.pqr"), edit));
}

#[test]
fn numbers_in_an_archive_size_nothing_unchecked() {
    type Edit = fn(&mut Records);
    let cases: [(Edit, &str); 9] = [
        (
            |it| it.edit_head(|head| head[3] = 1 << 40),
            "entries in a snapshot is past the limit of 100000000",
        ),
        (|it| it.edit_head(|head| head[3] = 90_000_000), "MiB of memory, but the limit is"),
        (|it| it.edit_head(|head| head[5] = 1 << 50), "names and attributes is past the limit"),
        (|it| it.edit_head(|head| head[5] = 0), "invalid catalog"),
        (
            |it| *it.first(b'C') = numbers(&[1, 1 << 40, 0, 0, 0, 0, 0, 0, 0, 0]),
            "bytes in a record is past the limit",
        ),
        (|it| it.edit_table(b'C', |table| table.rows = 1 << 40), "invalid catalog"),
        (
            |it| {
                it.edit_table(b'C', |table| {
                    table.columns[1] = [&[b'a'; 70_000][..], b"\0"].concat()
                })
            },
            "bytes in a path is past the limit",
        ),
        (|it| it.edit_table(b'C', |table| table.columns[5] = numbers(&[1 << 61])), "f: lost"),
        (|it| it.first(b'F')[2] = 60, "invalid table size"),
    ];
    let dir = Workdir::new();
    for (edit, message) in cases {
        forge(&dir, edit);
        capped(&dir, "extract a.pqr -C out").fails(1, message);
        assert!(dir.names("out").is_empty());
    }
}

#[test]
fn the_costs_of_a_key_are_capped() {
    let dir = Workdir::new();
    dir.write("key", "secret");
    for (costs, message) in [
        ([1 << 30, 3, 4], "KiB for deriving"),
        ([64, 1 << 30, 4], "passes for deriving"),
        ([2 << 20, 3, 4], "MiB of memory"),
    ] {
        forge(&dir, |it| *it.first(b'A') = [&[1, 1][..], &numbers(&costs), &[0; 32]].concat());
        capped(&dir, "list a.pqr --password-file key").fails(1, message);
    }
}

#[test]
fn too_much_output_is_refused_before_anything_is_written() {
    let dir = Workdir::new();
    dir.script("head -c 1M /dev/zero > a; cp a b; paqrat create -m fast z.pqr a b");
    for command in
        ["extract z.pqr -C out", "extract z.pqr --to-tar out", "cat z.pqr a b", "test z.pqr"]
    {
        assert!(
            dir.run(&format!("{command} --max-output 2047K"))
                .fails(1, "raise --max-output")
                .stdout
                .is_empty()
        );
        assert!(!dir.exists("out"));
    }
    dir.run("extract z.pqr -C out --max-output 2M").succeeds();
}

#[test]
fn too_little_memory_is_refused_with_a_figure_that_works() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 3 << 20));
    for command in ["create -m high --solid a.pqr f", "extract a.pqr -C out"] {
        let before = dir.names("");
        let refusal = dir.run(&format!("{command} --memory 1M")).fails(1, "raise --memory").stderr;
        assert_eq!(dir.names(""), before);
        let needed = refusal.split_once("needs ").unwrap().1.split_once(' ').unwrap().0;
        dir.run(&format!("{command} --memory {needed}M")).succeeds();
    }
}

/// Such a repack reads the old files while it packs the new, each in a part of the memory.
#[test]
fn a_repack_that_recompresses_names_the_real_limit() {
    let dir = Workdir::new();
    for (seed, method) in [(1, "fast"), (2, "normal"), (3, "fast")] {
        dir.write("log", text(seed, 400_000));
        dir.script(&format!(
            "mkdir -p t; gzip -n < log > t/{seed}.gz; paqrat add a.pqr t -m {method}"
        ));
    }
    let repack = |mib: u64| dir.run(&format!("repack a.pqr b.pqr -m normal --memory {mib}M"));
    repack(100).fails(1, "the limit is 100 MiB");
    let notices = repack(260).succeeds().stderr;
    assert_eq!(notices.matches("to fit the memory limit").count(), 1, "{notices}");
    dir.restored("b.pqr", "t").must_equal(&dir.tree("t"));
}

#[test]
#[ignore = "needs GNU time"]
fn the_memory_cap_holds() {
    let dir = Workdir::new();
    dir.write("f", [text(1, 3 << 20), noise(1, 100 << 20)].concat());
    for (method, mib) in
        [("store", 45), ("fast", 60), ("normal", 100), ("normal", 120), ("normal", 250)]
    {
        for command in [&format!("create -f -m {method} a.pqr f"), "test a.pqr", "cat a.pqr f"] {
            dir.script(&format!(
                "env time -f %M -o peak paqrat {command} -j4 --memory {mib}M > /dev/null"
            ));
            let peak_kib: u64 =
                String::from_utf8(dir.read("peak")).unwrap().trim().parse().unwrap();
            assert!(
                peak_kib <= mib << 10,
                "{method}: `{command}` took {peak_kib} KiB of {mib} MiB"
            );
        }
    }
}

#[test]
fn a_failed_allocation_is_status_1() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 20 << 20));
    dir.shell("ulimit -v 150000; paqrat create -m max --memory 8G a.pqr f").fails(1, "memory");
    assert!(!dir.exists("a.pqr"));
}
