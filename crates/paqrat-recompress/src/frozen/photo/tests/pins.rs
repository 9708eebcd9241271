//! Holds the writer and the model to `fixtures/pins/photo-2.tsv`: for each seeded picture, the
//! length and CRC-32 of its file and of its coded body.

use super::pictures::Scans::{Interleaved, OneEach, Progressive};
use super::pictures::Subject::{Noise, Photograph, Sky, Stripes};
use super::pictures::{Layout, Subject};
use super::{MEMORY, fixture};
use crate::frozen::photo::Learning::{Always, Sometimes};
use crate::frozen::photo::model::weights::TRAINED;
use crate::frozen::photo::syntax::Quirks;
use crate::frozen::photo::{decode, encode};

fn files() -> Vec<(&'static str, Vec<u8>)> {
    let layout = |size, sampling, scans, restart_interval, step| Layout {
        size,
        sampling,
        scans,
        restart_interval,
        step,
    };
    let usual = |layout: Layout, subject: Subject| layout.file(subject, Quirks::default(), 1);
    let odd =
        Quirks { pads_with_zeros: true, odd_runs: (0..400).map(|it| it * it / 50 + it).collect() };
    vec![
        // Long enough for every network to pass all the stages of its learning.
        (
            "long",
            usual(layout([1500, 1450], &[0x22, 0x11, 0x11], Interleaved, 0, 9), Photograph(12)),
        ),
        ("fine", usual(layout([301, 203], &[0x11; 3], Interleaved, 7, 1), Photograph(400))),
        (
            "4:2:2",
            usual(layout([250, 130], &[0x21, 0x11, 0x11], Progressive, 0, 3), Photograph(90)),
        ),
        ("4:4:0", usual(layout([130, 250], &[0x12, 0x11, 0x11], OneEach, 5, 20), Photograph(40))),
        ("4:1:1", usual(layout([199, 99], &[0x41, 0x11, 0x11], Progressive, 3, 6), Photograph(60))),
        (
            "four",
            usual(layout([99, 99], &[0x22, 0x11, 0x11, 0x22], Interleaved, 0, 4), Photograph(99)),
        ),
        ("column", usual(layout([1, 900], &[0x22], Interleaved, 0, 2), Photograph(200))),
        ("row", usual(layout([900, 1], &[0x11; 2], Interleaved, 0, 0), Photograph(200))),
        // These have more blocks, and more correction bits, than one run takes.
        ("sky", usual(layout([1700, 1700], &[0x11], Progressive, 0, 8), Sky)),
        ("stripes", usual(layout([300, 200], &[0x11], Progressive, 0, 8), Stripes)),
        ("noise", usual(layout([64, 64], &[0x22, 0x11, 0x11], Progressive, 0, 1), Noise)),
        ("coarse noise", usual(layout([48, 48], &[0x11; 3], Interleaved, 0, 60_000), Noise)),
        ("quirks", layout([200, 200], &[0x11; 3], Progressive, 40, 5).file(Photograph(20), odd, 1)),
        ("baseline.jpg", fixture("recompress/baseline.jpg")),
        ("progressive.jpg", fixture("recompress/progressive.jpg")),
    ]
}

#[test]
fn every_picture_is_written_and_coded_as_it_was_pinned() {
    let mark = |bytes: &[u8]| format!("{}\t{:08x}", bytes.len(), crc32fast::hash(bytes));
    let mut table = format!("case\tbytes\tcrc\tcoded bytes\tcrc\nweights\t{}\t\t\n", mark(TRAINED));
    for (name, file) in files() {
        for learning in [Always, Sometimes] {
            let coded = encode(&file, learning, MEMORY).expect(name);
            assert!(
                decode(&coded.headers, &coded.body, file.len(), MEMORY).unwrap() == file,
                "{name}"
            );
            table += &format!("{name}, {learning:?}\t{}\t{}\n", mark(&file), mark(&coded.body));
        }
    }
    assert!(table.as_bytes() == fixture("pins/photo-2.tsv"), "the rows are now:\n{table}");
}
