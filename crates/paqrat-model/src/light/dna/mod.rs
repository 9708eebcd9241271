//! DNA in FASTA and FASTQ. The text is cut into tokens, and bases, qualities and names each have
//! a model of their own. Any bytes can be coded so.

mod bases;
mod qualities;
mod tokens;

use std::ops::Range;

use bytemuck::Zeroable;

use super::mixed::MixedModel;
use super::symbols::{Coder, Logits, NumberModel, Vector, code_with, dispatch};
use super::window::View;
use super::zeroed;
use crate::frozen::kind::Kind;
use crate::frozen::parts::table::OutOfMemory;
use bases::BaseModel;
use qualities::QualityModel;
use tokens::Tokenizer;
pub use tokens::find;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    /// Of `ACGT`.
    Capitals,
    /// Of `acgt`, which mark repeats.
    Smalls,
    /// One byte many times, such as `N`.
    Run,
    Qualities,
    /// Any other line, such as a name, with its end.
    Text,
    /// The line before a read's qualities.
    Plus,
    Newline,
    ReturnNewline,
}

/// In the order of their symbols.
const TOKENS: [Token; 8] = [
    Token::Capitals,
    Token::Smalls,
    Token::Run,
    Token::Qualities,
    Token::Text,
    Token::Plus,
    Token::Newline,
    Token::ReturnNewline,
];

/// Structure is regular, so it is learnt quickly.
const RATE: i16 = 500;

/// What is learnt about tokens and lines.
#[derive(Zeroable)]
struct Structure {
    token_by_tokens: [Logits; 512],
    /// Whether a token ends at the column of the last line's end, of the one before, or neither.
    end_by_tokens: [[Logits; 64]; 3],
    len_by_token: [NumberModel; 8],
    run_byte: NumberModel,
    /// The last tokens, three bits each, the latest lowest.
    tokens: usize,
    last_end: usize,
    column: usize,
    /// The last two different lengths of a line of bases, and of a line of text.
    widths: [[usize; 2]; 2],
}

pub struct DnaModel {
    structure: Box<Structure>,
    bases: BaseModel,
    qualities: Box<QualityModel>,
}

impl DnaModel {
    pub fn bytes(scale: u8) -> u64 {
        (size_of::<Structure>() + size_of::<QualityModel>()) as u64 + BaseModel::bytes(scale)
    }

    pub fn new(scale: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { structure: zeroed()?, bases: BaseModel::new(scale)?, qualities: zeroed()? })
    }

    /// Codes `span` of the window, with `names` for its lines of text. `None` means damage.
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        names: &mut MixedModel,
        view: &mut View,
        span: Range<usize>,
    ) -> Option<()> {
        dispatch!(|path| self.code_tokens(path, coder, names, view, span))
    }

    #[inline(always)]
    fn code_tokens<V: Vector, C: Coder>(
        &mut self,
        path: V,
        coder: &mut C,
        names: &mut MixedModel,
        view: &mut View,
        mut span: Range<usize>,
    ) -> Option<()> {
        let mut tokenizer = Tokenizer::default();
        while !span.is_empty() {
            let rest = &mut view.bytes[span.clone()];
            let wanted = if C::ENCODES { tokenizer.next(rest) } else { (Token::Newline, 1) };
            let (token, len) = self.structure.code(path, coder, wanted)?;
            let bytes = rest.get_mut(..len).filter(|bytes| !bytes.is_empty())?;
            match token {
                Token::Capitals | Token::Smalls => {
                    let alphabet = if token == Token::Capitals { b"ACGT" } else { b"acgt" };
                    self.bases.code(path, coder, bytes, *alphabet);
                }
                Token::Run => {
                    bytes.fill(self.structure.run_byte.code(path, coder, bytes[0].into()) as u8)
                }
                Token::Qualities => self.qualities.code(path, coder, bytes),
                Token::Text => {
                    names.code(coder, view, span.start..span.start + len, Kind::Lines, 0);
                    self.bases.restart();
                }
                Token::Plus => bytes.copy_from_slice(b"+"),
                Token::Newline => bytes.copy_from_slice(b"\n"),
                Token::ReturnNewline => bytes.copy_from_slice(b"\r\n"),
            }
            span.start += len;
        }
        Some(())
    }
}

impl Structure {
    /// Codes a token and its length.
    #[inline(always)]
    fn code<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        (token, len): (Token, usize),
    ) -> Option<(Token, usize)> {
        let context = &mut self.token_by_tokens[self.tokens % 512];
        let symbol = code_with(path, coder, [context], [RATE], token as usize);
        let (token, before) = (*TOKENS.get(symbol)?, TOKENS[self.tokens % 8]);
        self.tokens = self.tokens << 3 | symbol;
        let len = match token {
            Token::Plus | Token::Newline => 1,
            Token::ReturnNewline => 2,
            _ => self.code_len(path, coder, token, len)?,
        };

        let mut note = |widths: usize, width: usize| {
            if self.widths[widths][0] != width {
                self.widths[widths] = [width, self.widths[widths][0]];
            }
        };
        match (before, token) {
            (_, Token::Text) => note(1, len),
            (
                Token::Capitals | Token::Smalls | Token::Run,
                Token::Newline | Token::ReturnNewline,
            ) => {
                note(0, self.column);
            }
            _ => {}
        }
        let ends_line = matches!(token, Token::Text | Token::Newline | Token::ReturnNewline);
        self.column = if ends_line { 0 } else { (self.column + len) % (1 << 30) };
        Some((token, len))
    }

    #[inline(always)]
    fn code_len<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        token: Token,
        len: usize,
    ) -> Option<usize> {
        let widths = self.widths[usize::from(token == Token::Text)];
        let wanted = widths.iter().position(|&width| width == self.column + len).unwrap_or(2);
        let context = &mut self.end_by_tokens[self.last_end][self.tokens % 64];
        self.last_end = code_with(path, coder, [context], [RATE], wanted).min(2);
        let len = match widths.get(self.last_end) {
            Some(width) => width.checked_sub(self.column)?,
            None => self.len_by_token[token as usize].code(path, coder, len as u32) as usize,
        };
        (len <= super::MAX_FRAME).then_some(len)
    }
}
