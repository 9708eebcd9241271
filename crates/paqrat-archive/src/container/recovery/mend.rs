//! Finds bad symbols and rebuilds them. Only bytes that match their recorded CRC are written, and
//! only over bytes that do not, so a repair that is stopped anywhere has done no harm.

use std::collections::BTreeMap;
use std::ops::Range;

use reed_solomon_simd::ReedSolomonDecoder;

use super::geometry::Geometry;
use super::protect::{bug, write_records};
use crate::budget::Budget;
use crate::context::{Context, Stage};
use crate::error::Result;
use crate::format::record::{CRC_LEN, HEADER_LEN, Header, checked_payload, crc};
use crate::signature::MAGIC;
use crate::storage::{Storage, Writable};

/// The state of some protected bytes, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    #[default]
    Sound,
    Mendable,
    BeyondRepair,
}

/// Judges the bytes that `geometry` covers and, given a `mender`, mends what can be mended.
pub fn mend(
    storage: &dyn Storage,
    geometry: &Geometry,
    mender: Option<&dyn Writable>,
    budget: &Budget,
    context: &Context,
) -> Result<Verdict> {
    budget.check(geometry.memory())?;
    context.monitor.stage(Stage::Recovery, Some(geometry.padded_len()));
    let mut verdict = Verdict::Sound;
    let mut without_table = Vec::new();
    for group in 0..geometry.groups() {
        context.check_cancelled()?;
        let records = read_records(storage, geometry, group)?;
        match recover_table(geometry, &records)? {
            Some(table) => {
                verdict =
                    verdict.max(mend_group(storage, geometry, group, &records, &table, mender)?)
            }
            None => without_table.push(group),
        }
        context.monitor.advance(geometry.padded_len() / geometry.groups());
    }
    if without_table.is_empty() {
        return Ok(verdict);
    }
    // Those groups lost most of their recovery records. Sound data can make them anew.
    if !records_are_sound(storage, geometry.data.clone(), budget, context)? {
        return Ok(Verdict::BeyondRepair);
    }
    if let Some(mender) = mender {
        without_table
            .into_iter()
            .try_for_each(|group| write_records(mender, geometry, None, group, |_| true))?;
    }
    Ok(verdict.max(Verdict::Mendable))
}

/// The payloads of a group's sound records, by index.
type Records = BTreeMap<usize, Vec<u8>>;

fn read_records(storage: &dyn Storage, geometry: &Geometry, group: u64) -> Result<Records> {
    let mut records = Records::new();
    for index in 0..geometry.records {
        let header = geometry.record(group, index);
        let bytes = storage.read_range(header.offset..header.end())?;
        let body = bytes.strip_prefix(&header.to_bytes()).filter(|_| header.end() <= storage.len());
        records.extend(body.and_then(checked_payload).map(|payload| (index, payload.into())));
    }
    Ok(records)
}

fn recover_table(geometry: &Geometry, records: &Records) -> Result<Option<Vec<u8>>> {
    let needed = geometry.table_pieces();
    if records.len() < needed {
        return Ok(None);
    }
    let piece = |(&index, payload): (&usize, &Vec<u8>)| (index, geometry.split(payload).0.to_vec());
    let mut pieces: BTreeMap<_, _> = records.range(..needed).map(piece).collect();
    let spares = records.range(needed..).map(piece).map(|(index, piece)| (index - needed, piece));
    let known = pieces.iter().map(|(&index, piece)| (index, piece));
    let restored =
        reed_solomon_simd::decode(needed, geometry.records - needed, known, spares).map_err(bug)?;
    pieces.extend(restored);
    Ok(Some(pieces.into_values().flatten().collect()))
}

fn mend_group(
    storage: &dyn Storage,
    geometry: &Geometry,
    group: u64,
    records: &Records,
    table: &[u8],
    mender: Option<&dyn Writable>,
) -> Result<Verdict> {
    let is_right =
        |index: usize, symbol: &[u8]| crc(symbol) == table.as_chunks::<CRC_LEN>().0[index];
    let mut decoder =
        ReedSolomonDecoder::new(geometry.data_symbols, geometry.records, geometry.symbol_len)
            .map_err(bug)?;
    let mut bad_symbols = 0;
    for index in 0..geometry.data_symbols {
        let symbol = geometry.padded(storage.read_range(geometry.symbol(group, index))?);
        if is_right(index, &symbol) {
            decoder.add_original_shard(index, symbol).map_err(bug)?;
        } else {
            bad_symbols += 1;
        }
    }
    if bad_symbols == 0 && records.len() == geometry.records {
        return Ok(Verdict::Sound);
    }
    if bad_symbols > records.len() {
        return Ok(Verdict::BeyondRepair);
    }
    for (&index, payload) in records {
        decoder.add_recovery_shard(index, geometry.split(payload).1).map_err(bug)?;
    }
    let restored = decoder.decode().map_err(bug)?;
    if !restored.restored_original_iter().all(|(index, symbol)| is_right(index, symbol)) {
        return Ok(Verdict::BeyondRepair);
    }
    if let Some(mender) = mender {
        for (index, symbol) in restored.restored_original_iter() {
            let place = geometry.symbol(group, index);
            mender.write_at(&symbol[..(place.end - place.start) as usize], place.start)?;
        }
        drop(restored);
        drop(decoder);
        if records.len() < geometry.records {
            write_records(mender, geometry, None, group, |index| !records.contains_key(&index))?;
        }
    }
    Ok(Verdict::Mendable)
}

/// Whether `bytes` are an unbroken run of records with the right CRCs.
pub fn records_are_sound(
    storage: &dyn Storage,
    bytes: Range<u64>,
    budget: &Budget,
    context: &Context,
) -> Result<bool> {
    let mut offset = bytes.start;
    if offset == 0 {
        offset = MAGIC.len() as u64;
        if storage.read_range(0..offset)? != MAGIC {
            return Ok(false);
        }
    }
    while offset < bytes.end {
        context.check_cancelled()?;
        let Some(header) =
            Header::parse(&storage.read_range(offset..offset + HEADER_LEN as u64)?, offset)
        else {
            return Ok(false);
        };
        budget.allow(header.len.into())?;
        if checked_payload(&storage.read_range(header.body())?).is_none() {
            return Ok(false);
        }
        offset = header.end();
    }
    Ok(offset == bytes.end)
}
