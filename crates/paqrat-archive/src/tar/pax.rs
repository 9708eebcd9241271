//! The records of pax extended headers: `LENGTH KEY=VALUE\n`.

use crate::entry::Timestamp;

/// Stands for the ACL that Solaris stores in a header of its own.
pub const SOLARIS_ACL: &str = "SUN.acl";

/// In the order written: a key may come many times, and mostly the last one counts.
#[derive(Clone, Default)]
pub struct Records(pub Vec<(Vec<u8>, Vec<u8>)>);

impl Records {
    /// Adds the records in `bytes`, if they are well formed.
    pub fn parse(&mut self, mut bytes: &[u8]) -> Option<()> {
        while bytes.first().is_some_and(|&byte| byte != 0) {
            let digits = bytes.len() - bytes.trim_ascii_start().len();
            let space = digits + memchr::memchr(b' ', &bytes[digits..])?;
            let len = usize::try_from(number(&bytes[digits..space])?).ok()?;
            let record = bytes.split_off(..len)?.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', record)?;
            self.push(&record[..equals], &record[equals + 1..]);
        }
        Some(())
    }

    pub fn push(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        self.0.push((key.as_ref().into(), value.as_ref().into()));
    }

    /// An empty value takes back an earlier one.
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        let (_, value) = self.0.iter().rfind(|(name, _)| name == key.as_bytes())?;
        Some(&value[..]).filter(|value| !value.is_empty())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (key, value) in &self.0 {
            // The length counts its own digits.
            let rest = key.len() + value.len() + 3;
            let len = rest + (rest + rest.to_string().len()).to_string().len();
            bytes.extend([format!("{len} ").as_bytes(), key, b"=", value, b"\n"].concat());
        }
        bytes
    }
}

pub fn number(text: &[u8]) -> Option<u64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// A decimal number of seconds. `-1.25` is a second and a quarter before 1970.
pub fn parse_time(text: &[u8]) -> Option<Timestamp> {
    let text = str::from_utf8(text).ok()?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let (seconds, nanoseconds): (i64, u32) =
        (whole.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
    if text.starts_with('-') && nanoseconds > 0 {
        return Timestamp::new(seconds.checked_sub(1)?, 1_000_000_000 - nanoseconds);
    }
    Timestamp::new(seconds, nanoseconds)
}

pub fn format_time(time: Timestamp) -> String {
    match (time.seconds(), time.nanoseconds()) {
        (seconds, 0) => seconds.to_string(),
        (seconds @ ..0, nanoseconds) => {
            format!("-{}.{:09}", -(seconds + 1), 1_000_000_000 - nanoseconds)
        }
        (seconds, nanoseconds) => format!("{seconds}.{nanoseconds:09}"),
    }
}

/// An attribute's name as part of a key, which cannot hold `=`.
pub fn quote(name: &[u8]) -> Vec<u8> {
    let quoted = name.iter().flat_map(|byte| match byte {
        b'%' => b"%25",
        b'=' => b"%3D",
        other => std::slice::from_ref(other),
    });
    quoted.copied().collect()
}

pub fn unquote(mut quoted: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    while let Some(&first) = quoted.split_off_first() {
        let code = quoted
            .get(..2)
            .filter(|_| first == b'%')
            .and_then(|hex| u8::from_str_radix(str::from_utf8(hex).ok()?, 16).ok());
        quoted = &quoted[if code.is_some() { 2 } else { 0 }..];
        name.push(code.unwrap_or(first));
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_every_length_come_back_with_their_newlines() {
        let mut written = Records::default();
        (0..1100).for_each(|len| written.push("k", "\n".repeat(len)));
        let mut read = Records::default();
        read.parse(&written.to_bytes()).unwrap();
        assert_eq!(read.0, written.0);
    }

    #[test]
    fn times_before_1970_count_backwards() {
        for (text, seconds, nanoseconds) in
            [("-1.250000000", -2, 750_000_000), ("-0.500000000", -1, 500_000_000), ("-7", -7, 0)]
        {
            let time = Timestamp::new(seconds, nanoseconds).unwrap();
            assert_eq!((parse_time(text.as_bytes()), format_time(time)), (Some(time), text.into()));
        }
    }
}
