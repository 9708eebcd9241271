//! `dist`: a tarball and a Debian package for the machine that it runs on, a zip for Windows, and
//! the source that the LGPL asks to go with them.

#[allow(dead_code, reason = "only the description of the command line is used here")]
#[path = "../../crates/paqrat/src/args/mod.rs"]
mod command_line;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::Value;

use crate::command::{cargo, output, run};
use crate::workspace_root;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const WINDOWS: &str = "x86_64-pc-windows-gnu";

/// Build a tarball, a .deb and a zip for Windows, with the binary, man pages, completions, magic and licences.
#[derive(clap::Args)]
pub struct Args {
    /// Where to put them [default: dist in the target folder]
    #[arg(long)]
    out: Option<PathBuf>,
}

pub fn dist(args: &Args) -> Result<()> {
    let binary = crate::bench::build_paqrat()?;
    let host = output(Command::new("rustc").args(["--print", "host-tuple"]))?;
    let metadata = output(cargo().args(["metadata", "--locked", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let target = Path::new(metadata["target_directory"].as_str().context("no target folder")?);
    let out = args.out.clone().unwrap_or(target.join("dist"));
    fs::create_dir_all(&out)?;

    let stage = tempfile::tempdir()?;
    let root = stage.path().join("root");
    lay_out(&root.join("usr"), &binary, &metadata, &host)?;
    let name = format!("paqrat-{VERSION}-{host}");
    let tarball = out.join(format!("{name}.tar.gz"));
    run(Command::new("tar")
        .args([
            "--owner=0",
            "--group=0",
            "--sort=name",
            &format!("--transform=s/^usr/{name}/"),
            "-czf",
        ])
        .args([&tarball, Path::new("-C"), &root, Path::new("usr")]))?;
    println!("{}", tarball.display());

    let source = std::path::absolute(out.join(format!("paqrat-{VERSION}-source.tar.gz")))?;
    run(Command::new("git")
        .current_dir(workspace_root())
        .args(["archive", &format!("--prefix=paqrat-{VERSION}/"), "HEAD", "--output"])
        .arg(&source))?;
    println!("{}", source.display());

    zip_for_windows(stage.path(), &out, target, &metadata)?;

    let Ok(architecture) = output(Command::new("dpkg").arg("--print-architecture")) else {
        eprintln!("There is no dpkg here, so no Debian package was made.");
        return Ok(());
    };
    let package = out.join(format!("paqrat_{VERSION}_{architecture}.deb"));
    write(&root.join("DEBIAN/control"), control(&architecture)?)?;
    run(Command::new("dpkg-deb").args(["--root-owner-group", "--build"]).args([&root, &package]))
}

/// Fills `prefix` as `/usr` or `/usr/local` is to be filled.
fn lay_out(prefix: &Path, binary: &Path, metadata: &Value, host: &str) -> Result<()> {
    let (source, share) = (workspace_root(), prefix.join("share"));
    for folder in [prefix.join("bin"), share.join("man/man1")] {
        fs::create_dir_all(folder)?;
    }
    fs::copy(binary, prefix.join("bin/paqrat"))?;
    run(Command::new("strip").arg(prefix.join("bin/paqrat")))?;

    clap_mangen::generate_to(command_line::Cli::command(), share.join("man/man1"))?;
    for (shell, path) in [
        (Shell::Bash, "bash-completion/completions/paqrat"),
        (Shell::Zsh, "zsh/vendor-completions/_paqrat"),
        (Shell::Fish, "fish/vendor_completions.d/paqrat.fish"),
    ] {
        write(&share.join(path), completions(shell))?;
    }
    write(&share.join("paqrat/paqrat.magic"), fs::read(source.join("packaging/paqrat.magic"))?)?;

    lay_out_docs(&share.join("doc/paqrat"), metadata, host)?;
    run(Command::new("chmod").args(["-R", "u=rwX,go=rX"]).arg(prefix.join("..")))
}

/// Builds with MinGW, and packs the program with its documents and PowerShell's completions.
fn zip_for_windows(stage: &Path, out: &Path, target: &Path, metadata: &Value) -> Result<()> {
    if output(Command::new("x86_64-w64-mingw32-gcc").arg("--version")).is_err() {
        eprintln!("There is no MinGW here, so no zip for Windows was made; see docs/systems.md.");
        return Ok(());
    }
    run(Command::new(workspace_root().join(".ci/cargo-for"))
        .current_dir(workspace_root())
        .env("CARGO_TARGET_DIR", target)
        .args([WINDOWS, "build", "--release", "--package=paqrat"]))?;
    let name = format!("paqrat-{VERSION}-{WINDOWS}");
    let root = stage.join(&name);
    lay_out_docs(&root, metadata, WINDOWS)?;
    run(Command::new("x86_64-w64-mingw32-strip")
        .arg(target.join("systems").join(WINDOWS).join("release/paqrat.exe"))
        .args([Path::new("-o"), &root.join("paqrat.exe")]))?;
    write(&root.join("paqrat-completions.ps1"), completions(Shell::PowerShell))?;
    // Parts of MinGW's runtime are linked in.
    let notice = "/usr/share/doc/mingw-w64-common/copyright";
    if fs::copy(notice, root.join("NOTICE-mingw-w64")).is_err() {
        eprintln!("There is no {notice}, so add MinGW's notice to the zip yourself.");
    }

    let zip = out.join(format!("{name}.zip"));
    // zip would add to an older one.
    let staged = stage.join("windows.zip");
    run(Command::new("zip").current_dir(stage).arg("-qrX9").arg(&staged).arg(&name))?;
    fs::copy(staged, &zip)?;
    println!("{}", zip.display());
    Ok(())
}

fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command_line::Cli::command(), "paqrat", &mut script);
    script
}

/// Fills `docs` with the manual, and with the licences of all that is linked in for `system`.
fn lay_out_docs(docs: &Path, metadata: &Value, system: &str) -> Result<()> {
    let source = workspace_root();
    fs::create_dir_all(docs.join("docs"))?;
    for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        fs::copy(source.join(file), docs.join(file))?;
    }
    for file in ["LICENSE-GPL-3", "NOTICE-cabac", "NOTICE-WebM", "NOTICE-photographs"] {
        let text = fs::read_to_string(source.join("packaging").join(file))?;
        write(&docs.join(file), text.replace("-VERSION-", &format!("-{VERSION}-")))?;
    }
    let primer = source.join("crates/paqrat-model/src/strong/recipes/README.md");
    fs::copy(primer, docs.join("NOTICE-primer"))?;
    let cabac = packages(metadata).find(|it| it["name"] == "cabac").context("no cabac")?;
    run(Command::new("cp").arg("-R").args([folder_of(cabac), docs.join("cabac")]))?;
    for page in fs::read_dir(source.join("docs"))? {
        let page = page?;
        if page.file_type()?.is_file() {
            fs::copy(page.path(), docs.join("docs").join(page.file_name()))?;
        }
    }
    write(&docs.join("copyright"), notices(metadata, system)?)
}

/// Our terms, and those of every crate that is linked in, each text once.
fn notices(metadata: &Value, system: &str) -> Result<String> {
    let linked = output(cargo().args([
        "tree",
        "--locked",
        "-p",
        "paqrat",
        "-e",
        "normal,no-proc-macro",
        "--prefix=none",
        "--target",
        system,
    ]))?;
    let mut list = String::from(
        "paqrat is under LICENSE-MIT or LICENSE-APACHE, at your option. It links cabac, which is\n\
         under the LGPL: see NOTICE-cabac. See also the other NOTICE files.\n\
         \nIt includes:\n",
    );
    let mut texts = BTreeSet::new();
    for package in packages(metadata) {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let name = format!("{} v{}", field("name"), field("version"));
        if !linked.lines().any(|line| line.starts_with(&name)) {
            continue;
        }
        list += &format!("  {name}: {}\n", field("license"));
        for file in walkdir::WalkDir::new(folder_of(package)).max_depth(2).into_iter().flatten() {
            let name = file.file_name().to_string_lossy().to_uppercase();
            if ["LICENSE", "NOTICE"].iter().any(|stem| name.starts_with(stem)) {
                texts.extend(fs::read_to_string(file.path()).ok());
            }
        }
    }
    Ok(texts.into_iter().fold(list, |all, text| format!("{all}\n{:-<79}\n{text}", "")))
}

/// The crates of other people.
fn packages(metadata: &Value) -> impl Iterator<Item = &Value> {
    metadata["packages"].as_array().into_iter().flatten().filter(|it| !it["source"].is_null())
}

fn folder_of(package: &Value) -> PathBuf {
    Path::new(package["manifest_path"].as_str().unwrap_or_default()).with_file_name("")
}

fn control(architecture: &str) -> Result<String> {
    let libc = output(Command::new("getconf").arg("GNU_LIBC_VERSION"))?.replace("glibc ", "");
    Ok(format!(
        "Package: paqrat\nVersion: {VERSION}\nArchitecture: {architecture}\nSection: utils\nPriority: optional\n\
         Maintainer: The paqrat authors\nDepends: libc6 (>= {libc}), libgcc-s1\n\
         Description: solid archiver on context-mixing models\n \
         Packs folders into small archives, and keeps backups in them, with snapshots,\n \
         deduplication, encryption, recovery data and volumes.\n"
    ))
}

fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    fs::create_dir_all(path.with_file_name(""))?;
    fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}
