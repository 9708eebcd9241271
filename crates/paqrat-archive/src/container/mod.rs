//! Records on a storage: writing and committing them, and finding and reading them again.

mod commit;
mod interrupted;
mod reader;
mod record_index;
mod recovery;
mod replay;
pub mod stopped;
mod tree;
mod verdict;
mod writer;

pub use commit::{Append, Transaction};
pub use reader::{Container, Frame};
pub use record_index::{Pending, RecordIndex, Section};
pub use recovery::{Percent, Verdict};
pub use replay::Replay;
pub use tree::{Changes, Tree};
pub use verdict::{advice, judge};
pub use writer::{FrameSink, Sink, Writer};
