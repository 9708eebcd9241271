//! Where jumps in x86 code have gone. Neighbouring ones often go to one place, from different
//! distances, and the code is apt to change course there.

/// Targets farther ahead than this say nothing about the next instruction.
const NEAR: u32 = 16;

/// The last two different targets of short jumps, and of long ones, as places in the file.
#[derive(Clone, Default)]
pub struct Jumps([[u32; 2]; 2]);

impl Jumps {
    #[inline(always)]
    pub fn note(&mut self, is_long: bool, target: u32) {
        let targets = &mut self.0[usize::from(is_long)];
        *targets = [target, targets[usize::from(targets[0] == target)]];
    }

    /// The distances that would take a jump that ends at `end` to those targets, the latest first.
    #[inline(always)]
    pub fn distances(&self, is_long: bool, end: u32) -> [u32; 2] {
        self.0[usize::from(is_long)].map(|target| target.wrapping_sub(end))
    }

    /// How far after `place` the last short jump lands: at most [`NEAR`].
    #[inline(always)]
    pub fn landing(&self, place: u32) -> u32 {
        self.0[0][0].wrapping_sub(place).min(NEAR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_target_does_not_push_out_the_one_before() {
        let mut jumps = Jumps::default();
        [500, 90, 90].into_iter().for_each(|target| jumps.note(true, target));
        jumps.note(false, 104);
        assert_eq!(jumps.distances(true, 100), [-10_i32 as u32, 400]);
        assert_eq!([50, 100, 104, 105].map(|place| jumps.landing(place)), [NEAR, 4, 0, NEAR]);
    }
}
