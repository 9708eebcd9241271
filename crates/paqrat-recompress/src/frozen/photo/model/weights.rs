//! The trained weights that every picture starts from.
//!
//! `weights.bin` holds the networks one after another, each weight as an `i16` with its low byte
//! first. `cargo xtask photo` made it, and packaging/NOTICE-photographs credits its sources.

use super::FREQUENCIES;
use super::layer::WEIGHT_ONE;
use super::network::Network;

pub const TRAINED: &[u8] = include_bytes!("weights.bin");

pub fn load() -> [Network; FREQUENCIES.len()] {
    let mut stored = TRAINED.as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes));
    let mut next = |_| f32::from(stored.next().expect("the file has every weight")) / WEIGHT_ONE;
    FREQUENCIES.map(|frequencies| Network::new(frequencies, &mut next))
}

#[cfg(any(test, feature = "lab"))]
pub fn store(network: &Network) -> Vec<u8> {
    let stored = |weight: f32| (weight * WEIGHT_ONE).round() as i16;
    network.weights().flat_map(|weight| stored(weight).to_le_bytes()).collect()
}
