//! Prediction and arithmetic coding for paqrat. No files, threads or globals.

mod coder;
pub mod frame;
