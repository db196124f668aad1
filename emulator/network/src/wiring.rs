//! What differs from one board to another, apart from memory: clocks, ports and interrupt levels.

use std::sync::{Arc, LazyLock};

use rc3502_board::{CPU_HZ, Cycles, TIMER_HZ, host, irq, port, setup};

use crate::line::Line;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring {
    /// From 1 to twice the standard rate, like the other two.
    pub cpu_hz: u64,
    pub timer_hz: u64,
    /// An oscillator for the 8251As, in place of counter 2.
    pub serial_hz: Option<u64>,
    /// The bits of a port's address that are decoded.
    pub port_mask: u16,
    /// The 8259A's ports. Without one, every output that has a level drives INTR, and `vector` answers.
    pub pic: Option<[u16; 2]>,
    pub vector: u8,
    pub timer: Option<[u16; 4]>,
    pub timer_levels: [Option<u8>; 2],
    pub lines: [LineWiring; 2],
    pub lamps: Option<u16>,
    /// The real-time clock, the IMC controller, the disk, the boot store and the host's ports.
    pub has_node_devices: bool,
    /// What is written to ports at power-on.
    pub setup: Vec<(u16, u8)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineWiring {
    /// Data and control.
    pub ports: Option<[u16; 2]>,
    /// Of RxRDY and TxRDY, as are the bits of the status in which they show.
    pub levels: [Option<u8>; 2],
    pub ready_bits: [u8; 2],
}

/// Two devices that want the same thing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clash {
    /// By their keys in a description.
    pub devices: [&'static str; 2],
    pub over: String,
}

/// What answers at a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    Nothing,
    Pic { a0: bool },
    Lamps,
    Timer { address: u8 },
    Clock { address: u8 },
    SerialData(Line),
    SerialControl(Line),
    Source(Line),
    Dice,
    Controller,
    Disk,
    BootStore,
}

const LINE_KEYS: [&str; 2] = ["console", "second_line"];
const STANDARD_READY_BITS: [u8; 2] =
    [setup::SERIAL_RX_READY.ilog2() as u8, setup::SERIAL_TX_READY.ilog2() as u8];

fn node_device_at(port: u8) -> Device {
    match port {
        host::CONSOLE_SOURCE => Device::Source(Line::Console),
        host::SECOND_LINE_SOURCE => Device::Source(Line::Second),
        host::RANDOM..=host::RANDOM_HIGH => Device::Dice,
        port::CLOCK_TICKS..=port::CLOCK_LAST => Device::Clock { address: port - port::CLOCK_TICKS },
        port::DISK_FIRST..=port::DISK_LAST => Device::Disk,
        port::IMC_FIRST..=port::IMC_LAST => Device::Controller,
        _ if (port::BOOT_DATA..=port::BOOT_CHECKSUM).contains(&(port & !1)) => Device::BootStore,
        _ => Device::Nothing,
    }
}

impl Wiring {
    pub fn standard() -> Self {
        let line = |line: Line, ports: [u8; 2]| LineWiring {
            ports: Some(ports.map(u16::from)),
            levels: <[u8; 2]>::from(line.levels()).map(Some),
            ready_bits: STANDARD_READY_BITS,
        };
        Self {
            cpu_hz: CPU_HZ,
            timer_hz: TIMER_HZ,
            serial_hz: None,
            port_mask: u16::MAX,
            pic: Some([port::PIC_COMMAND, port::PIC_DATA].map(u16::from)),
            vector: port::FLOATING,
            timer: Some([port::TIMER_0, port::TIMER_1, port::TIMER_2, port::TIMER_CONTROL].map(u16::from)),
            timer_levels: [Some(irq::TIMER_0), Some(irq::TIMER_1)],
            lines: [
                line(Line::Console, [port::CONSOLE_DATA, port::CONSOLE_CONTROL]),
                line(Line::Second, [port::SECOND_LINE_DATA, port::SECOND_LINE_CONTROL]),
            ],
            lamps: Some(port::LAMPS.into()),
            has_node_devices: true,
            setup: Vec::new(),
        }
    }

    /// Every port as it is decoded, with the key of its device.
    fn ports(&self) -> Vec<(&'static str, u16, Device)> {
        let mut all = Vec::new();
        let mut add = |key, ports: Option<&[u16]>, device: &dyn Fn(u8) -> Device| {
            all.extend(
                ports
                    .into_iter()
                    .flatten()
                    .zip(0..)
                    .map(|(port, index)| (key, port & self.port_mask, device(index))),
            );
        };
        add("interrupt_controller", self.pic.as_ref().map(|ports| &ports[..]), &|index| Device::Pic {
            a0: index == 1,
        });
        add("timer", self.timer.as_ref().map(|ports| &ports[..]), &|address| Device::Timer { address });
        for ((line, key), wiring) in Line::BOTH.into_iter().zip(LINE_KEYS).zip(&self.lines) {
            let device =
                |index| if index == 0 { Device::SerialData(line) } else { Device::SerialControl(line) };
            add(key, wiring.ports.as_ref().map(|ports| &ports[..]), &device);
        }
        add("lamps", Some(self.lamps.as_slice()), &|_| Device::Lamps);
        for port in
            (0..=u8::MAX).filter(|&port| self.has_node_devices && node_device_at(port) != Device::Nothing)
        {
            add("node_devices", Some(&[port.into()]), &|_| node_device_at(port));
        }
        all
    }

    pub fn has_port(&self, port: u16) -> bool {
        self.ports().iter().any(|&(_, other, _)| other == port & self.port_mask)
    }

    /// The first port, or input of the 8259A, that is given twice.
    pub fn clash(&self) -> Option<Clash> {
        let mut wanted: Vec<_> =
            self.ports().into_iter().map(|(key, port, _)| (key, format!("port {port:02X}"))).collect();
        let own_levels = [irq::IMC, irq::CLOCK].map(|level| self.has_node_devices.then_some(level));
        let [console, second] = self.lines.map(|line| line.levels);
        let levels = [
            ("timer", self.timer_levels),
            (LINE_KEYS[0], console),
            (LINE_KEYS[1], second),
            ("node_devices", own_levels),
        ];
        for (key, levels) in levels.into_iter().filter(|_| self.pic.is_some()) {
            wanted
                .extend(levels.into_iter().flatten().map(|level| (key, format!("interrupt level {level}"))));
        }
        wanted.iter().enumerate().find_map(|(index, (key, over))| {
            let (first, _) = wanted[..index].iter().find(|(_, other)| other == over)?;
            Some(Clash { devices: [first, key], over: over.clone() })
        })
    }

    /// The network's time at a clock of the CPU.
    #[inline]
    pub(crate) fn time_at(&self, clock: u64) -> Cycles {
        Cycles(if self.cpu_hz == CPU_HZ { clock } else { scale(clock, CPU_HZ, self.cpu_hz, 0) })
    }

    /// The CPU's first clock at or after a time.
    #[inline]
    pub(crate) fn clock_at(&self, time: Cycles) -> u64 {
        if self.cpu_hz == CPU_HZ || time == Cycles::NEVER {
            time.0
        } else {
            scale(time.0, self.cpu_hz, CPU_HZ, CPU_HZ - 1)
        }
    }
}

#[cold]
fn scale(value: u64, numerator: u64, denominator: u64, rounding: u64) -> u64 {
    let scaled = (u128::from(value) * u128::from(numerator) + u128::from(rounding)) / u128::from(denominator);
    scaled.try_into().unwrap_or(u64::MAX)
}

impl LineWiring {
    /// The 8251A's status as the CPU reads it.
    #[inline]
    pub(crate) fn shown(&self, status: u8) -> u8 {
        let ([receive, transmit], [to_receive, to_transmit]) = (STANDARD_READY_BITS, self.ready_bits);
        let others = status & !(1 << receive | 1 << transmit | 1 << to_receive | 1 << to_transmit);
        others | (status >> receive & 1) << to_receive | (status >> transmit & 1) << to_transmit
    }
}

/// A wiring made ready for use, with its address decoder.
#[derive(Debug)]
pub(crate) struct Circuit {
    pub wiring: Wiring,
    /// The levels of counters 0 and 1, and of the alarm.
    pub timer_levels: [Option<u8>; 3],
    low_ports: [Device; 256],
    high_ports: Vec<(u16, Device)>,
}

impl Circuit {
    pub fn standard() -> Arc<Self> {
        static STANDARD: LazyLock<Arc<Circuit>> =
            LazyLock::new(|| Arc::new(Circuit::new(Wiring::standard())));
        Arc::clone(&STANDARD)
    }

    pub fn new(mut wiring: Wiring) -> Self {
        if wiring.pic.is_none() {
            // A hidden 8259A makes the OR gate, and needs each output on an input of its own.
            let standard = Wiring::standard();
            let apart = |given: [Option<u8>; 2], own: [Option<u8>; 2]| {
                [0, 1].map(|index| given[index].and(own[index]))
            };
            wiring.timer_levels = apart(wiring.timer_levels, standard.timer_levels);
            wiring
                .lines
                .iter_mut()
                .zip(standard.lines)
                .for_each(|(line, own)| line.levels = apart(line.levels, own.levels));
        }
        let (mut low_ports, mut high_ports) = ([Device::Nothing; 256], Vec::new());
        for (_, port, device) in wiring.ports() {
            match low_ports.get_mut(usize::from(port)) {
                Some(place) => *place = device,
                None => high_ports.push((port, device)),
            }
        }
        let [first, second] = wiring.timer_levels;
        let alarm = (wiring.has_node_devices && wiring.pic.is_some()).then_some(irq::CLOCK);
        Self { timer_levels: [first, second, alarm], wiring, low_ports, high_ports }
    }

    #[inline]
    pub fn device_at(&self, port: u16) -> Device {
        let port = port & self.wiring.port_mask;
        let high = || {
            self.high_ports
                .iter()
                .find(|&&(other, _)| other == port)
                .map_or(Device::Nothing, |&(_, device)| device)
        };
        self.low_ports.get(usize::from(port)).copied().unwrap_or_else(high)
    }
}
