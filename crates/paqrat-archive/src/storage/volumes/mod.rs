//! Volumes: `NAME.001`, `NAME.002` and so on, each a short label and a slice of the archive.

mod discover;
mod handles;
mod label;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use self::discover::{Flaw, Set, Volume};
pub use self::discover::{common_name, refuse_lone_volume};
use self::handles::Handles;
use self::label::LABEL_LEN;
pub use self::label::{Label, SetId, VOLUME_SIZES};
use super::file::read_present;
use super::lock::Lock;
use super::names::{folder_of, indexes_on_disk, volume_path};
use super::{Access, BadSectors, Footprint, Layout, Storage, Writable};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::escape::escape_path;
use crate::limits;
use crate::sys::archive_file::{self, open_regular, write_all_at};
use crate::workers::lock;

pub struct Volumes {
    /// The path without a number.
    name: PathBuf,
    access: Access,
    state: Mutex<State>,
    /// The file whose owner, mode and ACL new volumes take.
    model: Option<Arc<File>>,
    lock: Option<Lock>,
}

struct State {
    set: Set,
    handles: Handles,
}

impl Volumes {
    /// A set with no volumes yet. They are made as bytes are written.
    pub fn empty(name: PathBuf, size: u64, model: Option<Arc<File>>) -> Self {
        let state = State { set: Set { size, ..Set::default() }, handles: Handles::default() };
        Self { name, access: Access::Write, state: state.into(), model, lock: None }
    }

    pub fn open(name: PathBuf, access: Access) -> Result<Self> {
        Self::open_with(name, access, |label| label)
    }

    /// Volumes that a stopped run left under a hidden name. They are one set whatever their labels
    /// say, since it may have been stopped as it gave them their id.
    pub fn open_hidden(name: PathBuf) -> Result<Self> {
        Self::open_with(name, Access::Write, |label| Label { id: SetId::default(), ..label })
    }

    fn open_with(name: PathBuf, access: Access, read_as: fn(Label) -> Label) -> Result<Self> {
        let mut this = Self { access, ..Self::empty(name, 0, None) };
        let mut handles = Handles::default();
        if let Some(&first) = indexes_on_disk(&this.name).first() {
            let file = this.handle(&mut handles, first, false)?;
            if access == Access::Write {
                this.lock = Some(Lock::take(&file, &this.path(first))?);
            }
            this.model = Some(file);
        }
        // Listed again, since another writer may have added volumes before the lock was ours.
        let mut found = BTreeMap::new();
        for index in indexes_on_disk(&this.name) {
            let file = this.handle(&mut handles, index, false)?;
            let volume = Volume::of(&file, &this.path(index))?;
            found.insert(index, Volume { label: volume.label.map(read_as), ..volume });
        }
        Ok(Self { state: State { set: Set::of(&found), handles }.into(), ..this })
    }

    /// Marks all the volumes as the set `id`.
    pub fn set_id(&self, id: SetId) -> Result<()> {
        let state = &mut *lock(&self.state);
        state.set.id = id;
        (0..state.set.volumes.len()).try_for_each(|index| self.relabel(state, index))
    }

    fn path(&self, index: usize) -> PathBuf {
        volume_path(&self.name, index)
    }

    fn handle(&self, handles: &mut Handles, index: usize, writes: bool) -> Result<Arc<File>> {
        let open = || open_regular(&self.path(index), self.access == Access::Write).map(Arc::new);
        handles.get(index, writes, open).doing_at("open", self.path(index))
    }

    /// Divides `len` bytes at `offset`: each volume's index, the offset in it, and its bytes.
    fn slices(&self, offset: u64, len: usize) -> impl Iterator<Item = (usize, u64, Range<usize>)> {
        let (capacity, mut done) = (lock(&self.state).set.capacity(), 0);
        std::iter::from_fn(move || {
            let (start, at) = (done, offset + done as u64);
            done += (capacity - at % capacity).min((len - done) as u64) as usize;
            let index = (at / capacity) as usize;
            (start < len).then_some((index, at % capacity + LABEL_LEN, start..done))
        })
    }

    /// The volume at `index`, which is made if it is missing.
    fn for_writing(&self, state: &mut State, index: usize) -> Result<Arc<File>> {
        if matches!(state.set.volumes.get(index), Some(Some(_))) {
            return self.handle(&mut state.handles, index, true);
        }
        limits::VOLUMES.check_len(index + 1)?;
        let path = self.path(index);
        let create = || {
            // Only an empty file is replaced.
            if path.symlink_metadata().is_ok_and(|it| it.len() == 0) {
                fs::remove_file(&path)?;
            }
            let file = archive_file::create_new(&path, self.model.is_some())?;
            self.model.iter().try_for_each(|it| archive_file::copy_access(it, &file).map(drop))?;
            Ok(Arc::new(file))
        };
        state.handles.close(index);
        let file = state.handles.get(index, true, create).doing_at("create", &path)?;
        let volumes = &mut state.set.volumes;
        volumes.resize(volumes.len().max(index + 1), None);
        volumes[index] = Some(Volume { len: LABEL_LEN, ..Volume::of(&file, &path)? });
        self.relabel(state, index).map(|()| file)
    }

    fn relabel(&self, state: &mut State, index: usize) -> Result<()> {
        let label = Label { id: state.set.id, index, size: state.set.size };
        let file = self.for_writing(state, index)?;
        write_all_at(&file, &label.to_bytes(), 0).doing_at("write", self.path(index))
    }

    /// Cuts or grows the volume at `index` to its share of an archive of `len` bytes.
    fn resize(&self, state: &mut State, index: usize, len: u64) -> Result<()> {
        let capacity = state.set.capacity();
        let len = LABEL_LEN + (len - index as u64 * capacity).min(capacity);
        self.for_writing(state, index)?.set_len(len).doing("truncate")?;
        state.set.volumes[index].iter_mut().for_each(|volume| volume.len = len);
        Ok(())
    }

    fn describe(&self, index: usize, flaw: Flaw) -> Error {
        let name = escape_path(&self.path(index));
        Error::new(ErrorKind::Damaged, format!("volume {name} {}", flaw.cause()))
    }
}

impl Storage for Volumes {
    fn len(&self) -> u64 {
        lock(&self.state).set.len()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64, bad_sectors: BadSectors) -> Result<()> {
        for (index, offset, part) in self.slices(offset, buffer.len()) {
            let mut state = lock(&self.state);
            if matches!(state.set.volumes.get(index), Some(Some(_))) {
                let file = self.handle(&mut state.handles, index, false)?;
                drop(state);
                read_present(&file, &mut buffer[part], offset, bad_sectors).doing("read")?;
            }
        }
        Ok(())
    }

    fn layout(&self) -> Layout {
        Layout::Volumes(lock(&self.state).set.size)
    }

    fn footprint(&self) -> Footprint {
        let State { set, handles } = &*lock(&self.state);
        let ids = set.volumes.iter().flatten().map(|volume| volume.file_id);
        Footprint {
            files: set.volumes.len(),
            bytes: set.volumes.iter().flatten().map(|volume| volume.len).sum(),
            ids: ids.chain(self.lock.as_ref().and_then(Lock::file_id)).collect(),
            is_remote: handles.first().is_some_and(|file| archive_file::is_on_network(file)),
        }
    }

    fn drop_cache(&self) {
        let State { set, handles } = &*lock(&self.state);
        handles.files().for_each(archive_file::drop_cache);
        let others = (1..set.volumes.len()).flat_map(|it| open_regular(&self.path(it), false));
        others.for_each(|file| archive_file::drop_cache(&file));
    }

    fn next_present(&self, offset: u64) -> u64 {
        let set = &lock(&self.state).set;
        let index = (offset / set.capacity()) as usize;
        if offset < set.end_of(index) {
            return offset;
        }
        let next = (index + 1..set.volumes.len()).find(|&next| set.volumes[next].is_some());
        next.map_or(set.len(), |next| next as u64 * set.capacity())
    }

    fn flaws(&self, end: u64) -> Vec<Error> {
        let set = &lock(&self.state).set;
        set.flaws_before(end).map(|(index, flaw)| self.describe(index, flaw)).collect()
    }

    fn missing_end(&self) -> Option<Error> {
        let set = &lock(&self.state).set;
        let next = set.volumes.len();
        Some(if set.len() < next as u64 * set.capacity() {
            self.describe(next - 1, Flaw::Length)
        } else {
            self.describe(next, set.flaws.get(&next).copied().unwrap_or(Flaw::Missing))
        })
    }
}

impl Writable for Volumes {
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        for (index, offset, part) in self.slices(offset, bytes.len()) {
            let state = &mut *lock(&self.state);
            let (file, end) = (self.for_writing(state, index)?, offset + part.len() as u64);
            state.set.volumes[index].iter_mut().for_each(|it| it.len = it.len.max(end));
            write_all_at(&file, &bytes[part], offset).doing("write")?;
        }
        Ok(())
    }

    /// The last volume goes first, so that a crash leaves a shorter archive.
    fn truncate(&self, len: u64) -> Result<()> {
        self.lock.iter().try_for_each(Lock::check)?;
        let state = &mut *lock(&self.state);
        let last = (len.saturating_sub(1) / state.set.capacity()) as usize;
        for index in indexes_on_disk(&self.name).into_iter().rev().take_while(|&it| it > last) {
            if !state.set.flaws.get(&index).is_some_and(|flaw| flaw.is_other_data()) {
                state.handles.close(index);
                match fs::remove_file(self.path(index)) {
                    Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
                    removed => removed.doing_at("remove", self.path(index))?,
                }
            }
        }
        state.set.volumes.truncate(last + 1);
        state.set.flaws.retain(|&index, flaw| {
            index < last || flaw.is_other_data() || index == last && *flaw != Flaw::Length
        });
        self.resize(state, last, len)
    }

    fn sync(&self) -> Result<()> {
        self.lock.iter().try_for_each(Lock::check)?;
        let handles = &mut lock(&self.state).handles;
        handles.sync().doing("sync")?;
        let folder = folder_of(&self.name);
        let synced = handles.first().map_or(Ok(()), |it| archive_file::sync_folder(folder, it));
        synced.doing_at("sync", folder)
    }

    fn refuse_foreign_files(&self) -> Result<()> {
        let set = &lock(&self.state).set;
        match set.flaws_before(u64::MAX).find(|(_, flaw)| flaw.is_other_data()) {
            Some((index, flaw)) => {
                Err(Error::refused(format!("{}; move it away", self.describe(index, flaw))))
            }
            None => Ok(()),
        }
    }

    fn mend_flaws(&self, end: u64) -> Result<()> {
        let state = &mut *lock(&self.state);
        let len = state.set.len();
        for (index, _) in state.set.flaws_before(end).collect::<Vec<_>>() {
            self.relabel(state, index)?;
            self.resize(state, index, len)?;
            state.set.flaws.remove(&index);
        }
        Ok(())
    }
}
