//! The fuzz targets. Each makes any bytes into input for a parser or a decoder, with its checksums
//! right. That may refuse it or accept it, but must not panic, hang or run out of memory.
//!
//! `tests/fuzz.rs` includes this module, to run the inputs in `fuzz/findings`. So what a target
//! makes of its bytes may be extended, but not changed.

pub mod archive;
pub mod frames;
pub mod indexes;
pub mod input;
pub mod records;
pub mod tables;
pub mod tar;
pub mod transforms;

use paqrat_model::Method;

#[derive(Clone, Copy)]
pub enum Target {
    Records,
    Tables,
    Indexes,
    Tar,
    Rebuild,
    Undo,
    Jpeg,
    Frames(Method),
}

impl Target {
    /// Methods have the names of `paqrat-model`, where `normal` is version 1.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "records" => Self::Records,
            "tables" => Self::Tables,
            "indexes" => Self::Indexes,
            "tar" => Self::Tar,
            "rebuild" => Self::Rebuild,
            "undo" => Self::Undo,
            "jpeg" => Self::Jpeg,
            _ => Self::Frames(name.parse().ok()?),
        })
    }

    /// The first byte of `input` chooses what is done with the others.
    pub fn run(self, input: &[u8]) {
        let Some((&choice, input)) = input.split_first() else { return };
        match self {
            Self::Records => archive::run(choice, records::assemble(input)),
            Self::Tables => archive::run(choice, tables::assemble(input).to_bytes()),
            Self::Indexes => indexes::run(choice, input),
            Self::Tar => tar::run(choice, input),
            Self::Rebuild => transforms::rebuild(choice, input),
            Self::Undo => transforms::undo(choice, input),
            Self::Jpeg => transforms::jpeg(input),
            Self::Frames(method) => frames::run(method, choice, input),
        }
    }
}
