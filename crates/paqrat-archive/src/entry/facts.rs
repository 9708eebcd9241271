//! What programs ask of an entry beyond its listing, and its times as the standard library has them.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::placement::ExtentIndex;
use super::{Attribute, Entry, Kind, Timestamp};
use crate::error::Error;

impl Entry {
    /// The CRC-32 of a file's contents, as zip and gzip compute it. `None` for anything else, and
    /// where damage took it.
    pub fn crc32(&self) -> Option<u32> {
        Some(self.placement.as_ref()?.crc.0)
    }

    /// The major and minor numbers of a device.
    pub fn device_numbers(&self) -> Option<(u32, u32)> {
        let is_device = matches!(self.kind, Kind::CharDevice | Kind::BlockDevice);
        is_device.then(|| (self.device().major, self.device().minor))
    }

    /// The parts of a file that are not holes, in order.
    pub fn data_ranges(&self) -> Vec<Range<u64>> {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        let mut add = |range: Range<u64>| match ranges.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.end == range.start => last.end = range.end,
            _ => ranges.push(range),
        };
        let Some(placement) = &self.placement else {
            add(0..self.size);
            return ranges;
        };
        let extents = ExtentIndex::new(&placement.extents);
        for window in placement.windows().iter() {
            if window.undone.is_some() {
                add(window.file.clone());
                continue;
            }
            let mut at = window.file.start;
            for extent in extents.slice(window.stored.clone()) {
                extent.range().into_iter().for_each(|_| add(at..at + extent.len));
                at += extent.len;
            }
        }
        ranges
    }
}

impl Attribute {
    /// Such as `user.origin` or `system.posix_acl_access`.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// Its bytes.
    pub fn value(&self) -> &[u8] {
        &self.value
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        const SECOND: i128 = 1_000_000_000;
        let nanoseconds = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let seconds = nanoseconds.div_euclid(SECOND).clamp(i64::MIN.into(), i64::MAX.into());
        Self { seconds: seconds as i64, nanoseconds: nanoseconds.rem_euclid(SECOND) as u32 }
    }
}

/// Fails for a time that this system's clock cannot hold.
impl TryFrom<Timestamp> for SystemTime {
    type Error = Error;

    fn try_from(time: Timestamp) -> Result<Self, Error> {
        let whole = Duration::from_secs(time.seconds.unsigned_abs());
        let second = if time.seconds < 0 {
            UNIX_EPOCH.checked_sub(whole)
        } else {
            UNIX_EPOCH.checked_add(whole)
        };
        let exact =
            second.and_then(|it| it.checked_add(Duration::from_nanos(time.nanoseconds.into())));
        exact.ok_or_else(|| Error::refused("the time is beyond what this system's clock holds"))
    }
}
