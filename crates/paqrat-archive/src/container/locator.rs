//! Locator records, by which a single file is opened over a network in few round trips.
//!
//! A long snapshot ends with a locator, which holds snippets of its records. A reader walks back
//! from the end of the file, from locator to locator, and then opens the archive as usual, with
//! most of what it reads already at hand.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::recovery::Geometry;
use crate::budget::Budget;
use crate::context::Context;
use crate::error::Result;
use crate::format::cipher::Key;
use crate::format::preamble::Preamble;
use crate::format::record::{HEADER_LEN, Header, MARKER, Tag, checked_payload};
use crate::format::snippets::Snippets;
use crate::format::wire::Reader;
use crate::limits::{KIB, MIB};
use crate::signature::MAGIC;
use crate::storage::{BadSectors, Footprint, Layout, Storage};

/// A snapshot that `add` writes has a locator if it is longer. A shorter one is read as a whole.
const SHORT_SNAPSHOT: u64 = 256 * KIB;
/// Any other has one only if it has so many frames too.
const MANY_FRAMES: u64 = 16;
/// Maps are copied while they take less than one part in so many of their snapshot.
const MAP_SHARE: u64 = 1000;
const MOST_BYTES: u64 = 32 * MIB;

/// The locator of the snapshot that is being written.
#[derive(Default)]
pub struct Locator {
    snippets: Snippets,
    /// Whether more snapshots are to follow this one.
    is_one_of_many: bool,
    frames: u64,
    map_bytes: u64,
}

impl Locator {
    pub fn new(is_one_of_many: bool) -> Self {
        Self { is_one_of_many, ..Self::default() }
    }

    /// Takes note of a record with `header`, whose body is `payload` and `crc`.
    pub fn note(&mut self, header: Header, payload: &[u8], crc: &[u8]) {
        self.frames += u64::from(header.tag == Tag::FRAME);
        // The pending header will be overwritten, so only the begin header may be copied.
        let tag = if header.tag == Tag::PENDING { Tag::BEGIN } else { header.tag };
        self.snippets.add(header.offset, &Header { tag, ..header }.to_bytes());
        let (len, so_far) =
            (payload.len() as u64, header.offset - self.snippets.start().unwrap_or(0));
        let is_copied = match tag {
            Tag::DATA | Tag::INDEX | Tag::CATALOG | Tag::REMOVED => false,
            Tag::MAP => len < 64 || self.map_bytes + len < so_far / MAP_SHARE,
            _ => true,
        };
        if is_copied {
            self.map_bytes += if tag == Tag::MAP { len } else { 0 };
            self.snippets.add(header.body().start, &[payload, crc].concat());
        }
    }

    /// Its payload, if a snapshot that has reached offset `end` is to have one.
    pub fn to_payload(&self, end: u64) -> Option<Vec<u8>> {
        let is_long = end - self.snippets.start()? > SHORT_SNAPSHOT;
        (is_long && (self.is_one_of_many || self.frames >= MANY_FRAMES)).then(|| {
            let mut payload = Vec::new();
            self.snippets.write(&mut payload, MOST_BYTES as usize);
            payload
        })
    }
}

/// A storage, with snippets of it at hand.
pub struct Located {
    inner: Arc<dyn Storage>,
    snippets: Snippets,
    uses_snippets: AtomicBool,
}

impl Located {
    /// Gathers the snippets of `inner`. That takes the key, if it has one, so this returns it too.
    pub fn gather(
        inner: Arc<dyn Storage>,
        budget: &Budget,
        context: &Context,
    ) -> Result<(Self, Option<Key>)> {
        let start = inner.read_range(0..inner.len().min(512))?;
        let preamble = records(&start, 0)
            .find(|(it, _)| it.tag == Tag::PREAMBLE && it.offset == MAGIC.len() as u64);
        let derivation = preamble
            .map(|(_, payload)| Preamble::parse(payload))
            .transpose()?
            .and_then(|it| it.key);
        let key =
            derivation.map(|it| it.unlock(&context.require_password()?, budget)).transpose()?;

        let (mut snippets, mut end, mut fetched) = (Snippets::default(), inner.len(), 0);
        // Where a snapshot has no locator, the walk ends, and the rest is read record by record.
        while end > start.len() as u64 && fetched < MOST_BYTES.min(budget.spare() / 4) {
            context.check_cancelled()?;
            let mut earliest = None;
            for len in [2 * SHORT_SNAPSHOT, 8 * SHORT_SNAPSHOT] {
                let offset = end.saturating_sub(len);
                let window = inner.read_range(offset..end)?;
                snippets.add(offset, &window);
                fetched += window.len() as u64;
                earliest = earliest_start(&window, offset, key.as_ref(), &mut snippets);
                if earliest.is_some() || offset == 0 {
                    break;
                }
            }
            let Some(earliest) = earliest.filter(|&earliest| earliest < end) else { break };
            end = earliest;
        }
        Ok((Self { inner, snippets, uses_snippets: true.into() }, key))
    }
}

/// The sound records that lie wholly in `window`, which is at `offset`, with their payloads.
fn records(window: &[u8], offset: u64) -> impl Iterator<Item = (Header, &[u8])> {
    memchr::memmem::find_iter(window, &MARKER).filter_map(move |at| {
        let header = Header::parse(&window[at..], offset + at as u64)?;
        Some((
            header,
            checked_payload(window.get(at + HEADER_LEN..(header.end() - offset) as usize)?)?,
        ))
    })
}

/// Takes in the locators in `window`, and returns the earliest offset that it leads back to.
fn earliest_start(
    window: &[u8],
    offset: u64,
    key: Option<&Key>,
    snippets: &mut Snippets,
) -> Option<u64> {
    let leads_to = |(header, payload): (Header, &[u8])| match header.tag {
        Tag::BEGIN | Tag::PENDING => Some(header.offset),
        // Recovery records are passed in one step, to the seal before them.
        Tag::RECOVERY => Some(Geometry::from_record(header, payload)?.data.end),
        Tag::LOCATOR => {
            let mut payload = payload.to_vec();
            key.map_or(Some(()), |key| key.decrypt(header, &mut payload).map(drop))?;
            let found = Snippets::read(&mut Reader::new(&payload, "locator")).ok()?;
            // Whether the snapshot counts is for its own first header to say.
            let start = found.start()?;
            snippets.add_part(
                &found,
                start + HEADER_LEN as u64..header.offset.max(start + HEADER_LEN as u64),
            );
            Some(start + HEADER_LEN as u64)
        }
        _ => None,
    };
    records(window, offset).filter_map(leads_to).min()
}

impl Storage for Located {
    fn len(&self) -> u64 {
        self.inner.len()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64, bad: BadSectors) -> Result<()> {
        if self.uses_snippets.load(Relaxed) && self.snippets.read_at(buffer, offset) {
            return Ok(());
        }
        self.inner.read_at(buffer, offset, bad)
    }

    fn layout(&self) -> Layout {
        self.inner.layout()
    }

    fn footprint(&self) -> Footprint {
        self.inner.footprint()
    }

    fn drop_cache(&self) {
        self.uses_snippets.store(false, Relaxed);
    }
}
