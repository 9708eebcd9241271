//! Shows that the pins bite: each number of each recipe is altered in turn, and a pin must differ.

mod normal2;
mod strong;
mod version1;

use paqrat_model::Method;
use paqrat_model::frame::Encoder;
use paqrat_model::lab::MatchSearch;

use crate::case::Case;
use crate::suites;
use crate::table::Table;

/// Numbers of a recipe, by name.
type Numbers<'a, T> = Vec<(&'static str, &'a mut T)>;

/// Lists fields of a recipe as [`Numbers`].
macro_rules! numbers {
    ($($field:expr),* $(,)?) => { vec![$((stringify!($field), &mut $field)),*] };
}
use numbers;

/// `recipe` with each of its `numbers` altered, but for those that `alter` leaves as they are.
fn each<R: Copy, T: Copy + PartialEq>(
    mut recipe: R,
    numbers: impl Fn(&mut R) -> Numbers<T>,
    alter: impl Fn(T) -> T,
) -> Vec<(String, R)> {
    let count = numbers(&mut recipe).len();
    let altered = |index| {
        let mut recipe = recipe;
        let (name, number) = numbers(&mut recipe).swap_remove(index);
        let before = std::mem::replace(number, alter(*number));
        (*number != before).then(|| (format!("{name} (number {index})"), recipe))
    };
    (0..count).filter_map(altered).collect()
}

/// Fails unless a pin of `table` differs for each of the `altered` recipes. The short streams are
/// tried, and then the `long` ones. `encoder` is given a recipe and a table scale.
fn check<R>(
    (table, method): (&str, Method),
    altered: Vec<(String, R)>,
    long: &[Case],
    encoder: impl Fn(&R, u8) -> Encoder,
) {
    let (table, short) = (Table::read(table), suites::short());
    let is_unnoticed = |(name, recipe): &(String, R)| {
        // Only a long stream reaches the largest size of most tables.
        let short = if name.starts_with("sizes") { &[] } else { &short[..] };
        short.iter().chain(long).all(|case| {
            let pin = case.code(encoder(recipe, case.setup(method).scale()), None);
            table.row(&pin).unwrap() == pin.to_string()
        })
    };
    let names = Vec::from_iter(altered.into_iter().filter(is_unnoticed).map(|(name, _)| name));
    assert!(names.is_empty(), "no pin notices a change to {names:?}");
}

/// Each search of a match model, with each of its numbers altered.
fn searches(all: &[MatchSearch]) -> Vec<(String, &'static [MatchSearch])> {
    let altered = |(search, field): (usize, u8)| {
        let searches = all.to_vec().leak();
        match field {
            0 => searches[search].hashed += 1,
            1 => searches[search].settled -= 1,
            _ => searches[search].thinning += 1,
        }
        (format!("{:?}", searches[search]), &*searches)
    };
    (0..all.len()).flat_map(|search| [0, 1, 2].map(|field| (search, field))).map(altered).collect()
}
