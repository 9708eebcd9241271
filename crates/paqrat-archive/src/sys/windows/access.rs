//! Who owns a file and who may use it, as parts of its security descriptor.
#![allow(unsafe_code, reason = "the standard library has no security descriptors")]

use std::fs::File;
use std::io;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GetKernelObjectSecurity, OWNER_SECURITY_INFORMATION,
    SetKernelObjectSecurity,
};
use windows_sys::Win32::Storage::FileSystem::{READ_CONTROL, WRITE_DAC};

use super::calls::{check, reopen};

/// A descriptor that holds no pointers, as the system has written it.
#[derive(PartialEq, Eq)]
struct Descriptor(Vec<u32>);

impl Descriptor {
    /// `None` on a file system that has none, such as FAT.
    fn of(file: &File, part: u32) -> Option<Self> {
        // An ACL has at most 64 KiB.
        let mut words = vec![0; 17 << 10];
        let (size, mut needed) = (size_of_val(&words[..]) as u32, 0);
        // SAFETY: the call writes at most `size` bytes, and one number.
        let read = unsafe {
            GetKernelObjectSecurity(
                file.as_raw_handle(),
                part,
                words.as_mut_ptr().cast(),
                size,
                &mut needed,
            )
        };
        check(read).ok().map(|()| Self(words))
    }

    fn set_acl_of(mut self, file: &File) -> io::Result<()> {
        let (file, part) = (reopen(file, READ_CONTROL | WRITE_DAC, 0)?, DACL_SECURITY_INFORMATION);
        // SAFETY: the pointer is to a whole descriptor.
        check(unsafe {
            SetKernelObjectSecurity(file.as_raw_handle(), part, self.0.as_mut_ptr().cast())
        })
    }
}

/// Whether a file that this process made in `folder` would have the same owner.
pub fn is_own(file: &File, folder: &Path) -> bool {
    let owner = |file: &File| Descriptor::of(file, OWNER_SECURITY_INFORMATION);
    tempfile::tempfile_in(folder).is_ok_and(|own| owner(&own) == owner(file))
}

/// Where the ACL is refused, `new` keeps the one that its folder has handed down.
pub fn copy_access(old: &File, new: &File) -> io::Result<bool> {
    let [wanted, now] = [old, new].map(|file| Descriptor::of(file, DACL_SECURITY_INFORMATION));
    Ok(wanted == now || wanted.is_some_and(|acl| acl.set_acl_of(new).is_ok()))
}
