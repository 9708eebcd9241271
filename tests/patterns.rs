//! A pattern does what it seems to, or says that it does not.

use crate::support::Workdir;

fn with_files(names: &[&str]) -> Workdir {
    let dir = Workdir::new();
    names.iter().for_each(|name| dir.write(name, "x"));
    dir
}

/// What is left of the folder `t`, which must be the same for every command that excludes.
#[track_caller]
fn left_by(dir: &Workdir, excludes: &str) -> Vec<String> {
    dir.script("rm -f a.pqr; paqrat add -m store a.pqr -C t .");
    let listed = dir.run(&format!("list a.pqr {excludes}")).succeeds().lines();
    for command in ["create -n b.pqr -C t .", "add -n b.pqr -C t .", "extract -n a.pqr -C out"] {
        assert_eq!(
            dir.run(&format!("{command} {excludes}")).succeeds().lines(),
            listed,
            "{command}"
        );
    }
    dir.run(&format!("prune a.pqr {excludes}")).succeeds();
    assert_eq!(dir.run("list a.pqr").lines(), listed);
    listed
}

#[test]
fn braces_are_literal_unless_they_hold_a_comma() {
    let dir = with_files(&["t/a", "t/b", "t/c", "t/{a}", "t/}{"]);
    assert_eq!(left_by(&dir, "--exclude {*}"), ["a", "b", "c", "}{"]);
    assert_eq!(left_by(&dir, "--exclude {a,b} --exclude }{"), ["c", "{a}"]);
    dir.run("create -f a.pqr -C t .").succeeds();
    assert_eq!(dir.run("list a.pqr {*}").lines(), ["{a}"]);
    assert_eq!(dir.run("list a.pqr {b,c}").lines(), ["b", "c"]);
}

#[test]
fn dots_and_doubled_slashes_mean_what_they_do_in_a_path() {
    let dir = with_files(&["t/a.log", "t/keep.log", "t/sub/keep.log", "t/sub/x"]);
    assert_eq!(
        left_by(&dir, "--exclude *.log --exclude !./keep.log"),
        ["keep.log", "sub", "sub/x"]
    );
    assert_eq!(
        left_by(&dir, "--exclude ././sub//x --exclude sub/./k*"),
        ["a.log", "keep.log", "sub"]
    );
    assert_eq!(left_by(&dir, "--exclude sub/**"), ["a.log", "keep.log", "sub"]);
}

#[test]
fn a_hash_starts_a_comment_only_in_a_file() {
    let dir = with_files(&["t/#recycle/old", "t/#notes#", "t/notes"]);
    assert_eq!(left_by(&dir, "--exclude #recycle --exclude #*#"), ["notes"]);
    dir.write("patterns", "# [z-a] is no pattern\n#*.log\n\\#*#\n#recycle\n");
    let packed = dir.run("create -qn b.pqr t --exclude-from patterns").succeeds();
    assert_eq!(packed.lines(), ["t", "t/#recycle", "t/#recycle/old", "t/notes"]);
    assert_eq!(
        packed.says(r"is a comment; as a pattern, write \#recycle").stderr.lines().count(),
        1
    );
}

#[test]
fn a_pattern_that_climbs_as_its_input_does_works() {
    let dir = with_files(&["top/u/secret/key", "top/u/open", "top/here/secret/kept"]);
    let packed = dir.script("cd top/here; paqrat create -n a.pqr ../u . --exclude ../u/secret");
    assert_eq!(packed.lines(), ["secret", "secret/kept", "u", "u/open"]);
}

#[test]
fn a_pattern_that_spells_a_path_on_disk_is_pointed_out() {
    let dir = with_files(&["top/u/secret/key"]);
    dir.script("ln -s top alias");
    for (command, remedy) in [
        ("paqrat create -qn a.pqr top/u --exclude $PWD/top/u/secret", "/top/u/secret"),
        ("paqrat create -qn a.pqr -C top u --exclude top/u/secret/", "/u/secret"),
        ("paqrat add -qn a.pqr -C top/u . --exclude \"$PWD/top/*/secret\"", "/secret"),
        ("paqrat create -qn a.pqr -C alias u --exclude $PWD/top/u/secret", "/u/secret"),
        ("cd alias; paqrat create -qn a.pqr u --exclude $PWD/u/secret", "/u/secret"),
        ("cd top; paqrat create -qn a.pqr u --exclude ../top/u/secret", "/u/secret"),
        ("HOME=$PWD paqrat create -qn a.pqr top --exclude '~/top/u/secret'", "/top/u/secret"),
    ] {
        dir.script(command).says("matches nothing").says(&format!("write {remedy} for this one"));
    }
    let innocent = "--exclude /tmp --exclude /var/cache --exclude top/none";
    assert_eq!(dir.run(&format!("create -q a.pqr top {innocent}")).succeeds().stderr, "");
    for command in ["list a.pqr", "extract a.pqr -C out", "prune a.pqr"] {
        for pattern in ["/home/top/u/secret", "../top/u"] {
            dir.run(&format!("{command} -v --exclude {pattern}")).says("matches no stored path");
        }
    }
}
