//! Parsers for the values of options.

use std::num::NonZeroU64;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use paqrat_archive::{Method, Shard};

use super::guide::GUIDE;

pub fn method() -> impl TypedValueParser<Value = Method> {
    let line = |&(method, purpose, speed): &(Method, &str, f64)| {
        PossibleValue::new(method.name()).help(format!("{purpose}; about {speed} MB/s a core"))
    };
    let names = PossibleValuesParser::new(GUIDE.iter().map(line));
    names.map(|name| {
        Method::ALL.iter().copied().find(|method| method.name() == name).unwrap_or_default()
    })
}

/// Bytes, or a number with K, M, G or T, which are powers of 1024 with or without `B` or `iB`.
pub fn size(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "give bytes, or a number with K, M, G or T, such as 64M";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let scale =
        1_u64 << (10 * ["", "K", "M", "G", "T"].iter().position(|it| *it == prefix).ok_or(HINT)?);
    match (number.trim().parse::<u64>(), number.trim().parse::<f64>()) {
        (Ok(whole), _) => whole.checked_mul(scale).ok_or("it is too large"),
        (_, Ok(fraction)) if scale > 1 && (0.0..1e6).contains(&fraction) => {
            Ok((fraction * scale as f64) as u64)
        }
        _ => Err(HINT),
    }
}

pub fn positive_size(text: &str) -> Result<NonZeroU64, &'static str> {
    NonZeroU64::new(size(text)?).ok_or("it must be more than 0")
}

pub fn percent(text: &str) -> Result<u8, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number.filter(|&percent| percent <= 100).ok_or("give a whole number from 0 to 100")
}

/// A percentage that is more than nothing.
pub fn share(text: &str) -> Result<u8, &'static str> {
    percent(text).ok().filter(|&percent| percent > 0).ok_or("give a whole number from 1 to 100")
}

/// Numbers with units, such as `1y6mo`. Months and years count as long as they can be.
pub fn age(text: &str) -> Result<Duration, &'static str> {
    const HINT: &str = "give whole numbers with h, d, w, mo or y, such as 10d or 1y6mo";
    let (mut rest, mut hours) = (text.trim(), 0_u64);
    while !rest.is_empty() {
        let (number, tail) = rest.split_at(rest.find(|it: char| !it.is_ascii_digit()).ok_or(HINT)?);
        let (unit, tail) =
            tail.split_at(tail.find(|it: char| it.is_ascii_digit()).unwrap_or(tail.len()));
        let unit = match &*unit.trim().to_ascii_lowercase() {
            "h" | "hour" | "hours" => 1,
            "d" | "day" | "days" => 24,
            "w" | "week" | "weeks" => 7 * 24,
            // As in restic and borg. Whoever meant minutes only keeps more.
            "m" | "mo" | "month" | "months" => 31 * 24,
            "y" | "year" | "years" => 366 * 24,
            _ => return Err(HINT),
        };
        hours = hours.saturating_add(u64::from(number.parse::<u32>().map_err(|_| HINT)?) * unit);
        rest = tail;
    }
    if hours == 0 { Err(HINT) } else { Ok(Duration::from_secs(hours.saturating_mul(3600))) }
}

pub fn shard(text: &str) -> Result<Shard, &'static str> {
    let parse = || {
        text.split_once('/')
            .and_then(|(number, count)| Shard::new(number.parse().ok()?, count.parse().ok()?))
    };
    parse().ok_or("give I/N, where I is from 1 to N")
}
