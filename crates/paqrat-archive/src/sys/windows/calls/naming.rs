//! Opening, naming and removing files. Only the kernel's own calls take a folder's handle and a
//! name, as `openat` does on Unix.

use std::fs::File;
use std::io;
use std::mem::offset_of;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::Path;
use std::ptr::{null, null_mut};

use windows_sys::Wdk::Foundation::OBJECT_ATTRIBUTES;
use windows_sys::Wdk::Storage::FileSystem as nt;
use windows_sys::Win32::Foundation::{
    HANDLE, INVALID_HANDLE_VALUE, NTSTATUS, OBJ_CASE_INSENSITIVE, RtlNtStatusToDosError,
    UNICODE_STRING,
};
use windows_sys::Win32::Storage::FileSystem as fs;
use windows_sys::Win32::System::IO::IO_STATUS_BLOCK;

use super::{check, wide};

const SHARE_ALL: u32 = fs::FILE_SHARE_READ | fs::FILE_SHARE_WRITE | fs::FILE_SHARE_DELETE;

fn check_status(status: NTSTATUS) -> io::Result<()> {
    if status >= 0 {
        return Ok(());
    }
    // SAFETY: the call takes no pointer.
    Err(io::Error::from_raw_os_error(unsafe { RtlNtStatusToDosError(status) } as i32))
}

/// How to open something. The fields are arguments of `NtCreateFile`.
#[derive(Clone, Copy)]
pub struct Opening {
    pub access: u32,
    pub share: u32,
    pub disposition: u32,
    pub options: u32,
}

impl Opening {
    /// For what is there, which others may go on using.
    pub const fn new(access: u32, options: u32) -> Self {
        Self { access, share: SHARE_ALL, disposition: nt::FILE_OPEN, options }
    }

    /// Opens the name `path` in `folder`, or without a folder a verbatim path.
    pub fn open(self, folder: Option<&File>, path: &Path) -> io::Result<File> {
        let mut units = wide(path);
        if let (None, Some(second)) = (folder, units.get_mut(1)) {
            // The kernel spells `\\?\` as `\??\`.
            *second = b'?'.into();
        }
        let len = u16::try_from(2 * units.len()).map_err(|_| io::ErrorKind::InvalidFilename)?;
        // An empty name, which stands for the folder itself, still needs an address.
        units.push(0);
        let name = UNICODE_STRING { Length: len, MaximumLength: len, Buffer: units.as_mut_ptr() };
        let object = OBJECT_ATTRIBUTES {
            Length: size_of::<OBJECT_ATTRIBUTES>() as u32,
            RootDirectory: folder.map_or(null_mut(), File::as_raw_handle),
            ObjectName: &name,
            Attributes: OBJ_CASE_INSENSITIVE,
            ..Default::default()
        };
        let access = self.access | fs::SYNCHRONIZE | fs::FILE_READ_ATTRIBUTES;
        let options =
            self.options | nt::FILE_SYNCHRONOUS_IO_NONALERT | nt::FILE_OPEN_FOR_BACKUP_INTENT;
        let (mut handle, mut outcome) = (null_mut(), IO_STATUS_BLOCK::default());
        // SAFETY: all that the pointers lead to outlives the call, and the new handle is ours alone.
        unsafe {
            check_status(nt::NtCreateFile(
                &mut handle,
                access,
                &object,
                &mut outcome,
                null(),
                fs::FILE_ATTRIBUTE_NORMAL,
                self.share,
                self.disposition,
                options,
                null(),
                0,
            ))?;
            Ok(File::from_raw_handle(handle))
        }
    }
}

/// Another handle on `file`. The `flags` are those of `CreateFileW`.
pub fn reopen(file: &File, access: u32, flags: u32) -> io::Result<File> {
    // SAFETY: the call takes no pointer, and the new handle is ours alone.
    unsafe {
        let handle = fs::ReOpenFile(file.as_raw_handle(), access, SHARE_ALL, flags);
        check((handle != INVALID_HANDLE_VALUE).into()).map(|()| File::from_raw_handle(handle))
    }
}

/// Has the name that `file` was opened by removed, when it is closed.
pub fn delete(file: &File) -> io::Result<()> {
    let request = fs::FILE_DISPOSITION_INFO { DeleteFile: true };
    let (class, size) = (fs::FileDispositionInfo, size_of_val(&request) as u32);
    // SAFETY: `request` is the structure that the class takes, and has `size` bytes.
    check(unsafe {
        fs::SetFileInformationByHandle(
            file.as_raw_handle(),
            class,
            (&raw const request).cast(),
            size,
        )
    })
}

/// What giving a file a name does.
#[derive(Clone, Copy)]
pub enum Naming {
    Link,
    Rename,
    /// The file that has the name must be closed, and not read-only.
    Replace,
    /// It may be either. Only NTFS and ReFS can do this, from Windows 10 on.
    ReplaceAsUnix,
}

pub fn give_name(file: &File, folder: &File, name: &Path, naming: Naming) -> io::Result<()> {
    /// `FILE_RENAME_INFORMATION` and `FILE_LINK_INFORMATION`, with room for the longest name.
    #[repr(C)]
    struct Request {
        flags: u32,
        folder: HANDLE,
        len: u32,
        name: [u16; 255],
    }
    const _: () =
        assert!(offset_of!(Request, name) == offset_of!(nt::FILE_RENAME_INFORMATION, FileName));
    let as_unix = nt::FILE_RENAME_POSIX_SEMANTICS | nt::FILE_RENAME_IGNORE_READONLY_ATTRIBUTE;
    let (class, flags) = match naming {
        Naming::Link => (nt::FileLinkInformation, 0),
        Naming::Rename => (nt::FileRenameInformation, 0),
        Naming::Replace => (nt::FileRenameInformation, nt::FILE_RENAME_REPLACE_IF_EXISTS),
        Naming::ReplaceAsUnix => {
            (nt::FileRenameInformationEx, nt::FILE_RENAME_REPLACE_IF_EXISTS | as_unix)
        }
    };
    let (units, folder) = (wide(name), folder.as_raw_handle());
    let mut request = Request { flags, folder, len: 2 * units.len() as u32, name: [0; _] };
    request
        .name
        .get_mut(..units.len())
        .ok_or(io::ErrorKind::InvalidFilename)?
        .copy_from_slice(&units);
    let (size, mut outcome) = (size_of::<Request>() as u32, IO_STATUS_BLOCK::default());
    // SAFETY: `request` has the layout that each of the classes takes, and `size` bytes.
    check_status(unsafe {
        nt::NtSetInformationFile(
            file.as_raw_handle(),
            &mut outcome,
            (&raw const request).cast(),
            size,
            class,
        )
    })
}
