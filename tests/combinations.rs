//! Seeded random trees, methods and options, through every way of making an archive.

use crate::support::data::RandomTree;
use crate::support::{METHODS, Workdir};

fn pick<'a>(tree: &mut RandomTree, choices: &[&'a str]) -> &'a str {
    choices[tree.rng.usize(..choices.len())]
}

fn coding(tree: &mut RandomTree) -> String {
    let method = pick(tree, &METHODS);
    let blocks = pick(tree, &["", "--solid", "--block-size 900", "--block-size 7K"]);
    format!(
        "-m {method} {blocks} {} {}",
        pick(tree, &["-j1", "-j3"]),
        pick(tree, &["", "--no-recompress"])
    )
}

fn run_case(seed: u64) {
    let dir = Workdir::new();
    let mut tree = RandomTree::new(dir.path("t"), seed);
    tree.change(30);
    dir.write("key", "secret");
    let key = pick(&mut tree, &["", "", "", "", "--password-file key"]);
    let volumes = pick(&mut tree, &["", "", "--volume-size 3K"]);
    let name = if volumes.is_empty() { pick(&mut tree, &["a.pqr", "a.pqr/"]) } else { "a.pqr" };
    let recovery = pick(&mut tree, &["", "--recovery 20"]);
    let (options, output) = (
        coding(&mut tree),
        format!("{key} {volumes} {recovery} {}", pick(&mut tree, &["", "--verify"])),
    );
    dir.script(&match tree.rng.u8(..4) {
        0 => format!("paqrat create {name} t {options} {output}"),
        1 => format!("paqrat add {name} t {options} {output}"),
        2 => format!("for i in 1 2 3; do paqrat create $i.part t --shard $i/3 {options} {key}; done; paqrat merge {name} *.part {output}"),
        _ => format!("paqrat create -m store - t | paqrat extract - --to-tar - | paqrat create {name} --from-tar - {options} {output}"),
    });
    let mut trees = vec![dir.tree("t")];
    for _ in 0..tree.rng.usize(..4) {
        let steps = tree.rng.usize(..12);
        tree.change(steps);
        dir.run(&format!("add a.pqr t {} {key}", coding(&mut tree))).succeeds();
        trees.push(dir.tree("t"));
        if volumes.is_empty() && tree.rng.bool() {
            let kept = tree.rng.usize(1..=trees.len());
            let unused = pick(&mut tree, &["", "--max-unused 0", "--max-unused 60"]);
            dir.run(&format!("prune a.pqr --keep-last {kept} --force {unused} {key}")).succeeds();
            trees.drain(..trees.len() - kept);
        }
    }
    if !recovery.is_empty() {
        let file = match dir.names("a.pqr/snapshots").pop() {
            Some(member) => format!("a.pqr/snapshots/{member}"),
            None => if volumes.is_empty() { "a.pqr" } else { "a.pqr.001" }.into(),
        };
        dir.edit(&file, |bytes| {
            let at = tree.rng.usize(..bytes.len());
            bytes[at] ^= 0x55;
        });
        dir.run("repair a.pqr").succeeds().says("Mended");
    }
    if tree.rng.u8(..3) == 0 {
        let (new, method) = (pick(&mut tree, &["b", "b/"]), pick(&mut tree, &METHODS));
        dir.script(&format!(
            "paqrat repack a.pqr {new} -m {method} {key}; rm -r a.pqr*; mv b a.pqr"
        ));
    }
    dir.run(&format!("test a.pqr {key}")).succeeds();
    assert_eq!(dir.run(&format!("diff a.pqr {key}")).succeeds().text(), "");
    for (number, expected) in (1..).zip(trees) {
        assert_eq!(dir.restored(&format!("a.pqr --snapshot {number} {key}"), "t"), expected);
    }
}

#[test]
fn features_work_in_combination() {
    crate::fuzz::for_each_seed(20, run_case);
}
