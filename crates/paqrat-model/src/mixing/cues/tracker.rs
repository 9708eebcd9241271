//! Follows the bytes with the reader of their kind, and sets the general cues.

use super::{Cue, Cues, machine, records, text};
use crate::kind::{Kind, Period};
use crate::parts::fold;
use crate::parts::matcher::Window;
use crate::parts::table::{OutOfMemory, Rehearsal, Restorable, Table};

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

/// Follows the bytes, and works out the cues when they are wanted.
#[derive(Clone)]
pub struct Tracker {
    state: Restorable<State>,
    /// The bytes that followed each byte, and each pair of bytes.
    followers: Table<u32>,
    follows: bool,
    /// What the reader of the current kind remembers, by hash.
    notes: Table<u32>,
}

const FOLLOWER_BITS: u8 = 17;
const NOTE_BITS: u8 = 16;

impl Tracker {
    pub const BYTES: u64 = Table::<u32>::bytes(FOLLOWER_BITS) + Table::<u32>::bytes(NOTE_BITS);

    /// A tracker that keeps the `Follow` cues only if `follows`, as they cost cache space.
    pub fn new(follows: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            state: Restorable::new(State { recent: 0, reader: Reader::Text(Default::default()) }),
            followers: Table::new(FOLLOWER_BITS)?,
            follows,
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

    /// One cheap cue that says where in its structure the data is.
    #[inline(always)]
    pub fn situation(&self) -> u64 {
        match &self.state.reader {
            Reader::Text(text) => text.situation(),
            Reader::Records(records) => records.situation(),
            Reader::Machine(machine) => machine.situation(),
        }
    }

    #[inline(always)]
    fn follower_places(&self) -> [usize; 2] {
        let recent = self.recent() as usize;
        [1 << 16 | recent & 0xFF, recent & 0xFFFF]
    }

    /// Moves past `byte`, which has just been pushed into `window`.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8) {
        if self.follows {
            let places = self.follower_places();
            self.followers.will_change(places);
            for place in places {
                self.followers[place] = self.followers[place] << 8 | u32::from(byte);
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

    /// Sets every cue that does not come from a match.
    #[inline(always)]
    pub fn describe(&self, window: &Window, cues: &mut Cues) {
        let recent = self.recent();
        let bytes = |skip: u32, len: u32| recent >> (8 * skip) & u64::MAX >> (64 - 8 * len);
        cues[Cue::Order1] = bytes(0, 1);
        cues[Cue::Order2] = bytes(0, 2);
        cues[Cue::Order3] = bytes(0, 3);
        cues[Cue::Order4] = bytes(0, 4);
        cues[Cue::Order5] = bytes(0, 5);
        cues[Cue::Order6] = bytes(0, 6);
        cues[Cue::Order8] = recent;
        cues[Cue::Order12] = fold(recent, 0) ^ (self.state.recent >> 64) as u32 as u64;
        cues[Cue::Back2] = bytes(1, 1);
        cues[Cue::Back3] = bytes(2, 1);
        cues[Cue::Back4] = bytes(3, 1);
        cues[Cue::Back34] = bytes(2, 2);
        cues[Cue::Back5678] = bytes(4, 4);
        cues[Cue::Coarse] = recent & 0xF0F0_F0F0;
        if self.follows {
            let [after_one, after_two] = self.follower_places().map(|place| self.followers[place]);
            cues[Cue::Follow1] = (after_one & 0xFFFF).into();
            cues[Cue::Follow2] = (after_two & 0xFFFF).into();
            cues[Cue::Follow2Long] = after_two.into();
        }
        match &self.state.reader {
            Reader::Text(text) => text.describe(window, cues),
            Reader::Records(records) => records.describe(window, cues),
            Reader::Machine(machine) => machine.describe(window, cues),
        }
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.state.rehearse(step);
        self.followers.rehearse(step);
        self.notes.rehearse(step);
    }
}
