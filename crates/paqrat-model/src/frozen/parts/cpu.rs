//! The x86-64 extensions that every AVX2 path is compiled for.

/// Whether this CPU has them all.
pub fn has_avx2() -> bool {
    use std::is_x86_feature_detected as has;
    has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
}

/// Compiles a function for them, and keeps it out of line. It is safe to call if [`has_avx2`].
macro_rules! for_avx2 {
    ($function:item) => {
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        $function
    };
}
pub(crate) use for_avx2;
