//! What version 2 of `normal` has pinned beside the streams of every mixing method.

use paqrat_model::Method::Normal2;

use crate::{check, suites};

#[test]
fn dna_and_arrays() {
    check("normal-2", Normal2, suites::sequences(60 << 10));
}

/// Each number of the recipe is altered in turn, and a pin must differ.
#[cfg(feature = "lab")]
mod alterations {
    use paqrat_model::lab::normal2::{Mixing, RECIPE, Recipe, Sizes, Tuning, encoder};

    use super::*;
    use crate::table::Table;

    fn fractions(recipe: &mut Recipe) -> Vec<&mut f32> {
        let Recipe { tunings, counter_prior, mixing, lzp, .. } = recipe;
        let Mixing { first_weight, first_match_weight, early_boost, early_span, .. } = mixing;
        let mut all =
            vec![counter_prior, first_weight, first_match_weight, early_boost, early_span];
        all.extend([&mut mixing.rate, &mut mixing.path_rate, &mut mixing.shared_rate]);
        all.extend([&mut lzp.gate_memory, &mut lzp.rate]);
        for Tuning { threshold, gate_threshold, counter_memory, .. } in tunings {
            all.extend([threshold, gate_threshold, counter_memory]);
        }
        all
    }

    fn lengths(recipe: &mut Recipe) -> Vec<&mut u32> {
        let mut all = vec![&mut recipe.idle_len];
        for Tuning { settled: [long, short], min_len, .. } in &mut recipe.tunings {
            all.extend([long, short, min_len]);
        }
        all
    }

    fn sizes(recipe: &mut Recipe) -> Vec<&mut u8> {
        let Sizes { slots, window, indices: [long, short], node_sets, shared_sets } =
            &mut recipe.sizes;
        vec![slots, window, long, short, node_sets, shared_sets]
    }

    /// The recipe with each of `numbers` altered.
    fn altered<T>(
        numbers: fn(&mut Recipe) -> Vec<&mut T>,
        alter: fn(&mut T),
    ) -> impl Iterator<Item = Recipe> {
        (0..numbers(&mut { RECIPE }).len()).map(move |index| {
            let mut recipe = RECIPE;
            alter(numbers(&mut recipe).swap_remove(index));
            recipe
        })
    }

    #[test]
    #[ignore = "long"]
    fn of_normal_2() {
        let table = Table::read("normal-2");
        let short = suites::short();
        let long = [suites::long(crate::normal_2::LONG), suites::window_wrap(26)];
        // Rates are rounded to steps of 1/128, so a smaller change may be none.
        let recipes = altered(fractions, |number| *number *= 0.8)
            .chain(altered(lengths, |len| *len += 2))
            .chain(altered(sizes, |bits| *bits -= 1));
        let unnoticed = recipes.enumerate().filter(|(_, recipe)| {
            short.iter().chain(&long).all(|case| {
                let pin = case.code(encoder(case.setup(Normal2).scale(), recipe).unwrap(), None);
                table.row(&pin).unwrap() == pin.to_string()
            })
        });
        let unnoticed: Vec<_> = unnoticed.map(|(index, _)| index).collect();
        assert!(unnoticed.is_empty(), "no pin notices alterations {unnoticed:?}");
    }
}
