//! Table 4 of the PAQ8 paper: first-order against Kalman updates of the second layer.

use anyhow::{Context, Result};
use paqrat_model::Method;
use paqrat_model::lab::{self, FIRST_ORDER, KALMAN, Recipe, SecondLayer};

use super::Calgary;
use super::comparison::{Pair, Table, Tolerance, Unit};

const PAQ8L: [f64; 14] = [
    1.49645, 2.00078, 1.5923, 3.42725, 1.90284, 2.77407, 1.43815, 1.96542, 1.99053, 0.35083,
    1.91469, 1.18338, 1.15065, 0.99045,
];
const PAQ8_EKF: [f64; 14] = [
    1.49207, 1.99603, 1.58861, 3.43444, 1.89887, 2.76852, 1.43584, 1.95753, 1.98358, 0.3486,
    1.9071, 1.18015, 1.14614, 0.98845,
];

pub fn table_4(calgary: &Calgary) -> Result<Table> {
    let unit = Unit::BitsPerByte { decimals: 5 };
    let mut table = Table::new("PAQ8, Table 4", unit, &["First order", "Kalman"]);
    for (at, file) in calgary.files.iter().enumerate() {
        let pair = |second_layer, published| {
            let bytes = lab::size(Method::Max, &max_with(second_layer)?, &[file])?;
            let ours = 8.0 * bytes as f64 / file.len() as f64;
            anyhow::Ok(Pair { published, ours, tolerance: Tolerance::NotHeld })
        };
        table
            .push(Calgary::NAMES[at], [pair(FIRST_ORDER, PAQ8L[at])?, pair(KALMAN, PAQ8_EKF[at])?]);
    }
    table.push_means([1.72698, 1.72328], Tolerance::NoWorse);
    Ok(table)
}

fn max_with(second_layer: SecondLayer) -> Result<Recipe> {
    let mut recipe = lab::recipe(Method::Max).context("max has no recipe")?;
    recipe.second_layer = second_layer;
    Ok(recipe)
}
