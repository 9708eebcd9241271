//! The thread that codes one block.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::mpsc::SyncSender;

use super::codec::{Encoder, Plain};
use crate::entry::placement::Address;
use crate::error::{Error, ErrorKind, Result};
use crate::format::codec::Codec;
use crate::format::frame::{Digest, FrameHead};
use crate::format::side::SideRecords;
use crate::workers::WorkerPool;

/// A frame on its way to a worker.
#[derive(Default)]
pub struct Draft {
    pub address: Address,
    pub plain: Plain,
    /// The input bytes that it stands for, as progress.
    pub weight: f64,
    /// These follow the frame in the archive.
    pub side: SideRecords,
}

/// A frame on its way to the writer.
pub struct Coded {
    pub head: FrameHead,
    pub bytes: Vec<u8>,
    pub side: SideRecords,
}

/// Codes `drafts` as the block at address `block`, and sends each frame to `results` in order.
pub fn code_block(
    encoder: &mut dyn Encoder,
    (codec, block): (Codec, Address),
    drafts: impl Iterator<Item = Draft>,
    results: &SyncSender<Coded>,
    pool: &WorkerPool,
) -> Result<()> {
    let mut held = VecDeque::new();
    let send = |held: &mut VecDeque<_>, done: Vec<Vec<u8>>| {
        done.into_iter().try_for_each(|mut bytes| {
            let (head, side) = held.pop_front().ok_or_else(miscount)?;
            bytes.shrink_to_fit();
            results.send(Coded { head, bytes, side }).map_err(|_| Error::cancelled())
        })
    };
    let mut meter = Meter::default();
    for Draft { address, plain, weight, side } in drafts {
        let (len, digest) = (plain.bytes.len() as u32, Digest::of(&plain.bytes));
        held.push_back((FrameHead { codec, block, address, len, digest }, side));
        meter.expect(len, weight);
        send(&mut held, encoder.encode(plain, &mut |bytes| meter.advance(bytes, pool))?)?;
    }
    send(&mut held, encoder.finish(&mut |bytes| meter.advance(bytes, pool))?)?;
    if held.is_empty() { Ok(()) } else { Err(miscount()) }
}

fn miscount() -> Error {
    Error::new(ErrorKind::Internal, "an encoder lost count of its frames; this is a bug")
}

/// Turns an encoder's progress, in bytes of frames, into bytes of input.
#[derive(Default)]
struct Meter {
    bytes_left: f64,
    weight_left: f64,
}

impl Meter {
    fn expect(&mut self, len: u32, weight: f64) {
        self.bytes_left += f64::from(len);
        self.weight_left += weight;
    }

    fn advance(&mut self, bytes: usize, pool: &WorkerPool) -> ControlFlow<()> {
        let due = (self.weight_left * bytes as f64 / self.bytes_left.max(1.0)).round();
        self.bytes_left -= bytes as f64;
        self.weight_left -= due;
        pool.context.monitor.advance(due as u64);
        pool.check().map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

#[cfg(test)]
mod tests {
    use paqrat_model::frame::Progress;

    use super::*;
    use crate::context::Context;
    use crate::method::Method;

    /// Writes nothing until it has seen its whole block.
    #[derive(Default)]
    struct WholeBlock(Vec<Vec<u8>>);

    impl Encoder for WholeBlock {
        fn encode(&mut self, frame: Plain, _: Progress) -> Result<Vec<Vec<u8>>> {
            self.0.push(frame.bytes);
            Ok(Vec::new())
        }

        fn finish(&mut self, _: Progress) -> Result<Vec<Vec<u8>>> {
            Ok(std::mem::take(&mut self.0))
        }
    }

    #[test]
    fn an_encoder_may_hold_its_frames_until_the_block_ends() {
        let drafts = (0..3).map(|number| Draft {
            address: Address(number.into()),
            plain: Plain { bytes: vec![number], pieces: Vec::new() },
            ..Draft::default()
        });
        let (context, (results, received)) = (Context::default(), std::sync::mpsc::sync_channel(3));
        let block = (Codec::for_len(Method::Store, 3), Address(0));
        code_block(&mut WholeBlock::default(), block, drafts, &results, &WorkerPool::new(&context))
            .unwrap();
        let frames: Vec<_> = received.try_iter().map(|it| (it.head.address.0, it.bytes)).collect();
        assert_eq!(frames, [(0, vec![0]), (1, vec![1]), (2, vec![2])]);
    }
}
