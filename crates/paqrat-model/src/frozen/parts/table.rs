//! The memory that a model learns in: zeroed tables whose changes can be undone.
#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut, Index, IndexMut};

use bytemuck::Pod;
use memmap2::MmapMut;

/// The system refused a table's memory.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory;

/// What to do about a checkpoint. A part passes it on to every table and value that it changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Checkpoint {
    /// Set one, and journal all changes from here on.
    Save,
    /// Undo those changes, and stop journaling.
    RollBack,
}

/// Huge pages spare most address translations. Smaller tables stay lazily allocated instead.
#[cfg(target_os = "linux")]
const HUGE_PAGES_FROM: usize = 4 << 20;

/// A power of two of entries, zero at first. Indices wrap, so a hash is an index.
pub struct Table<T> {
    memory: MmapMut,
    mask: usize,
    journal: Journal<T>,
}

/// The old values of the entries that have changed since the checkpoint.
#[allow(
    clippy::box_collection,
    reason = "growing it must not seem to the compiler to change a table"
)]
pub struct Journal<T>(Option<Box<Vec<(usize, T)>>>);

impl<T> Journal<T> {
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.0.is_some()
    }

    /// Notes what `changes` yields: indices and old values. With no checkpoint, one untaken
    /// branch.
    #[inline(always)]
    pub fn note<const N: usize>(&mut self, changes: impl FnOnce() -> [(usize, T); N]) {
        #[cold]
        #[inline(never)]
        fn append<T, const N: usize>(journal: &mut Vec<T>, changes: [T; N]) {
            journal.extend(changes);
        }
        if let Some(journal) = &mut self.0 {
            append(journal, changes());
        }
    }
}

impl<T: Pod> Table<T> {
    /// The memory that a table of 2^`bits` entries takes.
    pub const fn bytes(bits: u8) -> u64 {
        ((size_of::<T>() as u64) << bits).next_multiple_of(1 << 16)
    }

    /// A table of 2^`bits` entries.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= 4096) };
        let len = 1usize.checked_shl(bits.into()).ok_or(OutOfMemory)?;
        let bytes = len.checked_mul(size_of::<T>()).ok_or(OutOfMemory)?;
        let memory = MmapMut::map_anon(bytes).map_err(|_| OutOfMemory)?;
        #[cfg(target_os = "linux")]
        if bytes >= HUGE_PAGES_FROM {
            // Only advice: the table works without.
            let _ = memory.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { memory, mask: len - 1, journal: Journal(None) })
    }

    /// The highest index that does not wrap.
    #[inline(always)]
    pub fn mask(&self) -> usize {
        self.mask
    }

    #[inline(always)]
    pub fn entries(&self) -> &[T] {
        // SAFETY: the map is page-aligned and holds `mask + 1` entries; any bytes are a `Pod`.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr().cast(), self.mask + 1) }
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [T] {
        self.open().0
    }

    /// The entries, and the journal that is to be told of changes to them.
    #[inline(always)]
    pub fn open(&mut self) -> (&mut [T], &mut Journal<T>) {
        let start = self.memory.as_mut_ptr().cast();
        // SAFETY: as in `entries`, and `self` is borrowed exclusively.
        (unsafe { std::slice::from_raw_parts_mut(start, self.mask + 1) }, &mut self.journal)
    }

    /// Starts to bring an entry into the cache.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        let entry: *const T = &self[index];
        std::cfg_select! {
            target_arch = "x86_64" => {
                use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
                // SAFETY: every x86-64 CPU has the instruction, and it changes nothing.
                unsafe { _mm_prefetch::<_MM_HINT_T0>(entry.cast()) }
            }
            target_arch = "aarch64" => {
                // SAFETY: every ARM64 CPU has the instruction, and it changes nothing.
                unsafe {
                    std::arch::asm!("prfm pldl1keep, [{}]", in(reg) entry,
                        options(nostack, readonly, preserves_flags));
                }
            }
            _ => { let _ = entry; }
        }
    }

    /// Announces a change to these entries. With no checkpoint this is one untaken branch.
    #[inline(always)]
    pub fn will_change<const N: usize>(&mut self, indices: [usize; N]) {
        let (entries, journal) = self.open();
        let entries = &*entries;
        journal.note(move || indices.map(|index| (index, entries[index & (entries.len() - 1)])));
    }

    /// Announces and makes a change to one entry.
    #[inline(always)]
    pub fn set(&mut self, index: usize, value: T) {
        self.will_change([index]);
        self[index] = value;
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        for (index, old) in self.journal.0.take().into_iter().flat_map(|changes| *changes).rev() {
            self[index] = old;
        }
        self.journal.0 = (step == Checkpoint::Save).then(Box::default);
    }
}

impl<T: Pod> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        // SAFETY: there are `mask + 1` entries.
        unsafe { self.entries().get_unchecked(index & self.mask) }
    }
}

impl<T: Pod> IndexMut<usize> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let index = index & self.mask;
        // SAFETY: there are `mask + 1` entries.
        unsafe { self.entries_mut().get_unchecked_mut(index) }
    }
}

impl<T: Pod> Clone for Table<T> {
    fn clone(&self) -> Self {
        let Ok(mut copy) = Self::new(self.mask.count_ones() as u8) else {
            handle_alloc_error(Layout::for_value(self.entries()))
        };
        copy.memory.copy_from_slice(&self.memory);
        copy
    }
}

/// A small value that a rollback restores from a copy.
#[derive(Clone, Default)]
pub struct Restorable<T> {
    value: T,
    saved: Option<Box<T>>,
}

impl<T: Clone> Restorable<T> {
    pub fn new(value: T) -> Self {
        Self { value, saved: None }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        if let Some(saved) = self.saved.take() {
            self.value = *saved;
        }
        self.saved = (step == Checkpoint::Save).then(|| Box::new(self.value.clone()));
    }
}

impl<T> Deref for Restorable<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Restorable<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_wrap_and_a_rollback_leaves_no_trace() {
        let mut table = Table::<u16>::new(2).unwrap();
        table.set(5, 7);
        table.checkpoint(Checkpoint::Save);
        table.set(1, 8);
        table.set(9, 9);
        table.set(2, 3);
        assert_eq!(table.clone().entries(), [0, 9, 3, 0]);
        table.checkpoint(Checkpoint::RollBack);
        assert_eq!(table.entries(), [0, 7, 0, 0]);
    }

    #[test]
    fn an_impossible_size_is_an_error() {
        assert!(Table::<u64>::new(60).is_err());
        assert!(Table::<u64>::new(200).is_err());
    }
}
