//! `count-lines ARCHIVE MEMBER...` counts the lines of each member, on a thread each.

use std::io::{self, BufRead, BufReader};
use std::thread;

use paqrat_archive::{Archive, Context, Snapshot};

fn count_lines(snapshot: &Snapshot<'static>, members: &[String]) -> io::Result<Vec<usize>> {
    let mut threads = Vec::new();
    for member in members {
        // A reader owns all that it needs, and shares decoded frames with the others.
        let mut lines = BufReader::new(snapshot.open(member)?).split(b'\n');
        threads
            .push(thread::spawn(move || lines.try_fold(0, |count, line| line.map(|_| count + 1))));
    }
    threads.into_iter().map(|thread| thread.join().expect("counting does not panic")).collect()
}

fn main() -> io::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (path, members) = arguments.split_first().ok_or(io::Error::other("name an archive"))?;
    let snapshot = Archive::open(path, &Context::default())?.snapshot(None)?;
    for (count, member) in count_lines(&snapshot, members)?.into_iter().zip(members) {
        println!("{count:>9} {member}");
    }
    Ok(())
}

#[test]
fn it_counts() -> io::Result<()> {
    use paqrat_archive::NewEntry;
    let input = [NewEntry::file("a", "1\n2\n"), NewEntry::file("b", "1")].into_iter().collect();
    let (context, mut bytes) = (Context::default(), Vec::new());
    paqrat_archive::create_stream(&mut bytes, input, &Default::default(), &context)?;
    let snapshot = Archive::from_bytes(bytes, &context)?.snapshot(None)?;
    assert_eq!(count_lines(&snapshot, &["a".into(), "b".into()])?, [2, 1]);
    Ok(())
}
