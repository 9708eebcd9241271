//! Seeds for tar: the members in `fixtures/tar`, one by one and together.

use super::{files_in, fixture, part, seed};
use crate::targets::tar::{BLOCK, CHECKSUM, SIZE, TYPE};

/// Records that GNU tar does not write.
const RECORDS: [&str; 12] = [
    "size=0",
    "uid=4294967295",
    "uname=rat",
    "mtime=-1.25",
    "linkpath=t/a",
    "GNU.volume.label=label",
    "SCHILY.devmajor=3",
    "SCHILY.xattr.user.a%3Db=value",
    "LIBARCHIVE.xattr.user.key=dmFsdWU",
    "RHT.security.selinux=user_u:object_r:tmp_t",
    "SCHILY.acl.access=user::rw-,user:rat:r--:7,group::r--,mask::r--,other::---",
    "SCHILY.acl.default=user::rwx\ngroup::r-x\ngroup:9:r-x\nmask::r-x\nother::r-x\n",
];

/// A part for each header in `tar`.
fn parts(tar: &[u8]) -> Vec<Vec<u8>> {
    let is_header = |block: &[u8; BLOCK]| block[257..].starts_with(b"ustar");
    let trim = |bytes: &[u8]| {
        bytes[..bytes.iter().rposition(|&it| it != 0).map_or(0, |it| it + 1)].to_vec()
    };
    let to_part = |blocks: &[[u8; BLOCK]]| {
        let (mut header, contents) = (blocks[0], trim(blocks[1..].as_flattened()));
        header[CHECKSUM].fill(0);
        if header[TYPE] != b'x' {
            let len = (blocks.len() - 1) * BLOCK;
            let size = str::from_utf8(&header[SIZE][..11]).unwrap();
            let kept = len.min(usize::from_str_radix(size, 8).unwrap()).max(contents.len());
            return part(&[trim(&header), blocks[1..].as_flattened()[..kept].into()]);
        }
        header[SIZE].fill(0);
        let lines = contents.split(|&byte| byte == b'\n');
        let records = lines.filter_map(|line| line.splitn(2, |&byte| byte == b' ').nth(1));
        part(&std::iter::once(trim(&header)).chain(records.map(Vec::from)).collect::<Vec<_>>())
    };
    tar.as_chunks().0.chunk_by(|_, next| !is_header(next)).map(to_part).collect()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut inputs = Vec::new();
    for (_, tar) in files_in(&fixture("tar")).iter().filter(|(name, _)| name.ends_with(".tar")) {
        let parts = parts(tar);
        let members = parts.split_inclusive(|part| !matches!(part[TYPE], b'x' | b'L' | b'K'));
        inputs.extend(members.map(Vec::from));
        inputs.push(parts);
    }
    let header = |kind: u8| [b"name", &[0; TYPE - 4][..], &[kind]].concat();
    for (record, kind) in RECORDS.into_iter().zip(b"00001V300005") {
        inputs.push(vec![part(&[header(b'x'), record.into()]), header(*kind)]);
    }
    inputs.push(vec![
        part(&[header(b'A'), b"1000003\0user::rw-,group::r--,other::r--".into()]),
        header(b'0'),
    ]);
    inputs.iter().flat_map(|parts| [0, 1].map(|choice| seed(choice, parts))).collect()
}
