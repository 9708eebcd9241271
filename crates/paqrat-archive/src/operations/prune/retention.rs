//! Which snapshots of one series the rules keep.
//!
//! A snapshot gives up its place only to its *successors*: snapshots that were added after it, are
//! dated after it, and whose own dates nothing added later puts in doubt. With a sound clock that
//! is every later snapshot. Snapshots from a wrong clock are nobody's successors, so they take no
//! real snapshot's place.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::options::PruneOptions;
use crate::entry::Timestamp;

/// If even the first snapshot after the present is so many seconds ahead, its clock was wrong.
const FAR_AHEAD: i64 = 8 * 86_400;

/// A day, week, month or year.
type Period = (i16, i16);
/// How many periods to keep a snapshot of, and the period of a date.
type Rule = (u32, fn(Date) -> Period);

/// For each of `times`, in the order in which they were added, whether some rule keeps it.
pub fn kept(
    times: &[Timestamp],
    now: Timestamp,
    options: &PruneOptions,
    zone: &TimeZone,
) -> Vec<bool> {
    let rules: [Rule; 4] = [
        (options.keep_daily, |date| (date.year(), date.day_of_year())),
        (options.keep_weekly, |date| {
            (date.iso_week_date().year(), date.iso_week_date().week().into())
        }),
        (options.keep_monthly, |date| (date.year(), date.month().into())),
        (options.keep_yearly, |date| (date.year(), 0)),
    ];
    let date = |time: &Timestamp| {
        Some(zone.to_datetime(jiff::Timestamp::from_second(time.seconds()).ok()?).date())
    };
    let periods =
        rules.map(|(_, period)| Vec::from_iter(times.iter().map(|it| date(it).map(period))));
    let first_ahead = times.iter().filter(|&&time| time > now).min();
    let present = first_ahead
        .filter(|it| it.seconds().saturating_sub(now.seconds()) > FAR_AHEAD)
        .map(|_| now);

    let is_kept = |index: usize| {
        let later = successors(times, index, present);
        let is_kept_by = |count: u32, periods: &[Option<Period>]| {
            let taken = later.chunk_by(|&a, &b| periods[a] == periods[b]).count();
            taken < count as usize
                && later.last().is_none_or(|&next| periods[next] != periods[index])
        };
        let age = later
            .first()
            .map_or(0, |&newest| times[newest].seconds().abs_diff(times[index].seconds()));
        !options.has_rule()
            || times.len() - index <= options.keep_last.max(1) as usize
            || options.keep_within.is_some_and(|within| age <= within.as_secs())
            || rules.iter().zip(&periods).any(|((count, _), periods)| is_kept_by(*count, periods))
    };
    (0..times.len()).map(is_kept).collect()
}

/// Those of the snapshot at `index`, newest first. `present` is known to be a true time.
fn successors(times: &[Timestamp], index: usize, present: Option<Timestamp>) -> Vec<usize> {
    let mut limit = present.filter(|&present| present >= times[index]);
    let follows = |&later: &usize| {
        let follows =
            times[later] >= times[index] && limit.is_none_or(|limit| times[later] <= limit);
        limit = if follows { Some(times[later]) } else { limit };
        follows
    };
    (index + 1..times.len()).rev().filter(follows).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_of(times: &[&str], options: PruneOptions) -> Vec<usize> {
        let parse = |text: &&str| {
            Timestamp::new(text.parse::<jiff::Timestamp>().unwrap().as_second(), 0).unwrap()
        };
        let kept = kept(
            &times.iter().map(parse).collect::<Vec<_>>(),
            parse(&"2026-06-01T00:00Z"),
            &options,
            &TimeZone::UTC,
        );
        (0..times.len()).filter(|&index| kept[index]).collect()
    }

    #[test]
    fn each_rule_keeps_the_newest_of_its_periods_that_have_any() {
        let times = [
            "2025-11-30T08:00Z",
            "2025-12-27T08:00Z",
            "2025-12-28T08:00Z",
            "2025-12-31T08:00Z",
            "2026-01-02T08:00Z",
            "2026-01-02T20:00Z",
        ];
        let none = PruneOptions::default;
        assert_eq!(kept_of(&times, PruneOptions { keep_last: 2, ..none() }), [4, 5]);
        assert_eq!(kept_of(&times, PruneOptions { keep_daily: 3, ..none() }), [2, 3, 5]);
        assert_eq!(kept_of(&times, PruneOptions { keep_weekly: 2, ..none() }), [2, 5]);
        assert_eq!(
            kept_of(&times, PruneOptions { keep_monthly: 9, keep_last: 2, ..none() }),
            [0, 3, 4, 5]
        );
    }

    #[test]
    fn years_and_ages_are_rules_too() {
        let times = [
            "2023-05-01T08:00Z",
            "2024-05-01T08:00Z",
            "2024-06-01T08:00Z",
            "2025-01-01T08:00Z",
            "2025-01-03T08:00Z",
        ];
        let none = PruneOptions::default;
        assert_eq!(kept_of(&times, PruneOptions { keep_yearly: 2, ..none() }), [2, 4]);
        let keep_within = Some(std::time::Duration::from_secs(2 * 86_400));
        assert_eq!(kept_of(&times, PruneOptions { keep_within, ..none() }), [3, 4]);
    }

    #[test]
    fn snapshots_from_a_wrong_clock_take_no_real_place() {
        let two_days = || PruneOptions { keep_daily: 2, ..PruneOptions::default() };
        let [one, two, three] = ["2026-03-01T08:00Z", "2026-03-02T08:00Z", "2026-03-03T08:00Z"];
        let [far, farther, farthest] =
            ["2099-01-01T08:00Z", "2099-01-02T08:00Z", "2099-01-03T08:00Z"];
        assert_eq!(kept_of(&[one, two, far, farther, farthest, three], two_days()), [1, 3, 4, 5]);
        assert_eq!(kept_of(&[one, two, far, farther], two_days()), [0, 1, 2, 3]);
        let [epoch, later] = ["1970-01-01T08:00Z", "1970-01-02T08:00Z"];
        assert_eq!(kept_of(&[one, two, three, epoch, later], two_days()), [1, 2, 3, 4]);
        assert_eq!(kept_of(&[one, epoch, far, two, three], two_days()), [2, 3, 4]);
    }
}
