//! Turns the texts of `--arg` or a scenario's `args` into the root process's parameter block.

use serde::{Deserialize, Serialize};

use crate::Notation;

/// The longest string that a parameter of the bare family `string` can hold.
const LONGEST_STRING: usize = 255;

/// The layout of the root program's parameter block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RootParameters {
    pub program: String,
    /// Bytes in the fixed part of the block.
    pub size: u16,
    pub parameters: Vec<RootParameter>,
    /// The characters whose codes in the program are not those of Latin-1, each with its code.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub character_codes: Vec<(char, u8)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RootParameter {
    pub name: String,
    pub offset: u16,
    pub kind: ParameterKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ParameterKind {
    /// Stored little-endian in `size` bytes.
    Ordinal { size: u8, low: i32, high: i32, notation: Notation },
    /// Four bytes of IEEE single precision.
    Real,
    /// `length` characters in place, filled up with `padding`.
    String { length: u16, padding: u8 },
    /// A string of any length: a word with the length, then a word with the offset of the
    /// characters from the start of the block. They follow the fixed part.
    AnyString,
    /// The only parameter, which takes any number of arguments: a byte with the length, then each argument
    /// with a line feed after it.
    CommandLine,
    /// A parameter that no text can supply, with the reason.
    Unsupported(String),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ArgumentError {
    #[error("program `{program}` takes {}, but {given} {} given", expectation(.names), if *.given == 1 { "was" } else { "were" })]
    Count { program: String, names: Vec<String>, given: usize },
    #[error("argument {text:?} for parameter `{name}` of program `{program}`: {cause}")]
    Value { program: String, name: String, text: String, cause: String },
}

fn expectation(names: &[String]) -> String {
    match names {
        [] => "no arguments".to_owned(),
        [name] => format!("1 argument ({name})"),
        _ => format!("{} arguments ({})", names.len(), names.join(", ")),
    }
}

impl RootParameters {
    /// Builds the parameter block from one text per parameter.
    pub fn encode(&self, arguments: &[impl AsRef<str>]) -> Result<Vec<u8>, ArgumentError> {
        if let [parameter @ RootParameter { kind: ParameterKind::CommandLine, .. }] = &self.parameters[..] {
            let line: String = arguments.iter().flat_map(|argument| [argument.as_ref(), "\n"]).collect();
            return self.block([(parameter, &*line)]);
        }
        if arguments.len() != self.parameters.len() {
            return Err(ArgumentError::Count {
                program: self.program.clone(),
                names: self.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
                given: arguments.len(),
            });
        }
        self.block(self.parameters.iter().zip(arguments.iter().map(AsRef::as_ref)))
    }

    fn block<'a>(
        &self,
        texts: impl IntoIterator<Item = (&'a RootParameter, &'a str)>,
    ) -> Result<Vec<u8>, ArgumentError> {
        let mut block = vec![0; usize::from(self.size)];
        for (parameter, text) in texts {
            parameter.store(text, &self.character_codes, &mut block).map_err(|cause| {
                ArgumentError::Value {
                    program: self.program.clone(),
                    name: parameter.name.clone(),
                    text: text.to_owned(),
                    cause,
                }
            })?;
        }
        block.resize(block.len().next_multiple_of(2), 0);
        Ok(block)
    }
}

impl RootParameter {
    fn store(&self, text: &str, codes: &[(char, u8)], block: &mut Vec<u8>) -> Result<(), String> {
        let bytes = match &self.kind {
            ParameterKind::Ordinal { size, low, high, notation } => {
                let value = ordinal(text, codes, *low, *high, notation)?;
                value.to_le_bytes().into_iter().take(usize::from(*size)).collect()
            }
            ParameterKind::Real => {
                let value = text.trim().parse::<f32>().ok().filter(|value| value.is_finite());
                value.ok_or("expected a real number")?.to_le_bytes().to_vec()
            }
            ParameterKind::String { length, padding } => {
                let mut characters = characters(text, codes, usize::from(*length))?;
                characters.resize(usize::from(*length), *padding);
                characters
            }
            ParameterKind::AnyString => {
                let characters = characters(text, codes, LONGEST_STRING)?;
                let start = u16::try_from(block.len()).map_err(|_| "the arguments are too long")?;
                block.extend_from_slice(&characters);
                [(characters.len() as u16).to_le_bytes(), start.to_le_bytes()].concat()
            }
            ParameterKind::CommandLine => {
                let characters = characters(text, codes, u8::MAX.into())?;
                [&[characters.len() as u8], &characters[..]].concat()
            }
            ParameterKind::Unsupported(reason) => return Err(reason.clone()),
        };
        let start = usize::from(self.offset);
        let place = block.get_mut(start..start + bytes.len()).ok_or("the image misplaces this parameter")?;
        place.copy_from_slice(&bytes);
        Ok(())
    }
}

fn characters(text: &str, codes: &[(char, u8)], most: usize) -> Result<Vec<u8>, String> {
    let recoded = |character| {
        codes.iter().find(|(own, _)| *own == character).map_or(character, |&(_, code)| code.into())
    };
    let bytes = text
        .chars()
        .map(recoded)
        .map(|character| {
            u8::try_from(character).map_err(|_| format!("{character:?} is not a character of the node"))
        })
        .collect::<Result<Vec<u8>, String>>()?;
    if bytes.len() > most {
        return Err(format!("{} characters are more than the {most} that it holds", bytes.len()));
    }
    Ok(bytes)
}

fn ordinal(
    text: &str,
    codes: &[(char, u8)],
    low: i32,
    high: i32,
    notation: &Notation,
) -> Result<i32, String> {
    let allowed = |value: &i32| (low..=high).contains(value);
    match notation {
        Notation::Number | Notation::Duration | Notation::Time => text
            .trim()
            .parse()
            .ok()
            .filter(allowed)
            .ok_or_else(|| format!("expected a whole number in {low}..{high}")),
        Notation::Character => match characters(text, codes, 1)?[..] {
            [code] if allowed(&i32::from(code)) => Ok(i32::from(code)),
            _ => Err(format!("expected one character with a code in {low}..{high}")),
        },
        Notation::Boolean | Notation::Names(_) | Notation::NumberedNames(_) => {
            let choices = || notation.names().filter(|(value, _)| allowed(value));
            let wanted = text.trim().to_lowercase();
            choices().find(|(_, name)| name.to_lowercase() == wanted).map(|(value, _)| value).ok_or_else(
                || {
                    let names: Vec<&str> = choices().map(|(_, name)| name).collect();
                    format!("expected one of {}", names.join(", "))
                },
            )
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout() -> RootParameters {
        let parameter = |name: &str, offset, kind| RootParameter { name: name.into(), offset, kind };
        let truth = Notation::Boolean;
        RootParameters {
            program: "p".into(),
            size: 10,
            character_codes: vec![('å', b'}')],
            parameters: vec![
                parameter(
                    "n",
                    0,
                    ParameterKind::Ordinal { size: 2, low: -5, high: 300, notation: Notation::Number },
                ),
                parameter("b", 2, ParameterKind::Ordinal { size: 1, low: 0, high: 1, notation: truth }),
                parameter("s", 3, ParameterKind::String { length: 3, padding: b' ' }),
                parameter("t", 6, ParameterKind::AnyString),
            ],
        }
    }

    #[test]
    fn lays_out_each_kind() {
        let block = layout().encode(&["-2", "TRUE", "ab", "xyz"]).unwrap();
        assert_eq!(block, b"\xFE\xFF\x01ab \x03\x00\x0A\x00xyz\x00");
    }

    #[test]
    fn uses_the_programs_own_character_codes() {
        let block = layout().encode(&["0", "false", "på", "é"]).unwrap();
        assert_eq!((&block[3..6], block[10]), (&b"p} "[..], 0xE9));
    }

    #[test]
    fn names_the_parameter_and_the_cause() {
        let error = |arguments: &[&str]| layout().encode(arguments).unwrap_err().to_string();
        assert_eq!(error(&["1"]), "program `p` takes 4 arguments (n, b, s, t), but 1 was given");
        assert_eq!(
            error(&["301", "true", "", ""]),
            "argument \"301\" for parameter `n` of program `p`: expected a whole number in -5..300"
        );
        assert!(error(&["1", "yes", "", ""]).ends_with("expected one of false, true"));
        assert!(
            error(&["1", "true", "abcd", ""]).ends_with("4 characters are more than the 3 that it holds")
        );
    }
}
