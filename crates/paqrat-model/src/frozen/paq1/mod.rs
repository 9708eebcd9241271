//! PAQ1, as Matthew Mahoney describes it in "The PAQ1 Data Compression Program" (2002).
//!
//! Five models each give a weighted count of zeros and of ones, and the counts are added.

mod counter_table;
mod counts;
mod options;
mod record;
mod string_match;
mod word;

use self::counter_table::{ContextHash, CounterTable};
use self::counts::Random;
pub use self::options::Paq1Options;
use self::record::{RecordContexts, RecordFinder};
use self::string_match::{Match, StringIndex};
use self::word::Words;
use crate::frozen::coder::{BitCoder, ByteModel, Probability};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};

/// The n-gram model has a context of n - 1 whole bytes for each n up to this.
const NGRAMS: usize = 8;

#[derive(Clone)]
pub(crate) struct Paq1 {
    ngrams: Option<CounterTable<NGRAMS>>,
    strings: Option<StringIndex>,
    words: Option<CounterTable<2>>,
    records: Option<RecordContexts>,
    recent: Recent,
}

/// All that the models keep outside their tables.
#[derive(Clone)]
struct Recent {
    /// The last 64 bits, the newest lowest.
    bits: u64,
    matched: Match,
    words: Words,
    record: RecordFinder,
    random: Random,
}

impl Paq1 {
    pub fn new(options: Paq1Options) -> Result<Self, OutOfMemory> {
        Ok(Self {
            ngrams: options.ngram_bytes.map(CounterTable::new).transpose()?,
            strings: options.string_bytes.map(StringIndex::new).transpose()?,
            words: options.word_bytes.map(CounterTable::new).transpose()?,
            records: options.record_bytes.map(RecordContexts::new).transpose()?,
            recent: Recent {
                bits: 0,
                matched: Match::default(),
                words: Words::default(),
                record: RecordFinder::new(),
                random: Random::new(),
            },
        })
    }

    fn code_byte<C: BitCoder>(&mut self, coder: &mut C, byte: u8) -> u8 {
        let Self { ngrams, strings, words, records, recent } = self;
        let ngram_contexts: [u64; NGRAMS] =
            std::array::from_fn(|order| hash(order as u64, recent.bits & !(!0 << (8 * order))));
        let ngram_weights = std::array::from_fn(|order| (order as u32 + 1).pow(2));
        let word_contexts = recent.words.contexts(recent.bits as u8);

        // The bits of this byte so far, behind a leading 1.
        let mut partial = 1;
        let mut ngram_hashes = [ContextHash::default(); NGRAMS];
        let mut word_hashes = [ContextHash::default(); 2];
        for place in (0..8).rev() {
            if place % 4 == 3 {
                ngram_hashes = ngram_contexts.map(|context| ContextHash::of(partial, context));
                word_hashes = word_contexts.map(|context| ContextHash::of(partial, context));
            }
            let with_partial =
                |hash: ContextHash| hash.within_nibble(partial as u32, 3 - place % 4);
            let mut evidence = Evidence::BLAND;
            if let Some(ngrams) = ngrams {
                ngrams.predict(ngram_hashes.map(with_partial), ngram_weights, &mut evidence);
            }
            recent.matched.predict(place, &mut evidence);
            if let Some(words) = words {
                words.predict(word_hashes.map(with_partial), recent.words.weights(), &mut evidence);
            }
            let mut records = records.as_mut().zip(recent.record.column());
            if let Some((records, column)) = &mut records {
                records.predict(*column, recent.bits as u8, &mut evidence);
            }

            let bit = coder.code(evidence.probability(), byte >> place & 1 == 1);

            if let Some(ngrams) = ngrams {
                ngrams.update(bit, &mut recent.random);
            }
            recent.matched.update(place, bit);
            if let Some(words) = words {
                words.update(bit, &mut recent.random);
            }
            if let Some((records, _)) = records {
                records.update(bit, &mut recent.random);
            }
            partial = partial << 1 | u64::from(bit);
            recent.bits = recent.bits << 1 | u64::from(bit);
            recent.record.update(recent.bits as u8);
        }

        if let Some(strings) = strings {
            strings.advance(recent.bits, &mut recent.matched);
        }
        recent.words.update(recent.bits as u8);
        recent.bits as u8
    }

    fn checkpoint_tables(&mut self, step: Checkpoint) {
        self.ngrams.iter_mut().for_each(|ngrams| ngrams.elements.checkpoint(step));
        self.strings.iter_mut().for_each(|strings| strings.checkpoint(step));
        self.words.iter_mut().for_each(|words| words.elements.checkpoint(step));
        self.records.iter_mut().for_each(|records| records.checkpoint(step));
    }
}

impl ByteModel for Paq1 {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        for byte in bytes {
            *byte = self.code_byte(coder, *byte);
        }
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        let recent = self.recent.clone();
        self.checkpoint_tables(Checkpoint::Save);
        self.code(coder, bytes);
        self.checkpoint_tables(Checkpoint::RollBack);
        self.recent = recent;
    }
}

/// The weighted counts of zeros and of ones, summed over the models.
struct Evidence([u32; 2]);

impl Evidence {
    /// The bland model, which keeps either bit possible.
    const BLAND: Self = Self([1, 1]);

    #[inline]
    fn add(&mut self, counts: [u32; 2], weight: u32) {
        self.0 = [self.0[0] + counts[0] * weight, self.0[1] + counts[1] * weight];
    }

    #[inline]
    fn probability(&self) -> Probability {
        let [zeros, ones] = self.0.map(u64::from);
        Probability::new(((ones << 16) / (zeros + ones)) as u32)
    }
}

/// Hashes two values to one. Its high half depends on every bit of both.
#[inline]
fn hash(a: u64, b: u64) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let sum = (a.wrapping_add(1).wrapping_mul(GOLDEN_RATIO) ^ b).wrapping_mul(GOLDEN_RATIO);
    (sum ^ sum >> 32).wrapping_mul(GOLDEN_RATIO)
}
