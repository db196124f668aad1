//! Calls routines on a bare CPU, and checks at each call what their table promises.

use rc3502_abi::{Register, process, tables};
use rc3502_assembler::Assembler;
use rc3502_cpu::{Cpu, EmptyBus, Memory, Registers, flag, linear};
use rc3502_runtime::{Effect, Library, Place, RoutineId};

const CODE: u16 = 0x1000;
const DATA: u16 = 0x2000;
const PROGRAM: u16 = 0x3000;
const STACK_TOP: u16 = 0xFF00;
/// Where a test may put what a near parameter points to.
pub const BUFFER: u16 = 0x400;
pub const HEAP_START: u16 = 0x1000;
const GUARD: [u8; 8] = [0xA5; 8];
const PATIENCE: u64 = 50_000_000;

pub struct Machine {
    cpu: Cpu,
    /// For each routine: its name, the address of a call of it, and its bytes of work space and stack.
    calls: Vec<(RoutineId, u16, u16, u16)>,
    /// Of the last call, with the call itself.
    pub clocks: u64,
}

impl Machine {
    pub fn new(names: &[&str]) -> Machine {
        let ids: Vec<_> = names.iter().map(|name| RoutineId::named(name).expect(name)).collect();
        let (mut assembler, mut library) = (Assembler::new(CODE, 0), Library::default());
        let mut labels = Vec::new();
        for &id in &ids {
            let entry = library.entry(&mut assembler, id);
            labels.push(assembler.here());
            assembler.call(entry);
            assembler.hlt();
            // A CPU that is set to where it has halted stays so.
            assembler.nop();
        }
        library.finish(&mut assembler);
        let code = assembler.finish().expect("the library assembles");
        let promised: usize = ids.iter().map(|id| usize::from(id.code_bytes()) + 6).sum();
        assert!(code.bytes.len() <= promised);
        let mut memory = Memory::new();
        memory.write(linear(CODE, 0), &code.bytes);
        memory.write_word(linear(DATA, process::PROGRAM), PROGRAM);
        memory.write_word(linear(PROGRAM, tables::encoded::program::STACK_BYTES), 256);
        memory.write_word(linear(DATA, process::HEAP_TOP), HEAP_START);
        memory.write_word(linear(DATA, process::STACK_LIMIT), HEAP_START + 256);
        let calls = ids
            .iter()
            .zip(labels)
            .map(|(&id, label)| (id, code.offset(label), id.needs().scratch_bytes, id.needs().stack_bytes));
        Machine { cpu: Cpu::new(memory), calls: calls.collect(), clocks: 0 }
    }

    pub fn write(&mut self, offset: u16, bytes: &[u8]) {
        self.cpu.memory_mut().write(linear(DATA, offset), bytes);
    }

    pub fn read(&self, offset: u16, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.cpu.memory().read(linear(DATA, offset), &mut bytes);
        bytes
    }

    pub fn call(&mut self, name: &str, arguments: &[u32]) -> Vec<u32> {
        let &(id, ip, scratch_bytes, stack_bytes) =
            self.calls.iter().find(|call| call.0.routine().name == name).expect(name);
        let routine = id.routine();
        // Whatever is not a parameter starts as junk, which differs from call to call.
        let junk =
            |index: u16| (self.cpu.clock() as u16).wrapping_mul(40503).rotate_left(index.into()) ^ index;
        let mut before = Registers {
            ax: junk(1),
            bx: junk(2),
            cx: junk(3),
            dx: junk(4),
            si: junk(5),
            di: junk(6),
            bp: junk(7),
            es: 0x4000,
            cs: CODE,
            ds: DATA,
            ss: DATA,
            ip,
            sp: STACK_TOP,
            flags: flag::ALWAYS_SET,
        };
        self.write(process::GLOBALS, &vec![junk(8) as u8; scratch_bytes.into()]);
        let guards = [process::GLOBALS + scratch_bytes, STACK_TOP - 2 - stack_bytes - GUARD.len() as u16];
        guards.iter().for_each(|&guard| self.write(guard, &GUARD));
        let header = self.read(0, process::GLOBALS.into());
        assert_eq!(arguments.len(), routine.parameters.len());
        for (parameter, argument) in routine.parameters.iter().zip(arguments) {
            for (place, value) in parameter.places.iter().zip([*argument as u16, (argument >> 16) as u16]) {
                match *place {
                    Place::Register(register) => *field(&mut before, register) = value,
                    Place::Scratch(offset) => self.write(process::GLOBALS + offset, &value.to_le_bytes()),
                }
            }
        }
        self.cpu.set_registers(before);
        let start = self.cpu.clock();
        self.cpu.run(&mut EmptyBus, start + PATIENCE);
        let context = || format!("{name}{arguments:08X?}");
        self.clocks = self.cpu.halted_at().unwrap_or_else(|| panic!("{} does not end", context())) - start;
        let mut after = self.cpu.registers();
        let fixed = |r: Registers| (r.bp, r.sp, r.ds, r.ss, r.cs, r.flags & flag::DIRECTION);
        assert_eq!((fixed(after), after.ip), (fixed(before), ip + 4), "{}", context());
        use Register::*;
        for register in [Ax, Bx, Cx, Dx, Si, Di, Es].into_iter().filter(|r| !routine.clobbers.contains(r)) {
            assert_eq!(field(&mut after, register), field(&mut before, register), "{}", context());
        }
        guards.iter().for_each(|&guard| assert_eq!(self.read(guard, GUARD.len()), GUARD, "{}", context()));
        assert!(routine.effect == Effect::Heap || header == self.read(0, header.len()), "{}", context());
        let mut word = |place: &Place| match *place {
            Place::Register(register) => u32::from(*field(&mut after, register)),
            Place::Scratch(_) => unreachable!("results are in registers"),
        };
        routine
            .results
            .iter()
            .map(|result| result.places.iter().rev().fold(0, |all, at| all << 16 | word(at)))
            .collect()
    }
}

fn field(registers: &mut Registers, register: Register) -> &mut u16 {
    match register {
        Register::Ax => &mut registers.ax,
        Register::Bx => &mut registers.bx,
        Register::Cx => &mut registers.cx,
        Register::Dx => &mut registers.dx,
        Register::Bp => &mut registers.bp,
        Register::Si => &mut registers.si,
        Register::Di => &mut registers.di,
        Register::Es => &mut registers.es,
    }
}
