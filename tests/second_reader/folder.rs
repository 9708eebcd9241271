//! Folders, from `docs/format.md` alone.

use std::fs;
use std::ops::Range;
use std::path::Path;

use super::fields::{Error, Fields, Result, known, sound};

const LIST_MAGIC: &[u8] = b"\x89PQL\r\n\x1a\n";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A file whose name ends with its digest.
fn read(folder: &Path, name: &str) -> Result<Vec<u8>> {
    let bytes = fs::read(folder.join(name)).or(Err(Error::Damaged("missing file")))?;
    sound(name.ends_with(&hex(&blake3::hash(&bytes).as_bytes()[..16])), "file digest")?;
    Ok(bytes)
}

/// The members at their offsets, with zeros between them, and the holes that those zeros fill.
pub fn join(folder: &Path) -> Result<(Vec<u8>, Vec<Range<usize>>)> {
    let commits = fs::read_dir(folder.join("commits")).into_iter().flatten().flatten();
    let mut next = commits.map(|commit| commit.file_name().to_string_lossy().into_owned()).max();
    let mut members = Vec::new();
    while let Some(name) = next.take() {
        let bytes = read(folder, &format!("commits/{name}"))?;
        let mut list = Fields(&bytes);
        sound(list.take(8)? == LIST_MAGIC, "list magic")?;
        known(list.number()? == 1, "list version")?;
        if let (_generation, earlier @ 1..) = (list.number()?, list.number()?) {
            next = Some(format!("{earlier:010}-{}", hex(list.take(16)?)));
        }
        for _ in 0..list.number()? {
            let (offset, length, kind, number) =
                (list.number()?, list.number()?, list.number()?, list.number()?);
            known(kind < 2, "kind of member")?;
            let place = ["data", "snapshots"][kind as usize];
            let member = read(
                folder,
                &format!("{place}/{offset:016x}-{number:08x}-{}", hex(list.take(16)?)),
            )?;
            sound(member.len() as u64 == length, "member length")?;
            members.push((offset as usize, member));
        }
    }
    members.sort();
    let (mut archive, mut holes) = (Vec::new(), Vec::new());
    for (offset, member) in members {
        sound(offset >= archive.len(), "member order")?;
        holes.push(archive.len()..offset);
        archive.resize(offset, 0);
        archive.extend(member);
    }
    Ok((archive, holes))
}
