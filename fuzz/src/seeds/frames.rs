//! Seeds for a method: a little of each kind of data, as pieces and as the frames that they make.

#[allow(dead_code)]
#[path = "../../../crates/paqrat-model/tests/pins/inputs/mod.rs"]
mod inputs;

use std::ops::ControlFlow::Continue;

use inputs::{Generator, Rng, binary, code, media, sequences, tables, text};
use paqrat_model::Method;
use paqrat_model::frame::Encoder;

use super::{files_in, fixture, seed};
use crate::targets::frames::{piece, setup};

/// Each with about the least length at which the encoders know it for what it is.
const GENERATORS: [(Generator, usize); 17] = [
    (text::prose, 100),
    (text::source, 300),
    (text::lines, 600),
    (binary::tagged, 200),
    (binary::records, 1500),
    (binary::noise, 600),
    (binary::runs, 1000),
    (code::x86_64, 1200),
    (code::i386, 1200),
    (code::arm64, 1200),
    (tables::text, 2100),
    (tables::pages, 1024),
    (sequences::fasta, 4000),
    (sequences::fastq, 4000),
    (sequences::weights, 4000),
    (sequences::filter_bank, 4000),
    (sequences::arrays, 4000),
];

/// Fields that [`piece`] reads.
fn pieces(method: Method) -> Vec<Vec<u8>> {
    let rng = &mut Rng(1);
    // `light` is quick, and wants more bytes before it takes them for an array.
    let times = if method == Method::Light { 4 } else { 1 };
    let mut plain: Vec<_> = GENERATORS.map(|(generate, len)| generate(rng, times * len)).into();
    plain.extend((0..sequences::STYLES).map(|style| sequences::surface(rng, times * 4000, style)));
    let samples = files_in(&fixture("sizes")).into_iter().filter(|it| it.1.len() > 8000);
    plain.extend(samples.map(|(_, bytes)| bytes[4000..][..times * 300].repeat(2)));

    let mut fields: Vec<_> = plain.iter().map(|bytes| [&[0; 7], &bytes[..]].concat()).collect();
    fields.push([vec![1, 0, 0, 0, 0, 0, 0], binary::noise(rng, 100)].concat());
    for [channels, bits] in [[1, 8], [2, 16], [3, 24]] {
        let sound = media::sound(rng, 40, [channels, bits, bits.min(16)]);
        fields.push([vec![2, bits, channels, 0, 0, 0, 0], sound].concat());
    }
    for (kind, channels, bits) in
        [(3, 1, 1), (4, 1, 4), (4, 1, 8), (3, 1, 8), (3, 3, 8), (3, 4, 16)]
    {
        for scene in [media::photograph, media::drawing] {
            let picture = media::picture(rng, scene, [24, 8], [channels, bits]);
            fields.push([vec![kind, channels * bits, channels, 24, 0, 0, 0], picture].concat());
        }
    }
    fields
}

pub fn seeds(method: Method) -> Vec<Vec<u8>> {
    let with_length = |len: usize, coded: &[u8]| [&(len as u16).to_le_bytes(), coded].concat();
    let mut seeds = Vec::new();
    for field in pieces(method) {
        let (piece, mut encoder) =
            (piece(&field).unwrap(), Encoder::new(setup(method, 0)).unwrap());
        let coded = encoder.encode(&[piece], &mut |_| Continue(())).unwrap();
        seeds.push(seed(0, &[with_length(piece.bytes.len(), &coded)]));
        seeds.push(seed(1, &[field]));
    }
    if method != Method::Light {
        // A verbatim segment shows its bytes to the model of its form, so no encoder need choose it.
        const LAST_AND_VERBATIM: u8 = 0xa0;
        let rng = &mut Rng(2);
        for (form, generate) in [
            (0, text::prose as Generator),
            (2, text::lines),
            (5, code::x86_64),
            (6, code::arm64),
            (11, tables::text),
        ] {
            let frame = [vec![LAST_AND_VERBATIM | form], generate(rng, 100)].concat();
            seeds.push(seed(0, &[with_length(100, &frame), with_length(100, &frame)]));
        }
    }
    seeds
}
