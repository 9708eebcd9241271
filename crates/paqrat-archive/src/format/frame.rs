//! The description that stands before each frame's coded bytes.

use std::fmt;
use std::ops::Range;

use super::codec::Codec;
use super::wire::{Put, Reader};
use crate::entry::placement::Address;
use crate::error::Result;
use crate::limits::{self, MIB};

/// The most bytes in a frame.
pub const FRAME: u64 = paqrat_model::frame::MAX_FRAME as u64;
/// The most bytes that a frame takes when coded.
pub const CODED_FRAME: u64 = 2 * FRAME + MIB;

/// The first half of a BLAKE3 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub [u8; 16]);

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        let mut digest = [0; 16];
        digest.copy_from_slice(&blake3::hash(bytes).as_bytes()[..16]);
        Self(digest)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FrameHead {
    pub codec: Codec,
    /// Where the frame's block starts.
    pub block: Address,
    pub address: Address,
    pub len: u32,
    /// Of the decoded bytes.
    pub digest: Digest,
}

impl FrameHead {
    pub fn range(&self) -> Range<Address> {
        self.address..self.address + self.len.into()
    }

    /// The rough time to decode it from `coded_len` bytes. Models store noise as it is.
    pub fn cost(&self, coded_len: u64) -> u64 {
        let (len, cost) = (u64::from(self.len), self.codec.method.cost_per_byte());
        len * if coded_len >= len { cost.min(4) } else { cost }
    }

    pub fn to_payload(self) -> Vec<u8> {
        let mut payload = self.codec.to_bytes().to_vec();
        payload.put_number(self.block.0);
        payload.put_number(self.address - self.block);
        payload.put_number(self.len.into());
        payload.extend(self.digest.0);
        payload
    }

    pub fn parse(payload: &[u8]) -> Result<Self> {
        let mut input = Reader::new(payload, "frame description");
        let codec = Codec::from_bytes(input.array()?)?;
        let (block, offset, len) = (input.number()?, input.number()?, input.number()?);
        let end = block.saturating_add(offset).saturating_add(len);
        input.require((1..=FRAME).contains(&len) && end <= limits::ADDRESS.max)?;
        let (block, digest) = (Address(block), Digest(input.array()?));
        input.finish()?;
        Ok(Self { codec, block, address: block + offset, len: len as u32, digest })
    }
}
