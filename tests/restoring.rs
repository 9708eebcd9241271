//! A restore changes only what was asked for, opens nothing to anyone, and can be finished.

use crate::metadata::{ATTRIBUTES, AWKWARD, LAST, ROOT_ONLY};
use crate::support::{Workdir, noise};

fn mode(dir: &Workdir, path: &str) -> String {
    dir.script(&format!("stat -c %a {path}")).text().trim().into()
}

#[test]
fn the_folders_above_a_member_are_left_as_they_are() {
    let dir = Workdir::unprivileged();
    dir.script(
        "mkdir -p home/al disk/al live; echo x > home/al/f; paqrat create a.pqr home
        ln -s ../disk live/home; mkdir -p shut/home/al; chmod 500 shut/home/al; chmod 710 shut/home",
    );
    for option in ["", "--force", "--update", "--skip-existing"] {
        let outcome = dir.run(&format!("extract {option} a.pqr home/al/f -C live"));
        assert!(!outcome.fails(1, "leads through a symlink").stderr.contains("--force"));
        dir.script("[ -L live/home ] && [ ! -e disk/al/f ]");
    }
    dir.script("paqrat extract --force a.pqr '*/f' -C shut; cmp home/al/f shut/home/al/f");
    assert_eq!([mode(&dir, "shut/home"), mode(&dir, "shut/home/al")], ["710", "500"]);
    dir.run("extract -q --force a.pqr -C live").succeeds().says("takes the place of this symlink");
}

#[test]
fn a_shard_leaves_a_users_folder_alone() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create a.pqr tree; mkdir -p out/tree; chmod 700 out/tree");
    dir.script("for part in 1 2; do paqrat extract a.pqr -C out --shard $part/2; done");
    assert_eq!(
        (mode(&dir, "out/tree"), dir.tree("out/tree/sub")),
        ("700".into(), dir.tree("tree/sub"))
    );
}

#[test]
fn the_archive_itself_is_never_replaced() {
    let dir = Workdir::new();
    dir.script("echo old > a.pqr; paqrat create b.pqr a.pqr; mv b.pqr a.pqr");
    dir.run("extract --force a.pqr").fails(1, "is the archive itself");
    dir.run("test a.pqr").succeeds();
}

#[test]
#[ignore = "needs acl"]
fn no_acl_of_the_destination_opens_what_was_private() {
    let dir = Workdir::with_tree();
    dir.script(
        "mkfifo tree/fifo; paqrat create a.pqr tree; mkdir out; setfacl -d -m u:4242:rwx out",
    );
    dir.run("extract a.pqr -C out").succeeds();
    dir.tree("out/tree").must_equal(&dir.tree("tree"));
    for option in ["--force", "--update"] {
        dir.script("setfacl -R -m u:4242:rwx,d:u:4242:rwx out/tree");
        dir.run(&format!("extract {option} a.pqr -C out")).succeeds();
        dir.tree("out/tree").must_equal(&dir.tree("tree"));
    }
}

#[test]
#[ignore = "needs acl and strace"]
fn an_acl_that_cannot_be_set_opens_nothing() {
    let dir = Workdir::new();
    dir.script(
        "touch shared denied; chmod 600 shared; chmod 644 denied
        setfacl -m u:4242:rw shared; setfacl -m u:4242:- denied; paqrat create a.pqr shared denied",
    );
    dir.shell(
        "strace -fo /dev/null -e inject=fsetxattr:error=EOPNOTSUPP paqrat extract a.pqr -C out",
    )
    .fails(1, "cannot set the ACL");
    dir.run("extract --no-metadata a.pqr -C bare").succeeds();
    for file in ["out/shared", "out/denied", "bare/shared", "bare/denied"] {
        assert_eq!(mode(&dir, file), "600", "{file}");
    }
}

#[test]
#[ignore = "needs root"]
fn an_ordinary_user_keeps_their_groups_and_lends_nobody_their_name() {
    let dir = Workdir::unprivileged();
    let as_root = |script: &str| {
        let status = std::process::Command::new("bash")
            .args(["-ec", script])
            .current_dir(dir.path(""))
            .status();
        assert!(status.unwrap().success());
    };
    as_root(
        "touch tool own; chmod 6755 tool; chown nobody:4242 own; chmod 640 own; ../paqrat create -q a.pqr tool own
        chmod 644 a.pqr; setpriv --reuid 65534 --regid 65534 --groups 4242 ../paqrat extract -q a.pqr -C out",
    );
    assert_eq!(dir.script("stat -c '%a %g' out/tool out/own").lines(), ["755 65534", "640 4242"]);
}

/// A tree with hard links and a read-only folder, in an archive of many blocks.
fn stoppable() -> Workdir {
    let dir = Workdir::unprivileged();
    for number in 0..6 {
        dir.write(format!("seed{number}"), noise(number, 3000 + 20_000 * usize::from(number == 4)));
    }
    dir.script(
        "mkdir -p t/a/deep t/b; for n in 0 1 2; do cp seed$n t/a/deep/$n; cp seed$((n + 3)) t/b/$n; done
        ln t/a/deep/0 t/b/twin; ln -s deep t/a/link; chmod 555 t/b; chmod 750 t/a
        paqrat create -m store --block-size 3000 a.pqr t",
    );
    dir
}

#[test]
fn a_restore_that_ran_out_of_room_can_be_finished() {
    let dir = stoppable();
    for option in ["--skip-existing", "--update"] {
        dir.remove("out");
        dir.shell("ulimit -f 10; paqrat extract a.pqr -C out").fails(1, "File too large");
        dir.run(&format!("extract {option} a.pqr -C out")).succeeds();
        dir.tree("out/t").must_equal(&dir.tree("t"));
    }
}

#[test]
#[ignore = "needs strace"]
fn a_restore_that_is_stopped_at_any_step_can_be_finished() {
    let dir = stoppable();
    let mut stops = 0;
    let [name, sync] =
        if cfg!(feature = "posix") { ["unlinkat", "fsync"] } else { ["renameat2", "syncfs"] };
    for call in ["mkdirat", "pwrite64", name, "linkat", "utimensat", "fchmod", sync] {
        for when in 1.. {
            let (signal, option) =
                [("KILL", "--skip-existing"), ("TERM", "--skip-existing"), ("KILL", "--update")]
                    [when % 3];
            let extract = format!("paqrat extract -j1 {option} a.pqr -C out");
            let stopped =
                format!("strace -fo trace -e inject={call}:signal={signal}:when={when} {extract}");
            dir.remove("out");
            dir.shell(&format!("{stopped}; grep -q SIG{signal} trace && touch stopped; {stopped}"));
            dir.script(&extract);
            dir.tree("out/t").must_equal(&dir.tree("t"));
            if dir.shell("rm stopped").status != Some(0) {
                break;
            }
            stops += 1;
        }
    }
    assert!(stops > 35, "only {stops} runs were stopped");
}

// The POSIX side syncs each file before it has its name.
#[cfg(not(feature = "posix"))]
#[test]
#[ignore = "needs strace"]
fn files_that_a_power_cut_emptied_are_not_taken_for_restored() {
    let dir = stoppable();
    dir.shell("strace -fo /dev/null -e inject=syncfs:signal=KILL paqrat extract a.pqr -C out");
    dir.script(
        ": > out/t/b/1; touch -r t/b/1 out/t/b/1; paqrat extract --skip-existing a.pqr -C out",
    );
    dir.tree("out/t").must_equal(&dir.tree("t"));
}

#[test]
fn an_update_touches_only_what_differs_and_deletes_nothing() {
    let dir = Workdir::with_tree();
    dir.script(
        "cd tree; for f in same gone dated one left right; do echo $f > $f; done; ln one two; cp -p left right; cd ..
        paqrat create a.pqr tree; paqrat extract --update a.pqr -C out",
    );
    let state = "find out -printf '%p %i %C@\\n'";
    let before = dir.script(state).text();
    dir.run("extract --update a.pqr -C out").succeeds().says("Updated 0 entries");
    assert_eq!(dir.script(state).text(), before);

    dir.script(
        "cd out/tree; rm gone two; cp -p one two; ln -f left right; ln -sf elsewhere link; touch dated
        chmod 600 sub/b.txt; ln sub/b.txt ../outside; echo mine > empty/extra
        printf X | dd of=a.txt conv=notrunc; touch -r ../../tree/a.txt a.txt",
    );
    let mut planned =
        dir.run("extract --update -n a.pqr -C out --exclude empty").succeeds().lines();
    planned.sort();
    let differing = ["", "/a.txt", "/dated", "/gone", "/link", "/right", "/sub/b.txt", "/two"];
    assert_eq!(planned, differing.map(|name| format!("tree{name}")));
    let inodes = "stat -c %i out/tree/{same,dated,one,sub/c.bin}";
    let before = dir.script(inodes).text();
    dir.run("extract --update a.pqr -C out").succeeds();
    assert_eq!((dir.script(inodes).text(), mode(&dir, "out/outside")), (before, "600".into()));
    dir.script("rm out/tree/empty/extra; paqrat extract --update a.pqr -C out");
    dir.tree("out/tree").must_equal(&dir.tree("tree"));
}

#[test]
fn an_update_decodes_nothing_that_is_already_right() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 50_000));
    dir.script("paqrat create -m store a.pqr f; chmod 600 f");
    dir.edit("a.pqr", |bytes| bytes[20_000] ^= 1);
    dir.run("extract --update a.pqr").succeeds().says("Updated 1 entry");
    dir.run("extract --force a.pqr").fails(1, "f: lost");
}

#[test]
#[ignore = "needs root, attr, acl and libcap2-bin"]
fn an_update_corrects_every_kind_of_metadata() {
    let dir = Workdir::new();
    dir.script(&[AWKWARD, ATTRIBUTES, ROOT_ONLY, LAST, "; paqrat create a.pqr t"].concat());
    let original = dir.tree("t");
    dir.run("extract --update a.pqr").succeeds().says("Updated 0 entries");
    dir.script(
        "setfattr -n user.more -v 1 t/case t/empty; setfacl -Rb t; chown -hR 7:7 t; chmod -R g+w t",
    );
    dir.run("extract --update a.pqr").succeeds();
    dir.tree("t").must_equal(&original);
}
