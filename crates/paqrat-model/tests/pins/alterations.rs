//! Shows that the pins bite: each number of each recipe is altered in turn, and a pin must differ.

use paqrat_model::Method;
use paqrat_model::lab::{self, Recipe};

use crate::suites;
use crate::table::Table;

/// The recipe with each number that it uses altered a little.
fn alterations(mut original: Recipe) -> Vec<(String, Recipe)> {
    let mut all = Vec::new();
    let count = lab::numbers(&mut original).len();
    let mut alter = |change: &dyn Fn(&mut Recipe) -> Option<String>| {
        let mut recipe = original;
        all.extend(change(&mut recipe).map(|name| (name, recipe)));
    };
    for index in 0..count {
        alter(&|recipe| {
            // A mixer of one vector learns from every error, however small.
            let one_vector = recipe.contexts[0].histories.len() < 8;
            let (name, number) = lab::numbers(recipe).swap_remove(index);
            *number *= 1.02;
            let is_unused = *number == 0.0 || (one_vector && name == "learning.least_error");
            (!is_unused).then(|| name.to_owned())
        });
    }
    for index in 0..3 {
        alter(&|Recipe { idle_len, lzp, .. }| {
            *[idle_len, &mut lzp.usual.min_len, &mut lzp.prose.min_len][index] += 1;
            Some(["idle_len", "lzp.usual.min_len", "lzp.prose.min_len"][index].to_owned())
        });
    }
    for (search, field) in (0..original.searches.len()).flat_map(|at| [0, 1, 2].map(|it| (at, it)))
    {
        alter(&|recipe| {
            let searches = recipe.searches.to_vec().leak();
            match field {
                0 => searches[search].hashed += 1,
                1 => searches[search].settled -= 1,
                _ => searches[search].thinning += 1,
            }
            recipe.searches = searches;
            Some(format!("{:?}", searches[search]))
        });
    }
    for index in 0..6 {
        alter(&|Recipe { sizes, .. }| {
            let lab::Sizes { slots, window, index: entries, counters, flags, sets } = sizes;
            let size = [slots, window, entries, counters, flags, sets].into_iter().nth(index)?;
            *size = size.checked_sub(1)?;
            Some(format!("{sizes:?}"))
        });
    }
    all
}

fn check(table: &str, method: Method, long: usize) {
    let (table, original) = (Table::read(table), lab::recipe(method).unwrap());
    let short = suites::short();
    let long =
        [suites::window_wrap(original.sizes.window), suites::long(long), suites::saturated()];
    let mut unnoticed = alterations(original);
    unnoticed.retain(|(name, recipe)| {
        // Only a long stream reaches the largest size of most tables.
        let short = if name.starts_with("Sizes") { &[] } else { &short[..] };
        short.iter().chain(&long).all(|case| {
            let encoder = lab::encoder(method, case.setup(method).scale(), recipe).unwrap();
            let pin = case.code(encoder, None);
            table.row(&pin).unwrap() == pin.to_string()
        })
    });
    let names: Vec<_> = unnoticed.into_iter().map(|(name, _)| name).collect();
    assert!(names.is_empty(), "no pin notices a change to {names:?}");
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
