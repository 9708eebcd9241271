//! The shape of an input: parts, which are made of fields.
//!
//! Marks stand between them, and no lengths. So the fuzzer can insert and delete bytes anywhere,
//! and the target works out the lengths that the format wants.

pub const NEXT_PART: [u8; 3] = *b"\xd7\x9c\xe5";
pub const NEXT_FIELD: [u8; 3] = *b"\xd7\x9c\xe6";

fn split(bytes: &[u8], mark: [u8; 3]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes.array_windows().position(|window| *window == mark);
        rest = end.map(|end| &bytes[end + mark.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    })
}

pub fn parts(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    split(input, NEXT_PART)
}

pub fn fields(part: &[u8]) -> impl Iterator<Item = &[u8]> {
    split(part, NEXT_FIELD)
}

/// The first `N` fields. Those that are missing are empty.
pub fn first_fields<const N: usize>(part: &[u8]) -> [&[u8]; N] {
    let mut fields = fields(part);
    [(); N].map(|()| fields.next().unwrap_or_default())
}
