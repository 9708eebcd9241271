//! Real mounts, under the programs that people point at them.

use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::metadata::{ATTRIBUTES, AWKWARD, LAST, ROOT_ONLY};
use crate::support::forge::Records;
use crate::support::{Outcome, Workdir, noise, repository, text};

/// A `paqrat mount` on the folder `m`.
struct Mounted<'a>(&'a Workdir, Option<Child>);

impl<'a> Mounted<'a> {
    fn new(dir: &'a Workdir, arguments: &str) -> Self {
        dir.script("mkdir -p m");
        let mut child =
            dir.command(&format!("mount {arguments} m")).stderr(Stdio::piped()).spawn().unwrap();
        while !dir.exists("m/latest") {
            if child.try_wait().unwrap().is_some() {
                panic!("{}", Outcome::of(arguments, child.wait_with_output().unwrap()).stderr);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Self(dir, Some(child))
    }

    /// A number from one of the process's files in `/proc`.
    fn figure(&self, file: &str, key: &str) -> u64 {
        let text =
            std::fs::read_to_string(format!("/proc/{}/{file}", self.1.as_ref().unwrap().id()))
                .unwrap();
        text.split_once(key).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    fn stop(&mut self) -> Outcome {
        let child = self.1.take().unwrap();
        _ = kill_process(Pid::from_child(&child), Signal::TERM);
        let outcome = Outcome::of("mount", child.wait_with_output().unwrap());
        assert!(self.0.names("m").is_empty() && self.0.exists("m"));
        outcome
    }
}

impl Drop for Mounted<'_> {
    fn drop(&mut self) {
        if self.1.is_some() {
            self.stop();
        }
    }
}

#[test]
#[ignore = "needs root, FUSE, rsync, attr, acl and libcap2-bin"]
fn a_mount_shows_every_snapshot_with_all_its_metadata() {
    let dir = Workdir::new();
    dir.script(&[AWKWARD, ATTRIBUTES, ROOT_ONLY, LAST, "; paqrat add a.pqr t"].concat());
    let first = dir.tree("t");
    dir.script("echo changed > t/case; mkdir -p bare/many; touch bare/many/{1..500}; paqrat add a.pqr t bare/many");
    let mut mount = Mounted::new(&dir, "a.pqr");
    assert_eq!([dir.names("m"), dir.names("m/snapshots")], [["latest", "snapshots"], ["1", "2"]]);
    dir.tree("m/snapshots/1/t").must_equal(&first);
    dir.tree("m/latest/t").must_equal(&dir.tree("t"));
    assert_eq!(dir.names("m/snapshots/2/bare/many").len(), 500);
    // Unless told, rsync leaves a time alone that is right to the second.
    dir.script("rsync -aHAXS --modify-window=-1 m/latest/t/ copy; cp --sparse=auto m/latest/t/end-hole sparse; cmp sparse t/end-hole");
    dir.tree("copy").must_equal(&dir.tree("t"));
    let facts =
        "stat -c '%h %b' m/latest/t/{hard,all-hole} m/latest/bare; [ $(stat -c %b sparse) -lt 99 ]";
    assert_eq!(dir.script(facts).lines(), ["2 1", "1 0", "3 0"]);
    dir.shell("touch m/latest/t/new").fails(1, "Read-only file system");
    dir.script("[ ! -x m/latest/t/case ] && [ ! -e m/snapshots/01 ] && [ ! -e m/snapshots/3 ]");
    mount.stop().succeeds();
}

#[test]
#[ignore = "needs root, FUSE and sqlite3"]
fn every_layout_serves_several_programs_at_once() {
    let dir = Workdir::new();
    (0..12).for_each(|seed| dir.write(format!("t/{seed}.txt"), text(seed, 9000)));
    dir.script(&format!(
        "cp {}/fixtures/recompress/{{best.gz,baseline.jpg}} t; echo needle >> t/7.txt; echo secret > key
        sqlite3 t/db 'create table n as select value from generate_series(1, 9000); create index i on n(value)'",
        repository().display()
    ));
    for (options, arguments) in [
        ("--block-size 50K", "a.pqr"),
        ("-m fast --volume-size 20K --recovery 5", "a.pqr.001"),
        ("-m store --password-file key", "a.pqr --password-file key"),
    ] {
        dir.script(&format!("rm -f a.pqr*; paqrat create a.pqr t {options}"));
        let mut mount = Mounted::new(&dir, arguments);
        let found = dir.script(
            "diff -r t m/latest/t & one=$!; diff -r t m/snapshots/1/t & two=$!
            grep -rl needle m/latest; sqlite3 -readonly m/latest/t/db 'select sum(value) from n where value > 8998'
            wait $one; wait $two",
        );
        assert_eq!(found.lines(), ["m/latest/t/7.txt", "17999"]);
        mount.stop().succeeds();
    }
}

#[test]
#[ignore = "needs root and FUSE"]
fn listing_decodes_nothing_and_damage_costs_only_its_files() {
    let dir = Workdir::new();
    (0..3).for_each(|seed| dir.write(format!("{seed}"), noise(seed, 200_000)));
    dir.run("create -m fast --block-size 200000 a.pqr 0 1 2").succeeds();
    let middle = Records::parse(&dir.read("a.pqr")).places(b'D')[1].clone();
    dir.edit("a.pqr", |bytes| bytes[middle.end - 9] ^= 1);
    let mut mount = Mounted::new(&dir, "a.pqr");
    let before = mount.figure("io", "rchar:");
    dir.script("ls -lR m; du m");
    assert!(mount.figure("io", "rchar:") - before < 50_000);
    assert!(dir.shell("cat m/latest/1").fails(1, "Input/output error").stdout.is_empty());
    dir.script("cmp 0 m/latest/0; cmp 2 m/latest/2");
    mount.stop().fails(1, "1: the archive is damaged");
}

#[test]
#[ignore = "needs root, FUSE and acl"]
fn others_enter_only_if_allowed_and_then_by_the_stored_permissions() {
    let dir = Workdir::new();
    dir.script(
        "chmod 755 .. .; echo x | tee open private shared masked; chmod 600 private shared masked
        setfacl -m u:nobody:r shared; chgrp nogroup masked; setfacl -m u:4242:r masked; paqrat create a.pqr *",
    );
    let may_read = |name: &str| {
        dir.shell(&format!(
            "setpriv --reuid 65534 --regid 65534 --clear-groups cat m/latest/{name}"
        ))
        .status
            == Some(0)
    };
    for (option, readable) in [("", [false; 4]), ("--allow-other", [true, false, true, false])] {
        let _mount = Mounted::new(&dir, &format!("a.pqr {option}"));
        assert_eq!(["open", "private", "shared", "masked"].map(may_read), readable);
    }
}

#[test]
#[ignore = "needs root and FUSE"]
fn it_ends_on_a_signal_even_in_use_and_when_it_is_unmounted() {
    let dir = Workdir::with_tree();
    dir.run("create a.pqr tree").succeeds();
    dir.run("mount a.pqr .").fails(1, "holds the archive");
    dir.run("mount a.pqr nowhere").fails(1, "nowhere: cannot mount");
    let mut mount = Mounted::new(&dir, "a.pqr");
    let _in_use = std::fs::File::open(dir.path("m/latest/tree/a.txt")).unwrap();
    mount.stop().succeeds();

    let mut mount = Mounted::new(&dir, "a.pqr");
    dir.script("umount m");
    assert!(mount.1.take().unwrap().wait().unwrap().success());
}

#[test]
#[ignore = "needs root and FUSE"]
fn the_memory_cap_holds_for_ten_times_the_data() {
    let dir = Workdir::new();
    dir.script("mkdir t; for n in {1..16}; do head -c 25M /dev/urandom > t/$n; done; paqrat create -m fast --block-size 8M a.pqr t");
    let mount = Mounted::new(&dir, "a.pqr --memory 60M");
    dir.script("ls t | xargs -P4 -I{} cmp t/{} m/latest/t/{}");
    assert!(
        mount.figure("status", "VmHWM:") <= 60 << 10,
        "{} KiB",
        mount.figure("status", "VmHWM:")
    );
}
