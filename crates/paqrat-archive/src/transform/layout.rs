//! The layout of unpacked bytes: a recipe, and lanes that keep like bytes next to like.

use std::io::Read;

use paqrat_model::frame::Content;

use super::{Malformed, Span};

/// A section of the unpacked bytes. Steps consume each from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Recipe,
    /// What containers put around their members.
    Headers,
    Text,
    Binary,
    /// Pixels and samples.
    Media,
    /// The output of entropy coders.
    Noise,
}

impl Lane {
    const ALL: [Self; 6] =
        [Self::Recipe, Self::Headers, Self::Text, Self::Binary, Self::Media, Self::Noise];
}

/// What follows a deflate stream, computed from its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trailer {
    None,
    Zlib,
    Gzip,
}

/// One instruction of a recipe. All but the first two apply to a nested sequence of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    End,
    Copy(Lane),
    Deflate(Trailer),
    Zip,
    Jpeg,
    PngChunks,
    FilterRows,
    Eexec,
}

impl Step {
    /// A step's code is its position here.
    const ALL: [Self; 14] = [
        Self::End,
        Self::Copy(Lane::Headers),
        Self::Copy(Lane::Text),
        Self::Copy(Lane::Binary),
        Self::Copy(Lane::Media),
        Self::Copy(Lane::Noise),
        Self::Deflate(Trailer::None),
        Self::Deflate(Trailer::Zlib),
        Self::Deflate(Trailer::Gzip),
        Self::Zip,
        Self::Jpeg,
        Self::PngChunks,
        Self::FilterRows,
        Self::Eexec,
    ];
}

/// Bookkeeping shorter than this shares a span with its neighbour, since spans have a cost too.
const SMALL_SPAN: usize = 4096;

#[derive(Default)]
pub struct Writer {
    lanes: [Vec<u8>; Lane::ALL.len()],
    spans: [Vec<Span>; Lane::ALL.len()],
}

impl Writer {
    pub fn step(&mut self, step: Step) {
        let code = Step::ALL.iter().position(|&known| known == step);
        self.number(code.expect("no step copies from the recipe"));
    }

    pub fn number(&mut self, number: usize) {
        self.append(Lane::Recipe, &number_bytes(number));
    }

    /// Adds a step that copies `bytes` to the output.
    pub fn copy(&mut self, lane: Lane, bytes: &[u8], content: Content) {
        if !bytes.is_empty() {
            self.step(Step::Copy(lane));
            self.number(bytes.len());
            self.push(lane, bytes, content);
        }
    }

    /// Adds bytes that the current step will take for itself.
    pub fn append(&mut self, lane: Lane, bytes: &[u8]) {
        let content = if lane == Lane::Noise { Content::Noise } else { Content::Unknown };
        self.push(lane, bytes, content);
    }

    fn push(&mut self, lane: Lane, bytes: &[u8], content: Content) {
        self.lanes[lane as usize].extend(bytes);
        let spans = &mut self.spans[lane as usize];
        match (lane, spans.last_mut()) {
            _ if bytes.is_empty() => {}
            (Lane::Recipe | Lane::Headers, Some(last)) => last.len += bytes.len(),
            (Lane::Noise, Some(last)) if last.len.max(bytes.len()) < SMALL_SPAN => {
                last.len += bytes.len();
            }
            _ => spans.push(Span { len: bytes.len(), content }),
        }
    }

    /// Joins the lanes behind their lengths. The last length goes without saying.
    pub fn finish(self) -> (Vec<u8>, Vec<Span>) {
        let stated = &self.lanes[..Lane::ALL.len() - 1];
        let mut bytes: Vec<u8> = stated.iter().flat_map(|lane| number_bytes(lane.len())).collect();
        let [recipe, headers, ..] = self.lanes.each_ref().map(Vec::len);
        let bookkeeping = match bytes.len() + recipe {
            recipe if recipe.min(headers) < SMALL_SPAN => vec![recipe + headers],
            recipe => vec![recipe, headers],
        };
        let spans = (bookkeeping.into_iter().map(|len| Span { len, content: Content::Unknown }))
            .chain(self.spans.into_iter().skip(Lane::Text as usize).flatten())
            .collect();
        bytes.reserve_exact(self.lanes.iter().map(Vec::len).sum());
        self.lanes.into_iter().for_each(|lane| bytes.extend(lane));
        (bytes, spans)
    }
}

fn number_bytes(number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    leb128::write::unsigned(&mut bytes, number as u64).expect("a vector takes any bytes");
    bytes
}

/// What is left of each lane.
pub struct Reader<'a>([&'a [u8]; Lane::ALL.len()]);

impl<'a> Reader<'a> {
    pub fn new(unpacked: &'a [u8]) -> Result<Self, Malformed> {
        let mut whole = Self([unpacked; Lane::ALL.len()]);
        let mut lens = [0; Lane::ALL.len() - 1];
        for len in &mut lens {
            *len = whole.number()?;
        }
        let mut lanes = [&[][..]; Lane::ALL.len()];
        for (lane, len) in lanes.iter_mut().zip(lens) {
            *lane = whole.take(Lane::Recipe, len)?;
        }
        lanes[lens.len()] = whole.0[Lane::Recipe as usize];
        Ok(Self(lanes))
    }

    pub fn step(&mut self) -> Result<Step, Malformed> {
        Step::ALL.get(self.number()?).copied().ok_or(Malformed)
    }

    /// A number of at most four bytes, so that sums of a few cannot overflow.
    pub fn number(&mut self) -> Result<usize, Malformed> {
        let mut field = Read::take(&mut self.0[Lane::Recipe as usize], 4);
        leb128::read::unsigned(&mut field).map(|number| number as usize).map_err(|_| Malformed)
    }

    pub fn take(&mut self, lane: Lane, len: usize) -> Result<&'a [u8], Malformed> {
        self.0[lane as usize].split_off(..len).ok_or(Malformed)
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|lane| lane.is_empty())
    }
}

/// Reads the fixed-width fields of other people's formats. Each is `None` past the end.
pub trait Fields {
    fn field<const N: usize>(&self, at: usize) -> Option<[u8; N]>;

    fn le16(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u16::from_le_bytes(field).into())
    }

    fn be16(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u16::from_be_bytes(field).into())
    }

    fn le32(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u32::from_le_bytes(field) as usize)
    }

    fn be32(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u32::from_be_bytes(field) as usize)
    }
}

impl Fields for [u8] {
    fn field<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.get(at..)?.first_chunk().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_at_most_four_bytes() {
        let read = |bytes: &[u8]| Reader([bytes; Lane::ALL.len()]).number();
        assert_eq!(read(b"\xff\xff\xff\x7f"), Ok((1 << 28) - 1));
        assert_eq!(read(b"\x80\x80\x80\x80\x00"), Err(Malformed));
    }
}
