use super::rewrite::rewrite;
use super::*;

/// A record of a text, a float, a small integer, a null and a blob.
fn record(rng: &mut fastrand::Rng) -> Vec<u8> {
    let text: Vec<u8> = (0..rng.usize(..80)).map(|_| rng.u8(8..200)).collect();
    let float = if rng.bool() { f64::from(rng.i32(-9999..9999)) / 100.0 } else { rng.f64() };
    let mut types = Vec::new();
    [13 + 2 * text.len() as u64, FLOAT, 1, 0, 16].iter().for_each(|&it| put_varint(&mut types, it));
    let rest = [rng.u8(..), 0, 1];
    [&[types.len() as u8 + 1], &types[..], &text, &float.to_be_bytes(), &rest].concat()
}

/// A leaf page whose cells are a little out of order, with a deleted row after some.
fn page(rng: &mut fastrand::Rng, len: usize, page_type: u8) -> Vec<u8> {
    let (mut page, mut start, mut pointers) = (vec![0; len], len, Vec::new());
    while start > len / 4 + 120 {
        let (record, mut cell) = (record(rng), Vec::new());
        put_varint(&mut cell, record.len() as u64);
        if page_type == TABLE_LEAF {
            put_varint(&mut cell, pointers.len() as u64 * 3 / 2 + 100);
        }
        cell.extend(record);
        start -= cell.len();
        page[start..][..cell.len()].copy_from_slice(&cell);
        if pointers.is_empty() || rng.u8(..10) > 0 {
            pointers.insert(pointers.len().saturating_sub(rng.usize(..8) / 7), start as u16);
        }
    }
    let numbers = [0, pointers.len() as u16, start as u16].map(u16::to_be_bytes);
    let pointers: Vec<u8> = pointers.into_iter().flat_map(u16::to_be_bytes).collect();
    let front = [&[page_type], numbers.as_flattened(), &[0], &pointers].concat();
    page[..front.len()].copy_from_slice(&front);
    page
}

#[test]
fn pages_of_every_size_are_found_among_other_bytes_and_rebuilt() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (bits, page_type) in (10..=16).flat_map(|bits| [(bits, TABLE_LEAF), (bits, INDEX_LEAF)]) {
        let page = page(&mut rng, 1 << bits, page_type);
        let bytes = [&[b'\n'; 1000][..], &page, &[13; 700]].concat();
        let [(start, size, rows)] = &find(&bytes, 24).collect::<Vec<_>>()[..] else {
            panic!("no page of 2^{bits} bytes")
        };
        assert_eq!((*start, size.bits()), (1000, bits));
        assert_eq!(rebuild(rows), Some(page));
    }
}

#[test]
fn a_row_is_its_values_with_tags() {
    // Row 1 of a table: ('ab', 2.5, NULL).
    let cell = [&[14, 1, 4, 17, 7, 0, b'a', b'b'][..], &2.5f64.to_be_bytes()].concat();
    let mut page = vec![0; 512];
    page[..10].copy_from_slice(&[13, 0, 0, 0, 1, 1, 240, 0, 1, 240]);
    page[496..].copy_from_slice(&cell);
    let mut rows = b"\x0D\0\0\0\0\0\0\0\x01ab\x022.5\x10\x04\x07".to_vec();
    rows.resize(512, 0);
    assert_eq!(rewrite(&page), Some(rows));
}

#[test]
fn damaged_pages_and_rows_never_panic() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut rewritten = 0;
    for _ in 0..3000 {
        let mut page = page(&mut rng, 1024, TABLE_LEAF);
        let at = if rng.bool() { rng.usize(..40) } else { rng.usize(..1024) };
        page[at] = rng.u8(..);
        for (_, _, mut rows) in find(&page, 0) {
            assert_eq!(rebuild(&rows).as_ref(), Some(&page));
            rewritten += 1;
            rows[rng.usize(..700)] = [rng.u8(..), rng.u8(..9), 0xFF][rng.usize(..3)];
            assert!(rebuild(&rows).is_none_or(|again| again.len() == 1024));
        }
    }
    assert!(rewritten > 1000, "{rewritten}");
}

#[test]
fn varints_of_every_length_come_back() {
    for value in (0..64).flat_map(|bits| [1 << bits, u64::MAX >> bits]) {
        let mut bytes = Vec::new();
        put_varint(&mut bytes, value);
        let mut rest = &bytes[..];
        assert_eq!((take_varint(&mut rest), rest.len()), (Some(value), 0));
    }
}
