//! Table 4 of Cleary and Teahan, "Unbounded Length Contexts for PPM" (1997).

use anyhow::Result;
use paqrat_model::{Method, Model};

use super::Calgary;
use super::comparison::{Pair, Table, Tolerance, Unit};

const PPMC: [f64; 14] =
    [2.11, 2.48, 2.26, 4.78, 2.65, 3.76, 2.69, 2.48, 2.45, 1.09, 2.49, 1.90, 1.84, 1.77];
const PPM_STAR: [f64; 14] =
    [1.91, 2.40, 2.02, 4.83, 2.42, 4.00, 2.43, 2.37, 2.36, 0.85, 2.40, 1.67, 1.62, 1.45];

pub fn table_4(calgary: &Calgary) -> Result<Table> {
    let unit = Unit::BitsPerByte { decimals: 2 };
    let mut table = Table::new("PPM*, Table 4", unit, &["PPMC", "PPM*C"]);
    for (at, file) in calgary.files.iter().enumerate() {
        let pair = |method, published, tolerance| {
            let ours = Model::new(method, file.len() as u64)?.learn(file) / file.len() as f64;
            anyhow::Ok(Pair { published, ours, tolerance })
        };
        let ppmc = pair(Method::Ppmc, PPMC[at], Tolerance::NotHeld)?;
        table.push(
            Calgary::NAMES[at],
            [ppmc, pair(Method::PpmStar, PPM_STAR[at], Tolerance::Bits(0.02))?],
        );
    }
    table.push_means([2.48, 2.34], Tolerance::Bits(0.05));
    Ok(table)
}
