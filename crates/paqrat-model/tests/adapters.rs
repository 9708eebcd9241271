//! The `Read` and `Write` adapters give what the functions do, however the bytes are divided.

use std::io::{self, Read, Write};

use paqrat_model::frame::MAX_FRAME;
use paqrat_model::{Error, Method, compress, decompress_with_limit, read, write};

/// Noise, which is quick to code, after a little text.
fn sample(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes.iter_mut().zip(b"the rat packs ".repeat(50)).for_each(|(byte, letter)| *byte = letter);
    bytes
}

fn packed(plain: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    compress(Method::Normal, plain, &mut stream).unwrap();
    stream
}

fn cause(error: io::Error) -> Error {
    error.downcast().unwrap()
}

#[test]
fn all_four_agree_with_the_functions_around_the_end_of_a_frame() {
    for (len, step) in [(0, 1), (900, 1), (MAX_FRAME, 70_001), (MAX_FRAME + 1, 1 << 30)] {
        let plain = sample(len);
        let stream = packed(&plain);

        let mut encoder = write::Encoder::new(Vec::new(), Method::Normal);
        plain.chunks(step).for_each(|part| encoder.write_all(part).and(encoder.flush()).unwrap());
        assert!(encoder.finish().unwrap() == stream);

        let mut bytes = Vec::new();
        read::Encoder::new(&plain[..], Method::Normal).read_to_end(&mut bytes).unwrap();
        assert!(bytes == stream);

        let mut decoder = write::Decoder::new(Vec::new());
        stream.chunks(step).for_each(|part| decoder.write_all(part).unwrap());
        assert_eq!(decoder.write(b"more").unwrap(), 0);
        assert!(decoder.finish().unwrap() == plain);

        let (mut decoder, mut bytes) = (read::Decoder::new(stream.chain(&b"more"[..])), Vec::new());
        decoder.read_to_end(&mut bytes).unwrap();
        assert!(bytes == plain);
        assert_eq!(io::read_to_string(decoder.into_inner()).unwrap(), "more");
    }
}

#[test]
fn an_encoder_that_is_dropped_ends_its_stream() {
    let mut stream = Vec::new();
    write::Encoder::new(&mut stream, Method::Normal).write_all(b"short").unwrap();
    assert_eq!(stream, packed(b"short"));
}

#[test]
fn a_cut_or_damaged_stream_keeps_failing() {
    let stream = packed(&sample(60));
    for at in 0..stream.len() {
        let mut damaged = stream.clone();
        damaged[at] ^= 0x40;
        for bad in [&stream[..at], &damaged] {
            let mut decoder = read::Decoder::new(bad);
            assert!(decoder.read(&mut [0; 9]).is_err() && decoder.read(&mut [0; 9]).is_err());
            let mut decoder = write::Decoder::new(Vec::new());
            _ = decoder.write_all(bad);
            assert!(decoder.get_ref().is_empty() && decoder.finish().is_err());
        }
    }
    let cut = read::Decoder::new(&stream[..20]).read(&mut [0]).unwrap_err();
    assert_eq!(cut.kind(), io::ErrorKind::UnexpectedEof);
    assert!(matches!(cause(cut), Error::Truncated));
}

#[test]
fn a_memory_limit_is_refused_with_a_figure_that_works() {
    let stream = packed(b"short");
    let refusal = read::Decoder::new(&stream[..]).with_memory_limit(1000).read(&mut [0]);
    let Error::MemoryLimit { needed, limit: 1000 } = cause(refusal.unwrap_err()) else {
        panic!("another error");
    };
    assert!(
        write::Decoder::new(io::sink()).with_memory_limit(needed - 1).write_all(&stream).is_err()
    );
    assert!(decompress_with_limit(&stream[..], io::sink(), needed - 1).is_err());
    decompress_with_limit(&stream[..], io::sink(), needed).unwrap();
}
