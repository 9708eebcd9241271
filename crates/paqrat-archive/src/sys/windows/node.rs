//! The metadata of one file, folder or link: its time, and what [`dos`] makes of its attributes.

use std::fs::File;
use std::io;

use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_NORMAL, FILE_BASIC_INFO, FILE_WRITE_ATTRIBUTES,
};

use super::calls;
use super::folder::Folder;
use super::status::file_type;
use crate::sys::{FileType, Links, Status, Time, dos};

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Open(&'a File),
    Named { folder: &'a Folder, name: &'a [u8] },
}

impl Node<'_> {
    pub fn status(self) -> io::Result<Status> {
        match self {
            Self::Open(file) => Status::of(file),
            Self::Named { folder, name } => folder.status(name, Links::Keep),
        }
    }

    pub fn attribute_names(self, links: Links) -> io::Result<Vec<Vec<u8>>> {
        Ok(Vec::from_iter(self.attribute(dos::ATTRIBUTE, links)?.map(|_| dos::ATTRIBUTE.into())))
    }

    pub fn attribute(self, key: &[u8], links: Links) -> io::Result<Option<Vec<u8>>> {
        let (attributes, file_type) = self.with(0, links, attributes_of)?;
        Ok(dos::encode(attributes, file_type).filter(|_| key == dos::ATTRIBUTE))
    }

    pub fn set_attribute(self, key: &[u8], value: &[u8]) -> io::Result<()> {
        match key {
            dos::ATTRIBUTE => self.set_bits(dos::mask, dos::decode(value)),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    pub fn remove_attribute(self, key: &[u8]) -> io::Result<()> {
        self.set_attribute(key, b"")
    }

    pub fn set_owner(self, _user: u32, _group: u32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn set_mode(self, mode: u32) -> io::Result<()> {
        let mask = |file_type| if file_type == FileType::Regular { dos::READ_ONLY } else { 0 };
        self.set_bits(mask, if dos::is_read_only(mode) { dos::READ_ONLY } else { 0 })
    }

    pub fn set_modified(self, time: Time) -> io::Result<()> {
        let ticks = time.ticks().ok_or_else(|| io::Error::other("Windows cannot hold it"))?;
        let basic = FILE_BASIC_INFO { LastWriteTime: ticks, ..Default::default() };
        self.with(FILE_WRITE_ATTRIBUTES, Links::Keep, |file| calls::set(file, &basic))
    }

    /// Gives the attributes in the `mask` for its type the values that they have in `bits`.
    fn set_bits(self, mask: fn(FileType) -> u32, bits: u32) -> io::Result<()> {
        self.with(FILE_WRITE_ATTRIBUTES, Links::Keep, |file| {
            let (old, file_type) = attributes_of(file)?;
            let new = old & !mask(file_type) | bits & mask(file_type);
            // To the system, no attributes at all mean "leave them as they are".
            let basic = FILE_BASIC_INFO {
                FileAttributes: new | FILE_ATTRIBUTE_NORMAL,
                ..Default::default()
            };
            if new == old { Ok(()) } else { calls::set(file, &basic) }
        })
    }

    fn with<T>(
        self,
        access: u32,
        links: Links,
        call: impl FnOnce(&File) -> io::Result<T>,
    ) -> io::Result<T> {
        match self {
            Self::Open(file) => call(file),
            Self::Named { folder, name } => call(&folder.open_for(access, name, links)?),
        }
    }
}

fn attributes_of(file: &File) -> io::Result<(u32, FileType)> {
    let attributes = calls::get::<FILE_BASIC_INFO>(file)?.FileAttributes;
    Ok((attributes, file_type(file, attributes)?))
}
