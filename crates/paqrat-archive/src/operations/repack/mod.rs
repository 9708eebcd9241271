//! Copies every snapshot of an archive into a new one, with other settings.

mod replay;

use std::path::Path;

use self::replay::Replay;
use super::options::OutputOptions;
use super::rewrite::{Goal, Rewrite};
use super::verify;
use crate::container::{Container, Transaction, Tree, Writer, place};
use crate::context::{Context, Password};
use crate::disk::excludes::Excludes;
use crate::error::{Error, Result};
use crate::format::cipher::KeyDerivation;
use crate::method::{Coding, Method};
use crate::storage::Access;
use crate::summary::Summary;

/// What is to be different in the new archive. By default only its layout is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepackOptions {
    /// Code every block with this method. Blocks that have it already are copied. Files that
    /// [`Method::Fast`] or [`Method::Store`] left as they were are recompressed, if the method can.
    pub method: Option<Method>,
    /// For [`Method::Fast`], Zstandard's level. With one, every block is coded again.
    pub level: Option<u8>,
    /// Whether it is encrypted, and how.
    pub encryption: Encryption,
    /// How it is written. Each snapshot keeps its share of recovery data, unless one is given.
    pub output: OutputOptions,
}

/// Whether a repacked archive is encrypted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Encryption {
    /// As the old one is, and with its password.
    #[default]
    Same,
    /// The same if the old one is encrypted, and otherwise with the context's password.
    Required,
    /// With a new key from this password.
    With(Password),
    /// Not at all.
    None,
}

/// Makes the archive at `new` from all the snapshots of the one at `old`, which is left as it is.
/// The summary is that of the latest snapshot.
pub fn repack(
    old: impl AsRef<Path>,
    new: impl AsRef<Path>,
    options: &RepackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let (old, new, output) = (old.as_ref(), new.as_ref(), &options.output);
    output.check()?;
    let method = options.method.or(options.level.map(|_| Method::default()));
    let coding = method.map(|method| Coding::new(method, options.level)).transpose()?;
    let layout = output.layout(new)?;
    let replaced = place::claim_name(new, layout, output.predecessor())?;
    let archive = Container::open(place::open(old, Access::Read)?, context)?;
    if old == new || archive.storage.footprint().ids.iter().any(|id| replaced.contains(id)) {
        return Err(Error::refused("this is the old archive itself; name another").at(new));
    }
    let key = match &options.encryption {
        Encryption::Required if archive.key.is_none() => {
            Some(KeyDerivation::generate(&context.require_password()?, &archive.budget)?)
        }
        Encryption::Same | Encryption::Required => archive.key.clone(),
        Encryption::With(password) => Some(KeyDerivation::generate(password, &archive.budget)?),
        Encryption::None => None,
    };

    let (frames, excludes) = (archive.sound_frames()?, Excludes::new(&[])?);
    let (count, goal) = (archive.sections().len(), Goal { max_unused: 100, coding });
    let rewrite_of = |count: usize| {
        Rewrite::new(&archive, &frames, (0..count).collect(), &excludes, goal, |_, _, _| Ok(()))
    };
    let (mut rewrite, mut summary) = (rewrite_of(count)?, Summary::new(count as u32, 0));
    if let Some(last) = count.checked_sub(1) {
        Tree::read_sound(&archive, last, &frames)?.entries.iter().for_each(|it| summary.count(it));
    }

    let replay = coding.map(|it| Replay::if_it_pays(&archive, &frames, it.method)).transpose()?;
    let replay = replay.flatten().map(|it| (rewrite.count_before(it.start), it));
    if let Some((first, _)) = replay {
        rewrite = rewrite_of(first)?;
    }

    let mut transaction = place::start(new, layout, output.predecessor(), context)?;
    let write = |writer: &mut Writer, transaction: &dyn Transaction| {
        rewrite.write(writer, |own| output.recovery_or(own))?;
        replay.map_or(Ok(()), |(first, replay)| {
            replay.write(first, output, writer, transaction, &key)
        })
    };
    let ((), archive_bytes) =
        verify::write_archive(&mut *transaction, key.clone(), output.verify, context, write)?;
    Ok(Summary { archive_bytes, ..summary })
}
