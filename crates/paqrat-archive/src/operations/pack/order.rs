//! The order in which files enter the solid stream.
//!
//! Neighbours in a tree tend to be related, whatever their kinds, so each block takes a stretch of
//! the tree. Within a stretch, files are sorted by kind of data and then by extension, so that the
//! model meets similar files one after another.

use paqrat_model::frame::Affinity;

use crate::context::Context;
use crate::disk::contents::{Contents, Next};
use crate::disk::input::Scan;
use crate::disk::item::Item;
use crate::entry::Kind;
use crate::error::Result;
use crate::limits::MIB;
use crate::method::Method;
use crate::transform::{self, Effort};

/// What decides a file's place in the solid stream.
#[derive(Clone, Copy)]
pub struct SortKey {
    /// Its place among the items.
    pub item: u32,
    /// It is in a format whose compression may be worth undoing.
    pub is_compressed: bool,
    /// It is a program, has base64 worth decoding, or is too long to tell. Most of it may stay as
    /// it is, so it keeps its place among its kind.
    is_partly_undone: bool,
    affinity: Option<Affinity>,
    pub stretch: Stretch,
}

/// The files that are meant to share a block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stretch {
    /// Near copies of each other. Their block is long, so it starts early.
    Family(u32),
    /// One block's worth of neighbours in the tree.
    Tree(u32),
}

impl SortKey {
    pub fn may_be_undone(&self) -> bool {
        self.is_compressed || self.is_partly_undone
    }

    pub fn same_stretch(&self, other: &Self) -> bool {
        self.stretch == other.stretch
    }
}

/// The files of `scan` in tree order, with what their first bytes tell.
pub fn classify(
    scan: &Scan,
    method: Method,
    effort: Option<Effort>,
    context: &Context,
) -> Result<Vec<SortKey>> {
    let decodes_text = effort.is_some_and(|effort| effort != Effort::Compatible);
    let mut keys = Vec::new();
    for (index, item) in (0..).zip(&scan.items).filter(|(_, item)| item.entry.kind == Kind::File) {
        let mut key = SortKey {
            item: index,
            is_compressed: false,
            is_partly_undone: false,
            affinity: None,
            stretch: Stretch::Tree(0),
        };
        if method.looks_inside() && item.entry.size > 0 && item.entry.placement.is_none() {
            context.check_cancelled()?;
            // A file that cannot be read is reported when its turn comes.
            let mut contents = scan.source.open(item).ok();
            let head = contents
                .as_mut()
                .and_then(|it| it.read_start(Affinity::SAMPLE.max(transform::HEAD)).ok());
            let (head, size) = (head.unwrap_or_default(), item.entry.size);
            key.affinity = Some(Affinity::of(&head));
            let is_candidate = effort.is_some_and(|effort| {
                let fits = effort != Effort::Compatible || size <= transform::MAX_INPUT;
                fits && transform::is_candidate(&head, effort)
            });
            key.is_partly_undone = is_candidate && head.starts_with(b"\x7fELF");
            key.is_compressed = is_candidate && !key.is_partly_undone;
            if let Some(contents) = contents.filter(|_| decodes_text && !is_candidate) {
                key.is_partly_undone = may_have_base64(head, contents, size, context)?;
            }
        }
        // Nothing can be known of a stream before its turn.
        key.is_partly_undone |= decodes_text && item.origin.is_stream();
        keys.push(key);
    }
    Ok(keys)
}

/// Whether enough of a file is base64 to pay for a program. Text is read to its end for that, and
/// of other files only a sample. `bytes` have been read already.
fn may_have_base64(
    mut bytes: Vec<u8>,
    mut rest: Contents,
    size: u64,
    context: &Context,
) -> Result<bool> {
    const SAMPLE: usize = 256 << 10;
    /// Longer text would hold up the start, so it is searched as it is packed.
    const MOST_SEARCHED: u64 = 256 * MIB;
    let is_text = !bytes.contains(&0);
    if is_text && size > MOST_SEARCHED {
        return Ok(true);
    }
    let share = if is_text { size / 16 } else { size.min(SAMPLE as u64) / 4 };
    let enough = share.clamp(512, if is_text { 16 << 10 } else { u64::MAX }) as usize;
    let mut found = 0;
    loop {
        context.check_cancelled()?;
        let has_more = matches!(rest.read(&mut bytes, SAMPLE), Ok(Next::Data));
        found += transform::base64_len(&bytes);
        if found >= enough || !has_more || !is_text {
            return Ok(found >= enough);
        }
        bytes.clear();
    }
}

/// Puts `keys`, which are in tree order, in the order to pack them into blocks of `block_size`.
pub fn arrange(keys: &mut [SortKey], items: &[Item], block_size: u64, families: &[Vec<usize>]) {
    for (number, family) in (0..).zip(families) {
        family.iter().for_each(|&at| keys[at].stretch = Stretch::Family(number));
    }
    let mut total = 0_u64;
    for key in keys.iter_mut().filter(|key| matches!(key.stretch, Stretch::Tree(_))) {
        let item = &items[key.item as usize];
        let size = if item.is_read() { item.entry.size } else { 0 };
        let stretch = total.saturating_add(size / 2) / block_size;
        let is_stream = item.origin.is_stream();
        key.stretch =
            Stretch::Tree(stretch.try_into().ok().filter(|_| !is_stream).unwrap_or(u32::MAX));
        total = total.saturating_add(size);
    }
    keys.sort_by_key(|key| {
        let affinity = key.affinity.filter(|_| !key.is_compressed);
        (key.stretch, key.is_compressed, affinity, extension(&items[key.item as usize]))
    });
}

pub fn extension(item: &Item) -> &[u8] {
    let name = item.entry.path.split().1;
    memchr::memrchr(b'.', name).map_or(b"", |dot| &name[dot..])
}
