//! The library, used as a program would use it.

use fastrand::Rng;
use paqrat_model::Method::{High, High2, Max, Max2, Normal, Normal2, Paq1, PpmStar, Ppmc};
use paqrat_model::frame::MAX_FRAME;
use paqrat_model::{
    Error, Method, Model, Paq1Options, Predictor, Probability, compress, decompress,
};

const METHODS: [Method; 9] = [Normal, High, Max, Paq1, Ppmc, PpmStar, Normal2, High2, Max2];
const PROSE: &[u8] = include_bytes!("../LICENSE-APACHE");

fn packed(method: Method, bytes: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    compress(method, bytes, &mut stream).unwrap();
    stream
}

fn unpacked(stream: &[u8]) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    decompress(stream, &mut bytes).map(|()| bytes)
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(1).fill(&mut bytes);
    bytes
}

/// Rows of 13 bytes, each with a counter, a word and a slowly changing flag.
fn records() -> Vec<u8> {
    let words = ["rat", "Nest", "packs", "hoard"];
    let row = |at: usize| format!("{:05} {:5}{}\n", at * 7, words[at * at % 11 % 4], at / 300);
    (0..800).flat_map(|at| row(at).into_bytes()).collect()
}

/// Expects each bit to be as it was a byte ago.
#[derive(Clone)]
struct Echo(u8);

impl Predictor for Echo {
    fn predict(&mut self) -> Probability {
        Probability::new(if self.0 >= 0x80 { 40_000 } else { 25_000 })
    }

    fn update(&mut self, bit: bool) {
        self.0 = self.0 << 1 | u8::from(bit);
    }
}

/// One of each kind, with tables so small that they wrap, fill and start afresh.
fn cramped_models() -> Vec<Model> {
    let tiny = Some(0);
    let options = Paq1Options::default().ngram(Some(1 << 16)).string(tiny).word(tiny).record(tiny);
    let others = [Model::paq1(options).unwrap(), Model::from_predictor(Echo(0))];
    let built_in = [Normal, High, Max, Ppmc, PpmStar].map(|method| Model::new(method, 0).unwrap());
    built_in.into_iter().chain(others).collect()
}

#[test]
fn streams_come_back() {
    for method in METHODS {
        for bytes in [&[][..], &[0], &[255; 3000], &noise(3000), &PROSE[..1025], &records()] {
            assert!(unpacked(&packed(method, bytes)).unwrap() == bytes, "{method}");
        }
    }
}

#[test]
fn streams_around_a_full_frame_come_back_and_leave_what_follows() {
    for len in MAX_FRAME - 1..=MAX_FRAME + 1 {
        let bytes = noise(len);
        let stream = [&packed(Normal, &bytes)[..], b"next"].concat();
        let (mut rest, mut output) = (&stream[..], Vec::new());
        decompress(&mut rest, &mut output).unwrap();
        assert!(output == bytes && rest == b"next");
    }
}

#[test]
fn version_1_writes_what_it_always_wrote() {
    let checksums = [Normal, High, Max, Paq1, Ppmc, PpmStar].map(|method| {
        let runs = [[&[0; 700][..], &[1]].concat().repeat(4), b"ab".repeat(900)].concat();
        // A stream ends with a checksum of all of itself.
        u32::from_le_bytes(*packed(method, &[records(), runs].concat()).last_chunk().unwrap())
    });
    assert_eq!(checksums, [2485839241, 1774150668, 387866001, 2057690295, 568571430, 1459973449]);
}

#[test]
fn every_cut_and_every_changed_byte_is_an_error() {
    let stream = packed(Ppmc, &PROSE[..300]);
    for at in 0..stream.len() {
        assert!(matches!(unpacked(&stream[..at]), Err(Error::Truncated)), "cut at {at}");
        let mut changed = stream.clone();
        changed[at] ^= 1 << (at % 8);
        match unpacked(&changed) {
            Err(Error::NotAStream) => assert!(at < 4),
            Err(Error::Damaged | Error::Truncated) => assert!(at >= 4),
            other => panic!("byte {at}: {other:?}"),
        }
    }
}

/// A stream with valid checks around any header and any one frame.
fn forged(header: [u8; 3], len: u32, coded: &[u8]) -> Vec<u8> {
    let header = [&b"PQRS"[..], &header].concat();
    let frame = [[len, coded.len() as u32, 0].map(u32::to_le_bytes).as_flattened(), coded].concat();
    let checks = [&header, &[&header[..], &frame].concat()].map(|bytes| crc32fast::hash(bytes));
    [&header, &checks[0].to_le_bytes()[..], &frame, &checks[1].to_le_bytes()].concat()
}

#[test]
fn newer_streams_are_told_from_damaged_ones() {
    for header in [[2, 1, 10], [1, 200, 10], [1, 1, 200]] {
        assert!(matches!(unpacked(&forged(header, 0, &[])), Err(Error::TooNew)), "{header:?}");
    }
    assert!(unpacked(&forged([1, 1, 10], 0, &[])).unwrap().is_empty());
    assert!(matches!(unpacked(&forged([1, 1, 10], u32::MAX, &[])), Err(Error::Damaged)));
}

#[test]
fn no_coded_bytes_make_a_decoder_panic() {
    for number in 1..=6 {
        for coded in [vec![], vec![255; 4000], noise(4000)] {
            // 0x20 opens a frame of one modelled segment.
            let stream = forged([1, number, 12], 5000, &[&[0x20], &coded[..]].concat());
            assert!(matches!(unpacked(&stream), Err(Error::Damaged)), "method {number}");
        }
    }
}

#[test]
fn questions_are_answered_as_learning_would_and_leave_no_trace() {
    let text = [&PROSE[..1500], &records()[..600], &PROSE[1000..1500], &[0; 300]].concat();
    for (kind, mut asked) in cramped_models().into_iter().enumerate() {
        let mut left_alone = asked.clone();
        for chunk in text.chunks(290) {
            let _ = (asked.cost(&PROSE[5000..6100]), asked.complete(20));
            let cost = asked.cost(chunk);
            assert_eq!([asked.learn(chunk), left_alone.learn(chunk)], [cost; 2], "model {kind}");
        }
    }
}

#[test]
fn a_long_question_leaves_no_trace_either() {
    let (text, mut model) = (PROSE.repeat(2), Model::new(Ppmc, 1 << 16).unwrap());
    assert_eq!(model.cost(&text), model.learn(&text));
}

#[test]
fn the_next_byte_follows_from_what_was_learnt() {
    for method in METHODS {
        let mut model = Model::new(method, 1000).unwrap();
        model.learn(&b"one two three ".repeat(30)[..14 * 29 + 5]);
        let next = model.next_byte();
        assert!((next.iter().sum::<f64>() - 1.0).abs() < 1e-9, "{method}");
        assert!(next[usize::from(b'w')] > 0.9 && next.iter().all(|&p| p > 0.0), "{method}");
        assert_eq!(model.complete(8), b"wo three", "{method}");
    }
}

#[test]
fn a_trained_model_compresses_at_its_cost_and_only_its_twin_decompresses() {
    let (training, message) = (&PROSE[..600], &PROSE[600..900]);
    for mut stranger in cramped_models() {
        let mut sender = stranger.clone();
        sender.learn(training);
        stranger.learn(&[255]);
        let (mut receiver, cost) = (sender.clone(), sender.cost(message));
        let (mut stream, mut received) = (Vec::new(), Vec::new());
        sender.compress(message, &mut stream).unwrap();
        assert!((stream.len() as f64 - 27.0 - cost / 8.0).abs() < 2.0);

        assert!(matches!(unpacked(&stream), Err(Error::WrongModel)));
        assert!(matches!(stranger.decompress(&stream[..], &mut received), Err(Error::WrongModel)));
        receiver.decompress(&stream[..], &mut received).unwrap();
        assert_eq!(received, message);
    }
}

#[test]
fn each_model_of_paq1_helps_on_its_own_kind_of_data() {
    let cost = |options, bytes: &[u8]| Model::paq1(options).unwrap().learn(bytes);
    let bland = Paq1Options::default().ngram(None).string(None).word(None).record(None);
    assert!((cost(bland, PROSE) - 8.0 * PROSE.len() as f64).abs() < 1e-6);

    let size = Some(1 << 20);
    let repeated = noise(500).repeat(4);
    assert!(cost(bland.ngram(size), PROSE) < cost(bland.ngram(Some(1 << 12)), PROSE));
    assert!(cost(bland.string(size), &repeated) < 0.3 * cost(bland, &repeated));
    assert!(cost(bland.word(size), PROSE) < 0.5 * cost(bland, PROSE));
    assert!(cost(bland.record(size), &records()) < 0.5 * cost(bland, &records()));
}

#[test]
fn methods_are_found_by_their_names() {
    for method in METHODS {
        assert_eq!(method.to_string().parse::<Method>().unwrap(), method);
    }
    assert!("zip".parse::<Method>().unwrap_err().to_string().ends_with("ppmc, ppm-star"));
}
