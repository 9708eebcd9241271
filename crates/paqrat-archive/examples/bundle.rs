//! Makes an archive in memory from entries of its own, and reads it back.

use std::error::Error;
use std::io::{self, Read};
use std::time::SystemTime;

use paqrat_archive::{Archive, Context, Input, NewEntry, create_stream, escape};

fn main() -> Result<(), Box<dyn Error>> {
    let pages =
        (1..=3).map(|it| NewEntry::file(format!("site/{it}.html"), format!("<h1>{it}</h1>")));
    let input = Input::from_iter(pages)
        .with_entry(NewEntry::symlink("site/index.html", "1.html"))
        .with_entry(NewEntry::reader("site/blank", io::repeat(b' ').take(5000)).mode(0o600))
        .with_entry(NewEntry::directory("site").modified(SystemTime::now()));
    let (context, mut bytes) = (Context::default(), Vec::new());
    create_stream(&mut bytes, input, &Default::default(), &context)?;

    let site = Archive::from_bytes(bytes, &context)?.snapshot(None)?;
    for entry in site.entries() {
        let path = escape(entry.path().as_os_str().as_encoded_bytes());
        println!("{:04o} {:>5} {path}", entry.mode(), entry.size());
    }
    assert_eq!(site.read("site/2.html")?, b"<h1>2</h1>");
    Ok(())
}

#[test]
fn it_runs() {
    main().unwrap();
}
