//! An archive in one file on a web server, read by ranges.

use object_store::http::HttpBuilder;
use object_store::path::Path as Key;
use object_store::{GetOptions, GetRange};

use super::client::{self, Client};
use crate::error::{Error, Result};
use crate::limits::KIB;
use crate::storage::{BadSectors, Footprint, Layout, ReadAhead, Storage};

/// Takes about as long to fetch as a round trip does, and holds the records between two frames.
const READ_AHEAD: u64 = 64 * KIB;

pub struct WebFile {
    client: Client,
    key: Key,
    len: u64,
    ahead: ReadAhead,
}

impl WebFile {
    pub fn open(address: &str) -> Result<Self> {
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::usage(format!("this is not a valid address: {cause}"))
        };
        let mut url = url::Url::parse(address).map_err(|cause| invalid(&cause))?;
        let key = Key::from_url_path(url.path()).map_err(|cause| invalid(&cause))?;
        // The query stays, since it may be a signature.
        url.set_path("");
        let options = client::options().with_allow_http(url.scheme() == "http");
        let store = HttpBuilder::new()
            .with_url(url)
            .with_client_options(options)
            .with_retry(client::retries());
        let client = Client::new(store.build())?;
        // A signed address is good for GET alone, so the length is not asked for by HEAD.
        let len = client.run("open", 0, |store| {
            let (key, options) =
                (key.clone(), GetOptions::new().with_range(Some(GetRange::Bounded(0..1))));
            async move { store.get_opts(&key, options).await.map(|answer| answer.meta.size) }
        })?;
        Ok(Self { client, key, len, ahead: ReadAhead::default() })
    }
}

impl Storage for WebFile {
    fn len(&self) -> u64 {
        self.len
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64, _: BadSectors) -> Result<()> {
        let present = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        if present == 0 {
            return Ok(());
        }
        let fetch = |buffer: &mut [u8]| self.client.read_at(&self.key, buffer, offset);
        self.ahead.read_at(&mut buffer[..present], offset, self.len.min(offset + READ_AHEAD), fetch)
    }

    fn layout(&self) -> Layout {
        Layout::WebFile
    }

    fn footprint(&self) -> Footprint {
        Footprint { files: 1, bytes: self.len, ids: Vec::new(), is_remote: true }
    }
}
