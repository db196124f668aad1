//! The CPU's registers by name.

use rc3502_board::memory::SIZE;
use rc3502_network::Registers;
use rc3502_text::unknown_name;

use crate::{Error, Result, Scope, fail};

/// The words, as a debugger lists them.
pub const REGISTERS: [&str; 14] =
    ["ax", "bx", "cx", "dx", "si", "di", "bp", "sp", "cs", "ds", "es", "ss", "ip", "flags"];
/// The low halves of the first four, and then their high halves.
const HALVES: [&str; 8] = ["al", "bl", "cl", "dl", "ah", "bh", "ch", "dh"];

/// The word that has a register, with the register's first bit and its width.
fn find<'a>(registers: &'a mut Registers, name: &str) -> Result<(&'a mut u16, u32, u32)> {
    let Registers { ax, bx, cx, dx, si, di, bp, sp, cs, ds, es, ss, ip, flags } = registers;
    let place = |names: &[&str]| names.iter().position(|&known| known == name);
    let half = || place(&HALVES).map(|place| (place % 4, place as u32 / 4 * 8, 8));
    let found =
        place(&REGISTERS).map(|place| (place, 0, 16)).or_else(half).and_then(|(place, first, width)| {
            Some((
                [ax, bx, cx, dx, si, di, bp, sp, cs, ds, es, ss, ip, flags].into_iter().nth(place)?,
                first,
                width,
            ))
        });
    found.ok_or_else(|| {
        Error(unknown_name("register", name, REGISTERS.into_iter().chain(HALVES).chain(["pc", "clock"])))
    })
}

/// The registers with one of them changed. For `pc`, a linear address, `CS` changes only if it must.
pub fn with_register(mut registers: Registers, name: &str, value: i64) -> Result<Registers> {
    match name {
        "clock" => fail!("the clock cannot be set; `goto` moves in time"),
        "pc" if !(0..SIZE as i64).contains(&value) => fail!("an address is below {SIZE:X}h"),
        "pc" => {
            let within = u16::try_from(value - i64::from(registers.cs) * 16);
            (registers.cs, registers.ip) =
                within.map_or(((value >> 16 << 12) as u16, value as u16), |ip| (registers.cs, ip));
        }
        _ => {
            let (word, first, width) = find(&mut registers, name)?;
            if !(-(1 << (width - 1))..1 << width).contains(&value) {
                fail!("{value} does not fit in its {width} bits");
            }
            let mask = u16::MAX >> (16 - width) << first;
            *word = *word & !mask | (value as u16) << first & mask;
        }
    }
    Ok(registers)
}

impl Scope<'_> {
    pub fn cpu_register(&self, name: &str) -> Result<i64> {
        Ok(match name {
            "pc" => self.node.cpu().program_counter().into(),
            "clock" => self.now.0 as i64,
            _ => {
                let mut registers = self.node.registers();
                let (word, first, width) = find(&mut registers, name)?;
                (*word >> first & u16::MAX >> (16 - width)).into()
            }
        })
    }
}
