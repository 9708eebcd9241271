//! Which of PAQ1's models run, and in how much memory.

/// Switches and sizes for PAQ1's models. The default is the paper's program.
///
/// Each size is in bytes. It is rounded down to a power of two between 1 KiB and 32 MiB, and
/// `None` switches the model off. The bland model always runs.
///
/// ```
/// use paqrat_model::{Model, Paq1Options};
///
/// let small = Paq1Options::default().ngram(Some(1 << 20)).word(None);
/// let mut model = Model::paq1(small)?;
/// assert!(model.cost(b"to be or not to be, to be or not to be") < 8.0 * 30.0);
/// # Ok::<(), paqrat_model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Paq1Options {
    pub(super) ngram_bytes: Option<usize>,
    pub(super) string_bytes: Option<usize>,
    pub(super) word_bytes: Option<usize>,
    pub(super) record_bytes: Option<usize>,
}

impl Default for Paq1Options {
    fn default() -> Self {
        Self {
            ngram_bytes: Some(32 << 20),
            string_bytes: Some(4 << 20),
            word_bytes: Some(8 << 20),
            record_bytes: Some(64 << 10),
        }
    }
}

impl Paq1Options {
    /// The hash table of the n-gram model; 32 MiB by default.
    pub fn ngram(self, bytes: Option<usize>) -> Self {
        Self { ngram_bytes: bytes.map(table_size), ..self }
    }

    /// The buffer of the string matching model; 4 MiB by default. Its index takes as much again.
    pub fn string(self, bytes: Option<usize>) -> Self {
        Self { string_bytes: bytes.map(table_size), ..self }
    }

    /// The hash table of the word model; 8 MiB by default.
    pub fn word(self, bytes: Option<usize>) -> Self {
        Self { word_bytes: bytes.map(table_size), ..self }
    }

    /// The larger table of the fixed-record model; 64 KiB by default. The other is a sixteenth.
    pub fn record(self, bytes: Option<usize>) -> Self {
        Self { record_bytes: bytes.map(table_size), ..self }
    }

    /// The bytes that the tables take.
    pub(crate) fn memory(self) -> u64 {
        let [ngram, string, word, record] =
            [self.ngram_bytes, self.string_bytes, self.word_bytes, self.record_bytes]
                .map(|bytes| bytes.unwrap_or(0) as u64);
        ngram + 2 * string + word + record + record / 16
    }
}

/// A 32-bit hash holds an 8-bit checksum and the index of at most 2^24 two-byte elements.
fn table_size(bytes: usize) -> usize {
    1 << bytes.clamp(1 << 10, 32 << 20).ilog2()
}
