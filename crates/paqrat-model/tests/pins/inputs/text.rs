//! Prose, source code and logs.

use super::{Rng, fill, repeat_earlier};

fn vocabulary(rng: &mut Rng, words: usize) -> Vec<String> {
    let letters: Vec<char> = "etaoinshrdlucmfwypvbgkqjxzéßж語".chars().collect();
    let word = |rank: usize| {
        let len = 1 + rng.below(3 + rank.max(1).ilog2() as usize);
        (0..len).map(|_| *rng.favourite(&letters)).collect()
    };
    (0..words).map(word).collect()
}

/// Sentences in wrapped paragraphs. Each word makes a few others likely.
pub fn prose(rng: &mut Rng, len: usize) -> Vec<u8> {
    let words = vocabulary(rng, 20_000);
    let (mut word, mut column, mut capital) = (0, 0, true);
    fill(len, |out| {
        word = if rng.one_in(2) { (word * 7 + rng.skewed(4)) % 900 } else { rng.skewed(20_000) };
        let start = out.len();
        out.extend(words[word].bytes());
        if capital {
            out[start].make_ascii_uppercase();
        }
        let marks = ["", ",", ".", "'s", ".\n\n", "?", ";", " \"", "!\"", " -", " (1907)"];
        let mark = if rng.one_in(3) { *rng.favourite(&marks) } else { "" };
        out.extend(mark.bytes());
        capital = mark.starts_with(['.', '?', '!']);
        column += out.len() - start + 1;
        out.push(if column > 66 { b'\n' } else { b' ' });
        column *= usize::from(column <= 66);
        if rng.one_in(400) {
            repeat_earlier(rng, out, 600, 1);
        }
    })
}

/// Nested statements and markup, with copied and edited passages.
pub fn source(rng: &mut Rng, len: usize) -> Vec<u8> {
    let words = vocabulary(rng, 3000);
    let mut depth = 0;
    fill(len, |out| {
        let [a, b, c] = [(); 3].map(|()| rng.favourite(&words));
        let number = rng.skewed(5000);
        let line = match rng.below(9) {
            0 => format!("if ({a} <= {b}[{number}]) {{"),
            1 if depth > 0 => "}".to_owned(),
            2 => format!("{a}_{b} = {c}(\"{b} {a}\", &{a}_{c});"),
            3 => format!("<{a} id=\"{b}\">{c}</{a}>"),
            4 => format!("// {a} {b} {c}.\r"),
            5 => format!("\treturn {}.{b}->{c}{number};", a.to_ascii_uppercase()),
            6 if depth > 3 => "}\n".to_owned(),
            _ => format!("{a}.{b}(({c} + {a}) * [{b}, {c}]);"),
        };
        depth -= usize::from(line.starts_with('}'));
        out.extend("  ".repeat(depth).bytes().chain(line.bytes()).chain(*b"\n"));
        depth += usize::from(line.ends_with('{'));
        if rng.one_in(40) {
            repeat_earlier(rng, out, 1500, 1);
        }
    })
}

/// A log: a clock, and a few dozen messages with fields that vary. Some lines are very long.
pub fn lines(rng: &mut Rng, len: usize) -> Vec<u8> {
    let words = vocabulary(rng, 400);
    let mut message = |_| {
        let parts = (0..2 + rng.skewed(90)).map(|_| match rng.below(7) {
            0 => "#",
            1 => "id=%",
            _ => rng.favourite(&words),
        });
        parts.collect::<Vec<_>>().join(" ")
    };
    let messages: Vec<String> = (0..40).map(&mut message).collect();
    let (mut clock, mut serial) = (0, 1000);
    fill(len, |out| {
        clock += rng.skewed(3000);
        let (minute, second, host) = (clock / 60_000, clock / 1000 % 60, rng.skewed(250));
        let time = format!("{:02}:{:02}:{second:02}.{:03}", minute / 60, minute % 60, clock % 1000);
        out.extend(format!("2026-03-14 {time} [10.0.7.{host}] ").bytes());
        for byte in rng.favourite(&messages).bytes() {
            serial += usize::from(byte == b'%');
            match byte {
                b'#' => out.extend(rng.skewed(1 << 20).to_string().bytes()),
                b'%' => out.extend(serial.to_string().bytes()),
                _ => out.push(byte),
            }
        }
        out.push(b'\n');
    })
}
