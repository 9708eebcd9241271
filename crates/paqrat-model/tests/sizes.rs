//! Holds version 1 of the mixing methods to `fixtures/sizes/sizes.tsv`, on every CPU.
//!
//! These are small real files, beside the generated streams of `pins/`. The table is released.

use std::ops::ControlFlow;
use std::path::Path;

use paqrat_model::frame::{Content, Decoder, Encoder, Method, Piece, Setup};

const FIXTURES: [&str; 8] = [
    "prose.txt",
    "source.txt",
    "server.log",
    "records.bin",
    "tagged.bin",
    "x86-64.bin",
    "i386.bin",
    "arm64.bin",
];

/// The coded size of `bytes`, and the CRC-32 of the coded bytes.
fn cells(method: Method, bytes: &[u8]) -> String {
    let setup = Setup::for_len(method, bytes.len() as u64);
    let piece = Piece { bytes, offset: 0, content: Content::Unknown };
    let mut carry_on = |_| ControlFlow::Continue(());
    let coded = Encoder::new(setup).unwrap().encode(&[piece], &mut carry_on).unwrap();
    let decoded = Decoder::new(setup).unwrap().decode(&coded, bytes.len(), &mut carry_on).unwrap();
    assert!(decoded == bytes);
    format!("\t{}\t{:08x}", coded.len(), crc32fast::hash(&coded))
}

#[test]
fn the_fixtures_code_to_the_recorded_bytes() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/sizes");
    let mut table = String::from("fixture\tbytes\tnormal\tcrc\thigh\tcrc\tmax\tcrc\n");
    for name in FIXTURES {
        let bytes = std::fs::read(folder.join(name)).unwrap();
        let row = [Method::Normal, Method::High, Method::Max].map(|method| cells(method, &bytes));
        table += &format!("{name}\t{}{}\n", bytes.len(), row.concat());
    }
    assert_eq!(table, std::fs::read_to_string(folder.join("sizes.tsv")).unwrap());
}
