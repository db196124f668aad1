//! Danish ISO 646, the 7-bit code in which `[\]{|}` are the letters `ÆØÅæøå`.

const LETTERS: [(u8, char); 6] =
    [(b'[', 'Æ'), (b'\\', 'Ø'), (b']', 'Å'), (b'{', 'æ'), (b'|', 'ø'), (b'}', 'å')];

/// The code of a Danish letter in Danish ISO 646.
pub fn danish_code(letter: char) -> Option<u8> {
    LETTERS.iter().find(|&&(_, known)| known == letter).map(|&(code, _)| code)
}

/// What a character of ASCII means in Danish ISO 646.
pub(crate) fn letter(ascii: char) -> char {
    LETTERS.iter().find(|&&(code, _)| char::from(code) == ascii).map_or(ascii, |&(_, letter)| letter)
}

/// Whether ASCII source text has Danish letters in its names.
///
/// No dialect of Regnecentralen has a use for the six characters outside strings and comments, but people who know
/// other Pascals write `a[i]` and `{ remark }`. So the text is Danish if it uses them as letters
/// in a way that those habits cannot explain.
pub(crate) fn has_danish_names(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_letter = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphabetic);
    let past = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let mut open_brackets = 0usize;
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        let (letter_before, letter_after) = (at > 0 && is_letter(at - 1), is_letter(at + 1));
        at = match (byte, bytes.get(at + 1)) {
            (b'(', Some(b'*')) => past(at + 2, "*)"),
            (b'<', Some(b'*')) => past(at + 2, "*>"),
            (b'-', Some(b'-')) => past(at, "\n"),
            (b'\'', _) if bytes.get(at + 2) == Some(&b'\'') => at + 3,
            (b'"' | b'\'', _) => {
                let length = bytes[at + 1..].iter().position(|&next| next == byte || next == b'\n');
                length.map_or(bytes.len(), |length| at + length + 2)
            }
            (b'\\' | b'|', _) if letter_before || letter_after => return true,
            (b'{', _) if letter_before && letter_after => return true,
            (b'{', _) => match brace_comment_length(&bytes[at + 1..]) {
                Some(length) => at + length + 2,
                None if letter_before || letter_after => return true,
                None => at + 1,
            },
            (b'}', _) if letter_before || letter_after => return true,
            (b']', _) if open_brackets == 0 && (letter_before || letter_after) => return true,
            (b']', _) => {
                open_brackets = open_brackets.saturating_sub(1);
                at + 1
            }
            (b'[', _) if letter_after && !closes_bracket(&bytes[at + 1..]) => return true,
            (b'[', _) => {
                open_brackets += 1;
                at + 1
            }
            _ => at + 1,
        };
    }
    false
}

/// Whether a `]` comes before the end of the statement or declaration.
fn closes_bracket(rest: &[u8]) -> bool {
    const LONGEST_INDEX: usize = 200;
    rest.iter().take(LONGEST_INDEX).take_while(|&&byte| byte != b';').any(|&byte| byte == b']')
}

/// The length of the text before the `}`, if what follows a `{` reads like a comment.
fn brace_comment_length(rest: &[u8]) -> Option<usize> {
    let length = rest.iter().position(|&byte| byte == b'{' || byte == b'}')?;
    let inside = &rest[..length];
    let starts_a_word = inside.first().is_some_and(u8::is_ascii_alphabetic);
    let word_goes_on =
        rest.get(length + 1).is_some_and(|&next| next.is_ascii_alphabetic() || b":,".contains(&next));
    let is_code = starts_a_word && (word_goes_on || inside.contains(&b';') && inside.contains(&b':'));
    (rest[length] == b'}' && !is_code).then_some(length)
}

#[cfg(test)]
mod tests {
    use super::has_danish_names;

    #[test]
    fn letters_in_names_are_recognised() {
        for text in [
            "VAR bl}b{r: integer;",
            "VAR t{ller: integer;",
            "VAR k|: mailbox;",
            "VAR {ble, p}: integer;",
            "VAR {ble: integer; BEGIN {ble := 1 END.",
            "VAR T[LLER: integer; M]L: integer;",
            "VAR ]R: integer;",
            "VAR tr{: integer;",
        ] {
            assert!(has_danish_names(text), "{text}");
        }
    }

    #[test]
    fn strings_comments_and_the_habits_of_other_pascals_are_not() {
        for text in [
            r#"writeln("[a|b}", '{') -- p}"#,
            "(* bl}b{r *) <* k|b *>",
            "a[i] := b[c[j]];",
            "VAR a: ARRAY[1..n] OF char;",
            "{ a remark } x := 1; {another one}",
            "{ it's long\n and has two lines}",
            "IF a || b THEN",
        ] {
            assert!(!has_danish_names(text), "{text}");
        }
    }
}
