//! Plays rock-paper-scissors by predicting its opponent (section 4.1 of the PAQ8 paper).
//!
//! ```text
//! cargo run --release --example rock-paper-scissors
//! cargo run --release --example rock-paper-scissors -- --scripted 1000
//! ```

use std::fmt;

use anyhow::Result;
use clap::Parser;
use fastrand::Rng;
use paqrat_model::{Method, Model};

/// Type r, p or s, one or many to a line. The machine chooses before it sees your move.
#[derive(Parser)]
struct Args {
    /// In place of you, let each scripted player play this many rounds.
    #[arg(long, value_name = "ROUNDS")]
    scripted: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Move {
    Rock,
    Paper,
    Scissors,
}

impl Move {
    const ALL: [Self; 3] = [Self::Rock, Self::Paper, Self::Scissors];

    fn letter(self) -> u8 {
        b"rps"[self as usize]
    }

    fn beaten_by(self) -> Self {
        Self::ALL[(self as usize + 1) % 3]
    }

    fn beats(self) -> Self {
        self.beaten_by().beaten_by()
    }

    fn random(rng: &mut Rng) -> Self {
        Self::ALL[rng.usize(..3)]
    }
}

#[derive(Clone, Copy)]
struct Round {
    player: Move,
    machine: Move,
}

struct Machine {
    /// Of both sides' moves, since people react to what was played against them.
    model: Model,
    won: u32,
    lost: u32,
    drawn: u32,
}

impl Machine {
    fn new() -> Result<Self> {
        Ok(Self { model: Model::new(Method::High, 1 << 16)?, won: 0, lost: 0, drawn: 0 })
    }

    /// The move that is expected to gain most.
    fn choose(&mut self) -> Move {
        let chance = Move::ALL.map(|theirs| (-self.model.cost(&[theirs.letter()])).exp2());
        let gain = |ours: &Move| chance[ours.beats() as usize] - chance[ours.beaten_by() as usize];
        Move::ALL.into_iter().max_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap_or(Move::Rock)
    }

    fn play(&mut self, player: Move) -> Round {
        let machine = self.choose();
        self.model.learn(&[player.letter(), machine.letter().to_ascii_uppercase()]);
        self.won += u32::from(machine.beats() == player);
        self.lost += u32::from(player.beats() == machine);
        self.drawn += u32::from(player == machine);
        Round { player, machine }
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "machine won {}, lost {}, drew {}", self.won, self.lost, self.drawn)
    }
}

/// A move, given the round before.
type Habit = fn(Round, &mut Rng) -> Move;

const HABITS: [(&str, Habit); 5] = [
    ("favours rock", |_, rng| if rng.bool() { Move::Rock } else { Move::random(rng) }),
    ("cycles", |last, _| last.player.beaten_by()),
    ("never repeats", |last, rng| [last.player.beats(), last.player.beaten_by()][rng.usize(..2)]),
    ("beats the last move", |last, _| last.machine.beaten_by()),
    ("stays on a win", |last, _| match last.player.beats() == last.machine {
        true => last.player,
        false => last.player.beaten_by(),
    }),
];
const NO_HABIT: (&str, Habit) = ("random", |_, rng| Move::random(rng));

/// Plays someone who follows `habit`, but for a random move one time in four.
fn play_scripted(habit: Habit, rounds: u32) -> Result<Machine> {
    let (mut machine, mut rng) = (Machine::new()?, Rng::with_seed(1));
    let mut last = Round { player: Move::Rock, machine: Move::Rock };
    for _ in 0..rounds {
        let player = if rng.u8(..4) == 0 { Move::random(&mut rng) } else { habit(last, &mut rng) };
        last = machine.play(player);
    }
    Ok(machine)
}

fn main() -> Result<()> {
    if let Some(rounds) = Args::parse().scripted {
        for (name, habit) in HABITS.into_iter().chain([NO_HABIT]) {
            println!("{name:20} {}", play_scripted(habit, rounds)?);
        }
        return Ok(());
    }
    let mut machine = Machine::new()?;
    println!("Type r, p or s and Enter. End with q.");
    for line in std::io::stdin().lines() {
        for letter in line?.to_lowercase().chars().filter(|letter| !letter.is_whitespace()) {
            match Move::ALL.into_iter().find(|choice| char::from(choice.letter()) == letter) {
                Some(player) => {
                    println!("{player:?} against {:?}: {machine}", machine.play(player).machine);
                }
                None if letter == 'q' => return Ok(()),
                None => eprintln!("{letter} is not a move; type r, p or s"),
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three standard deviations of wins less losses, over 1,000 rounds of pure chance.
    const LUCK: u32 = 78;

    #[test]
    fn every_habit_is_beaten() {
        for (name, habit) in HABITS {
            let machine = play_scripted(habit, 1000).unwrap();
            assert!(machine.won > machine.lost + LUCK, "{name}: {machine}");
        }
    }

    #[test]
    fn a_random_player_draws() {
        let machine = play_scripted(NO_HABIT.1, 1000).unwrap();
        assert!(machine.won.abs_diff(machine.lost) < LUCK, "{machine}");
    }
}
