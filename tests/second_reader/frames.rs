//! Frames, decoded into the address space.

use std::io::Write;
use std::ops::Range;

use super::fields::{Error, Fields, MIB, Result, known, sound};

/// The address space. Frames that need a model are zeros in it.
#[derive(Default)]
pub struct Space {
    pub bytes: Vec<u8>,
    pub modelled: Vec<Range<u64>>,
    has_holes: bool,
    /// The first four fields of the last frame.
    block: [u64; 4],
    decoder: Option<zstd::stream::write::Decoder<'static, Vec<u8>>>,
}

impl Space {
    pub fn new(has_holes: bool) -> Self {
        Self { has_holes, ..Self::default() }
    }

    pub fn add(&mut self, mut frame: Fields, data: &[u8]) -> Result<()> {
        let block = [frame.fixed(1)?, frame.fixed(1)?, frame.fixed(1)?, frame.number()?];
        let [method, version, scale, start] = block;
        known(
            method <= 8 && (version == 1 || version == 2 && (2..=4).contains(&method)),
            "method",
        )?;
        let (offset, length, digest) = (frame.number()?, frame.number()?, frame.take(16)?);
        frame.end()?;
        if self.has_holes && offset == 0 && start > self.bytes.len() as u64 {
            self.bytes.resize(start as usize, 0);
        }
        let address = self.bytes.len() as u64;
        sound(start.checked_add(offset) == Some(address), "frame address")?;
        sound((1..=4 * MIB).contains(&length), "frame length")?;
        sound(offset == 0 || block == self.block, "block")?;
        self.block = block;
        let decoded = match (method, scale) {
            (0, 0) => data.to_vec(),
            (1, 10..=25) => self.decode(data, offset == 0).or(Err(Error::Damaged("frame data")))?,
            (0 | 1, _) => return Err(Error::Damaged("scale")),
            _ => {
                self.modelled.push(address..address + length);
                self.bytes.extend(vec![0; length as usize]);
                return Ok(());
            }
        };
        sound(decoded.len() as u64 == length, "frame length")?;
        sound(blake3::hash(&decoded).as_bytes()[..16] == *digest, "frame digest")?;
        self.bytes.extend(decoded);
        Ok(())
    }

    fn decode(&mut self, data: &[u8], starts_block: bool) -> std::io::Result<Vec<u8>> {
        let decoder = match &mut self.decoder {
            Some(decoder) if !starts_block => decoder,
            slot => slot.insert(zstd::stream::write::Decoder::new(Vec::new())?),
        };
        if starts_block {
            decoder.window_log_max(self.block[2] as u32)?;
        }
        decoder.write_all(data)?;
        decoder.flush()?;
        Ok(std::mem::take(decoder.get_mut()))
    }
}
