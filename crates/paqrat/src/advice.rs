//! When to tell of a quicker method.

use std::time::Duration;

use paqrat_archive::Method;

use crate::args::guide::GUIDE;

/// A job that takes longer is worth a word about a quicker method.
const LONG_JOB: Duration = Duration::from_secs(600);

/// What to say of a job with `method` that will take `total`, if anything.
pub fn quicker_way(method: Method, total: Duration) -> Option<String> {
    let speed = |method| GUIDE.iter().find(|it| it.0 == method).map(|it| it.2);
    let share = Some(speed(method)? / speed(Method::Light)?).filter(|&share| share < 1.0)?;
    let [total, light] = [total, total.mul_f64(share)].map(indicatif::HumanDuration);
    (total.0 > LONG_JOB)
        .then(|| format!("this will take about {total}; -m light would take about {light}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_has_its_line_and_only_slow_long_jobs_get_advice() {
        assert!(Method::ALL.iter().all(|method| GUIDE.iter().any(|it| it.0 == *method)));
        assert!(quicker_way(Method::Max, 6 * LONG_JOB).is_some_and(|it| it.contains("-m light")));
        assert_eq!(
            [quicker_way(Method::Max, LONG_JOB), quicker_way(Method::Light, 6 * LONG_JOB)],
            [None, None]
        );
    }
}
