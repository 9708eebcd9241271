//! Reed-Solomon recovery data over every byte of a snapshot, in records after its seal.
//!
//! The code mends erasures only, so each group of symbols has a table of CRCs that finds the bad
//! ones. The table is spread over the group's records under a code of its own: any third of them
//! gives it back, and no place in the archive matters more than another.

mod geometry;
mod mend;
mod protect;

pub use geometry::{Geometry, Percent};
pub use mend::{Verdict, mend, records_are_sound};
pub use protect::protect;
