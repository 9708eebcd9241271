//! Writes an undone form, and notes the spans that it is deduplicated and modelled in.

use paqrat_model::frame::Content;

use crate::frozen::program::{Section, Step};
use crate::frozen::rebuild::Rebuilder;
use crate::frozen::{Malformed, Transform};
use crate::panics::catch_panic;

/// A run of an undone form that is best deduplicated and modelled on its own, such as one member
/// of an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// In bytes. Never 0.
    pub len: usize,
    /// What is known of them.
    pub content: Content,
}

/// Bookkeeping shorter than this shares a span with its neighbour, since spans have a cost too.
const SMALL_SPAN: usize = 4096;

#[derive(Default)]
pub struct Writer {
    sections: [Vec<u8>; Section::ALL.len()],
    spans: [Vec<Span>; Section::ALL.len()],
}

impl Writer {
    pub fn step(&mut self, step: Step) {
        self.number(step.code());
    }

    pub fn number(&mut self, number: usize) {
        self.append(Section::Program, &number_bytes(number));
    }

    /// Adds a step that copies `bytes` to the output.
    pub fn copy(&mut self, section: Section, bytes: &[u8], content: Content) {
        if !bytes.is_empty() {
            self.step(Step::Copy(section));
            self.number(bytes.len());
            self.push(section, bytes, content);
        }
    }

    /// Adds bytes that are operands of the current step.
    pub fn append(&mut self, section: Section, bytes: &[u8]) {
        let content = if section == Section::Noise { Content::Noise } else { Content::Unknown };
        self.push(section, bytes, content);
    }

    fn push(&mut self, section: Section, bytes: &[u8], content: Content) {
        self.sections[section as usize].extend(bytes);
        let spans = &mut self.spans[section as usize];
        match (section, spans.last_mut()) {
            _ if bytes.is_empty() => {}
            (Section::Program | Section::Headers, Some(last)) => last.len += bytes.len(),
            (Section::Noise, Some(last)) if last.len.max(bytes.len()) < SMALL_SPAN => {
                last.len += bytes.len();
            }
            _ => spans.push(Span { len: bytes.len(), content }),
        }
    }

    /// Joins the sections, after the lengths of all but the last.
    pub fn finish(self) -> (Vec<u8>, Vec<Span>) {
        let stated = &self.sections[..Section::ALL.len() - 1];
        let mut bytes: Vec<u8> =
            stated.iter().flat_map(|section| number_bytes(section.len())).collect();
        let [program, headers, ..] = self.sections.each_ref().map(Vec::len);
        let bookkeeping = match bytes.len() + program {
            program if program.min(headers) < SMALL_SPAN => vec![program + headers],
            program => vec![program, headers],
        };
        let spans = (bookkeeping.into_iter().map(|len| Span { len, content: Content::Unknown }))
            .chain(self.spans.into_iter().skip(Section::Text as usize).flatten())
            .collect();
        bytes.reserve_exact(self.sections.iter().map(Vec::len).sum());
        self.sections.into_iter().for_each(|section| bytes.extend(section));
        (bytes, spans)
    }
}

fn number_bytes(number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    leb128::write::unsigned(&mut bytes, number as u64).expect("a vector takes any bytes");
    bytes
}

/// The lengths of the spans that `undone` had when it was made, from a window of `len` bytes. They
/// are not stored, so this rebuilds the window and notes what each step takes.
pub fn span_lens(transform: Transform, undone: &[u8], len: u64) -> Result<Vec<usize>, Malformed> {
    let (mut rebuilder, mut writer) = (Rebuilder::new(transform, undone, len)?, Writer::default());
    for section in [Section::Program, Section::Headers] {
        writer.append(section, rebuilder.input.rest_of(section));
    }
    rebuilder.input.log = Some(Vec::new());
    catch_panic(|| rebuilder.run().ok()).ok_or(Malformed)?;
    for (section, bytes) in rebuilder.input.log.into_iter().flatten() {
        writer.append(section, bytes);
    }
    let (again, spans) = writer.finish();
    Ok(if again == undone {
        spans.iter().map(|span| span.len).collect()
    } else {
        vec![undone.len()]
    })
}
