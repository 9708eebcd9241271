//! Tables 4 to 7 of Mahoney, "The PAQ1 Data Compression Program" (2002).

use std::process::Command;

use anyhow::{Result, ensure};
use paqrat_model::{Method, Model, Paq1Options};

use super::Calgary;
use super::comparison::{Pair, Table, Tolerance, Unit};

/// For the whole program on the whole corpus.
const WHOLE: Tolerance = Tolerance::Percent(1.0);
/// For one file, or some of the models.
const PART: Tolerance = Tolerance::Percent(2.0);

fn pair(published: u32, ours: f64, tolerance: Tolerance) -> Pair {
    Pair { published: published.into(), ours, tolerance }
}

fn bytes_alone(options: Paq1Options, bytes: &[u8]) -> Result<f64> {
    Ok(Model::paq1(options)?.learn(bytes) / 8.0)
}

pub fn table_4(calgary: &Calgary) -> Result<Table> {
    let scratch = tempfile::tempdir()?;
    let archive = scratch.path().join("calgary.pqr");
    let mut create = Command::new(crate::bench::build_paqrat()?);
    create.args(["create", "-q", "--solid", "-m", "paq1"]).arg(&archive);
    ensure!(
        create.args(Calgary::NAMES).current_dir(&calgary.dir).status()?.success(),
        "paqrat failed"
    );
    let mut stream = Vec::new();
    paqrat_model::compress(Method::Paq1, &calgary.files.concat()[..], &mut stream)?;

    let mut table = Table::new("PAQ1, Table 4", Unit::Bytes, &["Published"]);
    table.push(
        "14 files, as a solid archive",
        [pair(716_704, archive.metadata()?.len() as f64, WHOLE)],
    );
    table.push("concatenated, as a stream", [pair(716_240, stream.len() as f64, WHOLE)]);
    Ok(table)
}

/// In the order of the solid archive: each file's size in it, and alone.
const TABLE_5: [(&str, u32, u32); 14] = [
    ("paper2", 22_323, 22_352),
    ("paper1", 12_783, 14_521),
    ("book1", 206_539, 209_195),
    ("book2", 132_151, 137_672),
    ("obj1", 10_027, 9_463),
    ("geo", 52_244, 51_329),
    ("obj2", 66_416, 64_151),
    ("pic", 46_975, 45_973),
    ("bib", 23_011, 24_293),
    ("progl", 12_661, 12_708),
    ("progc", 10_571, 10_824),
    ("progp", 9_048, 8_725),
    ("trans", 13_465, 14_146),
    ("news", 97_917, 102_078),
];

pub fn table_5(calgary: &Calgary) -> Result<Table> {
    let mut table = Table::new("PAQ1, Table 5", Unit::Bytes, &["Solid", "Separate"]);
    let mut solid = Model::paq1(Paq1Options::default())?;
    for (name, in_solid, alone) in TABLE_5 {
        let file = calgary.file(name);
        let ours_alone = bytes_alone(Paq1Options::default(), file)?;
        table.push(
            name,
            [pair(in_solid, solid.learn(file) / 8.0, PART), pair(alone, ours_alone, PART)],
        );
    }
    let [in_solid, alone] = [0, 1].map(|column| table.ours(column).sum());
    table.push("total", [pair(716_386, in_solid, WHOLE), pair(727_430, alone, WHOLE)]);
    Ok(table)
}

pub fn table_6(calgary: &Calgary) -> Result<Table> {
    let [pic, geo, book1] = ["pic", "geo", "book1"].map(|name| calgary.file(name));
    let cropped: Vec<u8> = pic.chunks(216).flat_map(|row| &row[..215]).copied().collect();
    let planes: Vec<u8> =
        (0..4).flat_map(|plane| geo[plane..].iter().step_by(4)).copied().collect();
    let ciphered: Vec<u8> = book1.iter().map(|byte| byte.wrapping_mul(3)).collect();

    let mut table = Table::new("PAQ1, Table 6", Unit::Bytes, &["Published"]);
    for (name, published, bytes) in [
        ("pic", 45_973, pic),
        ("pic, cropped", 45_953, &cropped),
        ("geo", 51_329, geo),
        ("geo, de-interleaved", 51_259, &planes),
        ("book1", 209_167, book1),
        ("book1, ciphered", 219_503, &ciphered),
    ] {
        table.push(name, [pair(published, bytes_alone(Paq1Options::default(), bytes)?, PART)]);
    }
    Ok(table)
}

/// Megabytes of n-grams, whether strings are matched, megabytes of words, whether records are
/// modelled, and the size.
const TABLE_7: [(usize, bool, usize, bool, u32); 10] = [
    (0, false, 0, false, 3_141_622),
    (1, false, 0, false, 843_819),
    (8, false, 0, false, 768_463),
    (16, false, 0, false, 758_456),
    (32, false, 0, false, 751_734),
    (32, true, 0, false, 731_637),
    (32, true, 8, false, 723_092),
    (16, true, 8, true, 720_310),
    (32, true, 4, true, 717_766),
    (32, true, 8, true, 716_704),
];

pub fn table_7(calgary: &Calgary) -> Result<Table> {
    let corpus = calgary.files.concat();
    let mut table = Table::new("PAQ1, Table 7", Unit::Bytes, &["Published"]);
    for (ngram, string, word, record, published) in TABLE_7 {
        let options = Paq1Options::default()
            .ngram((ngram > 0).then_some(ngram << 20))
            .string(string.then_some(4 << 20))
            .word((word > 0).then_some(word << 20))
            .record(record.then_some(64 << 10));
        let models = [
            (ngram == 0, "bland only".into()),
            (ngram > 0, format!("n-gram {ngram} MB")),
            (string, "string".into()),
            (word > 0, format!("word {word} MB")),
            (record, "record".into()),
        ];
        let names: Vec<_> =
            models.into_iter().filter(|(runs, _)| *runs).map(|(_, name)| name).collect();
        table.push(names.join(", "), [pair(published, bytes_alone(options, &corpus)?, PART)]);
    }
    Ok(table)
}
