//! The bytes of an archive, as `docs/format.md` defines them: one module for each kind of record.
//!
//! These modules turn values into payloads and back. They check all that they read, and do no I/O.

pub mod catalog;
pub mod cipher;
pub mod codec;
pub mod frame;
pub mod index;
pub mod list;
pub mod map;
pub mod preamble;
pub mod record;
pub mod side;
pub mod snapshot;
pub mod snippets;
pub mod table;
mod windows;
pub mod wire;
