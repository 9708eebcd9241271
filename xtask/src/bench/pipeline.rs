//! Runs a shell pipeline and accounts for every stage of it.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use wait4::Wait4;

/// What a command took.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    /// User and system time, over all its processes.
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    /// The peak resident memory of each stage, added up.
    pub peak_bytes: u64,
}

impl Usage {
    /// The usage of this command and then `next`.
    pub fn then(self, next: Self) -> Self {
        Self {
            cpu_seconds: self.cpu_seconds + next.cpu_seconds,
            wall_seconds: self.wall_seconds + next.wall_seconds,
            peak_bytes: self.peak_bytes.max(next.peak_bytes),
        }
    }
}

/// Runs `template` in `folder`, with each `{name}` of `paths` standing for its path.
///
/// The system reports only the largest process under a shell, so each stage gets its own.
pub fn run(template: &str, folder: &Path, paths: &[(&str, &Path)]) -> Result<Usage> {
    let script = paths.iter().fold(template.to_owned(), |script, (name, _)| {
        script.replace(&format!("{{{name}}}"), &format!("\"$bench_{name}\""))
    });
    let mut messages = tempfile::tempfile()?;
    let mut stages = script.split(" | ").peekable();
    let mut children = Vec::new();
    let mut input = Stdio::null();
    let started = Instant::now();
    while let Some(stage) = stages.next() {
        let output = if stages.peek().is_some() { Stdio::piped() } else { Stdio::null() };
        let mut child = Command::new("sh")
            .args(["-c", stage])
            .envs(paths.iter().map(|(name, path)| (format!("bench_{name}"), path)))
            .current_dir(folder)
            .stdin(input)
            .stdout(output)
            .stderr(messages.try_clone()?)
            .spawn()?;
        input = child.stdout.take().map_or_else(Stdio::null, Stdio::from);
        children.push(child);
    }

    let (mut usage, mut succeeded) = (Usage::default(), true);
    for mut child in children {
        let ended = child.wait4()?;
        succeeded &= ended.status.success();
        usage.cpu_seconds += (ended.rusage.utime + ended.rusage.stime).as_secs_f64();
        usage.peak_bytes += ended.rusage.maxrss;
    }
    usage.wall_seconds = started.elapsed().as_secs_f64();

    let mut said = Vec::new();
    messages.rewind()?;
    messages.read_to_end(&mut said)?;
    ensure!(succeeded, "`{template}` failed: {}", String::from_utf8_lossy(&said).trim());
    Ok(usage)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_of_stages_is_added() {
        let hog = "dd bs=16M count=1 iflag=fullblock";
        let usage = run(&format!("{hog} </dev/zero | {hog} | {hog}"), Path::new("."), &[]).unwrap();
        assert!(usage.peak_bytes > 48 << 20, "{usage:?}");
    }

    #[test]
    fn a_failure_in_an_early_stage_is_reported() {
        let missing = [("file", Path::new("no such file"))];
        let error = run("cat {file} | cat", Path::new("."), &missing).unwrap_err();
        assert!(error.to_string().contains("no such file"), "{error}");
    }
}
