//! What the library does when it is built with `--no-default-features`.
#![cfg(not(feature = "recompress"))]

use std::fs;
use std::path::Path;

use paqrat_archive::{Archive, Context, ErrorKind, Kind, Walk};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

#[test]
fn each_recompressed_file_is_named_and_all_others_are_restored() {
    let (out, context) = (tempfile::tempdir().unwrap(), Context::default());
    let golden = Path::new(FIXTURES).join("archives/good-recompressed.pqr");
    let archive = Archive::open(golden, &context).unwrap();
    let snapshot = archive.snapshot(None).unwrap();
    let error = snapshot.extract(out.path(), &Default::default()).unwrap_err();

    let files = snapshot.entries().iter().filter(|entry| entry.kind() == Kind::File);
    let (recompressed, plain): (Vec<_>, Vec<_>) = files.partition(|it| it.recompressed().is_some());
    assert_eq!((recompressed.len(), plain.len()), (15, 6));
    assert!(plain.iter().all(|entry| out.path().join(entry.path()).exists()));
    for entry in recompressed {
        let problem = error.problems().iter().find(|it| it.path() == Some(entry.path())).unwrap();
        assert_eq!(problem.kind(), ErrorKind::Refused);
        assert!(problem.to_string().contains("without the `recompress` feature"), "{problem}");
        assert!(!out.path().join(entry.path()).exists());
    }
}

#[test]
fn compressed_files_are_packed_as_they_are() {
    let (out, context) = (tempfile::tempdir().unwrap(), Context::default());
    let (path, samples) = (out.path().join("a.pqr"), Path::new(FIXTURES).join("recompress"));
    let input = Walk::new([samples.canonicalize().unwrap()]).into();
    let summary = paqrat_archive::create(&path, input, &Default::default(), &context).unwrap();
    assert!(summary.recompressed.is_empty());
    let tested = Archive::open(&path, &context).unwrap().test(&Default::default()).unwrap();
    assert_eq!(tested.files, fs::read_dir(samples).unwrap().count() as u64);
}
