//! Users' text made safe to show, and the answer to a misspelt name, for the compiler and the emulator alike.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod code_page;
mod nearest;

use std::borrow::Cow;

pub use code_page::{CharacterSet, from_code_page_437, to_code_page_437};
pub use nearest::{nearest, unknown_name};

/// Whether a terminal would act on a character: a control, or one that turns the direction of writing.
fn acts(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text for one line of a terminal: what it would act on is spelt out.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character {
            _ if !acts(character) => shown.push(character),
            '\n' | '\r' | '\t' | '\u{100}'.. => shown.extend(character.escape_default()),
            _ => shown += &format!("\\x{:02x}", u32::from(character)),
        }
    }
    Cow::Owned(shown)
}

/// Text for a terminal that keeps its lines and columns: what it would act on gets a stand-in of one character.
pub fn printable_lines(text: &str) -> String {
    let visible = |character: char| match character {
        '\n' | '\t' => character,
        '\x0c' => ' ',
        _ if acts(character) => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(visible).collect()
}

/// An I/O error in words, without the system's error number.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_lowercase()
}

/// Text that stays text in XML.
pub fn xml_escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\n' | '\t' => safe.push(character),
            '\u{fffe}' | '\u{ffff}' => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe += &printable(character.encode_utf8(&mut [0; 4])),
        }
    }
    safe
}

/// At most `most` characters, the last of them an ellipsis if any were cut.
pub fn shortened(text: &str, most: usize) -> Cow<'_, str> {
    if text.chars().nth(most).is_none() {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.chars().take(most.saturating_sub(1)).chain(['…']).collect())
}

/// A number with commas between the thousands.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// `1 node`, `2 nodes`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_do_not_reach_the_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\nå"), "a\\x1b[2J\\x9b\\nå");
        assert_eq!(printable_lines("a\u{202e}\n\n\t\x0c\r"), "a\u{fffd}\n\n\t \u{fffd}");
    }

    #[test]
    fn text_is_cut_between_characters() {
        assert_eq!(shortened("blåbær", 6), "blåbær");
        assert_eq!(shortened("blåbær", 4), "blå…");
        assert_eq!(grouped(1_002_030), "1,002,030");
    }
}
