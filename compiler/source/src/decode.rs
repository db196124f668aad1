//! From the bytes of a file, as editors and archives leave them, to clean text.

use std::borrow::Cow;
use std::str::FromStr;

use rc3502_text::{CharacterSet, from_code_page_437};

use crate::danish;

/// The size of the largest source file.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// EM and SUB end a text on Regnecentralen's systems and on CP/M; what follows is filling.
const END_MARKS: [char; 2] = ['\x19', CTRL_Z];
const CTRL_Z: char = '\x1a';

/// Windows puts these where Latin-1 has control characters, from 0x80 on.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// How the bytes of a file stand for characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    /// Tell from the contents.
    #[default]
    Auto,
    /// Seven bits; the eighth is parity and is ignored.
    Ascii,
    /// Like `Ascii`, with `ÆØÅæøå` for `[\]{|}`.
    Danish,
    Latin1,
    /// The IBM PC's.
    CodePage437,
    Utf8,
    Utf16,
}

impl Charset {
    pub const NAMES: [&str; 7] = ["auto", "ascii", "danish", "latin-1", "cp437", "utf-8", "utf-16"];
}

impl FromStr for Charset {
    type Err = String;

    fn from_str(name: &str) -> Result<Charset, String> {
        match name.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "auto" => Ok(Charset::Auto),
            "ascii" | "usascii" => Ok(Charset::Ascii),
            "danish" | "dk" | "iso646" | "iso646dk" | "ds2089" => Ok(Charset::Danish),
            "latin1" | "iso88591" | "windows1252" | "cp1252" => Ok(Charset::Latin1),
            "cp437" | "437" | "ibm437" | "dos" => Ok(Charset::CodePage437),
            "utf8" => Ok(Charset::Utf8),
            "utf16" | "utf16le" | "utf16be" => Ok(Charset::Utf16),
            _ => Err(format!("the character sets are {}", Charset::NAMES.join(", "))),
        }
    }
}

/// What to expect of the files of a language, from the systems on which it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Habits {
    /// Whether `[\]{|}` in names can only be Danish letters.
    guesses_danish: bool,
    /// Characters are those of code page 437, in which EM and DEL are signs like any other.
    is_dos: bool,
}

impl Habits {
    pub const PLAIN: Habits = Habits { guesses_danish: false, is_dos: false };
    pub const REGNECENTRALEN: Habits = Habits { guesses_danish: true, is_dos: false };
    pub const DOS: Habits = Habits { guesses_danish: false, is_dos: true };

    fn is_end_mark(self, character: char) -> bool {
        if self.is_dos { character == CTRL_Z } else { END_MARKS.contains(&character) }
    }

    fn before_end_mark(self, bytes: &[u8]) -> &[u8] {
        bytes.split(|&byte| self.is_end_mark(char::from(byte))).next().unwrap_or(bytes)
    }

    /// The code of a character in a running program: that of code page 437, or else of Latin-1.
    pub(crate) fn code_of(self, character: char) -> Option<u8> {
        if self.is_dos { CharacterSet::CodePage437 } else { CharacterSet::Latin1 }.code(character)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the file is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20)]
    TooLarge,
    #[error("this is a binary file, not text")]
    Binary,
    #[error("line {line} is not valid {encoding}")]
    Invalid { encoding: &'static str, line: usize },
}

impl DecodeError {
    fn after(valid: &str, encoding: &'static str) -> DecodeError {
        DecodeError::Invalid { encoding, line: clean(valid, Habits::PLAIN).matches('\n').count() + 1 }
    }
}

/// Clean text: lines end with LF, and there is no byte order mark, padding or end mark.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub text: String,
    /// The character set that the file was read in; never `Auto`.
    pub charset: Charset,
}

/// Decodes any text file. `Auto` never chooses `Danish`, since only in a program can its letters
/// be told from brackets.
pub fn decode(bytes: &[u8], charset: Charset) -> Result<Decoded, DecodeError> {
    decode_with(bytes, charset, Habits::PLAIN)
}

fn decode_with(bytes: &[u8], charset: Charset, habits: Habits) -> Result<Decoded, DecodeError> {
    let charset = match charset {
        Charset::Auto if habits.is_dos => detect_from_dos(bytes),
        Charset::Auto => detect(bytes),
        given => given,
    };
    let text: Cow<str> = match charset {
        Charset::Ascii => from_seven_bits(bytes)?.into(),
        Charset::Danish => from_seven_bits(bytes)?.chars().map(danish::letter).collect(),
        Charset::Latin1 => bytes.iter().map(|&byte| from_latin1(byte)).collect(),
        Charset::CodePage437 => bytes.iter().map(|&byte| from_code_page_437(byte)).collect(),
        Charset::Utf16 => from_utf16(bytes)?.into(),
        Charset::Utf8 | Charset::Auto => from_utf8(habits.before_end_mark(bytes))?.into(),
    };
    let text = clean(&text, habits);
    if is_binary(&text) { Err(DecodeError::Binary) } else { Ok(Decoded { text, charset }) }
}

/// Decodes a program. Where the language allows, `Auto` chooses `Danish` for a 7-bit file that has its
/// letters in names.
pub fn decode_source(bytes: &[u8], charset: Charset, habits: Habits) -> Result<Decoded, DecodeError> {
    if bytes.len() > MAX_SOURCE_BYTES {
        return Err(DecodeError::TooLarge);
    }
    let decoded = decode_with(bytes, charset, habits)?;
    if habits.guesses_danish
        && charset == Charset::Auto
        && decoded.text.is_ascii()
        && danish::has_danish_names(&decoded.text)
    {
        return Ok(Decoded {
            text: decoded.text.chars().map(danish::letter).collect(),
            charset: Charset::Danish,
        });
    }
    Ok(decoded)
}

fn detect(bytes: &[u8]) -> Charset {
    if utf16_order(bytes).is_some() {
        return Charset::Utf16;
    }
    // With parity the end mark is 0x99 or 0x9A, which are ordinary bytes in the other codes.
    let seven_bit_end = bytes.iter().position(|&byte| END_MARKS.contains(&char::from(byte & 0x7f)));
    let seven_bit_text = &bytes[..seven_bit_end.unwrap_or(bytes.len())];
    if !seven_bit_text.is_ascii() && seven_bit_text.iter().all(|byte| byte.count_ones() % 2 == 0) {
        Charset::Ascii
    } else if is_meant_as_utf8(before_end_mark(bytes)) {
        Charset::Utf8
    } else {
        Charset::Latin1
    }
}

/// The corners of a drawn box form sequences of UTF-8 by accident, so only a file without a fault counts as that.
fn detect_from_dos(bytes: &[u8]) -> Charset {
    if utf16_order(bytes).is_some() {
        Charset::Utf16
    } else if bytes.starts_with("\u{feff}".as_bytes())
        || from_utf8(Habits::DOS.before_end_mark(bytes)).is_ok()
    {
        Charset::Utf8
    } else {
        Charset::CodePage437
    }
}

/// A file that has UTF-8 in it stays UTF-8 when a stray byte gets in, and is refused at that byte:
/// to read it all as Latin-1 would silently spoil every correct letter. Latin-1 forms other
/// sequences by accident, as in `Æ”`, so only those of letters and punctuation count.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let is_telling = |character| matches!(character, '\u{a0}'..='ÿ' | '\u{2010}'..='\u{2191}' | '\u{feff}');
    std::str::from_utf8(bytes).is_ok() || bytes.utf8_chunks().any(|chunk| chunk.valid().contains(is_telling))
}

fn from_utf8(bytes: &[u8]) -> Result<&str, DecodeError> {
    match bytes.utf8_chunks().next() {
        Some(chunk) if !chunk.invalid().is_empty() => Err(DecodeError::after(chunk.valid(), "UTF-8")),
        first => Ok(first.map_or("", |chunk| chunk.valid())),
    }
}

fn before_end_mark(bytes: &[u8]) -> &[u8] {
    Habits::PLAIN.before_end_mark(bytes)
}

/// The eighth bit is parity, unless the file has since been saved in a larger code.
fn from_seven_bits(bytes: &[u8]) -> Result<String, DecodeError> {
    match (detect(bytes), from_utf8(before_end_mark(bytes))) {
        (Charset::Utf16, _) => from_utf16(bytes),
        (Charset::Utf8, Ok(text)) => Ok(text.to_owned()),
        _ => Ok(bytes.iter().map(|&byte| char::from(byte & 0x7f)).collect()),
    }
}

fn from_latin1(byte: u8) -> char {
    let windows = byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into()));
    windows.unwrap_or(char::from(byte))
}

/// How to read a pair of bytes, if the file has a UTF-16 mark or starts like ASCII in UTF-16.
fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    const PAIRS_EXAMINED: usize = 8;
    let starts_with_ascii = |order: fn([u8; 2]) -> u16| {
        let mut pairs = bytes.as_chunks().0.iter().take(PAIRS_EXAMINED);
        bytes.len() >= 4 && pairs.all(|&pair| (1..0x100).contains(&order(pair)))
    };
    [u16::from_le_bytes, u16::from_be_bytes].into_iter().find(|&order| {
        bytes.first_chunk().is_some_and(|&mark| order(mark) == 0xfeff) || starts_with_ascii(order)
    })
}

fn from_utf16(bytes: &[u8]) -> Result<String, DecodeError> {
    let order = utf16_order(bytes).unwrap_or(u16::from_le_bytes);
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    let invalid = |text: &str| DecodeError::after(text, "UTF-16");
    for character in char::decode_utf16(pairs.iter().map(|&pair| order(pair))) {
        text.push(character.map_err(|_| invalid(&text))?);
    }
    if before_end_mark(odd).iter().any(|&byte| byte != 0) { Err(invalid(&text)) } else { Ok(text) }
}

fn clean(text: &str, habits: Habits) -> String {
    const RING_ABOVE: char = '\u{30a}';
    let mut cleaned = String::with_capacity(text.len());
    let mut after_return = false;
    for character in text.chars().take_while(|&character| !habits.is_end_mark(character)) {
        match character {
            // Paper tape has NUL for a leader and DEL where a character was rubbed out.
            '\0' | '\u{feff}' => continue,
            '\x7f' if !habits.is_dos => continue,
            '\n' if after_return => {}
            '\r' => cleaned.push('\n'),
            RING_ABOVE if cleaned.ends_with(['a', 'A']) => {
                let composed = if cleaned.pop() == Some('a') { 'å' } else { 'Å' };
                cleaned.push(composed);
            }
            _ => cleaned.push(character),
        }
        after_return = character == '\r';
    }
    cleaned
}

fn is_binary(text: &str) -> bool {
    let controls =
        text.chars().filter(|character| character.is_control() && !character.is_whitespace()).count();
    controls >= 4 && controls * 32 > text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "PROGRAM blåbær;\nBEGIN\nEND.\n";

    fn read(bytes: &[u8]) -> String {
        decode_source(bytes, Charset::Auto, Habits::REGNECENTRALEN).unwrap().text
    }

    fn with_parity(text: &str) -> Vec<u8> {
        text.bytes().map(|byte| byte | (byte.count_ones() as u8 & 1) << 7).collect()
    }

    #[test]
    fn every_encoding_gives_the_clean_text() {
        let utf16 =
            |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let marked = format!("\u{feff}{CLEAN}");
        let danish = "PROGRAM bl}b{r;\r\nBEGIN\r\nEND.\r\n";
        for bytes in [
            CLEAN.into(),
            marked.clone().into_bytes(),
            CLEAN.replace('\n', "\r\n").into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            CLEAN.replace('å', "a\u{30a}").into_bytes(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, CLEAN),
            utf16(u16::to_be_bytes, CLEAN),
            CLEAN.chars().map(|character| character as u8).collect(),
            danish.into(),
            with_parity(danish),
            with_parity(&format!("\0\0\0{danish}\x19\0\0left over")),
            [CLEAN.as_bytes(), b"\x1a\xe5\xe5\xe5"].concat(),
            format!("\0\0\0\0{}\0\0", danish.replace('\r', "\r\0\0")).into_bytes(),
        ] {
            assert_eq!(read(&bytes), CLEAN, "{bytes:02x?}");
        }
    }

    #[test]
    fn brackets_in_strings_are_danish_only_on_request() {
        assert_eq!(
            decode_source("\u{feff}æ{".as_bytes(), Charset::Danish, Habits::PLAIN).unwrap().text,
            "ææ"
        );
        assert_eq!(read(b"\"[bl}]\""), "\"[bl}]\"");
        assert_eq!(decode_source(b"\"[bl}]\"", Charset::Danish, Habits::PLAIN).unwrap().text, "\"ÆblåÅ\"");
    }

    #[test]
    fn a_file_from_dos_keeps_its_braces_and_boxes() {
        let read = |bytes: &[u8]| decode_source(bytes, Charset::Auto, Habits::DOS).unwrap().text;
        assert_eq!(read(b"{note}x := a[i|\r\n\x1a\x1a\xe5\0"), "{note}x := a[i|\n");
        assert_eq!(read(b"'\xc3\xb4\xc4\xc4\x19\x7f'"), "'├┤──\x19\x7f'");
        assert_eq!(read("'├å'".as_bytes()), "'├å'");
    }

    #[test]
    fn typographic_quotes_from_windows_keep_their_identity() {
        assert_eq!(read(b"x := \x93a\x94"), "x := “a”");
    }

    #[test]
    fn a_stray_byte_in_utf8_is_refused_by_its_line() {
        let mixed = ["blå\r\n".as_bytes(), b"b\xe6r"].concat();
        assert_eq!(decode(&mixed, Charset::Auto), Err(DecodeError::Invalid { encoding: "UTF-8", line: 2 }));
        assert_eq!(read(b"\x93TR\xc6\x94"), "“TRÆ”");
    }

    #[test]
    fn what_is_not_text_is_refused() {
        assert_eq!(decode(b"\x7fELF\x02\x01\x01\0\0\x03\0>\x01", Charset::Auto), Err(DecodeError::Binary));
        assert_eq!(
            decode(b"ab\xe5c", Charset::Utf8),
            Err(DecodeError::Invalid { encoding: "UTF-8", line: 1 })
        );
        assert_eq!(
            decode_source(&vec![b' '; MAX_SOURCE_BYTES + 1], Charset::Auto, Habits::PLAIN),
            Err(DecodeError::TooLarge)
        );
    }
}
