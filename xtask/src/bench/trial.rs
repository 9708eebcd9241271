//! One contestant on one corpus: pack, unpack and compare.

use std::fs::{self, File};
use std::io::Write;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::contestant::Contestant;
use super::pipeline::{self, Usage};
use super::results::{Run, processor};

const TAR: &str = "tar c --format=gnu --no-recursion --null --verbatim-files-from -T {list}";

/// A folder to measure on.
pub struct Corpus {
    pub name: String,
    parent: PathBuf,
    /// Its regular files, from `parent`, sorted by extension.
    files: Vec<PathBuf>,
    bytes: u64,
}

impl Corpus {
    pub fn scan(dir: &Path) -> Result<Self> {
        let dir = dir.canonicalize().with_context(|| dir.display().to_string())?;
        let (parent, name) = dir.parent().zip(dir.file_name()).context("a corpus needs a name")?;
        let (mut files, mut bytes) = (Vec::new(), 0);
        for entry in walkdir::WalkDir::new(&dir).sort_by_file_name() {
            let entry = entry?;
            if entry.file_type().is_file() {
                bytes += entry.metadata()?.len();
                files.push(entry.path().strip_prefix(parent)?.to_owned());
            }
        }
        ensure!(bytes > 0, "{} holds no data", dir.display());
        files.sort_by(|a, b| a.extension().cmp(&b.extension()));
        Ok(Self { name: name.to_string_lossy().into(), parent: parent.into(), files, bytes })
    }

    pub fn trial(
        &self,
        contestant: &Contestant,
        paqrat: &Path,
        unpack: bool,
        repeat: NonZeroU32,
    ) -> Result<Run> {
        let scratch = tempfile::tempdir()?;
        // Some peers add an extension to a name that has none.
        let [archive, tmp, list, unpacked] = ["archive.bin", "scratch.tmp", "list", "unpacked"]
            .map(|name| scratch.path().join(name));
        let mut names = File::create(&list)?;
        for file in &self.files {
            names.write_all(&[file.as_os_str().as_encoded_bytes(), b"\0"].concat())?;
        }
        let paths = [
            ("paqrat", paqrat),
            ("dir", Path::new(&self.name)),
            ("archive", &archive),
            ("tmp", &tmp),
            ("list", &list),
        ];

        let pack = quickest(repeat, || {
            remove_files([&archive, &tmp])?;
            pipeline::run(&contestant.pack.replace("{tar}", TAR), &self.parent, &paths)
        })?;
        let archive_bytes = fs::metadata(&archive).context("no archive was written")?.len();
        let unpack_and_compare = || {
            remove_files([&tmp])?;
            fs::create_dir(&unpacked)?;
            let usage = pipeline::run(&contestant.unpack, &unpacked, &paths)?;
            self.compare(&unpacked).context("the round trip failed")?;
            fs::remove_dir_all(&unpacked)?;
            Ok(usage)
        };
        Ok(Run {
            corpus: self.name.clone(),
            contestant: contestant.name.clone(),
            command: contestant.pack.clone(),
            processor: processor(),
            input_bytes: self.bytes,
            archive_bytes,
            pack,
            unpack: unpack.then(|| quickest(repeat, unpack_and_compare)).transpose()?,
        })
    }

    /// Checks that the same files, with the same contents, lie under `parent`.
    fn compare(&self, parent: &Path) -> Result<()> {
        let copy = Self::scan(&parent.join(&self.name))?;
        ensure!(copy.files == self.files, "other files came back than went in");
        for file in &self.files {
            let same = digest(&self.parent.join(file))? == digest(&copy.parent.join(file))?;
            ensure!(same, "{} differs", file.display());
        }
        Ok(())
    }
}

/// Streamed, since a child's peak memory is never reported as less than this process's.
fn digest(path: &Path) -> Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize())
}

fn quickest(repeat: NonZeroU32, mut run: impl FnMut() -> Result<Usage>) -> Result<Usage> {
    (1..repeat.get()).try_fold(run()?, |best, _| {
        Ok(std::cmp::min_by(best, run()?, |a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds)))
    })
}

fn remove_files<const N: usize>(paths: [&Path; N]) -> std::io::Result<()> {
    paths.into_iter().filter(|path| path.exists()).try_for_each(fs::remove_file)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trial_unpacked_by(unpack: &str) -> Result<Run> {
        let dir = tempfile::tempdir()?;
        fs::write(dir.path().join("two words.txt"), "JJJJ")?;
        let pack = "{tar} | cat >{archive}".into();
        let contestant = Contestant { name: "tar".into(), pack, unpack: unpack.into() };
        Corpus::scan(dir.path())?.trial(&contestant, Path::new(""), true, NonZeroU32::MIN)
    }

    #[test]
    fn a_true_round_trip_is_measured() {
        let run = trial_unpacked_by("tar xf {archive}").unwrap();
        assert_eq!((run.input_bytes, run.archive_bytes), (4, 10240));
        assert!(run.unpack.is_some());
    }

    #[test]
    fn a_false_round_trip_is_refused() {
        let error = trial_unpacked_by("sed s/JJJJ/KKKK/ {archive} | tar x").unwrap_err();
        assert!(format!("{error:#}").contains("two words.txt differs"), "{error:#}");
    }
}
