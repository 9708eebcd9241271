//! The head of a frame: its segments, and the repeats that are copied and not coded.

use std::ops::Range;

use bytemuck::Zeroable;

use super::MAX_FRAME;
use super::numbers::Layout;
use super::symbols::{Coder, Logits, NumberModel, Portable, code_with};
use crate::frozen::kind::{Kind, Mode, Period};
use crate::frozen::media::MediaFormat;

/// An encoder keeps below this, and it bounds what a decoder allocates for either list.
const MOST_ENTRIES: usize = MAX_FRAME / 16;

const FORM_RATE: i16 = 400;
const CHANGE_RATE: i16 = 100;

/// How a segment is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// By block sorting, with all other such segments of the frame.
    Sorted,
    /// Not at all.
    Stored,
    /// By the mixing model, after the kind's filter.
    Mixed(Kind),
    /// As FASTA or FASTQ.
    Dna,
    /// As an array of numbers.
    Numbers(Layout),
    /// As an array of numbers if the pixels or samples make one, else by block sorting.
    Media(MediaFormat),
}

impl Form {
    /// How many parameters the form with each number has.
    const PARAMETERS: [usize; 11] = [0, 0, 0, 0, 0, 0, 0, 2, 0, 3, 2];

    fn number_and_parameters(self) -> (usize, [u32; 3]) {
        match self {
            Self::Sorted => (0, [0; 3]),
            Self::Stored => (1, [0; 3]),
            Self::Mixed(Kind::Prose | Kind::Source | Kind::Lines) => (2, [0; 3]),
            Self::Mixed(Kind::Binary) => (3, [0; 3]),
            Self::Mixed(Kind::X86(Mode::Bits32)) => (4, [0; 3]),
            Self::Mixed(Kind::X86(Mode::Bits64)) => (5, [0; 3]),
            Self::Mixed(Kind::Arm64) => (6, [0; 3]),
            Self::Mixed(Kind::Records(Period { width, row })) => (7, [width.into(), row.into(), 0]),
            Self::Dna => (8, [0; 3]),
            Self::Numbers(layout) => (9, layout.parameters()),
            Self::Media(format) => (10, [format.parameters()[0], format.parameters()[1], 0]),
        }
    }

    fn new(number: usize, parameters @ [first, second, _]: [u32; 3]) -> Option<Self> {
        let length = |value: u32| u16::try_from(value).ok().filter(|&length| length > 0);
        Some(match number {
            0 => Self::Sorted,
            1 => Self::Stored,
            2 => Self::Mixed(Kind::Lines),
            3 => Self::Mixed(Kind::Binary),
            4 => Self::Mixed(Kind::X86(Mode::Bits32)),
            5 => Self::Mixed(Kind::X86(Mode::Bits64)),
            6 => Self::Mixed(Kind::Arm64),
            7 => Self::Mixed(Kind::Records(Period { width: length(first)?, row: length(second)? })),
            8 => Self::Dna,
            9 => Self::Numbers(Layout::from_parameters(parameters)?),
            10 => Self::Media(MediaFormat::from_parameters([first, second])?),
            _ => return None,
        })
    }

    /// Whether it matters where in their file the bytes are.
    pub fn has_offset(self) -> bool {
        matches!(self, Self::Media(_)) || matches!(self, Self::Mixed(kind) if !kind.is_text())
    }

    /// The form that pixels or samples are coded in; any other as it is.
    pub fn resolved(self) -> Self {
        match self {
            Self::Media(format) => Layout::of(format.content()).map_or(Self::Sorted, Self::Numbers),
            other => other,
        }
    }
}

/// A run of bytes that is coded in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub form: Form,
    pub len: usize,
    /// Where the bytes start in their file or part, if the form cares; else 0.
    pub offset: u64,
}

/// Bytes that are copied from earlier in the window. They may lie across segments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Repeat {
    /// Bytes since the end of the repeat before, or the start of the frame.
    pub gap: u32,
    pub len: u32,
    pub distance: u32,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub segments: Vec<Segment>,
    pub repeats: Vec<Repeat>,
}

/// Where a stretch of the frame comes from.
#[derive(Clone, Copy)]
pub enum Source {
    /// From a model. `offset` is that of its segment, plus the bytes of the segment before it.
    Coded {
        form: Form,
        offset: u64,
    },
    Copied {
        distance: usize,
    },
}

impl Plan {
    /// Each segment, with its place in a frame that begins at `start`.
    pub fn ranges(&self, start: usize) -> impl Iterator<Item = (&Segment, Range<usize>)> {
        self.segments.iter().scan(start, |end, segment| {
            *end += segment.len;
            Some((segment, *end - segment.len..*end))
        })
    }

    /// The frame that begins at `start`, cut wherever a segment or a repeat begins or ends.
    pub fn spans(&self, start: usize) -> impl Iterator<Item = (Source, Range<usize>)> {
        let (mut segments, mut at) = (self.ranges(start).peekable(), start);
        let repeats = self.repeats.iter().scan(start, |end, repeat| {
            *end += (repeat.gap + repeat.len) as usize;
            Some((repeat.distance as usize, *end - repeat.len as usize..*end))
        });
        let mut repeats = repeats.peekable();
        std::iter::from_fn(move || {
            if let Some((distance, range)) = repeats.next_if(|(_, range)| range.start == at) {
                at = range.end;
                return Some((Source::Copied { distance }, range));
            }
            while segments.next_if(|(_, range)| range.end <= at).is_some() {}
            let (segment, range) = segments.peek()?;
            let end = repeats.peek().map_or(range.end, |(_, next)| next.start.min(range.end));
            let offset = segment.offset.wrapping_add((at - range.start) as u64);
            let source = Source::Coded { form: segment.form.resolved(), offset };
            Some((source, std::mem::replace(&mut at, end)..end))
        })
    }
}

/// What is learnt about plans.
#[derive(Zeroable)]
pub struct PlanModel {
    form_by_form: [Logits; 16],
    parameters: [NumberModel; 3],
    len_by_form: [NumberModel; 16],
    offset_halves: [NumberModel; 2],
    repeat_count: NumberModel,
    /// Whether a distance is the last one again, a little more, a little less, or new.
    change_by_change: [Logits; 4],
    gap_by_change: [NumberModel; 4],
    distance_by_change: [NumberModel; 4],
    repeat_len_by_change: [NumberModel; 4],
}

impl PlanModel {
    /// Codes the plan of a frame of `len` bytes, which follows `before` bytes of the window. A
    /// decoder gives an empty plan, and gets `None` for damage.
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        plan: &Plan,
        before: usize,
        len: usize,
    ) -> Option<Plan> {
        let segments = self.code_segments(coder, &plan.segments, len)?;
        Some(Plan { segments, repeats: self.code_repeats(coder, &plan.repeats, before, len)? })
    }

    fn code_segments(
        &mut self,
        coder: &mut impl Coder,
        given: &[Segment],
        mut left: usize,
    ) -> Option<Vec<Segment>> {
        let (path, mut segments, mut number) = (Portable::default(), Vec::new(), 0);
        while left > 0 {
            let blank = Segment { form: Form::Sorted, len: 0, offset: 0 };
            let Segment { form, len, offset } = *given.get(segments.len()).unwrap_or(&blank);
            let (wanted, mut parameters) = form.number_and_parameters();
            number = code_with(path, coder, [&mut self.form_by_form[number]], [FORM_RATE], wanted);
            for (parameter, model) in
                parameters[..*Form::PARAMETERS.get(number)?].iter_mut().zip(&mut self.parameters)
            {
                *parameter = model.code(path, coder, *parameter);
            }
            let form = Form::new(number, parameters)?;

            // 0 stands for the rest of the frame.
            let len = match self.len_by_form[number].code(path, coder, (len % left) as u32) {
                0 => left,
                len => len as usize,
            };
            let mut halves = [offset as u32, (offset >> 32) as u32];
            for (half, model) in halves.iter_mut().zip(&mut self.offset_halves) {
                *half = if form.has_offset() { model.code(path, coder, *half) } else { 0 };
            }
            let offset = u64::from(halves[1]) << 32 | u64::from(halves[0]);
            left = left.checked_sub(len).filter(|_| segments.len() < MOST_ENTRIES)?;
            segments.push(Segment { form, len, offset });
        }
        Some(segments)
    }

    fn code_repeats(
        &mut self,
        coder: &mut impl Coder,
        given: &[Repeat],
        before: usize,
        frame_len: usize,
    ) -> Option<Vec<Repeat>> {
        const NEARBY: u32 = 1 << 16;
        let path = Portable::default();
        let count = self.repeat_count.code(path, coder, given.len() as u32) as usize;
        let (mut repeats, mut end, mut last, mut change) = (Vec::new(), 0, 0u32, 0);
        for index in 0..(count <= MOST_ENTRIES).then_some(count)? {
            let Repeat { gap, len, distance } = given.get(index).copied().unwrap_or_default();
            let (wanted, amount) = match distance.abs_diff(last) {
                0 => (0, 0),
                NEARBY.. => (3, distance),
                amount => (if distance > last { 1 } else { 2 }, amount),
            };
            change =
                code_with(path, coder, [&mut self.change_by_change[change]], [CHANGE_RATE], wanted)
                    % 4;
            let mut amount = || self.distance_by_change[change].code(path, coder, amount);
            last = match change {
                0 => last,
                1 => last.checked_add(amount())?,
                2 => last.checked_sub(amount())?,
                _ => amount(),
            };
            let gap = self.gap_by_change[change].code(path, coder, gap);
            let len = self.repeat_len_by_change[change].code(path, coder, len);
            let start = end + u64::from(gap);
            end = start + u64::from(len);
            if end > frame_len as u64 || !(1..=before as u64 + start).contains(&last.into()) {
                return None;
            }
            repeats.push(Repeat { gap, len, distance: last });
        }
        Some(repeats)
    }
}
