//! The disks that restores really go to, and status 0 only with the bytes on them.

use crate::support::{Mount, Workdir, noise};

const REFUSING: &str =
    "strace -fo /dev/null -e inject=fchmod,fchown,fsetxattr,linkat,symlinkat,mknodat:error=EPERM";

#[test]
#[ignore = "needs strace"]
fn what_a_disk_cannot_keep_is_summed_up_and_links_become_copies() {
    let dir = Workdir::with_tree();
    dir.script(
        "cd tree; for n in {1..50}; do echo $n > $n; ln $n twin$n; done; mkfifo fifo
        ln -s sub alias; ln -s ../alias/b.txt empty/far; ln -s /etc/passwd outside; cd ..; paqrat create a.pqr tree",
    );
    let whole = |out: &str| {
        dir.script(&format!(
            "diff -r -x alias -x outside -x fifo tree {out}/tree; [ ! -e {out}/tree/outside ]"
        ));
    };
    let outcome =
        dir.shell(&format!("{REFUSING} paqrat extract a.pqr -C out")).fails(1, "--no-metadata");
    assert!(outcome.says("are whole").says("it is a copy").stderr.lines().count() <= 6);
    whole("out");
    let outcome = dir.script(&format!("{REFUSING} paqrat extract -q --no-metadata a.pqr -C bare"));
    assert!(!outcome.says("cannot make the symlink").stderr.contains("mode"));
    whole("bare");
}

#[test]
fn without_metadata_a_private_file_stays_private() {
    let dir = Workdir::with_tree();
    dir.script("chmod 600 tree/a.txt; chmod 4777 tree/sub/c.bin; touch -d 2001-01-01 tree/a.txt");
    dir.script("paqrat create a.pqr tree; umask 022; paqrat extract --no-metadata a.pqr -C out");
    let modes =
        dir.script("[ out/tree/a.txt -nt tree/a.txt ]; stat -c %a out/tree/{a.txt,sub/c.bin,sub}");
    assert_eq!(modes.lines(), ["600", "755", "755"]);
}

#[test]
#[ignore = "needs root, exfatprogs and exfat-fuse"]
fn exfat_gets_every_file_and_loses_none_to_a_clash_of_case() {
    let dir = Workdir::new();
    dir.script(
        r"mkdir -p t/Dir t/dir usb; cd t; for f in README readme Readme 'readme~2' a:b $'\xff' Dir/f dir/f; do echo $f > $f; done
        ln README twin; ln -s readme link; cd ..; paqrat create a.pqr t; truncate -s 8M image; mkfs.exfat image",
    );
    let _mount = Mount::new(&dir, "mount -t exfat-fuse -o loop image", "usb");
    let contents =
        |top: &str| dir.script(&format!("find {top} ! -type d -exec cat {{}} + | sort")).stdout;
    for option in ["", "--force", "--update", "--skip-existing"] {
        dir.run(&format!("extract --no-metadata {option} a.pqr -C usb"))
            .succeeds()
            .says("folds case");
        assert_eq!(contents("usb/t"), contents("t"), "{option}");
    }
    assert_eq!(dir.read("usb/t/a%3Ab"), b"a:b\n");
    assert!(dir.run("extract a.pqr -C usb/again").stderr.lines().count() < 10);
    assert_eq!(contents("usb/again"), contents("t"));
    dir.script("paqrat extract a.pqr --to-tar usb/t.tar; paqrat add usb/b.pqr usb/t; paqrat diff usb/b.pqr");
}

// The POSIX side syncs each file.
#[cfg(not(feature = "posix"))]
#[test]
#[ignore = "needs root, to mount, and strace"]
fn every_file_system_below_the_destination_is_synced_through_an_early_handle() {
    let dir = Workdir::new();
    dir.script("mkdir -p t/sub out/t/sub; echo 1 > t/f; ln t/f t/sub/twin; paqrat create a.pqr t");
    let _mount = Mount::new(&dir, "mount -t tmpfs none", "out/t/sub");
    dir.script("strace -fyo trace -e trace=openat,pwrite64,syncfs paqrat extract a.pqr -C out")
        .says("is a copy");
    let trace = String::from_utf8(dir.read("trace")).unwrap();
    for folder in ["out/t>", "out/t/sub>"] {
        let line =
            trace.lines().find(|it| it.contains("syncfs(") && it.contains(folder)).expect(folder);
        let handle = line.split(['(', ')']).nth(1).unwrap();
        let opened = trace[..trace.find(line).unwrap()].rfind(&format!("= {handle}")).unwrap();
        let file = format!("{}/.paqrat-", &folder[..folder.len() - 1]);
        assert!(
            trace[opened..].lines().any(|it| it.contains("pwrite64(") && it.contains(&file)),
            "{trace}"
        );
    }
}

#[test]
#[ignore = "needs root, bindfs and strace"]
fn on_a_served_file_system_each_file_is_synced() {
    let dir = Workdir::new();
    dir.write("f", noise(1, 1000));
    dir.script("mkdir back out; paqrat create a.pqr f");
    let _mount = Mount::new(&dir, "bindfs back", "out");
    dir.shell("strace -fo /dev/null -e inject=fsync:error=EIO:when=1 paqrat extract a.pqr -C out")
        .fails(1, "f: cannot sync");
    assert!(dir.names("out").is_empty());
}

// The POSIX side needs `O_SEARCH` for this, which Linux lacks.
#[cfg(not(feature = "posix"))]
#[test]
fn a_drop_box_takes_files_and_tar_archives() {
    let dir = Workdir::unprivileged();
    dir.script(
        "echo x > f; paqrat create a.pqr f; mkdir -m 300 box
        paqrat extract a.pqr -C box; paqrat extract a.pqr --to-tar box/a.tar; chmod 700 box",
    );
    assert_eq!(dir.names("box"), ["a.tar", "f"]);
}

#[test]
fn a_replaced_tar_archive_keeps_who_may_read_it() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create a.pqr tree; touch t.tar; chmod 600 t.tar; paqrat extract -f a.pqr --to-tar t.tar");
    assert_eq!(dir.script("stat -c %a t.tar").lines(), ["600"]);
}
