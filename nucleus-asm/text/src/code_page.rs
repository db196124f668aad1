//! Code page 437, the character set of the IBM PC.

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
