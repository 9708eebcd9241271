//! Full disks, failing system calls, signals, kills and rivals.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use paqrat_archive::{Context, ErrorKind, Monitor, PackOptions, Stage, Walk};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Outcome, Tree, Workdir, noise, text};

#[test]
fn a_full_disk_leaves_no_partial_file_and_the_old_archive_as_it_was() {
    let dir = Workdir::with_tree();
    dir.write("big", noise(1, 300_000));
    dir.script("mkdir out; paqrat add a.pqr tree; paqrat create big.pqr big");
    let before = dir.read("a.pqr");
    for command in [
        "create new.pqr big",
        "create -f a.pqr big",
        "add a.pqr big",
        "extract big.pqr -C out",
        "extract big.pqr --to-tar out/t.tar",
    ] {
        dir.shell(&format!("ulimit -f 100; paqrat {command}")).fails(1, "File too large");
        assert_eq!(dir.names(""), ["a.pqr", "big", "big.pqr", "out", "tree"]);
        assert!(dir.read("a.pqr") == before);
        assert!(dir.names("out").is_empty());
    }
    for command in [
        "create - tree",
        "list a.pqr",
        "cat a.pqr tree",
        "info a.pqr",
        "snapshots a.pqr",
        "create -n n.pqr tree",
        "extract a.pqr --to-tar -",
    ] {
        dir.shell(&format!("paqrat {command} > /dev/full")).fails(1, "No space left on device");
    }
}

/// Starts `arguments`, which must store standard input, and returns once it is reading that.
fn stalled(dir: &Workdir, arguments: &str) -> Child {
    // Tests that run as a background job ignore SIGINT, and so would the child, unless it is caught.
    let always = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_default(Signal::INT.as_raw(), always).unwrap();
    let mut child = dir
        .command(arguments)
        .args(["--stdin-name", "s"])
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // More than a pipe holds.
    child.stdin.as_mut().unwrap().write_all(&noise(1, 2 << 20)).unwrap();
    child
}

fn end_with(mut child: Child, signal: Signal) {
    let _kept_open = child.stdin.take();
    kill_process(Pid::from_child(&child), signal).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
}

#[test]
fn a_signal_ends_the_run_and_leaves_nothing_behind() {
    let dir = Workdir::with_tree();
    dir.run("add a.pqr tree").succeeds();
    let before = dir.read("a.pqr");
    for signal in [Signal::INT, Signal::TERM] {
        for command in [
            "create b.pqr",
            "create b.pqr -m store --block-size 9K --volume-size 99K",
            "create -f a.pqr",
            "add a.pqr -m store --block-size 9K",
        ] {
            end_with(stalled(&dir, command), signal);
            assert_eq!(
                (dir.names(""), dir.read("a.pqr")),
                (vec!["a.pqr".into(), "tree".into()], before.clone()),
                "{command}"
            );
        }
    }
}

#[test]
fn a_signal_leaves_no_unfinished_file_in_the_destination() {
    let dir = Workdir::new();
    dir.write("f", text(1, 400_000));
    dir.run("create -m max --block-size 40K a.pqr f").succeeds();
    let child = dir.command("extract -j1 a.pqr -C out").stderr(Stdio::null()).spawn().unwrap();
    while dir.names("out").is_empty() {
        std::thread::sleep(Duration::from_millis(1));
    }
    end_with(child, Signal::TERM);
    assert!(dir.names("out").is_empty());
}

#[test]
fn a_second_writer_is_refused_and_a_killed_one_is_cleared_up_after() {
    let dir = Workdir::with_tree();
    let first = stalled(&dir, "create a.pqr");
    dir.run("add a.pqr tree").fails(1, "another process is writing");
    end_with(first, Signal::KILL);
    dir.run("add a.pqr tree").succeeds();
    assert_eq!(dir.names(""), ["a.pqr", "tree"]);

    let first = stalled(&dir, "add a.pqr -m store --block-size 9K");
    for command in
        ["add a.pqr tree", "create -f a.pqr tree", "prune a.pqr --keep-last 1", "repair a.pqr"]
    {
        dir.run(command).fails(1, "another process is writing");
    }
    end_with(first, Signal::KILL);
    dir.run("test a.pqr").succeeds().says("unfinished");
    dir.run("add a.pqr tree").succeeds().says("Added snapshot 2");
    assert_eq!(dir.restored("a.pqr", "tree"), dir.tree("tree"));
}

#[test]
fn a_worker_that_panics_fails_the_run() {
    struct Bomb(AtomicBool);
    impl Monitor for Bomb {
        fn stage(&self, stage: Stage, _: Option<u64>) {
            self.0.store(stage == Stage::Packing, Relaxed);
        }
        fn advance(&self, _: u64) {
            assert!(!self.0.load(Relaxed), "this panic is expected");
        }
    }
    let dir = Workdir::new();
    dir.write("f", noise(1, 100_000));
    let (bomb, mut context, mut options) =
        (Bomb(false.into()), Context::default(), PackOptions::default());
    (context.monitor, options.block_size) = (&bomb, 1000.try_into().ok());
    let failure = paqrat_archive::create(
        dir.path("a.pqr"),
        Walk::new([dir.path("f")]).into(),
        &options,
        &context,
    );
    assert_eq!(failure.unwrap_err().kind(), ErrorKind::Internal);
    assert_eq!(dir.names(""), ["f"]);
}

/// Runs `arguments` with `fault` at the `when`th `call` of any thread. `None` if there are fewer.
fn injected(
    dir: &Workdir,
    arguments: &str,
    call: &str,
    fault: &str,
    when: usize,
) -> Option<Outcome> {
    let trace =
        format!("strace -f -o ../trace -e trace={call} -e inject={call}:{fault}:when={when}");
    // The loader reads libraries with the same calls.
    let paths = if call == "pread64" {
        "-P $PWD/a.pqr -P $PWD/t/0 -P $PWD/t/2 -P $PWD/.b.pqr.partial"
    } else {
        ""
    };
    let outcome = dir.shell(&format!("{trace} {paths} paqrat {arguments}; exit $?"));
    let trace = String::from_utf8(dir.read("../trace")).unwrap();
    (trace.contains("INJECTED") || trace.contains("SIGKILL")).then_some(outcome)
}

/// An archive `start.pqr` of two snapshots of `t`, which has changed since. Returns the three
/// trees.
fn history(dir: &Workdir, options: &str) -> Vec<Tree> {
    let mut trees = Vec::new();
    for version in 0..3 {
        (version..4)
            .for_each(|file| dir.write(format!("t/{file}"), text(10 * version + file, 2500)));
        trees.push(dir.tree("t"));
        if version < 2 {
            dir.run(&format!("add start.pqr t {options}")).succeeds();
        }
    }
    trees
}

#[test]
#[ignore = "needs strace"]
fn a_failing_call_at_any_step_is_never_a_quiet_success() {
    let dir = Workdir::new();
    let options = "-m fast --block-size 4K --recovery 5";
    let trees = history(&dir, options);
    let commands = [
        (format!("create b.pqr t {options} --verify"), "b.pqr", 2),
        (format!("create -f a.pqr t {options}"), "a.pqr", 2),
        (format!("add a.pqr t {options}"), "a.pqr", 2),
        ("prune a.pqr --keep-last 1".into(), "a.pqr", 1),
        ("extract -f a.pqr -C out".into(), "a.pqr", 1),
    ];
    let calls = [
        ("pread64", "EIO"),
        ("pwrite64", "ENOSPC"),
        ("fsync", "EIO"),
        ("syncfs", "EIO"),
        ("rename,renameat,renameat2", "EIO"),
        ("ftruncate", "EIO"),
    ];
    let mut faults = 0;
    for ((command, archive, tree), (call, errno)) in
        commands.iter().flat_map(|command| calls.map(|call| (command, call)))
    {
        for when in 1.. {
            dir.script("rm -rf b.pqr out; cp start.pqr a.pqr");
            let Some(outcome) = injected(&dir, command, call, &format!("error={errno}"), when)
            else {
                break;
            };
            faults += 1;
            let case = format!("{call} {when} of `{command}` said {}", outcome.stderr);
            assert!(
                dir.names("").iter().chain(&dir.names("out/t")).all(|name| !name.starts_with('.')),
                "{case}"
            );
            match outcome.status {
                // A read that fails is tried again.
                Some(0) if call == "pread64" => {
                    assert_eq!(dir.restored(archive, "t"), trees[*tree], "{case}")
                }
                // The POSIX side syncs each file before it reads it.
                Some(3) if call == "pread64" || cfg!(feature = "posix") && call == "fsync" => {
                    assert!(dir.restored(archive, "t").is_part_of(&trees[*tree]), "{case}")
                }
                Some(1) => {
                    // Only the last sync comes after the new archive has its name.
                    let is_new = |name| {
                        call == "fsync"
                            && dir.exists(name)
                            && dir.restored(name, "t") == trees[*tree]
                    };
                    assert!(
                        dir.read("a.pqr") == dir.read("start.pqr") || is_new("a.pqr"),
                        "{case}"
                    );
                    assert!(!dir.exists("b.pqr") || is_new("b.pqr"), "{case}");
                    assert!(dir.tree("out/t").is_part_of(&trees[1]), "{case}");
                }
                _ => panic!("{case}"),
            }
        }
    }
    assert!(faults > 150, "only {faults} faults were injected");
}

#[test]
#[ignore = "needs strace"]
fn add_prune_and_repair_survive_kills_at_200_points() {
    let dir = Workdir::new();
    let options = "-m fast --block-size 700 --recovery 30";
    let trees = history(&dir, options);
    let mut rng = fastrand::Rng::with_seed(5);
    let add = format!("add a.pqr t {options}");
    for (command, points) in
        [(&add[..], 80), ("prune a.pqr --keep-last 2 --exclude 0", 60), ("repair a.pqr", 60)]
    {
        let mut kills = 0;
        while kills < points {
            dir.script("cp start.pqr a.pqr");
            if command.starts_with("repair") {
                let at = rng.usize(..4000);
                dir.edit("a.pqr", |bytes| bytes[at..at + 1000].fill(0));
            }
            let (call, most) =
                [("pwrite64", 8), ("pwrite64", 70), ("fsync", 3), ("rename,renameat,ftruncate", 1)]
                    [rng.usize(..4)];
            if injected(&dir, command, call, "signal=KILL", rng.usize(1..=most)).is_none() {
                continue;
            }
            kills += 1;
            if command.starts_with("repair") {
                dir.script("paqrat repair a.pqr; cmp a.pqr start.pqr");
                continue;
            }
            for (number, tree) in (1..).zip(&trees[..2]) {
                let restored = dir.restored(&format!("a.pqr --snapshot {number}"), "t");
                let is_pruned =
                    command.starts_with("prune") && restored.0.len() + 1 == tree.0.len();
                assert!(restored == *tree || is_pruned && restored.is_part_of(tree), "{command}");
            }
            dir.script(&format!("paqrat test a.pqr; paqrat {command}; paqrat test a.pqr"));
            assert_eq!(dir.names(""), ["a.pqr", "restored", "start.pqr", "t"]);
        }
    }
}
