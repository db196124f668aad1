//! The character sets of running programs.

/// What the bytes on a node's serial lines stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CharacterSet {
    #[default]
    Latin1,
    /// The IBM PC's.
    CodePage437,
}

impl CharacterSet {
    pub fn character(self, byte: u8) -> char {
        match self {
            CharacterSet::Latin1 => char::from(byte),
            CharacterSet::CodePage437 => from_code_page_437(byte),
        }
    }

    pub fn code(self, character: char) -> Option<u8> {
        match self {
            CharacterSet::Latin1 => u8::try_from(character).ok(),
            CharacterSet::CodePage437 => to_code_page_437(character),
        }
    }

    pub fn any_has(character: char) -> bool {
        [CharacterSet::Latin1, CharacterSet::CodePage437].iter().any(|set| set.code(character).is_some())
    }

    pub fn name(self) -> &'static str {
        match self {
            CharacterSet::Latin1 => "Latin-1",
            CharacterSet::CodePage437 => "code page 437",
        }
    }
}

/// The characters from 0x80 on.
const UPPER_HALF: &str = "\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ\
    áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
    αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

pub fn from_code_page_437(byte: u8) -> char {
    let upper = byte.checked_sub(0x80).and_then(|index| UPPER_HALF.chars().nth(index.into()));
    upper.unwrap_or(char::from(byte))
}

pub fn to_code_page_437(character: char) -> Option<u8> {
    if character.is_ascii() {
        return Some(character as u8);
    }
    UPPER_HALF.chars().position(|known| known == character).map(|index| 0x80 + index as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_comes_back() {
        assert_eq!([0x41, 0x86, 0xC9, 0xE3].map(from_code_page_437), ['A', 'å', '╔', 'π']);
        assert!((0..=u8::MAX).all(|byte| to_code_page_437(from_code_page_437(byte)) == Some(byte)));
    }
}
