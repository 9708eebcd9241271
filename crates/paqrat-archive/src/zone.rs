//! The local time zone, as the C library would take it.

use jiff::tz::TimeZone;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::sys;

/// What the C library assumes of a `TZ` that names a summer time and not its dates.
const DEFAULT_RULE: &str = ",M3.2.0,M11.1.0";

/// The time zone in which [`prune`](crate::prune) counts days: that of the `TZ` variable, or else
/// the system's, or else UTC. It is an error if `TZ` is set and means nothing.
pub fn local_time_zone() -> Result<TimeZone, Error> {
    let system = TimeZone::try_system().ok().filter(|zone| !zone.is_unknown());
    let Some(variable) = std::env::var_os("TZ").filter(|_| system.is_none()) else {
        return Ok(system.unwrap_or(TimeZone::UTC));
    };
    let text = variable.to_string_lossy();
    let name = text.strip_prefix(':').unwrap_or(&text);
    let from_file = || TimeZone::tzif(name, &sys::time_zone_file(name)?).ok();
    let from_rule = || {
        let rule = name.trim_end_matches(',');
        TimeZone::posix(rule).or_else(|_| TimeZone::posix(&format!("{rule}{DEFAULT_RULE}"))).ok()
    };
    let is_utc = ["", "UTC", "GMT"].contains(&name);
    from_file().or_else(from_rule).or(is_utc.then_some(TimeZone::UTC)).ok_or_else(|| {
        Error::usage(format!("the time zone TZ={} is unknown", escape(variable.as_encoded_bytes())))
    })
}

/// The same, or UTC with a warning.
pub(crate) fn for_counting(context: &Context) -> TimeZone {
    let fall_back = |error| {
        context.warn(None, format!("{error}, so days are those of UTC"));
        TimeZone::UTC
    };
    local_time_zone().unwrap_or_else(fall_back)
}
