//! The streams that are pinned. A new version of a method takes the same ones.

use paqrat_model::frame::Content;

use crate::case::{Case, File};
use crate::inputs::media::{self, Scene, collage, drawing, photograph};
use crate::inputs::{Generator, Rng, binary, code, sequences, text};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

const KINDS: [(&str, Generator); 12] = [
    ("source", text::source),
    ("prose", text::prose),
    ("lines", text::lines),
    ("tagged", binary::tagged),
    ("records", binary::records),
    ("grid", binary::grid),
    ("x86-64", code::x86_64),
    ("i386", code::i386),
    ("arm64", code::arm64),
    ("versions", binary::versions),
    ("runs", binary::runs),
    ("repeated-noise", binary::repeated_noise),
];

/// A file of every kind, `len` bytes each.
pub fn every_kind(seed: u64, len: usize) -> Vec<File> {
    (seed..).zip(KINDS).map(|(seed, (_, kind))| File::generate(kind, seed, len)).collect()
}

/// Each kind by itself, and the corners that a short stream can reach.
pub fn short() -> Vec<Case> {
    let alone = |(name, kind)| Case::new(name, vec![File::generate(kind, 1, 36 * KIB)]);
    let mut cases = Vec::from(KINDS.map(alone));

    // The window wraps, slots are replaced, and PPM starts afresh, many times each.
    cases.push(Case::new("tiny-tables", every_kind(20, 5000)).at_scale(11).in_frames_of(7001));

    // Addresses wrap at 2^32, and offsets at 2^64. Odd ones put records and words out of step.
    let offsets = [(1 << 32) - 2048, (5 << 40) + 3, u64::MAX - 1500, 0x7FFF_F802];
    let placed = offsets.into_iter().flat_map(|offset| {
        let kinds = [code::x86_64, code::i386, code::arm64, binary::records];
        let file = move |kind| File::generate(kind, offset, 4 * KIB);
        let aligned = move |file: File| file.bytes[offset as usize % 4..].to_vec();
        kinds.map(file).map(|file| File { bytes: aligned(file), offset, content: Content::Unknown })
    });
    cases.push(Case::new("far-offsets", placed.collect()));

    // Frames that coding would enlarge are stored, and learnt all the same.
    let surprise = || File::generate(binary::noise, 3, 30);
    let zeros = File::new(vec![0; 3000], Content::Unknown);
    let files = vec![zeros, surprise(), surprise(), surprise()];
    cases.push(Case::new("verbatim", files).in_frames_of(30));
    cases
}

/// Every kind in one long stream, `len` bytes each, with the tables of the longest blocks.
pub fn long(len: usize) -> Case {
    Case::new("long", every_kind(40, len)).at_scale(27).in_frames_of(len * 7 / 2)
}

/// Long runs and repeats, which bring counts, gates and match lengths to their limits.
pub fn saturated() -> Case {
    let files = [binary::runs, binary::versions].map(|kind| File::generate(kind, 60, MIB));
    Case::new("saturated", files.into())
}

/// Each table scale that a short stream can tell from the next. [`long`] has the largest.
pub fn scales() -> impl Iterator<Item = Case> {
    (10..=20).map(|scale| Case::new(format!("scale-{scale}"), every_kind(80, 1500)).at_scale(scale))
}

/// Data on both sides of the end of a full-size window of 2^`bits` bytes, with matches that reach
/// nearly all the way back. Stored noise fills the window at little cost.
pub fn window_wrap(bits: u8) -> Case {
    let kinds = || every_kind(100, 6 * KIB);
    let noise = |seed, len| File::new(binary::noise(&mut Rng(seed), len), Content::Noise);
    let mut files = vec![noise(1, 200 * KIB)];
    files.extend(kinds());
    files.push(noise(2, (1 << bits) - 300 * KIB));
    files.extend(kinds().into_iter().chain(kinds()).chain([noise(2, 40 * KIB)]));
    Case::new("window-wrap", files).at_scale(27)
}

/// More than the 4 MiB after which PPM starts afresh and PAQ1's match buffer wraps.
pub fn past_4_mib() -> Case {
    let mut files = every_kind(120, 100 * KIB);
    files.push(File::generate(binary::versions, 1, 3 * MIB));
    files.extend(every_kind(120, 8 * KIB));
    Case::new("past-4-mib", files)
}

/// DNA and arrays of each sort, `len` bytes each, in frames that cut lines and numbers.
pub fn sequences(len: usize) -> Vec<Case> {
    let kinds: [(&str, Generator); 4] = [
        ("fasta", sequences::fasta),
        ("fastq", sequences::fastq),
        ("weights", sequences::weights),
        ("filter-bank", sequences::filter_bank),
    ];
    let surface = |style| sequences::surface(&mut Rng(200), len, style);
    let surfaces = (0..sequences::STYLES).map(|style| (format!("surface-{style}"), surface(style)));
    let kinds = kinds.map(|(name, kind)| (name.to_owned(), kind(&mut Rng(200), len)));
    let case = |(name, mut bytes): (String, Vec<u8>)| {
        bytes.extend_from_within(1001..len / 8);
        let files = vec![File::new(bytes, Content::Unknown)];
        Case::new(format!("{name}-{}k", len / KIB), files).in_frames_of((len * 3 / 4) | 1)
    };
    kinds.into_iter().chain(surfaces).map(case).collect()
}

/// Many short arrays, each with bytes of another kind before it.
pub fn arrays() -> Case {
    Case::new("arrays", vec![File::generate(sequences::arrays, 220, 300 * KIB)])
        .in_frames_of(99_999)
}

/// Long ones; and DNA that overflows the smallest tables, and has the largest.
pub fn long_sequences() -> Vec<Case> {
    let dna = || [sequences::fasta, sequences::fastq].map(|kind| File::generate(kind, 210, MIB));
    let at_scale = |scale| Case::new(format!("dna-{scale}"), dna().into()).at_scale(scale);
    sequences(MIB).into_iter().chain([10, 17, 27].map(at_scale)).collect()
}

fn picture(scene: Scene, size: [usize; 2], [channels, bits]: [u8; 2], indexed: bool) -> File {
    let (stride, bits_per_pixel) = (size[0] as u32, channels * bits);
    let bytes = media::picture(&mut Rng(7), scene, size, [channels, bits]);
    File::new(bytes, Content::Pixels { stride, bits_per_pixel, channels, indexed })
}

fn sound(instants: usize, layout @ [channels, bits_per_sample, _]: [u8; 3]) -> File {
    let bytes = media::sound(&mut Rng(8), instants, layout);
    File::new(bytes, Content::Samples { channels, bits_per_sample })
}

/// Every layout of pixels and samples, in frames that end in the middle of them.
pub fn short_media() -> Vec<Case> {
    let layouts = [[1, 1], [1, 2], [1, 4], [1, 8], [2, 8], [3, 8], [4, 8], [1, 16], [3, 16]];
    let mut pictures = Vec::from(layouts.map(|layout| picture(collage, [101, 100], layout, false)));
    pictures.extend([4, 8].map(|bits| picture(drawing, [101, 100], [1, bits], true)));
    let layouts = [[1, 8, 8], [1, 16, 16], [2, 16, 16], [2, 24, 16], [3, 24, 24], [8, 16, 12]];
    let sounds = layouts.map(|layout| sound(12_000 / usize::from(layout[0]), layout));
    let rings: Scene = |rng, x, y, channel| drawing(rng, x, y % 36 + y / 36 * 108, channel);
    let bare = File { content: Content::Unknown, ..picture(rings, [100, 200], [1, 1], false) };
    vec![
        Case::new("pictures", pictures).in_frames_of(25_013),
        Case::new("sounds", sounds.into()).in_frames_of(25_013),
        Case::new("bare-picture", vec![bare]),
    ]
}

/// Pictures and sounds of real sizes, and the widest rows.
pub fn long_media() -> Vec<Case> {
    let files = [
        ("large-photograph", picture(photograph, [4800, 900], [3, 8], false)),
        ("large-collage", picture(collage, [4000, 300], [4, 8], false)),
        ("large-palette", picture(drawing, [1200, 600], [1, 8], true)),
        ("large-deep-grey", picture(photograph, [1400, 400], [1, 16], false)),
        ("large-bilevel", picture(drawing, [310, 1200], [1, 1], false)),
        ("widest-rows", picture(photograph, [1 << 16, 4], [1, 8], false)),
        ("long-stereo", sound(600_000, [2, 16, 16])),
        ("long-24-bit", sound(60_000, [6, 24, 24])),
    ];
    files.map(|(name, file)| Case::new(name, vec![file])).into()
}
