//! What GNU tar and bsdtar read is read, and what is dropped is named.

use crate::support::{Outcome, Workdir};

const END: [u8; 1024] = [0; 1024];

/// A ustar member, whose header `edit` may change before it is summed.
fn member_with(name: &str, flag: u8, data: &[u8], edit: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut block = vec![0; 512];
    put(&mut block, 0, name);
    put(&mut block, 100, ["0000644", "0000000", "0000000"].join("\0"));
    put(&mut block, 124, format!("{:011o}\0{:011o}", data.len(), 1000));
    put(&mut block, 148, "        ");
    put(&mut block, 156, [flag]);
    put(&mut block, 257, b"ustar\x0000");
    edit(&mut block);
    if block[148] == b' ' {
        let sum: u32 = block.iter().copied().map(u32::from).sum();
        put(&mut block, 148, format!("{sum:06o}\0"));
    }
    block.extend(data);
    block.resize(block.len().next_multiple_of(512), 0);
    block
}

fn put(block: &mut [u8], at: usize, bytes: impl AsRef<[u8]>) {
    block[at..][..bytes.as_ref().len()].copy_from_slice(bytes.as_ref());
}

fn file(name: &str) -> Vec<u8> {
    member_with(name, b'0', name.as_bytes(), |_| ())
}

fn extended(flag: u8, records: &[&str]) -> Vec<u8> {
    let text: String = records.iter().map(|it| format!("{:03} {it}\n", it.len() + 5)).collect();
    member_with("pax", flag, text.as_bytes(), |_| ())
}

fn import(dir: &Workdir, parts: &[&[u8]]) -> Outcome {
    dir.write("x.tar", parts.concat());
    dir.run("create -f -m store a.pqr --from-tar x.tar")
}

fn names(dir: &Workdir) -> Vec<String> {
    dir.run("list a.pqr").lines()
}

#[test]
fn members_after_zeros_are_packed_and_a_loss_is_named() {
    let dir = Workdir::new();
    let (a, b, c) = (file("a"), file("b"), file("c"));
    import(&dir, &[&a, &END, &END, &c, &END]).succeeds().says("a further tar archive");
    assert_eq!(names(&dir), ["a", "c"]);
    for hole in [&[&END[..512], &b[512..]].concat()[..], &END[..512], &[&END, &b[512..]].concat()] {
        import(&dir, &[&a, hole, &c, &END]).fails(3, "no header in the");
        assert_eq!(names(&dir), ["a", "c"]);
    }
    import(&dir, &[&a, &END[..512], &b[512..], &END]).fails(3, "from byte 1024");
    import(&dir, &[&a, &END, b"signature"]).succeeds().says("9 bytes after the end");
    import(&dir, &[&a, &END, &[7; 20_000]]).fails(3, "no header in the");
    import(&dir, &[&a, &END[..700]]).succeeds();
}

#[test]
fn the_headers_of_old_and_other_programs_are_read() {
    let dir = Workdir::new();
    let signed = member_with("café", b'0', b"1", |block| {
        let sum: i32 = block.iter().map(|byte| i32::from(byte.cast_signed())).sum();
        put(block, 148, format!("{sum:06o}\0"));
    });
    let label = member_with("Monday", b'V', b"", |block| block[100..136].fill(0));
    let spaced = member_with("spaced", 0, b"2", |block| put(block, 100, "   644 \0       \0"));
    let prefixed = member_with("leaf", b'0', b"3", |block| {
        put(block, 263, "  ");
        put(block, 345, "stem");
    });
    let sized = |name, flag| {
        member_with(name, flag, b"", |block| {
            put(block, 124, "00000001750");
            put(block, 157, "spaced");
        })
    };
    let solaris = [extended(b'X', &["path=solaris"]), file("short")].concat();
    let unknown = member_with("vendor", b'Q', b"4", |_| ());
    let (hard, soft) = (sized("hard", b'1'), sized("soft", b'2'));
    import(&dir, &[&signed, &label, &spaced, &prefixed, &hard, &soft, &solaris, &unknown, &END])
        .succeeds()
        .says("label is not kept: Monday")
        .says("vendor: its type of tar member is unknown");
    assert_eq!(names(&dir), ["café", "hard", "soft", "solaris", "spaced", "stem/leaf", "vendor"]);
    assert_eq!(dir.run("cat a.pqr café hard stem solaris vendor").stdout, b"123short4");
}

#[test]
fn a_sparse_file_of_star_is_read() {
    let dir = Workdir::new();
    let mut sparse = member_with("holes", b'S', b"data", |block| put(block, 452, "00000000020"));
    let mut map = [0; 512];
    put(&mut map, 0, ["00000000010", "00000000004"].join("\0"));
    sparse.splice(512..512, map);
    import(&dir, &[&sparse, &END]).succeeds();
    assert_eq!(dir.run("cat a.pqr holes").stdout, b"\0\0\0\0\0\0\0\0data\0\0\0\0");
}

#[test]
fn labels_and_encoded_attributes_are_kept() {
    let dir = Workdir::new();
    let records = ["RHT.security.selinux=u:r:t:s0", "LIBARCHIVE.xattr.user.a%20b=aGVsbG8"];
    import(&dir, &[&extended(b'x', &records), &file("f"), &END]).succeeds();
    let exported = dir.run("extract a.pqr --to-tar -").text();
    for record in [records[0], "SCHILY.xattr.security.selinux=u:r:t:s0\0", "user.a b=hello\n"] {
        assert!(exported.contains(record), "{record}");
    }
}

/// A header's field would end at the NUL.
#[test]
fn an_owner_with_a_nul_in_its_name_is_exported_whole() {
    let dir = Workdir::new();
    import(&dir, &[&extended(b'x', &["uname=a\0b"]), &file("f"), &END]).succeeds();
    assert!(dir.run("extract a.pqr --to-tar -").text().contains("uname=a\0b\n"));
}

#[test]
fn whatever_is_dropped_is_named() {
    let dir = Workdir::new();
    let flags = extended(b'x', &["SCHILY.fflags=nodump", "atime=1"]);
    let outcome = import(&dir, &[&flags, &file("a"), &flags, &file("a"), &END]).succeeds();
    let outcome = outcome.says("SCHILY.fflags (the same for 1 more)").says("an earlier tar member");
    assert!(!outcome.stderr.contains("atime"));

    let rest = member_with("big", b'M', b"tail", |_| ());
    import(&dir, &[&rest, &file("d/f"), &file("d"), &END])
        .fails(3, "big: left out: it is the rest of a file")
        .says("d: left out");
    assert_eq!(names(&dir), ["d/f"]);
}

#[test]
fn an_acl_that_is_not_taken_whole_opens_nothing() {
    let dir = Workdir::new();
    let with_acl = |text: &str| {
        let acl = extended(b'x', &[&format!("SCHILY.acl.access={text}")]);
        let masked = member_with("f", b'0', b"", |block| put(block, 100, "0000660"));
        import(&dir, &[&acl, &masked, &END]).fails(3, "ACL");
    };
    with_acl("user::rw-,user:no-such-user:rw-,group::---,mask::rw-,other::---");
    assert!(dir.run("extract a.pqr --to-tar -").text().contains("group::---,mask::rw-"));
    with_acl("nonsense");
    assert_eq!(dir.run("list --json a.pqr").json()[0]["mode"], 0o600);
}
