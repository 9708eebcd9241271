//! Files that are already compressed: they shrink, and they come back whoever wrote them.

use crate::support::{Workdir, noise, repository, text};

/// A folder with the sample files in `samples`, and some prose in `words`.
fn with_samples() -> Workdir {
    let dir = Workdir::new();
    dir.script(&format!("cp -r '{}' samples", repository().join("fixtures/recompress").display()));
    dir.write("words", text(1, 60_000));
    dir
}

/// The size of an archive of `folder`, which must come back identical.
#[track_caller]
fn packed(dir: &Workdir, options: &str, folder: &str) -> u64 {
    dir.run(&format!("create -f {options} a.pqr {folder}")).succeeds();
    dir.restored("a.pqr", folder).must_equal(&dir.tree(folder));
    dir.size("a.pqr")
}

/// The files in `a.pqr` that are stored as they are.
fn left_alone(dir: &Workdir) -> Vec<String> {
    let entries = dir.run("list --json a.pqr").succeeds().json();
    let plain = entries.iter().filter(|it| it["type"] == "file" && it["recompressed"].is_null());
    plain.map(|it| it["path"].as_str().unwrap().to_owned()).collect()
}

/// Copies each file of `folder` into `damaged`: cut short, with a bit changed, and lengthened.
fn damage(dir: &Workdir, folder: &str) {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in dir.names(folder) {
        let mut bytes = dir.read(&format!("{folder}/{name}"));
        let at = rng.usize(..bytes.len());
        dir.write(format!("damaged/cut-{name}"), &bytes[..at]);
        dir.write(format!("damaged/long-{name}"), [&bytes[..], &noise(1, 40)].concat());
        bytes[at] ^= 1 << rng.u8(..8);
        dir.write(format!("damaged/changed-{name}"), bytes);
    }
}

#[test]
fn the_samples_shrink_and_come_back_with_every_mixing_method() {
    let dir = with_samples();
    for method in ["normal", "high", "max"] {
        let plain = packed(&dir, &format!("-m {method} --no-recompress"), "samples");
        assert_eq!(left_alone(&dir).len(), dir.names("samples").len());
        let recompressed = packed(&dir, &format!("-m {method}"), "samples");
        assert!(recompressed < plain * 9 / 10, "{method}: {recompressed} against {plain}");
    }
    let needs_no_transform = [".py", ".wav", ".bmp", ".ppm", ".pbm"];
    for path in left_alone(&dir) {
        assert!(needs_no_transform.iter().any(|ending| path.ends_with(ending)), "{path}");
    }
}

#[test]
fn samples_that_are_cut_short_or_altered_come_back() {
    let dir = with_samples();
    damage(&dir, "samples");
    packed(&dir, "-m normal", "damaged");
    assert!(left_alone(&dir).len() < dir.names("damaged").len() * 2 / 3);
}

#[test]
fn a_small_edit_inside_a_compressed_file_costs_little() {
    let dir = Workdir::new();
    for member in 0..8 {
        dir.write(format!("inside/{member}.txt"), text(member, 40_000));
    }
    let snapshot = "mkdir -p tree; tar -cz --sort=name -f tree/a.tgz inside; paqrat add a.pqr tree";
    dir.script(snapshot);
    let first = dir.size("a.pqr");
    dir.edit("inside/0.txt", |bytes| bytes.insert(100, b'!'));
    dir.script(snapshot);
    assert!(dir.size("a.pqr") - first < first / 4, "{first}, then {}", dir.size("a.pqr"));
    dir.restored("a.pqr", "tree").must_equal(&dir.tree("tree"));
}

#[test]
#[ignore = "needs pigz, zopfli, 7zz, jar, python3, pnmtopng and cjpeg"]
fn files_from_other_programs_are_recompressed_and_come_back_even_when_damaged() {
    let dir = with_samples();
    dir.script(
        "mkdir made
        for level in 1 4 6 9; do gzip -$level < words > made/gzip$level.gz; done
        gzip --rsyncable < words > made/rsyncable.gz
        pigz -b 32 < words > made/pigz.gz
        pigz -z < words > made/pigz.zz
        pigz -K < words > made/pigz.zip
        zopfli --i1 -c words > made/zopfli.gz
        7zz a -tgzip made/7zip.gz words
        7zz a -tzip made/7zip.zip words samples/photo.png
        jar cf made/java.jar words samples/baseline.jpg
        python3 -m zipfile -c made/python.zip words samples/objects.pdf
        python3 -m tarfile -c made/python.tar.gz words samples/document.zip
        pnmtopng samples/photo.ppm > made/libpng.png
        pnmtopng -interlace -compression 9 samples/photo.ppm > made/interlaced.png
        pnmtopng samples/rings.pbm > made/bilevel.png
        for options in '' -optimize -progressive -grayscale '-sample 1x1'; do
            djpeg -scale 2/1 samples/baseline.jpg | cjpeg -quality 95 $options > \"made/libjpeg$options.jpg\"
        done",
    );
    packed(&dir, "-m normal", "made");
    assert_eq!(left_alone(&dir), [""; 0]);
    damage(&dir, "made");
    packed(&dir, "-m normal", "damaged");
}

#[test]
#[ignore = "needs python3"]
fn a_gzip_of_two_gibibytes_of_zeros_needs_less_than_a_gigabyte() {
    let dir = Workdir::new();
    dir.write(
        "bomb.py",
        "import struct, sys, zlib
zeros, deflate, crc = bytes(1 << 24), zlib.compressobj(wbits=-15), 0
blocks = deflate.compress(zeros) + deflate.flush(zlib.Z_FULL_FLUSH)
for _ in range(128):
    crc = zlib.crc32(zeros, crc)
header = bytes([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3])
sys.stdout.buffer.write(header + blocks * 128 + deflate.flush() + struct.pack('<II', crc, 1 << 31))
",
    );
    dir.script(
        "python3 bomb.py > zeros.gz
        ulimit -v 976000
        paqrat create -j1 a.pqr zeros.gz
        paqrat cat -j1 a.pqr zeros.gz | cmp - zeros.gz",
    );
    assert!(dir.size("a.pqr") < dir.size("zeros.gz") / 10);
}

#[test]
#[ignore = "needs flac and sox"]
fn sound_is_smaller_than_flac_makes_it() {
    let dir = Workdir::new();
    dir.script(
        "mkdir sound
        sox -R -n -r 44100 -b 16 -c 2 sound/chord.wav synth 2 pluck C3 pluck G3 gain -6 reverb
        flac -8 --no-padding -o chord.flac sound/chord.wav",
    );
    assert!(packed(&dir, "-m normal", "sound") < dir.size("chord.flac"));
}
