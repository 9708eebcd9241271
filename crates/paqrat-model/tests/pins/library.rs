//! Pins of the library's own streams, and of trained models.

use paqrat_model::{Method, Model, Paq1Options, compress, decompress};

use crate::inputs::{Rng, binary, text};
use crate::suites::every_kind;
use crate::table::Pin;

/// A stream holds CRCs of itself, so its own CRC would be the same whatever was in it. Read
/// backwards, they do not cancel.
fn pin(name: &str, input: &[u8], mut coded: Vec<u8>) -> Pin {
    coded.reverse();
    let mut pin = Pin::new(name);
    pin.add(input, &coded);
    pin
}

fn stream(name: &str, method: Method, input: &[u8]) -> Pin {
    let (mut coded, mut decoded) = (Vec::new(), Vec::new());
    compress(method, input, &mut coded).unwrap();
    decompress(&coded[..], &mut decoded).unwrap();
    assert!(decoded == input, "{name} does not come back");
    pin(name, input, coded)
}

/// What a model writes once it has been trained and questioned, and how it goes on from there.
fn trained(name: &str, mut sender: Model) -> Pin {
    let input = text::prose(&mut Rng(9), 20_000);
    let (training, message) = input.split_at(14_000);
    sender.learn(training);
    let mut receiver = sender.clone();
    assert!(sender.cost(&message[..500]) > 0.0);

    let (mut coded, mut decoded) = (Vec::new(), Vec::new());
    sender.compress(message, &mut coded).unwrap();
    receiver.decompress(&coded[..], &mut decoded).unwrap();
    assert!(decoded == message, "{name} does not come back");
    pin(name, &input, [coded, sender.complete(100)].concat())
}

pub fn streams(method: Method) -> Vec<Pin> {
    let input: Vec<u8> = every_kind(140, 3000).into_iter().flat_map(|file| file.bytes).collect();
    vec![stream("stream", method, &input), stream("empty-stream", method, &[])]
}

pub fn short(method: Method) -> Vec<Pin> {
    let mut pins = streams(method);
    pins.push(trained("trained-model", Model::new(method, 20_000).unwrap()));
    pins
}

/// A stream of two frames, which gets the tables for input of unknown length.
pub fn long(method: Method) -> Pin {
    let text = text::source(&mut Rng(10), 48 << 10);
    let noise = binary::noise(&mut Rng(11), (4 << 20) - (64 << 10));
    stream("long-stream", method, &[&text[..], &noise, &text].concat())
}

pub fn paq1_options() -> [Pin; 2] {
    let (all, tiny) = (Paq1Options::default(), Some(1 << 10));
    let small = all.ngram(tiny).string(tiny).word(tiny).record(tiny);
    [("small-models", small), ("fewer-models", all.word(None).string(None))]
        .map(|(name, options)| trained(name, Model::paq1(options).unwrap()))
}
