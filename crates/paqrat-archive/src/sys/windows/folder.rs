//! A handle on a folder, through which all that is in it is reached, made and removed.

use std::fs::File;
use std::io;
use std::os::windows::fs::{symlink_dir, symlink_file};
use std::path::{Component, Path, PathBuf, Prefix};
use std::time::Duration;

use windows_sys::Wdk::Storage::FileSystem as nt;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DIRECTORY, ERROR_SHARING_VIOLATION,
};
use windows_sys::Win32::Storage::FileSystem as fs;

use super::calls::{self, Naming, Opening, is_any};
use super::names::{as_bytes, native, single, verbatim};
use super::{FileSystem, Node};
use crate::sys::values::not_followed;
use crate::sys::{FileId, FileType, Links, Status, dos};

const UNFOLLOWED: u32 = nt::FILE_OPEN_REPARSE_POINT;
const THROUGH: Opening = Opening::new(fs::FILE_TRAVERSE, nt::FILE_DIRECTORY_FILE);

pub struct Folder {
    handle: File,
    /// The way that it was reached, as a verbatim path, for calls that take no handle.
    path: PathBuf,
}

/// Reaching and reading.
impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::at(verbatim(Path::new(""), &std::path::absolute(path)?)?)
    }

    fn at(path: PathBuf) -> io::Result<Self> {
        Ok(Self { handle: THROUGH.open(None, &path)?, path })
    }

    pub fn reach(&self, path: &[u8]) -> io::Result<Self> {
        // These are what is left of `/a` and `C:/a` without their last part, and mean other folders.
        if matches!(path.last(), None | Some(b':')) {
            return Err(io::ErrorKind::NotFound.into());
        }
        Self::at(self.path_to(path)?)
    }

    /// While the result is open it cannot be renamed, and nor can the folders above it.
    pub fn descend(&self, path: &[u8]) -> io::Result<Self> {
        let share = fs::FILE_SHARE_READ | fs::FILE_SHARE_WRITE;
        let opening = Opening { share, options: THROUGH.options | UNFOLLOWED, ..THROUGH };
        let mut folder = Self { handle: self.handle.try_clone()?, path: self.path.clone() };
        for name in path.split(|&byte| byte == b'/').filter(|_| !path.is_empty()) {
            let name = single(name)?;
            folder.handle = match patiently(|| opening.open(Some(&folder.handle), &name)) {
                Err(cause) if is_any(&cause, &[ERROR_DIRECTORY]) => return Err(not_followed()),
                opened => opened?,
            };
            folder.path.push(name);
            if !unfollowed_status(&folder.handle, &folder.path)?.is_folder() {
                return Err(not_followed());
            }
        }
        Ok(folder)
    }

    pub fn list(&self) -> io::Result<Vec<(Vec<u8>, Option<bool>)>> {
        let describe = |found: io::Result<std::fs::DirEntry>| {
            found.map(|it| {
                (it.file_name().into_encoded_bytes(), it.file_type().ok().map(|it| it.is_dir()))
            })
        };
        self.path.read_dir()?.map(describe).collect()
    }

    pub fn own_status(&self) -> io::Result<Status> {
        Status::of(&self.handle)
    }

    pub fn status(&self, path: &[u8], links: Links) -> io::Result<Status> {
        let handle = self.open_for(0, path, links)?;
        match links.at(path) {
            Links::Follow => Status::of(&handle),
            Links::Keep => unfollowed_status(&handle, &self.path_to(path)?),
        }
    }

    pub fn file_system(&self) -> FileSystem {
        FileSystem
    }

    pub fn file_system_of(&self, _path: &[u8], _device: u64) -> io::Result<FileSystem> {
        Ok(FileSystem)
    }

    /// A volume is mounted by a junction, which is a link like any other.
    pub fn is_mount_point(&self, _name: &[u8]) -> bool {
        false
    }

    /// `PROGRA~1` is one, for `Program Files`.
    pub fn is_alias(&self, name: &[u8]) -> bool {
        let may_be_short =
            name.contains(&b'~') && name.is_ascii() && name.len() <= "12345678.123".len();
        let listed = || calls::name_at(&self.path.join(single(name).ok()?));
        may_be_short && listed().is_some_and(|it| !it.as_encoded_bytes().eq_ignore_ascii_case(name))
    }

    /// A junction counts as a symlink.
    pub fn read_link(&self, path: &[u8]) -> io::Result<Vec<u8>> {
        Ok(as_bytes(&self.path_to(path)?.read_link()?).into())
    }

    pub fn open_file(&self, path: &[u8], links: Links) -> io::Result<File> {
        let named = self.status(path, links)?;
        if named.file_type == FileType::Symlink {
            return Err(io::Error::other("it is a symlink"));
        }
        // Opened as itself, a file that some driver keeps would give its placeholder's bytes.
        let file = self.open_for(fs::FILE_GENERIC_READ, path, Links::Follow)?;
        match FileId::of(&file)? == named.id {
            true => Ok(file),
            false => Err(io::Error::other("it was replaced as it was opened")),
        }
    }

    /// Only a handle that may add to a folder may flush it.
    pub fn open_itself(&self) -> io::Result<File> {
        let open = |access| Opening { access, ..THROUGH }.open(Some(&self.handle), Path::new(""));
        open(fs::FILE_WRITE_ATTRIBUTES | fs::FILE_ADD_SUBDIRECTORY)
            .or_else(|_| open(fs::FILE_WRITE_ATTRIBUTES))
    }

    /// Only a handle that may write may flush, so for a read-only file it is this folder's turn.
    pub fn sync_metadata(&self, name: &[u8]) -> io::Result<()> {
        match self.open_for(fs::FILE_APPEND_DATA, name, Links::Keep) {
            Ok(file) => file.sync_all(),
            Err(_) => self.open_itself().map_or(Ok(()), |it| super::file::sync_folder(&it)),
        }
    }

    /// One name is opened through the handle, and any other path from the top.
    pub(super) fn open_for(&self, access: u32, path: &[u8], links: Links) -> io::Result<File> {
        let opening =
            Opening::new(access, if links.at(path) == Links::Keep { UNFOLLOWED } else { 0 });
        match single(path) {
            Ok(name) => opening.open(Some(&self.handle), &name),
            Err(cause) if path.is_empty() => Err(cause),
            Err(_) => opening.open(None, &self.path_to(path)?),
        }
    }

    fn path_to(&self, path: &[u8]) -> io::Result<PathBuf> {
        verbatim(&self.path, &native(path)?)
    }
}

/// Making and removing. Modes are not used: what is made has the ACL that this folder hands down.
impl Folder {
    pub fn create_file(&self, name: &[u8], _mode: u32) -> io::Result<File> {
        self.create(name, fs::FILE_GENERIC_WRITE, nt::FILE_NON_DIRECTORY_FILE)
    }

    pub fn reopen_file(&self, name: &[u8]) -> io::Result<File> {
        self.open_name(fs::FILE_GENERIC_WRITE, name)
    }

    pub fn make_folder(&self, name: &[u8], _mode: u32) -> io::Result<()> {
        self.create(name, 0, nt::FILE_DIRECTORY_FILE).map(drop)
    }

    pub fn make_symlink(
        &self,
        name: &[u8],
        target: &[u8],
        leads_to_folder: impl FnOnce() -> Option<bool>,
    ) -> io::Result<()> {
        let unsupported = |cause| io::Error::new(io::ErrorKind::Unsupported, cause);
        let link = self.path.join(single(name)?);
        let target = native(target).map_err(|_| unsupported("Windows cannot spell its target"))?;
        // A look at a share would log in to whichever server an archive names.
        let is_local = match target.components().next() {
            Some(Component::Prefix(it)) => {
                matches!(it.kind(), Prefix::Disk(_) | Prefix::VerbatimDisk(_))
            }
            _ => false,
        };
        match leads_to_folder()
            .unwrap_or_else(|| is_local && target.symlink_metadata().is_ok_and(|it| it.is_dir()))
        {
            true => symlink_dir(&target, link),
            false => symlink_file(&target, link),
        }?;
        // Wine makes none, and reports success.
        self.open_name(0, name).map(drop).map_err(|_| unsupported("the system makes none"))
    }

    pub fn make_special(&self, _name: &[u8], _file_type: FileType, _mode: u32) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "Windows has none"))
    }

    pub fn make_hard_link(&self, name: &[u8], from: &Self, old_name: &[u8]) -> io::Result<()> {
        calls::give_name(&from.open_name(0, old_name)?, &self.handle, &single(name)?, Naming::Link)
    }

    pub fn rename(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        let (file, name) = (self.open_name(fs::DELETE, from)?, single(to)?);
        let rename = |naming| calls::give_name(&file, &self.handle, &name, naming);
        let renamed = rename(Naming::ReplaceAsUnix)
            .or_else(|_| self.past_read_only(to, || rename(Naming::Replace)));
        match renamed {
            // A link to a folder is a folder itself, and is never replaced in one step.
            Err(_)
                if self
                    .status(to, Links::Keep)
                    .is_ok_and(|it| it.file_type == FileType::Symlink) =>
            {
                self.remove(to).and_then(|()| rename(Naming::Rename))
            }
            renamed => renamed,
        }
    }

    pub fn rename_new(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        calls::give_name(
            &self.open_name(fs::DELETE, from)?,
            &self.handle,
            &single(to)?,
            Naming::Rename,
        )
    }

    pub fn remove(&self, name: &[u8]) -> io::Result<()> {
        if Status::of(&self.open_name(0, name)?)?.is_folder() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        self.past_read_only(name, || calls::delete(&self.open_name(fs::DELETE, name)?))
    }

    /// Takes a `step` that a read-only file `name` would refuse. Unix asks only the folder.
    fn past_read_only(&self, name: &[u8], step: impl Fn() -> io::Result<()>) -> io::Result<()> {
        let node = Node::Named { folder: self, name };
        let is_read_only = || node.status().is_ok_and(|it| dos::is_read_only(it.mode));
        match step() {
            Err(cause) if is_any(&cause, &[ERROR_ACCESS_DENIED]) && is_read_only() => {
                node.set_mode(0o644)?;
                step().inspect_err(|_| _ = node.set_mode(0o444))
            }
            outcome => outcome,
        }
    }

    fn create(&self, name: &[u8], access: u32, options: u32) -> io::Result<File> {
        let opening =
            Opening { disposition: nt::FILE_CREATE, ..Opening::new(access, options | UNFOLLOWED) };
        opening.open(Some(&self.handle), &single(name)?)
    }

    fn open_name(&self, access: u32, name: &[u8]) -> io::Result<File> {
        let name = single(name)?;
        patiently(|| Opening::new(access, UNFOLLOWED).open(Some(&self.handle), &name))
    }
}

impl Links {
    /// As on Unix, a path that ends in `/`, `.` or `..` is about what the link leads to.
    fn at(self, path: &[u8]) -> Self {
        match path.rsplit(|&byte| byte == b'/' || byte == b':').next() {
            Some(b"" | b"." | b"..") => Self::Follow,
            _ => self,
        }
    }
}

/// The status of what was opened at `path`, with no link followed.
fn unfollowed_status(handle: &File, path: &Path) -> io::Result<Status> {
    let status = Status::of(handle)?;
    // Wine follows its host's symlinks to folders, and tells of them only when asked by name.
    let is_marked = |attributes: u32| attributes & fs::FILE_ATTRIBUTE_REPARSE_POINT != 0;
    let is_link = status.is_folder()
        && calls::attributes_at(path).is_some_and(is_marked)
        && !is_marked(calls::summary(handle)?.dwFileAttributes);
    Ok(if is_link {
        Status { file_type: FileType::Symlink, mode: 0o777, ..status }
    } else {
        status
    })
}

/// Virus scanners and indexers hold each new file for a moment.
fn patiently(open: impl Fn() -> io::Result<File>) -> io::Result<File> {
    for milliseconds in [5, 20, 100, 500] {
        match open() {
            Err(cause) if is_any(&cause, &[ERROR_SHARING_VIOLATION]) => {
                std::thread::sleep(Duration::from_millis(milliseconds));
            }
            opened => return opened,
        }
    }
    open()
}
