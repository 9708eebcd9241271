//! What the command tells of each method.

use paqrat_archive::Method;

/// Each method's use, and the megabytes that it packs in a second on one core, over mixed data.
pub const GUIDE: [(Method, &str, f64); 12] = [
    (Method::Store, "no compression", 220.0),
    (Method::Fast, "Zstandard, which also unpacks far faster than it packs", 100.0),
    (Method::Light, "smaller than 7-Zip's best", 15.0),
    (Method::Normal, "30% smaller than 7-Zip's best", 6.5),
    (Method::High, "smaller still", 1.5),
    (Method::Max, "the smallest", 0.15),
    (Method::Normal1, "version 1 of normal, for older readers", 3.5),
    (Method::High1, "version 1 of high, for older readers", 1.3),
    (Method::Max1, "version 1 of max, for older readers", 0.3),
    (Method::Paq1, "the model of the PAQ1 paper", 0.6),
    (Method::Ppmc, "order-3 PPM", 4.5),
    (Method::PpmStar, "PPM with unbounded contexts", 1.5),
];
