//! The file system's clock, by which a later backup tells that a file has changed.

use std::time::Duration;

use super::item::{Item, Origin};
use crate::entry::Timestamp;

/// Waits until the file system's clock has moved past the last change to any of `items`. A write
/// after a file was read then always changes its stamp.
pub fn outlast_clock_tick(items: &[Item]) {
    let now = Timestamp::now();
    let nanoseconds = |time: Timestamp| {
        i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanoseconds())
    };
    let wait = |item: &Item| {
        let Origin::Disk { changed, .. } = item.origin else { return None };
        // Whole seconds mean an old file system, some of which count in twos.
        let tick = if changed.nanoseconds() == 0 { 2_000_000_000 } else { 20_000_000 };
        u64::try_from(tick - (nanoseconds(now) - nanoseconds(changed)).abs()).ok()
    };
    std::thread::sleep(Duration::from_nanos(items.iter().filter_map(wait).max().unwrap_or(0)));
}
