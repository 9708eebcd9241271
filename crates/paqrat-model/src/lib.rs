//! Prediction and arithmetic coding for paqrat. No files, threads or globals.
//!
//! - [`compress`] and [`decompress`] code a stream, by any [`Method`]. [`read`] and
//!   [`write`](mod@write) have the same as adapters.
//! - A [`Model`] is a value: train it, clone it, and ask what bytes would cost or what comes next.
//! - A [`Predictor`] of your own gets all of that too.
//! - [`frame`] is the layer beneath, for those who bring their own container.
//!
//! ```
//! use paqrat_model::{Method, Model};
//!
//! let mut english = Model::new(Method::Normal, 1000)?;
//! let mut german = english.clone();
//! english.learn(b"the rat packs all that it finds, and then it sleeps in the nest");
//! german.learn(b"die Ratte packt alles, was sie findet, und dann schlaeft sie im Nest");
//! assert!(german.cost(b"und sie findet alles") < english.cost(b"und sie findet alles"));
//! # Ok::<(), paqrat_model::Error>(())
//! ```

mod classify;
pub mod frame;
mod frozen;
#[cfg(feature = "lab")]
#[doc(hidden)]
pub mod lab;
mod library;
mod light;
mod normal2;
mod strong;

pub use frame::Method;
pub use frame::method::UnknownMethod;
pub use frozen::coder::Probability;
pub use frozen::paq1::Paq1Options;
pub use library::{
    Error, Model, Predictor, compress, decompress, decompress_with_limit, read, write,
};
