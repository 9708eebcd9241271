//! The fuzzer. `PAQRAT_FUZZ_TARGET` names its target: start it with `fuzz/run`.
#![no_main]

mod seeds;
mod targets;

/// What the targets share with the tests in `tests/`, which include them.
#[path = "../../tests/support"]
mod support {
    #[allow(dead_code)]
    pub mod forge;
}

use std::path::Path;
use std::sync::LazyLock;

use targets::Target;

static NAME: LazyLock<String> =
    LazyLock::new(|| std::env::var("PAQRAT_FUZZ_TARGET").expect("no target is named"));
static TARGET: LazyLock<Target> = LazyLock::new(|| Target::named(&NAME).expect("no such target"));

/// Writes the target's seeds, if its corpus is there and empty.
fn seed_corpus() {
    let corpus = Path::new("corpus").join(&*NAME);
    if corpus.read_dir().is_ok_and(|mut files| files.next().is_none()) {
        for (number, seed) in seeds::of(*TARGET).iter().enumerate() {
            std::fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
        }
    }
}

libfuzzer_sys::fuzz_target!(init: seed_corpus(), |input: &[u8]| TARGET.run(input));
