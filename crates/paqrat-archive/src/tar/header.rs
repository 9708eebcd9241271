//! The fields of a header block, read as leniently as the tar programs of any age wrote them.

use std::ops::Range;

use super::BLOCK;

const CHECKSUM: Range<usize> = 148..156;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;

pub struct Header(::tar::Header);

impl Header {
    /// `None` if the checksum is wrong. Some programs summed the bytes as signed ones.
    pub fn parse(block: &[u8; BLOCK as usize]) -> Option<Self> {
        let sum = |value: fn(u8) -> i64| {
            let rest = block[..CHECKSUM.start].iter().chain(&block[CHECKSUM.end..]);
            rest.chain(&[b' '; 8]).map(|&byte| value(byte)).sum::<i64>()
        };
        let stated = number(&block[CHECKSUM])?;
        (stated == sum(i64::from) || stated == sum(|byte| byte.cast_signed().into()))
            .then(|| Self(::tar::Header::from_byte_slice(block).clone()))
    }

    pub fn bytes(&self) -> &[u8; BLOCK as usize] {
        self.0.as_bytes()
    }

    pub fn type_flag(&self) -> u8 {
        self.0.as_old().linkflag[0]
    }

    /// Whether it has the fields of POSIX's format, where GNU's has others after the devices.
    pub fn is_posix(&self) -> bool {
        self.bytes()[MAGIC] == *b"ustar\0"
    }

    pub fn name(&self) -> Vec<u8> {
        let name = text(&self.0.as_old().name);
        match text(&self.bytes()[PREFIX]) {
            prefix if self.is_posix() && !prefix.is_empty() => [prefix, name].join(&b'/'),
            _ => name.into(),
        }
    }

    pub fn link(&self) -> &[u8] {
        text(&self.0.as_old().linkname)
    }

    pub fn mode(&self) -> Option<i64> {
        number(&self.0.as_old().mode)
    }

    pub fn size(&self) -> Option<u64> {
        number(&self.0.as_old().size)?.try_into().ok()
    }

    pub fn modified(&self) -> Option<i64> {
        number(&self.0.as_old().mtime)
    }

    pub fn user(&self) -> (Option<i64>, &[u8]) {
        (number(&self.0.as_old().uid), text(self.ustar_field(265..297)))
    }

    pub fn group(&self) -> (Option<i64>, &[u8]) {
        (number(&self.0.as_old().gid), text(self.ustar_field(297..329)))
    }

    /// The major and minor numbers.
    pub fn device(&self) -> [Option<i64>; 2] {
        [329..337, 337..345].map(|field| number(&self.bytes()[field]))
    }

    /// A field that the oldest format lacks.
    fn ustar_field(&self, field: Range<usize>) -> &[u8] {
        if self.bytes()[MAGIC].starts_with(b"ustar") { &self.bytes()[field] } else { b"" }
    }
}

/// A field up to its first NUL.
pub fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Octal digits between spaces or NULs, where none at all mean 0. If the first bit is set, the
/// other bits are a big-endian number in two's complement.
pub fn number(field: &[u8]) -> Option<i64> {
    let (&first, rest) = field.split_first()?;
    if first & 0x80 != 0 {
        let top = i64::from((first << 1).cast_signed() >> 1);
        return rest
            .iter()
            .try_fold(top, |sum, &byte| Some(sum.checked_mul(256)? | i64::from(byte)));
    }
    let field = field.strip_prefix(b"\0").unwrap_or(field).trim_ascii_start();
    let mut digits = field.iter().take_while(|&&byte| byte != 0 && !byte.is_ascii_whitespace());
    digits.try_fold(0, |sum, &digit| Some(sum << 3 | i64::from(char::from(digit).to_digit(8)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_every_style() {
        for (field, value) in [
            (&b"0000644\0"[..], Some(0o644)),
            (b"   644 \0", Some(0o644)),
            (b"77777777", Some(0o7777_7777)),
            (b"\0\0\0\0\0\0\0\0", Some(0)),
            (b"        ", Some(0)),
            (b"\x80\0\0\0\0\0\x01\x02", Some(258)),
            (b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xfe", Some(-2)),
            (b"\x80\x01\0\0\0\0\0\0\0\0\0\0", None),
            (b"0000089\0", None),
        ] {
            assert_eq!(number(field), value, "{field:?}");
        }
    }
}
