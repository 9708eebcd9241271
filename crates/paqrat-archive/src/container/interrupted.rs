//! What a power cut can leave of the record that begins an appended snapshot.
//!
//! That record is written and synced as pending, and its header is overwritten to commit. Either
//! write can reach the disk in part. Both cases must read as an interrupted run and not as damage,
//! or the next backup would be refused.

use crate::context::Context;
use crate::error::Result;
use crate::format::record::{HEADER_LEN, Header, SnapshotNumber, Tag};
use crate::limits::MIB;
use crate::storage::Storage;

/// Whether the bytes at `offset`, where snapshot `number` would begin, are a torn pending record.
pub fn is_torn(
    storage: &dyn Storage,
    offset: u64,
    number: SnapshotNumber,
    context: &Context,
) -> Result<bool> {
    let pending = Header::opening(Tag::PENDING, number, offset);
    let found = storage.read_range(offset..storage.len().min(offset + HEADER_LEN as u64))?;
    if is_half_written(&found, pending) {
        // Nothing follows the record until it is synced, but a file can grow before its bytes land.
        return is_zeros(storage, pending.end(), context);
    }
    Ok(is_half_committed(&found, pending) && count_seals(storage, pending.end())? == 1)
}

/// Parts of the header landed, and the rest is zeros or beyond the end.
fn is_half_written(found: &[u8], pending: Header) -> bool {
    let header = pending.to_bytes();
    // A committed snapshot that was cut off within its marker looks the same, and is damage.
    let is_only_marker = found.len() <= 3 && header.starts_with(found);
    !is_only_marker && found.iter().zip(header).all(|(&found, byte)| found == byte || found == 0)
}

/// One part of the header is the pending one's, and the other the committed one's.
fn is_half_committed(found: &[u8], pending: Header) -> bool {
    let [old, new] = [pending, Header { tag: Tag::BEGIN, ..pending }].map(Header::to_bytes);
    // A disk tears between sectors, which are multiples of 512 bytes. Volume labels shift those
    // by any multiple of 8, and volumes have any size, so every cut is allowed for but the ones
    // that a single flipped bit could imitate.
    let differs = |a: &[u8]| a.iter().zip(new).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>() > 1;
    let is_spliced = |first: &[u8], second: &[u8]| {
        (1..HEADER_LEN).any(|cut| found == [&first[..cut], &second[cut..]].concat())
    };
    differs(found) && (is_spliced(&old, &new) || is_spliced(&new, &old))
}

fn is_zeros(storage: &dyn Storage, mut offset: u64, context: &Context) -> Result<bool> {
    while offset < storage.len() {
        context.check_cancelled()?;
        let end = storage.len().min(offset + MIB);
        // Bad sectors may hide a snapshot.
        if !storage.read_trusted(offset..end).is_ok_and(|it| it.iter().all(|&byte| byte == 0)) {
            return Ok(false);
        }
        offset = storage.next_present(end);
    }
    Ok(true)
}

/// The seals among the records from `offset` on, or 0 unless those reach the end. A commit
/// concerns one snapshot, all of which was synced before.
fn count_seals(storage: &dyn Storage, mut offset: u64) -> Result<usize> {
    let mut seals = 0;
    while offset < storage.len() {
        let bytes = storage.read_range(offset..offset + HEADER_LEN as u64)?;
        let Some(header) = Header::parse(&bytes, offset) else { return Ok(0) };
        seals += usize::from(header.tag == Tag::SEAL);
        offset = header.end();
    }
    Ok(seals)
}
