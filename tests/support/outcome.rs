//! How a command ended, and what it printed.

use std::process::Output;

use serde_json::Value;

pub struct Outcome {
    command: String,
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &str, output: Output) -> Self {
        let stderr: String = String::from_utf8_lossy(&output.stderr).into();
        assert!(!stderr.contains("panicked"), "`{command}` panicked:\n{stderr}");
        Self {
            command: command.into(),
            status: output.status.code(),
            stdout: output.stdout,
            stderr,
        }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.fails(0, "")
    }

    #[track_caller]
    pub fn fails(self, status: i32, message: &str) -> Self {
        assert_eq!(
            self.status,
            Some(status),
            "`{}` said:\n{}{}",
            self.command,
            self.stderr,
            self.text()
        );
        self.says(message)
    }

    #[track_caller]
    pub fn says(self, message: &str) -> Self {
        assert!(
            self.stderr.contains(message),
            "`{}` did not say {message:?}:\n{}",
            self.command,
            self.stderr
        );
        self
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into()
    }

    pub fn lines(&self) -> Vec<String> {
        self.text().lines().map(Into::into).collect()
    }

    pub fn json(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
