//! A whole Unix tree comes back.

use std::os::unix::fs::MetadataExt;

use crate::support::data::sparse;
use crate::support::forge::{Records, replace};
use crate::support::{Workdir, noise};

/// What any user can make.
pub const AWKWARD: &str = r#"
    mkdir -p t/empty t/sticky t/read-only t/acl; cd t
    for name in $'new\nline' $'\xff\xfe' -dash Case case $'caf\xc3\xa9' $'cafe\xcc\x81' 'sp ace' '[*]'; do echo "$name" > "./$name"; done
    echo long > $(printf 'n%.0s' {1..255})
    echo one > hard; ln hard read-only/twin; : > nothing
    ln -s /etc/passwd absolute; ln -s ../../up relative; ln -s $(printf 'far/%.0s' {1..60}) long-link
    mkfifo fifo; ln -P absolute absolute-twin
    truncate -s 3M all-hole; echo start > end-hole; truncate -s 3M end-hole
    echo id > setid; chmod 6755 setid; chmod 1777 sticky
    touch -d '1960-05-06 07:08:09.123456789' Case; touch -d '2300-01-01 00:00:00.5' case; touch -h -d '1999-01-01 00:00:00.25' relative
"#;

/// What needs the attr and acl programs.
pub const ATTRIBUTES: &str = r#"
    setfattr -n user.plain -v value hard; setfattr -n user.a=b -v 0x000a00ff sticky; setfattr -n user.empty nothing
    setfacl -m u:4242:r-x,g:4343:rw- ./-dash; setfacl -d -m u:4242:rwx acl; echo inherits > acl/file
"#;

pub const ROOT_ONLY: &str = r#"
    mknod char c 1 3; mknod block b 259 300
    echo owned > owned; chown 3000000:54321 owned; chmod 4711 owned; chown -h daemon:daemon relative; chown nobody empty
    echo capable > capable; chown daemon capable; setcap cap_net_raw+ep capable
    setfattr -h -n trusted.mark -v 1 relative
"#;

pub const LAST: &str = "chmod 555 read-only; cd ..";
pub const TAR_KEEPS_ALL: &str = "--xattrs --xattrs-include='*' --acls";

#[test]
fn an_awkward_tree_comes_back() {
    let dir = Workdir::unprivileged();
    // GNU tar would not link the two names of a FIFO.
    dir.script(&[AWKWARD, "ln fifo fifo-twin;", LAST].concat());
    dir.run("create a.pqr t").succeeds();
    dir.restored("a.pqr", "t").must_equal(&dir.tree("t"));
}

#[test]
#[ignore = "needs root, GNU tar, attr, acl and libcap2-bin"]
fn it_comes_back_as_gnu_tar_restores_it_for_root_and_for_others() {
    for (dir, privileged) in [(Workdir::new(), ROOT_ONLY), (Workdir::unprivileged(), "")] {
        dir.script(&[AWKWARD, ATTRIBUTES, privileged, LAST].concat());
        dir.script(&format!("mkdir by-tar; tar -cS --format=pax {TAR_KEEPS_ALL} t | tar -xp {TAR_KEEPS_ALL} -C by-tar; paqrat create a.pqr t"));
        let restored = dir.restored("a.pqr", "t");
        restored.must_equal(&dir.tree("t"));
        restored.must_equal(&dir.tree("by-tar/t"));

        // Only root's tar can give attributes to a read-only file.
        dir.script("chmod 444 t/hard; paqrat create -f a.pqr t");
        dir.restored("a.pqr", "t").must_equal(&dir.tree("t"));
    }
}

#[test]
#[ignore = "needs root and libcap2-bin"]
fn an_ordinary_user_gets_the_files_of_root_without_errors() {
    let (root, user) = (Workdir::new(), Workdir::unprivileged());
    root.script("echo x > f; chown daemon f; setcap cap_net_raw+ep f; paqrat create a.pqr f");
    user.write("a.pqr", root.read("a.pqr"));
    user.run("extract a.pqr").succeeds().says("only root can set");
    assert_eq!(user.read("f"), b"x\n");
}

#[test]
#[ignore = "needs root"]
fn owners_are_restored_by_name_unless_numbers_are_asked_for() {
    let dir = Workdir::new();
    dir.script("echo x > f; chown daemon f; paqrat create a.pqr f");
    let daemon = dir.path("f").metadata().unwrap().uid();
    let mut records = Records::parse(&dir.read("a.pqr"));
    records.edit_table(b'C', |table| replace(&mut table.columns[4], &[daemon as u8, 6], &[77, 6]));
    dir.write("a.pqr", records.to_bytes());
    dir.script("paqrat extract a.pqr -C name; paqrat extract a.pqr -C number --numeric-owner");
    assert_eq!(
        ["name/f", "number/f"].map(|file| dir.path(file).metadata().unwrap().uid()),
        [daemon, 77]
    );
}

#[test]
fn holes_are_not_read_and_come_back_as_holes() {
    let dir = Workdir::new();
    sparse(&dir.path("middle"), 1 << 39, &noise(1, 5000), 1 << 40);
    sparse(&dir.path("all"), 0, b"", 1 << 40);
    dir.script("paqrat create a.pqr middle all; paqrat test a.pqr; paqrat extract a.pqr -C out");
    for file in ["out/middle", "out/all"] {
        let metadata = dir.path(file).metadata().unwrap();
        assert!(metadata.len() == 1 << 40 && metadata.blocks() < 100);
    }
    dir.script(&format!("cmp -n 20000 -i {} middle out/middle", (1_u64 << 39) - 10_000));
}

#[test]
fn paths_past_4096_bytes_come_back() {
    let dir = Workdir::new();
    let descend =
        "name=$(printf 'd%.0s' {1..200}); for _ in {1..30}; do mkdir -p $name; cd $name; done";
    dir.script(&format!("mkdir t; (cd t; {descend}; echo deep > f; ln f g; ln -s f l); paqrat create a.pqr t; paqrat extract a.pqr -C out"));
    assert_eq!(dir.script(&format!("cd out/t; {descend}; [ f -ef g ]; cat l")).stdout, b"deep\n");
    dir.script("find t -print0 | paqrat create b.pqr --null -T -; cmp a.pqr b.pqr");
}

#[test]
fn dates_beyond_the_calendar_are_kept_and_listed() {
    let dir = Workdir::new();
    dir.script("echo x > f; paqrat create a.pqr f");
    let mut records = Records::parse(&dir.read("a.pqr"));
    for (zigzag, shown) in
        [(u64::MAX, i64::MIN), (u64::MAX - 1, i64::MAX), (600_000_000_000, 300_000_000_000)]
    {
        records
            .edit_table(b'C', |table| table.columns[6] = crate::support::forge::numbers(&[zigzag]));
        dir.write("a.pqr", records.to_bytes());
        assert!(dir.run("list -l a.pqr").succeeds().text().contains(&format!("@{shown} f")));
        dir.script("paqrat extract -f a.pqr -C out; paqrat extract a.pqr --to-tar - | paqrat create -f b.pqr --from-tar -");
        assert_eq!(dir.run("list --json b.pqr").json()[0]["mtime"], shown);
    }
}
