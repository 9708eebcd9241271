//! Predictors from outside the crate.

use crate::frozen::coder::{BitCoder, ByteModel, Probability};

/// A model of your own, for [`Model::from_predictor`](crate::Model::from_predictor).
///
/// It sees each byte as 8 bits, the highest first, and [`predict`](Self::predict) is called once
/// before each [`update`](Self::update). A stream decodes only if the same bits lead to the same
/// predictions, on every machine that is to read it.
///
/// ```
/// use paqrat_model::{Model, Predictor, Probability};
///
/// /// Counts zeros and ones.
/// #[derive(Clone)]
/// struct Tally([u64; 2]);
///
/// impl Predictor for Tally {
///     fn predict(&mut self) -> Probability {
///         let [zeros, ones] = self.0;
///         Probability::new((65536 * ones / (zeros + ones)) as u32)
///     }
///
///     fn update(&mut self, bit: bool) {
///         self.0[usize::from(bit)] += 1;
///     }
/// }
///
/// let mut model = Model::from_predictor(Tally([1, 1]));
/// assert!(model.learn(&[0; 1000]) < 14.0);
/// assert!(model.next_byte()[0] > 0.99);
/// ```
pub trait Predictor {
    /// The probability that the next bit is 1.
    fn predict(&mut self) -> Probability;

    /// Learns the bit that came.
    fn update(&mut self, bit: bool);
}

/// A predictor that can be cloned without its type being known.
trait Cloneable: Predictor + Send {
    fn boxed_clone(&self) -> Box<dyn Cloneable>;
}

impl<P: Predictor + Clone + Send + 'static> Cloneable for P {
    fn boxed_clone(&self) -> Box<dyn Cloneable> {
        Box::new(self.clone())
    }
}

pub(super) struct Plugin(Box<dyn Cloneable>);

impl Plugin {
    pub fn new(predictor: impl Predictor + Clone + Send + 'static) -> Self {
        Self(Box::new(predictor))
    }
}

impl Clone for Plugin {
    fn clone(&self) -> Self {
        Self(self.0.boxed_clone())
    }
}

impl ByteModel for Plugin {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        for byte in bytes {
            *byte = (0..8).rev().fold(0, |so_far, place| {
                let bit = coder.code(self.0.predict(), *byte >> place & 1 == 1);
                self.0.update(bit);
                so_far << 1 | u8::from(bit)
            });
        }
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.clone().code(coder, bytes);
    }
}
