//! A published table with our figures beside it.

use crate::markdown::{self, thousands};

/// How far our figure may lie from the published one.
#[derive(Clone, Copy)]
pub enum Tolerance {
    /// This many percent, either way.
    Percent(f64),
    /// This many bits a byte, either way.
    Bits(f64),
    /// Any amount below it.
    NoWorse,
    /// The figure comes from another design, and is only shown.
    NotHeld,
}

pub struct Pair {
    pub published: f64,
    pub ours: f64,
    pub tolerance: Tolerance,
}

impl Pair {
    fn percent(&self) -> f64 {
        100.0 * (self.ours / self.published - 1.0)
    }

    fn holds(&self) -> bool {
        match self.tolerance {
            Tolerance::Percent(most) => self.percent().abs() <= most,
            Tolerance::Bits(most) => (self.ours - self.published).abs() <= most,
            Tolerance::NoWorse => self.ours <= self.published,
            Tolerance::NotHeld => true,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Unit {
    Bytes,
    BitsPerByte { decimals: usize },
}

pub struct Table {
    title: &'static str,
    unit: Unit,
    /// What each pair of a row is.
    columns: &'static [&'static str],
    rows: Vec<(String, Vec<Pair>)>,
}

impl Table {
    pub fn new(title: &'static str, unit: Unit, columns: &'static [&'static str]) -> Self {
        Self { title, unit, columns, rows: Vec::new() }
    }

    pub fn push(&mut self, name: impl Into<String>, pairs: impl Into<Vec<Pair>>) {
        self.rows.push((name.into(), pairs.into()));
    }

    /// Adds a row with the mean of each column.
    pub fn push_means(&mut self, published: [f64; 2], tolerance: Tolerance) {
        let pairs = [0, 1].map(|column| {
            let ours = self.ours(column).sum::<f64>() / self.rows.len() as f64;
            Pair { published: published[column], ours, tolerance }
        });
        self.push("mean", pairs);
    }

    /// Our figures in one column, from the top.
    pub fn ours(&self, column: usize) -> impl Iterator<Item = f64> {
        self.rows.iter().map(move |(_, pairs)| pairs[column].ours)
    }

    /// The rows with a figure out of tolerance.
    pub fn misses(&self) -> Vec<String> {
        let missed = self.rows.iter().filter(|(_, pairs)| !pairs.iter().all(Pair::holds));
        missed.map(|(name, _)| format!("{}, {name}", self.title)).collect()
    }

    pub fn markdown(&self) -> String {
        let heads = self.columns.iter().flat_map(|&name| [name, "Ours", "Difference", "Tolerance"]);
        let (unit, figure): (_, &dyn Fn(f64) -> String) = match self.unit {
            Unit::Bytes => ("Bytes", &|bytes| thousands(bytes.round() as u64)),
            Unit::BitsPerByte { decimals } => {
                ("Bits a byte", &move |bits| format!("{bits:.decimals$}"))
            }
        };
        let cells = |pair: &Pair| {
            let tolerance = match pair.tolerance {
                Tolerance::Percent(most) => format!("{most}%"),
                Tolerance::Bits(most) => format!("{most} bits"),
                Tolerance::NoWorse => "no worse".into(),
                Tolerance::NotHeld => "-".into(),
            };
            let verdict = if pair.holds() { "" } else { " **missed**" };
            let difference = format!("{:+.1}%", pair.percent());
            [figure(pair.published), figure(pair.ours), difference, tolerance + verdict]
        };
        let rows = self.rows.iter().map(|(name, pairs)| {
            std::iter::once(name.clone()).chain(pairs.iter().flat_map(cells)).collect()
        });
        let heads: Vec<_> = std::iter::once(unit).chain(heads).collect();
        format!("### {}\n\n{}", self.title, markdown::table(&heads, rows))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_out_of_tolerance_are_named() {
        let mut table = Table::new("T", Unit::Bytes, &["Published"]);
        for (name, ours, tolerance) in [
            ("near", 1009.0, Tolerance::Percent(1.0)),
            ("too small", 989.0, Tolerance::Percent(1.0)),
            ("too far", 1000.1, Tolerance::Bits(0.05)),
            ("better", 900.0, Tolerance::NoWorse),
            ("worse", 1001.0, Tolerance::NoWorse),
        ] {
            table.push(name, [Pair { published: 1000.0, ours, tolerance }]);
        }
        assert_eq!(table.misses(), ["T, too small", "T, too far", "T, worse"]);
        assert!(table.markdown().contains("| too small | 1,000 | 989 | -1.1% | 1% **missed** |"));
    }
}
