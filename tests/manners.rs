//! The command keeps to the limits and customs of the system that it runs on.

use std::fs;
use std::path::Path;

use crate::support::{Workdir, repository};

// Only Linux can read a file unnoticed.
#[cfg(not(feature = "posix"))]
#[test]
fn reading_for_a_backup_leaves_access_times_alone() {
    let dir = Workdir::with_tree();
    let times = "stat -c %X tree tree/a.txt tree/sub";
    let before =
        dir.script(&format!("touch -a -d 2020-01-01 tree tree/a.txt tree/sub; {times}")).text();
    dir.script("paqrat add a.pqr tree; paqrat diff --reread a.pqr; paqrat extract --update a.pqr");
    assert_eq!(dir.script(times).text(), before);
}

#[test]
fn a_signal_that_was_ignored_at_the_start_stays_ignored() {
    let dir = Workdir::new();
    for signal in ["INT", "HUP", "TERM"] {
        let producer = format!("kill -{signal} $PPID; sleep 0.1; echo done");
        dir.script(&format!(
            "trap '' {signal}; paqrat create -f a.pqr --stdin-command '{producer}'"
        ));
        assert_eq!(dir.run("cat a.pqr stdin").stdout, b"done\n");
    }
}

#[test]
fn a_deep_tree_goes_in_and_out_with_few_handles() {
    let dir = Workdir::new();
    dir.script(
        "mkdir t; (cd t; for n in {1..150}; do mkdir a d z; seq $n 400 > f; cd d; done)
        (ulimit -n 24; paqrat create -m fast --block-size 300 a.pqr t; paqrat extract -j2 a.pqr -C out; paqrat diff a.pqr)",
    );
    dir.tree("out/t").must_equal(&dir.tree("t"));
}

#[test]
fn what_fits_in_less_address_space_fits_in_more() {
    let dir = Workdir::new();
    dir.script("seq 4000 > f");
    for mib in (80..320).step_by(16) {
        dir.script(&format!(
            "ulimit -v {}; paqrat create -f a.pqr f; paqrat test a.pqr",
            mib << 10
        ));
    }
}

#[test]
fn time_zones_are_read_as_the_c_library_reads_them() {
    let dir = Workdir::new();
    dir.script("touch -d @1800000000 winter; touch -d @1815000000 summer; paqrat create a.pqr summer winter");
    for (zone, times) in [
        ("CET-1CEST", ["2027-07-08 00:40:00", "2027-01-15 09:00:00"]),
        (":JST-9", ["2027-07-08 07:40:00", "2027-01-15 17:00:00"]),
        ("", ["2027-07-07 22:40:00", "2027-01-15 08:00:00"]),
    ] {
        let listed = dir.script(&format!("TZ={zone} paqrat list -ql a.pqr"));
        assert!(
            listed.lines().iter().zip(times).all(|(line, time)| line.contains(time)),
            "{}",
            listed.text()
        );
        assert_eq!(listed.stderr, "");
    }
    if Path::new("/usr/share/zoneinfo/posix/Asia/Tokyo").exists() {
        assert!(dir.script("TZ=posix/Asia/Tokyo paqrat list -l a.pqr").text().contains("17:00:00"));
    }
    for command in ["list -l a.pqr", "snapshots a.pqr", "prune a.pqr --keep-daily 1"] {
        dir.script(&format!("TZ=Nowhere/Atlantis paqrat -q {command}")).says("time zone");
    }
}

#[test]
fn a_password_that_encrypts_nothing_is_pointed_out() {
    let dir = Workdir::with_tree();
    for command in ["create a.pqr", "create -", "add b.pqr", "add b.pqr"] {
        dir.script(&format!("PAQRAT_PASSWORD=made-up paqrat -q {command} -m store tree"))
            .says("encrypt");
    }
    let encrypted = "export PAQRAT_PASSWORD=made-up; paqrat -q add --encrypt c.pqr tree; paqrat -q add c.pqr tree";
    assert_eq!(dir.script(encrypted).stderr, "");
}

#[test]
fn only_the_sys_modules_name_an_operating_system() {
    fn check(path: &Path, files: &mut usize) {
        if path.file_stem().is_some_and(|name| name == "sys") {
            return;
        } else if path.is_dir() {
            return fs::read_dir(path).unwrap().for_each(|it| check(&it.unwrap().path(), files));
        }
        let source = fs::read_to_string(path).unwrap_or_default();
        let code: String = source.lines().filter(|it| !it.trim_start().starts_with("//")).collect();
        for word in [
            "rustix",
            "nix::",
            "xattr::",
            "libc::",
            "os::unix",
            "os::fd",
            "os::windows",
            "windows_sys",
            "signal_hook",
            "\"/proc",
            "\"/dev",
        ] {
            assert!(!code.contains(word), "{} names {word}", path.display());
        }
        *files += 1;
    }
    let mut files = 0;
    for name in ["paqrat", "paqrat-archive"] {
        check(&repository().join("crates").join(name).join("src"), &mut files);
    }
    assert!(files > 50);
}
