//! Records on a medium: writing them in order, and finding and reading them again.

mod reader;
mod survey;
mod tree;
mod verdict;
mod writer;

pub use reader::{Container, Frame};
pub use survey::{Section, Survey};
pub use tree::Tree;
pub use verdict::{advice, judge};
pub use writer::{Sink, Writer};
