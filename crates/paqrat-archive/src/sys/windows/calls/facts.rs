//! Reading and setting what the system knows of a file.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{ERROR_MORE_DATA, INVALID_HANDLE_VALUE};
use windows_sys::Win32::Storage::FileSystem as fs;
use windows_sys::Win32::System::IO::{DeviceIoControl, OVERLAPPED};

use super::{check, is_any, wide};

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
