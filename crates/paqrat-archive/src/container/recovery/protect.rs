//! Computes recovery records.

use reed_solomon_simd::ReedSolomonEncoder;

use super::geometry::Geometry;
use crate::budget::Budget;
use crate::context::{Context, Stage};
use crate::error::{Error, ErrorKind, Result};
use crate::format::record::{Header, crc};
use crate::storage::{Storage, Writable};

/// Writes all the recovery records of `geometry`. They protect the bytes as they will be once the
/// `commit` header is written.
pub fn protect(
    storage: &dyn Writable,
    geometry: &Geometry,
    commit: Option<Header>,
    budget: &Budget,
    context: &Context,
) -> Result<()> {
    budget.check(geometry.memory())?;
    context.monitor.stage(Stage::Recovery, Some(geometry.padded_len()));
    for group in 0..geometry.groups() {
        context.check_cancelled()?;
        write_records(storage, geometry, commit, group, |_| true)?;
        context.monitor.advance(geometry.padded_len() / geometry.groups());
    }
    Ok(())
}

/// Computes the records of `group` from its data, and writes those that are `wanted`.
pub fn write_records(
    storage: &dyn Writable,
    geometry: &Geometry,
    commit: Option<Header>,
    group: u64,
    wanted: impl Fn(usize) -> bool,
) -> Result<()> {
    let mut encoder =
        ReedSolomonEncoder::new(geometry.data_symbols, geometry.records, geometry.symbol_len)
            .map_err(bug)?;
    let mut table = Vec::new();
    for index in 0..geometry.data_symbols {
        let place = geometry.symbol(group, index);
        let mut symbol = geometry.padded(<dyn Storage>::read_trusted(storage, place.clone())?);
        for (offset, byte) in commit.iter().flat_map(|it| (it.offset..).zip(it.to_bytes())) {
            if place.contains(&offset) {
                symbol[(offset - place.start) as usize] = byte;
            }
        }
        table.extend(crc(&symbol));
        encoder.add_original_shard(symbol).map_err(bug)?;
    }
    let (needed, piece_len) = (geometry.table_pieces(), geometry.piece_len());
    table.resize(needed * piece_len, 0);
    let spare_pieces =
        reed_solomon_simd::encode(needed, geometry.records - needed, table.chunks(piece_len))
            .map_err(bug)?;
    let pieces = table.chunks(piece_len).chain(spare_pieces.iter().map(Vec::as_slice));

    let parity = encoder.encode().map_err(bug)?;
    for (index, (piece, symbol)) in pieces.zip(parity.recovery_iter()).enumerate() {
        if wanted(index) {
            let header = geometry.record(group, index);
            storage.write_at(
                &header.wrap(&[&geometry.to_bytes(), piece, symbol].concat()),
                header.offset,
            )?;
        }
    }
    Ok(())
}

pub fn bug(cause: reed_solomon_simd::Error) -> Error {
    Error::new(ErrorKind::Internal, format!("cannot compute recovery data: {cause}"))
}
