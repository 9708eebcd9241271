//! Escape method C with exclusions, as decisions of the binary coder.

use crate::frozen::coder::{BitCoder, Probability};

/// A symbol that has followed a context, and how often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Prediction {
    pub symbol: u8,
    pub count: u32,
}

/// The coding of one symbol, from longer contexts to shorter.
pub(super) struct Escapes {
    /// The symbols that a longer context would have coded.
    excluded: [bool; 256],
    /// The symbols that the present context can code.
    candidates: [u8; 256],
    /// The summed counts of the candidates before each one.
    below: [u32; 257],
}

impl Escapes {
    pub fn new() -> Self {
        Self { excluded: [false; 256], candidates: [0; 256], below: [0; 257] }
    }

    /// Goes on to the next symbol, for which nothing is excluded.
    pub fn reset(&mut self) {
        self.excluded.fill(false);
    }

    /// Codes `symbol` in a context with these `predictions`, or else an escape from it.
    #[inline]
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        predictions: impl ExactSizeIterator<Item = Prediction>,
        symbol: u8,
    ) -> Option<u8> {
        // Method C counts an escape for each distinct symbol, excluded or not.
        let escapes = predictions.len() as u32;
        let (len, found) = self.gather(predictions, symbol);
        if len == 0 || coder.code(share(escapes, escapes + self.below[len]), found.is_none()) {
            return None;
        }
        Some(self.choose(coder, len, found))
    }

    /// Codes `symbol` at order -1, where all that is not excluded is equally likely.
    pub fn code_novel<C: BitCoder>(&mut self, coder: &mut C, symbol: u8) -> u8 {
        let (len, found) =
            self.gather((0..=255).map(|symbol| Prediction { symbol, count: 1 }), symbol);
        // Only damaged data escapes past all 256 symbols. It gets some byte, as all damage does.
        self.choose(coder, len, found)
    }

    /// Lists the candidates, and excludes them from shorter contexts. Returns their number, and
    /// which of them is `wanted`.
    #[inline]
    fn gather(
        &mut self,
        predictions: impl Iterator<Item = Prediction>,
        wanted: u8,
    ) -> (usize, Option<usize>) {
        let (mut len, mut found) = (0, None);
        for Prediction { symbol, count } in predictions {
            if !std::mem::replace(&mut self.excluded[usize::from(symbol)], true) {
                found = if symbol == wanted { Some(len) } else { found };
                self.candidates[len] = symbol;
                self.below[len + 1] = self.below[len] + count;
                len += 1;
            }
        }
        (len, found)
    }

    /// Codes the choice among `len` candidates by halving them: 8 decisions at most.
    #[inline]
    fn choose<C: BitCoder>(&self, coder: &mut C, len: usize, found: Option<usize>) -> u8 {
        let (mut low, mut high) = (0, len);
        while high - low > 1 {
            let middle = low.midpoint(high);
            let upper =
                share(self.below[high] - self.below[middle], self.below[high] - self.below[low]);
            if coder.code(upper, found >= Some(middle)) {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.candidates[low]
    }
}

#[inline]
fn share(part: u32, whole: u32) -> Probability {
    Probability::new(((u64::from(part) << 16) / u64::from(whole)) as u32)
}
