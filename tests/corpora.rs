//! Size targets on the public corpora, which are looked for under `$PAQRAT_CORPORA`.

use crate::recovery::mends_the_usual_damage;
use crate::support::Workdir;

/// A folder in which `corpora` leads to them.
fn beside_corpora() -> Workdir {
    let dir = Workdir::new();
    let corpora =
        std::fs::canonicalize(std::env::var_os("PAQRAT_CORPORA").expect("set PAQRAT_CORPORA"))
            .unwrap();
    std::os::unix::fs::symlink(corpora, dir.path("corpora")).unwrap();
    dir
}

/// The size of the archive of `corpus`, which must come back identical.
fn packed(dir: &Workdir, corpus: &str, method: &str) -> u64 {
    dir.script(&format!("rm -rf out; paqrat create -f -m {method} a.pqr -C corpora {corpus}; paqrat extract a.pqr -C out; diff -r corpora/{corpus} out/{corpus}"));
    dir.size("a.pqr")
}

#[test]
#[ignore = "needs the corpora"]
fn paq1_comes_within_a_percent_of_its_paper() {
    assert!(packed(&beside_corpora(), "calgary", "paq1").abs_diff(716_704) <= 7167);
}

#[test]
#[ignore = "needs the corpora"]
fn normal_beats_lpaq1_kanzi_and_7zip() {
    let dir = beside_corpora();
    for (corpus, best_peer) in [("calgary", 682_132), ("logs", 237_552), ("source", 2_345_990)] {
        let size = packed(&dir, corpus, "normal");
        assert!(size < best_peer, "{corpus}: {size}");
    }
}

#[test]
#[ignore = "needs the corpora"]
fn fast_beats_tar_with_zstd() {
    let dir = beside_corpora();
    for (corpus, peer) in [("calgary", 1_021_798), ("logs", 453_440), ("source", 4_759_692)] {
        let size = packed(&dir, corpus, "fast");
        assert!(size < peer, "{corpus}: {size}");
    }
}

#[test]
#[ignore = "needs the corpora"]
fn five_percent_of_recovery_data_protects_calgary() {
    let dir = beside_corpora();
    dir.script("paqrat create plain.pqr -C corpora calgary; paqrat create --recovery 5 good.pqr -C corpora calgary");
    assert!(dir.size("good.pqr") <= dir.size("plain.pqr") * 107 / 100);
    mends_the_usual_damage(&dir);
}
