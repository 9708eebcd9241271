//! Finding the version that one wants: `history`, `--at`, and a member that is gone.

use serde_json::json;

use crate::support::Workdir;

/// Six snapshots, at noon on 1 to 6 March 2026.
fn week() -> Workdir {
    let dir = Workdir::new();
    dir.script(
        "mkdir -p t/docs t/other; for n in {1..9}; do echo $n > t/other/$n; done
        day=1; add() { SOURCE_DATE_EPOCH=$((1772280000 + 86400 * day++)) paqrat add -m store a.pqr t; }
        echo draft > t/docs/plan; echo old > t/docs/gone; echo x > 't/docs/[a]'; add
        touch t/docs/plan; echo y > t/docs/a; add
        echo final > t/docs/plan; add
        rm t/docs/gone; touch t/other/*; add
        echo draft > t/docs/plan; add
        add",
    );
    dir
}

#[test]
fn each_distinct_version_has_a_line() {
    let dir = week();
    let versions = |members: &str| -> Vec<_> {
        let objects = dir.run(&format!("history --json a.pqr {members}")).succeeds().json();
        objects.iter().map(|it| json!([it["path"], it["snapshots"], it["deleted"]])).collect()
    };
    let plan = [json!(["t/docs/plan", [1, 2, 5, 6], false]), json!(["t/docs/plan", [3, 4], false])];
    assert_eq!(versions("t/docs/plan"), plan);
    assert_eq!(versions("*/pl?n ./t/docs/plan"), plan);
    assert_eq!(versions("t/docs/gone"), [json!(["t/docs/gone", [1, 2, 3], true])]);
    assert_eq!(versions("t/docs/[a]"), [json!(["t/docs/[a]", [1, 2, 3, 4, 5, 6], false])]);
    assert_eq!(versions("t/docs").len(), 5);
    assert_eq!(versions("t/d?cs"), versions("t --exclude other"));

    let lines = dir.run("history a.pqr t/docs/gone t/docs/plan").succeeds().lines();
    assert!(
        lines[0].starts_with("1-3 ") && lines[0].ends_with(" 4 deleted t/docs/gone"),
        "{lines:?}"
    );
    assert!(lines[1].starts_with("1-2,5-6 ") && lines.len() == 3);
    assert_eq!(
        dir.run("history a.pqr t/never t/docs/a")
            .fails(1, "t/never: not in the archive")
            .lines()
            .len(),
        1
    );
}

#[test]
fn at_picks_the_last_snapshot_up_to_then() {
    let dir = week();
    for (date, contents) in [
        ("2026-03-03", "final\n"),
        ("3 March 2026 11:59", "draft\n"),
        ("2026-03-03 12:00:00", "final\n"),
    ] {
        assert_eq!(
            dir.script(&format!("paqrat cat a.pqr t/docs/plan --at '{date}'")).text(),
            contents
        );
    }
    assert_eq!(
        dir.script("TZ=JST-9 paqrat cat a.pqr t/docs/plan --at '2026-03-03 20:59'").text(),
        "draft\n"
    );
    for command in ["list", "test", "info", "diff", "extract -C out"] {
        dir.run(&format!("{command} a.pqr --at 2026-03-02"))
            .succeeds()
            .says("Snapshot 2, of 2026-03-02 12:00:00");
    }
    assert!(dir.exists("out/t/docs/gone"));
    dir.run("list a.pqr --at 2026-02").fails(1, "the oldest is from 2026-03-01");
    dir.run("list a.pqr --at 03/04/2026").fails(2, "is ambiguous");
    dir.run("list a.pqr --at today --snapshot 1").fails(2, "cannot be used with");
}

#[test]
fn a_member_that_is_gone_leads_to_the_last_snapshot_that_had_it() {
    let dir = week();
    for command in ["list", "cat", "extract -C out"] {
        for member in ["t/docs/gone", "*/gone"] {
            dir.run(&format!("{command} a.pqr {member}"))
                .fails(1, "is snapshot 3; use --snapshot 3");
        }
    }
    assert!(
        !dir.run("cat a.pqr t/never").fails(1, "not in the archive").stderr.contains("--snapshot")
    );
}
