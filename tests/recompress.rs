//! Files that are already compressed: they shrink, and they come back whoever wrote them.

use crate::support::forge::Records;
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
fn high_and_max_code_a_jpeg_better_than_normal_and_take_it_damaged() {
    let dir = with_samples();
    dir.script("mkdir photos; cp samples/progressive.jpg photos");
    damage(&dir, "photos");
    let normal = packed(&dir, "-m normal", "photos");
    for method in ["-m high", "-m max"] {
        let size = packed(&dir, method, "photos");
        assert!(size < normal * 95 / 100, "{method}: {size} against {normal}");
        packed(&dir, method, "damaged");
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
fn an_attachment_is_shared_with_the_same_file_on_disk() {
    let dir = with_samples();
    dir.write("tree/noise", noise(1, 200_000));
    dir.script("gzip < words > tree/words.gz");
    let alone = packed(&dir, "", "tree");
    dir.script(
        "{ seq 5000; for file in tree/*; do echo; base64 $file; done; } > mail; mv mail tree",
    );
    assert!(packed(&dir, "", "tree") < alone + 3000, "{alone}, then {}", dir.size("a.pqr"));
}

#[test]
fn utf16_packs_as_small_as_utf8() {
    let dir = with_samples();
    dir.script("mkdir tree; cp words tree/text");
    let utf8 = packed(&dir, "", "tree");
    for encoding in ["UTF-16", "UTF-16LE", "UTF-16BE"] {
        dir.script(&format!("iconv -t {encoding} words > tree/text"));
        assert!(packed(&dir, "", "tree") <= utf8 * 103 / 100, "{encoding}");
    }
}

#[test]
fn light_decodes_text_but_no_pictures_and_version_1_keeps_to_transform_1() {
    let dir = with_samples();
    dir.script(
        "mkdir tree; head -c 30000 words > some; gzip < some > tree/some.gz; cp samples/photo.png tree
        base64 some > tree/mail; iconv -t UTF-16 some > tree/wide",
    );
    packed(&dir, "-m light", "tree");
    assert_eq!(left_alone(&dir), ["tree/photo.png"]);
    packed(&dir, "-m normal-1", "tree");
    assert_eq!(left_alone(&dir), ["tree/mail", "tree/wide"]);

    for method in ["normal-1", "high-1", "max-1"] {
        dir.script(&format!("paqrat create -f -m {method} a.pqr -C samples object.zlib"));
        // The map is too small to be compressed: its row has transform 1 and format 5.
        let archive = dir.read("a.pqr");
        let map = &archive[Records::parse(&archive).places(b'M')[0].clone()];
        assert!(map.windows(3).any(|fields| fields == [4, 1, 5]), "{method}: {map:?}");
    }
}

/// A folder with a mailbox of several windows in `tree`. Its attachments repeat, to save time.
fn with_mailbox() -> Workdir {
    let dir = Workdir::new();
    dir.write("noise", noise(1, 500_000));
    dir.script("mkdir tree; for i in $(seq 55); do echo From $i; echo; base64 -w $((60 + i)) noise; done > tree/inbox");
    dir
}

#[test]
fn a_file_of_several_windows_is_the_same_from_a_stream_and_on_any_number_of_threads() {
    let dir = with_mailbox();
    dir.script(
        "export SOURCE_DATE_EPOCH=1700000000
        for j in 1 3; do paqrat create -j$j $j.pqr --stdin-name inbox < tree/inbox; done
        cmp 1.pqr 3.pqr; paqrat cat 3.pqr inbox | cmp - tree/inbox",
    );
    assert!(dir.size("1.pqr").max(packed(&dir, "", "tree")) < 520_000);
}

#[test]
fn a_later_snapshot_shares_the_contents_of_windows() {
    let dir = with_mailbox();
    let first = packed(&dir, "", "tree");
    dir.script("mv noise tree; paqrat add a.pqr tree");
    assert!(dir.size("a.pqr") < first + 5000, "{first}, then {}", dir.size("a.pqr"));
    dir.restored("a.pqr", "tree").must_equal(&dir.tree("tree"));
}

#[test]
fn holes_and_hard_links_of_recompressed_files_are_kept() {
    let dir = with_samples();
    dir.script(
        "mkdir tree; gzip < words > tree/b.gz; ln tree/b.gz tree/c.a; ln tree/b.gz tree/a.z
        cp tree/b.gz tree/holed; truncate -s 1G tree/holed; cat tree/b.gz >> tree/holed
        paqrat create a.pqr tree; paqrat extract a.pqr -C out; cmp tree/holed out/tree/holed
        [ $(du -k out/tree/holed | cut -f1) -lt 1000 ]; [ out/tree/c.a -ef out/tree/b.gz ]
        cmp tree/b.gz out/tree/a.z",
    );
    assert_eq!(left_alone(&dir), [""; 0]);
}

#[test]
#[ignore = "inflates 35 MB several times"]
fn a_large_tar_gz_is_undone_in_parts_from_a_stream_in_under_a_gigabyte() {
    let dir = with_samples();
    dir.script(
        "mkdir inside; for i in $(seq 580); do cp words inside/$i; done; tar -c inside | gzip -2 > large.tgz
        env time -f %M -o packing paqrat create -j2 a.pqr --stdin-name large.tgz < large.tgz
        env time -f %M -o restoring paqrat cat -j2 a.pqr large.tgz | cmp - large.tgz
        [ $(sort -n packing restoring | tail -1) -lt 1000000 ]",
    );
    assert!(dir.size("a.pqr") < dir.size("large.tgz") / 20, "{}", dir.size("a.pqr"));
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
