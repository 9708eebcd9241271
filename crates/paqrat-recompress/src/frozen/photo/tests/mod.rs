mod pictures;
mod pins;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use pictures::{Layout, Random, Scans, Subject};

use super::syntax::{Jpeg, Quirks};
use super::{Learning, coefficient_bytes, decode, encode, model, training};

const MEMORY: usize = 16 << 20;
const SMALL: Layout = Layout {
    size: [40, 24],
    sampling: &[0x21, 0x11, 0x11],
    scans: Scans::Progressive,
    restart_interval: 4,
    step: 4,
};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)).unwrap()
}

/// Whether `file` is accepted. If so, it must come back.
fn comes_back(file: &[u8], max_memory: usize) -> bool {
    let Some(coded) = encode(file, Learning::Sometimes, max_memory) else { return false };
    assert!(decode(&coded.headers, &coded.body, file.len(), max_memory).unwrap() == file);
    true
}

fn mutated(bytes: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let at = random.below(bytes.len() as i32) as usize;
    match random.below(8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.remove(at)),
        2 => bytes.insert(at, 0xff),
        3 | 4 => bytes[at] = random.below(256) as u8,
        _ => bytes[at] ^= 1 << random.below(8),
    }
    bytes
}

#[test]
fn pictures_of_any_layout_come_back() {
    const SAMPLINGS: [&[u8]; 6] =
        [&[0x11], &[0x33], &[0x22, 0x11, 0x11], &[0x11, 0x22, 0x21], &[0x32, 0x14], &[0x21; 4]];
    let mut random = Random(1);
    for seed in 0..150 {
        let layout = Layout {
            size: [(); 2].map(|()| 1 + random.below(50) as u16),
            sampling: SAMPLINGS[random.below(6) as usize],
            scans: [Scans::Interleaved, Scans::OneEach, Scans::Progressive][seed % 3],
            restart_interval: random.below(5) as u16,
            step: random.below(30) as u16,
        };
        let subjects =
            [Subject::Photograph(9), Subject::Photograph(99), Subject::Sky, Subject::Noise];
        let odd_runs = (0..200).filter(|_| random.below(4) == 0).collect();
        let quirks = Quirks { pads_with_zeros: seed % 5 == 0, odd_runs };
        assert!(
            comes_back(&layout.file(subjects[seed % 4], quirks, seed as u64), MEMORY),
            "{layout:?}"
        );
    }
}

#[test]
fn metadata_litter_and_trailing_bytes_stay_in_the_headers() {
    let plain = fixture("recompress/baseline.jpg");
    let thumbnail = fixture("recompress/progressive.jpg");
    let exif = [b"\xff\xe1", &(thumbnail.len() as u16 + 2).to_be_bytes(), &thumbnail[..]].concat();
    let (picture, end) = plain[2..].split_at(plain.len() - 4);
    let file = [&plain[..2], &exif, b"\xff\xff", picture, b"litter\xff\xd7", end, &plain].concat();
    assert!(comes_back(&file, MEMORY));
    assert!(comes_back(&plain[..plain.len() - 2], MEMORY), "the last marker may be missing");

    let [with, without] = [&file, &plain].map(|it| encode(it, Learning::Always, MEMORY).unwrap());
    assert_eq!(with.body, without.body);
    assert!(with.headers[2..].starts_with(&exif) && with.headers.ends_with(&plain));
}

#[test]
fn what_cannot_be_written_back_or_held_is_refused() {
    let file = fixture("recompress/baseline.jpg");
    assert!(!comes_back(&file[..file.len() - 100], MEMORY));
    let frame = file.windows(2).position(|it| it == b"\xff\xc0").unwrap();
    // Arithmetic coding, samples of 12 bits, and a height that is too large.
    for (at, byte) in [(1, 0xc9), (4, 12), (5, 1)] {
        let mut file = file.clone();
        file[frame + at] = byte;
        assert!(!comes_back(&file, MEMORY));
    }

    let needed = coefficient_bytes(&file).unwrap();
    assert_eq!(needed, 96 * 64 * 3);
    assert!(comes_back(&file, needed) && !comes_back(&file, needed - 1));
    let coded = encode(&file, Learning::Always, needed).unwrap();
    let decoded = |body: &[u8], len, memory| decode(&coded.headers, body, len, memory);
    assert_eq!(decoded(&coded.body, file.len(), needed - 1), None);
    assert_eq!(decoded(&coded.body, file.len() - 1, needed), None);
    assert_eq!(decoded(&coded.body, file.len() + 1, needed), None);
    assert_eq!(decoded(&coded.body[..coded.body.len() - 1], file.len(), needed), None);
    assert_eq!(decoded(&[&coded.body[..], &[0]].concat(), file.len(), needed), None);
}

#[test]
fn a_mutated_file_is_refused_or_comes_back() {
    let mut random = Random(2);
    for scans in [Scans::Interleaved, Scans::Progressive] {
        let file = Layout { scans, ..SMALL }.file(Subject::Photograph(60), Quirks::default(), 1);
        let accepted =
            (0..500).filter(|_| comes_back(&mutated(&file, &mut random), 1 << 16)).count();
        assert!((50..450).contains(&accepted), "{accepted}");
    }
}

#[test]
fn mutated_headers_and_bodies_give_nothing_or_the_stated_length() {
    let mut random = Random(3);
    let file =
        SMALL.file(Subject::Photograph(60), Quirks { pads_with_zeros: true, odd_runs: vec![2] }, 1);
    let coded = encode(&file, Learning::Sometimes, MEMORY).unwrap();
    let mut refused = 0;
    for round in 0..1000 {
        let (mut headers, mut body) = (coded.headers.clone(), coded.body.clone());
        let victim = if round % 2 == 0 { &mut headers } else { &mut body };
        *victim = mutated(victim, &mut random);
        match decode(&headers, &body, file.len(), 1 << 16) {
            Some(other) => assert_eq!(other.len(), file.len()),
            None => refused += 1,
        }
    }
    assert!(refused > 700, "{refused}");
}

#[test]
fn this_cpus_path_equals_the_portable_one() {
    let layout = Layout { size: [160, 120], ..SMALL };
    for subject in [Subject::Photograph(200), Subject::Noise] {
        let mut planes = layout.picture(subject, Quirks::default(), 1).planes;
        // No file gives these, but a hostile body can.
        planes[0].blocks[3] = [i16::MIN; 64];
        let coded = model::encode(&mut planes, Learning::Always);
        assert!(coded == model::encode_portably(&mut planes, Learning::Always));

        let mut decoded = planes.clone();
        decoded.iter_mut().for_each(|plane| plane.blocks.fill([0; 64]));
        model::decode(&mut decoded, Learning::Always, &coded).unwrap();
        assert!(decoded == planes);
    }
}

#[test]
fn training_gives_a_whole_file_of_weights_that_follows_the_pictures() {
    let train = |name| training::train(&[fixture(name)], 8).unwrap();
    let weights = train("recompress/baseline.jpg");
    assert_eq!(weights.len(), model::weights::TRAINED.len());
    assert!(weights == train("recompress/baseline.jpg"));
    assert!(weights != training::train(&[], 8).unwrap());
}

#[test]
#[ignore = "needs cjpeg and jpegtran"]
fn libjpegs_files_have_no_quirks_and_the_same_coefficients_in_any_order() {
    let run = |line: &str, input: &[u8]| {
        let mut command = Command::new("sh");
        command.args(["-c", line]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(input));
            child.wait_with_output().unwrap().stdout
        })
    };
    // Runs of flat blocks and of correction bits, both too long for one symbol, and then noise.
    let mut random = Random(4);
    let sample = |at: usize| match at / (3 * 1600) {
        ..1400 => 90,
        1400..1500 => [0, 200][at / 12 % 2],
        _ => random.below(256) as u8,
    };
    let pixels =
        [b"P6 1600 1520 255\n".to_vec(), (0..3 * 1600 * 1520).map(sample).collect()].concat();
    for options in
        ["-grayscale -quality 100", "-sample 1x1 -quality 5", "-sample 2x1", "-sample 2x2"]
    {
        let file = run(&format!("cjpeg -baseline {options}"), &pixels);
        let planes = Jpeg::read(&file).unwrap().planes;
        for order in ["-optimize -restart 5B", "-progressive", "-progressive -restart 1"] {
            let jpeg = Jpeg::read(&run(&format!("jpegtran {order}"), &file)).unwrap();
            assert!(jpeg.planes == planes, "{options} {order}");
            assert_eq!(jpeg.quirks, Quirks::default(), "{options} {order}");
        }
    }
}
