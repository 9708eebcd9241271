//! The insides of the mixing methods, for the workspace's own instruments.
//!
//! Nothing here is covered by the crate's compatibility promise.

use crate::frame::{Encoder, Engine, Error, MAX_FRAME, Method, Piece, Setup};
pub use crate::mixing::cues::Cue;
pub use crate::mixing::recipe::{
    Context, Contexts, Recipe, Refining, Shortcutting, Sizes, Threshold, Within,
};
use crate::mixing::{high, max, normal};
pub use crate::parts::matcher::Search;
pub use crate::parts::mixer::Learning;
pub use crate::parts::network::SecondLayer;
pub use max::{FIRST_ORDER, KALMAN};

/// The shared parts, for benchmarks.
pub mod parts {
    pub use crate::parts::*;
}

/// The names of the families of kinds, in the order of [`Recipe::contexts`].
pub const FAMILIES: [&str; 7] = ["prose", "source", "lines", "binary", "records", "x86", "arm64"];

/// The recipe of a mixing method.
pub fn recipe(method: Method) -> Option<Recipe> {
    match method {
        Method::Normal => Some(normal::RECIPE),
        Method::High => Some(high::RECIPE),
        Method::Max => Some(max::RECIPE),
        _ => None,
    }
}

/// The coded size of `files` in one stream, with `recipe` in place of the method's own. Its lists
/// must be as long as those of [`recipe`].
pub fn size(method: Method, recipe: &Recipe, files: &[&[u8]]) -> Result<usize, Error> {
    let setup = Setup::for_len(method, files.iter().map(|file| file.len() as u64).sum());
    let engine = match method {
        Method::Normal => Engine::Normal(normal::Normal::new(recipe, setup.scale())?.into()),
        Method::High => Engine::High(high::High::new(recipe, setup.scale())?.into()),
        Method::Max => Engine::Max(max::Max::new(recipe, setup.scale())?.into()),
        _ => Engine::new(setup)?,
    };
    let mut encoder = Encoder::with_engine(engine, setup);
    let mut carry_on = |_| std::ops::ControlFlow::Continue(());
    frames(files).iter().map(|pieces| Ok(encoder.encode(pieces, &mut carry_on)?.len())).sum()
}

/// Cuts `files` into the pieces of full frames.
pub fn frames<'a>(files: &[&'a [u8]]) -> Vec<Vec<Piece<'a>>> {
    let (mut frames, mut pieces, mut room) = (Vec::new(), Vec::new(), MAX_FRAME);
    for file in files {
        let mut offset = 0;
        while offset < file.len() {
            let bytes = &file[offset..file.len().min(offset + room)];
            let content = crate::frame::Content::Unknown;
            pieces.push(Piece { bytes, offset: offset as u64, content });
            (offset, room) = (offset + bytes.len(), room - bytes.len());
            if room == 0 {
                frames.push(std::mem::take(&mut pieces));
                room = MAX_FRAME;
            }
        }
    }
    frames.push(pieces);
    frames
}

/// Each tuned number of `recipe`, by name.
pub fn numbers(recipe: &mut Recipe) -> Vec<(&'static str, &mut f32)> {
    let Recipe { learning, shortcut, refining, .. } = recipe;
    let mut numbers = vec![
        ("history_rate", &mut recipe.history_rate),
        ("counter_memory", &mut recipe.counter_memory),
        ("match_rate", &mut recipe.match_rate),
        ("lean_gain", &mut recipe.lean_gain),
        ("bias", &mut recipe.bias),
        ("learning.first_weight", &mut learning.first_weight),
        ("learning.rate", &mut learning.rate),
        ("learning.early_rate", &mut learning.early_rate),
        ("learning.early_span", &mut learning.early_span),
        ("learning.least_error", &mut learning.least_error),
        ("refining.share", &mut refining.share),
        ("refining.rate", &mut refining.rate),
        ("shortcut.usual.doubt", &mut shortcut.usual.doubt),
        ("shortcut.prose.doubt", &mut shortcut.prose.doubt),
        ("shortcut.gate_doubt", &mut shortcut.gate_doubt),
        ("shortcut.lean_gain", &mut shortcut.lean_gain),
        ("shortcut.memory", &mut shortcut.memory),
        ("shortcut.learning.first_weight", &mut shortcut.learning.first_weight),
        ("shortcut.learning.rate", &mut shortcut.learning.rate),
        ("shortcut.learning.early_rate", &mut shortcut.learning.early_rate),
    ];
    match &mut recipe.second_layer {
        SecondLayer::FirstOrder { rate } => numbers.push(("second_layer.rate", rate)),
        SecondLayer::Kalman { drift, first_variance, noise } => numbers.extend([
            ("second_layer.drift", drift),
            ("second_layer.first_variance", first_variance),
            ("second_layer.noise", noise),
        ]),
    }
    numbers
}
