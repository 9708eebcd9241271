//! Safe forms of the calls that the standard library lacks.
//!
//! Only the kernel's own calls take a folder's handle and a name, as `openat` does on Unix.
#![allow(unsafe_code, reason = "these are the system calls")]

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::mem::offset_of;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::io::{AsRawHandle, BorrowedHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::{null, null_mut};

use windows_sys::Wdk::Foundation::OBJECT_ATTRIBUTES;
use windows_sys::Wdk::Storage::FileSystem as nt;
use windows_sys::Win32::Foundation::{
    ERROR_INVALID_PARAMETER, ERROR_MORE_DATA, HANDLE, INVALID_HANDLE_VALUE, NTSTATUS,
    OBJ_CASE_INSENSITIVE, RtlNtStatusToDosError, STILL_ACTIVE, UNICODE_STRING,
};
use windows_sys::Win32::Storage::FileSystem as fs;
use windows_sys::Win32::System::IO::{DeviceIoControl, IO_STATUS_BLOCK, OVERLAPPED};
use windows_sys::Win32::System::SystemInformation::{
    self as system, GlobalMemoryStatusEx, MEMORYSTATUSEX,
};
use windows_sys::Win32::System::Threading as process;
use windows_sys::core::BOOL;

const SHARE_ALL: u32 = fs::FILE_SHARE_READ | fs::FILE_SHARE_WRITE | fs::FILE_SHARE_DELETE;

pub fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn check_status(status: NTSTATUS) -> io::Result<()> {
    if status >= 0 {
        return Ok(());
    }
    // SAFETY: the call takes no pointer.
    Err(io::Error::from_raw_os_error(unsafe { RtlNtStatusToDosError(status) } as i32))
}

pub fn is_any(cause: &io::Error, codes: &[u32]) -> bool {
    cause.raw_os_error().is_some_and(|code| codes.contains(&(code as u32)))
}

fn wide(path: &Path) -> Vec<u16> {
    path.as_os_str().encode_wide().collect()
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

/// A structure of plain numbers, by which a class of facts about a file is read or set.
pub trait Facts: Default {
    const CLASS: fs::FILE_INFO_BY_HANDLE_CLASS;
}

impl Facts for fs::FILE_BASIC_INFO {
    const CLASS: i32 = fs::FileBasicInfo;
}

impl Facts for fs::FILE_ATTRIBUTE_TAG_INFO {
    const CLASS: i32 = fs::FileAttributeTagInfo;
}

impl Facts for fs::FILE_ID_INFO {
    const CLASS: i32 = fs::FileIdInfo;
}

impl Facts for fs::FILE_REMOTE_PROTOCOL_INFO {
    const CLASS: i32 = fs::FileRemoteProtocolInfo;
}

pub fn get<T: Facts>(file: &File) -> io::Result<T> {
    let (mut facts, size) = (T::default(), size_of::<T>() as u32);
    // SAFETY: the call writes at most `size` bytes, and any bytes are valid `Facts`.
    check(unsafe {
        fs::GetFileInformationByHandleEx(
            file.as_raw_handle(),
            T::CLASS,
            (&raw mut facts).cast(),
            size,
        )
    })?;
    Ok(facts)
}

pub fn set<T: Facts>(file: &File, facts: &T) -> io::Result<()> {
    let (facts, size) = (std::ptr::from_ref(facts).cast(), size_of::<T>() as u32);
    // SAFETY: the call reads at most `size` bytes, in which it takes nothing for a pointer.
    check(unsafe { fs::SetFileInformationByHandle(file.as_raw_handle(), T::CLASS, facts, size) })
}

pub fn summary(file: &File) -> io::Result<fs::BY_HANDLE_FILE_INFORMATION> {
    let mut summary = Default::default();
    // SAFETY: the pointer is to the structure that the call fills.
    check(unsafe { fs::GetFileInformationByHandle(file.as_raw_handle(), &mut summary) })?;
    Ok(summary)
}

/// The path by which the system knows `file` now.
pub fn path_of(file: &File) -> io::Result<Vec<u16>> {
    let mut units = vec![0; 1 << 15];
    // SAFETY: the call writes no more units than it is told that there are.
    let len = unsafe {
        fs::GetFinalPathNameByHandleW(
            file.as_raw_handle(),
            units.as_mut_ptr(),
            units.len() as u32,
            fs::VOLUME_NAME_NT,
        )
    };
    check((len != 0).into())?;
    units.truncate(len as usize);
    Ok(units)
}

/// The attributes that the folder of `path` lists for it.
pub fn attributes_at(path: &Path) -> Option<u32> {
    let path = [wide(path), vec![0]].concat();
    // SAFETY: the path ends with a NUL.
    Some(unsafe { fs::GetFileAttributesW(path.as_ptr()) })
        .filter(|&it| it != fs::INVALID_FILE_ATTRIBUTES)
}

/// The name that the folder of `path` lists for it.
pub fn name_at(path: &Path) -> Option<OsString> {
    let (path, mut found) = ([wide(path), vec![0]].concat(), fs::WIN32_FIND_DATAW::default());
    // SAFETY: the path ends with a NUL, `found` is what the call fills, and the search is ours.
    unsafe {
        let search = fs::FindFirstFileW(path.as_ptr(), &mut found);
        (search != INVALID_HANDLE_VALUE).then(|| fs::FindClose(search))?;
    }
    found.cFileName.split(|&unit| unit == 0).next().map(OsString::from_wide)
}

/// Sends the file system a request whose `input` and `output` are numbers. Returns how many of
/// `output` it has filled, which may have had more to say.
pub fn control(file: &File, code: u32, input: &[i64], output: &mut [i64]) -> io::Result<usize> {
    let (sizes, mut filled) = ([size_of_val(input) as u32, size_of_val(output) as u32], 0);
    let input = if input.is_empty() { null() } else { input.as_ptr() };
    let output = if output.is_empty() { null_mut() } else { output.as_mut_ptr() };
    // SAFETY: each buffer has the size that is given for it, and our handles are synchronous.
    let sent = check(unsafe {
        DeviceIoControl(
            file.as_raw_handle(),
            code,
            input.cast(),
            sizes[0],
            output.cast(),
            sizes[1],
            &mut filled,
            null_mut(),
        )
    });
    match sent {
        Err(cause) if !is_any(&cause, &[ERROR_MORE_DATA]) => Err(cause),
        _ => Ok(filled as usize / size_of::<i64>()),
    }
}

/// Locks the byte at `offset` for this handle alone, and does not wait.
pub fn lock_byte(file: &File, offset: u64) -> io::Result<()> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.Offset = offset as u32;
    place.Anonymous.Anonymous.OffsetHigh = (offset >> 32) as u32;
    let flags = fs::LOCKFILE_EXCLUSIVE_LOCK | fs::LOCKFILE_FAIL_IMMEDIATELY;
    // SAFETY: our handles are synchronous, so `place` is not used after the call.
    check(unsafe { fs::LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) })
}

pub fn is_running(number: u32) -> bool {
    // SAFETY: the call takes no pointer.
    let handle =
        unsafe { process::OpenProcess(process::PROCESS_QUERY_LIMITED_INFORMATION, 0, number) };
    if handle.is_null() {
        // Another user's process refuses to be opened, and is there.
        return !is_any(&io::Error::last_os_error(), &[ERROR_INVALID_PARAMETER]);
    }
    let mut status = STILL_ACTIVE as u32;
    // SAFETY: the handle is ours alone, and the pointer is to the number that the call sets.
    unsafe {
        process::GetExitCodeProcess(
            OwnedHandle::from_raw_handle(handle).as_raw_handle(),
            &mut status,
        )
    };
    status == STILL_ACTIVE as u32
}

pub fn computer_name() -> String {
    let mut units = [0; 256];
    let mut len = units.len() as u32;
    // SAFETY: the call writes no more units than `len` says that there are, and then sets `len`.
    let read = unsafe {
        system::GetComputerNameExW(system::ComputerNameDnsHostname, units.as_mut_ptr(), &mut len)
    };
    check(read).map(|()| String::from_utf16_lossy(&units[..len as usize])).unwrap_or_default()
}

pub fn memory_status() -> io::Result<MEMORYSTATUSEX> {
    let mut status =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the pointer is to the structure that the call fills.
    check(unsafe { GlobalMemoryStatusEx(&mut status) }).map(|()| status)
}

/// The standard output that the process started with, which the C library remembers.
pub fn first_standard_output() -> Option<File> {
    // SAFETY: the call takes no pointer. A positive number is a handle that the C library holds open.
    let handle = unsafe {
        let number = libc::get_osfhandle(1);
        (number > 0).then(|| BorrowedHandle::borrow_raw(number as HANDLE))?
    };
    handle.try_clone_to_owned().ok().map(File::from)
}
