//! A stream to be pinned, and how it is coded.

use std::ops::ControlFlow;

use paqrat_model::frame::{Content, Decoder, Encoder, MAX_FRAME, Method, Piece, Setup};

use crate::inputs::{Generator, Rng};
use crate::table::Pin;

/// One file of a stream.
pub struct File {
    pub bytes: Vec<u8>,
    /// Where the bytes are said to start.
    pub offset: u64,
    pub content: Content,
}

impl File {
    pub fn new(bytes: Vec<u8>, content: Content) -> Self {
        Self { bytes, offset: 0, content }
    }

    pub fn generate(generator: Generator, seed: u64, len: usize) -> Self {
        Self::new(generator(&mut Rng(seed), len), Content::Unknown)
    }
}

pub struct Case {
    pub name: String,
    pub files: Vec<File>,
    /// The table scale, if not the one that suits the length.
    pub scale: Option<u8>,
    pub frame_len: usize,
}

impl Case {
    pub fn new(name: impl Into<String>, files: Vec<File>) -> Self {
        Self { name: name.into(), files, scale: None, frame_len: MAX_FRAME }
    }

    pub fn at_scale(self, scale: u8) -> Self {
        Self { scale: Some(scale), ..self }
    }

    pub fn in_frames_of(self, frame_len: usize) -> Self {
        Self { frame_len, ..self }
    }

    pub fn setup(&self, method: Method) -> Setup {
        let len = self.files.iter().map(|file| file.bytes.len() as u64).sum();
        match self.scale {
            Some(scale) => Setup::with_scale(method, scale).unwrap(),
            None => Setup::for_len(method, len),
        }
    }

    fn frames(&self) -> Vec<Vec<Piece<'_>>> {
        let (mut frames, mut room) = (Vec::<Vec<Piece>>::new(), 0);
        for &File { ref bytes, mut offset, content } in &self.files {
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                if room == 0 {
                    frames.push(Vec::new());
                    room = self.frame_len;
                }
                let bytes = rest.split_off(..rest.len().min(room)).unwrap();
                frames.last_mut().unwrap().push(Piece { bytes, offset, content });
                (offset, room) = (offset.wrapping_add(bytes.len() as u64), room - bytes.len());
            }
        }
        frames
    }

    /// Codes the stream, and checks that `decoder`, if there is one, restores each frame. So a pin
    /// that holds says both what is written and how that is read.
    pub fn code(&self, mut encoder: Encoder, mut decoder: Option<Decoder>) -> Pin {
        let mut pin = Pin::new(&self.name);
        let mut carry_on = |_| ControlFlow::Continue(());
        for pieces in self.frames() {
            let bytes = pieces.iter().map(|piece| piece.bytes).collect::<Vec<_>>().concat();
            let coded = encoder.encode(&pieces, &mut carry_on).unwrap();
            if let Some(decoder) = &mut decoder {
                let decoded = decoder.decode(&coded, bytes.len(), &mut carry_on).unwrap();
                assert!(decoded == bytes, "{} does not come back", self.name);
            }
            pin.add(&bytes, &coded);
        }
        pin
    }

    pub fn pin(&self, method: Method) -> Pin {
        let setup = self.setup(method);
        self.code(Encoder::new(setup).unwrap(), Some(Decoder::new(setup).unwrap()))
    }
}
