//! Recovery data for a folder, and the check of all its files.
//!
//! Members are protected in sets. Those of a set are taken as one run of bytes, and the recovery
//! records for that run are a file of their own. So a set can stand in for a whole lost file, and
//! a prune that removes a member computes only that set's records again.

use super::{Folder, Inventory};
use crate::budget::Budget;
use crate::container::recovery::{self, Geometry, Percent, Verdict};
use crate::context::{Context, Stage};
use crate::error::{Error, Result};
use crate::format::frame::Digest;
use crate::format::list::{List, Member, Parity};
use crate::format::record::SnapshotNumber;
use crate::limits::MIB;
use crate::problems::Problems;
use crate::scratch::nameless_file;
use crate::storage::{SingleFile, Storage, Writable};

/// The most bytes in a set that is to have `percent` of recovery data.
pub fn set_len(percent: Percent) -> u64 {
    (32 * MIB * 100 / u64::from(percent.get())).min(256 * MIB)
}

/// The members of a set, one after another in a temporary file.
struct Joined {
    file: SingleFile,
    geometry: Geometry,
}

impl Joined {
    fn of(
        folder: &dyn Storage,
        members: &[Member],
        percent: Percent,
        context: &Context,
    ) -> Result<Self> {
        let (file, mut len) = (SingleFile::new(nameless_file(&std::env::temp_dir())?)?, 0);
        for member in members {
            context.check_cancelled()?;
            file.write_at(&folder.read_range(member.range())?, len)?;
            len += member.len;
        }
        Ok(Self { file, geometry: Geometry::new(SnapshotNumber(0), 0..len, percent) })
    }

    /// The bytes of each of `members`, if they match its digest.
    fn sound(&self, members: &[Member]) -> impl Iterator<Item = Result<Option<Vec<u8>>>> {
        members.iter().scan(0, |end, member| {
            *end += member.len;
            let bytes = <dyn Storage>::read_range(&self.file, *end - member.len..*end);
            Some(bytes.map(|bytes| Some(bytes).filter(|bytes| Digest::of(bytes) == member.digest)))
        })
    }

    fn recovery_records(&self, budget: &Budget, context: &Context) -> Result<Vec<u8>> {
        let records = self.geometry.data.end..self.geometry.end();
        budget.check(records.end - records.start)?;
        recovery::protect(&self.file, &self.geometry, None, budget, context)?;
        <dyn Storage>::read_trusted(&self.file, records)
    }
}

/// Writes the recovery file for `members`, which must be sound.
pub fn protect(
    folder: &Folder,
    members: &[Member],
    percent: Percent,
    budget: &Budget,
    context: &Context,
) -> Result<Parity> {
    let joined = Joined::of(folder, members, percent, context)?;
    for (member, bytes) in members.iter().zip(joined.sound(members)) {
        bytes?.ok_or_else(|| folder.blame(&member.name(), "is damaged"))?;
    }
    let bytes = joined.recovery_records(budget, context)?;
    let members = members.iter().map(|member| member.offset).collect();
    let parity = Parity {
        percent: percent.get(),
        len: bytes.len() as u64,
        digest: Digest::of(&bytes),
        members,
    };
    folder.objects.put(&parity.name(), bytes).map(|()| parity)
}

/// Looks at the files of a folder, and perhaps mends them.
pub struct Inspection<'a> {
    pub folder: &'a Folder,
    /// Members are held to their digests too. A test that found nothing has already read them.
    pub reads_members: bool,
    pub mends: bool,
    pub budget: &'a Budget,
    pub context: &'a Context<'a>,
}

impl Inspection<'_> {
    /// The state of all the files. Each that is lost or damaged is noted.
    pub fn run(&self, problems: &mut Problems) -> Result<Verdict> {
        let inventory = &self.folder.inventory;
        self.folder.drop_cache();
        let mut bad = Vec::new();
        if self.reads_members {
            self.context
                .monitor
                .stage(Stage::Recovery, Some(inventory.members.iter().map(|it| it.len).sum()));
            for member in &inventory.members {
                bad.extend(
                    (!self.is_sound(&member.name(), member.digest, problems)?)
                        .then_some(member.offset),
                );
                self.context.monitor.advance(member.len);
            }
        }
        let mut verdict = Verdict::Sound;
        for parity in inventory.parities() {
            let has_bad = bad.extract_if(.., |offset| parity.members.contains(offset)).count() > 0;
            if !self.is_sound(&parity.name(), parity.digest, problems)? || has_bad {
                verdict = verdict.max(self.mend_set(parity)?);
            }
        }
        for (_, list) in &inventory.lists {
            verdict = verdict.max(self.mend_list(list, problems)?);
        }
        Ok(if bad.is_empty() { verdict } else { Verdict::BeyondRepair })
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        self.context.check_cancelled()?;
        self.budget.allow(self.folder.inventory.listing.get(name).copied().unwrap_or(0))?;
        self.folder.inventory.read_file(&*self.folder.objects, name)
    }

    fn is_sound(&self, name: &str, digest: Digest, problems: &mut Problems) -> Result<bool> {
        let is_sound = Digest::of(&self.read(name)?) == digest;
        problems.extend((!is_sound).then(|| self.blame(name)));
        Ok(is_sound)
    }

    fn blame(&self, name: &str) -> Error {
        self.folder.flaw(name, None).unwrap_or_else(|| self.folder.blame(name, "is damaged"))
    }

    /// Makes the file `name` hold `bytes`, unless it does already or nothing is to be mended.
    fn restore(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        if self.mends && self.read(name)? != bytes {
            self.folder.objects.put(name, bytes)
        } else {
            Ok(())
        }
    }

    fn mend_set(&self, parity: &Parity) -> Result<Verdict> {
        let (members, percent) = members_of(&self.folder.inventory, parity)?;
        let joined = Joined::of(self.folder, &members, percent, self.context)?;
        joined.file.write_at(&self.read(&parity.name())?, joined.geometry.data.end)?;
        // Its verdict does not matter here, since the digests tell what is right.
        recovery::mend(
            &joined.file,
            &joined.geometry,
            Some(&joined.file),
            self.budget,
            self.context,
        )?;
        let mut verdict = Verdict::Mendable;
        for (member, bytes) in members.iter().zip(joined.sound(&members)) {
            match bytes? {
                Some(bytes) => self.restore(&member.name(), bytes)?,
                None => verdict = Verdict::BeyondRepair,
            }
        }
        if verdict == Verdict::Mendable && self.mends {
            self.restore(&parity.name(), joined.recovery_records(self.budget, self.context)?)?;
        }
        Ok(verdict)
    }

    /// A list's two files are made again from each other, and from its members.
    fn mend_list(&self, list: &List, problems: &mut Problems) -> Result<Verdict> {
        let id = list.id();
        let has_commit = self.is_sound(&id.commit_name(), id.digest, problems)?;
        let has_index = List::parse_index(&self.read(&id.index_name())?, id)?.is_some();
        problems.extend((!has_index).then(|| self.blame(&id.index_name())));
        if !has_index && self.mends {
            let (mut fresh, storage) = (Inventory::default(), self.folder as &dyn Storage);
            list.members
                .iter()
                .try_for_each(|it| fresh.take_snippets(it, |range| storage.read_range(range)))?;
            self.restore(&id.index_name(), list.to_index(&fresh.snippets))?;
        }
        self.restore(&id.commit_name(), list.to_bytes())?;
        Ok(if has_commit && has_index { Verdict::Sound } else { Verdict::Mendable })
    }
}

fn members_of(inventory: &Inventory, parity: &Parity) -> Result<(Vec<Member>, Percent)> {
    let members: Option<Vec<Member>> =
        parity.members.iter().map(|&it| inventory.member_at(it).copied()).collect();
    let is_in_order = !parity.members.is_empty() && parity.members.is_sorted_by(|a, b| a < b);
    members
        .filter(|_| is_in_order)
        .zip(Percent::new(parity.percent))
        .ok_or_else(|| Error::malformed("list of files"))
}
