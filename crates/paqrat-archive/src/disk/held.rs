//! An entry as this system can hold it. Unix holds all of it.

use std::borrow::Cow;

use super::describe::{file_type_of, time_of};
use crate::entry::{Attribute, Entry, Extras};
use crate::sys::{self, dos};

/// What a scan would find, after `entry` was restored as well as it can be.
pub fn as_held(entry: &Entry) -> Cow<'_, Entry> {
    if sys::HAS_UNIX_METADATA {
        return Cow::Borrowed(entry);
    }
    let file_type = file_type_of(entry);
    let stored = entry.attributes().iter().find(|it| *it.name == *dos::ATTRIBUTE);
    let value = stored.and_then(|it| dos::encode(dos::decode(&it.value), file_type));
    let attribute = value.map(|it| Attribute { name: dos::ATTRIBUTE.into(), value: it.into() });
    let extras = *entry.extras.clone().unwrap_or_default();
    Cow::Owned(Entry {
        mode: dos::mode(file_type, dos::is_read_only(entry.mode())) as u16,
        modified: dos::rounded(time_of(entry)).into(),
        owner: Default::default(),
        extras: Extras { attributes: Vec::from_iter(attribute), ..extras }.boxed_unless_empty(),
        ..entry.clone()
    })
}

/// Whether `held` lacks an owner, permissions or an attribute that `entry` has.
pub fn has_lost_metadata(entry: &Entry, held: &Entry) -> bool {
    !sys::HAS_UNIX_METADATA
        && ((entry.mode, &entry.owner) != (held.mode, &held.owner)
            || entry.attributes().iter().any(|it| *it.name != *dos::ATTRIBUTE))
}
