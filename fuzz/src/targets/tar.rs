//! A tar archive, which is packed, written as a tar archive again, and packed once more.
//!
//! A part is a member: its header, and then its contents. A size or a checksum that starts with a
//! NUL is filled in. An extended header has a field for each record, which is given its length.

use paqrat_archive::{Archive, Context, Entry, Input, create_stream};

use super::archive::{storing, survives, with_context};
use super::input::{fields, parts};

pub const BLOCK: usize = 512;
pub const SIZE: std::ops::Range<usize> = 124..136;
pub const CHECKSUM: std::ops::Range<usize> = 148..156;
pub const TYPE: usize = 156;

fn assemble(input: &[u8]) -> Vec<u8> {
    let mut tar = Vec::new();
    for mut fields in parts(input).map(fields) {
        let mut header = fields.next().unwrap_or_default().to_vec();
        header.resize(BLOCK, 0);
        let with_length = |record: &[u8]| match header[TYPE] {
            b'x' | b'g' => [format!("{:05} ", record.len() + 7).as_bytes(), record, b"\n"].concat(),
            _ => record.into(),
        };
        let contents = fields.map(with_length).collect::<Vec<_>>().concat();
        if header != [0; BLOCK] {
            if header[SIZE.start] == 0 {
                header[SIZE].copy_from_slice(format!("{:011o}\0", contents.len()).as_bytes());
            }
            if header[CHECKSUM.start] == 0 {
                header[CHECKSUM].fill(b' ');
                let sum: u32 = header.iter().copied().map(u32::from).sum();
                header[CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
            }
        }
        tar.extend([header, contents].concat());
        tar.resize(tar.len().next_multiple_of(BLOCK), 0);
    }
    tar.extend([0; 2 * BLOCK]);
    tar
}

/// With an even `choice` the members are only listed, which is far quicker.
pub fn run(choice: u8, input: &[u8]) {
    let tar = assemble(input);
    with_context(|context| {
        if choice % 2 == 1 {
            return round_trip(&tar, context);
        }
        let (input, mut options) = (Input::new().with_tar_stream(&tar[..]), storing());
        options.dry_run = true;
        survives(create_stream(std::io::sink(), input, &options, context));
    });
}

fn pack<'a>(tar: &[u8], context: &Context<'a>) -> Option<Archive<'a>> {
    let (input, mut bytes) = (Input::new().with_tar_stream(tar), Vec::new());
    survives(create_stream(&mut bytes, input, &storing(), context))?;
    Some(Archive::from_bytes(bytes, context).expect("what is written can be opened"))
}

/// If `tar` is packed, the archive must be sound, and must go through tar again unchanged.
pub fn round_trip(tar: &[u8], context: &Context) {
    let Some(archive) = pack(tar, context) else { return };
    archive.test(&Default::default()).expect("what is written can be read");
    let (first, mut written) = (archive.snapshot(None).unwrap(), Vec::new());
    first.to_tar(&mut written, &Default::default()).unwrap();
    let second = pack(&written, context).expect("our own tar is read").snapshot(None).unwrap();
    let describe = |it: &Entry| {
        let contents = (it.kind(), it.size(), it.crc32(), it.target(), it.device_numbers());
        let metadata = (it.mode(), it.modified(), it.user(), it.group(), it.attributes());
        format!("{:?} {contents:?} {metadata:?}", it.path())
    };
    let [first, second] =
        [first, second].map(|it| it.entries().iter().map(describe).collect::<Vec<_>>());
    assert_eq!(first, second);
}
