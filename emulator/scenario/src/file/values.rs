//! The values of a scenario file that have more than one spelling or a restricted range.

use std::fmt;

use rc3502_board::Cycles;
use serde::de::{self, Deserializer, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use crate::limits::{MAX_DRIFT, MAX_SECONDS};

/// A number and `us`, `ms` or `s`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Time(pub Cycles);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Spelling;
        impl Visitor<'_> for Spelling {
            type Value = Time;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a time such as \"200us\", \"1.5ms\" or \"2s\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
                let time: Cycles = text.parse().map_err(E::custom)?;
                if time > Cycles::from_secs(MAX_SECONDS) {
                    return Err(E::custom(format!("a time is at most {MAX_SECONDS}s")));
                }
                Ok(Time(time))
            }
        }
        deserializer.deserialize_any(Spelling)
    }
}

/// A chance from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(transparent)]
pub struct Probability(#[cfg_attr(test, schemars(range(min = 0, max = 1)))] pub f64);

impl<'de> Deserialize<'de> for Probability {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let chance = f64::deserialize(deserializer)?;
        if !(0.0..=1.0).contains(&chance) {
            return Err(de::Error::custom(format!("{chance} is no chance from 0 to 1 (5% is 0.05)")));
        }
        Ok(Probability(chance))
    }
}

/// The fraction by which a clock is fast.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(transparent)]
pub struct Drift(#[cfg_attr(test, schemars(range(min = -MAX_DRIFT, max = MAX_DRIFT)))] pub f64);

impl<'de> Deserialize<'de> for Drift {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let drift = f64::deserialize(deserializer)?;
        if drift.abs() > MAX_DRIFT {
            return Err(de::Error::custom(format!(
                "a drift is from -{MAX_DRIFT} to {MAX_DRIFT} (1% is 0.01)"
            )));
        }
        Ok(Drift(drift))
    }
}

/// One drift for all nodes of a group, or one for each.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum Drifts {
    All(Drift),
    Each(Vec<Drift>),
}

impl<'de> Deserialize<'de> for Drifts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let drift = |value: serde_json::Value| match value.as_f64() {
            Some(number) => Drift::deserialize(de::value::F64Deserializer::new(number)),
            None => Err(de::Error::custom("a drift is a number, or a list with one for each node")),
        };
        match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::Array(each) => {
                each.into_iter().map(drift).collect::<Result<_, _>>().map(Drifts::Each)
            }
            all => drift(all).map(Drifts::All),
        }
    }
}

/// A string or a list of strings.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct OneOrMore(pub Vec<String>);

impl From<&str> for OneOrMore {
    fn from(one: &str) -> Self {
        OneOrMore(vec![one.to_owned()])
    }
}

impl Serialize for OneOrMore {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_slice() {
            [one] => one.serialize(serializer),
            more => more.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for OneOrMore {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Spelling;
        impl<'de> Visitor<'de> for Spelling {
            type Value = OneOrMore;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a string or a list of strings")
            }

            fn visit_str<E: de::Error>(self, one: &str) -> Result<OneOrMore, E> {
                Ok(one.into())
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<OneOrMore, A::Error> {
                let more = Vec::deserialize(de::value::SeqAccessDeserializer::new(list))?;
                if more.is_empty() {
                    return Err(de::Error::custom("this list must not be empty"));
                }
                Ok(OneOrMore(more))
            }
        }
        deserializer.deserialize_any(Spelling)
    }
}

/// A number, a string or a boolean. An enumeration value is given by its name.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum Argument {
    Boolean(bool),
    Number(serde_json::Number),
    Text(String),
}

impl<'de> Deserialize<'de> for Argument {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::Bool(value) => Ok(Argument::Boolean(value)),
            serde_json::Value::Number(number) => Ok(Argument::Number(number)),
            serde_json::Value::String(text) => Ok(Argument::Text(text)),
            _ => Err(de::Error::custom("an argument is a number, a string, true or false")),
        }
    }
}

/// Which fault is announced.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum ExpectedFault {
    /// True for any fault, false for none.
    Any(bool),
    /// The fault's code.
    Code(u16),
    /// Text from the first line of its report.
    Text(String),
}

impl<'de> Deserialize<'de> for ExpectedFault {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        let code = value.as_u64().and_then(|code| code.try_into().ok()).map(ExpectedFault::Code);
        let text = value.as_str().map(|text| ExpectedFault::Text(text.to_owned()));
        code.or(text)
            .or(value.as_bool().map(ExpectedFault::Any))
            .ok_or_else(|| de::Error::custom("expected true, false, a fault's code or text from its report"))
    }
}
