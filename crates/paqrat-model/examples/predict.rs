//! Completes text as it is typed, and learns as it goes (section 4.1 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example predict -- letters/*.txt > draft.txt
//! cargo run --release --example predict -- letters/*.txt --score unseen.txt
//! ```

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use console::{Key, Term, measure_text_width, style};
use paqrat_model::{Method, Model};

/// The most bytes that Tab types.
const LONGEST_WORD: usize = 16;

/// Suggests how your text goes on. Tab takes a word, Enter ends a line, and Escape quits.
#[derive(Parser)]
struct Args {
    /// Texts to learn from first.
    train: Vec<PathBuf>,
    /// In place of the keyboard, type this text and count the keystrokes.
    #[arg(long, value_name = "FILE")]
    score: Option<PathBuf>,
    #[arg(short, long, default_value = "high")]
    method: Method,
}

/// The likely next `len` bytes, as far as they are printable text on one line.
fn suggest(model: &mut Model, len: usize) -> String {
    let bytes = model.complete(len);
    let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    text.chars().take_while(|letter| !letter.is_control()).collect()
}

/// What Tab takes of a suggestion: up to the end of a word, and the space after it.
fn first_word(text: &str) -> &str {
    let from_word = text.trim_start_matches(|letter: char| !letter.is_alphanumeric());
    let after_word = from_word.trim_start_matches(char::is_alphanumeric);
    &text[..text.len() - after_word.strip_prefix(' ').unwrap_or(after_word).len()]
}

struct Score {
    bits_per_byte: f64,
    /// The share of the keystrokes that a typist saves by pressing Tab whenever it is right.
    saved: f64,
}

fn score(model: &mut Model, text: &str) -> Score {
    let (mut rest, mut bits, mut keystrokes) = (text, 0.0, 0.0);
    while let Some(letter) = rest.chars().next() {
        let suggestion = suggest(model, LONGEST_WORD);
        let word = first_word(&suggestion);
        let taken = if rest.starts_with(word) { word.len() } else { 0 };
        let typed;
        (typed, rest) = rest.split_at(taken.max(letter.len_utf8()));
        bits += model.learn(typed.as_bytes());
        keystrokes += 1.0;
    }
    let saved = 1.0 - keystrokes / text.chars().count() as f64;
    Score { bits_per_byte: bits / text.len() as f64, saved }
}

/// Reads lines from the keyboard, and writes each to standard output.
fn converse(model: &mut Model) -> Result<()> {
    let terminal = Term::stderr();
    ensure!(terminal.is_term(), "typing needs a terminal; use --score to measure a file");
    loop {
        // What is learnt stays learnt, so Backspace goes back to a clone from the line's start.
        let (line_start, mut line) = (model.clone(), String::new());
        let key = loop {
            let suggestion = suggest(model, 3 * LONGEST_WORD);
            draw(&terminal, &line, &suggestion)?;
            let learnt = line.len();
            match terminal.read_key()? {
                Key::Tab => line += first_word(&suggestion),
                Key::Char(letter) if !letter.is_control() => line.push(letter),
                Key::Backspace if line.pop().is_some() => {
                    model.clone_from(&line_start);
                    model.learn(line.as_bytes());
                    continue;
                }
                key @ (Key::Enter | Key::Escape) => break key,
                _ => {}
            }
            model.learn(&line.as_bytes()[learnt..]);
        };
        terminal.clear_line()?;
        if key == Key::Enter || !line.is_empty() {
            writeln!(std::io::stdout(), "{line}")?;
        }
        if key == Key::Escape {
            return Ok(());
        }
        model.learn(b"\n");
    }
}

/// Shows the end of `line` and then, dimly, the suggestion, all on one row.
fn draw(terminal: &Term, mut line: &str, suggestion: &str) -> std::io::Result<()> {
    let width = usize::from(terminal.size().1).saturating_sub(1);
    while measure_text_width(line) > width * 3 / 4 {
        line = &line[line.ceil_char_boundary(1)..];
    }
    let suggestion = console::truncate_str(suggestion, width - measure_text_width(line), "");
    terminal.clear_line()?;
    terminal.write_str(&format!("{line}{}", style(&suggestion).dim().for_stderr()))?;
    terminal.move_cursor_left(measure_text_width(&suggestion))
}

fn main() -> Result<()> {
    let args = Args::parse();
    let read = |path: &PathBuf| std::fs::read(path).with_context(|| path.display().to_string());
    let training = args.train.iter().map(read).collect::<Result<Vec<_>>>()?.concat();
    let unseen = args.score.as_ref().map(read).transpose()?;
    let to_come = unseen.as_ref().map_or(1 << 16, Vec::len);
    let mut model = Model::new(args.method, (training.len() + to_come) as u64)?;
    model.learn(&training);

    let Some(unseen) = unseen else { return converse(&mut model) };
    ensure!(!unseen.is_empty(), "the text to score is empty");
    let Score { bits_per_byte, saved } = score(&mut model, &String::from_utf8_lossy(&unseen));
    println!("{bits_per_byte:.3} bits a byte, {:.1}% of keystrokes saved", 100.0 * saved);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tab_takes_one_word() {
        for (text, word) in
            [("cat sat", "cat "), (", née X", ", née "), ("end. So", "end"), ("", "")]
        {
            assert_eq!(first_word(text), word);
        }
    }

    #[test]
    fn a_name_typed_once_is_completed() {
        let mut model = Model::new(Method::High, 1000).unwrap();
        score(&mut model, "My name is Zoë Quist.\nMy name is Z");
        assert_eq!(suggest(&mut model, 20), "oë Quist.");
    }

    #[test]
    fn training_saves_bits_and_keystrokes_on_unseen_text() {
        let (training, unseen) = include_str!("../LICENSE-APACHE").split_at(7000);
        let untrained = Model::new(Method::Normal, 10_000).unwrap();
        let mut trained = untrained.clone();
        trained.learn(training.as_bytes());
        let [before, after] =
            [untrained, trained].map(|mut model| score(&mut model, &unseen[..1500]));
        assert!(after.bits_per_byte < before.bits_per_byte - 0.5);
        assert!(after.saved > before.saved.max(0.15), "{}", after.saved);
    }
}
