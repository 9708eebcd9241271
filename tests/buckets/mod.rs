//! Archives in a bucket and on a web server. Every test has a server of its own on 127.0.0.1.

mod server;

use self::server::{Fate, Server};
use crate::support::{Outcome, Workdir, noise, text};

const ARCHIVE: &str = "s3://pail/some/where";

/// Runs `script`, in which `$a` is the archive in the bucket.
fn shell(dir: &Workdir, server: &Server, script: &str) -> Outcome {
    dir.shell(&format!("set -e; a={ARCHIVE}; {}{script}", server.environment()))
}

#[test]
#[ignore = "needs rclone"]
fn every_command_works_on_a_bucket() {
    let dir = Workdir::with_tree();
    let server = Server::start(&dir, "s3");
    dir.write("tree/large", noise(1, 400_000));
    shell(&dir, &server, "export PAQRAT_PASSWORD=secret
        paqrat add $a tree -m fast --encrypt --recovery 10 --verify; echo >> tree/a.txt; paqrat add $a/ tree -m fast
        for command in list test info snapshots diff repair; do paqrat $command $a; done
        paqrat prune $a --keep-last 1 --max-unused 0; paqrat cat $a tree/large | cmp - tree/large
        paqrat repack $a s3://pail/copy; paqrat repack s3://pail/copy one.pqr; paqrat create s3://pail/new tree -m fast
        printf XX | dd of=$(ls -S served/pail/some/where/data/* | head -1) bs=1 seek=999 conv=notrunc
        if paqrat test $a; then exit 1; fi; paqrat repair $a; paqrat extract $a -C out; paqrat test served/pail/some/where").succeeds();
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
    assert!(dir.names("served/pail/some/where/locks").is_empty());
    shell(&dir, &server, "paqrat create $a tree").fails(1, "already exists");
}

#[test]
#[ignore = "needs rclone"]
fn only_a_new_archive_is_said_to_go_without_the_password() {
    let dir = Workdir::with_tree();
    let server = Server::start(&dir, "s3");
    let add = |arguments: &str| {
        let script = format!("PAQRAT_PASSWORD=secret paqrat add -qm fast {arguments} tree 2>&1");
        shell(&dir, &server, &script).succeeds().text()
    };
    assert_eq!(add("$a --encrypt") + &add("$a"), "");
    dir.script("mkdir empty");
    for new in ["s3://pail/plain", "empty/", "new/"] {
        assert!(add(new).contains("without --encrypt nothing is encrypted"), "{new}");
    }
}

#[test]
#[ignore = "needs rclone"]
fn a_hundred_snapshots_are_listed_in_few_requests_and_one_file_takes_one_block() {
    let dir = Workdir::new();
    (0..8).for_each(|seed| dir.write(format!("t/large-{seed}"), noise(seed, 300_000)));
    (0..300).for_each(|seed| dir.write(format!("t/small/{seed}"), text(seed, 50)));
    let server = Server::start(&dir, "s3");
    // A bucket holds the same files as a folder does, and that is far quicker to fill.
    dir.script("mkdir served/pail/some; for night in $(seq 100); do
        seq $night 300 > t/small/$night; paqrat add served/pail/some/where/ t -m fast --block-size 300000; done");
    assert_eq!(shell(&dir, &server, "paqrat list $a").succeeds().lines().len(), 310);
    let requests = server.requests();
    assert!(requests.len() <= 20, "{requests:#?}");
    shell(&dir, &server, "paqrat cat $a t/small/50 | cmp - t/small/50").succeeds();
    assert_eq!(server.requests().iter().filter(|(line, _)| line.contains("/data/")).count(), 1);

    // A listing has pages of a thousand, and these files come before the commits.
    dir.script("cd served/pail/some/where; mkdir aside; touch aside/{1..2100}");
    shell(&dir, &server, "paqrat add $a t; paqrat prune $a --keep-last 1; paqrat test $a")
        .succeeds();
    assert_eq!(dir.names("served/pail/some/where/aside").len(), 2100);
}

#[test]
#[ignore = "needs rclone"]
fn a_poor_connection_costs_only_time() {
    let dir = Workdir::with_tree();
    let server = Server::start(&dir, "s3");
    let mut fates =
        [Fate::Busy, Fate::Pass, Fate::Cut, Fate::Pass, Fate::Drop, Fate::Pass].into_iter().cycle();
    let mut has_stalled = false;
    server.spoil(move |line| {
        match line.contains("/commits/") && !std::mem::replace(&mut has_stalled, true) {
            true => Fate::Stall,
            false => fates.next().unwrap(),
        }
    });
    shell(&dir, &server, "paqrat add $a tree -m fast; paqrat add $a tree; paqrat prune $a --keep-last 1; paqrat extract $a -C out").succeeds();
    assert_eq!(dir.tree("out/tree"), dir.tree("tree"));
}

#[test]
#[ignore = "needs rclone"]
fn what_cannot_work_is_named() {
    let dir = Workdir::with_tree();
    let server = Server::start(&dir, "s3");
    for (script, cause) in [
        ("AWS_SECRET_ACCESS_KEY=wrong paqrat add $a tree", "Signature"),
        ("AWS_ACCESS_KEY_ID=wrong paqrat list $a", "AccessKey"),
        ("paqrat list s3://none/a", "bucket"),
        ("paqrat list $a", "not a paqrat archive"),
    ] {
        shell(&dir, &server, script).fails(1, cause);
    }
    server.requests();
    // Were the metadata service asked, it would be this server.
    let keyless = "unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY; AWS_METADATA_ENDPOINT=$AWS_ENDPOINT_URL paqrat list $a";
    shell(&dir, &server, keyless).fails(1, "there are no keys");
    assert!(server.requests().is_empty());

    server.spoil(|line| if line.contains("/commits/") { Fate::Busy } else { Fate::Pass });
    shell(&dir, &server, "paqrat add $a tree").fails(1, "503");
    server.spoil(|_| Fate::Pass);
    shell(&dir, &server, "paqrat add $a tree; paqrat test $a").succeeds();
}

#[test]
#[ignore = "needs rclone"]
fn two_writers_never_destroy_each_others_data() {
    let dir = Workdir::with_tree();
    let server = Server::start(&dir, "s3");
    let start = "paqrat add $a tree -m fast; mkfifo in; locks=served/pail/some/where/locks
        slow() { paqrat add -m store $a --stdin-name s < in & exec 3> in; head -c 1M /dev/zero >&3; }
        slow; if paqrat prune $a --keep-last 1 2> said; then exit 1; fi; grep 'another process is writing' said
        kill -KILL $!; wait; exec 3>&-; paqrat add $a tree";
    // A writer whose lock is taken away, as after a long sleep, finds that out before it commits.
    let loses_lock =
        "slow; rm $locks/*; paqrat add $a tree 3>&-; paqrat prune $a --keep-last 2 3>&-; exec 3>&-
        if wait $!; then exit 1; fi; paqrat test $a; paqrat snapshots $a";
    let snapshots =
        shell(&dir, &server, &format!("{start} > /dev/null; {loses_lock}")).succeeds().lines();
    assert_eq!(snapshots.iter().filter(|line| line.ends_with(" tree")).count(), 2);

    let race = "for writer in 1 2 3 4; do (paqrat add $a tree --series $writer && echo $writer || true) & done; wait";
    for winner in shell(&dir, &server, race).succeeds().lines() {
        assert!(
            shell(&dir, &server, "paqrat test $a; paqrat snapshots $a")
                .succeeds()
                .text()
                .contains(&format!("[{winner}]"))
        );
    }
}

#[test]
#[ignore = "needs rclone"]
fn a_single_file_is_read_by_ranges_in_few_requests() {
    let dir = Workdir::new();
    let server = Server::start(&dir, "http");
    (0..60).for_each(|seed| dir.write(format!("t/{seed}"), noise(seed, 150_000)));
    dir.script(
        "export PAQRAT_PASSWORD=secret; for night in 1 2 3; do seq $night > t/new
        paqrat add 'served/a b.pqr' t -m store --block-size 150000 --encrypt --recovery 2; done",
    );
    let url =
        format!("export PAQRAT_PASSWORD=secret; url=http://127.0.0.1:{}/a%20b.pqr", server.port);
    shell(&dir, &server, &format!("{url}; paqrat cat $url t/30 | cmp - t/30")).succeeds();
    let requests = server.requests();
    assert!(
        requests.len() <= 12 && requests.iter().map(|it| it.1).sum::<usize>() < 2 << 20,
        "{requests:#?}"
    );
    shell(
        &dir,
        &server,
        &format!(
            "{url}; paqrat test $url; paqrat repack $url copy.pqr; paqrat extract $url -C out"
        ),
    )
    .succeeds();
    assert_eq!(dir.tree("out/t"), dir.tree("t"));
    for (command, cause) in [
        ("add $url t", "can only be read"),
        ("repair $url", "can only be read"),
        ("list $url.x", "404"),
    ] {
        shell(&dir, &server, &format!("{url}; paqrat {command}")).fails(1, cause);
    }
}
