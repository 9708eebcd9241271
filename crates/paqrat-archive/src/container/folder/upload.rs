//! Writes new files into a folder, and commits them.
//!
//! Every file's name holds the hash of its bytes, so no writer can overwrite another's. The order
//! is: members, recovery data, the index, and last the small commit file that makes them count.
//! Only then are the files removed that no longer count.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use super::{Folder, Inventory, parity};
use crate::budget::Budget;
use crate::container::commit::Transaction;
use crate::container::recovery::Percent;
use crate::container::sink::{MemberSink, Sink};
use crate::context::Context;
use crate::error::Result;
use crate::format::frame::Digest;
use crate::format::list::{Holds, List, Member, Parity};
use crate::format::record::SnapshotNumber;
use crate::storage::objects::Objects;
use crate::storage::{self, SetId, Storage};
use crate::workers::lock;

pub struct Upload<'a> {
    objects: Arc<dyn Objects>,
    context: Context<'a>,
    /// That of the newest commit when the lock was taken.
    generation: u64,
    /// The new list will stand alone, and all that it does not name is to be removed.
    replaces: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    inventory: Inventory,
    /// Where the members start that do not count yet.
    start: u64,
    /// The share of recovery data for each of those, unless a stopped run wrote it.
    recovery: BTreeMap<u64, Option<Percent>>,
    /// The files that this run has added, and would take back.
    added: Vec<String>,
    /// The bytes of the next member.
    buffer: Vec<u8>,
}

impl<'a> Upload<'a> {
    /// Adds to the archive that `inventory` shows, after the members of a `stopped` run.
    pub fn after(
        objects: Arc<dyn Objects>,
        mut inventory: Inventory,
        stopped: Vec<Member>,
        context: &Context<'a>,
    ) -> Self {
        let (generation, start) =
            (inventory.lists.last().map_or(0, |(id, _)| id.generation), inventory.end());
        inventory.members.extend(stopped);
        let state = State { inventory, start, ..State::default() }.into();
        Self { objects, context: context.clone(), generation, replaces: false, state }
    }

    /// Makes a new archive in place of whatever `objects` hold.
    pub fn replacing(objects: Arc<dyn Objects>, context: &Context<'a>) -> Result<Self> {
        let inventory = Inventory { listing: objects.list(None)?, ..Inventory::default() };
        let newest = Inventory::ids(&inventory.listing, "commits").pop();
        let generation = newest.map_or(0, |id| id.generation);
        let mut this = Self::after(objects, inventory, Vec::new(), context);
        (this.generation, this.replaces) = (generation, true);
        Ok(this)
    }

    /// Adds to the archive in `folder`, and takes out the members at the `retired` offsets.
    pub fn retiring(folder: &Folder, retired: &BTreeSet<u64>, context: &Context<'a>) -> Self {
        let mut this =
            Self::after(folder.objects.clone(), folder.inventory.clone(), Vec::new(), context);
        lock(&this.state).inventory.members.retain(|member| !retired.contains(&member.offset));
        this.replaces = true;
        this
    }

    fn put(&self, state: &mut State, name: String, bytes: Vec<u8>) -> Result<()> {
        let len = bytes.len() as u64;
        // It is noted first, since a file may arrive though its answer does not.
        if state.inventory.listing.insert(name.clone(), len).is_none() {
            state.added.push(name.clone());
        }
        self.objects.put(&name, bytes)
    }

    /// Protects the new members, and the others of each set that has lost one. Returns the sets
    /// that stay whole, and the new ones.
    fn protect(&self, state: &mut State) -> Result<[Vec<Parity>; 2]> {
        let inventory = &state.inventory;
        let (mut whole, mut groups) = (Vec::new(), Vec::new());
        for old in inventory.parities() {
            let left = Vec::from_iter(
                old.members.iter().filter_map(|&it| inventory.member_at(it).copied()),
            );
            match Percent::new(old.percent).filter(|_| left.len() < old.members.len()) {
                Some(percent) => groups.push((left, percent)),
                None => whole.push(old.clone()),
            }
        }
        let percent_of =
            |member: &Member| state.recovery.range(member.offset..).next().and_then(|it| *it.1);
        let new =
            &inventory.members[inventory.members.partition_point(|it| it.offset < state.start)..];
        for run in new.chunk_by(|a, b| percent_of(a) == percent_of(b)) {
            let Some(percent) = percent_of(&run[0]) else { continue };
            // Sets of one size, so that none is too small to stand in for a lost file.
            let len: u64 = run.iter().map(|member| member.len).sum();
            let size = len.div_ceil(len.div_ceil(parity::set_len(percent)));
            let set_of = |member: &Member| (member.offset - run[0].offset) / size;
            groups.extend(
                run.chunk_by(|a, b| set_of(a) == set_of(b)).map(|set| (set.to_vec(), percent)),
            );
        }

        let (folder, budget) =
            (Folder::new(self.objects.clone(), inventory.clone()), Budget::new(&self.context));
        let mut new = Vec::new();
        for (members, percent) in groups.into_iter().filter(|(members, _)| !members.is_empty()) {
            let parity = parity::protect(&folder, &members, percent, &budget, &self.context)?;
            if state.inventory.listing.insert(parity.name(), parity.len).is_none() {
                state.added.push(parity.name());
            }
            new.push(parity);
        }
        Ok([whole, new])
    }

    /// The list of the next generation. It takes in each earlier list that is not at least twice
    /// as long, so a reader needs few lists, and a member is listed again only a few times.
    fn next_list(&self, state: &mut State, [whole, new]: [Vec<Parity>; 2]) -> List {
        let Inventory { lists, members, .. } = &mut state.inventory;
        let mut list = List { generation: self.generation + 1, parities: new, ..List::default() };
        if self.replaces {
            lists.clear();
            list.parities.splice(..0, whole);
            return List { members: members.clone(), ..list };
        }
        list.members = members[members.partition_point(|it| it.offset < state.start)..].to_vec();
        while let Some((_, earlier)) =
            lists.pop_if(|(_, it)| it.members.len() < 2 * list.members.len())
        {
            list.members.splice(..0, earlier.members);
            list.parities.splice(..0, earlier.parities);
        }
        List { earlier: lists.last().map(|(id, _)| *id), ..list }
    }

    /// Fails if another writer has committed since the lock was taken. With a sound lock none can.
    fn check_alone(&self, own: &List) -> Result<()> {
        let (own, commits) =
            (own.id(), Inventory::ids(&self.objects.list(Some("commits"))?, "commits"));
        let has_rival = commits.iter().any(|&id| id.generation > self.generation && id != own);
        if has_rival { Err(storage::busy()) } else { Ok(()) }
    }
}

impl MemberSink for Upload<'_> {
    fn append(&self, bytes: &[u8]) -> usize {
        let buffer = &mut lock(&self.state).buffer;
        buffer.extend(bytes);
        buffer.len()
    }

    fn end_member(
        &self,
        end: u64,
        snapshot: Option<SnapshotNumber>,
        recovery: Option<Option<Percent>>,
    ) -> Result<()> {
        let state = &mut *lock(&self.state);
        let bytes = std::mem::take(&mut state.buffer);
        if bytes.is_empty() {
            return Ok(());
        }
        let after = state.inventory.members.last().map_or(0, Member::link);
        let (len, holds) =
            (bytes.len() as u64, snapshot.map_or(Holds::Data { after }, Holds::Snapshot));
        let member = Member { offset: end - len, len, holds, digest: Digest::of(&bytes) };
        let read = |range: std::ops::Range<u64>| {
            Ok(bytes[(range.start - member.offset) as usize..(range.end - member.offset) as usize]
                .into())
        };
        state.inventory.take_snippets(&member, read)?;
        self.put(state, member.name(), bytes)?;
        state.inventory.members.push(member);
        state.recovery.extend(recovery.map(|percent| (member.offset, percent)));
        Ok(())
    }
}

impl Transaction for Upload<'_> {
    fn storage(&self) -> Arc<dyn Storage> {
        Arc::new(Folder::new(self.objects.clone(), lock(&self.state).inventory.clone()))
    }

    /// It also takes the snippets of the stopped run's members that stay.
    fn rewind(&self, offset: u64) -> Result<()> {
        let storage = self.storage();
        let State { inventory, start, .. } = &mut *lock(&self.state);
        inventory.members.retain(|member| member.offset < offset);
        let stopped =
            Vec::from_iter(inventory.members.iter().copied().filter(|it| it.offset >= *start));
        stopped
            .iter()
            .try_for_each(|it| inventory.take_snippets(it, |range| storage.read_range(range)))
    }

    fn sink(&self) -> Sink<'_> {
        Sink::Folder(self)
    }

    /// Each file was durable when it got its name.
    fn sync(&self) -> Result<()> {
        Ok(())
    }

    fn commit(&mut self, _: SetId) -> Result<()> {
        let state = &mut *lock(&self.state);
        let parities = self.protect(state)?;
        let list = self.next_list(state, parities);
        let (id, index) = (list.id(), list.to_index(&state.inventory.snippets));
        self.put(state, id.index_name(), index)?;
        self.context.check_cancelled()?;
        self.objects.check_lock()?;
        self.check_alone(&list)?;

        // From here on the files may count whatever happens, so none is taken back.
        let committed = self.put(state, id.commit_name(), list.to_bytes());
        state.added.clear();
        committed?;
        // Of two that commit at once, at least one sees the other, and withdraws.
        if let Err(error) = self.check_alone(&list) {
            _ = self.objects.remove(&id.commit_name());
            return Err(error);
        }
        state.inventory.lists.push((id, list));
        if self.replaces { state.inventory.remove_unused(&*self.objects) } else { Ok(()) }
    }

    fn abandon(&mut self, resumable: Option<u64>) {
        let is_kept = |name: &str| {
            Member::from_name(name, 0).zip(resumable).is_some_and(|(it, end)| it.offset < end)
        };
        lock(&self.state).added.retain(|name| !is_kept(name));
    }
}

impl Drop for Upload<'_> {
    fn drop(&mut self) {
        let added = std::mem::take(&mut lock(&self.state).added);
        // Without the lock, the same files may by now be another writer's.
        if !added.is_empty() && self.objects.check_lock().is_ok() {
            _ = added.iter().rev().try_for_each(|name| self.objects.remove(name));
        }
    }
}
