//! A range coder for symbols, flags and plain bits.
//!
//! The range is 64 bits wide and is refilled 32 bits at a time.

const REFILL_BELOW: u64 = 1 << 32;

/// The most plain bits that are coded in one step.
const MOST_BITS: u32 = 20;

/// One direction of coding. A model written against it serves both encoder and decoder: each call
/// takes the value to encode, which a decoder ignores, and returns the value that was coded.
pub trait Coder {
    const ENCODES: bool;

    /// The width of the range. Both directions have the same.
    fn range(&self) -> u64;

    /// How far into the range the coded point lies. Only a decoder knows.
    fn point(&self) -> u64;

    /// Keeps the part of the range that begins at `start` and is `width` wide.
    fn narrow(&mut self, start: u64, width: u64);

    /// Codes a flag that is set `chance` times in 65536, which must not be 0.
    #[inline(always)]
    fn flag(&mut self, chance: u16, set: bool) -> bool {
        let share = (self.range() >> 16) * u64::from(chance);
        let set = if Self::ENCODES { set } else { self.point() < share };
        if set {
            self.narrow(0, share)
        } else {
            self.narrow(share, self.range() - share)
        }
        set
    }

    /// Codes the low `count` bits of `value` at one bit each.
    #[inline(always)]
    fn bits(&mut self, value: u64, mut count: u32) -> u64 {
        let mut coded = 0;
        while count > 0 {
            let step = count.min(MOST_BITS);
            count -= step;
            let (unit, mask) = (self.range() >> step, (1 << step) - 1);
            let part =
                if Self::ENCODES { value >> count & mask } else { (self.point() / unit).min(mask) };
            self.narrow(part * unit, unit);
            coded = coded << step | part;
        }
        coded
    }
}

pub struct RangeEncoder {
    low: u64,
    range: u64,
    out: Vec<u8>,
}

impl RangeEncoder {
    pub fn new() -> Self {
        Self { low: 0, range: u64::MAX, out: Vec::new() }
    }

    /// Ends the stream with as few bytes as name a point in the range: the decoder reads zeros
    /// past the end.
    pub fn finish(mut self) -> Vec<u8> {
        let grain = (1 << self.range.ilog2()) - 1;
        self.narrow(grain, self.range);
        self.out.extend((self.low & !grain).to_be_bytes());
        let len = self.out.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        self.out.truncate(len);
        self.out
    }

    #[cold]
    fn carry(&mut self) {
        for byte in self.out.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
}

impl Coder for RangeEncoder {
    const ENCODES: bool = true;

    #[inline(always)]
    fn range(&self) -> u64 {
        self.range
    }

    #[inline(always)]
    fn point(&self) -> u64 {
        0
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, width: u64) {
        let carried;
        (self.low, carried) = self.low.overflowing_add(start);
        self.range = width;
        if carried {
            self.carry();
        }
        if self.range < REFILL_BELOW {
            self.out.extend(((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
    }
}

/// Takes any bytes. If no encoder wrote them, the point may leave the range, which only yields
/// wrong values.
pub struct RangeDecoder<'a> {
    point: u64,
    range: u64,
    rest: &'a [u8],
}

impl<'a> RangeDecoder<'a> {
    pub fn new(coded: &'a [u8]) -> Self {
        let mut decoder = Self { point: 0, range: u64::MAX, rest: coded };
        decoder.shift_in();
        decoder.shift_in();
        decoder
    }

    #[inline(always)]
    fn shift_in(&mut self) {
        let word;
        (word, self.rest) = match self.rest.split_first_chunk() {
            Some((word, rest)) => (*word, rest),
            None => (std::array::from_fn(|at| *self.rest.get(at).unwrap_or(&0)), &[][..]),
        };
        self.point = self.point << 32 | u64::from(u32::from_be_bytes(word));
    }
}

impl Coder for RangeDecoder<'_> {
    const ENCODES: bool = false;

    #[inline(always)]
    fn range(&self) -> u64 {
        self.range
    }

    #[inline(always)]
    fn point(&self) -> u64 {
        self.point
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, width: u64) {
        self.point -= start;
        self.range = width;
        if self.range < REFILL_BELOW {
            self.range <<= 32;
            self.shift_in();
        }
    }
}
