//! The insides of the mixing methods, for the workspace's own instruments.
//!
//! Nothing here is covered by the crate's compatibility promise.

use crate::frame::{Encoder, Engine, Error, MAX_FRAME, Method, Piece, Setup};
pub use crate::frozen::mixing::features::Feature;
pub use crate::frozen::mixing::recipe::{
    Context, Contexts, LzpEntry, LzpTuning, Recipe, Selector, Sizes, Sse,
};
pub use crate::frozen::parts::match_model::MatchSearch;
pub use crate::frozen::parts::mixer::Learning;
pub use crate::frozen::parts::network::SecondLayer;
use crate::frozen::recipes::{high1, max1, normal1};
pub use max1::{FIRST_ORDER, KALMAN};

/// The shared parts, for benchmarks.
pub mod parts {
    pub use crate::frozen::parts::*;
}

/// Version 2 of `normal`, whose recipe has a type of its own.
pub mod normal2 {
    use super::{Encoder, Engine, Error, Method, Setup};
    use crate::normal2::Normal2;
    pub use crate::normal2::recipe::{Mixing, RECIPE, Recipe, Sizes, Tuning};

    /// An encoder with `recipe` in place of the method's own.
    pub fn encoder(scale: u8, recipe: &Recipe) -> Result<Encoder, Error> {
        let setup = Setup::with_scale(Method::Normal2, scale).ok_or(Error::Malformed)?;
        Ok(Encoder::with_engine(Engine::Normal2(Normal2::new(recipe, scale)?.into()), setup))
    }
}

/// Version 2 of `high` and `max`, whose recipes have a type of their own.
pub mod strong {
    use super::{Encoder, Engine, Error, Method, Setup};
    pub use crate::strong::features::Feature;
    pub use crate::strong::recipe::{
        Contexts, FrequencyTuning, MapTuning, MixerTuning, Recipe, Sizes,
    };
    use crate::strong::recipes::high2::High2;
    pub use crate::strong::recipes::high2::RECIPE as HIGH;
    use crate::strong::recipes::max2::Max2;
    pub use crate::strong::recipes::max2::RECIPE as MAX;

    /// An encoder with `recipe` in place of the method's own.
    pub fn encoder(method: Method, scale: u8, recipe: &'static Recipe) -> Result<Encoder, Error> {
        let setup = Setup::with_scale(method, scale).ok_or(Error::Malformed)?;
        let engine = match method {
            Method::High2 => Engine::High2(High2::new(recipe, scale)?.into()),
            Method::Max2 => Engine::Max2(Max2::new(recipe, scale)?.into()),
            _ => return Encoder::new(setup),
        };
        Ok(Encoder::with_engine(engine, setup))
    }
}

/// The names of the families of kinds, in the order of [`Recipe::contexts`].
pub const FAMILIES: [&str; 7] = ["prose", "source", "lines", "binary", "records", "x86", "arm64"];

/// The recipe of a mixing method.
pub fn recipe(method: Method) -> Option<Recipe> {
    match method {
        Method::Normal => Some(normal1::RECIPE),
        Method::High => Some(high1::RECIPE),
        Method::Max => Some(max1::RECIPE),
        _ => None,
    }
}

/// An encoder with `recipe` in place of the method's own. Its lists must be as long as those of
/// [`recipe`].
pub fn encoder(method: Method, scale: u8, recipe: &Recipe) -> Result<Encoder, Error> {
    let setup = Setup::with_scale(method, scale).ok_or(Error::Malformed)?;
    let engine = match method {
        Method::Normal => Engine::Normal1(normal1::Normal1::new(recipe, scale)?.into()),
        Method::High => Engine::High1(high1::High1::new(recipe, scale)?.into()),
        Method::Max => Engine::Max1(max1::Max1::new(recipe, scale)?.into()),
        _ => return Encoder::new(setup),
    };
    Ok(Encoder::with_engine(engine, setup))
}

/// The coded size of `files` in one stream, from such an [`encoder`].
pub fn size(method: Method, recipe: &Recipe, files: &[&[u8]]) -> Result<usize, Error> {
    let setup = Setup::for_len(method, files.iter().map(|file| file.len() as u64).sum());
    let mut encoder = encoder(method, setup.scale(), recipe)?;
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
    let Recipe { learning, lzp, sse, .. } = recipe;
    let mut numbers = vec![
        ("history_rate", &mut recipe.history_rate),
        ("counter_memory", &mut recipe.counter_memory),
        ("match_rate", &mut recipe.match_rate),
        ("centred_gain", &mut recipe.centred_gain),
        ("bias", &mut recipe.bias),
        ("learning.first_weight", &mut learning.first_weight),
        ("learning.rate", &mut learning.rate),
        ("learning.early_rate", &mut learning.early_rate),
        ("learning.early_span", &mut learning.early_span),
        ("learning.least_error", &mut learning.least_error),
        ("sse.share", &mut sse.share),
        ("sse.rate", &mut sse.rate),
        ("lzp.usual.threshold", &mut lzp.usual.threshold),
        ("lzp.prose.threshold", &mut lzp.prose.threshold),
        ("lzp.gate_threshold", &mut lzp.gate_threshold),
        ("lzp.centred_gain", &mut lzp.centred_gain),
        ("lzp.memory", &mut lzp.memory),
        ("lzp.learning.first_weight", &mut lzp.learning.first_weight),
        ("lzp.learning.rate", &mut lzp.learning.rate),
        ("lzp.learning.early_rate", &mut lzp.learning.early_rate),
        ("lzp.learning.early_span", &mut lzp.learning.early_span),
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
