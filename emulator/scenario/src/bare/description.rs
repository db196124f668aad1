//! A board's description as it is written. The doc comments become the JSON Schema's descriptions.

use std::ops::Range;

use rc3502_board::memory::SIZE;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// Declares objects in which every key may be left out, and none may be unknown.
macro_rules! objects {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, Default, Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(default, deny_unknown_fields)]
        $item
    )*};
}

objects! {
    /// A board with an 8086. What is left out is as on the standard board. Addresses, ports and bytes are strings of
    /// hexadecimal digits.
    #[cfg_attr(test, schemars(title = "rc3502 board"))]
    pub struct Description {
        /// Where an editor finds this schema.
        #[serde(rename = "$schema")]
        pub _schema: Option<String>,
        /// What board this is.
        #[serde(rename = "description")]
        pub _description: Option<String>,
        /// The CPU's clock rate in hertz.
        pub clock: Option<CpuHertz>,
        /// Where RAM is. By default it is all below F0000 that is not ROM. Where there is neither, reads give FF.
        pub ram: Option<Vec<Span>>,
        /// Where ROM is.
        pub rom: Option<Vec<Span>>,
        /// Where ROM shows again because not every address line is decoded.
        pub mirrors: Vec<Mirror>,
        /// How many bits of a port's address are decoded, from 1 to 16.
        pub port_bits: Option<u8>,
        /// The 8259A, or null for none. Then every output that is given a level drives INTR itself.
        pub interrupt_controller: Optional<InterruptController>,
        /// Without an 8259A, the byte that answers an interrupt. A bus that nothing drives gives FF.
        pub vector: Option<Byte>,
        /// The 8253, or null for none.
        pub timer: Optional<Timer>,
        /// The rate in hertz of an oscillator that clocks the 8251As, in place of counter 2.
        pub serial_clock: Option<Hertz>,
        /// The 8251A of the terminal, or null for none.
        pub console: Optional<Serial>,
        /// The other 8251A, or null for none.
        pub second_line: Optional<Serial>,
        /// The port of the eight lamps, or null for none.
        pub lamps: Optional<Port>,
        /// False leaves out what only this project's nodes have: the real-time clock, the IMC controller, the disk, the
        /// boot store and the rest.
        pub node_devices: Option<bool>,
        /// Ports, and the bytes that are written to each at power-on, in order: for chips that the ROM expects to be
        /// set up already.
        pub setup: Vec<Setup>,
    }

    pub struct InterruptController {
        /// For A0 low and high.
        pub ports: Option<[Port; 2]>,
    }

    pub struct Timer {
        /// Of counters 0, 1 and 2, and of the control word.
        pub ports: Option<[Port; 4]>,
        /// The rate of its CLK inputs in hertz.
        pub clock: Option<Hertz>,
        /// The interrupt levels of counters 0 and 1; null for one that is not connected.
        pub levels: Option<[Option<Level>; 2]>,
    }

    pub struct Serial {
        /// The port of the characters.
        pub data: Option<Port>,
        /// The port of the mode, the commands and the status.
        pub control: Option<Port>,
        /// The interrupt level of RxRDY, or null for none.
        pub receive_level: Optional<Level>,
        /// The interrupt level of TxRDY, or null for none.
        pub transmit_level: Optional<Level>,
        /// The bit of the status that shows RxRDY, if it is not bit 1.
        pub receive_bit: Option<Level>,
        /// The bit of the status that shows TxRDY, if it is not bit 0.
        pub transmit_bit: Option<Level>,
    }
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Mirror {
    /// A part of the ROM.
    pub of: Span,
    /// Where its first byte shows again.
    pub at: Address,
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Setup {
    pub port: Port,
    pub bytes: Vec<Byte>,
}

/// A key for which null and nothing differ.
#[derive(Clone, Copy, Debug, Default)]
pub enum Optional<T> {
    #[default]
    Standard,
    Absent,
    Given(T),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Optional<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Option::deserialize(from)?.map_or(Self::Absent, Self::Given))
    }
}

impl<T: Clone> Optional<T> {
    pub fn or(&self, standard: Option<T>) -> Option<T> {
        match self {
            Self::Standard => standard,
            Self::Absent => None,
            Self::Given(value) => Some(value.clone()),
        }
    }
}

/// `F8`, `F8h` or `0xF8`.
pub(super) fn hexadecimal(text: &str) -> Option<u32> {
    let text = text.trim();
    let digits =
        text.strip_prefix("0x").or(text.strip_prefix("0X")).or(text.strip_suffix(['h', 'H'])).unwrap_or(text);
    u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

/// A number from 0 to `MOST` in a string of hexadecimal digits.
#[derive(Clone, Copy, Debug)]
pub struct Hexadecimal<const MOST: u32>(pub u32);

pub type Byte = Hexadecimal<0xFF>;
pub type Port = Hexadecimal<0xFFFF>;
pub type Address = Hexadecimal<0xF_FFFF>;

impl<'de, const MOST: u32> Deserialize<'de> for Hexadecimal<MOST> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let value =
            String::deserialize(from).ok().and_then(|text| hexadecimal(&text)).filter(|&value| value <= MOST);
        value.map(Self).ok_or_else(|| {
            Error::custom(format!("expected hexadecimal digits in a string, from \"0\" to \"{MOST:X}\""))
        })
    }
}

/// A first and a last address.
#[derive(Clone, Debug)]
pub struct Span(pub Range<u32>);

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = String::deserialize(from).unwrap_or_default();
        match text.split_once('-').map(|(first, last)| (hexadecimal(first), hexadecimal(last))) {
            Some((Some(first), Some(last))) if first <= last && last < SIZE as u32 => {
                Ok(Self(first..last + 1))
            }
            _ => {
                Err(Error::custom("expected a first and a last address up to FFFFF, such as \"F0000-FFFFF\""))
            }
        }
    }
}

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy, Debug)]
pub struct Bounded<const LEAST: u64, const MOST: u64>(pub u64);

/// At more, two instructions could begin in one of the network's clocks; at less, one could outlast a window.
pub type CpuHertz = Bounded<1_000_000, 16_000_000>;
pub type Hertz = Bounded<50, 16_000_000>;
pub type Level = Bounded<0, 7>;

impl<'de, const LEAST: u64, const MOST: u64> Deserialize<'de> for Bounded<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let value = u64::deserialize(from).ok().filter(|value| (LEAST..=MOST).contains(value));
        value
            .map(Self)
            .ok_or_else(|| Error::custom(format!("expected a whole number from {LEAST} to {MOST}")))
    }
}
