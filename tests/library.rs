//! A program writes entries of its own, and reads members as it would a zip's.

use std::error::Error as _;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use paqrat_archive::{
    Archive, Context, Error, ErrorKind, Input, Kind, Method, Monitor, NewEntry, PackOptions,
    Snapshot, create_stream,
};

use crate::support::data::sparse;
use crate::support::forge::Records;
use crate::support::{Workdir, noise, repository, text};

fn packed(input: Input, method: Method) -> Result<Vec<u8>, Error> {
    let (mut options, mut bytes) = (PackOptions::default(), Vec::new());
    options.method = method;
    create_stream(&mut bytes, input, &options, &Context::default()).map(|_| bytes)
}

fn latest(dir: &Workdir) -> Snapshot<'static> {
    Archive::open(dir.path("a.pqr"), &Context::default()).unwrap().snapshot(None).unwrap()
}

/// Counts the bytes that are decoded.
#[derive(Default)]
struct Decoded(AtomicU64);

impl Monitor for Decoded {
    fn advance(&self, bytes: u64) {
        self.0.fetch_add(bytes, Relaxed);
    }
}

#[test]
fn entries_from_memory_and_readers_come_back_with_their_metadata() {
    let (borrowed, long_ago) = (text(1, 5000), UNIX_EPOCH - Duration::from_millis(1250));
    let file = NewEntry::file("/d/file", &borrowed).mode(0o100_640).modified(long_ago);
    let input = Input::new()
        .with_entry(
            file.user(7, "seven").group(8, "").attribute("user.b", "2").attribute("user.a", "1"),
        )
        .with_entry(NewEntry::reader("read", &b"from a reader"[..]))
        .with_entry(NewEntry::hard_link("a-twin", "d/file"))
        .with_entry(NewEntry::hard_link("read-twin", "read"))
        .with_entry(NewEntry::block_device("disk", 8, 1))
        .with_entry(NewEntry::symlink("link", "d/file"))
        .with_stream("one", &b"1"[..])
        .with_stream("two", &b"2"[..]);
    let bytes = packed(input, Method::Normal).unwrap();
    let snapshot = Archive::from_bytes(bytes, &Context::default()).unwrap().snapshot(None).unwrap();

    let file = snapshot.entry("./d/file").unwrap();
    assert_eq!(
        (file.mode(), file.user().name(), file.group().id()),
        (0o640, Some(&b"seven"[..]), 8)
    );
    assert_eq!(
        (file.modified().seconds(), SystemTime::try_from(file.modified()).unwrap()),
        (-2, long_ago)
    );
    assert_eq!(
        (file.crc32(), file.hard_link()),
        (Some(crc32fast::hash(&borrowed)), Some("a-twin".as_ref()))
    );
    let attributes: Vec<_> =
        file.attributes().iter().map(|it| [it.name(), it.value()].concat()).collect();
    assert_eq!(attributes, [b"user.a1", b"user.b2"]);
    assert_eq!(snapshot.entry("disk").unwrap().device_numbers(), Some((8, 1)));
    assert_eq!(snapshot.entry("link").unwrap().kind(), Kind::Symlink);
    for (path, bytes) in
        [("a-twin", &borrowed[..]), ("read-twin", b"from a reader"), ("one", b"1"), ("two", b"2")]
    {
        assert_eq!(snapshot.read(path).unwrap(), bytes);
    }
    assert_eq!(snapshot.open("link").err().unwrap().kind(), ErrorKind::Refused);
    assert_eq!(io::Error::from(snapshot.read("d").unwrap_err()).kind(), io::ErrorKind::NotFound);
}

#[test]
fn entries_that_contradict_each_other_are_refused() {
    for (second, message) in [
        (NewEntry::file("a", "again"), "two different inputs"),
        (NewEntry::fifo("a/b"), "not a folder"),
        (NewEntry::hard_link("b", "c"), "no earlier entry"),
        (NewEntry::directory(".."), "needs a file name"),
    ] {
        let input = Input::from_iter([NewEntry::file("a", "first"), second]);
        assert!(packed(input, Method::Store).unwrap_err().to_string().contains(message));
    }
}

#[test]
fn an_error_of_the_system_is_its_source() {
    let error = Archive::open("/no/such.pqr", &Context::default()).err().unwrap();
    let cause = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
    assert_eq!(cause.kind(), io::ErrorKind::NotFound);
}

#[test]
fn threads_read_any_range_of_any_file() {
    let dir = Workdir::new();
    dir.write("t/text", text(1, 90_000));
    dir.write("t/repeats", [noise(2, 200_000), noise(3, 999), noise(2, 200_000)].concat());
    sparse(&dir.path("t/holes"), 1 << 20, &noise(4, 8192), 3 << 20);
    let samples = repository().join("fixtures/recompress");
    dir.script(&format!(
        "cp {}/{{best.gz,photo.png,document.zip,baseline.jpg}} t; touch t/empty",
        samples.display()
    ));
    for method in ["store", "fast", "normal"] {
        dir.script(&format!("rm -f a.pqr; paqrat add a.pqr t -m {method} --block-size 70K"));
        dir.edit("t/text", |bytes| bytes[40_000] ^= 1);
        dir.script(&format!("paqrat add a.pqr t -m {method}"));
        let file = File::open(dir.path("a.pqr")).unwrap();
        let archive = Archive::from_reader(file, &Context::default()).unwrap().with_read_ahead();
        let snapshot = archive.snapshot(None).unwrap();
        assert_eq!(
            snapshot.entry("t/holes").unwrap().data_ranges(),
            [1 << 20..(1 << 20) + 8192; 1]
        );
        let threads = (0..3).flat_map(|seed| {
            dir.names("t").into_iter().map(move |name| (seed, format!("t/{name}")))
        });
        let threads = threads.map(|(seed, path)| {
            let (whole, mut reader) = (dir.read(&path), snapshot.open(&path).unwrap());
            std::thread::spawn(move || {
                let mut rng = fastrand::Rng::with_seed(seed);
                for _ in 0..20 {
                    let (start, len, mut part) =
                        (rng.usize(..=whole.len() + 9), rng.usize(..80_000), Vec::new());
                    reader.seek(SeekFrom::Start(start as u64)).unwrap();
                    (&mut reader).take(len as u64).read_to_end(&mut part).unwrap();
                    assert!(
                        part == whole[start.min(whole.len())..(start + len).min(whole.len())],
                        "{path}"
                    );
                }
                assert!(reader.seek(SeekFrom::End(-1 - whole.len() as i64)).is_err());
            })
        });
        threads.collect::<Vec<_>>().into_iter().for_each(|thread| thread.join().unwrap());
    }
}

#[test]
fn no_frame_is_decoded_twice_even_where_memory_holds_few() {
    const FILE: u64 = 1 << 20;
    let files: Vec<Vec<u8>> = (0..40).map(|seed| noise(seed, FILE as usize)).collect();
    let entries = files
        .iter()
        .enumerate()
        .map(|(number, bytes)| NewEntry::file(format!("{number:02}"), bytes));
    let bytes: std::sync::Arc<[u8]> = packed(entries.collect(), Method::Fast).unwrap().into();
    for memory in [None, Some(80 << 20)] {
        let (decoded, mut context) = (Decoded::default(), Context::default());
        (context.monitor, context.memory) = (&decoded, memory);
        let archive = Archive::from_bytes(bytes.clone(), &context).unwrap();
        let snapshot = archive.snapshot(None).unwrap();
        assert!(snapshot.read("00").unwrap() == files[0]);
        assert_eq!(decoded.0.load(Relaxed), 4 * FILE, "only the first frame");
        for number in (0..80).map(|step| step * 7 % 20 + step / 40 * 20) {
            assert!(snapshot.read(format!("{number:02}")).unwrap() == files[number]);
        }
        assert_eq!(decoded.0.load(Relaxed), 40 * FILE);
        // The cache makes way for other work.
        snapshot.cat(&Default::default(), None, io::sink()).unwrap();
    }
}

#[test]
fn damage_fails_only_the_reads_that_it_touches() {
    let dir = Workdir::new();
    (0..3).for_each(|seed| dir.write(format!("{seed}"), text(seed, 5000)));
    dir.run("create -m fast --block-size 5000 a.pqr 0 1 2").succeeds();
    let middle = Records::parse(&dir.read("a.pqr")).places(b'D')[1].clone();
    dir.edit("a.pqr", |bytes| bytes[middle.end - 9] ^= 1);
    let snapshot = latest(&dir);
    for _ in 0..2 {
        let error = snapshot.open("1").unwrap().read(&mut [0]).unwrap_err();
        assert!(error.kind() == io::ErrorKind::InvalidData && error.to_string().starts_with("1: "));
        assert_eq!(
            [snapshot.read("0").unwrap(), snapshot.read("2").unwrap()],
            [dir.read("0"), dir.read("2")]
        );
    }
}

#[test]
fn every_golden_archive_reads_as_it_extracts() {
    let folder = repository().join("fixtures/archives");
    for name in [
        "good-blocks",
        "good-recompressed",
        "good-snapshots",
        "good-stream",
        "good-tree",
        "good-volumes",
        "bad-file-crc",
    ] {
        let archive =
            Archive::open(folder.join(format!("{name}.pqr")), &Context::default()).unwrap();
        let snapshot = archive.snapshot(None).unwrap();
        let files = snapshot.entries().iter().filter(|entry| entry.kind() == Kind::File);
        let is_right = |entry: &&paqrat_archive::Entry| {
            snapshot
                .read(entry.path())
                .is_ok_and(|bytes| Some(crc32fast::hash(&bytes)) == entry.crc32())
        };
        let wrong: Vec<_> = files.filter(|entry| !is_right(entry)).collect();
        assert_eq!(wrong.is_empty(), name.starts_with("good"), "{name}");
        assert!(wrong.iter().all(|entry| snapshot.read(entry.path()).is_err()));
    }
}
