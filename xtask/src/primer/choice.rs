//! Chooses the sentences that teach a model the most English for their length.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

const LINE: usize = 72;

/// A word, or two words in a row, and how often each source has it.
type Counts = BTreeMap<String, [u32; 3]>;

fn terms(sentence: &str) -> Vec<String> {
    let lower = sentence.to_ascii_lowercase();
    let words = lower.split(|it: char| !it.is_ascii_lowercase()).filter(|word| !word.is_empty());
    let words: Vec<_> = words.collect();
    let mut terms: Vec<_> = words.windows(2).map(|pair| pair.join(" ")).collect();
    terms.extend(words.into_iter().map(str::to_owned));
    terms
}

/// What it is worth to have met a term, in thousandths. One that a single source has, however
/// often, is most likely a name or its jargon.
fn worth(term: &str, counts: [u32; 3]) -> u64 {
    let sources = counts.iter().filter(|&&count| count > 0).count() as u64;
    let use_of = |count: u32| (u64::from(count.min(30)) * 1_000_000).isqrt();
    let uses: u64 = counts.into_iter().map(use_of).sum();
    match (term.contains(' '), sources) {
        (true, 1) => uses.min(2500).saturating_sub(1000) / 2,
        (true, _) => uses * 3 / 4,
        (false, 1) => uses.min(2000) * term.len().min(9) as u64 / 3,
        (false, _) => uses * term.len().min(9) as u64 / 2,
    }
}

/// At most `len` bytes of the sentences of `sources`, with the most useful last, after a list of the
/// common words that they lack.
pub fn primer(sources: &[Vec<String>; 3], len: usize) -> String {
    let mut counts = Counts::new();
    for (source, sentences) in sources.iter().enumerate() {
        for term in sentences.iter().flat_map(|sentence| terms(sentence)) {
            counts.entry(term).or_default()[source] += 1;
        }
    }
    let words = counts.iter().filter(|(term, counts)| {
        !term.contains(' ') && term.len() > 3 && counts.iter().sum::<u32>() >= 2
    });
    let mut lacking: BTreeMap<_, _> =
        words.map(|(word, _)| (word.clone(), word.len() + 1)).collect();
    let mut room = len - lacking.values().sum::<usize>();

    // Greedily. A sentence only loses value as others are chosen, so a stale value is a bound.
    let mut worths: BTreeMap<_, _> =
        counts.into_iter().map(|(term, counts)| (term.clone(), worth(&term, counts))).collect();
    let mut queue: BinaryHeap<_> =
        sources.iter().flatten().map(|it| (u64::MAX, Reverse(it))).collect();
    let mut chosen = Vec::new();
    while let Some((bound, Reverse(sentence))) = queue.pop() {
        let terms = terms(sentence);
        let value =
            terms.iter().map(|term| worths[term]).sum::<u64>() / (sentence.len() as u64 + 8);
        if value < bound {
            queue.push((value, Reverse(sentence)));
            continue;
        }
        let Some(left) = room.checked_sub(sentence.len() + 1) else { break };
        room = left;
        for term in terms {
            room += lacking.remove(&term).unwrap_or(0);
            worths.entry(term).and_modify(|worth| *worth /= 4);
        }
        chosen.push(sentence.as_str());
    }

    let words = lacking.keys().map(String::as_str);
    wrap(words.chain(chosen.into_iter().rev().flat_map(|sentence| sentence.split(' '))))
}

fn wrap<'a>(words: impl Iterator<Item = &'a str>) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for word in words {
        if column > 0 {
            let fits = column + word.len() <= LINE;
            text.push(if fits { ' ' } else { '\n' });
            column = if fits { column } else { 0 };
        }
        text += word;
        column += word.len() + 1;
    }
    text + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_that_sources_share_come_last_and_the_length_is_kept() {
        let sources = [["Zork gnusto rezrov.", "Plain words."], ["Plain words."; 2], ["Frotz."; 2]];
        let text = primer(&sources.map(|source| source.map(String::from).to_vec()), 32);
        assert!(text.len() <= 32 && text.ends_with("Plain words.\n"), "{text}");
    }
}
