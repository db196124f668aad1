//! Suggestions for misspelt names.

use crate::shortened;

/// Longer names are not compared: the distance takes time quadratic in the length.
const MAX_COMPARED_LENGTH: usize = 64;
/// Shorter names are near to too many others.
const MIN_GUESSED_LENGTH: usize = 3;
/// So few names are listed in full when none is near.
const FEW: usize = 30;

/// The candidate that `name` most likely is a misspelling or else an abbreviation of, ignoring letter
/// case. Ties go to the first in alphabetical order, so the order of `candidates` does not matter.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    if length > MAX_COMPARED_LENGTH {
        return None;
    }
    let tolerated = if length < MIN_GUESSED_LENGTH { 0 } else { (length / 3).min(3) };
    let distance = |candidate: &str| {
        let gap = candidate.chars().count().abs_diff(length);
        let edits = (gap <= tolerated).then(|| strsim::osa_distance(&name, &candidate.to_lowercase()));
        let abbreviates = length >= MIN_GUESSED_LENGTH
            && candidate.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(&name));
        edits.filter(|&edits| edits <= tolerated).or(abbreviates.then_some(gap))
    };
    let near = candidates.into_iter().filter_map(|candidate| Some((distance(candidate)?, candidate)));
    near.min().map(|(_, candidate)| candidate)
}

/// The message for a `name` that is not among those `known`, with the nearest of them.
pub fn unknown_name<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let name = shortened(name, 80);
    let known: Vec<&str> = known.into_iter().collect();
    if let Some(meant) = nearest(&name, known.iter().copied()) {
        return format!("unknown {what} `{name}`; did you mean `{meant}`?");
    }
    let folded = name.to_lowercase();
    match known.iter().min_by_key(|other| strsim::osa_distance(&folded, &other.to_lowercase())) {
        None => format!("unknown {what} `{name}`"),
        Some(closest) if known.len() > FEW => format!("unknown {what} `{name}`; the nearest is `{closest}`"),
        Some(closest) => {
            format!("unknown {what} `{name}`; the nearest is `{closest}`, of: {}", known.join(", "))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_slips_and_abbreviations_but_not_strangers() {
        let names = ["counter", "mailbox", "i", "writeln"];
        assert_eq!(nearest("Conuter", names), Some("counter"));
        assert_eq!(nearest("writln", names), Some("writeln"));
        assert_eq!(nearest("mail", names), Some("mailbox"));
        assert_eq!(nearest("j", names), None);
        assert_eq!(nearest("semaphore", names), None);
    }

    #[test]
    fn the_nearest_name_is_offered() {
        let keys = ["latency", "loss", "duplicate"];
        assert_eq!(unknown_name("key", "latnecy", keys), "unknown key `latnecy`; did you mean `latency`?");
        assert_eq!(unknown_name("key", "LOSS", keys), "unknown key `LOSS`; did you mean `loss`?");
        assert_eq!(unknown_name("key", "dup", keys), "unknown key `dup`; did you mean `duplicate`?");
        assert_eq!(
            unknown_name("key", "drop", keys),
            "unknown key `drop`; the nearest is `loss`, of: latency, loss, duplicate"
        );
    }
}
