//! The 8259A programmable interrupt controller.

use std::fmt;

mod icw1 {
    pub const NEEDS_ICW4: u8 = 0x01;
    pub const SINGLE: u8 = 0x02;
    pub const INTERVAL_4: u8 = 0x04;
    pub const LEVEL_TRIGGERED: u8 = 0x08;
    pub const SELECT: u8 = 0x10;
}

mod icw4 {
    pub const MODE_8086: u8 = 0x01;
    pub const AUTO_EOI: u8 = 0x02;
    pub const SPECIAL_FULLY_NESTED: u8 = 0x10;
}

mod ocw2 {
    pub const LEVEL: u8 = 0x07;
    /// EOI.
    pub const END_OF_INTERRUPT: u8 = 0x20;
    /// SL: the command is about the level that it names.
    pub const SPECIFIC: u8 = 0x40;
    /// R.
    pub const ROTATE: u8 = 0x80;
}

mod ocw3 {
    pub const READ_ISR: u8 = 0x01;
    pub const CHOOSE_REGISTER: u8 = 0x02;
    pub const POLL: u8 = 0x04;
    pub const SELECT: u8 = 0x08;
    pub const SPECIAL_MASK: u8 = 0x20;
    pub const CHOOSE_MASK_MODE: u8 = 0x40;
}

/// The level that answers when the request has gone away.
const DEFAULT_LEVEL: u8 = 7;
/// The bit of a poll word that says that there is a request.
const POLLED_REQUEST: u8 = 0x80;

/// What the next write with A0 high means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Expecting {
    /// Power is on, and there has been no ICW1.
    #[default]
    Initialisation,
    Icw2,
    Icw3,
    Icw4,
    Mask,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pic {
    expecting: Expecting,
    icw1: u8,
    icw2: u8,
    /// ICW3: the levels that have a slave.
    slaves: u8,
    icw4: u8,
    inputs: u8,
    /// The inputs that have risen and have been neither acknowledged nor withdrawn.
    edges: u8,
    in_service: u8,
    mask: u8,
    /// The level that has the highest priority at present.
    first: u8,
    special_mask: bool,
    rotate_on_auto_eoi: bool,
    read_in_service: bool,
    /// A poll command freezes the requests until the read that answers it.
    polled_requests: Option<u8>,
}

impl Pic {
    /// Drives an IR input. A request lasts only while its input is high, in edge-triggered mode too.
    #[inline]
    pub fn set_input(&mut self, level: u8, high: bool) {
        let bit = 1 << level;
        if high {
            self.edges |= bit & !self.inputs;
            self.inputs |= bit;
        } else {
            self.edges &= !bit;
            self.inputs &= !bit;
        }
    }

    /// The INT output.
    #[inline]
    pub fn interrupt(&self) -> bool {
        self.winner(self.requests()).is_some()
    }

    /// Whether a request on `level` would raise INT, with the mask and the levels in service as they are.
    #[inline]
    pub fn would_pass(&self, level: u8) -> bool {
        self.winner(1 << level).is_some()
    }

    /// IRR.
    #[inline]
    pub fn requests(&self) -> u8 {
        if self.icw1 & icw1::LEVEL_TRIGGERED != 0 { self.inputs } else { self.edges }
    }

    /// The two INTA pulses of an 8086: gives the byte on the data bus in the second, if this chip drives it.
    pub fn acknowledge(&mut self) -> Option<u8> {
        let level = self.winner(self.requests());
        if let Some(level) = level {
            self.begin_service(level);
            if self.icw4 & icw4::AUTO_EOI != 0 {
                self.end_service(Some(level), self.rotate_on_auto_eoi);
            }
        }
        let level = level.unwrap_or(DEFAULT_LEVEL);
        (self.slaves & 1 << level == 0).then(|| self.vector(level))
    }

    pub fn read(&mut self, a0: bool) -> u8 {
        if let Some(requests) = self.polled_requests.take() {
            let Some(level) = self.winner(requests) else { return DEFAULT_LEVEL };
            self.begin_service(level);
            return POLLED_REQUEST | level;
        }
        match (a0, self.read_in_service) {
            (true, _) => self.mask,
            (false, true) => self.in_service,
            (false, false) => self.requests(),
        }
    }

    pub fn write(&mut self, a0: bool, value: u8) {
        if a0 {
            self.write_data(value);
        } else if value & icw1::SELECT != 0 {
            *self = Self { expecting: Expecting::Icw2, icw1: value, inputs: self.inputs, ..Self::default() };
        } else if value & ocw3::SELECT != 0 {
            self.write_ocw3(value);
        } else {
            self.write_ocw2(value);
        }
    }

    fn write_data(&mut self, value: u8) {
        let after_icw3 = if self.icw1 & icw1::NEEDS_ICW4 != 0 { Expecting::Icw4 } else { Expecting::Mask };
        match self.expecting {
            Expecting::Icw2 => {
                self.icw2 = value;
                self.expecting = if self.icw1 & icw1::SINGLE != 0 { after_icw3 } else { Expecting::Icw3 };
            }
            Expecting::Icw3 => (self.slaves, self.expecting) = (value, after_icw3),
            Expecting::Icw4 => (self.icw4, self.expecting) = (value, Expecting::Mask),
            Expecting::Initialisation | Expecting::Mask => self.mask = value,
        }
    }

    fn write_ocw2(&mut self, value: u8) {
        let (rotate, level) = (value & ocw2::ROTATE != 0, value & ocw2::LEVEL);
        match (value & ocw2::SPECIFIC != 0, value & ocw2::END_OF_INTERRUPT != 0) {
            (false, true) => self.end_service(self.most_urgent(self.blocking()), rotate),
            (true, true) => self.end_service(Some(level), rotate),
            (false, false) => self.rotate_on_auto_eoi = rotate,
            (true, false) if rotate => self.make_last(level),
            (true, false) => {}
        }
    }

    fn write_ocw3(&mut self, value: u8) {
        if value & ocw3::CHOOSE_MASK_MODE != 0 {
            self.special_mask = value & ocw3::SPECIAL_MASK != 0;
        }
        if value & ocw3::CHOOSE_REGISTER != 0 {
            self.read_in_service = value & ocw3::READ_ISR != 0;
        }
        self.polled_requests = (value & ocw3::POLL != 0).then(|| self.requests());
    }

    /// What INTA gives for a level.
    pub fn vector(&self, level: u8) -> u8 {
        // In MCS-80 mode the second pulse carries the low byte of a CALL's address.
        match (self.icw4 & icw4::MODE_8086 != 0, self.icw1 & icw1::INTERVAL_4 != 0) {
            (true, _) => self.icw2 & 0xF8 | level,
            (false, true) => self.icw1 & 0xE0 | level << 2,
            (false, false) => self.icw1 & 0xC0 | level << 3,
        }
    }

    fn begin_service(&mut self, level: u8) {
        self.in_service |= 1 << level;
        self.edges &= !(1 << level);
    }

    fn end_service(&mut self, level: Option<u8>, rotate: bool) {
        let Some(level) = level else { return };
        self.in_service &= !(1 << level);
        if rotate {
            self.make_last(level);
        }
    }

    fn make_last(&mut self, level: u8) {
        self.first = (level + 1) & 7;
    }

    /// The levels in service that the priority resolver sees: special mask mode hides the masked ones.
    fn blocking(&self) -> u8 {
        if self.special_mask { self.in_service & !self.mask } else { self.in_service }
    }

    fn most_urgent(&self, levels: u8) -> Option<u8> {
        (levels != 0)
            .then(|| (levels.rotate_right(self.first.into()).trailing_zeros() as u8 + self.first) & 7)
    }

    #[inline]
    fn winner(&self, requests: u8) -> Option<u8> {
        let requests = requests & !self.mask;
        if requests == 0 || self.expecting != Expecting::Mask {
            return None;
        }
        let level = self.most_urgent(requests | self.blocking())?;
        let reentrant = if self.icw4 & icw4::SPECIAL_FULLY_NESTED != 0 { self.slaves } else { 0 };
        (requests & (!self.blocking() | reentrant) & 1 << level != 0).then_some(level)
    }
}

impl fmt::Display for Pic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.expecting != Expecting::Mask {
            return write!(f, "not initialised");
        }
        let trigger = if self.icw1 & icw1::LEVEL_TRIGGERED != 0 { "level" } else { "edge" };
        write!(f, "IRR {:02X} ISR {:02X} IMR {:02X}", self.requests(), self.in_service, self.mask)?;
        write!(f, ", {trigger} triggered, vectors from {:02X}, IR{} first", self.vector(0), self.first)?;
        if self.icw4 & icw4::AUTO_EOI != 0 {
            write!(f, ", automatic EOI")?;
        }
        if self.special_mask {
            write!(f, ", special mask")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
