//! As much of Telnet (RFC 854) as puts a client in character mode.

const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const SUBNEGOTIATION: u8 = 250;
const ERASE_LINE: u8 = 248;
const ERASE_CHARACTER: u8 = 247;
const INTERRUPT_PROCESS: u8 = 244;
const SUBNEGOTIATION_END: u8 = 240;

const ECHO: u8 = 1;
const SUPPRESS_GO_AHEAD: u8 = 3;
/// The options that this end offers. With both, a client sends each key at once and does not show it.
const OFFERED: [u8; 2] = [ECHO, SUPPRESS_GO_AHEAD];

pub const GREETING: [u8; 6] = [IAC, WILL, ECHO, IAC, WILL, SUPPRESS_GO_AHEAD];

/// Where a client's stream is between two bytes.
#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Text,
    AfterReturn,
    Command,
    /// After this verb.
    Option(u8),
    Subnegotiation,
    SubnegotiationCommand,
}

/// The states of an option in RFC 1143, which keep two ends from answering each other for ever.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Offer {
    #[default]
    Made,
    Taken,
    Refused,
}

/// Reads what a client sends.
#[derive(Default)]
pub struct Decoder {
    place: Place,
    offers: [Offer; OFFERED.len()],
}

impl Decoder {
    /// Gives the byte's character, if it is one. What must be answered is added to `replies`.
    pub fn take(&mut self, byte: u8, replies: &mut Vec<u8>) -> Option<u8> {
        use Place::*;
        let (next, text) = match (self.place, byte) {
            (Text | AfterReturn, IAC) => (Command, None),
            (Text | AfterReturn, b'\r') => (AfterReturn, Some(byte)),
            (AfterReturn, 0 | b'\n') => (Text, None),
            (Text | AfterReturn, _) | (Command, IAC) => (Text, Some(byte)),
            (Command, WILL..=DONT) => (Option(byte), None),
            (Command, SUBNEGOTIATION) => (Subnegotiation, None),
            // A client in line mode sends these in place of Ctrl-C, BS and Ctrl-U.
            (Command, INTERRUPT_PROCESS) => (Text, Some(0x03)),
            (Command, ERASE_CHARACTER) => (Text, Some(0x08)),
            (Command, ERASE_LINE) => (Text, Some(0x15)),
            (Command, _) => (Text, None),
            (Option(verb), _) => {
                replies.extend(self.answer(verb, byte).into_iter().flat_map(|verb| [IAC, verb, byte]));
                (Text, None)
            }
            (Subnegotiation, IAC) => (SubnegotiationCommand, None),
            (SubnegotiationCommand, SUBNEGOTIATION_END) => (Text, None),
            (Subnegotiation | SubnegotiationCommand, _) => (Subnegotiation, None),
        };
        self.place = next;
        text
    }

    fn answer(&mut self, verb: u8, option: u8) -> Option<u8> {
        let offer =
            OFFERED.iter().position(|&offered| offered == option).map(|place| &mut self.offers[place]);
        match (verb, offer) {
            (DO, Some(offer)) => (std::mem::replace(offer, Offer::Taken) == Offer::Refused).then_some(WILL),
            (DONT, Some(offer)) => (std::mem::replace(offer, Offer::Refused) == Offer::Taken).then_some(WONT),
            (DO, None) => Some(WONT),
            (WILL, _) => Some(DONT),
            _ => None,
        }
    }
}

/// Writes what a node sends.
#[derive(Default)]
pub struct Encoder {
    /// A CR goes out at once, and its NUL when the next character shows that it is no newline's.
    after_return: bool,
}

impl Encoder {
    pub fn encode(&mut self, text: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(text.len());
        for &byte in text {
            if std::mem::replace(&mut self.after_return, byte == b'\r') && byte != b'\n' {
                bytes.push(0);
            }
            bytes.extend(std::iter::repeat_n(byte, if byte == IAC { 2 } else { 1 }));
        }
        bytes
    }

    /// What must be sent before a command or the end of the stream.
    pub fn finish(&mut self) -> &'static [u8] {
        if std::mem::take(&mut self.after_return) { &[0] } else { &[] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text and the replies.
    fn decode(bytes: &[u8]) -> (Vec<u8>, Vec<u8>) {
        let (mut decoder, mut replies) = (Decoder::default(), Vec::new());
        (bytes.iter().filter_map(|&byte| decoder.take(byte, &mut replies)).collect(), replies)
    }

    #[test]
    fn negotiation_is_no_part_of_the_text() {
        let bytes = b"\xFF\xFD\x01a\xFF\xFF\xFF\xFA\x18\xFF\xFFx\xFF\xF0b\r\0c\r\n\xFF\xF4";
        assert_eq!(decode(bytes), (b"a\xFFb\rc\r\x03".to_vec(), Vec::new()));
    }

    #[test]
    fn other_options_are_refused_and_a_refusal_is_not_answered() {
        const TIMING_MARK: u8 = 6;
        const LINE_MODE: u8 = 34;
        let asked = [
            [IAC, DO, TIMING_MARK],
            [IAC, WILL, LINE_MODE],
            [IAC, WONT, LINE_MODE],
            [IAC, DONT, TIMING_MARK],
        ];
        assert_eq!(decode(asked.as_flattened()).1, [IAC, WONT, TIMING_MARK, IAC, DONT, LINE_MODE]);
    }

    #[test]
    fn only_a_change_of_an_offered_option_is_answered() {
        let asked = [DO, DO, DONT, DONT, DO].map(|verb| [IAC, verb, ECHO]);
        assert_eq!(decode(asked.as_flattened()).1, [IAC, WONT, ECHO, IAC, WILL, ECHO]);
    }

    #[test]
    fn a_bare_return_is_followed_by_nul_wherever_the_text_is_cut() {
        let mut encoder = Encoder::default();
        let pieces = [&b"a\rb\r"[..], b"\n\xFF\r", b"\r"].map(|piece| encoder.encode(piece));
        assert_eq!([&pieces.concat(), encoder.finish()].concat(), b"a\r\0b\r\n\xFF\xFF\r\0\r\0");
    }
}
