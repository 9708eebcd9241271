//! An archive's files under a prefix in an S3 bucket.
//!
//! Many servers ignore conditional writes, so nothing here relies on one. It relies on what S3
//! does promise: an object appears whole or not at all, and a listing shows every finished write.
//! A writer puts a lock object under a name of its own, lists the locks, and withdraws if there is
//! another. Of two writers, at least one then sees the other.

use std::io;
use std::sync::Arc;

use futures_util::TryStreamExt;
use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStoreExt, PutPayload};

use super::client::Client;
use super::credentials;
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::storage::holder::{self, Heartbeat};
use crate::storage::objects::{Listing, Objects};
use crate::storage::{Access, BadSectors};
use crate::sys::random;

const LOCKS: &str = "locks";
/// What a listing is given time for.
const LISTING_LEN: usize = 1 << 20;

#[derive(Clone)]
struct Prefix {
    client: Arc<Client>,
    key: Key,
}

impl Prefix {
    fn key(&self, name: &str) -> Key {
        self.key.parts().chain(Key::from(name).parts()).collect()
    }

    /// Each object's name and description. The library follows a listing through its pages.
    fn list(&self, folder: Option<&str>) -> Result<Vec<(String, ObjectMeta)>> {
        let key = self.key(folder.unwrap_or(""));
        let objects: Vec<ObjectMeta> =
            self.client.run("list", LISTING_LEN, |store| store.list(Some(&key)).try_collect())?;
        let name = |object: &ObjectMeta| {
            Some(Key::from_iter(object.location.prefix_match(&self.key)?).to_string())
        };
        Ok(objects.into_iter().filter_map(|object| Some((name(&object)?, object))).collect())
    }

    fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let payload = PutPayload::from(bytes);
        self.client.run("write", payload.content_length(), |store| {
            let (key, payload) = (self.key(name), payload.clone());
            async move { store.put(&key, payload).await.map(drop) }
        })
    }

    fn remove(&self, name: &str) -> Result<()> {
        unless_missing(self.client.run("remove", 0, |store| {
            let key = self.key(name);
            async move { store.delete(&key).await }
        }))
    }

    fn has_lock(&self, name: &str) -> Result<bool> {
        Ok(self.list(Some(LOCKS))?.iter().any(|(found, _)| found == name))
    }
}

fn unless_missing(result: Result<()>) -> Result<()> {
    result.or_else(|error| {
        if error.io_kind() == Some(io::ErrorKind::NotFound) { Ok(()) } else { Err(error) }
    })
}

pub struct Bucket {
    address: String,
    prefix: Prefix,
    /// The name of its lock object.
    lock: Option<String>,
    heartbeat: Option<Heartbeat>,
}

impl Bucket {
    pub fn open(address: &str, access: Access) -> Result<Self> {
        let address = address.trim_end_matches('/');
        let rest = address.get("s3://".len()..).unwrap_or_default();
        let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let is_name = !bucket.is_empty()
            && bucket.chars().all(|it| it.is_ascii_alphanumeric() || "-._".contains(it));
        let key = Key::parse(prefix).ok().filter(|_| is_name);
        let key = key.ok_or_else(|| {
            Error::usage("a bucket's address is s3://BUCKET/PREFIX, with no empty part")
        })?;
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        let client = Arc::new(Client::new(credentials::builder(bucket, variables)?.build())?);
        let mut this = Self {
            address: address.into(),
            prefix: Prefix { client, key },
            lock: None,
            heartbeat: None,
        };
        if access == Access::Write {
            this.take_lock()?;
        }
        Ok(this)
    }

    fn take_lock(&mut self) -> Result<()> {
        let own = format!("{LOCKS}/{:032x}", u128::from_be_bytes(random()?));
        self.prefix.put(&own, holder::note().into())?;
        self.lock = Some(own.clone());
        let locks = self.prefix.list(Some(LOCKS))?;
        // Ages are told by the server's clock alone.
        let now = locks.iter().find(|(name, _)| *name == own).map(|(_, it)| it.last_modified);
        let unlisted = || {
            Error::refused(
                "the server does not list what was just written, so writers cannot be kept apart",
            )
        };
        let now = now.ok_or_else(unlisted)?;
        for (name, object) in locks.iter().filter(|(name, _)| *name != own) {
            let mut note = vec![0; object.size.min(1 << 10) as usize];
            self.read_at(name, &mut note, 0, BadSectors::Fail)?;
            let age = (now - object.last_modified).to_std().unwrap_or_default();
            holder::require_gone(&note, age, &self.describe(name))?;
            // Where nothing can be removed, it is enough that its holder is gone.
            _ = self.prefix.remove(name);
        }
        let prefix = self.prefix.clone();
        // A lock that another writer has removed must stay lost.
        let renew = move || {
            if prefix.has_lock(&own).unwrap_or(false) {
                _ = prefix.put(&own, holder::note().into());
            }
        };
        Heartbeat::start(renew).map(|heartbeat| self.heartbeat = Some(heartbeat))
    }
}

impl Objects for Bucket {
    fn list(&self, folder: Option<&str>) -> Result<Listing> {
        Ok(self
            .prefix
            .list(folder)?
            .into_iter()
            .map(|(name, object)| (name, object.size))
            .collect())
    }

    fn read_at(&self, name: &str, buffer: &mut [u8], offset: u64, _: BadSectors) -> Result<()> {
        if buffer.is_empty() {
            return Ok(());
        }
        unless_missing(self.prefix.client.read_at(&self.prefix.key(name), buffer, offset))
    }

    fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.prefix.put(name, bytes)
    }

    fn remove(&self, name: &str) -> Result<()> {
        self.prefix.remove(name)
    }

    fn check_lock(&self) -> Result<()> {
        let is_held = self.lock.as_ref().map_or(Ok(false), |own| self.prefix.has_lock(own))?;
        if is_held { Ok(()) } else { Err(holder::busy()) }
    }

    fn describe(&self, name: &str) -> String {
        escape(format!("{}/{name}", self.address).as_bytes())
    }

    fn is_remote(&self) -> bool {
        true
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        self.heartbeat = None;
        // If this fails, the lock expires.
        self.lock.iter().for_each(|own| _ = self.prefix.remove(own));
    }
}
