//! PAQclass (section 4.2.2 of the PAQ8 paper): a model for each class, and the cheapest wins.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use paqrat_model::{Method, Model};

/// Classes are compared on this many first bytes of a document, for as long as it stays close.
const HEADS: [usize; 5] = [256, 1 << 10, 4 << 10, 16 << 10, 64 << 10];
/// A class that falls this many bits behind is not asked again, which saves most of the work.
const MARGIN: f64 = 64.0;

pub struct Example {
    /// The place of its folder among the folders.
    pub class: usize,
    pub bytes: Vec<u8>,
}

/// The names of the folders in `dir`, and what `read` makes of each file in them.
pub fn read_folders(
    dir: &Path,
    read: impl Fn(&Path) -> Result<Vec<u8>>,
) -> Result<(Vec<String>, Vec<Example>)> {
    let (mut names, mut examples) = (Vec::new(), Vec::new());
    for folder in visible_entries(dir)?.iter().filter(|path| path.is_dir()) {
        let files: Vec<_> =
            visible_entries(folder)?.into_iter().filter(|path| path.is_file()).collect();
        ensure!(!files.is_empty(), "{} holds no examples", folder.display());
        for file in files {
            let bytes = read(&file).with_context(|| file.display().to_string())?;
            examples.push(Example { class: names.len(), bytes });
        }
        names.push(folder.file_name().unwrap_or_default().to_string_lossy().into());
    }
    ensure!(names.len() > 1, "{} needs a folder of examples for each class", dir.display());
    Ok((names, examples))
}

fn visible_entries(dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in dir.read_dir().with_context(|| dir.display().to_string())? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

pub struct Classifier {
    models: Vec<Model>,
}

impl Classifier {
    pub fn train(method: Method, classes: usize, examples: &[&Example]) -> Result<Self> {
        // Tables of one size favour no class, and all are held at once, so they are kept tight.
        let len = examples.iter().map(|example| example.bytes.len()).sum::<usize>() / classes;
        let mut models = Vec::new();
        for class in 0..classes {
            let mut model = Model::new(method, len.max(1 << 12) as u64)?;
            for example in examples.iter().filter(|example| example.class == class) {
                model.learn(&example.bytes);
            }
            models.push(model);
        }
        Ok(Self { models })
    }

    pub fn classify(&mut self, document: &[u8]) -> usize {
        let mut ranked: Vec<_> = (0..self.models.len()).map(|class| (class, 0.0)).collect();
        for head in HEADS {
            for (class, cost) in &mut ranked {
                *cost = self.models[*class].cost(&document[..head.min(document.len())]);
            }
            ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
            let least = ranked[0].1;
            ranked.retain(|(_, cost)| *cost < least + MARGIN);
            if ranked.len() == 1 || head >= document.len() {
                break;
            }
        }
        ranked[0].0
    }

    /// Prints the class of what `read` makes of each file.
    pub fn label(
        &mut self,
        names: &[String],
        files: &[PathBuf],
        read: impl Fn(&Path) -> Result<Vec<u8>>,
    ) -> Result<()> {
        for file in files {
            let bytes = read(file).with_context(|| file.display().to_string())?;
            let line = format!("{}\t{}\n", names[self.classify(&bytes)], file.display());
            std::io::Write::write_all(&mut std::io::stdout(), line.as_bytes())?;
        }
        Ok(())
    }
}
