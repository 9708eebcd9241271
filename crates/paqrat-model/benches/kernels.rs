//! The speed of the shared parts, on the portable path and on this CPU's, and of whole methods.
//!
//! `cargo bench -p paqrat-model --features lab`

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use paqrat_model::lab::parts::counters::Counters;
use paqrat_model::lab::parts::fold;
use paqrat_model::lab::parts::lanes::{Kernel, Lanes, Portable, dispatch};
use paqrat_model::lab::parts::match_model::{MatchModel, MatchSearch, Window};
use paqrat_model::lab::parts::mixer::{Mixer, SummingMixer};
use paqrat_model::lab::parts::network::Network;
use paqrat_model::lab::parts::slots::{Key, Slots};
use paqrat_model::{Method, compress, lab};

const TEXT: &[u8] = include_bytes!("../../../fixtures/sizes/prose.txt");

/// Reads `V` vectors of counters, mixes them and trains both, once for each byte of the input.
struct Step<X, const V: usize, const M: usize>(Counters, X);

impl<X: Mixer<V, M>, const V: usize, const M: usize> Kernel<&[u8]> for Step<X, V, M> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(&mut self, bytes: &[u8]) {
        let Self(counters, mixer) = self;
        for &[context, next] in bytes.array_windows() {
            let indices = std::array::from_fn(|lane| usize::from(context) * 8 + lane);
            let sets = std::array::from_fn(|set| set * 16 + usize::from(context % 16));
            let (reading, bit) = (counters.read::<L>(&indices), next & 1 == 1);
            let inputs = [reading.inputs(4.0); V];
            let mixed = mixer.mix(&inputs, &sets);
            mixer.learn(&inputs, &sets, mixed, bit);
            counters.learn(&indices, reading, L::splat(255.0), bit);
        }
    }
}

fn mixer<const V: usize, const M: usize>(c: &mut Criterion, name: &str, mixer: impl Mixer<V, M>) {
    let mut step = Step(Counters::new(11).unwrap(), mixer);
    let mut group = c.benchmark_group(name);
    group.throughput(Throughput::Elements(TEXT.len() as u64));
    group.bench_function("portable", |b| b.iter(|| Portable::call(&mut step, black_box(TEXT))));
    group.bench_function("native", |b| b.iter(|| dispatch(&mut step, black_box(TEXT))));
}

fn tables(c: &mut Criterion) {
    let mut group = c.benchmark_group("tables");
    group.throughput(Throughput::Elements(TEXT.len() as u64));
    for (name, bits) in [("6 slots of 256 KiB", 14), ("6 slots of 64 MiB", 22)] {
        let (mut slots, mut hash) = (Slots::new(bits).unwrap(), 1);
        let mut visit = |byte: &u8| {
            hash = fold(hash, (*byte).into());
            let nibble = slots.take(&[0, 1, 2, 3, 4, 5].map(|context| Key(fold(hash, context))));
            slots.put_back(&nibble);
        };
        group.bench_function(name, |b| b.iter(|| TEXT.iter().for_each(&mut visit)));
    }
    let mut window = Window::new(22).unwrap();
    let mut match_model =
        MatchModel::new(22, MatchSearch { hashed: 5, settled: u32::MAX, thinning: 0 }).unwrap();
    let mut follow = |&byte: &u8| {
        window.push(byte);
        match_model.advance(&window, byte, false);
    };
    group.bench_function("match model", |b| b.iter(|| TEXT.iter().for_each(&mut follow)));
}

fn methods(c: &mut Criterion) {
    let mut group = c.benchmark_group("compress");
    group.throughput(Throughput::Bytes(TEXT.len() as u64));
    for method in [Method::Normal, Method::High, Method::Max] {
        group.bench_function(format!("{method:?}"), |b| {
            b.iter(|| compress(method, black_box(TEXT), std::io::sink()).unwrap());
        });
    }
}

fn main() {
    let mut c = Criterion::default().configure_from_args();
    let learning = lab::recipe(Method::Max).unwrap().learning;
    mixer::<1, 3>(&mut c, "summing 16 inputs", SummingMixer::new(7, learning).unwrap());
    for (name, second_layer) in [("first-order", lab::FIRST_ORDER), ("Kalman", lab::KALMAN)] {
        mixer::<5, 8>(&mut c, name, Network::new(7, learning, second_layer).unwrap());
    }
    tables(&mut c);
    methods(&mut c);
    c.final_summary();
}
