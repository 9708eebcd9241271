//! A file system that is mounted for as long as a test needs it.

use std::path::PathBuf;
use std::process::Command;

use super::Workdir;

pub struct Mount(PathBuf);

impl Mount {
    /// Runs `command` with `point` after it, as the user who runs the tests.
    pub fn new(dir: &Workdir, command: &str, point: &str) -> Self {
        let mut shell = Command::new("bash");
        let output =
            shell.args(["-c", &format!("{command} {point}")]).current_dir(dir.path("")).output();
        let output = output.unwrap();
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
        Self(dir.path(point))
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        _ = Command::new("umount").arg(&self.0).status();
    }
}
