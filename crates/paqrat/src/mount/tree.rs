//! All that a mount shows: `latest`, and `snapshots` with a folder for each. Catalogs are read when
//! they are first looked into, and only a few are kept.

use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, PoisonError};

use paqrat_archive::{Archive, Error, ErrorKind, Selection, Timestamp};

use super::view::{NodeId, View};

/// Enough to compare a few snapshots.
const KEPT_VIEWS: usize = 4;

/// What an inode number stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inode {
    Root,
    Snapshots,
    /// A node under the top folder numbered `top`: 0 is `latest`, and the others are the snapshots
    /// in order.
    Node {
        top: usize,
        node: NodeId,
    },
}

impl Inode {
    pub fn from_number(number: u64) -> Option<Self> {
        match number {
            1 => Some(Self::Root),
            2 => Some(Self::Snapshots),
            _ => Some(Self::Node {
                top: (number >> 32).checked_sub(1)? as usize,
                node: number as NodeId,
            }),
        }
    }

    pub fn number(self) -> u64 {
        match self {
            Self::Root => 1,
            Self::Snapshots => 2,
            Self::Node { top, node } => (top as u64 + 1) << 32 | u64::from(node),
        }
    }

    pub fn top(top: usize) -> Self {
        Self::Node { top, node: 0 }
    }
}

pub struct Tree {
    archive: Archive<'static>,
    /// The number and time of the snapshot under each top folder.
    pub tops: Vec<(NonZeroU32, Timestamp)>,
    /// The most recently used last.
    views: Mutex<Vec<Arc<View>>>,
}

impl Tree {
    /// `report` hears of damage, which may hide whole snapshots, before anyone trusts `latest`.
    pub fn new(archive: Archive<'static>, report: impl Fn(&Error)) -> Result<Self, Error> {
        let mut tops = archive.snapshot_times()?;
        let latest = match archive.snapshot(None) {
            // The earlier snapshots may be whole.
            Err(error) if is_damage(&error) && tops.len() > 1 => {
                report(&error);
                None
            }
            latest => Some(latest?),
        };
        let listed =
            latest.iter().try_for_each(|it| it.list(&Selection::default(), |_| Ok(())).map(drop));
        listed.unwrap_or_else(|damage| report(&damage));
        let last = tops.last().copied().unwrap_or((NonZeroU32::MIN, Timestamp::default()));
        tops.insert(0, last);
        let views = latest.map(|latest| Arc::new(View::new(latest))).into_iter().collect();
        Ok(Self { archive, tops, views: Mutex::new(views) })
    }

    /// The top folder that is called `name` in `snapshots`.
    pub fn top_named(&self, name: &[u8]) -> Option<usize> {
        let number: NonZeroU32 = str::from_utf8(name).ok()?.parse().ok()?;
        let place = self.tops[1..].binary_search_by_key(&number, |&(number, _)| number).ok()?;
        (number.to_string().as_bytes() == name).then_some(place + 1)
    }

    pub fn view(&self, top: usize) -> Result<Arc<View>, Error> {
        let number = self.tops[top].0;
        let mut views = self.views.lock().unwrap_or_else(PoisonError::into_inner);
        let view = match views.iter().position(|view| view.snapshot.number() == number.get()) {
            Some(place) => views.remove(place),
            None => loop {
                if views.len() >= KEPT_VIEWS {
                    views.remove(0);
                }
                match self.archive.snapshot(Some(number)) {
                    Err(error) if error.kind() == ErrorKind::Memory && !views.is_empty() => {
                        _ = views.remove(0)
                    }
                    snapshot => break Arc::new(View::new(snapshot?)),
                }
            },
        };
        views.push(view.clone());
        Ok(view)
    }

    /// Gives back the memory of all views but the last that was used.
    pub fn shrink(&self) {
        let mut views = self.views.lock().unwrap_or_else(PoisonError::into_inner);
        let older = views.len().saturating_sub(1);
        views.drain(..older);
    }
}

fn is_damage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Incomplete)
}
