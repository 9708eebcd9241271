//! Which files a folder has, and which of them count.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::format::list::{self, Holds, LONGEST_FILE, List, ListId, Member, Parity};
use crate::format::record::{HEADER_LEN, Header, Tag};
use crate::format::snippets::Snippets;
use crate::limits::KIB;
use crate::signature::MAGIC;
use crate::storage::BadSectors;
use crate::storage::objects::{Listing, Objects};

/// A snapshot's file of at most so many bytes is a snippet as a whole.
const SMALL_SNAPSHOT: u64 = 256 * KIB;

#[derive(Clone, Default)]
pub struct Inventory {
    pub listing: Listing,
    /// The newest list and those that it builds on, oldest first.
    pub lists: Vec<(ListId, List)>,
    /// Those of the lists, in order, and then any that are being written.
    pub members: Vec<Member>,
    pub snippets: Snippets,
}

impl Inventory {
    pub fn read(objects: &dyn Objects) -> Result<Self> {
        let mut this = Self { listing: objects.list(None)?, ..Self::default() };
        let mut next = this.newest(objects)?;
        while let Some(id) = next {
            let (list, snippets) = this.read_list(objects, id)?;
            list.members
                .iter()
                .for_each(|member| this.snippets.add_part(&snippets, member.range()));
            next = list.earlier;
            this.lists.insert(0, (id, list));
        }
        this.members = this.lists.iter().flat_map(|(_, list)| &list.members).copied().collect();
        if this.members.array_windows().any(|[a, b]| a.range().end > b.offset) {
            return Err(Error::malformed("list of files"));
        }
        Ok(this)
    }

    /// The ids of the files in `folder`, oldest first.
    pub fn ids(listing: &Listing, folder: &str) -> Vec<ListId> {
        listing.keys().filter_map(|name| ListId::from_name(folder, name)).collect()
    }

    fn newest(&self, objects: &dyn Objects) -> Result<Option<ListId>> {
        let commits = Self::ids(&self.listing, "commits");
        if let Some([a, b]) = commits.array_windows().find(|[a, b]| a.generation == b.generation) {
            let [a, b] = [a, b].map(|id| objects.describe(&id.commit_name()));
            let remedy = "move the one that you do not want away";
            return Err(Error::refused(format!("two writers made both {a} and {b}; {remedy}")));
        }
        // An index is written just before its commit. One that is further ahead has lost that.
        let generation = commits.last().map_or(0, |last| last.generation);
        let orphaned =
            Self::ids(&self.listing, "index").pop().filter(|it| it.generation > generation + 1);
        Ok(orphaned.or(commits.last().copied()))
    }

    fn read_list(&self, objects: &dyn Objects, id: ListId) -> Result<(List, Snippets)> {
        if let Some(found) = List::parse_index(&self.read_file(objects, &id.index_name())?, id)? {
            return Ok(found);
        }
        let list = List::parse(&self.read_file(objects, &id.commit_name())?, id)?;
        let [commit, index] =
            [id.commit_name(), id.index_name()].map(|name| objects.describe(&name));
        let lost = || Error::damaged(format_args!("its files {commit} and {index} are both lost"));
        Ok((list.ok_or_else(lost)?, Snippets::default()))
    }

    /// All of a file, or nothing if it is missing or far too long.
    pub fn read_file(&self, objects: &dyn Objects, name: &str) -> Result<Vec<u8>> {
        let len = self.listing.get(name).copied().filter(|&len| len <= LONGEST_FILE);
        let mut bytes = vec![0; len.unwrap_or(0) as usize];
        if !bytes.is_empty() {
            objects.read_at(name, &mut bytes, 0, BadSectors::AreZeros)?;
        }
        Ok(bytes)
    }

    /// The offset after the last member.
    pub fn end(&self) -> u64 {
        self.members.last().map_or(0, |last| last.range().end)
    }

    pub fn member_at(&self, offset: u64) -> Option<&Member> {
        self.members.binary_search_by_key(&offset, |it| it.offset).ok().map(|it| &self.members[it])
    }

    pub fn parities(&self) -> impl Iterator<Item = &Parity> {
        self.lists.iter().flat_map(|(_, list)| &list.parities)
    }

    pub fn has_own_files(&self) -> bool {
        self.listing.keys().any(|name| list::is_ours(name))
    }

    /// The files that the archive is made of.
    pub fn names_in_use(&self) -> BTreeSet<String> {
        let lists = self.lists.iter().flat_map(|(id, _)| [id.commit_name(), id.index_name()]);
        let members = self.members.iter().map(Member::name);
        lists.chain(members).chain(self.parities().map(Parity::name)).collect()
    }

    /// Removes the files that do not count. Commits go first, so none is left without its files.
    pub fn remove_unused(&mut self, objects: &dyn Objects) -> Result<()> {
        let in_use = self.names_in_use();
        let mut unused =
            self.listing.extract_if(.., |name, _| list::is_ours(name) && !in_use.contains(name));
        unused.try_for_each(|(name, _)| objects.remove(&name))
    }

    /// The files that have the names of members, in order, whether or not they count.
    fn named_members(&self) -> impl Iterator<Item = Member> {
        self.listing.iter().filter_map(|(name, &len)| Member::from_name(name, len))
    }

    /// The data files that a stopped run wrote after the last member.
    pub fn stopped_run(&self) -> Vec<Member> {
        let found: Vec<Member> =
            self.named_members().filter(|it| it.offset >= self.end() && it.len > 0).collect();
        let data = &found[..found.partition_point(|it| matches!(it.holds, Holds::Data { .. }))];
        let following = |before: Option<&Member>| {
            let (offset, after) = before.map_or((0, 0), |it| (it.range().end, it.link()));
            let candidates = data[data.partition_point(|it| it.offset < offset)..].iter();
            candidates
                .take_while(move |it| it.offset == offset)
                .filter(move |it| it.holds == Holds::Data { after })
        };
        let run_from = |first| {
            std::iter::successors(Some(first), |&it| following(Some(it)).next()).copied().collect()
        };
        following(self.members.last()).map(run_from).max_by_key(Vec::len).unwrap_or_default()
    }

    /// Fails if there are files of snapshots that no stopped run can have left, since it is then
    /// their commits that are lost.
    pub fn refuse_lost_commits(&self) -> Result<()> {
        let number = |member: Member| match member.holds {
            Holds::Snapshot(number) => number.0,
            Holds::Data { .. } => 0,
        };
        let latest = self.members.iter().copied().map(number).max().unwrap_or(0);
        let later = self.named_members().filter(|member| member.offset >= self.end());
        match later.map(number).max().filter(|&found| found > latest + 1) {
            Some(found) => {
                Err(Error::damaged(format_args!("the commits up to snapshot {found} are missing")))
            }
            None => Ok(()),
        }
    }

    /// Takes the snippets of `member`, whose bytes `read` gives by their offsets in the archive:
    /// every header, and every record but for coded bytes, the chunk index and long catalogs.
    pub fn take_snippets(
        &mut self,
        member: &Member,
        read: impl Fn(Range<u64>) -> Result<Vec<u8>>,
    ) -> Result<()> {
        let (mut offset, end) = (member.offset, member.range().end);
        if offset == 0 {
            offset = MAGIC.len() as u64;
            self.snippets.add(0, &MAGIC);
        }
        while offset + HEADER_LEN as u64 <= end {
            let header = Header::parse(&read(offset..offset + HEADER_LEN as u64)?, offset);
            let Some(header) = header.filter(|header| header.end() <= end) else { break };
            let is_table = matches!(header.tag, Tag::CATALOG | Tag::REMOVED | Tag::MAP);
            self.snippets.add(offset, &header.to_bytes());
            if !(matches!(header.tag, Tag::DATA | Tag::INDEX)
                || is_table && member.len > SMALL_SNAPSHOT)
            {
                self.snippets.add(header.body().start, &read(header.body())?);
            }
            offset = header.end();
        }
        Ok(())
    }
}
