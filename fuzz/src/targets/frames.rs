//! The frames of one method: any bytes to its decoder, or any pieces there and back.
//!
//! A part is a frame. For the decoder it is a `u16` length and the coded bytes. For the encoder each
//! of its fields is a piece.

use std::ops::ControlFlow::Continue;

use paqrat_model::Method;
use paqrat_model::frame::{Content, Decoder, Encoder, Piece, Setup};

use super::input::{fields, parts};

const MOST_FRAMES: usize = 3;

/// The low bit of `choice` asks for a round trip. The others choose among the smallest tables.
pub fn run(method: Method, choice: u8, input: &[u8]) {
    let setup = setup(method, choice);
    let mut decoder = Decoder::new(setup).unwrap();
    let mut encoder = (choice % 2 == 1).then(|| Encoder::new(setup).unwrap());
    for part in parts(input).take(MOST_FRAMES) {
        if let Some(encoder) = &mut encoder {
            let pieces: Vec<Piece> = fields(part).filter_map(piece).collect();
            let bytes = pieces.iter().map(|piece| piece.bytes).collect::<Vec<_>>().concat();
            let coded = encoder.encode(&pieces, &mut |_| Continue(())).unwrap();
            assert!(coded.len() <= 2 * bytes.len() + 1024);
            assert!(decode(&mut decoder, &coded, bytes.len()) == Some(bytes));
        } else if let Some((&len, coded)) = part.split_first_chunk() {
            let len = usize::from(u16::from_le_bytes(len)) % longest(method);
            if decode(&mut decoder, coded, len).is_none() {
                break;
            }
        }
    }
}

pub fn setup(method: Method, choice: u8) -> Setup {
    Setup::with_scale(method, 10 + choice / 2 % 3).unwrap()
}

/// A few bytes can claim any length, so this bounds the time of a run.
fn longest(method: Method) -> usize {
    if method == Method::Light { 1 << 16 } else { 1 << 12 }
}

fn decode(decoder: &mut Decoder, coded: &[u8], len: usize) -> Option<Vec<u8>> {
    let bytes = decoder.decode(coded, len, &mut |_| Continue(())).ok()?;
    assert_eq!(bytes.len(), len);
    assert_eq!(decoder.pieces(&bytes).iter().map(|piece| piece.bytes.len()).sum::<usize>(), len);
    Some(bytes)
}

/// A piece starts with its kind of content, bits, channels, stride and offset. Each of the last two
/// is a signed byte and how far to rotate it, so that the extremes are within easy reach.
pub fn piece(field: &[u8]) -> Option<Piece<'_>> {
    let (&[kind, bits, channels, stride, stride_turn, offset, offset_turn], bytes) =
        field.split_first_chunk()?;
    let stride = i32::from(stride.cast_signed()).cast_unsigned().rotate_left(stride_turn.into());
    let offset = i64::from(offset.cast_signed()).cast_unsigned().rotate_left(offset_turn.into());
    let content = match kind % 5 {
        0 => Content::Unknown,
        1 => Content::Noise,
        2 => Content::Samples { channels, bits_per_sample: bits },
        kind => Content::Pixels { stride, bits_per_pixel: bits, channels, indexed: kind == 4 },
    };
    Some(Piece { bytes, offset, content })
}
