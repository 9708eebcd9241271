//! Base64, ASCII85 and UTF-16.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use paqrat_recompress::{Effort, base64_len, is_candidate};

use crate::support::{Outcome, damage, gzip, noise, sample, text};

/// `chars` in lines of `width`, of which the first is `shorter` by some.
pub fn wrap(chars: &str, width: usize, shorter: usize, separator: &str) -> String {
    let (first, rest) = chars.split_at((width - shorter).min(chars.len()));
    let lines = rest.as_bytes().chunks(width).map(|line| str::from_utf8(line).unwrap());
    Vec::from_iter([first].into_iter().chain(lines)).join(separator)
}

/// What comes before some base64, its width, what its first line lacks, its separator, and what
/// comes after.
const HOSTS: [(&str, usize, usize, &str, &str); 14] = [
    ("\"log\": \"key:\\n", 120, 0, "\\n", "\""),
    ("Content-Transfer-Encoding: base64\n\n", 76, 0, "\n", "\n\n--boundary--\n"),
    ("Content-Transfer-Encoding: base64\r\n\r\n", 72, 0, "\r\n", "\r\n--boundary--\r\n"),
    ("-----BEGIN CERTIFICATE-----\n", 64, 0, "\n", "\n-----END CERTIFICATE-----\n"),
    ("<img src=\"data:image/png;base64,", usize::MAX, 0, "", "\" alt=\"rat\">"),
    ("\"image/png\": \"", usize::MAX, 0, "", "\\n\",\n \"text/plain\": []"),
    ("\"image/png\": \"", 76, 0, "\\n", "\\n\","),
    ("\"key\": \"-----BEGIN KEY-----\\r\\n", 64, 0, "\\r\\n", "\\r\\n-----END KEY-----\""),
    ("\"png\": [\n  \"", 76, 0, "\\n\",\n  \"", "\\n\"\n ]"),
    ("<data>\n\t\t", 60, 0, "\n\t\t", "\n\t\t</data>"),
    ("href=\"data:image/png;base64,", 76, 0, "&#10;", "\"/>"),
    ("PHOTO;ENCODING=b;TYPE=JPEG:", 74, 26, "\r\n ", "\r\nEND:VCARD"),
    ("jpegPhoto:: ", 75, 71, "\n ", "\nsn: Rat"),
    ("", 76, 0, "\r", ""),
];

#[test]
fn base64_is_decoded_whole_wherever_it_sits() {
    for (before, width, shorter, separator, after) in HOSTS {
        for len in 1500..1560 {
            let bytes = noise(len as u64, len);
            let lines = wrap(&STANDARD.encode(&bytes), width, shorter, separator);
            let file =
                [text(len - 1500), b"\n", before.as_bytes(), lines.as_bytes(), after.as_bytes()];
            assert!(Outcome::whole(&file.concat()).has_span(&bytes), "{before:?}, {len} bytes");
        }
    }
}

#[test]
fn base64_in_json_may_have_its_slashes_escaped() {
    for (len, width) in (1500..1520).zip([usize::MAX, 76].into_iter().cycle()) {
        let bytes = noise(len as u64, len);
        let chars = wrap(&STANDARD.encode(&bytes), width, 0, "\\n");
        let string = format!("data:image/png;base64,{chars}").replace('/', "\\/");
        let file = format!(r#"{{"home": "http:\/\/rat", "path": "/", "icon": "{string}"}}"#);
        assert!(base64_len(file.as_bytes()) > len * 4 / 3 - 4, "{len} bytes");
        assert!(Outcome::whole(file.as_bytes()).has_span(&bytes), "{len} bytes");
    }
}

#[test]
fn base64_may_have_lines_of_any_length_and_either_alphabet() {
    let bytes = noise(1, 3001);
    for width in (4..130).chain([998, 2000]) {
        for chars in [STANDARD.encode(&bytes), URL_SAFE_NO_PAD.encode(&bytes)] {
            let file = format!("data:\n{}\n\nend\n", wrap(&chars, width, 0, "\n"));
            assert!(Outcome::whole(file.as_bytes()).has_span(&bytes), "{width}, {}", &chars[..60]);
        }
    }
}

#[test]
fn what_base64_holds_is_searched_again_and_has_the_spans_of_the_file_itself() {
    let attach =
        |bytes: &[u8]| format!("From: rat\n\n{}\n", wrap(&STANDARD.encode(bytes), 76, 0, "\n"));
    for name in ["document.zip", "photo.png", "baseline.jpg"] {
        let (file, mail) = (sample(name), attach(&sample(name)));
        let alone = Outcome::whole(&file);
        let largest = alone.spans().max_by_key(|span| span.len()).unwrap();
        let forwarded = gzip(attach(mail.as_bytes()).as_bytes(), 6);
        assert!(Outcome::whole(mail.as_bytes()).has_span(largest), "{name}");
        assert!(Outcome::whole(&forwarded).spans().any(|span| span.ends_with(largest)), "{name}");
        assert_eq!(
            Outcome::of(mail.as_bytes(), Effort::Compatible, u64::MAX).plain_len(),
            mail.len()
        );
    }
}

#[test]
fn any_mixture_of_digits_and_separators_comes_back() {
    let chars = STANDARD.encode(noise(1, 3000));
    let others = ["\n", "\r\n", "\\n", "\\", "\\/", "=", "-", "_", " ", "\n ", "&#10;", "\",\n\""];
    let mut decoded = 0;
    for mut rng in (0..1500).map(fastrand::Rng::with_seed) {
        let usual = (rng.usize(1..90), others[rng.usize(..others.len())]);
        let mut file = String::new();
        for _ in 0..rng.usize(1..30) {
            let odd = (rng.usize(..250), others[rng.usize(..others.len())]);
            let (len, after) = if rng.u8(..6) == 0 { odd } else { usual };
            file.extend([&chars[rng.usize(..3000)..][..len], after]);
        }
        file.truncate(file.len() - rng.usize(..2));
        let is_decoded = Outcome::whole(file.as_bytes()).plain_len() < file.len();
        assert_eq!(is_decoded, base64_len(file.as_bytes()) > file.len() / 32, "{file}");
        decoded += usize::from(is_decoded);
    }
    assert!(decoded > 500, "{decoded}");
}

#[test]
fn letters_that_only_could_be_base64_are_left_alone() {
    let from = |letters: &str| -> String {
        let pick = |byte: u8| letters.as_bytes()[usize::from(byte) % letters.len()] as char;
        noise(1, 5000).into_iter().map(pick).collect()
    };
    for letters in ["ACGT", "ACGTacgtN", "ACDEFGHIKLMNPQRSTVWY", "0123456789abcdefABCDEF", "-", "/"]
    {
        for width in [60, usize::MAX] {
            let file = format!(">chr1\n{}\nEnd2Go\n", wrap(&from(letters), width, 0, "\n"));
            assert_eq!(base64_len(file.as_bytes()), 0, "{letters}");
        }
    }
    let symbol =
        format!("\0_ZNSt6vectorI{}EE9push_backERKS1_\0", "N4llvm11SmallVectorIS3_Lj4EEE".repeat(9));
    assert_eq!(base64_len(symbol.repeat(20).as_bytes()), 0);
    assert_eq!(base64_len(text(900_000)) + base64_len(&noise(1, 900_000)), 0);
}

fn pdf_in_ascii85(filters: &str, bytes: &[u8], width: usize) -> Vec<u8> {
    let digits = |group: &[u8]| {
        let number =
            group.iter().chain(&[0; 4]).take(4).fold(0, |sum, &it| sum << 8 | u32::from(it));
        let digit = |place| char::from(b'!' + (number / 85_u32.pow(place) % 85) as u8);
        if group == [0; 4] {
            "z".into()
        } else {
            String::from_iter((0..5).rev().map(digit).take(group.len() + 1))
        }
    };
    let lines = wrap(&String::from_iter(bytes.chunks(4).map(digits)), width, 0, "\r\n");
    format!("%PDF-1.3\n1 0 obj\n<< /Filter [{filters}] >>\nstream\n{lines}~>endstream\nendobj\n")
        .into()
}

#[test]
fn ascii85_in_pdf_is_decoded_and_searched_again() {
    for (len, width) in (2000..2004).zip([usize::MAX, 64, 72, 255]) {
        let bytes = [&[0; 9], text(len)].concat();
        assert!(Outcome::whole(&pdf_in_ascii85("/ASCII85Decode", &bytes, width)).has_span(&bytes));
    }
    let zlib = sample("object.zlib");
    let contents = Outcome::whole(&zlib).spans().last().unwrap().to_vec();
    assert!(Outcome::whole(&pdf_in_ascii85("/A85 /Fl", &zlib, 72)).has_span(&contents));
}

pub fn utf16(text: &str, is_big_endian: bool) -> Vec<u8> {
    let order = if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
    text.encode_utf16().flat_map(order).collect()
}

const SENTENCES: [&str; 5] = [
    "The rat keeps a button.\r\n",
    "Крыса хранит пуговицу. ",
    "老鼠收藏了一颗纽扣。",
    "चूहा बटन रखता है 🐀 ",
    "name,kind\n",
];

#[test]
fn utf16_in_either_order_becomes_utf8_with_or_without_a_mark() {
    for text in SENTENCES.map(|sentence| sentence.repeat(300)) {
        assert!(!is_candidate(text.as_bytes(), Effort::Normal), "{text}");
        for (mark, is_big_endian) in
            [("", false), ("", true), ("\u{feff}", false), ("\u{feff}", true)]
        {
            let file = utf16(&format!("{mark}{text}"), is_big_endian);
            assert!(Outcome::whole(&file).has_span(text.as_bytes()), "{text}");
            assert!(Outcome::whole(&gzip(&file, 6)).has_span(text.as_bytes()), "{text}");
        }
    }
}

#[test]
fn a_lone_surrogate_or_an_odd_byte_costs_only_itself() {
    let [first, second] = [0, 1].map(|index| SENTENCES[index].repeat(50));
    let outcome = Outcome::whole(
        &[utf16(&first, true), vec![0xd8, 0], utf16(&second, true), vec![7]].concat(),
    );
    assert!(outcome.has_span(first.as_bytes()) && outcome.has_span(second.as_bytes()));
}

#[test]
fn damaged_encodings_are_still_undone_and_come_back() {
    let mail = wrap(&STANDARD.encode(text(3000)), 76, 0, "\r\n").into_bytes();
    let pdf = pdf_in_ascii85("/A85", text(3000), 72);
    for (file, least) in [(mail, 250), (pdf, 10), (utf16(&SENTENCES[1].repeat(99), false), 200)] {
        let undone = (0..300).filter(|&seed| Outcome::whole(&damage(seed, &file)).plain_len() == 0);
        let count = undone.count();
        assert!(count > least, "{count}");
    }
}
