//! Version 2 of `high` and `max`.

use paqrat_model::Method::{self, High2, Max2};
use paqrat_model::lab::Learning;
use paqrat_model::lab::strong::{HIGH, MAX, Recipe, encoder};

use super::{Numbers, each, numbers, searches};
use crate::{suites, version2};

fn fractions(recipe: &mut Recipe) -> Numbers<'_, f32> {
    let Recipe { maps, frequencies: counts, mixer, lzp, apm_share, apm_rate, .. } = recipe;
    let mut all = numbers![*apm_share, *apm_rate, counts.memory, counts.correction_rate];
    all.extend(numbers![
        counts.correction_slowing,
        counts.correction_decay,
        counts.correction_gain
    ]);
    all.extend(numbers![maps.first_gain, maps.rate, maps.early_rate, maps.early_span]);
    all.extend(numbers![maps.input_rate, maps.weight_offset, mixer.second_weight, mixer.centring]);
    all.extend(numbers![mixer.inheritance, mixer.final_share, lzp.centred_gain, lzp.memory]);
    all.extend(numbers![lzp.usual.threshold, lzp.prose.threshold, lzp.gate_threshold]);
    for learning in [&mut mixer.learning, &mut mixer.unit_learning, &mut lzp.learning] {
        let Learning { first_weight, rate, early_rate, early_span, least_error } = learning;
        all.extend(numbers![*first_weight, *rate, *early_rate, *early_span, *least_error]);
    }
    // As in version 1, the LZP model learns from every error.
    all.pop();
    all
}

fn lengths(Recipe { idle_len, lzp, .. }: &mut Recipe) -> Numbers<'_, u32> {
    numbers![*idle_len, lzp.usual.min_len, lzp.prose.min_len]
}

fn sizes(Recipe { sizes, .. }: &mut Recipe) -> Numbers<'_, u8> {
    let mut all = numbers![sizes.slots, sizes.frequencies, sizes.window, sizes.residuals];
    all.extend(numbers![sizes.index, sizes.indirect, sizes.instructions, sizes.flags]);
    all.extend(numbers![sizes.sets, sizes.apms]);
    all
}

fn check(table: &str, method: Method, recipe: Recipe, long: usize) {
    let mut altered = each(recipe, fractions, |number| number * 1.02);
    altered.extend(each(recipe, lengths, |len| len + 1));
    altered.extend(each(recipe, sizes, |bits| bits.saturating_sub(1)));
    for (name, searches) in searches(recipe.searches) {
        altered.push((name, Recipe { searches, ..recipe }));
    }
    let mut streams = Vec::from(version2::matches());
    streams.extend([suites::window_wrap(recipe.sizes.window), suites::long(long)]);
    streams.push(suites::saturated());
    super::check((table, method), altered, &streams, |&recipe, scale| {
        encoder(method, scale, Box::leak(recipe.into())).unwrap()
    });
}

#[test]
#[ignore = "long"]
fn of_high_2() {
    check("high-2", High2, HIGH, crate::high_2::LONG);
}

#[test]
#[ignore = "long"]
fn of_max_2() {
    check("max-2", Max2, MAX, crate::max_2::LONG);
}
