//! This process, others, and the machine.

use std::fs::File;
use std::io;
use std::os::windows::io::{AsRawHandle, BorrowedHandle, FromRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::{ERROR_INVALID_PARAMETER, HANDLE, STILL_ACTIVE};
use windows_sys::Win32::System::SystemInformation::{
    self as system, GlobalMemoryStatusEx, MEMORYSTATUSEX,
};
use windows_sys::Win32::System::Threading as process;

use super::{check, is_any};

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
