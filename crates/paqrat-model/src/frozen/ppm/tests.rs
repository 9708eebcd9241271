//! PPM against the paper's worked tables, and against counting by brute force.

use std::collections::BTreeMap;

use super::*;
use crate::frozen::coder::{BitDecoder, BitEncoder};
use crate::library::Meter;

type Counts = BTreeMap<u8, u32>;

fn after(order: Order, text: &[u8]) -> Ppm {
    let mut ppm = Ppm::new(order, 12).unwrap();
    text.iter().for_each(|&byte| ppm.trie.update(byte));
    ppm
}

fn active_counts(ppm: &Ppm, order: u32) -> Counts {
    let predictions = match ppm.trie.branching(order) {
        Some(predictions) => predictions.collect(),
        None => vec![ppm.trie.deterministic(order)],
    };
    predictions.iter().map(|prediction| (prediction.symbol, prediction.count)).collect()
}

/// Holds the model of `abracadabra` to rows of a context and each symbol that followed it.
fn assert_table(order: Order, rows: &[(&str, &str)]) {
    let ppm = after(order, b"abracadabra");
    for (context, followers) in rows {
        let mut expected = Counts::new();
        followers.bytes().for_each(|symbol| *expected.entry(symbol).or_default() += 1);
        assert_eq!(ppm.trie.counts_of(context.as_bytes()), expected, "after {context:?}");
    }
}

const ORDERS_0_AND_1: [(&str, &str); 6] =
    [("", "aaaaabbcdrr"), ("a", "bbcd"), ("b", "rr"), ("c", "a"), ("d", "a"), ("r", "aa")];
const ORDER_2: [(&str, &str); 7] =
    [("ab", "rr"), ("ac", "a"), ("ad", "a"), ("br", "aa"), ("ca", "d"), ("da", "b"), ("ra", "c")];

#[test]
fn ppmc_holds_table_1() {
    assert_table(Order::UpTo(2), &[&ORDERS_0_AND_1[..], &ORDER_2].concat());
}

#[test]
fn both_code_as_in_table_2() {
    let rows: [(u8, f64); 3] = [
        (b'c', 1. / 2.),
        (b'd', 1. / 2. * (1. / 6.)),
        (b't', 1. / 2. * (3. / 6.) * (5. / 12.) * (1. / 251.)),
    ];
    for order in [Order::UpTo(2), Order::Unbounded] {
        for (symbol, probability) in rows {
            let mut meter = Meter::new();
            after(order, b"abracadabra").code(&mut meter, &mut [symbol]);
            assert!((meter.bits() + probability.log2()).abs() < 1e-3, "{}", symbol as char);
        }
    }
}

#[test]
fn ppm_star_holds_table_3() {
    // The paper prints a count of 1 after `abr`, though `abra` occurs twice.
    let longer =
        [("abr", "aa"), ("bra", "c"), ("rac", "a"), ("abra", "c"), ("brac", "a"), ("abrac", "a")];
    assert_table(Order::Unbounded, &[&ORDERS_0_AND_1[..], &ORDER_2, &longer].concat());

    let ppm = after(Order::Unbounded, b"abracadabra");
    assert_eq!((ppm.trie.longest(), ppm.first_order()), (4, 2), "abra is longest, ra is chosen");
}

#[test]
fn active_contexts_have_the_counts_that_a_search_finds() {
    let mut rng = fastrand::Rng::with_seed(7);
    for order in [Order::PPMC, Order::Unbounded].repeat(40) {
        let (mut ppm, mut text) = (after(order, b""), Vec::new());
        let (alphabet, period) = (rng.u8(2..6), rng.usize(1..9));
        for at in 0..120 {
            text.push(if at >= period && rng.u8(..8) > 0 {
                text[at - period]
            } else {
                rng.u8(..alphabet)
            });
            ppm.trie.update(text[at]);
            let searched = |len: u32| {
                let mut counts = Counts::new();
                for window in text.windows(len as usize + 1) {
                    if text.ends_with(&window[..len as usize]) {
                        *counts.entry(window[len as usize]).or_default() += 1;
                    }
                }
                counts
            };
            let longest = ppm.trie.longest();
            (0..=longest).for_each(|len| assert_eq!(active_counts(&ppm, len), searched(len)));
            assert!(order == Order::UpTo(longest) || searched(longest + 1).is_empty());
        }
    }
}

#[test]
fn a_deterministic_context_may_be_very_long() {
    let mut rng = fastrand::Rng::with_seed(3);
    let shared: Vec<u8> = (0..1000).map(|_| rng.u8(..200)).collect();
    let parts: [&[u8]; 8] =
        [&[250], &shared, &[251, 252], &shared, &[253], &[254], &[250], &shared];
    let mut ppm = after(Order::Unbounded, &parts.concat());
    assert_eq!(ppm.first_order(), 1001);
    let mut meter = Meter::new();
    ppm.code(&mut meter, &mut [251]);
    assert_eq!(meter.bits(), 1.0);
}

/// Runs and short periods, broken now and then: the paper's quadratic case.
fn broken_runs(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let period = rng.u8(1..4);
        text.extend((0..period).cycle().take(rng.usize(..len / 8)));
        text.push(rng.u8(..5));
    }
    text
}

#[test]
fn visits_to_contexts_grow_no_faster_than_the_input() {
    let text = broken_runs(&mut fastrand::Rng::with_seed(5), 200_000);
    let mut ppm = Ppm::new(Order::Unbounded, 18).unwrap();
    let mut visits = 0;
    for &byte in &text {
        visits += ppm.first_order() as usize;
        ppm.trie.update(byte);
    }
    assert!(visits <= 33 * text.len(), "{visits}");
}

#[test]
fn cut_lists_and_full_windows_come_back() {
    let mut rng = fastrand::Rng::with_seed(9);
    for order in [Order::PPMC, Order::Unbounded].repeat(20) {
        let mut text = broken_runs(&mut rng, 8000);
        text.extend((0..5000).map(|_| rng.u8(..3)));
        let mut encoder = BitEncoder::new();
        after(order, b"").code(&mut encoder, &mut text);
        let mut decoded = vec![0; text.len()];
        after(order, b"").code(&mut BitDecoder::new(&encoder.finish()), &mut decoded);
        assert_eq!(decoded, text);
    }
}
