//! A binary arithmetic coder that runs in either direction, so that one model serves both.

/// The range is kept above this, which leaves 8 bits beyond the 16 of a probability.
const MIN_RANGE: u32 = 1 << 24;

pub struct Coder<'a> {
    range: u32,
    direction: Direction<'a>,
}

enum Direction<'a> {
    /// `low` is the bottom of the range, as the four bytes that follow `out`.
    Encode { low: u32, out: Vec<u8> },
    /// `point` is the coded number, measured from the bottom of the range.
    Decode { point: u32, rest: &'a [u8], is_overrun: bool },
}

impl<'a> Coder<'a> {
    pub fn encoder() -> Self {
        Self { range: u32::MAX, direction: Direction::Encode { low: 0, out: Vec::new() } }
    }

    pub fn decoder(coded: &'a [u8]) -> Option<Self> {
        let (&first, rest) = coded.split_first_chunk()?;
        let point = u32::from_be_bytes(first);
        Some(Self {
            range: u32::MAX,
            direction: Direction::Decode { point, rest, is_overrun: false },
        })
    }

    /// Codes a decision whose chance of being true is `probability`, and returns it. A decoder
    /// ignores `bit`.
    #[inline(always)]
    pub fn code(&mut self, probability: f32, mut bit: bool) -> bool {
        let units = ((probability * 65536.0) as u32).clamp(1, 65535);
        // True has the lower part of the range.
        let share = ((u64::from(self.range) * u64::from(units)) >> 16) as u32;
        match &mut self.direction {
            Direction::Encode { low, out } => {
                let carries;
                (*low, carries) = low.overflowing_add(if bit { 0 } else { share });
                if carries {
                    carry(out);
                }
            }
            Direction::Decode { point, .. } => {
                bit = *point < share;
                *point -= if bit { 0 } else { share };
            }
        }
        self.range = if bit { share } else { self.range - share };
        while self.range < MIN_RANGE {
            self.shift();
        }
        bit
    }

    #[inline(always)]
    fn shift(&mut self) {
        self.range <<= 8;
        match &mut self.direction {
            Direction::Encode { low, out } => {
                out.push((*low >> 24) as u8);
                *low <<= 8;
            }
            Direction::Decode { point, rest, is_overrun } => {
                *is_overrun |= rest.is_empty();
                *point = *point << 8 | u32::from(*rest.split_off_first().unwrap_or(&0));
            }
        }
    }

    /// Whether a decoder has wanted more bytes than it has. It reads just what the encoder wrote,
    /// so they are damaged.
    pub fn is_overrun(&self) -> bool {
        matches!(self.direction, Direction::Decode { is_overrun: true, .. })
    }

    /// What an encoder has written. A decoder gives the bytes that it has not read.
    pub fn finish(self) -> Vec<u8> {
        match self.direction {
            Direction::Encode { low, mut out } => {
                out.extend(low.to_be_bytes());
                out
            }
            Direction::Decode { rest, .. } => rest.into(),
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
