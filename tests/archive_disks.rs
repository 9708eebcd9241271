//! The disks that an archive is written to: their locks, their permissions and their power cuts.

use std::num::NonZeroUsize;

use paqrat_archive::{Archive, Context, Selection};
use rustix::process::Signal;

use crate::nightly::{stalled_add, stop};
use crate::support::forge::{Records, forged};
use crate::support::{Workdir, noise};

/// Builds `shim.so`, in which `flock` first runs `body`.
fn flock_shim(dir: &Workdir, body: &str) {
    let includes = ["errno", "fcntl", "sys/file", "sys/syscall", "unistd"]
        .map(|it| format!("#include <{it}.h>\n"));
    let flock =
        format!("int flock(int fd, int op) {{ {body} return syscall(SYS_flock, fd, op); }}");
    dir.write("../shim.c", includes.concat() + &flock);
    dir.script("cc -shared -fPIC -o ../shim.so ../shim.c");
}

#[test]
fn every_writer_works_under_the_lock_rules_of_network_disks() {
    for body in [
        "if (op & LOCK_EX && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY) return errno = EBADF, -1;",
        "return errno = ENOLCK, -1;",
        "return errno = ENOSYS, -1;",
    ] {
        let dir = Workdir::with_tree();
        flock_shim(&dir, body);
        dir.script(
            "export LD_PRELOAD=$PWD/../shim.so; echo left > .a.pqr.partial
            paqrat add -m fast a.pqr tree; paqrat add a.pqr tree; paqrat prune a.pqr --keep-last 1
            paqrat repair a.pqr; chmod 444 a.pqr; paqrat create -f -m fast a.pqr tree; paqrat test a.pqr",
        );
        assert_eq!(dir.names(""), ["a.pqr", "tree"]);
    }
}

#[test]
fn without_locks_a_second_writer_is_still_refused() {
    let dir = Workdir::with_tree();
    flock_shim(&dir, "return errno = ENOSYS, -1;");
    dir.script(
        "export LD_PRELOAD=$PWD/../shim.so; mkfifo ../in
        for round in new old; do
            paqrat add -m store a.pqr --stdin-name s < ../in & exec 3> ../in
            head -c 1M /dev/zero >&3
            if paqrat add a.pqr tree 2> ../said; then exit 1; fi; grep 'another process is writing' ../said
            kill -KILL $!; wait; exec 3>&-
            paqrat add -m fast a.pqr tree
        done; paqrat test a.pqr",
    );
    assert_eq!(dir.names(""), ["a.pqr", "tree"]);
}

#[test]
#[ignore = "needs root, setfacl and strace"]
fn a_replaced_archive_keeps_who_may_read_it() {
    let dir = Workdir::with_tree();
    dir.script(
        "paqrat add -m fast a.pqr tree; paqrat add a.pqr tree; chown 7:8 a.pqr; chmod 640 a.pqr",
    );
    let access = || dir.script("getfacl -n a.pqr").text();
    for change in ["setfacl -d -m u:9:rw .", "setfacl -m u:65534:r,g::- a.pqr"] {
        dir.script(change);
        let before = access();
        dir.script(
            "paqrat add a.pqr tree; paqrat prune a.pqr --keep-last 1; paqrat create -f a.pqr tree",
        );
        assert_eq!(access(), before);
    }
    // Where nothing can be set, the archive is private, and the run says so.
    let refusing = "strace -f -o /dev/null -e inject=fchmod,fchown,fsetxattr:error=EPERM";
    dir.script(&format!("setfacl -k .; {refusing} paqrat -q create -f a.pqr tree"))
        .says("fewer people");
    assert_eq!(dir.script("stat -c %a a.pqr").lines(), ["600"]);
}

#[test]
fn any_number_of_volumes_takes_a_few_handles() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 100_000));
    dir.script(
        "ulimit -n 40; paqrat add -m store a.pqr f --volume-size 1K --recovery 5 --verify
        rm a.pqr.050; paqrat repair a.pqr; echo >> f; paqrat add a.pqr f; paqrat cat a.pqr f | cmp - f",
    );
}

#[test]
fn a_torn_start_or_commit_reads_as_an_interrupted_run() {
    let dir = Workdir::with_tree();
    let first = dir.tree("tree");
    dir.run("add -m fast a.pqr tree").succeeds();
    let end = dir.size("a.pqr") as usize;
    dir.script("seq 99 > tree/new; paqrat add -m fast a.pqr tree");
    let committed = dir.read("a.pqr");
    let pending = forged(&committed, |it| it.last(b'B').tag = b'P');
    let spliced =
        |head: &[u8], tail: &[u8], cut: usize| [&head[..end + cut], &tail[end + cut..]].concat();
    let started = |kept: std::ops::Range<usize>, len: usize| {
        let tail = (0..len).map(|at| if kept.contains(&at) { pending[end + at] } else { 0 });
        pending[..end].iter().copied().chain(tail).collect()
    };
    let states: [Vec<u8>; 8] = [
        spliced(&committed, &pending, 4),
        spliced(&committed, &pending, 12),
        spliced(&pending, &committed, 8),
        started(0..0, 21),
        started(0..0, 70_000),
        started(0..9, 21),
        started(9..21, 21),
        started(0..9, 9),
    ];
    for bytes in states {
        dir.write("a.pqr", bytes);
        dir.run("test -q a.pqr").succeeds().says("unfinished");
        assert_eq!(dir.restored("a.pqr", "tree"), first);
        dir.run("repair a.pqr").succeeds().says("Nothing to mend");
        dir.script("paqrat add -m fast a.pqr tree; paqrat test a.pqr");
        assert_eq!(dir.restored("a.pqr --snapshot 2", "tree"), dir.tree("tree"));
    }

    // With a whole snapshot after it, the same header is damage, and nothing may be dropped.
    dir.write("a.pqr", &committed);
    dir.run("add a.pqr tree").succeeds();
    dir.edit("a.pqr", |bytes| {
        bytes[end + 8..end + 16].copy_from_slice(&pending[end + 8..end + 16])
    });
    assert_eq!(Records::parse(&dir.read("a.pqr")).places(b'S').len(), 3);
    dir.run("add a.pqr tree").fails(1, "damaged");
}

#[test]
fn volumes_of_a_stopped_run_may_reach_the_disk_in_any_order() {
    let data = noise(1, 4 << 20);
    for loss in [
        ": > a.pqr.002",
        "rm a.pqr.003",
        "truncate -s 9000 a.pqr.001",
        "dd if=/dev/zero of=a.pqr.002 bs=99 count=1 conv=notrunc",
    ] {
        let dir = Workdir::with_tree();
        dir.run("add -m fast a.pqr tree --volume-size 500K").succeeds();
        stop(stalled_add(&dir, "a.pqr", &data), Signal::KILL);
        dir.write("s", &data);
        dir.script(loss);
        dir.run("repair a.pqr").succeeds().says("Nothing to mend");
        dir.script("paqrat test a.pqr; paqrat add -m fast a.pqr s; paqrat test a.pqr; paqrat cat a.pqr s | cmp - s");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_run_that_is_killed_between_its_renames_is_undone_or_finished() {
    for (first, command) in
        [("true", "add"), ("true", "create"), ("paqrat create $a old", "create -f")]
    {
        for when in 1..=3 {
            let dir = Workdir::new();
            dir.write("old", noise(1, 6000));
            dir.write("new", noise(2, 2500));
            let kill = format!(
                "strace -f -o /dev/null -e inject=rename,renameat,renameat2:signal=KILL:when={when}"
            );
            dir.script(&format!(
                "a='a.pqr -m store --volume-size 1K'; {first}; ! {kill} paqrat {command} $a new"
            ));
            let next = if command == "create -f" { "add" } else { command };
            dir.script(&format!(
                "paqrat {next} a.pqr -m store --volume-size 1K new; paqrat test a.pqr"
            ));
            assert!(dir.names("").iter().all(|name| !name.starts_with('.')), "{command} {when}");
        }
    }
}

#[test]
fn one_archive_serves_many_calls_from_several_threads_within_its_memory() {
    let dir = Workdir::new();
    (0..2000).for_each(|number| dir.write(format!("t/{number}"), "x"));
    dir.run("create -m store a.pqr t").succeeds();
    let mut context = Context::default();
    (context.memory, context.threads) = (Some(64 << 20), NonZeroUsize::new(1));
    let archive = Archive::open(dir.path("a.pqr"), &context).unwrap();
    let needed = || archive.snapshot(None).unwrap().info().unwrap().memory;
    let at_first = needed();
    // Each call reserves about half a megabyte for the catalog, and far more to decode.
    let calls = || {
        (0..50).try_for_each(|_| {
            archive.snapshot(None)?.cat(&Selection::default(), None, std::io::sink()).map(drop)
        })
    };
    std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(calls)).map(|it| it.join().unwrap().unwrap())
    });
    assert_eq!(needed(), at_first);
}
