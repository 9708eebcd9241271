//! Dividing a job among workers, and joining the parts.

use crate::scripts::documented;
use crate::support::{Workdir, text};

fn in_three_parts() -> Workdir {
    let dir = Workdir::with_tree();
    (0..30).for_each(|seed| dir.write(format!("tree/many/{seed}"), text(100 + seed, 2000)));
    dir.script("ln tree/many/29 tree/0-twin; for i in 1 2 3; do paqrat create -m fast --block-size 8K --shard $i/3 $i.pqr tree; done");
    dir
}

#[test]
fn parts_are_balanced_and_merge_in_any_order() {
    let dir = in_three_parts();
    for part in 1..=3 {
        let bytes =
            dir.run(&format!("info --json {part}.pqr")).json()[0]["block_bytes"].as_u64().unwrap();
        assert!((16_000..27_000).contains(&bytes), "part {part} holds {bytes} bytes");
    }
    dir.script("paqrat merge a.pqr 3.pqr 1.pqr 2.pqr --verify; paqrat merge b.pqr 1.pqr 2.pqr 3.pqr; cmp a.pqr b.pqr");
    assert_eq!(dir.restored("a.pqr", "tree"), dir.tree("tree"));
    dir.script("paqrat add a.pqr tree; paqrat test a.pqr");
}

#[test]
fn a_missing_doubled_or_foreign_part_is_refused() {
    let dir = in_three_parts();
    dir.script("echo >> tree/a.txt; paqrat create -m fast --block-size 8K --shard 3/3 late.pqr tree; paqrat create whole.pqr tree; head -c -1 3.pqr > cut.pqr");
    for (parts, message) in [
        ("1.pqr 3.pqr", "part 2/3 is missing"),
        ("1.pqr 2.pqr 2.pqr 3.pqr", "2.pqr: part 2/3 is given twice"),
        ("1.pqr 2.pqr late.pqr", "late.pqr: this part is from another plan"),
        ("1.pqr 2.pqr whole.pqr", "whole.pqr: not a part"),
        ("1.pqr 2.pqr cut.pqr", "cut.pqr: the archive is damaged"),
    ] {
        dir.run(&format!("merge a.pqr {parts}")).fails(1, message);
        assert!(!dir.exists("a.pqr"));
    }
    dir.run("merge -f 1.pqr 1.pqr 2.pqr 3.pqr").fails(1, "is the archive itself");
}

#[test]
fn shards_of_an_extraction_or_a_test_add_up_to_the_whole() {
    let dir = in_three_parts();
    dir.run("merge a.pqr 1.pqr 2.pqr 3.pqr").succeeds();
    for command in ["extract -C out", "test"] {
        let files = [2, 3, 1].map(|shard| dir.run(&format!("{command} a.pqr --json --shard {shard}/3")).succeeds().json()[0]["files"].as_u64().unwrap());
        assert!(
            files.iter().sum::<u64>() == 34 && files.iter().all(|&files| files > 5),
            "{files:?}"
        );
    }
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_recipe_for_gnu_parallel_works_as_written() {
    let dir = in_three_parts();
    dir.script(&format!(
        "mv tree data; export HOME=$PWD\n{}",
        documented("docs/clusters.md", "## GNU parallel")
    ));
    assert_eq!(dir.tree("copy/data"), dir.tree("data"));
}
