//! The binary arithmetic coder that every method shares.
//!
//! The range is 64 bits wide and is refilled 32 bits at a time, so rounding costs less than
//! 2^-16 of a decision and the refill branch is rarely taken.

/// P(next bit = 1) in units of 1/65536. Never 0, so neither bit is ever impossible to code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probability(u16);

impl Probability {
    /// Both bits are equally likely.
    pub const EVEN: Self = Self(1 << 15);

    /// `units` / 65536, moved into the range that can be coded.
    #[inline]
    pub fn new(units: u32) -> Self {
        Self(units.clamp(1, 65535) as u16)
    }

    /// `units` / 65536, which the caller knows not to be 0.
    #[inline(always)]
    pub(crate) fn nonzero(units: u16) -> Self {
        debug_assert_ne!(units, 0);
        Self(units)
    }

    /// The probability in units of 1/65536.
    #[inline]
    pub fn units(self) -> u16 {
        self.0
    }
}

/// One direction of coding. A model written against it serves both encoder and decoder.
pub(crate) trait BitCoder {
    /// Whether the caller knows the bits in advance, and so may look ahead.
    const KNOWS_INPUT: bool;

    /// Codes one decision and returns it. A decoder ignores `bit`.
    fn code(&mut self, one: Probability, bit: bool) -> bool;
}

const REFILL_BELOW: u64 = 1 << 32;

/// The part of `range` that stands for a 1, which is the lower part.
#[inline(always)]
fn share_of_one(range: u64, one: Probability) -> u64 {
    (range >> 16) * u64::from(one.0)
}

pub(crate) struct BitEncoder {
    low: u64,
    range: u64,
    out: Vec<u8>,
}

impl BitEncoder {
    pub fn new() -> Self {
        Self { low: 0, range: u64::MAX, out: Vec::new() }
    }

    /// Ends the stream with as few bytes as name a point in the range: the decoder reads zeros
    /// past the end.
    pub fn finish(mut self) -> Vec<u8> {
        let grain = (1 << self.range.ilog2()) - 1;
        self.raise_low(grain);
        self.out.extend((self.low & !grain).to_be_bytes());
        let len = self.out.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        self.out.truncate(len);
        self.out
    }

    #[inline(always)]
    fn raise_low(&mut self, by: u64) {
        let (low, carried) = self.low.overflowing_add(by);
        self.low = low;
        if carried {
            carry(&mut self.out);
        }
    }
}

fn carry(out: &mut [u8]) {
    for byte in out.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

impl BitCoder for BitEncoder {
    const KNOWS_INPUT: bool = true;

    #[inline(always)]
    fn code(&mut self, one: Probability, bit: bool) -> bool {
        let share = share_of_one(self.range, one);
        self.raise_low(std::hint::select_unpredictable(bit, 0, share));
        self.range = std::hint::select_unpredictable(bit, share, self.range - share);
        if self.range < REFILL_BELOW {
            self.out.extend(((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
        bit
    }
}

pub(crate) struct BitDecoder<'a> {
    /// The coded point, measured from the bottom of the range.
    point: u64,
    range: u64,
    rest: &'a [u8],
}

impl<'a> BitDecoder<'a> {
    pub fn new(coded: &'a [u8]) -> Self {
        let mut decoder = Self { point: 0, range: u64::MAX, rest: coded };
        decoder.shift_in();
        decoder.shift_in();
        decoder
    }

    #[inline(always)]
    fn shift_in(&mut self) {
        for _ in 0..4 {
            self.point = self.point << 8 | u64::from(*self.rest.split_off_first().unwrap_or(&0));
        }
    }
}

impl BitCoder for BitDecoder<'_> {
    const KNOWS_INPUT: bool = false;

    #[inline(always)]
    fn code(&mut self, one: Probability, _: bool) -> bool {
        let share = share_of_one(self.range, one);
        let bit = self.point < share;
        self.point -= std::hint::select_unpredictable(bit, 0, share);
        self.range = std::hint::select_unpredictable(bit, share, self.range - share);
        if self.range < REFILL_BELOW {
            self.range <<= 32;
            self.shift_in();
        }
        bit
    }
}

/// A model of bytes, as the library and the frame coder drive it.
pub(crate) trait ByteModel: Clone {
    /// Codes `bytes` and learns from them. A decoder overwrites them with what it decodes.
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]);

    /// Codes `bytes` as [`Self::code`] would, then rolls the model back. The work is in proportion to
    /// their length: changes are undone from a journal, and no table is copied.
    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_decisions_come_back_at_their_information_cost() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..200).chain([100_000]) {
            let decisions: Vec<_> = (0..len)
                .map(|_| {
                    let units = [1, 65535, rng.u32(..65536)][rng.usize(..3)];
                    (Probability::new(units), rng.bool())
                })
                .collect();
            let mut encoder = BitEncoder::new();
            let mut bits = 0.0;
            for &(one, bit) in &decisions {
                encoder.code(one, bit);
                let one = f64::from(one.units()) / 65536.0;
                bits -= if bit { one } else { 1.0 - one }.log2();
            }
            let coded = encoder.finish();
            assert!(coded.len() as f64 <= bits / 8.0 * 1.0001 + 2.0);

            let mut decoder = BitDecoder::new(&coded);
            assert!(decisions.iter().all(|&(one, bit)| decoder.code(one, false) == bit));
        }
    }
}
