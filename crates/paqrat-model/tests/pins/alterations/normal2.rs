//! Version 2 of `normal`.

use paqrat_model::Method::Normal2;
use paqrat_model::lab::normal2::{RECIPE, Recipe, encoder};

use super::{Numbers, check, each, numbers};
use crate::suites;

fn fractions(Recipe { tunings, counter_prior, mixing, lzp, .. }: &mut Recipe) -> Numbers<'_, f32> {
    let mut all = numbers![*counter_prior, lzp.gate_memory, lzp.rate];
    all.extend(numbers![mixing.first_weight, mixing.first_match_weight, mixing.early_boost]);
    all.extend(numbers![mixing.early_span, mixing.rate, mixing.path_rate, mixing.shared_rate]);
    for tuning in tunings {
        all.extend(numbers![tuning.threshold, tuning.gate_threshold, tuning.counter_memory]);
    }
    all
}

fn lengths(Recipe { idle_len, tunings, .. }: &mut Recipe) -> Numbers<'_, u32> {
    let mut all = numbers![*idle_len];
    for tuning in tunings {
        let [long, short] = &mut tuning.settled;
        all.extend(numbers![*long, *short, tuning.min_len]);
    }
    all
}

fn sizes(Recipe { sizes, .. }: &mut Recipe) -> Numbers<'_, u8> {
    let [long, short] = &mut sizes.indices;
    numbers![sizes.slots, sizes.window, *long, *short, sizes.node_sets, sizes.shared_sets]
}

#[test]
#[ignore = "long"]
fn of_normal_2() {
    // Rates are rounded to steps of 1/128, so a smaller change may be none.
    let mut altered = each(RECIPE, fractions, |number| number * 0.8);
    altered.extend(each(RECIPE, lengths, |len| len + 2));
    altered.extend(each(RECIPE, sizes, |bits| bits - 1));
    let long = [suites::long(crate::normal_2::LONG), suites::window_wrap(26)];
    check(("normal-2", Normal2), altered, &long, |recipe, scale| encoder(scale, recipe).unwrap());
}
