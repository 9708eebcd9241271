//! Seeded random trees and options, through random histories: every way to make an archive, and
//! then backups, stopped ones, prunes, repacks and damage in any order.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::fuzz::for_each_seed;
use crate::support::data::RandomTree;
use crate::support::{METHODS, Tree, Workdir, text};

const DAY: u64 = 86_400;

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    File,
    Volumes,
    Folder,
}

/// The archive `a`, and what it must hold.
struct Case {
    dir: Workdir,
    tree: RandomTree,
    layout: Layout,
    /// The option that gives its password, if it has one.
    key: &'static str,
    is_protected: bool,
    /// The time and the tree of each snapshot.
    snapshots: Vec<(u64, Tree)>,
    now: u64,
}

impl Case {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.tree.rng.usize(..choices.len())]
    }

    /// Runs `script` at the time `now`.
    #[track_caller]
    fn script(&self, script: &str) -> String {
        // Shown only if the test fails.
        println!("{script}");
        self.dir.script(&format!("export SOURCE_DATE_EPOCH={}\n{script}", self.now)).text()
    }

    fn coding(&mut self) -> String {
        let quick = self.pick(&["fast", "light", "normal"]);
        let any = self.pick(&METHODS);
        let method = self.pick(&[quick, any]);
        let blocks = self.pick(&["", "--solid", "--block-size 900", "--block-size 7K"]);
        let (threads, plain) = (self.pick(&["-j1", "-j3"]), self.pick(&["", "--no-recompress"]));
        format!("-m {method} {blocks} {threads} {plain}")
    }

    /// Chooses a layout and recovery data, and returns the arguments for such an archive `name`.
    fn new_archive(&mut self, name: &str) -> String {
        self.layout = self.pick(&[Layout::File, Layout::Volumes, Layout::Folder]);
        self.is_protected = self.tree.rng.bool();
        let layout = match self.layout {
            Layout::File => "",
            Layout::Volumes => " --volume-size 3K",
            Layout::Folder => "/",
        };
        let recovery = if self.is_protected { 20 } else { 0 };
        format!("{name}{layout} --recovery {recovery} {}", self.pick(&["", "--verify"]))
    }

    /// Changes the tree. The compressed and encoded files in it change too.
    fn change(&mut self, steps: Range<usize>) {
        let steps = self.tree.rng.usize(steps);
        self.tree.change(steps);
        self.now += DAY;
        if let Some(encode) = self.pick(&[None, Some("gzip -n > t/gz"), Some("base64 > t/b64")]) {
            self.dir.write("source", text(self.tree.rng.u64(..3), 5000));
            self.script(&format!("< source {encode}"));
        }
    }

    fn note_snapshot(&mut self) {
        self.snapshots.push((self.now, self.dir.tree("t")));
    }

    fn create(&mut self) {
        self.change(30..31);
        self.key = self.pick(&["", "", "", "--password-file key"]);
        let (archive, coding, key) = (self.new_archive("a"), self.coding(), self.key);
        let way = self.tree.rng.u8(..5);
        if way == 0 {
            self.stop_a_backup(&archive);
        }
        self.script(&match way {
            0 | 1 => format!("paqrat add {archive} t {coding} {key}"),
            2 => format!("paqrat create {archive} t {coding} {key}"),
            3 => format!("for i in 1 2 3; do paqrat create $i.part t --shard $i/3 {coding} {key}; done; paqrat merge {archive} *.part {key}"),
            _ => format!("paqrat create -m store - t | paqrat extract - --to-tar - | paqrat create {archive} --from-tar - {coding} {key}"),
        });
        self.note_snapshot();
    }

    /// Kills a backup of the tree while it waits for the end of a stream. How much it has written
    /// by then varies, and the next backup must go on from any amount.
    fn stop_a_backup(&mut self, archive: &str) {
        // A folder gets no file before there is a mebibyte for it.
        let lines = if self.layout == Layout::Folder { 200_000 } else { 2000 };
        let stream =
            format!("--stdin-name z --stdin-command 'seq {lines}; sleep 0.3; kill -KILL $PPID'");
        let key = self.key;
        self.script(&format!(
            "paqrat add {archive} t -m store --block-size 9K {stream} {key} || [ $? = 137 ]"
        ));
    }

    fn add(&mut self) {
        self.change(0..12);
        if self.tree.rng.u8(..3) == 0 {
            self.stop_a_backup("a");
            self.change(0..3);
        }
        let (coding, check) = (self.coding(), self.pick(&["", "--verify", "--reread"]));
        self.script(&format!("paqrat add a t {coding} {check} {}", self.key));
        self.note_snapshot();
    }

    fn prune(&mut self) {
        let kept = self.tree.rng.usize(1..=self.snapshots.len());
        let rule = self.pick(&["--keep-last", "--keep-daily"]);
        let (bound, check) = (self.pick(&[0, 5, 60]), self.pick(&["", "--verify"]));
        let prune =
            format!("prune a {rule} {kept} --force --max-unused {bound} {check} {}", self.key);
        if self.layout == Layout::Volumes {
            self.dir.run(&prune).fails(1, "volumes");
            return;
        }
        self.script(&format!("paqrat {prune}"));
        self.snapshots.drain(..self.snapshots.len() - kept);
        let info = self.dir.run(&format!("info --json a {}", self.key)).succeeds().json().remove(0);
        assert!(bound > 0 || info["unused_bytes"] == 0, "{info}");
    }

    fn repack(&mut self) {
        let (new, old_key) = (self.new_archive("new/a"), self.key);
        let method = self.pick(&["", "-m store", "-m fast --level 9", "-m light", "-m normal"]);
        let cipher;
        (cipher, self.key) = self.pick(&[
            ("", old_key),
            ("", old_key),
            ("--no-encrypt", ""),
            ("--new-password-file other", "--password-file other"),
        ]);
        self.script(&format!(
            "mkdir new; paqrat repack a {new} {method} {old_key} {cipher}; rm -r a*; mv new/* .; rmdir new"
        ));
    }

    /// Alters a byte of any file of the archive. Testing must see it, and repair must mend it.
    fn damage_and_repair(&mut self) {
        let files = self.script("find a* -type f -size +0 | sort");
        let file = self.pick(&files.lines().collect::<Vec<_>>());
        let before = self.dir.read(file);
        let at = self.tree.rng.usize(..before.len());
        println!("altering byte {at} of {file}");
        self.dir.edit(file, |bytes| bytes[at] ^= 0x55);
        let quick = self.pick(&["", "--quick"]);
        self.dir.run(&format!("test a {quick} {}", self.key)).fails(1, "");
        self.dir.run("repair a").succeeds().says("Mended");
        assert!(self.dir.read(file) == before);
    }

    /// Options that choose the snapshot at `index`, by its number or by a time.
    fn choose(&mut self, index: usize) -> String {
        let later = self.pick(&[0, DAY - 1]);
        match self.tree.rng.bool() {
            true => format!("--snapshot {} {}", index + 1, self.key),
            false => format!("--at @{} {}", self.snapshots[index].0 + later, self.key),
        }
    }

    fn check_snapshots(&mut self) {
        let (partly, key) =
            (self.pick(&["--quick", "--sample 30", "--quick --sample 60"]), self.key);
        let script =
            format!("paqrat test a {key}; paqrat test a {partly} {key}; paqrat diff a {key}");
        assert_eq!(self.script(&script), "");
        for index in 0..self.snapshots.len() {
            let chosen = self.choose(index);
            self.dir.remove("out");
            let script = match self.tree.rng.u8(..4) {
                0 => format!(
                    "paqrat extract a {chosen} --to-tar - | paqrat create -m store - --from-tar - | paqrat extract - -C out"
                ),
                _ => format!("paqrat extract a {chosen} -C out"),
            };
            self.script(&script);
            self.dir.tree("out/t").must_equal(&self.snapshots[index].1);
        }
    }

    /// Brings the latest tree, in `out`, back to any snapshot. What that lacks stays.
    fn check_update(&mut self) {
        let index = self.tree.rng.usize(..self.snapshots.len());
        let update = format!("paqrat extract a {} -C out --update", self.choose(index));
        self.script(&update);
        assert_eq!(self.script(&format!("{update} --dry-run")), "");
        let (mut found, mut expected) = (self.dir.tree("out/t"), self.snapshots[index].1.clone());
        found.0.retain(|path, _| expected.0.contains_key(path));
        // A name that stays may be the first of its inode.
        for line in found.0.values_mut().chain(expected.0.values_mut()) {
            line.truncate(line.find(" first named").unwrap_or(line.len()));
        }
        found.must_equal(&expected);
    }

    /// The history must give each snapshot just the files that its listing has.
    fn check_history(&self) {
        let files = |arguments: &str| {
            let rows = self.dir.run(&format!("{arguments} --json {}", self.key)).succeeds().json();
            rows.into_iter().filter(|row| row["type"] == "file")
        };
        let describe = |row: &serde_json::Value| (row["path"].to_string(), row["size"].clone());
        let versions: Vec<_> = files("history a t").collect();
        for number in 1..=self.snapshots.len() {
            let has_it = |row: &&serde_json::Value| {
                row["snapshots"].as_array().unwrap().contains(&number.into())
            };
            let listed = files(&format!("list a --snapshot {number}")).map(|row| describe(&row));
            let told: BTreeMap<_, _> = versions.iter().filter(has_it).map(describe).collect();
            assert_eq!(told, listed.collect());
        }
    }
}

fn run_case(seed: u64) {
    let dir = Workdir::new();
    dir.write("key", "secret");
    dir.write("other", "another secret");
    let tree = RandomTree::new(dir.path("t"), seed);
    let (layout, snapshots, now) = (Layout::File, Vec::new(), 1_700_000_000);
    let mut case = Case { dir, tree, layout, key: "", is_protected: false, snapshots, now };
    case.create();
    for _ in 0..case.tree.rng.usize(1..7) {
        match case.tree.rng.u8(..8) {
            0 | 1 => case.prune(),
            2 => case.repack(),
            3 | 4 if case.is_protected => case.damage_and_repair(),
            _ => case.add(),
        }
    }
    case.check_snapshots();
    case.check_update();
    case.check_history();
}

#[test]
fn features_work_in_combination() {
    for_each_seed(20, run_case);
}
