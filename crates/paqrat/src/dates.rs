//! Dates and times as people type them. What could mean two moments is refused, never guessed.

use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, ToSpan, ZonedDateTime};

const HINT: &str =
    "write it as 2026-03-01, 2026-03-01 14:30, 1 March 2026, yesterday or 3 days ago";
const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

type Outcome<T> = Result<T, String>;

/// The last second, since 1970, that `text` covers: for a day that is the day's last, and for
/// `14:30` it is 14:30:59. Without a zone of its own, it is in that of `now`.
pub fn last_second(text: &str, now: &ZonedDateTime) -> Outcome<i64> {
    let lower = text.trim().to_lowercase();
    let outcome = match lower.strip_prefix('@') {
        Some(seconds) => seconds.parse().map_err(|_| unknown()),
        None => relative(&lower, now).unwrap_or_else(|| Fields::parse(&lower)?.last_second(now)),
    };
    outcome.map_err(|cause| format!("'{}' {cause}", paqrat_archive::escape(text.as_bytes())))
}

fn unknown() -> String {
    format!("is no date; {HINT}")
}

fn ambiguous(doubt: &str) -> String {
    format!("is ambiguous: {doubt}; write it as YYYY-MM-DD")
}

/// `now`, `3 days ago`, `a week ago`, `2h ago` or `last month`.
fn relative(text: &str, now: &ZonedDateTime) -> Option<Outcome<i64>> {
    let span = match (text, text.strip_prefix("last ")) {
        ("now", _) => Span::new(),
        (_, Some(unit)) => format!("1 {unit}").parse().ok()?,
        _ => {
            let length = text.strip_suffix(" ago")?;
            let one = length.strip_prefix("a ").or(length.strip_prefix("an "));
            one.map_or(length.into(), |unit| format!("1 {unit}")).parse().ok()?
        }
    };
    Some(now.checked_sub::<Span>(span).map(|it| it.timestamp().as_second()).map_err(|_| unknown()))
}

/// What the words of a date have said.
#[derive(Default)]
struct Fields {
    /// The numbers of the date as they were written, in order.
    numbers: Vec<String>,
    month: Option<i8>,
    /// From Monday, and whether `last` came before it.
    weekday: Option<(i8, bool)>,
    days_back: Option<i8>,
    /// With the seconds that it covers after its start.
    time: Option<(Time, i64)>,
    offset: Option<Offset>,
    /// A word that can only be a time zone's abbreviation.
    zone: Option<String>,
}

impl Fields {
    fn parse(text: &str) -> Outcome<Self> {
        let mut fields = Self::default();
        let text = fields
            .take_time(&text.replace("a.m.", "am").replace("p.m.", "pm"))
            .ok_or_else(unknown)?;
        let mut is_last = false;
        for word in words(&text) {
            let place = |names: &str| {
                names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word))
            };
            let is_repeated = match word {
                _ if word.starts_with(|it: char| it.is_ascii_digit()) => {
                    fields.numbers.push(word.into());
                    false
                }
                "t" | "at" | "of" | "the" | "on" | "st" | "nd" | "rd" | "th" => false,
                "last" => std::mem::replace(&mut is_last, true),
                "today" => fields.days_back.replace(0).is_some(),
                "yesterday" => fields.days_back.replace(1).is_some(),
                "noon" => fields.time.replace((Time::constant(12, 0, 0, 0), 59)).is_some(),
                "z" | "utc" | "gmt" => {
                    *fields.offset.get_or_insert(Offset::UTC) != Offset::UTC && word == "z"
                }
                _ => match (place(MONTHS), place(WEEKDAYS)) {
                    (Some(month), _) => fields.month.replace(month as i8 + 1).is_some(),
                    (_, Some(day)) => fields.weekday.replace((day as i8, is_last)).is_some(),
                    _ => fields.time.is_none() || fields.zone.replace(word.into()).is_some(),
                },
            };
            if is_repeated {
                return Err(unknown());
            }
        }
        if is_last && fields.weekday.is_none() { Err(unknown()) } else { Ok(fields) }
    }

    /// Takes the time of day and its offset out of `text`, and returns the rest.
    fn take_time(&mut self, text: &str) -> Option<String> {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let after_hour = text.find(':').or_else(|| {
            let mut marks = text.match_indices("am").chain(text.match_indices("pm"));
            marks.find_map(|(at, _)| {
                Some(text[..at].trim_end()).filter(|it| it.ends_with(is_digit)).map(str::len)
            })
        });
        let Some(after_hour) = after_hour else { return Some(text.into()) };
        let before = text[..after_hour].trim_end_matches(is_digit);
        let rest = text[before.len()..].trim_start_matches(|it| is_digit(it) || it == ':');
        let parts =
            text[before.len()..text.len() - rest.len()].split(':').map(|it| it.parse().ok());
        let (mut hour, minute, second) = match parts.collect::<Option<Vec<i8>>>()?[..] {
            [hour] => (hour, 0, None),
            [hour, minute] => (hour, minute, None),
            [hour, minute, second] => (hour, minute, Some(second)),
            _ => return None,
        };
        let fraction = rest.strip_prefix('.').filter(|_| second.is_some());
        let mut rest = fraction.map_or(rest, |it| it.trim_start_matches(is_digit)).trim_start();
        for (mark, hours) in [("am", 0), ("pm", 12)] {
            if let Some(after) = rest.strip_prefix(mark) {
                (hour, rest) =
                    ((1..=12).contains(&hour).then(|| hour % 12 + hours)?, after.trim_start());
            }
        }
        self.time =
            Some((Time::new(hour, minute, second.unwrap_or(0), 0).ok()?, second.map_or(59, |_| 0)));
        let (rest, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
        // In `14:30 2026-03-01` the dash is the date's.
        if offset.is_empty() || offset[1..].contains('-') {
            return Some(format!("{before} {rest}{offset}"));
        }
        let (offset, after) = offset.split_once(' ').unwrap_or((offset, ""));
        let digits = offset[1..].replace(':', "");
        let number: i32 = digits.parse().ok().filter(|_| digits.len() <= 4)?;
        let (hours, minutes) =
            if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
        let sign = if offset.starts_with('-') { -60 } else { 60 };
        self.offset = Some(
            Offset::from_seconds(sign * (hours * 60 + minutes)).ok().filter(|_| minutes < 60)?,
        );
        Some(format!("{before} {rest} {after}"))
    }

    fn last_second(&self, now: &ZonedDateTime) -> Outcome<i64> {
        let (date, len) = self.period(now.date())?;
        let zone = self.offset.map_or_else(|| now.time_zone().clone(), TimeZone::fixed);
        let Some((time, slack)) = self.time else {
            let end = date
                .checked_add(len)
                .and_then(|next| next.to_zoned_datetime(zone))
                .map_err(|_| unknown())?;
            return Ok(end.timestamp().as_second() - 1);
        };
        if len.get_days() != 1 {
            return Err(unknown());
        }
        let readings = zone.to_ambiguous_timestamp(date.to_datetime(time));
        let mut moments: Vec<_> =
            [readings.earlier(), readings.later()].into_iter().flatten().collect();
        moments.dedup();
        if let (Some(name), None) = (&self.zone, self.offset) {
            moments.retain(|&it| zone.to_offset_info(it).abbreviation().eq_ignore_ascii_case(name));
        }
        match moments[..] {
            [moment] => Ok(moment.as_second() + slack),
            [] => {
                Err("has an unknown or ambiguous time zone; give an offset, such as +01:00".into())
            }
            _ => {
                Err("is ambiguous, since the clocks changed then; add an offset, such as +01:00"
                    .into())
            }
        }
    }

    /// The first day that it means, and how long it lasts.
    fn period(&self, today: Date) -> Outcome<(Date, Span)> {
        let numbers: Vec<&str> = self.numbers.iter().map(String::as_str).collect();
        let is_year = |text: &str| text.len() == 4;
        let day = |year: &str, month: &str, day: &str| {
            let date =
                || Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok();
            date().ok_or_else(unknown)
        };
        let month = self.month.map(|month| month.to_string());
        let date = match (month.as_deref(), &numbers[..]) {
            (None, []) => return self.recent_day(today).map(|date| (date, 1.day())),
            _ if self.days_back.is_some() => return Err(unknown()),
            (None, &[year]) if is_year(year) => return Ok((day(year, "1", "1")?, 1.year())),
            (None, &[packed]) if packed.len() == 8 => {
                day(&packed[..4], &packed[4..6], &packed[6..])?
            }
            (Some(month), &[year]) | (None, &[year, month] | &[month, year]) if is_year(year) => {
                return Ok((day(year, month, "1")?, 1.month()));
            }
            (Some(month), &[number]) => {
                // Without a year it is the latest such day, which for 29 February may be years ago.
                let years = (today.year() - 8..=today.year()).rev();
                let mut days = years.filter_map(|year| day(&year.to_string(), month, number).ok());
                days.find(|&date| date <= today).ok_or_else(unknown)?
            }
            (Some(month), &[year, number] | &[number, year]) | (None, &[year, month, number])
                if is_year(year) =>
            {
                day(year, month, number)?
            }
            (None, &[first, second, year]) if is_year(year) => {
                match (day(year, first, second), day(year, second, first)) {
                    (Ok(one), Ok(other)) if one != other => {
                        return Err(ambiguous(&format!("it may be {other} or {one}")));
                    }
                    (one, other) => one.or(other)?,
                }
            }
            (Some(_), [_, _]) | (None, [_, _] | [_, _, _]) => {
                return Err(ambiguous("it has no year of four digits"));
            }
            _ => return Err(unknown()),
        };
        match self.weekday {
            Some((weekday, _)) if weekday != date.weekday().to_monday_zero_offset() => {
                Err(format!("names a weekday that {date} is not"))
            }
            _ => Ok((date, 1.day())),
        }
    }

    /// The day for `today`, `yesterday`, a weekday, or only a time.
    fn recent_day(&self, today: Date) -> Outcome<Date> {
        let back = match (self.days_back, self.weekday) {
            (Some(back), None) => back,
            (None, Some((weekday, is_last))) => {
                match (today.weekday().to_monday_zero_offset() - weekday).rem_euclid(7) {
                    0 if is_last => 7,
                    back => back,
                }
            }
            (None, None) if self.time.is_some() => 0,
            _ => return Err(unknown()),
        };
        today.checked_sub(i64::from(back).days()).map_err(|_| unknown())
    }
}

/// The runs of digits and the runs of letters in `text`.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_separator = |letter: char| letter.is_whitespace() || "-/.,_".contains(letter);
    text.split(is_separator).flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let is_number = rest.chars().next()?.is_ascii_digit();
            let word;
            (word, rest) = rest.split_at(
                rest.find(|it: char| it.is_ascii_digit() != is_number).unwrap_or(rest.len()),
            );
            Some(word)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On Wednesday, 11 March 2026, in central Europe.
    fn local(text: &str) -> Outcome<String> {
        let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let now =
            jiff::civil::date(2026, 3, 11).at(10, 0, 0, 0).to_zoned_datetime(zone.clone()).unwrap();
        let second = jiff::Timestamp::from_second(last_second(text, &now)?).unwrap();
        Ok(zone.to_datetime(second).strftime("%F %T").to_string())
    }

    #[test]
    fn a_date_means_its_last_second_however_it_is_typed() {
        for (meant, spellings) in [
            (
                "2026-03-01 23:59:59",
                "2026-03-01|2026/3/1| 2026.03.01 |20260301|1 March 2026|March 1, 2026|1st of mar 2026|01-Mar-2026|1. March|Sun, 1 Mar 2026",
            ),
            (
                "2026-03-01 14:30:59",
                "2026-03-01 14:30|2026-03-01T14:30|14:30 2026-03-01|March 1 at 2:30 p.m.|2026-03-01 13:30Z|2026-03-01 08:30 -05:00|2026-03-01 15:30 UTC+2",
            ),
            (
                "2026-03-01 14:30:05",
                "2026-03-01T13:30:05.25Z|Sun Mar  1 14:30:05 CET 2026|Sun, 01 Mar 2026 14:30:05 +0100|Sun Mar 1 15:30:05 2026 +0200|@1772371805",
            ),
            ("2026-02-13 23:59:59", "13/02/2026|2/13/2026|13.2.2026"),
            ("2026-02-02 23:59:59", "02/02/2026"),
            ("2026-02-28 23:59:59", "2026-02|Feb 2026|02/2026"),
            ("2025-12-31 23:59:59", "2025|dec 31"),
            ("2026-03-10 23:59:59", "yesterday|Tuesday|last tue"),
            ("2026-03-10 12:00:59", "yesterday noon|yesterday 12pm|tuesday 12:00"),
            ("2026-03-11 00:00:59", "12am|today 0:00"),
            ("2026-03-04 10:00:00", "7 days ago|a week ago|last week|1w ago"),
            ("2026-03-04 23:59:59", "last wednesday"),
            ("2025-10-26 02:30:59", "2025-10-26 02:30 CEST|2025-10-26 02:30+01"),
        ] {
            for text in spellings.split('|') {
                assert_eq!(local(text).as_deref(), Ok(meant), "{text}");
            }
        }
    }

    #[test]
    fn what_could_mean_two_moments_or_none_is_refused() {
        for text in "01/02/2026|1.2.2026|01/02/26|3/4|1 March 26|2025-10-26 02:30|2026-03-29 02:30|2026-03-01 9:00 IST".split('|') {
            assert!(local(text).unwrap_err().contains("ambiguous"), "{text}");
        }
        for text in "|soon|2026-02-30|13/13/2026|2026-03-01 25:00|13pm|Monday 1 March 2026|2026-03 14:00|1772371805|last|é:|1:2+é|@x".split('|') {
            assert!(local(text).is_err(), "{text}");
        }
    }
}
