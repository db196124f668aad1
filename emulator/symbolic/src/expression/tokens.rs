//! Dividing an expression into tokens, and reading its literals.

use super::Symbol;
use crate::dialect::{COMMON_SYMBOLS, Dialect, Family};
use crate::{Result, error, fail};

/// This bounds the depth of the tree too.
const MOST_TOKENS: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Number(i64),
    /// Regnecentralen's number with a radix, which stands for its bits.
    Pattern(i64),
    /// `0xFF` or `0FFh`, which no language has.
    Address(i64),
    Real(f64),
    Character(u8),
    Text(Vec<u8>),
    Bits(Vec<bool>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Literal(Literal),
    Name(String),
    Register(String),
    Symbol(Symbol),
}

/// Reads an unsigned number of up to 32 bits as any of the languages writes it, or as `0xFF` or `0FFh`.
pub fn parse_number(word: &str) -> Option<i64> {
    [Family::Regnecentralen, Family::Microsoft, Family::Chill].into_iter().find_map(|family| {
        match whole_number(word, family)? {
            Literal::Number(number) | Literal::Pattern(number) | Literal::Address(number) => Some(number),
            _ => None,
        }
    })
}

fn radix_of(letter: char) -> Option<u32> {
    [('b', 2), ('o', 8), ('d', 10), ('h', 16)]
        .into_iter()
        .find(|&(known, _)| known == letter)
        .map(|(_, radix)| radix)
}

fn whole_number(word: &str, family: Family) -> Option<Literal> {
    let word = word.to_ascii_lowercase();
    let read = |digits: &str, radix| {
        let digits = if family == Family::Chill { digits.replace('_', "") } else { digits.to_owned() };
        u32::from_str_radix(&digits, radix).ok().filter(|_| !digits.starts_with('+')).map(i64::from)
    };
    let lettered = |text: &str, between: &str| {
        let radix = radix_of(text.chars().next()?)?;
        read(text[1..].strip_prefix(between)?, radix)
    };
    let own = match family {
        Family::Regnecentralen => {
            word.strip_prefix('#').and_then(|rest| lettered(rest, "")).map(Literal::Pattern)
        }
        Family::Microsoft => word.split_once('#').and_then(|(radix, digits)| {
            let radix =
                if radix.is_empty() { 16 } else { radix.parse().ok().filter(|it| (2..=36).contains(it))? };
            read(digits, radix).map(Literal::Number)
        }),
        Family::Chill => lettered(&word, "'").map(Literal::Number),
    };
    let machine = || read(word.strip_prefix("0x").or(word.strip_suffix('h'))?, 16).map(Literal::Address);
    own.or_else(machine).or_else(|| read(&word, 10).map(Literal::Number))
}

/// The length of the start of `text` that could belong to a name or number.
fn word_length(text: &str) -> usize {
    text.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(text.len())
}

fn number(text: &str, family: Family) -> Result<(Literal, usize)> {
    let mut end = word_length(text);
    if text[end..].starts_with('#') {
        end += 1 + word_length(&text[end + 1..]);
    }
    let goes_on = |end: usize, marks: &[char]| {
        text[end..]
            .strip_prefix(marks)
            .is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit()))
    };
    if !goes_on(end, &['.'])
        && let Some(literal) = whole_number(&text[..end], family)
    {
        return Ok((literal, end));
    }
    if goes_on(end, &['.']) {
        end += 1 + word_length(&text[end + 1..]);
    }
    if text[..end].ends_with(['e', 'E', 'd', 'D']) && goes_on(end, &['+', '-']) {
        end += 1 + word_length(&text[end + 1..]);
    }
    let word = &text[..end];
    let real = word.replace(['d', 'D'], "e").replace('_', "").parse::<f64>().ok();
    let real = real.filter(|real| real.is_finite() && word.contains(['.', 'e', 'E', 'd', 'D']));
    Ok((Literal::Real(real.ok_or_else(|| error!("`{word}` is not a number"))?), end))
}

/// CHILL's `H'FF`, and its string of bits `B'101'`.
fn lettered(text: &str) -> Result<(Literal, usize)> {
    let end = 2 + word_length(&text[2..]);
    let word = &text[..end];
    if !text[end..].starts_with('\'') {
        return Ok((
            whole_number(word, Family::Chill).ok_or_else(|| error!("`{word}` is not a number"))?,
            end,
        ));
    }
    let digits = || word[2..].chars().filter(|&digit| digit != '_');
    if !word.starts_with(['b', 'B']) || digits().any(|digit| !matches!(digit, '0' | '1')) {
        fail!("write a string of bits with B, as in B'0110'");
    }
    Ok((Literal::Bits(digits().map(|digit| digit == '1').collect()), end + 1))
}

fn quoted(quote: char, text: &str, family: Family) -> Result<(Literal, usize)> {
    if family != Family::Microsoft && text.starts_with("'''") && !text.starts_with("''''") {
        return Ok((Literal::Character(b'\''), 3));
    }
    let (mut bytes, mut rest) = (Vec::new(), &text[1..]);
    loop {
        let next = rest.chars().next().ok_or_else(|| error!("the string has no closing {quote}"))?;
        rest = &rest[next.len_utf8()..];
        let is_special = next == quote || next == '^' && family == Family::Chill;
        match rest.strip_prefix(next) {
            Some(after) if is_special => rest = after,
            _ if next == quote => break,
            _ if is_special => {
                let (codes, after) = (rest.strip_prefix('(').and_then(|inside| inside.split_once(')')))
                    .ok_or_else(|| error!("`^` is followed by another, or by codes in parentheses"))?;
                for code in codes.split(',') {
                    let byte = parse_number(code.trim()).and_then(|code| u8::try_from(code).ok());
                    bytes.push(byte.ok_or_else(|| error!("`{code}` is not the code of a character"))?);
                }
                rest = after;
                continue;
            }
            _ => {}
        }
        bytes.push(u8::try_from(next).map_err(|_| error!("the node has no character {next:?}"))?);
    }
    let literal = match bytes[..] {
        [only] if quote == '\'' => Literal::Character(only),
        _ => Literal::Text(bytes),
    };
    Ok((literal, text.len() - rest.len()))
}

/// How much of `text` is taken by `words`, which may be two.
fn words_length(words: &str, text: &str) -> Option<usize> {
    let rest = words.split(' ').try_fold(text, |rest, word| {
        let (own, rest) = rest.trim_start().split_at(word_length(rest.trim_start()));
        own.eq_ignore_ascii_case(word).then_some(rest)
    });
    Some(text.len() - rest?.len())
}

fn token(first: char, text: &str, dialect: &Dialect) -> Result<(Token, usize)> {
    let literal = |(literal, length)| (Token::Literal(literal), length);
    let is_lettered = radix_of(first.to_ascii_lowercase()).is_some() && text[1..].starts_with('\'');
    Ok(match first {
        '"' | '\'' => literal(quoted(first, text, dialect.family)?),
        '0'..='9' | '#' => literal(number(text, dialect.family)?),
        '$' => {
            let name = &text[1..][..word_length(&text[1..])];
            (Token::Register(name.to_lowercase()), 1 + name.len())
        }
        _ if is_lettered && dialect.family == Family::Chill => literal(lettered(text)?),
        _ if first.is_alphabetic() || first == '_' => {
            let mut words = dialect.words.iter();
            let keyword =
                words.find_map(|&(words, symbol)| Some((Token::Symbol(symbol), words_length(words, text)?)));
            keyword.unwrap_or_else(|| (Token::Name(text[..word_length(text)].to_owned()), word_length(text)))
        }
        _ => {
            let symbols =
                COMMON_SYMBOLS.iter().chain(dialect.symbols).filter(|(known, _)| text.starts_with(known));
            let longest = symbols.max_by_key(|(spelling, _)| spelling.len());
            let &(spelling, symbol) =
                longest.ok_or_else(|| error!("unexpected {first:?} in the expression"))?;
            (Token::Symbol(symbol), spelling.len())
        }
    })
}

/// The tokens of a text, each with its spelling.
pub fn tokens<'a>(text: &'a str, dialect: &Dialect) -> Result<Vec<(Token, &'a str)>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (token, length) = token(first, rest, dialect)?;
        tokens.push((token, &rest[..length]));
        rest = rest[length..].trim_start();
        if tokens.len() > MOST_TOKENS {
            fail!("the expression has more than {MOST_TOKENS} symbols");
        }
    }
    Ok(tokens)
}
