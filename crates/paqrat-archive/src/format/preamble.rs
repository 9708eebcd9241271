//! The first record of an archive.

use super::cipher::KeyDerivation;
use super::wire::{Put, Reader};
use crate::error::{Error, Result};

pub const VERSION: u64 = 1;

const PLAIN: u8 = 0;
const ARGON2ID_XCHACHA: u8 = 1;

/// The first record.
#[derive(Clone, Default)]
pub struct Preamble {
    /// How to get the key, if the archive is encrypted.
    pub key: Option<KeyDerivation>,
}

impl Preamble {
    pub fn to_payload(&self) -> Vec<u8> {
        let mut payload = Vec::new();
        payload.put_number(VERSION);
        payload.push(if self.key.is_some() { ARGON2ID_XCHACHA } else { PLAIN });
        if let Some(key) = &self.key {
            key.write(&mut payload);
        }
        payload
    }

    pub fn parse(payload: &[u8]) -> Result<Self> {
        let mut input = Reader::new(payload, "preamble");
        let version = input.number()?;
        if version != VERSION {
            return Err(Error::too_new(format_args!("format version {version}")));
        }
        let key = match input.byte()? {
            PLAIN => None,
            ARGON2ID_XCHACHA => Some(KeyDerivation::read(&mut input)?),
            other => return Err(Error::too_new(format_args!("cipher number {other}"))),
        };
        input.finish().map(|()| Self { key })
    }
}
