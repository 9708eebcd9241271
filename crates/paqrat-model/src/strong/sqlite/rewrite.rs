//! From a leaf page to rows. No decoder runs this.

use super::{
    FLOAT, HEADER_LEN, INDEX_LEAF, PageSize, TABLE_LEAF, put_varint, rebuild, tag, take_u16,
    take_varint, toggle_implied, value_len,
};

/// A float with more digits than this was most likely never a decimal number.
const LONGEST_DECIMAL: usize = 12;

const SMALLEST_PAGE: usize = 512;

/// SQLite tidies a page before it has more stray free bytes than this.
const MOST_FRAGMENTS: u8 = 60;

/// The leaf pages among `bytes`, which start at `offset` in their file: where each starts, its size,
/// and its rows. Pages are known by their content, so they are found in a part of a file or a tar.
pub fn find(bytes: &[u8], offset: u64) -> impl Iterator<Item = (usize, PageSize, Vec<u8>)> {
    let mut next = offset.wrapping_neg() as usize % SMALLEST_PAGE;
    let mut size_before = None;
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (next, bytes.get(next..)?);
            next += SMALLEST_PAGE;
            let Some(least) = least_size(rest) else { continue };
            // A page whose last cell is long can be larger than its pointers show.
            let sizes = (least..least + 3).filter_map(PageSize::with_bits);
            for size in size_before.into_iter().chain(sizes) {
                if let Some(rows) = rest.get(..size.bytes()).and_then(rewrite) {
                    (next, size_before) = (start + size.bytes(), Some(size));
                    return Some((start, size, rows));
                }
            }
        }
    })
}

/// If `bytes` begin like a leaf page, the logarithm of the least size that holds all its cells' starts.
fn least_size(bytes: &[u8]) -> Option<u8> {
    let (&[page_type, _, _, high, low, ref start @ .., fragments], rest) =
        bytes.split_first_chunk::<HEADER_LEN>()?;
    let (cells, start) = (usize::from(u16::from_be_bytes([high, low])), u16::from_be_bytes(*start));
    if !matches!(page_type, TABLE_LEAF | INDEX_LEAF)
        || fragments > MOST_FRAGMENTS
        || usize::from(start) < HEADER_LEN + 2 * cells
    {
        return None;
    }
    let pointers = rest.get(..2 * cells)?.as_chunks().0.iter().copied().map(u16::from_be_bytes);
    let (mut highest, mut before) = (0, 0);
    for pointer in pointers {
        // Cells do not overlap, and none is shorter than four bytes.
        if pointer < start || pointer.abs_diff(before) < 4 {
            return None;
        }
        (highest, before) = (highest.max(pointer), pointer);
    }
    Some((highest.checked_ilog2()? + 1).max(SMALLEST_PAGE.ilog2()) as u8)
}

/// The rows of `page`, if it is a leaf page, they fit in its place, and it can be rebuilt from them.
pub(super) fn rewrite(page: &[u8]) -> Option<Vec<u8>> {
    [true, false].into_iter().find_map(|decimals| {
        rows_of(page, decimals).filter(|rows| rebuild(rows).is_some_and(|again| again == page))
    })
}

fn rows_of(page: &[u8], decimals: bool) -> Option<Vec<u8>> {
    let (header, rest) = page.split_first_chunk::<HEADER_LEN>()?;
    let cells = usize::from(u16::from_be_bytes([header[3], header[4]]));
    let mut pointers = rest.get(..2 * cells)?;
    let mut out = header.to_vec();
    let mut claimed = vec![false; page.len()];
    claimed[..HEADER_LEN + 2 * cells].fill(true);
    let (mut start_before, mut lowest_start, mut row_id_before) = (page.len(), page.len(), 0);
    while let Some(start) = take_u16(&mut pointers).map(usize::from) {
        let cell = Cell::read(page.get(start..)?, header[0], page.len())?;
        let own = claimed.get_mut(start..start + cell.bytes.len())?;
        if own.contains(&true) {
            return None;
        }
        own.fill(true);

        let gap = start_before.wrapping_sub(start + cell.bytes.len()) as u16;
        if gap != 0 {
            out.push(tag::MOVED);
            out.extend(gap.to_be_bytes());
        }
        (start_before, lowest_start) = (start, lowest_start.min(start));

        if let Some(values) = cell.record.and_then(|record| values_of(record, decimals)) {
            if let Some(row_id) = cell.row_id {
                let step = row_id.wrapping_sub(std::mem::replace(&mut row_id_before, row_id));
                if step != 1 {
                    out.push(tag::ROW_ID);
                    put_varint(&mut out, step);
                }
            }
            out.extend(values);
        } else {
            out.push(tag::WHOLE_CELL);
            out.extend((cell.bytes.len() as u16).to_be_bytes());
            out.extend(cell.bytes);
        }
    }
    toggle_implied(&mut out, cells, lowest_start);
    out.push(tag::END_PAGE);
    out.extend(page.iter().zip(claimed).filter(|(_, claimed)| !claimed).map(|(byte, _)| byte));
    let fits = out.iter().skip(page.len()).all(|&byte| byte == 0);
    out.resize(page.len(), 0);
    fits.then_some(out)
}

struct Cell<'a> {
    bytes: &'a [u8],
    row_id: Option<u64>,
    /// Unless it overflows to other pages.
    record: Option<&'a [u8]>,
}

impl<'a> Cell<'a> {
    fn read(from: &'a [u8], page_type: u8, page_len: usize) -> Option<Self> {
        let mut rest = from;
        let len = usize::try_from(take_varint(&mut rest)?).ok()?;
        let row_id = if page_type == TABLE_LEAF { Some(take_varint(&mut rest)?) } else { None };

        // SQLite's rule for how much of a record stays in its page.
        let share = |of_255: usize| (page_len - 12) * of_255 / 255 - 23;
        let (least, most) = (share(32), if row_id.is_some() { page_len - 35 } else { share(64) });
        let (local, record) = if len <= most {
            (len, Some(rest.get(..len)?))
        } else {
            let filling = least + (len - least) % (page_len - 4);
            (if filling <= most { filling } else { least } + 4, None)
        };
        Some(Self { bytes: from.get(..from.len() - rest.len() + local)?, row_id, record })
    }
}

/// The tagged values of a record, and the tag that ends them.
fn values_of(record: &[u8], decimals: bool) -> Option<Vec<u8>> {
    let mut rest = record;
    let (header, mut body) = record.split_at_checked(take_varint(&mut rest)?.try_into().ok()?)?;
    let mut types = header.get(record.len() - rest.len()..)?;
    let mut out = Vec::with_capacity(record.len() + 16);
    while !types.is_empty() {
        let serial_type = take_varint(&mut types)?;
        let value = body.split_off(..usize::try_from(value_len(serial_type)).ok()?)?;
        let is_text = serial_type >= 13 && serial_type % 2 == 1;
        if let Some(digits) = (decimals && serial_type == FLOAT).then(|| decimal(value)).flatten() {
            out.push(tag::DECIMAL);
            out.extend(digits.bytes());
            continue;
        } else if serial_type <= 9 {
            out.push(tag::FIXED + serial_type as u8);
        } else if is_text && !value.iter().copied().any(tag::is_tag) {
            out.push(tag::TEXT);
        } else {
            out.push(tag::OTHER);
            put_varint(&mut out, serial_type);
        }
        out.extend(value);
    }
    out.push(tag::END_ROW);
    body.is_empty().then_some(out)
}

fn decimal(float: &[u8]) -> Option<String> {
    let number = f64::from_be_bytes(*float.first_chunk()?);
    let digits = (1e-9..1e12).contains(&number.abs()).then(|| number.to_string())?;
    (digits.len() <= LONGEST_DECIMAL).then_some(digits)
}
