//! Which snapshots a prune keeps.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::PruneOptions;
use crate::entry::Timestamp;

/// For each of `times`, oldest first, whether some rule keeps it. With no rule, all are kept.
pub fn kept(times: &[Timestamp], options: &PruneOptions, zone: &TimeZone) -> Vec<bool> {
    type Period = fn(Date) -> (i16, i16);
    let rules: [(u32, Period); 3] = [
        (options.keep_daily, |date| (date.year(), date.day_of_year())),
        (options.keep_weekly, |date| {
            (date.iso_week_date().year(), date.iso_week_date().week().into())
        }),
        (options.keep_monthly, |date| (date.year(), date.month().into())),
    ];
    if !options.has_rule() {
        return vec![true; times.len()];
    }
    let mut kept = vec![false; times.len()];
    kept.iter_mut().rev().take(options.keep_last as usize).for_each(|kept| *kept = true);

    let mut newest_first: Vec<usize> = (0..times.len()).collect();
    newest_first.sort_by_key(|&index| std::cmp::Reverse((times[index], index)));
    let date = |index: usize| {
        Some(zone.to_datetime(jiff::Timestamp::from_second(times[index].seconds()).ok()?).date())
    };
    for (count, period) in rules {
        let periods = newest_first.chunk_by(|&a, &b| date(a).map(period) == date(b).map(period));
        periods.take(count as usize).for_each(|snapshots| kept[snapshots[0]] = true);
    }
    // Whatever the clock did, the tree as it last was stays.
    kept.last_mut().into_iter().for_each(|latest| *latest = true);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_of(times: &[&str], options: PruneOptions) -> Vec<usize> {
        let parse = |text: &&str| {
            Timestamp::new(text.parse::<jiff::Timestamp>().unwrap().as_second(), 0).unwrap()
        };
        let kept = kept(&times.iter().map(parse).collect::<Vec<_>>(), &options, &TimeZone::UTC);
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
}
