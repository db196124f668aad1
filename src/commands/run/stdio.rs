//! The console on stdin and stdout.

use std::io::{self, IsTerminal, Write};

use rc3502_image::CharacterSet;

use super::inlet::Inlet;
use super::terminal::{self, RawMode};
use crate::output;

const CTRL_D: u8 = 0x04;

/// Starts reading stdin. Characters in UTF-8 that `set` has become single bytes.
pub fn open_input(set: Option<CharacterSet>) -> (Inlet, Option<RawMode>) {
    let is_terminal = io::stdin().is_terminal();
    if is_terminal && !terminal::is_in_foreground() {
        return (Inlet::spawn(|_| {}), None);
    }
    let raw_mode = if is_terminal { RawMode::enter() } else { None };
    let inlet = Inlet::spawn(move |feeder| {
        let mut narrower = Narrower { set, begun: Vec::new() };
        feeder.pump(io::stdin(), |piece| {
            let end = piece.iter().position(|&byte| is_terminal && byte == CTRL_D);
            piece.truncate(end.unwrap_or(piece.len()));
            *piece = narrower.narrow(piece);
            end.is_none()
        });
        feeder.push(&narrower.begun);
    });
    if !is_terminal {
        inlet.wait();
    }
    (inlet, raw_mode)
}

/// A whole text, as [`open_input`] would pass it on.
pub fn narrowed(bytes: &[u8], set: Option<CharacterSet>) -> Vec<u8> {
    let mut narrower = Narrower { set, begun: Vec::new() };
    let mut narrow = narrower.narrow(bytes);
    narrow.extend(narrower.begun);
    narrow
}

/// Turns the characters of a set from UTF-8 into single bytes, and leaves all else alone.
struct Narrower {
    set: Option<CharacterSet>,
    /// The first bytes of a character.
    begun: Vec<u8>,
}

impl Narrower {
    fn narrow(&mut self, bytes: &[u8]) -> Vec<u8> {
        let Some(set) = self.set else { return bytes.to_vec() };
        let all = [&std::mem::take(&mut self.begun), bytes].concat();
        let mut narrow = Vec::with_capacity(all.len());
        let mut chunks = all.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            for character in chunk.valid().chars() {
                match set.code(character).filter(|_| !('\u{80}'..'\u{a0}').contains(&character)) {
                    Some(code) => narrow.push(code),
                    None => narrow.extend(character.encode_utf8(&mut [0; 4]).bytes()),
                }
            }
            let may_go_on = str::from_utf8(chunk.invalid()).is_err_and(|error| error.error_len().is_none());
            if may_go_on && chunks.peek().is_none() { &mut self.begun } else { &mut narrow }
                .extend(chunk.invalid());
        }
        narrow
    }
}

/// Writes the console's bytes to stdout with CR LF as a newline.
pub struct Screen {
    set: Option<CharacterSet>,
    /// A terminal needs no translation, and must see a lone CR at once.
    is_terminal: bool,
    holds_return: bool,
    mid_line: bool,
}

impl Screen {
    pub fn new(set: Option<CharacterSet>) -> Self {
        Self { set, is_terminal: io::stdout().is_terminal(), holds_return: false, mid_line: false }
    }

    pub fn show(&mut self, bytes: &[u8]) {
        emit(&self.translate(bytes));
    }

    /// On a terminal, leaves the cursor at the start of a line for whatever is printed next.
    pub fn finish(&mut self) {
        if self.holds_return {
            emit(b"\r");
        } else if self.is_terminal && self.mid_line {
            emit(b"\n");
        }
    }

    fn translate(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut text = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            if std::mem::take(&mut self.holds_return) && byte != b'\n' {
                text.push(b'\r');
            }
            match byte {
                b'\r' if !self.is_terminal => self.holds_return = true,
                0x80.. if let Some(set) = self.set => {
                    text.extend(set.character(byte).encode_utf8(&mut [0; 4]).bytes())
                }
                _ => text.push(byte),
            }
            self.mid_line = byte != b'\n';
        }
        text
    }
}

/// The guest's escape sequences are meant for the terminal, so they bypass the filter for colours.
fn emit(bytes: &[u8]) {
    let mut stdout = io::stdout().lock();
    if let Err(error) = stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        output::stdout_failed(&error);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_may_be_split_between_reads() {
        let mut narrower = Narrower { set: Some(CharacterSet::Latin1), begun: Vec::new() };
        assert_eq!(narrower.narrow(b"bl\xC3"), b"bl");
        assert_eq!(
            narrower.narrow(b"\xA5 \xC2\xA7 \xE5 \xC3x \xE2\x82\xAC"),
            b"\xE5 \xA7 \xE5 \xC3x \xE2\x82\xAC"
        );
    }

    #[test]
    fn only_a_return_before_a_line_feed_is_dropped() {
        let mut screen = Screen {
            set: Some(CharacterSet::Latin1),
            is_terminal: false,
            holds_return: false,
            mid_line: false,
        };
        assert_eq!(screen.translate(b"a\rb\xE5\r"), "a\rbå".as_bytes());
        assert_eq!(screen.translate(b"\n\r\r\n"), b"\n\r\n");
    }
}
