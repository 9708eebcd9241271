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

/// The time to one file is the median over this many, spread among the smaller half of the files.
const SINGLE_FILES: usize = 5;

/// What is measured besides packing on one thread.
#[derive(Clone, Copy)]
pub struct Measures {
    pub unpack: bool,
    pub all_cores: bool,
    pub one_file: bool,
    /// How many times to run each command.
    pub repeat: NonZeroU32,
}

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
        Measures { unpack, all_cores, one_file, repeat }: Measures,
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

        let pack_by = |template: &str| {
            quickest(repeat, || {
                remove_files([&archive, &tmp])?;
                pipeline::run(&template.replace("{tar}", TAR), &self.parent, &paths)
            })
        };
        let on_all_cores = contestant.pack_on_all_cores.as_deref().filter(|_| all_cores);
        let all_cores_seconds = on_all_cores.map(pack_by).transpose()?.map(|it| it.wall_seconds);
        let pack = pack_by(&contestant.pack)?;
        let archive_bytes = fs::metadata(&archive).context("no archive was written")?.len();
        let unpack_and_compare = || {
            remove_files([&tmp])?;
            fs::create_dir(&unpacked)?;
            let usage = pipeline::run(&contestant.unpack.replace("{file}", ""), &unpacked, &paths)?;
            self.compare(&unpacked).context("the round trip failed")?;
            fs::remove_dir_all(&unpacked)?;
            Ok(usage)
        };
        let unpack_one = |file: &Path| {
            remove_files([&tmp])?;
            fs::create_dir(&unpacked)?;
            let paths = [&paths[..], &[("file", file)]].concat();
            let usage = pipeline::run(&contestant.unpack, &unpacked, &paths)?;
            let same = digest(&self.parent.join(file))? == digest(&unpacked.join(file))?;
            ensure!(same, "{} differs when extracted alone", file.display());
            fs::remove_dir_all(&unpacked)?;
            Ok(usage.wall_seconds)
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
            all_cores_seconds,
            one_file_seconds: one_file
                .then(|| self.median_of_small_files(unpack_one))
                .transpose()?,
        })
    }

    fn median_of_small_files(&self, seconds: impl Fn(&Path) -> Result<f64>) -> Result<f64> {
        let len = |file: &PathBuf| fs::metadata(self.parent.join(file)).map_or(0, |it| it.len());
        let mut small: Vec<_> = self.files.iter().filter(|file| len(file) > 0).collect();
        small.sort_by_cached_key(|file| len(file));
        small.truncate(small.len().div_ceil(2));
        small.sort();
        let count = SINGLE_FILES.min(small.len());
        let chosen = (0..count).map(|index| small[(2 * index + 1) * small.len() / (2 * count)]);
        let mut times = chosen.map(|file| seconds(file)).collect::<Result<Vec<_>>>()?;
        times.sort_by(f64::total_cmp);
        Ok(times[count / 2])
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
        let mut contestant = Contestant::new(["tar", "{tar} | cat >{archive}", unpack]);
        contestant.pack_on_all_cores = Some("sleep 0.1; echo >{archive}".into());
        let repeat = NonZeroU32::MIN;
        let measures = Measures { unpack: true, all_cores: true, one_file: true, repeat };
        Corpus::scan(dir.path())?.trial(&contestant, Path::new(""), measures)
    }

    #[test]
    fn a_true_round_trip_is_measured() {
        let run = trial_unpacked_by("tar xf {archive} {file}").unwrap();
        assert_eq!((run.input_bytes, run.archive_bytes), (4, 10240));
        assert!(run.unpack.is_some() && run.one_file_seconds.is_some());
        assert!(run.all_cores_seconds >= Some(0.1));
    }

    #[test]
    fn a_false_round_trip_is_refused() {
        let error = trial_unpacked_by("sed s/JJJJ/KKKK/ {archive} | tar x").unwrap_err();
        assert!(format!("{error:#}").contains("two words.txt differs"), "{error:#}");
    }
}
