//! An archive that the caller holds: in memory, or behind `Read + Seek`.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Mutex;

use super::{BadSectors, Footprint, Layout, Storage};
use crate::error::{IoContext, Result};
use crate::workers::lock;

pub struct Seekable<R> {
    reader: Mutex<R>,
    len: u64,
}

impl<R: Seek> Seekable<R> {
    pub fn new(mut reader: R) -> Result<Self> {
        let len = reader.seek(SeekFrom::End(0)).doing("read")?;
        Ok(Self { reader: reader.into(), len })
    }
}

impl<R: Read + Seek + Send + 'static> Storage for Seekable<R> {
    fn len(&self) -> u64 {
        self.len
    }

    /// A failure may be the network's or the caller's own, so it never counts as damage.
    fn read_at(&self, buffer: &mut [u8], offset: u64, _: BadSectors) -> Result<()> {
        let len = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut reader = lock(&self.reader);
        let mut read = || -> io::Result<()> {
            reader.seek(SeekFrom::Start(offset))?;
            reader.read_exact(&mut buffer[..len])
        };
        if len == 0 { Ok(()) } else { read().doing("read") }
    }

    fn layout(&self) -> Layout {
        Layout::File
    }

    fn footprint(&self) -> Footprint {
        Footprint { files: 1, bytes: self.len, ids: Vec::new(), is_remote: false }
    }
}
