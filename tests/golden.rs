//! The archives in `fixtures/archives`, each with its recipe and its expected outcome.
//!
//! A round trip misses a change that is made on both sides, and these do not. `cargo xtask fixtures`
//! runs the recipes that have no file yet. A released archive is never made again.
//!
//! `PAQRAT_OTHER_BUILD` names a command to check in place of this build, such as one under qemu.

use std::path::PathBuf;

use crate::support::forge::{Records, forged, replace};
use crate::support::{METHODS, Outcome, Workdir, repository};

/// Lays out the inputs: `kinds` of plain data, `packed` files of every format, and a Unix `tree`.
const INPUTS: &str = r#"
    export SOURCE_DATE_EPOCH=1700000000
    cp -r "$FIXTURES/recompress" packed; mkdir kinds tree; rm packed/make.py
    cp "$FIXTURES"/sizes/*.{bin,txt,log} kinds; gzip -9n < kinds/source.txt | tail -c +11 > kinds/noise
    cd tree; mkdir empty; seq 400 > file; cp file copy; ln file twin; ln -s ../up link; : > nothing; echo odd > $'\xff\n'
    mkfifo fifo; mknod null c 1 3; truncate -s 100K holes; echo end >> holes; setfattr -n user.key -v value file
    chown daemon: copy; chmod 4750 copy; cd ..
    find . -exec touch -h -d @1600000000.123456789 {} +; touch -d 1960-01-01 tree/nothing
"#;

const THREE_SNAPSHOTS: &str =
    "paqrat add $OUT kinds/server.log tree; sed -i '9s/^/edit /' kinds/server.log; rm tree/link
    paqrat add $OUT kinds/server.log tree; paqrat add $OUT kinds/server.log tree";

/// A snapshot by each kind of decoder, in a block of two frames. No two chunks are the same.
const LONG_BLOCKS: &str = r#"for method in fast normal-1; do
    for i in $(seq 1100); do echo $method $i; head -c 4000 kinds/server.log; done > $method
    paqrat add -m $method $OUT $method; done"#;

/// Transform 2: each text encoding, and files of several windows, plain ones and a hole among them.
const ENCODINGS: &str = r#"mkdir encoded; cd encoded
    A85='import base64, sys; print(base64.a85encode(sys.stdin.buffer.read(), wrapcol=72).decode() + "~>")'
    base64 ../packed/document.zip > attached; iconv -t UTF-16 ../kinds/server.log > wide
    { echo '%PDF-1.3 obj /A85 stream'; python3 -c "$A85" < ../packed/object.zlib; } > ascii85.pdf
    for i in $(seq 999); do echo From rat; head -c 9000 ../kinds/server.log | base64; echo; done > ../letters
    cat ../letters ../letters > mailbox; cp ../packed/best.gz holed; truncate -s 1M holed; echo end >> holed
    touch -d @1600000000 . *; cd ..; paqrat create $OUT encoded"#;

/// Transform 2: the tables of an ELF library, and base64 with escaped slashes.
const PROGRAMS: &str = r#"mkdir built; cd built
    for i in $(seq 40); do echo "static int s$i(int x) { return x * $i; } int (*p$i)(int) = s$i;
        int f$i(int x) { return p$i(x) + $i; }"; done | gcc -O2 -fPIC -shared -s -xc - -o library.so
    echo "\"$(base64 -w0 ../packed/photo.png | sed 's,/,\\/,g')\"" > picture.json
    touch -d @1600000000 . *; cd ..; paqrat create $OUT built; paqrat info $OUT | grep elf"#;

/// A folder with holes, two generations of lists, a series, encryption and recovery data.
const FOLDER: &str = "add() { paqrat add $OUT/ --encrypt --recovery 5 -m fast \"$@\"; }
    add kinds/noise tree; add kinds/server.log tree --series logs; add kinds/source.txt tree
    paqrat prune $OUT --keep-last 1 --max-unused 0 --force; add kinds/source.txt kinds/server.log";

/// A snapshot that takes over the blocks of a run that was stopped.
const RESUMED: &str = r#"paqrat add $OUT tree -m fast
    for i in $(seq 1500); do echo $i; head -c 4000 kinds/server.log; done > long
    (cat long; sleep 6) | timeout -s KILL 5 paqrat add $OUT --stdin-name long -m fast --block-size 1M || true
    paqrat add $OUT long tree -m fast 2>&1 | grep 'going on'"#;

/// Names and recipes. What each restores to is in the `.expected` file beside it.
fn good() -> Vec<(String, String)> {
    let mut recipes = vec![
        ("empty", "paqrat create $OUT -C tree/empty .".into()),
        ("tree", "paqrat create -m store $OUT tree".into()),
        ("blocks", "paqrat create -m fast --block-size 700 $OUT tree".into()),
        ("stream", "seq 99 | paqrat create -m store $OUT --stdin-name dump".into()),
        ("recompressed", "paqrat create -m normal-1 $OUT packed".into()),
        ("encodings", ENCODINGS.into()),
        ("programs", PROGRAMS.into()),
        ("snapshots", THREE_SNAPSHOTS.replace("add", "add -m fast")),
        ("pruned", format!("{THREE_SNAPSHOTS}; paqrat prune $OUT --keep-last 2 --exclude copy")),
        ("encrypted", THREE_SNAPSHOTS.replace("add", "add --encrypt")),
        ("recovery", "paqrat create -m store --recovery 5 $OUT kinds/*.txt kinds/server.log".into()),
        ("volumes", "paqrat create -m store --volume-size 1K $OUT tree".into()),
        ("frames", LONG_BLOCKS.into()),
        ("recompressed-light", "paqrat create -m light $OUT packed".into()),
        ("recompressed-normal-2", "paqrat create $OUT packed".into()),
        ("recompressed-max-2", "paqrat create -m max $OUT packed".into()),
        ("frames-2", LONG_BLOCKS.replace("fast normal-1", "light normal")),
        ("folder", FOLDER.into()),
        ("resumed", RESUMED.into()),
        ("part", "paqrat create -m fast --shard 1/1 $OUT tree".into()),
        ("merged", "for i in 1 2; do paqrat create --shard $i/2 $i.part kinds/*.txt; done; paqrat merge $OUT *.part".into()),
    ];
    // The first release wrote `good-normal`, when that name meant version 1.
    recipes.extend(METHODS.map(|method| {
        let name = match method {
            "normal" => "normal-2",
            "high" => "high-2",
            "max" => "max-2",
            _ => method.trim_end_matches("-1"),
        };
        (name, format!("paqrat create -m {method} --block-size 60K $OUT kinds"))
    }));
    recipes.into_iter().map(|(name, recipe)| (format!("good-{name}"), recipe)).collect()
}

/// A name, the good archive that it is made from and how, and what `test` says of it.
type Derived = (&'static str, &'static str, fn(Vec<u8>) -> Vec<u8>, &'static str);

fn flipped(mut bytes: Vec<u8>, tag: u8) -> Vec<u8> {
    let at = Records::parse(&bytes).places(tag)[0].start;
    bytes[at] ^= 1;
    bytes
}

const DERIVED: [Derived; 17] = [
    ("good-optional-record", "tree", |it| forged(&it, |it| it.insert(b'z', b"later")), "OK"),
    ("good-interrupted-add", "snapshots", |it| forged(&it, |it| it.last(b'B').tag = b'P'), "OK"),
    ("bad-no-seal", "tree", |it| forged(&it, |it| drop(it.0.pop())), "cut short"),
    ("bad-data", "tree", |it| flipped(it, b'D'), "does not match its checksum"),
    ("bad-version-byte", "tree", |it| flipped(it, b'A'), "damaged"),
    (
        "bad-digest",
        "tree",
        |it| forged(&it, |it| it.first(b'D')[0] ^= 1),
        "does not decode to its digest",
    ),
    (
        "bad-file-crc",
        "tree",
        |it| forged(&it, |it| it.edit_table(b'M', |it| it.columns[4][0] ^= 1)),
        "lost",
    ),
    (
        "bad-name",
        "tree",
        |it| {
            forged(&it, |it| {
                it.edit_table(b'C', |it| replace(&mut it.columns[1], b"tree", b"../x"))
            })
        },
        "unsafe name",
    ),
    (
        "bad-entry-count",
        "tree",
        |it| forged(&it, |it| it.edit_head(|head| head[3] = 1 << 40)),
        "past the limit",
    ),
    ("bad-mendable", "recovery", |it| [&[0; 999], &it[999..]].concat(), "can be mended"),
    (
        "unsupported-version",
        "tree",
        |it| forged(&it, |it| it.first(b'A')[0] = 127),
        "format version 127, unknown",
    ),
    (
        "unsupported-cipher",
        "tree",
        |it| forged(&it, |it| it.first(b'A')[1] = 255),
        "cipher number 255, unknown",
    ),
    (
        "unsupported-record",
        "tree",
        |it| forged(&it, |it| it.insert(b'Z', b"later")),
        "record type 0x5a, unknown",
    ),
    (
        "unsupported-kind",
        "tree",
        |it| forged(&it, |it| it.edit_table(b'C', |it| it.columns[2][0] = 127)),
        "kind of entry, unknown",
    ),
    (
        "unsupported-method",
        "tree",
        |it| forged(&it, |it| it.first(b'F')[0] = 255),
        "method number 255, unknown",
    ),
    (
        "unsupported-method-version",
        "tree",
        |it| forged(&it, |it| it.first(b'F')[1] = 255),
        "version 255 of method store, unknown",
    ),
    (
        "unsupported-transform",
        "stream",
        |it| {
            forged(&it, |it| {
                it.edit_table(b'M', |it| {
                    (it.columns[1], it.columns[2]) = (vec![4], vec![127, 0, 1, 0])
                })
            })
        },
        "transform 127, unknown",
    ),
];

fn fixture(name: &str) -> PathBuf {
    repository().join("fixtures/archives").join(name)
}

/// Runs `script` with `$OUT` naming a golden archive, and with the build that is being checked.
fn shell(dir: &Workdir, name: &str, script: &str) -> Outcome {
    let build = std::env::var("PAQRAT_OTHER_BUILD").unwrap_or("command paqrat".into());
    let (fixtures, archive) = (repository().join("fixtures"), fixture(&format!("{name}.pqr")));
    let (fixtures, archive) = (fixtures.display(), archive.display());
    dir.shell(&format!("set -e; paqrat() {{ {build} \"$@\"; }}; FIXTURES='{fixtures}' OUT='{archive}'; export PAQRAT_PASSWORD=golden\n{script}"))
}

/// Every snapshot's entries, and a checksum of all its contents.
fn contents(dir: &Workdir, name: &str) -> String {
    let script = r#"for number in $(paqrat snapshots "$OUT" | awk '{ print $1 }'); do
        paqrat list -l "$OUT" --snapshot $number; paqrat cat "$OUT" . --snapshot $number | cksum; done"#;
    shell(dir, name, script).succeeds().text()
}

fn make_missing() {
    let dir = Workdir::new();
    std::fs::create_dir_all(fixture("")).unwrap();
    let is_missing = |name: &str| {
        !fixture(&format!("{name}.pqr")).exists() && !fixture(&format!("{name}.pqr.001")).exists()
    };
    for (name, recipe) in good().into_iter().filter(|(name, _)| is_missing(name)) {
        shell(&Workdir::new(), &name, &[INPUTS, &recipe].concat()).succeeds();
        std::fs::write(fixture(&format!("{name}.expected")), contents(&dir, &name)).unwrap();
    }
    for (name, source, derive, _) in DERIVED.into_iter().filter(|(name, ..)| is_missing(name)) {
        let source = std::fs::read(fixture(&format!("good-{source}.pqr"))).unwrap();
        std::fs::write(fixture(&format!("{name}.pqr")), derive(source)).unwrap();
    }
}

#[test]
fn every_golden_archive_has_its_expected_outcome() {
    if std::env::var_os("PAQRAT_MAKE_FIXTURES").is_some() {
        make_missing();
    }
    let dir = Workdir::new();
    for (name, _) in good() {
        let expected = std::fs::read_to_string(fixture(&format!("{name}.expected"))).unwrap();
        assert_eq!(contents(&dir, &name), expected, "{name}");
    }
    shell(&dir, "good-recovery", r#"paqrat test "$OUT""#).succeeds();
    for (name, _, _, message) in DERIVED {
        shell(&dir, name, r#"paqrat test "$OUT""#)
            .fails(i32::from(!name.starts_with("good")), message);
    }
    shell(
        &dir,
        "bad-mendable",
        r#"cp "$OUT" a.pqr; paqrat repair a.pqr; cmp a.pqr "${OUT/bad-mendable/good-recovery}""#,
    )
    .succeeds();
}
