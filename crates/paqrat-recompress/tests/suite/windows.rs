//! Files that are too large for one window, under a limit that makes windows small.

use std::io::{self, Read};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use paqrat_recompress::{Effort, Splitter};

use crate::encodings::{utf16, wrap};
use crate::support::{Outcome, SMALL_LIMIT, damage, gzip, noise, sample, text, windows};

fn cut(file: &[u8]) -> Outcome {
    let outcome = Outcome::of(file, Effort::Normal, SMALL_LIMIT);
    assert!(outcome.0.len() > 2, "{} windows", outcome.0.len());
    assert!(outcome.0.iter().all(|it| it.0.bytes().len() as u64 <= SMALL_LIMIT / 4));
    outcome
}

/// Files of some kilobytes, all different.
fn members() -> Vec<&'static [u8]> {
    text(800_000).chunks(23_456).collect()
}

fn tar<'a>(members: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut tar = Vec::new();
    for member in members {
        let mut header = [0; 512];
        header[124..135].copy_from_slice(format!("{:011o}", member.len()).as_bytes());
        header[257..262].copy_from_slice(b"ustar");
        let sum = 8 * 32 + header.iter().map(|&byte| u32::from(byte)).sum::<u32>();
        header[148..154].copy_from_slice(format!("{sum:06o}").as_bytes());
        tar.extend([&header, member].concat());
        tar.resize(tar.len().next_multiple_of(512), 0);
    }
    [tar, vec![0; 1024]].concat()
}

#[test]
fn a_large_stream_is_undone_in_parts_and_no_tar_member_is_lost_to_a_cut() {
    let outcome = cut(&gzip(&tar(members()), 6));
    assert!(outcome.plain_len() <= 18, "only the header and the trailer");
    assert!(members().iter().all(|member| outcome.has_span(member)));
}

#[test]
fn a_large_stream_is_found_inside_tar_zip_and_pdf() {
    let stream = gzip(text(500_000), 3);
    let deflate = &stream[10..stream.len() - 8];
    let mut zip_header = b"PK\x03\x04\x14\0\0\0\x08".to_vec();
    zip_header.resize(30, 0);
    for file in [
        tar([text(100), &stream, &sample("best.gz")]),
        [&zip_header, deflate, &sample("document.zip")].concat(),
        [b"%PDF-1.4\n1 0 obj\n<<>>stream\n\x68\x81", deflate, &sample("objects.pdf")].concat(),
    ] {
        let outcome = cut(&file);
        assert!(outcome.plain_len() < 2000, "{}", outcome.plain_len());
        assert!(outcome.0.last().unwrap().1.is_some(), "what follows it is undone too");
    }
}

#[test]
fn containers_and_mailboxes_are_cut_between_their_members() {
    let zipped = Vec::from_iter(members().iter().map(|member| gzip(member, 6)));
    let attach =
        |it: &&[u8]| format!("From rat\n\n{}\n\n", wrap(&STANDARD.encode(it), 76, 0, "\n"));
    let mailbox = String::from_iter(members().iter().map(attach)).into_bytes();
    let twice = zipped.iter().chain(&zipped).map(Vec::as_slice);
    for file in [tar(twice.clone()), twice.flatten().copied().collect(), gzip(&mailbox, 2), mailbox]
    {
        let outcome = cut(&file);
        assert!(members().iter().all(|member| outcome.has_span(member)));
    }
}

#[test]
fn one_long_run_of_base64_or_utf16_is_cut_between_its_characters() {
    let (bytes, chars) = (text(900_000), STANDARD.encode(text(900_000)));
    let words = str::from_utf8(bytes).unwrap();
    for file in [wrap(&chars, 75, 0, "\n").into(), chars.into(), utf16(words, true)] {
        let outcome = cut(&file);
        let contents = outcome.spans().filter(|span| span.len() > 100);
        assert!(contents.flatten().eq(bytes));
    }
}

#[test]
fn streams_of_noise_or_of_runs_are_left_alone() {
    for contents in [noise(1, 700_000), vec![0; 20 << 20]] {
        let file = gzip(&contents, 6);
        assert_eq!(Outcome::of(&file, Effort::Normal, SMALL_LIMIT).plain_len(), file.len());
    }
}

#[test]
fn a_large_stream_that_is_cut_short_or_damaged_is_undone_as_far_as_it_goes() {
    let file = gzip(text(600_000), 2);
    assert!(cut(&file[..file.len() - 5000]).plain_len() < file.len() / 4);
    for seed in 0..40 {
        let damaged = damage(seed, &file);
        let windows = windows(&damaged, Effort::Normal, SMALL_LIMIT);
        assert!(windows.iter().flat_map(|window| window.bytes()).eq(&damaged), "seed {seed}");
    }
}

#[test]
fn false_signatures_make_no_more_than_the_usual_windows() {
    let open_stream = &gzip(text(1 << 16), 0)[..15];
    let (png, jpeg) = (&sample("photo.png")[..33], &sample("baseline.jpg")[..200]);
    for signature in
        [png, jpeg, open_stream, b"PK\x03\x04\0\0\0\0\x08\0", b"\x78\x9c", &tar([&[][..]])[..512]]
    {
        let file = signature.repeat((1 << 20) / signature.len());
        let count = windows(&file, Effort::Normal, SMALL_LIMIT).len();
        assert!(count < 20, "{count} for {signature:?}");
    }
}

#[test]
fn the_cuts_do_not_depend_on_how_the_input_arrives() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.0.by_ref().take(777).read(out)
        }
    }
    let file = gzip(&tar(members()), 1);
    let (mut splitter, mut input) = (Splitter::new(Effort::Normal, SMALL_LIMIT), Trickle(&file));
    for window in windows(&file, Effort::Normal, SMALL_LIMIT) {
        assert!(splitter.next_window(&mut input).unwrap().unwrap().bytes() == window.bytes());
    }
}

#[test]
fn transform_1_takes_a_file_whole_or_not_at_all() {
    let file = gzip(text(200_000), 6).repeat(3);
    assert_eq!(Outcome::of(&file, Effort::Compatible, SMALL_LIMIT).0.len(), 1);
    assert_eq!(
        Outcome::of(&file, Effort::Compatible, file.len() as u64 - 1).plain_len(),
        file.len()
    );
}

#[test]
fn the_quick_effort_undoes_encodings_and_streams_but_no_pictures() {
    let quick = |file: &[u8]| Outcome::of(file, Effort::Quick, u64::MAX);
    let (png, words) = (sample("photo.png"), text(50_000));
    assert_eq!(quick(&png).plain_len(), png.len());
    assert!(quick(STANDARD.encode(&png).as_bytes()).has_span(&png));
    assert!(quick(&gzip(words, 6)).has_span(words));
}
