//! Follows the bytes with the reader of their kind, and sets the general features.

use super::{Feature, Features, machine, records, text};
use crate::frozen::kind::{Kind, Period};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

#[derive(Clone)]
enum Reader {
    Text(text::Text),
    Records(records::Records),
    Machine(machine::Machine),
}

#[derive(Clone)]
struct State {
    /// The last 16 bytes, the latest lowest.
    recent: u128,
    reader: Reader,
}

/// Follows the bytes, and works out the features when they are wanted.
#[derive(Clone)]
pub struct Tracker {
    state: Restorable<State>,
    /// The bytes that followed each byte, and each pair of bytes.
    indirect: Table<u32>,
    keeps_indirect: bool,
    /// Positions and words that the reader of the current kind looks up by hash.
    notes: Table<u32>,
}

const INDIRECT_BITS: u8 = 17;
const NOTE_BITS: u8 = 16;

impl Tracker {
    pub const BYTES: u64 = Table::<u32>::bytes(INDIRECT_BITS) + Table::<u32>::bytes(NOTE_BITS);

    /// A tracker that keeps the indirect features only on request, as they cost cache space.
    pub fn new(keeps_indirect: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            state: Restorable::new(State { recent: 0, reader: Reader::Text(Default::default()) }),
            indirect: Table::new(INDIRECT_BITS)?,
            keeps_indirect,
            notes: Table::new(NOTE_BITS)?,
        })
    }

    /// Starts on bytes of `kind`, at `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        let records = |period| Reader::Records(records::Records::new(period, offset));
        self.state.reader = match kind {
            Kind::Prose | Kind::Source | Kind::Lines => Reader::Text(Default::default()),
            Kind::Binary | Kind::Arm64 => records(Period::WORDS),
            Kind::Records(period) => records(period),
            Kind::X86(mode) => Reader::Machine(machine::Machine::new(mode, offset)),
        };
    }

    /// The last 8 bytes, the latest lowest.
    #[inline(always)]
    pub fn recent(&self) -> u64 {
        self.state.recent as u64
    }

    /// One cheap feature that says where in its structure the data is.
    #[inline(always)]
    pub fn situation(&self) -> u64 {
        match &self.state.reader {
            Reader::Text(text) => text.situation(),
            Reader::Records(records) => records.situation(),
            Reader::Machine(machine) => machine.situation(),
        }
    }

    #[inline(always)]
    fn indirect_places(&self) -> [usize; 2] {
        let recent = self.recent() as usize;
        [1 << 16 | recent & 0xFF, recent & 0xFFFF]
    }

    /// Moves past `byte`, which has just been pushed into `window`.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8) {
        if self.keeps_indirect {
            let places = self.indirect_places();
            self.indirect.will_change(places);
            for place in places {
                self.indirect[place] = self.indirect[place] << 8 | u32::from(byte);
            }
        }
        let state = &mut *self.state;
        state.recent = state.recent << 8 | u128::from(byte);
        match &mut state.reader {
            Reader::Text(text) => text.advance(window, &mut self.notes, byte),
            Reader::Records(records) => records.advance(byte),
            Reader::Machine(machine) => machine.advance(window, &mut self.notes, byte),
        }
    }

    /// Sets every feature that does not come from a match.
    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let recent = self.recent();
        let bytes = |skip: u32, len: u32| recent >> (8 * skip) & u64::MAX >> (64 - 8 * len);
        features[Feature::Order1] = bytes(0, 1);
        features[Feature::Order2] = bytes(0, 2);
        features[Feature::Order3] = bytes(0, 3);
        features[Feature::Order4] = bytes(0, 4);
        features[Feature::Order5] = bytes(0, 5);
        features[Feature::Order6] = bytes(0, 6);
        features[Feature::Order8] = recent;
        features[Feature::Order12] = fold(recent, 0) ^ (self.state.recent >> 64) as u32 as u64;
        features[Feature::Sparse2] = bytes(1, 1);
        features[Feature::Sparse3] = bytes(2, 1);
        features[Feature::Sparse4] = bytes(3, 1);
        features[Feature::Sparse34] = bytes(2, 2);
        features[Feature::Sparse5678] = bytes(4, 4);
        features[Feature::Coarse] = recent & 0xF0F0_F0F0;
        if self.keeps_indirect {
            let [after_one, after_two] = self.indirect_places().map(|place| self.indirect[place]);
            features[Feature::Indirect1] = (after_one & 0xFFFF).into();
            features[Feature::Indirect2] = (after_two & 0xFFFF).into();
            features[Feature::Indirect2Long] = after_two.into();
        }
        match &self.state.reader {
            Reader::Text(text) => text.describe(window, features),
            Reader::Records(records) => records.describe(window, features),
            Reader::Machine(machine) => machine.describe(window, features),
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.state.checkpoint(step);
        self.indirect.checkpoint(step);
        self.notes.checkpoint(step);
    }
}
