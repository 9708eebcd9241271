//! Records on a storage: writing and committing them, and finding and reading them again.

mod commit;
pub mod folder;
mod interrupted;
mod locator;
pub mod place;
mod reader;
mod record_index;
mod recovery;
mod replay;
mod revision;
mod section;
mod sink;
pub mod stopped;
mod tree;
mod verdict;
mod writer;

pub use commit::{Append, Transaction};
pub use reader::{Container, Frame};
pub use record_index::{Pending, RecordIndex};
pub use recovery::{Percent, Verdict};
pub use replay::Replay;
pub use revision::Revision;
pub use section::Section;
pub use sink::{FrameSink, Sink};
pub use tree::{Changes, Tree};
pub use verdict::{advice, judge};
pub use writer::Writer;
