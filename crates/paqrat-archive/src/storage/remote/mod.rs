//! Archives at an address: `s3://` for a bucket, and `http://` or `https://` for a single file.
//!
//! The network code is asynchronous, and its runtime never shows outside this module.

#[cfg(feature = "remote")]
mod bucket;
#[cfg(feature = "remote")]
mod client;
#[cfg(feature = "remote")]
mod connector;
#[cfg(feature = "remote")]
mod credentials;
#[cfg(feature = "remote")]
mod web;

use std::path::Path;
use std::sync::Arc;

use super::objects::Objects;
use super::{Access, Storage};
use crate::error::{Error, Result};

fn has_scheme(path: &Path, scheme: &str) -> bool {
    let start = path.as_os_str().as_encoded_bytes().get(..scheme.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(scheme.as_bytes()))
}

pub fn is_bucket(path: &Path) -> bool {
    has_scheme(path, "s3://")
}

pub fn is_url(path: &Path) -> bool {
    has_scheme(path, "http://") || has_scheme(path, "https://")
}

/// For work that writes.
pub fn refuse_url(path: &Path) -> Result<()> {
    let refusal = "an archive at an http address can only be read; repack it to a file or a bucket";
    if is_url(path) { Err(Error::refused(refusal)) } else { Ok(()) }
}

#[cfg(feature = "remote")]
pub fn open_bucket(path: &Path, access: Access) -> Result<Arc<dyn Objects>> {
    Ok(Arc::new(bucket::Bucket::open(client::text_of(path)?, access)?))
}

#[cfg(feature = "remote")]
pub fn open_url(path: &Path) -> Result<Arc<dyn Storage>> {
    Ok(Arc::new(web::WebFile::open(client::text_of(path)?)?))
}

#[cfg(not(feature = "remote"))]
pub fn open_bucket(_: &Path, _: Access) -> Result<Arc<dyn Objects>> {
    Err(left_out())
}

#[cfg(not(feature = "remote"))]
pub fn open_url(_: &Path) -> Result<Arc<dyn Storage>> {
    Err(left_out())
}

#[cfg(not(feature = "remote"))]
fn left_out() -> Error {
    Error::refused("this build reads no bucket or URL, since it lacks the feature `remote`")
}
