//! From rows back to a leaf page.

use super::{
    FLOAT, HEADER_LEN, TABLE_LEAF, put_varint, tag, take_u16, take_varint, toggle_implied,
    value_len,
};

/// The page that `rows` were made of, or `None` if they are not the rows of any page.
pub fn rebuild(rows: &[u8]) -> Option<Vec<u8>> {
    let (header, mut input) = rows.split_first_chunk::<HEADER_LEN>()?;
    let mut page = vec![0; rows.len()];
    let mut claimed = vec![false; rows.len()];
    let mut front = header.to_vec();
    let (mut start, mut lowest_start) = (rows.len(), rows.len());
    let mut row_id = (header[0] == TABLE_LEAF).then_some(0);
    while !take_tag(&mut input, tag::END_PAGE) {
        let gap = if take_tag(&mut input, tag::MOVED) { take_u16(&mut input)? } else { 0 };
        let cell = take_cell(&mut input, &mut row_id)?;
        start = (start.wrapping_sub(cell.len()) as u16).wrapping_sub(gap).into();
        lowest_start = lowest_start.min(start);
        page.get_mut(start..start + cell.len())?.copy_from_slice(&cell);
        claimed[start..start + cell.len()].fill(true);
        front.extend((start as u16).to_be_bytes());
    }
    let cells = (front.len() - HEADER_LEN) / 2;
    toggle_implied(&mut front, cells, lowest_start);
    page.get_mut(..front.len())?.copy_from_slice(&front);
    let unclaimed = page.iter_mut().zip(claimed).skip(front.len()).filter(|(_, claimed)| !claimed);
    unclaimed.zip(input).for_each(|((byte, _), other)| *byte = *other);
    Some(page)
}

fn take_tag(input: &mut &[u8], tag: u8) -> bool {
    input.strip_prefix(&[tag]).map(|rest| *input = rest).is_some()
}

/// `row_id` is that of the row before, in a page that has them.
fn take_cell(input: &mut &[u8], row_id: &mut Option<u64>) -> Option<Vec<u8>> {
    if take_tag(input, tag::WHOLE_CELL) {
        let len = usize::from(take_u16(input)?);
        return input.split_off(..len).map(<[u8]>::to_vec);
    }
    let step = if take_tag(input, tag::ROW_ID) { take_varint(input)? } else { 1 };
    *row_id = row_id.map(|before| before.wrapping_add(step));

    let (mut types, mut body) = (Vec::new(), Vec::new());
    while !take_tag(input, tag::END_ROW) {
        put_varint(&mut types, take_value(input, &mut body)?);
    }
    // The header's length counts itself.
    let header_len =
        types.len() + 1 + usize::from(types.len() > 126) + usize::from(types.len() > 16_381);
    let mut cell = Vec::with_capacity(header_len + body.len() + 12);
    put_varint(&mut cell, (header_len + body.len()) as u64);
    row_id.iter().for_each(|&row_id| put_varint(&mut cell, row_id));
    put_varint(&mut cell, header_len as u64);
    cell.extend(types.into_iter().chain(body));
    Some(cell)
}

/// Appends a value to `body`, and returns its serial type.
fn take_value(input: &mut &[u8], body: &mut Vec<u8>) -> Option<u64> {
    let serial_type = match *input.split_off_first()? {
        tag::TEXT => {
            let text = take_text(input)?;
            body.extend(text);
            return Some(13 + 2 * text.len() as u64);
        }
        tag::DECIMAL => {
            // Parsing rounds correctly, so it gives the same float everywhere.
            body.extend(str::from_utf8(take_text(input)?).ok()?.parse::<f64>().ok()?.to_be_bytes());
            return Some(FLOAT);
        }
        tag::OTHER => take_varint(input)?,
        fixed @ tag::FIXED..=tag::LAST_FIXED => (fixed - tag::FIXED).into(),
        _ => return None,
    };
    body.extend(input.split_off(..usize::try_from(value_len(serial_type)).ok()?)?);
    Some(serial_type)
}

fn take_text<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    input.split_off(..input.iter().copied().position(tag::is_tag)?)
}
