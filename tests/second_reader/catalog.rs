//! The catalog, and the paths in it.

use super::fields::{Error, Fields, Result, known, sound, table};
use super::maps::Map;

#[derive(Clone, Debug, Default)]
pub struct Owner {
    pub uid: u64,
    pub user: Vec<u8>,
    pub gid: u64,
    pub group: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub path: Vec<u8>,
    /// 0 file, 1 folder, 2 symlink, 3 FIFO, 4 character device, 5 block device.
    pub kind: u64,
    pub mode: u64,
    pub owner: Owner,
    pub size: u64,
    pub seconds: i64,
    pub nanoseconds: i64,
    pub target: Vec<u8>,
    pub link_group: Vec<u8>,
    pub device: (u64, u64),
    pub attributes: Vec<(Vec<u8>, Vec<u8>)>,
    /// The format number of a file that had its own compression undone.
    pub recompressed: Option<u64>,
    pub map: Option<Map>,
}

/// Paths split into their parts sort in tree order.
pub fn parts(path: &[u8]) -> Vec<Vec<u8>> {
    path.split(|&byte| byte == b'/').map(Vec::from).collect()
}

pub fn next_path(path: &mut Vec<u8>, dropped: &mut Fields, tail: &mut Fields) -> Result<Vec<u8>> {
    let kept = path.len().checked_sub(dropped.number()? as usize);
    path.truncate(kept.ok_or(Error::Damaged("path"))?);
    while let byte @ 1.. = tail.fixed(1)? {
        path.push(byte as u8);
    }
    sound(parts(path).iter().all(|part| !matches!(&part[..], b"" | b"." | b"..")), "path")?;
    Ok(path.clone())
}

pub fn read_catalog(payload: Fields, rows: &mut Vec<Entry>, weight: &mut usize) -> Result<()> {
    let (mut path, mut owners, mut time) = (Vec::new(), Vec::new(), (0i64, 0i64));
    table(payload, |[dropped, tail, kind, mode, owner, size, seconds, nanoseconds, extras]| {
        let mut entry = Entry { path: next_path(&mut path, dropped, tail)?, ..Entry::default() };
        sound(rows.last().is_none_or(|last| parts(&last.path) < parts(&path)), "tree order")?;
        *weight += path.len();
        let kind = kind.fixed(1)?;
        (entry.kind, entry.mode) = (kind & 127, mode.number()?);
        known(entry.kind <= 5, "kind of entry")?;
        sound(entry.mode <= 0o7777, "mode")?;

        let index = owner.number()? as usize;
        if index == owners.len() {
            let (uid, user) = (owner.number()?, owner.string()?);
            owners.push(Owner { uid, user, gid: owner.number()?, group: owner.string()? });
        }
        entry.owner = owners.get(index).ok_or(Error::Damaged("owner"))?.clone();
        entry.size = if entry.kind == 0 { size.number()? } else { 0 };

        let step = seconds.signed()?;
        let base = if step == 0 { time.1 } else { 0 };
        time = (time.0.wrapping_add(step), base.wrapping_add(nanoseconds.signed()?));
        sound((0..1_000_000_000).contains(&time.1), "nanoseconds")?;
        (entry.seconds, entry.nanoseconds) = time;

        if kind >= 128 {
            (entry.target, entry.link_group) = (extras.string()?, extras.string()?);
            entry.device = (extras.number()?, extras.number()?);
            *weight += 128 + entry.target.len() + entry.link_group.len();
            for _ in 0..extras.number()? {
                let (name, value) = (extras.string()?, extras.string()?);
                *weight += 64 + name.len() + value.len();
                entry.attributes.push((name, value));
            }
        }
        rows.push(entry);
        Ok(())
    })
}
