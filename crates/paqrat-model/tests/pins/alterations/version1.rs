//! Version 1 of `normal`, `high` and `max`.

use paqrat_model::Method;
use paqrat_model::lab::{self, Recipe};

use super::{Numbers, each, numbers, searches};
use crate::suites;

fn fractions(recipe: &mut Recipe) -> Numbers<'_, f32> {
    // A mixer of one vector learns from every error, however small.
    let one_vector = recipe.contexts[0].histories.len() < 8;
    let mut all = lab::numbers(recipe);
    all.retain(|(name, _)| !one_vector || *name != "learning.least_error");
    all
}

fn lengths(Recipe { idle_len, lzp, .. }: &mut Recipe) -> Numbers<'_, u32> {
    numbers![*idle_len, lzp.usual.min_len, lzp.prose.min_len]
}

fn sizes(Recipe { sizes, .. }: &mut Recipe) -> Numbers<'_, u8> {
    numbers![sizes.slots, sizes.window, sizes.index, sizes.counters, sizes.flags, sizes.sets]
}

fn check(table: &str, method: Method, long: usize) {
    let recipe = lab::recipe(method).unwrap();
    let mut altered = each(recipe, fractions, |number| number * 1.02);
    altered.extend(each(recipe, lengths, |len| len + 1));
    altered.extend(each(recipe, sizes, |bits| bits.saturating_sub(1)));
    for (name, searches) in searches(recipe.searches) {
        altered.push((name, Recipe { searches, ..recipe }));
    }
    let long = [suites::window_wrap(recipe.sizes.window), suites::long(long), suites::saturated()];
    super::check((table, method), altered, &long, |recipe, scale| {
        lab::encoder(method, scale, recipe).unwrap()
    });
}

#[test]
#[ignore = "long"]
fn of_normal_1() {
    check("normal-1", Method::Normal, crate::normal_1::LONG);
}

#[test]
#[ignore = "long"]
fn of_high_1() {
    check("high-1", Method::High, crate::high_1::LONG);
}

#[test]
#[ignore = "long"]
fn of_max_1() {
    check("max-1", Method::Max, crate::max_1::LONG);
}
