//! Which runs an option applies to.

use anyhow::{Result, bail};

/// A contestant's name, and a corpus's.
pub type Pair<'a> = (&'a str, &'a str);

/// Each pattern is `CONTESTANT`, `CONTESTANT:CORPUS` or `all`, and `all:CORPUS` is every contestant.
pub struct Selection<'a>(&'a [String]);

impl<'a> Selection<'a> {
    /// Refuses a pattern that matches none of `planned`, so that a slip measures no less than was
    /// meant.
    pub fn new(option: &str, patterns: &'a [String], planned: &[Pair]) -> Result<Self> {
        match patterns.iter().find(|pattern| !planned.iter().any(|&pair| matches(pattern, pair))) {
            Some(pattern) => bail!("{option} {pattern} matches nothing that is to be measured"),
            None => Ok(Self(patterns)),
        }
    }

    pub fn has(&self, pair: Pair) -> bool {
        self.0.iter().any(|pattern| matches(pattern, pair))
    }
}

fn matches(pattern: &str, (contestant, corpus): Pair) -> bool {
    let (who, what) = pattern.split_once(':').unwrap_or((pattern, corpus));
    (who == "all" || who == contestant) && what == corpus
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_choose_runs_and_a_slip_is_refused() {
        let planned = [("light", "logs"), ("light", "web"), ("7zz", "logs"), ("7zz", "web")];
        let chosen = |pattern: &str| {
            let patterns = [pattern.to_owned()];
            Selection::new("--one-file", &patterns, &planned)
                .map(|it| planned.map(|pair| it.has(pair)))
        };
        assert_eq!(chosen("light").unwrap(), [true, true, false, false]);
        assert_eq!(chosen("7zz:web").unwrap(), [false, false, false, true]);
        assert_eq!(chosen("all:logs").unwrap(), [true, false, true, false]);
        assert!(chosen("ligth").is_err() && chosen("light:log").is_err());
    }
}
