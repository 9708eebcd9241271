//! A fresh folder to run the binary in, and ways to look at what it did.

pub mod data;
pub mod forge;
mod mount;
mod outcome;
pub mod tree;

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use self::data::{noise, text};
pub use self::mount::Mount;
pub use self::outcome::Outcome;
pub use self::tree::Tree;

pub const BINARY: &str = env!("CARGO_BIN_EXE_paqrat");
pub const METHODS: [&str; 12] = [
    "store", "fast", "light", "normal", "high", "max", "normal-1", "high-1", "max-1", "paq1",
    "ppmc", "ppm-star",
];
const NOBODY: u32 = 65534;

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

pub struct Workdir {
    root: tempfile::TempDir,
    /// The user that commands run as, if not the one that runs the tests.
    user: Option<u32>,
    binary: PathBuf,
}

impl Workdir {
    pub fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir(root.path().join("work")).unwrap();
        Self { root, user: None, binary: BINARY.into() }
    }

    /// One whose commands do not run as root. Make its files with [`Self::script`].
    pub fn unprivileged() -> Self {
        let mut dir = Self::new();
        if is_root() {
            // The build folder may be out of that user's reach.
            dir.binary = dir.root.path().join("paqrat");
            assert!(Command::new("cp").arg(BINARY).arg(&dir.binary).status().unwrap().success());
            fs::set_permissions(dir.root.path(), Permissions::from_mode(0o755)).unwrap();
            std::os::unix::fs::chown(dir.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
            dir.user = Some(NOBODY);
        }
        dir
    }

    /// One with a small folder `tree`.
    pub fn with_tree() -> Self {
        let dir = Self::new();
        dir.write("tree/a.txt", text(1, 3000));
        dir.write("tree/sub/b.txt", text(2, 2000));
        dir.write("tree/sub/c.bin", noise(3, 500));
        dir.script("mkdir tree/empty; ln -s a.txt tree/link; chmod 640 tree/a.txt");
        dir
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(name);
        change(&mut bytes);
        self.write(name, bytes);
    }

    pub fn size(&self, name: &str) -> u64 {
        self.path(name).metadata().unwrap().len()
    }

    pub fn exists(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// The names in a folder, hidden ones too, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let names = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<String> =
            names.map(|it| it.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    pub fn remove(&self, name: &str) {
        self.shell(&format!("chmod -R u+rwx {name} 2>/dev/null; rm -rf {name}")).succeeds();
    }

    pub fn tree(&self, name: &str) -> Tree {
        Tree::of(&self.path(name))
    }

    /// Extracts with `arguments` into a fresh folder, and returns what is then under `top`.
    #[track_caller]
    pub fn restored(&self, arguments: &str, top: &str) -> Tree {
        self.remove("restored");
        self.run(&format!("extract -C restored {arguments}")).succeeds();
        self.tree(&format!("restored/{top}"))
    }

    /// A program that runs here, with `paqrat` on its path.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let path = format!(
            "{}:{}",
            self.binary.parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        command.current_dir(self.path("")).stdin(Stdio::null()).env("PATH", path).env("TZ", "UTC");
        command.env_remove("PAQRAT_PASSWORD").env_remove("SOURCE_DATE_EPOCH");
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    /// The binary, with `arguments` split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(&self.binary);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(arguments, self.command(arguments).output().unwrap())
    }

    /// Runs `script` in bash. A pipeline fails if any part of it does.
    pub fn shell(&self, script: &str) -> Outcome {
        Outcome::of(
            script,
            self.program("bash").args(["-o", "pipefail", "-c", script]).output().unwrap(),
        )
    }

    /// Runs `script`, every command of which must succeed.
    #[track_caller]
    pub fn script(&self, script: &str) -> Outcome {
        self.shell(&format!("set -e\n{script}")).succeeds()
    }
}

impl Drop for Workdir {
    fn drop(&mut self) {
        // Read-only folders, and paths too long for the standard library.
        self.shell("chmod -R u+rwx .; find . -mindepth 1 -delete");
    }
}
