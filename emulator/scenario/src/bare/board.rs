//! From a board's description to its memory map and its wiring.

use std::ops::Range;

use rc3502_board::memory::{RAM_SIZE, SIZE};
use rc3502_network::{LineWiring, Wiring};

use super::description::{Bounded, Description, Hexadecimal, Level, Optional, Port, Serial, Span};
use crate::error::Mistake;

/// What answers at an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Nothing,
    Ram,
    Rom,
    /// The ROM at this address.
    Mirror(u32),
}

#[derive(Clone)]
pub(super) struct MemoryMap {
    /// In order of precedence, each with what answers at its start.
    parts: Vec<(Range<u32>, Cell)>,
}

fn spell(range: &Range<u32>) -> String {
    format!("{:05X}-{:05X}", range.start, range.end - 1)
}

impl MemoryMap {
    /// ROM starts at `rom_start`, unless the description says where.
    pub fn new(description: &Description, rom_start: u32) -> Result<Self, Mistake> {
        let mut named: Vec<(String, Range<u32>, Cell)> = Vec::new();
        for (key, spans, cell) in [("ram", &description.ram, Cell::Ram), ("rom", &description.rom, Cell::Rom)]
        {
            let spans = spans.iter().flatten().enumerate();
            named.extend(spans.map(|(index, Span(range))| (format!("/{key}/{index}"), range.clone(), cell)));
        }
        for (index, mirror) in description.mirrors.iter().enumerate() {
            let (pointer, of) = (format!("/mirrors/{index}"), &mirror.of.0);
            let range = mirror.at.0..mirror.at.0 + of.len() as u32;
            if range.end > SIZE as u32 {
                return Err(Mistake::new(pointer, format!("{} goes beyond FFFFF", spell(&range))));
            }
            named.push((pointer, range, Cell::Mirror(of.start)));
        }
        for (index, (pointer, range, _)) in named.iter().enumerate() {
            let meets =
                |(_, other, _): &&(_, Range<u32>, _)| other.start < range.end && range.start < other.end;
            if let Some((_, other, _)) = named[..index].iter().find(meets) {
                return Err(Mistake::new(pointer, format!("{} overlaps {}", spell(range), spell(other))));
            }
        }
        let mut parts: Vec<_> = named.into_iter().map(|(_, range, cell)| (range, cell)).collect();
        parts.extend(description.rom.is_none().then_some((rom_start..SIZE as u32, Cell::Rom)));
        parts.extend(description.ram.is_none().then_some((0..RAM_SIZE as u32, Cell::Ram)));
        let map = Self { parts };
        match description
            .mirrors
            .iter()
            .position(|mirror| mirror.of.0.clone().any(|address| map.at(address) != Cell::Rom))
        {
            Some(index) => Err(Mistake::new(
                format!("/mirrors/{index}/of"),
                "only ROM can be mirrored, and this is not all ROM",
            )),
            None => Ok(map),
        }
    }

    pub fn at(&self, address: u32) -> Cell {
        match self.parts.iter().find(|(range, _)| range.contains(&address)) {
            Some((range, Cell::Mirror(of))) => Cell::Mirror(of + address - range.start),
            Some(&(_, cell)) => cell,
            None => Cell::Nothing,
        }
    }

    /// The whole address space, cut wherever what answers may change, each piece with what answers at its start.
    pub fn pieces(&self) -> Vec<(Range<u32>, Cell)> {
        let mut cuts: Vec<u32> = self
            .parts
            .iter()
            .flat_map(|(range, _)| [range.start, range.end])
            .chain([0, SIZE as u32])
            .collect();
        cuts.sort_unstable();
        cuts.dedup();
        cuts.windows(2).map(|pair| (pair[0]..pair[1], self.at(pair[0]))).collect()
    }
}

fn ports<const N: usize>(given: Option<[Port; N]>, standard: Option<[u16; N]>) -> Option<[u16; N]> {
    given.map(|ports| ports.map(|port| port.0 as u16)).or(standard)
}

fn level(level: Option<Level>) -> Option<u8> {
    level.map(|level| level.0 as u8)
}

fn line(given: &Optional<Serial>, standard: LineWiring, has_pic: bool) -> LineWiring {
    let Some(given) = given.or(Some(Serial::default())) else {
        return LineWiring { ports: None, levels: [None; 2], ..standard };
    };
    let [data, control] = standard.ports.unwrap_or_default();
    let [receive, transmit] =
        standard.levels.map(|level| level.filter(|_| has_pic).map(|level| Bounded(level.into())));
    let port = |given: Option<Port>, standard| given.map_or(standard, |port| port.0 as u16);
    LineWiring {
        ports: Some([port(given.data, data), port(given.control, control)]),
        levels: [level(given.receive_level.or(receive)), level(given.transmit_level.or(transmit))],
        ready_bits: [
            level(given.receive_bit).unwrap_or(standard.ready_bits[0]),
            level(given.transmit_bit).unwrap_or(standard.ready_bits[1]),
        ],
    }
}

pub(super) fn wiring(description: &Description) -> Result<Wiring, Mistake> {
    let standard = Wiring::standard();
    let pic = description
        .interrupt_controller
        .or(Some(Default::default()))
        .and_then(|pic| ports(pic.ports, standard.pic));
    let timer = description.timer.or(Some(Default::default()));
    let standard_levels = if pic.is_some() { standard.timer_levels } else { [None; 2] };
    let port_bits = description.port_bits.unwrap_or(16);
    if !(1..=16).contains(&port_bits) {
        return Err(Mistake::new("/port_bits", "expected a whole number from 1 to 16"));
    } else if pic.is_some() && description.vector.is_some() {
        return Err(Mistake::new(
            "/vector",
            "the 8259A gives the vector; a board without one has \"interrupt_controller\": null",
        ));
    }
    let wiring = Wiring {
        cpu_hz: description.clock.map_or(standard.cpu_hz, |hz| hz.0),
        timer_hz: timer.as_ref().and_then(|timer| timer.clock).map_or(standard.timer_hz, |hz| hz.0),
        serial_hz: description.serial_clock.map(|hz| hz.0),
        port_mask: u16::MAX >> (16 - port_bits),
        pic,
        vector: description.vector.map_or(standard.vector, |byte| byte.0 as u8),
        timer: timer.as_ref().and_then(|timer| ports(timer.ports, standard.timer)),
        timer_levels: timer
            .map_or([None; 2], |timer| timer.levels.map_or(standard_levels, |levels| levels.map(level))),
        lines: [
            line(&description.console, standard.lines[0], pic.is_some()),
            line(&description.second_line, standard.lines[1], pic.is_some()),
        ],
        lamps: description
            .lamps
            .or(standard.lamps.map(|port| Hexadecimal(port.into())))
            .map(|port| port.0 as u16),
        has_node_devices: description.node_devices.unwrap_or(true),
        setup: description
            .setup
            .iter()
            .flat_map(|setup| setup.bytes.iter().map(|byte| (setup.port.0 as u16, byte.0 as u8)))
            .collect(),
    };
    check(description, &wiring).map(|()| wiring)
}

fn check(description: &Description, wiring: &Wiring) -> Result<(), Mistake> {
    if let Some(clash) = wiring.clash() {
        let is_given = |key: &str| match key {
            "interrupt_controller" => matches!(description.interrupt_controller, Optional::Given(_)),
            "timer" => matches!(description.timer, Optional::Given(_)),
            "console" => matches!(description.console, Optional::Given(_)),
            "second_line" => matches!(description.second_line, Optional::Given(_)),
            "lamps" => matches!(description.lamps, Optional::Given(_)),
            _ => false,
        };
        let [one, other] = clash.devices;
        let (given, other) = if is_given(other) { (other, one) } else { (one, other) };
        let message = match other {
            _ if given == other => format!("`{given}` has {} twice", clash.over),
            _ if is_given(other) => format!("`{given}` and `{other}` both have {}", clash.over),
            _ => format!(
                "`{given}` has {}, and so has the standard board's `{other}`; if this board lacks that, add \"{other}\": {}",
                clash.over,
                if other == "node_devices" { "false" } else { "null" }
            ),
        };
        return Err(Mistake::new(format!("/{given}"), message));
    }
    for (key, line) in ["console", "second_line"].into_iter().zip(&wiring.lines) {
        if line.ready_bits[0] == line.ready_bits[1] {
            return Err(Mistake::new(
                format!("/{key}"),
                format!("RxRDY and TxRDY are both in bit {}", line.ready_bits[0]),
            ));
        } else if line.ports.is_some() && wiring.timer.is_none() && wiring.serial_hz.is_none() {
            return Err(Mistake::new(
                "/timer",
                "without counter 2 the 8251As need a `serial_clock`, such as 153600 for 9600 baud",
            ));
        }
    }
    match description.setup.iter().position(|setup| !wiring.has_port(setup.port.0 as u16)) {
        Some(index) => Err(Mistake::new(format!("/setup/{index}/port"), "nothing is at this port")),
        None => Ok(()),
    }
}
