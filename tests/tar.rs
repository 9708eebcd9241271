//! In and out of tar, against GNU tar, bsdtar and Python.

use crate::metadata::{ATTRIBUTES, AWKWARD, LAST, ROOT_ONLY, TAR_KEEPS_ALL};
use crate::support::Workdir;

fn awkward(parts: &[&str]) -> Workdir {
    let dir = Workdir::new();
    dir.script(&[AWKWARD, &parts.concat(), LAST].concat());
    dir
}

#[test]
fn an_archive_survives_a_trip_through_tar() {
    let dir = awkward(&[]);
    dir.script("paqrat create a.pqr t; paqrat extract a.pqr --to-tar t.tar; paqrat create b.pqr --from-tar t.tar; cmp a.pqr b.pqr");
    dir.script("paqrat extract - --to-tar - < a.pqr | paqrat create - --from-tar - | cmp - a.pqr");
    assert!(dir.size("t.tar") < 100_000, "holes stay holes");
    dir.run("extract a.pqr --to-tar t.tar").fails(1, "t.tar: already exists");
    dir.run("extract -f a.pqr --to-tar a.pqr").fails(1, "is the archive itself");
}

#[test]
fn a_cut_damaged_or_compressed_tar_is_refused() {
    let dir = Workdir::with_tree();
    dir.script("paqrat create - tree | paqrat extract - --to-tar t.tar");
    for (filter, message) in [
        ("head -c 3000", "cut short"),
        ("head -c -1024", "cut short"),
        ("gzip", "decompress it first"),
        ("sed s,tree/sub/b,tree/sub/x,", "a damaged header"),
    ] {
        dir.shell(&format!("{filter} < t.tar | paqrat create a.pqr --from-tar -"))
            .fails(1, message);
        assert!(!dir.exists("a.pqr"));
    }
}

#[test]
#[ignore = "needs root, GNU tar, bsdtar, attr, acl and libcap2-bin"]
fn pax_archives_keep_all_metadata_both_ways() {
    let dir = awkward(&[ATTRIBUTES, ROOT_ONLY]);
    let original = dir.tree("t");
    for version in ["0.0", "0.1", "1.0"] {
        dir.script(&format!("tar -cS --sparse-version={version} --format=pax {TAR_KEEPS_ALL} t | paqrat create -f a.pqr --from-tar -"));
        dir.restored("a.pqr", "t").must_equal(&original);
    }
    dir.script(&format!("paqrat extract a.pqr --to-tar ours.tar; mkdir gnu; tar -xpf ours.tar {TAR_KEEPS_ALL} -C gnu"));
    dir.tree("gnu/t").must_equal(&original);

    // bsdtar normalises names, and has its own way with times before 1970 and with `=` in a key.
    dir.script(
        "rm t/Case t/caf*; setfattr -x user.a=b t/sticky; export LC_ALL=C.UTF-8; mkdir bsd
        bsdtar -cf - --format=pax t | paqrat create -f a.pqr --from-tar -
        paqrat extract a.pqr --to-tar - | bsdtar -xpf - -C bsd",
    );
    dir.restored("a.pqr", "t").must_equal(&dir.tree("t"));
    dir.tree("bsd/t").must_equal(&dir.tree("t"));
}

#[test]
#[ignore = "needs root, GNU tar and Python"]
fn older_formats_and_python_agree_with_gnu_tar() {
    let dir = awkward(&[
        "truncate -s 9M many; for i in {1..40}; do echo $i | dd of=many bs=64K seek=$((2*i)) conv=notrunc; done\n",
    ]);
    let python = |format: &str| {
        format!(
            "python3 -c \"import tarfile as t; f = t.open('x.tar', 'w', format=t.{format}); f.add('t'); f.close()\""
        )
    };
    let ustar =
        "tar -cf x.tar --format=ustar --exclude='nnn*' --exclude=long-link --exclude='?ase' t"
            .into();
    for writer in [
        "tar -cSf x.tar --format=gnu t".into(),
        "tar -cSf x.tar --format=oldgnu t".into(),
        ustar,
        python("GNU_FORMAT"),
        python("PAX_FORMAT"),
    ] {
        dir.script(&format!("{writer}; rm -rf gnu; mkdir gnu; tar -xpf x.tar -C gnu; paqrat create -f a.pqr --from-tar x.tar"));
        dir.restored("a.pqr", "t").must_equal(&dir.tree("gnu/t"));
    }
    dir.script("paqrat create - t | paqrat extract - --to-tar ours.tar; python3 -c \"import tarfile; tarfile.open('ours.tar').extractall('py')\"");
    dir.script("diff -r --no-dereference -x 'fifo*' t py/t");
}

#[test]
#[ignore = "needs Python"]
fn unsafe_members_are_made_safe_or_named() {
    let dir = Workdir::new();
    dir.write(
        "make.py",
        "import tarfile as t
with t.open('x.tar', 'w') as f:
    for name, kind, link in [('../up', t.REGTYPE, ''), ('/abs', t.REGTYPE, ''), ('link', t.SYMTYPE, '..'), ('link/through', t.REGTYPE, ''),
                             ('hard', t.LNKTYPE, '/etc/passwd'), ('twice', t.REGTYPE, ''), ('twice', t.SYMTYPE, 'later')]:
        member = t.TarInfo(name); member.type = kind; member.linkname = link; f.addfile(member)",
    );
    dir.shell("python3 make.py; paqrat create a.pqr --from-tar x.tar")
        .fails(3, "link/through: left out")
        .says("hard: left out")
        .says("is dropped");
    assert_eq!(dir.run("list a.pqr").lines(), ["abs", "link", "twice", "up"]);
    assert_eq!(dir.run("list --json a.pqr twice").json()[0]["target"], "later");
}
