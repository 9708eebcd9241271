//! Reed-Solomon recovery data over every byte of a snapshot, in records after its seal.
//!
//! The code mends erasures only, so each group of shards has a table of CRCs that finds the bad
//! ones. The table is spread over the group's records under a code of its own: any third of them
//! gives it back, and no place in the archive matters more than another.

mod geometry;
mod mend;

pub use geometry::{Geometry, Percent};
pub use mend::{Verdict, mend, records_are_sound};
use reed_solomon_simd::ReedSolomonEncoder;

use crate::budget::Budget;
use crate::context::{Context, Stage};
use crate::error::{Error, ErrorKind, Result};
use crate::format::record::crc;
use crate::medium::Medium;

/// Writes all the recovery records of `geometry`.
pub fn protect(
    medium: &mut Medium,
    geometry: &Geometry,
    budget: &Budget,
    context: &Context,
) -> Result<()> {
    budget.check(geometry.memory())?;
    context.monitor.stage(Stage::Recovery, Some(geometry.padded_len()));
    for group in 0..geometry.groups() {
        context.check_cancelled()?;
        write_records(medium, geometry, group, |_| true)?;
        context.monitor.advance(geometry.padded_len() / geometry.groups());
    }
    Ok(())
}

/// Computes the records of `group` from its data, and writes those that are `wanted`.
fn write_records(
    medium: &mut Medium,
    geometry: &Geometry,
    group: u64,
    wanted: impl Fn(usize) -> bool,
) -> Result<()> {
    let mut encoder =
        ReedSolomonEncoder::new(geometry.data_shards, geometry.records, geometry.shard_len)
            .map_err(bug)?;
    let mut table = Vec::new();
    for index in 0..geometry.data_shards {
        let shard = geometry.padded(medium.read_trusted(geometry.shard(group, index))?);
        table.extend(crc(&shard));
        encoder.add_original_shard(shard).map_err(bug)?;
    }
    let (needed, piece_len) = (geometry.table_pieces(), geometry.piece_len());
    table.resize(needed * piece_len, 0);
    let spare_pieces =
        reed_solomon_simd::encode(needed, geometry.records - needed, table.chunks(piece_len))
            .map_err(bug)?;
    let pieces = table.chunks(piece_len).chain(spare_pieces.iter().map(Vec::as_slice));

    let parity = encoder.encode().map_err(bug)?;
    for (index, (piece, shard)) in pieces.zip(parity.recovery_iter()).enumerate() {
        if wanted(index) {
            let header = geometry.record(group, index);
            medium.write_at(
                &header.wrap(&[&geometry.to_bytes(), piece, shard].concat()),
                header.offset,
            )?;
        }
    }
    Ok(())
}

fn bug(cause: reed_solomon_simd::Error) -> Error {
    Error::new(ErrorKind::Internal, format!("cannot compute recovery data: {cause}"))
}
