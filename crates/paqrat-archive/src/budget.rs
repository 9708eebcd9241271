//! The memory cap: what may be used, and what has been spoken for.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::MIB;
use crate::sys;

/// Code, stacks and small buffers.
const BASELINE: u64 = 12 * MIB;
/// The part of the baseline that small charges may use whatever the limit.
const SLACK: u64 = 4 * MIB;

/// A memory limit, and how much of it is reserved. Clones share the count.
#[derive(Clone)]
pub struct Budget {
    limit: u64,
    used: Arc<AtomicU64>,
}

impl Budget {
    pub fn new(context: &Context) -> Self {
        let limit = context.memory.unwrap_or_else(sys::memory::available);
        Self { limit, used: Arc::new(BASELINE.into()) }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn spare(&self) -> u64 {
        self.limit.saturating_sub(self.used())
    }

    /// Refuses, with the limit that would do, unless `bytes` more would fit.
    pub fn check(&self, bytes: u64) -> Result<()> {
        let needed = self.used().saturating_add(bytes);
        if needed <= self.limit { Ok(()) } else { Err(self.refusal(needed)) }
    }

    /// Checks that `bytes` could be charged, for a buffer that is soon dropped.
    pub fn allow(&self, bytes: u64) -> Result<()> {
        let needed = self.used().saturating_add(bytes);
        if self.admits(needed) { Ok(()) } else { Err(self.refusal(needed)) }
    }

    /// Sets `bytes` aside until the result is dropped.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation> {
        let reservation = self.reservation();
        reservation.charge(bytes).map(|()| reservation)
    }

    /// An empty reservation, for memory that is charged bit by bit.
    pub fn reservation(&self) -> Reservation {
        Reservation { budget: self.clone(), bytes: 0.into() }
    }

    /// Makes `bytes` a budget of their own, for work that the rest must not crowd out. They are
    /// reserved here, and a refusal there still names the whole limit.
    pub fn set_apart(&self, bytes: u64) -> Result<(Self, Reservation)> {
        let reservation = self.reserve(bytes)?;
        let used = Arc::new(self.limit.saturating_sub(bytes).into());
        Ok((Self { limit: self.limit, used }, reservation))
    }

    /// Reserves `shared` bytes, and `each` for as many of `wanted` threads as fit: at least one.
    pub fn reserve_threads(
        &self,
        wanted: usize,
        each: u64,
        shared: u64,
    ) -> Result<(usize, Reservation)> {
        self.check(each.saturating_add(shared))?;
        let reservation = self.reserve(each.saturating_add(shared))?;
        let more = (1..wanted).take_while(|_| reservation.charge(each).is_ok()).count();
        Ok((1 + more, reservation))
    }

    /// The first few records are let in whatever the limit. They fit in the baseline's slack, and
    /// the refusal that follows can then name all the memory that the work needs.
    fn admits(&self, total: u64) -> bool {
        total <= self.limit.max(BASELINE + SLACK)
    }

    fn refusal(&self, needed: u64) -> Error {
        let (needed, limit) = (needed.div_ceil(MIB), self.limit / MIB);
        let message = format!("this needs {needed} MiB of memory, but the limit is {limit} MiB");
        Error::new(ErrorKind::Memory, message)
    }
}

/// Memory that is set aside before it is allocated, and given back when this is dropped.
/// Whatever holds the memory holds its reservation.
pub struct Reservation {
    budget: Budget,
    bytes: AtomicU64,
}

impl Reservation {
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Sets `bytes` more aside.
    pub fn charge(&self, bytes: u64) -> Result<()> {
        let grown = |used: u64| Some(used.saturating_add(bytes)).filter(|&it| self.admits(it));
        match self.budget.used.fetch_update(Relaxed, Relaxed, grown) {
            Ok(_) => _ = self.bytes.fetch_add(bytes, Relaxed),
            Err(used) => return Err(self.refusal(used.saturating_add(bytes))),
        }
        Ok(())
    }
}

impl Deref for Reservation {
    type Target = Budget;

    fn deref(&self) -> &Budget {
        &self.budget
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(*self.bytes.get_mut(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reservation_gives_back_its_own_bytes_and_no_others() {
        let budget = Budget::new(&Context { memory: Some(100 * MIB), ..Context::default() });
        let first = budget.reserve(30 * MIB).unwrap();
        let second = budget.reserve(50 * MIB).unwrap();
        assert!(second.charge(20 * MIB).is_err());
        drop(first);
        assert_eq!(budget.used(), BASELINE + 50 * MIB);
        assert_eq!(budget.reserve_threads(9, 10 * MIB, 5 * MIB).unwrap().0, 3);
        drop(second);
        assert_eq!(budget.used(), BASELINE);
    }

    #[test]
    fn a_part_that_is_set_apart_names_the_whole_limit() {
        let budget = Budget::new(&Context { memory: Some(100 * MIB), ..Context::default() });
        let (part, _reservation) = budget.set_apart(30 * MIB).unwrap();
        let _rest = budget.reserve(budget.spare()).unwrap();
        assert_eq!(part.spare(), 30 * MIB);
        let refusal = part.check(35 * MIB).unwrap_err().to_string();
        assert_eq!(refusal, "this needs 105 MiB of memory, but the limit is 100 MiB");
    }
}
