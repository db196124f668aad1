//! The chips around the CPU, and the wires between them.

mod boot_store;
mod crystal;
mod dice;
mod disk;
mod log;
mod ports;
mod serial;
mod timing;

use std::sync::Arc;

use rc3502_board::{Cycles, irq};
use rc3502_chips::{Pic, Pit, RealTimeClock, Usart};
use rc3502_disk::Disk;
use rc3502_imc::Controller;

use self::boot_store::BootStore;
use self::crystal::Crystal;
pub(crate) use self::dice::Dice;
use self::log::Log;
use self::serial::Serial;
pub(crate) use self::serial::Signal;
use self::timing::{Schedule, baud_period};
use crate::firmware::Firmware;
use crate::line::Line;
use crate::wiring::{Circuit, Wiring};

/// Everything on a node but its CPU and memory. The chips stand still until they are asked something or their
/// next event is due.
#[derive(Clone)]
pub struct Board {
    pub(crate) circuit: Arc<Circuit>,
    schedule: Schedule,
    /// When a device next needs the memory. Whoever changes such a device calls [`Board::plan_dma`].
    next_dma: Cycles,
    crystal: Crystal,
    serial_crystal: Option<Crystal>,
    /// The crystal's pulse at which the power came on.
    powered_at: u64,
    pic: Pic,
    pit: Pit,
    clock: RealTimeClock,
    lamps: u8,
    dice: Dice,
    pub(crate) log: Log,
    pub(crate) serial: [Serial; 2],
    pub(crate) boot_store: BootStore,
    pub(crate) controller: Controller,
    disk: Disk,
}

impl Board {
    pub(crate) fn new(firmware: &Firmware, controller: Controller, dice: Dice) -> Self {
        let mut board = Self {
            schedule: Schedule::starting_at(0),
            next_dma: Cycles::NEVER,
            circuit: Arc::clone(&firmware.circuit),
            crystal: Crystal::new(firmware.circuit.wiring.timer_hz),
            serial_crystal: firmware.circuit.wiring.serial_hz.map(Crystal::new),
            powered_at: 0,
            pic: Pic::default(),
            pit: Pit::default(),
            clock: RealTimeClock::default(),
            lamps: 0,
            dice,
            log: Log::default(),
            serial: Default::default(),
            boot_store: BootStore::new(firmware.boot_store.clone()),
            controller,
            disk: Disk::new(firmware.disk.clone()),
        };
        board.plan_all(Cycles::ZERO);
        board.plan_dma();
        board.set_up(Cycles::ZERO);
        board
    }

    pub fn wiring(&self) -> &Wiring {
        &self.circuit.wiring
    }

    pub fn lamps(&self) -> u8 {
        self.lamps
    }

    pub fn pic(&self) -> &Pic {
        &self.pic
    }

    pub fn pit(&self) -> &Pit {
        &self.pit
    }

    pub fn clock(&self) -> &RealTimeClock {
        &self.clock
    }

    pub fn usart(&self, line: Line) -> &Usart {
        &self.serial[line as usize].usart
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Puts every chip as it is at power-on, and switches the controller off.
    pub(crate) fn power_off(&mut self, now: Cycles, firmware: &Firmware) {
        for line in Line::BOTH {
            if self.usart(line).sends_break() {
                self.log.note_signal(now, line, Signal::Break(false));
            }
            self.serial[line as usize].power_off();
        }
        (self.pic, self.pit, self.clock, self.lamps) = Default::default();
        self.boot_store = BootStore::new(firmware.boot_store.clone());
        self.controller.power_off();
        self.log.unused_ports.clear();
        self.crystals().for_each(|crystal| crystal.set_running(now, true));
        self.schedule = Schedule::starting_at(self.crystal.pulses(now));
        self.plan_all(now);
        self.plan_dma();
    }

    pub(crate) fn power_on(&mut self, now: Cycles) {
        self.powered_at = self.crystal.pulses(now);
        self.controller.power_on(now);
        self.dice.power_on();
        self.set_up(now);
        self.plan_dma();
    }

    /// Makes the timer and the real-time clock fast by this fraction from `now` on.
    pub(crate) fn set_drift(&mut self, now: Cycles, drift: f64) {
        self.crystals().for_each(|crystal| crystal.set_drift(now, drift));
        self.plan_again(now);
    }

    /// Stops the timer, the real-time clock and the serial lines, or lets them go on.
    pub(crate) fn set_running(&mut self, now: Cycles, runs: bool) {
        self.crystals().for_each(|crystal| crystal.set_running(now, runs));
        self.plan_again(now);
    }

    fn crystals(&mut self) -> impl Iterator<Item = &mut Crystal> {
        std::iter::once(&mut self.crystal).chain(&mut self.serial_crystal)
    }

    fn plan_again(&mut self, now: Cycles) {
        self.advance(now);
        self.plan_all(now);
    }

    /// When a chip next does something that a halted CPU, or the world, would notice.
    #[inline]
    pub(crate) fn next_event(&self, interrupts_enabled: bool) -> Cycles {
        let Schedule { serial, timer, .. } = self.schedule;
        if interrupts_enabled { serial.min(timer) } else { serial }
    }

    /// When a device next needs the memory, which it gets between two instructions.
    #[inline]
    pub(crate) fn next_dma(&self) -> Cycles {
        self.next_dma
    }

    pub(crate) fn plan_dma(&mut self) {
        self.next_dma =
            self.boot_store.copy_ends().min(self.controller.next_deadline()).min(self.disk.next_deadline());
    }

    /// The level of the CPU's INTR pin.
    #[inline]
    pub(crate) fn interrupt(&self) -> bool {
        self.schedule.interrupt
    }

    /// Whether a character, a copy or a request to the disk is under way.
    pub(crate) fn is_transferring(&self) -> bool {
        self.schedule.serial.min(self.boot_store.copy_ends()).min(self.disk.next_deadline()) != Cycles::NEVER
    }

    /// Whether a counter or the alarm is going to change an input that the 8259A would pass on.
    pub(crate) fn timer_is_set(&self) -> bool {
        self.schedule.timer != Cycles::NEVER
    }

    pub(crate) fn alarm_is_set(&self) -> bool {
        self.schedule.alarm_is_set()
    }

    pub(crate) fn has_serial_clock(&self) -> bool {
        baud_period(self.wiring(), &self.pit).is_some()
    }

    pub(crate) fn take_signal(&mut self, now: Cycles, line: Line, signal: Signal) {
        let period = baud_period(self.wiring(), &self.pit);
        self.change_line(now, line, |serial| serial.take(signal, period));
    }

    pub(crate) fn follow_controller(&mut self) {
        self.set_input(irq::IMC, self.controller.interrupt());
    }

    /// Drives an input of the 8259A that no timer drives.
    fn set_input(&mut self, level: u8, high: bool) {
        self.pic.set_input(level, high);
        self.schedule.interrupt = self.pic.interrupt();
    }
}
