//! Small pieces of English that reports and errors share.

use std::fmt::Display;

/// How much of a user's text an error repeats.
const QUOTE_LIMIT: usize = 120;

/// The candidate that is most like `word`.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = word.chars().take(QUOTE_LIMIT).collect::<String>().to_lowercase();
    let likeness = |candidate: &str| {
        strsim::normalized_damerau_levenshtein(&word, candidate)
            + strsim::jaro_winkler(&word, candidate)
    };
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, name)| name)
}

/// The candidate that has the best match for each of the words of `typed`, which may leave some out.
pub(crate) fn nearest_sentence<'a>(typed: &str, candidates: &'a [String]) -> Option<&'a str> {
    let head = typed.chars().take(QUOTE_LIMIT).collect::<String>().to_lowercase();
    let likeness = |candidate: &str| -> f64 {
        let best = |word| {
            let each =
                candidate.split(' ').map(|it| strsim::normalized_damerau_levenshtein(word, it));
            each.fold(0.0, f64::max)
        };
        head.split(' ').map(best).sum()
    };
    let scored = candidates.iter().map(|candidate| (likeness(candidate), candidate.as_str()));
    let most = scored.clone().map(|(score, _)| score).fold(0.0, f64::max);
    nearest(typed, scored.filter(|&(score, _)| score >= most).map(|(_, candidate)| candidate))
}

/// Text from outside, made safe for one line of a terminal, a page or a log.
pub(crate) fn printable(text: &str) -> String {
    // Besides control characters: those that break a line or turn its direction, and two that XML
    // forbids.
    let is_unfit = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let escape = |c: char| if is_unfit(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(escape).collect()
}

/// [`printable`] text, cut off after `limit` characters.
pub(crate) fn abridged(text: &str, limit: usize) -> String {
    let head: String = text.chars().take(limit).collect();
    let ellipsis = if head.len() < text.len() { "..." } else { "" };
    printable(&head) + ellipsis
}

/// Text from outside, in quotes and of bounded length.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", abridged(text, QUOTE_LIMIT))
}

/// "a", "a and b", "a, b and c".
pub(crate) fn and_list(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "2,218,001".
pub(crate) fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

/// "1 step", "2 steps".
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", thousands(number), if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_survives_slips_case_and_abbreviation() {
        let names = ["paper", "eager", "zero-weight", "return-while-busy"];
        for (typed, meant) in [("zero_wieght", 2), ("EAGER", 1), ("return", 3), ("papr", 0)] {
            assert_eq!(nearest(typed, names), Some(names[meant]));
        }
    }

    #[test]
    fn outside_text_cannot_steer_the_terminal() {
        assert_eq!(quoted("a\n\u{1b}[2J"), r#""a\n\u{1b}[2J""#);
        assert!(quoted(&"é".repeat(9999)).len() < 300);
    }

    #[test]
    fn lists_and_counts_read_as_english() {
        assert_eq!(and_list(["a", "b", "c"]), "a, b and c");
        assert_eq!(and_list(["a"]), "a");
        assert_eq!(count(1, "step"), "1 step");
        assert_eq!(count(2_218_001, "state"), "2,218,001 states");
    }

    #[test]
    fn text_cannot_turn_the_direction_of_its_line() {
        assert_eq!(printable("a\u{202e}b\u{2067}é"), r"a\u{202e}b\u{2067}é");
    }
}
