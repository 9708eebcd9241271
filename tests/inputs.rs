//! A backup holds what it seems to: its data is stored, or the cause is named.

use crate::support::Workdir;

#[test]
fn a_named_symlink_is_pointed_out_unless_its_target_is_packed_too() {
    let dir = Workdir::with_tree();
    dir.script("ln -s tree docs");
    dir.run("create -q a.pqr docs").succeeds().says("docs: it is a symlink").says("--dereference");
    for arguments in ["docs/", "docs --dereference", "docs tree", "tree tree/link"] {
        assert_eq!(dir.run(&format!("create -qf a.pqr {arguments}")).succeeds().stderr, "");
    }
}

#[test]
fn a_named_pipe_or_device_is_read_on_request_and_otherwise_pointed_out() {
    let dir = Workdir::new();
    dir.script("mkdir t; mkfifo t/named t/other; seq 50000 > data");
    dir.run("create -q a.pqr t/named /dev/null").succeeds().says("1 more").says("--read-special");
    for input in ["<(cat data)", "/dev/stdin < data", "--dereference <(cat data)"] {
        dir.shell(&format!("paqrat create -qf a.pqr {input}")).fails(3, "--read-special");
    }
    dir.script(
        "{ sleep 0.2; cat data > t/named; } &
        paqrat create -f -m fast --read-special a.pqr t t/named /dev/fd/7 /dev/stdin 7< <(cat data) < data
        for name in t/named dev/fd/7 dev/stdin; do paqrat cat a.pqr $name | cmp - data; done",
    );
    assert_eq!(dir.run("list --json a.pqr t/other").json()[0]["type"], "fifo");
}

#[test]
fn an_input_that_comes_to_nothing_is_pointed_out() {
    let dir = Workdir::with_tree();
    dir.run("create -q a.pqr --stdin-name dump").succeeds().says("dump: the stream is empty");
    dir.run("create -qf a.pqr tree --exclude tree").succeeds().says("leave out every path");
    dir.script("head -c 10240 /dev/zero | paqrat create -qf a.pqr --from-tar -")
        .says("holds nothing");
}

#[test]
fn a_producer_that_fails_commits_nothing() {
    let dir = Workdir::with_tree();
    dir.script("paqrat add -m fast a.pqr --stdin-name dump --stdin-command 'seq 3; echo note >&2'")
        .says("note");
    assert_eq!(dir.run("cat a.pqr dump").stdout, b"1\n2\n3\n");
    let before = dir.read("a.pqr");
    for failure in ["exit 7", "kill -9 $$", "exec >&-; sleep 0.1; exit 1", "no-such-program"] {
        for command in ["add a.pqr", "create -f a.pqr", "create b.pqr"] {
            dir.shell(&format!(
                "paqrat {command} -m fast tree --stdin-command 'seq 9999; {failure}'"
            ))
            .fails(1, "the command failed");
            assert!(dir.read("a.pqr") == before && dir.names("") == ["a.pqr", "tree"]);
        }
    }
    dir.script("paqrat add -n a.pqr --stdin-command 'touch ran'; [ ! -e ran ]");
    let tar = "paqrat extract a.pqr --to-tar -";
    dir.shell(&format!("paqrat create b.pqr --from-tar - --stdin-command '{tar}; false'"))
        .fails(1, "failed");
    dir.script(&format!("paqrat create b.pqr --from-tar - --stdin-command '{tar}'"));
    assert_eq!(dir.run("list b.pqr").lines(), ["dump"]);
}

#[test]
fn a_repeated_option_drops_no_input() {
    let dir = Workdir::with_tree();
    dir.script(
        "paqrat create -m store a.pqr tree
        paqrat extract a.pqr tree/a.txt --to-tar 1.tar; paqrat extract a.pqr --exclude a.txt --to-tar 2.tar
        paqrat create -m store b.pqr --from-tar 1.tar --from-tar 2.tar; cmp a.pqr b.pqr",
    );
    dir.run("create c.pqr --from-tar 1.tar --from-tar 1.tar").fails(1, "two different inputs");
    for arguments in [
        "create c.pqr -C tree a.txt -C tree/sub b.txt",
        "diff a.pqr -C tree a.txt -C tree/sub b.txt",
        "extract a.pqr -C one tree/a.txt -C two tree/sub",
        "create c.pqr --stdin-command true --stdin-command false",
        "create c.pqr --stdin-name a --stdin-name b",
        "create c.pqr tree --shard 1/2 --shard 2/2",
        "extract a.pqr --to-tar x --to-tar y",
    ] {
        dir.run(arguments).fails(2, "is given twice");
    }
    let overridden = dir.run("create -n -m max -C nowhere -m fast -C tree c.pqr a.txt");
    assert_eq!(overridden.succeeds().lines(), ["a.txt"]);
}

#[test]
fn reread_reads_what_looks_unchanged_and_stores_it_once() {
    let dir = Workdir::new();
    dir.write("t/f", crate::support::noise(1, 200_000));
    dir.script("paqrat add -m store a.pqr t");
    assert_eq!(dir.run("add --json a.pqr t").json()[0]["files"], 0);
    let summary = &dir.run("add --json --reread a.pqr t").json()[0];
    assert!(summary["files"] == 1 && summary["archive_bytes"].as_u64().unwrap() < 2000);
}

/// Maps `t/db`, and leaves `write` and `run` for the lines that follow.
const MAPPED: &str = "import mmap, subprocess, time
file = open('t/db', 'w+b'); file.truncate(4096); pages = mmap.mmap(file.fileno(), 4096)
def write(text): pages[:3] = text; time.sleep(.03)
def run(line): return subprocess.run(['paqrat', '-q'] + line.split(), check=True, stdout=-1).stdout
";

#[test]
#[ignore = "needs Python, and root to mount"]
fn a_write_through_a_mapping_is_seen_on_every_file_system() {
    let dir = Workdir::new();
    dir.write(
        "mapped.py",
        format!(
            "{MAPPED}for text in b'one', b'two', b'six':
    write(text)
    assert text == b'one' or run('diff a.pqr t/db') == b'modified t/db\\n'
    run('add -m store a.pqr t')
    assert run('cat a.pqr t/db')[:3] == text
assert run('add -n a.pqr t') == b''"
        ),
    );
    for mount in [
        "true",
        "mount -t tmpfs none t",
        "mkdir low up work; mount -t overlay -o lowerdir=low,upperdir=up,workdir=work none t",
    ] {
        // Only the Linux side can tell a file system that is in memory.
        if cfg!(feature = "posix") && mount.contains("tmpfs") {
            continue;
        }
        dir.script(&format!(
            "rm -rf a.pqr t; mkdir t; unshare -m bash -ec '{mount}; python3 mapped.py'"
        ));
    }
}

#[test]
#[ignore = "needs Python and strace"]
fn reread_sees_a_change_that_left_no_trace() {
    let dir = Workdir::new();
    dir.write(
        "mapped.py",
        format!(
            "{MAPPED}for attempt in range(20):
    write(b'old')
    subprocess.run('strace -fo /dev/null -e inject=sync_file_range,fsync:retval=0 paqrat add -q --reread a.pqr t'.split())
    write(b'new')
    # Anyone's sync between the two writes would make the second show.
    if run('diff a.pqr') == b'': break
assert run('diff --reread a.pqr') == b'modified t/db\\n'
run('add --reread a.pqr t')
assert run('cat a.pqr t/db')[:3] == b'new'"
        ),
    );
    dir.script("mkdir t; python3 mapped.py");
}

#[test]
#[ignore = "needs Python"]
fn a_leased_file_is_waited_for() {
    let dir = Workdir::new();
    dir.write(
        "holder.py",
        "import fcntl, os, signal, subprocess, sys, time
file = os.open('t/f', os.O_RDWR)
signal.signal(signal.SIGIO, lambda *_: (time.sleep(.2), fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)))
fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
sys.exit(subprocess.run(sys.argv[1:]).returncode)",
    );
    dir.script("mkdir t; echo data > t/f; python3 holder.py paqrat create a.pqr t");
    assert_eq!(dir.run("cat a.pqr t/f").stdout, b"data\n");
    assert_eq!(dir.script("python3 holder.py paqrat diff a.pqr").text(), "");
}

#[test]
#[ignore = "needs attr and strace"]
fn an_unreadable_attribute_costs_no_other() {
    let dir = Workdir::new();
    dir.script("echo x > f; for name in a b c; do setfattr -n user.$name -v $name f; done");
    dir.shell("strace -o /dev/null -e inject=lgetxattr:error=EIO:when=1 paqrat create a.pqr f")
        .fails(3, "f: cannot read attribute user.");
    assert_eq!(
        dir.script("paqrat extract a.pqr -C out; getfattr out/f | grep ^user").lines().len(),
        2
    );
}

#[test]
#[ignore = "needs root and bindfs"]
fn another_users_mount_is_a_mount_point_like_any_other() {
    let dir = Workdir::unprivileged();
    dir.script("mkdir -p t/remote back; echo x > t/f");
    let _mount = crate::support::Mount::new(&dir, "bindfs --no-allow-other back", "t/remote");
    dir.run("add a.pqr t").fails(3, "t/remote: cannot read");
    dir.run("add a.pqr t --one-file-system").succeeds();
    assert_eq!(dir.run("list a.pqr").lines(), ["t", "t/f", "t/remote"]);
}

#[test]
#[ignore = "needs strace"]
fn an_add_that_finds_nothing_changed_opens_no_file() {
    let dir = Workdir::with_tree();
    dir.script(
        "paqrat add -m store a.pqr tree; strace -fo trace -e trace=openat paqrat add a.pqr tree",
    );
    assert!(!String::from_utf8(dir.read("trace")).unwrap().contains(".txt"));
}
