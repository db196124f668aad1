//! Changes to a text by whole tokens and lines. Far more of these leave it valid than changes to bytes do, so
//! they reach what lies behind a parser.

use std::ops::Range;

use rc3502_imc::Random;

/// Numbers at the edges of bytes, words, segments and wider integers.
const EDGES: &str = "0 1 2 3 7 8 15 16 17 31 32 127 128 255 256 4095 16384 32767 32768 65000 65535 65536 1048575 \
    2147483647 2147483648 4294967295 9223372036854775807 18446744073709551615 -1 -32768 -2147483648";

/// Words that can stand for each other.
const FAMILIES: &[&str] = &[
    "+ - * DIV MOD AND OR XOR SHIFT",
    "= <> < <= > >=",
    "integer double byte boolean char real",
    "reference mailbox pool process port chain",
    "true false null",
    "TO DOWNTO",
    "VAR INSPECT",
    "EXIT EXITLOOP CONTINUELOOP",
    "succ pred abs ord chr",
    "us ms s",
    "INT UINT LONG ULONG BYTE UBYTE BOOL CHAR FLOAT PTR INSTANCE DURATION EVENT",
    "NUM PRED SUCC ABS CARD MIN MAX SIZE UPPER LOWER LENGTH",
    "OUT INOUT LOC",
    "REF ROW READ POWERSET BUFFER",
];

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Number,
    /// In capitals, as the programs in this repository write them.
    Keyword,
    Name,
    Relation,
    Other,
}

fn class(byte: u8) -> Class {
    match byte {
        b'0'..=b'9' => Class::Number,
        b'A'..=b'Z' => Class::Keyword,
        b'a'..=b'z' | b'_' => Class::Name,
        b'<' | b'=' | b'>' | b':' => Class::Relation,
        _ => Class::Other,
    }
}

fn tokens(text: &[u8]) -> Vec<(Class, Range<usize>)> {
    let mut tokens: Vec<(Class, Range<usize>)> = Vec::new();
    for (offset, &byte) in text.iter().enumerate().filter(|(_, byte)| !byte.is_ascii_whitespace()) {
        match (tokens.last_mut().filter(|(_, last)| last.end == offset), class(byte)) {
            (Some((Class::Name, last)), Class::Number | Class::Keyword) => last.end += 1,
            (Some((earlier, last)), class) if *earlier == class && class != Class::Other => last.end += 1,
            (_, class) => tokens.push((class, offset..offset + 1)),
        }
    }
    tokens
}

fn pick<T: Clone>(random: &mut Random, choices: impl Iterator<Item = T>) -> Option<T> {
    let choices: Vec<T> = choices.collect();
    choices.get(random.below(choices.len().max(1) as u64) as usize).cloned()
}

/// Makes one change, which the seed chooses. A text that offers no place for it stays as it is.
pub fn mutate_tokens(text: &[u8], seed: u64) -> Vec<u8> {
    let mut changed = text.to_vec();
    if let Some((place, new)) = change(text, &mut Random::keyed(&[seed])) {
        changed.splice(place, new);
    }
    changed
}

fn change(text: &[u8], random: &mut Random) -> Option<(Range<usize>, Vec<u8>)> {
    let tokens = tokens(text);
    let of =
        |wanted| tokens.iter().filter(move |(class, _)| *class == wanted).map(|(_, place)| place.clone());
    let lines = || {
        text.split_inclusive(|&byte| byte == b'\n')
            .scan(0, |end, line| Some(std::mem::replace(end, *end + line.len())..*end))
    };
    let family = |place: &Range<usize>| {
        FAMILIES.iter().find(|family| family.split(' ').any(|word| word.as_bytes() == &text[place.clone()]))
    };
    Some(match random.below(10) {
        0..=2 => (pick(random, of(Class::Number))?, pick(random, EDGES.split_whitespace())?.into()),
        3 | 4 => {
            let place =
                pick(random, tokens.iter().map(|(_, place)| place).filter(|place| family(place).is_some()))?;
            (place.clone(), pick(random, family(place)?.split(' '))?.into())
        }
        // A name from nearby is the likeliest to be visible and of the right type.
        5 | 6 => {
            let place = pick(random, of(Class::Name).chain(of(Class::Number)))?;
            let other =
                pick(random, of(Class::Name).filter(|other| other.start.abs_diff(place.start) < 200))?;
            (place, text[other].to_vec())
        }
        7 => (pick(random, lines())?, Vec::new()),
        8 => {
            let line = pick(random, lines())?;
            let place = pick(random, lines().filter(|other| other.start.abs_diff(line.start) < 300))?.start;
            (place..place, text[line].to_vec())
        }
        _ => {
            let (class, place) = pick(random, tokens.iter())?;
            (place.clone(), text[pick(random, of(*class))?].to_vec())
        }
    })
}
