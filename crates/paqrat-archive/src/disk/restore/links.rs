//! The names of hard-linked entries. One name of each is made or found, and the others are linked
//! to it once it is whole.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::compare::{Likeness, compare};
use super::maker::{Made, Maker};
use super::options::Existing;
use super::run::Place;
use crate::blocks::gather::lost;
use crate::error::Result;
use crate::sys::{FileId, Status};

/// The names of one inode.
#[derive(Default)]
struct Group<'a> {
    /// Those that something on disk has, which may be the entry already.
    found: Vec<(Place<'a>, Status)>,
    /// Those to make.
    wanted: Vec<Place<'a>>,
    /// The name that the wanted ones are linked to.
    first: Option<(Cow<'a, [u8]>, Made)>,
}

#[derive(Default)]
pub struct Links<'a>(BTreeMap<&'a [u8], Group<'a>>);

impl<'a> Links<'a> {
    pub fn want(&mut self, label: &'a [u8], place: Place<'a>) {
        self.0.entry(label).or_default().wanted.push(place);
    }

    /// Notes a name that is taken. An update replaces it unless it is right; otherwise it stays.
    pub fn find(&mut self, label: &'a [u8], place: Place<'a>, status: Status) {
        self.0.entry(label).or_default().found.push((place, status));
    }

    /// Finds or makes the first name of each group.
    pub fn start(&mut self, maker: &mut Maker<'a>) -> Result<()> {
        let updates = maker.run.options.existing == Existing::Update;
        for group in self.0.values_mut().filter(|group| updates || !group.wanted.is_empty()) {
            let right = group.adopt_a_right_name(maker)?;
            if updates {
                let wrong = group.found.drain(..).filter(|(_, status)| Some(status.id) != right);
                group.wanted.extend(wrong.map(|(place, _)| Place { replaces: true, ..place }));
            }
            if group.first.is_none() && !group.wanted.is_empty() {
                let place = group.wanted.remove(0);
                group.first = Some((place.path.clone(), maker.make_at(place)?));
            }
        }
        Ok(())
    }

    /// Makes the other names. `installed` tells which of the ordered files were written.
    pub fn finish(self, maker: &mut Maker<'a>, installed: &[bool]) -> Result<()> {
        for Group { wanted, first, .. } in self.0.into_values() {
            let Some((first, made)) = first else { continue };
            for place in wanted {
                maker.run.context.check_cancelled()?;
                match made {
                    Made::Ordered(file) if !installed[file] => {
                        let cause = "it is a hard link to a file that was not restored";
                        maker.run.settle(&place, Err(lost(place.entry, cause)))?;
                    }
                    Made::OnDisk | Made::Ordered(_) => maker.link(&first, place)?,
                    Made::LeftOut => _ = maker.make_at(place)?,
                }
            }
        }
        Ok(())
    }
}

impl Group<'_> {
    /// Takes a found name that already is the entry as the first, and returns its inode.
    fn adopt_a_right_name(&mut self, maker: &mut Maker) -> Result<Option<FileId>> {
        let mut last_tried = None;
        for (place, status) in &self.found {
            if last_tried.replace(status.id) == Some(status.id)
                || maker.claimed.contains(&status.id)
            {
                continue;
            }
            let Ok(folder) = maker.run.destination.folder(place.parent()) else { continue };
            if compare(maker.run, &folder, place.name(), status, place.entry)? == Likeness::Same {
                maker.claimed.insert(status.id);
                self.first = Some((place.path.clone(), Made::OnDisk));
                return Ok(Some(status.id));
            }
        }
        Ok(None)
    }
}
