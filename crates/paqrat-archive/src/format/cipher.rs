//! Encryption: Argon2id for the key, and XChaCha20-Poly1305 for each record.
//!
//! A nonce is a snapshot's random id and the record's offset, and the header is authenticated. So
//! a record opens only in its own place, and shows which snapshot it was written for.

use argon2::{Algorithm, Argon2, Params, Version};
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use zeroize::Zeroizing;

use super::record::Header;
use super::wire::{Put, Reader};
use crate::budget::Budget;
use crate::context::Password;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{self, KIB};
use crate::sys::random;

const ID_LEN: usize = 16;
const KEY_LEN: usize = 32;
const CHECK_LEN: usize = 16;

/// The bytes that encryption adds to a payload: the id and the tag.
pub const OVERHEAD: usize = ID_LEN + 16;

/// Chosen at random for each snapshot of an encrypted archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SnapshotId(pub [u8; ID_LEN]);

impl SnapshotId {
    pub fn random() -> Result<Self> {
        random().map(Self)
    }
}

/// How a password becomes the key.
#[derive(Clone)]
pub struct KeyDerivation {
    memory_kib: u64,
    passes: u64,
    lanes: u64,
    salt: [u8; 16],
    /// Derived along with the key: it tells a wrong password from damage.
    check: [u8; CHECK_LEN],
}

impl KeyDerivation {
    /// A fresh salt, with the costs that RFC 9106 recommends where memory is limited.
    pub fn generate(password: &Password, budget: &Budget) -> Result<Key> {
        if password.bytes().is_empty() {
            return Err(Error::refused("the password is empty"));
        }
        let salt = random()?;
        let mut costs = Self { memory_kib: 64 * KIB, passes: 3, lanes: 4, salt, check: [0; _] };
        let cipher;
        (cipher, costs.check) = costs.derive(password, budget)?;
        Ok(Key { derivation: costs, cipher })
    }

    pub fn memory(&self) -> u64 {
        self.memory_kib * KIB
    }

    pub fn unlock(&self, password: &Password, budget: &Budget) -> Result<Key> {
        let (cipher, check) = self.derive(password, budget)?;
        if check != self.check {
            return Err(Error::new(ErrorKind::WrongPassword, "wrong password"));
        }
        Ok(Key { derivation: self.clone(), cipher })
    }

    fn derive(
        &self,
        password: &Password,
        budget: &Budget,
    ) -> Result<(XChaCha20Poly1305, [u8; CHECK_LEN])> {
        budget.check(self.memory())?;
        let mut derived = Zeroizing::new([0; KEY_LEN + CHECK_LEN]);
        Params::new(
            self.memory_kib as u32,
            self.passes as u32,
            self.lanes as u32,
            Some(derived.len()),
        )
        .map(|costs| Argon2::new(Algorithm::Argon2id, Version::V0x13, costs))
        .and_then(|argon| argon.hash_password_into(password.bytes(), &self.salt, &mut *derived))
        .map_err(|cause| Error::refused(format!("cannot derive the key: {cause}")))?;
        let (key, check) = derived.split_at(KEY_LEN);
        let cipher = XChaCha20Poly1305::new_from_slice(key).expect("the key has its length");
        Ok((cipher, check.try_into().expect("the check has its length")))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        [self.memory_kib, self.passes, self.lanes]
            .into_iter()
            .for_each(|cost| out.put_number(cost));
        out.extend(self.salt.iter().chain(&self.check));
    }

    pub fn read(input: &mut Reader) -> Result<Self> {
        Ok(Self {
            memory_kib: limits::KEY_MEMORY.check(input.number()?)?,
            passes: limits::KEY_PASSES.check(input.number()?)?,
            lanes: limits::KEY_LANES.check(input.number()?)?,
            salt: input.array()?,
            check: input.array()?,
        })
    }
}

/// The key of an archive, and how it is derived.
#[derive(Clone)]
pub struct Key {
    pub derivation: KeyDerivation,
    cipher: XChaCha20Poly1305,
}

impl Key {
    /// Turns `payload` into what the record with `header` stores, which is [`OVERHEAD`] longer.
    pub fn encrypt(&self, header: Header, id: SnapshotId, payload: &mut Vec<u8>) {
        payload.reserve_exact(OVERHEAD);
        let done = self.cipher.encrypt_in_place(&nonce(header, id), &header.to_bytes(), payload);
        done.expect("records are far shorter than the cipher allows");
        payload.extend(id.0);
    }

    /// The reverse, if the record is authentic.
    pub fn decrypt(&self, header: Header, payload: &mut Vec<u8>) -> Option<SnapshotId> {
        let id = SnapshotId(*payload.last_chunk()?);
        payload.truncate(payload.len() - ID_LEN);
        self.cipher
            .decrypt_in_place(&nonce(header, id), &header.to_bytes(), payload)
            .ok()
            .map(|()| id)
    }
}

fn nonce(header: Header, id: SnapshotId) -> XNonce {
    let mut nonce = XNonce::default();
    nonce[..ID_LEN].copy_from_slice(&id.0);
    nonce[ID_LEN..].copy_from_slice(&header.offset.to_le_bytes());
    nonce
}
