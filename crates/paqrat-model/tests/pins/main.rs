//! Holds each version of each method to the bytes that it was released with.
//!
//! A round trip misses a change that is made on both sides, and short inputs miss most of a model.
//! So long seeded streams are coded, compared with `fixtures/pins`, and decoded.

#[cfg(feature = "lab")]
mod alterations;
mod case;
mod inputs;
mod library;
mod light;
mod suites;
mod table;
mod version2;

use case::Case;
use paqrat_model::Method;
use table::Table;

fn check(table: &str, method: Method, cases: impl IntoIterator<Item = Case>) {
    Table::read(table).check(cases.into_iter().map(|case| case.pin(method)));
}

/// The tests of a mixing method. `long` is the length of each kind in its longest stream, and
/// `window` the logarithm of the farthest that its matches reach.
macro_rules! mixing_method {
    ($module:ident, $table:literal, $method:expr, long: $long:expr, window: $window:expr) => {
        mod $module {
            use super::*;

            pub const LONG: usize = $long;

            #[test]
            fn short_streams() {
                check($table, $method, suites::short().into_iter().chain(suites::short_media()));
            }

            #[test]
            fn library_streams() {
                Table::read($table).check(library::short($method));
            }

            #[test]
            #[ignore = "long"]
            fn long_streams() {
                let cases = [suites::long(LONG), suites::saturated(), suites::window_wrap($window)];
                let pins = cases.into_iter().chain(suites::scales()).map(|case| case.pin($method));
                Table::read($table).check(pins.chain([library::long($method)]));
            }
        }
    };
}

/// The tests of a method from the papers, which takes all bytes alike.
macro_rules! paper_method {
    ($module:ident, $table:literal, $method:expr) => {
        mod $module {
            use super::*;

            #[test]
            fn short_streams() {
                check($table, $method, suites::short());
            }

            #[test]
            fn library_streams() {
                Table::read($table).check(library::short($method));
            }

            #[test]
            #[ignore = "long"]
            fn long_streams() {
                check($table, $method, [suites::past_4_mib()]);
            }
        }
    };
}

mixing_method!(normal_1, "normal-1", Method::Normal, long: 700 << 10, window: 26);
mixing_method!(normal_2, "normal-2", Method::Normal2, long: 500 << 10, window: 26);
mixing_method!(high_1, "high-1", Method::High, long: 400 << 10, window: 27);
mixing_method!(high_2, "high-2", Method::High2, long: 400 << 10, window: 27);
mixing_method!(max_1, "max-1", Method::Max, long: 150 << 10, window: 27);
mixing_method!(max_2, "max-2", Method::Max2, long: 150 << 10, window: 27);
paper_method!(paq1_1, "paq1-1", Method::Paq1);
paper_method!(ppmc_1, "ppmc-1", Method::Ppmc);
paper_method!(ppm_star_1, "ppm-star-1", Method::PpmStar);

#[test]
fn paq1_with_options() {
    Table::read("paq1-1").check(library::paq1_options());
}

/// The mixing methods share these models, so one method stands for all.
#[test]
#[ignore = "long"]
fn large_pictures_and_sounds() {
    check("normal-1", Method::Normal, suites::long_media());
}
