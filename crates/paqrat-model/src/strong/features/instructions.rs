//! The features of x86 code that look beyond the last few instructions: twins and jump targets.
//!
//! Compilers emit the same sequence of opcodes again and again, with other registers and offsets.
//! A match of bytes breaks at each of those. A *twin* is a match of opcodes, so it holds.

use std::hint::select_unpredictable as select;
use std::ops::RangeInclusive;

use bytemuck::{Pod, Zeroable};

use super::{Feature, Features};
use crate::frozen::kind::Mode;
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};
use crate::frozen::x86::{Field, Parser};

/// How many opcodes find the near twin and the far one.
const OPCODES: [u32; 2] = [3, 8];
const NEAR_INDEX_BITS: u8 = 15;
const RESIDUAL_BITS: u8 = 14;
const LANDING_BITS: u8 = 11;
const CALL: u8 = 0xE8;

/// An instruction that has passed.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Past {
    /// Its position in the window.
    start: u32,
    /// Its opcode map, opcode and addressing mode.
    key: u16,
    /// Its bytes up to and including the opcode.
    head_len: u16,
}

#[derive(Clone, Copy, Default)]
struct Twin {
    /// The number of the instruction.
    number: usize,
    /// The position of its byte that stands where the next one will.
    position: usize,
    /// For how many instructions the opcodes have agreed.
    run: u32,
    hits: u8,
    /// For each field, how far the twin's first byte in it was last out.
    drifts: [u8; 8],
}

#[derive(Clone, Default)]
struct State {
    mode: Mode,
    parser: Parser,
    offset: u32,
    current: Past,
    count: usize,
    /// The keys of the last 8 instructions.
    keys: u128,
    twins: [Twin; 2],
    /// The bytes of the current displacement or immediate, the first lowest, and their bit count.
    value: u32,
    value_bits: u32,
    prefix: u8,
    registers: u16,
    last_call: u32,
    last_value: u32,
}

#[derive(Clone)]
pub struct Instructions {
    state: Restorable<State>,
    past: Table<Past>,
    /// For each twin, the number of the instruction that last followed some opcodes.
    indexes: [Table<u32>; 2],
    /// How many of the twins are followed.
    twins: usize,
    /// For each recent byte, how far the near twin was out.
    residuals: Table<u8>,
    /// Recent targets of jumps, by their low bits. The first 256 entries are by the low byte alone.
    targets: Table<u32>,
}

impl Instructions {
    pub const FEATURES: RangeInclusive<u8> = Feature::Twin as u8..=Feature::LastOperand as u8;
    pub const FAR_FEATURES: RangeInclusive<u8> =
        Feature::FarTwin as u8..=Feature::FarTwinDrifted as u8;

    pub const fn bytes(bits: u8) -> u64 {
        Table::<Past>::bytes(bits)
            + Table::<u32>::bytes(NEAR_INDEX_BITS)
            + Table::<u32>::bytes(bits)
            + Table::<u8>::bytes(RESIDUAL_BITS)
            + Table::<u32>::bytes(LANDING_BITS + 1)
    }

    /// A reader that remembers 2^`bits` instructions.
    pub fn new(bits: u8, follows_far_twin: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            state: Restorable::default(),
            past: Table::new(bits)?,
            indexes: [Table::new(NEAR_INDEX_BITS)?, Table::new(bits)?],
            twins: 1 + usize::from(follows_far_twin),
            residuals: Table::new(RESIDUAL_BITS)?,
            targets: Table::new(LANDING_BITS + 1)?,
        })
    }

    pub fn begin(&mut self, window: &Window, mode: Mode, offset: u32) {
        let current = Past { start: window.end() as u32, ..Past::default() };
        *self.state = State { mode, offset, current, count: self.state.count, ..State::default() };
    }

    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8) {
        let state = &mut *self.state;
        let before = state.parser;
        state.parser.push(byte, state.mode);
        state.offset = state.offset.wrapping_add(1);
        let residual = byte.wrapping_sub(window.at(state.twins[0].position));
        self.residuals.set(window.end().wrapping_sub(1), residual);
        for twin in &mut state.twins[..self.twins] {
            let error = byte.wrapping_sub(window.at(twin.position));
            twin.hits = twin.hits << 1 | u8::from(error == 0);
            let drift = &mut twin.drifts[before.field as usize];
            *drift = select(state.value_bits == 0, error, *drift);
            twin.position += 1;
        }

        let ended = state.parser.len == 0;
        match before.field {
            Field::Opcode if ended || !matches!(state.parser.field, Field::Opcode | Field::Vex) => {
                state.current.key = u16::from(before.map) << 8 | u16::from(byte);
                state.current.head_len = u16::from(before.len) + 1;
                // The twins may have had other prefixes.
                for twin in &mut state.twins[..self.twins] {
                    let past = self.past[twin.number];
                    twin.position = past.start as usize + usize::from(past.head_len);
                }
            }
            Field::Opcode | Field::Vex => state.prefix = select(byte == 0x0F, state.prefix, byte),
            Field::ModRm => {
                state.current.key |= u16::from(byte >> 6) << 10;
                state.registers = u16::from(state.prefix) << 8 | u16::from(byte);
            }
            Field::Sib => {}
            Field::Displacement | Field::Relative | Field::Immediate => {
                state.value |= u32::from(byte) << (state.value_bits % 32);
                state.value_bits += 8;
                if before.left == 1 {
                    self.end_value(before, byte);
                }
            }
        }
        if ended {
            self.end_instruction(window);
        }
    }

    #[inline(always)]
    fn end_value(&mut self, before: Parser, byte: u8) {
        let state = &mut *self.state;
        let value = if state.value_bits == 8 { byte as i8 as u32 } else { state.value };
        if before.in_jump() {
            let target = state.offset.wrapping_add(value);
            self.targets.set(Self::landing(target), target);
            if state.value_bits > 8 {
                self.targets.set(usize::from(target as u8), target);
            }
        } else if (before.map, before.opcode) == (0, CALL) {
            state.last_call = value;
        } else {
            state.last_value = value;
        }
        (state.value, state.value_bits) = (0, 0);
    }

    #[inline(always)]
    fn landing(offset: u32) -> usize {
        offset as usize | 1 << LANDING_BITS
    }

    #[inline(always)]
    fn end_instruction(&mut self, window: &Window) {
        let state = &mut *self.state;
        let key = state.current.key;
        self.past.set(state.count, state.current);
        state.count = state.count.wrapping_add(1);
        state.keys = state.keys << 16 | u128::from(key);
        (state.current, state.prefix) = (Past { start: window.end() as u32, ..Past::default() }, 0);
        let hashes = [
            state.keys as u64 & 0xFFFF_FFFF_FFFF,
            fold((state.keys >> 64) as u64, state.keys as u64),
        ];
        for at in 0..self.twins {
            let twin = &mut state.twins[at];
            twin.run = select(self.past[twin.number].key == key, twin.run.saturating_add(1), 0);
            twin.number = twin.number.wrapping_add(1);
            let place = (fold(0, hashes[at] ^ hashes[at] >> 31) >> 36) as usize;
            // The near twin gives way to a later one at once; the far twin only when it has failed.
            if at == 0 || twin.run < OPCODES[at] {
                let found = self.indexes[at][place] as usize;
                if self.past[found.wrapping_sub(1)].key == key {
                    (twin.number, twin.run) = (found, OPCODES[at]);
                }
            }
            self.indexes[at].set(place, state.count as u32);
            twin.position = self.past[twin.number].start as usize;
        }
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let state = &*self.state;
        let of_twin = |twin: &Twin| {
            let byte = window.at(twin.position);
            let drift = select(state.value_bits == 0, twin.drifts[state.parser.field as usize], 0);
            [byte, twin.hits & 63, byte.wrapping_add(drift)].map(u64::from)
        };
        [features[Feature::Twin], features[Feature::TwinHits], features[Feature::TwinDrifted]] =
            of_twin(&state.twins[0]);
        [
            features[Feature::FarTwin],
            features[Feature::FarTwinHits],
            features[Feature::FarTwinDrifted],
        ] = of_twin(&state.twins[1]);
        features[Feature::TwinExtrapolated] =
            (features[Feature::Twin] + u64::from(self.residuals[state.twins[0].position])) & 0xFF;
        features[Feature::Registers1] = state.registers.into();
        features[Feature::LastCall] = state.last_call.into();
        features[Feature::LastOperand] = state.last_value.into();
        features[Feature::Target] = if state.parser.in_jump() && state.value_bits > 0 {
            let end = state.offset.wrapping_add(state.parser.left.into());
            let target = self.targets[usize::from(end.wrapping_add(state.value) as u8)];
            u64::from(target.wrapping_sub(end) >> (state.value_bits % 32) & 0xFF)
        } else {
            256 + u64::from(self.targets[Self::landing(state.offset)] == state.offset)
        };
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.state.checkpoint(step);
        self.past.checkpoint(step);
        self.indexes.iter_mut().for_each(|index| index.checkpoint(step));
        self.residuals.checkpoint(step);
        self.targets.checkpoint(step);
    }
}
