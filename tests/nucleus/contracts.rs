//! A watcher that holds every inner routine of the nucleus to its row in the `routines!` tables.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use rc3502_abi::NUCLEUS_SEGMENT;
use rc3502_abi::block::{self, kind};
use rc3502_abi::variables;
use rc3502_assembler::{FarAddress, Operand, Reg16, Sreg, disassemble};
use rc3502_board::memory::linear;
use rc3502_network::{Hit, Interest, Node, Watcher};
use rc3502_nucleus::{Contract, LockState, Nucleus, Value};

use crate::machine::{Machine, NODE, build};

const INTERRUPT_FLAG: u16 = 0x200;

/// A routine that has been entered and has yet to return.
#[derive(Clone)]
struct Activation {
    entry: u32,
    sp: u16,
    return_address: u16,
    kept: Vec<(Operand, u16)>,
}

#[derive(Clone)]
pub struct Contracts {
    entries: Arc<HashMap<u32, Contract>>,
    returns: Arc<BTreeSet<u32>>,
    /// By stack segment, innermost last. A jump from one routine to another leaves two with the same `sp`.
    active: HashMap<u16, Vec<Activation>>,
    /// The routines that have been entered.
    pub reached: BTreeSet<u32>,
}

fn read(node: &Node, register: Operand) -> u16 {
    let cpu = node.registers();
    match register {
        Operand::Reg16(register) => {
            [cpu.ax, cpu.cx, cpu.dx, cpu.bx, cpu.sp, cpu.bp, cpu.si, cpu.di][register as usize]
        }
        Operand::Sreg(register) => [cpu.es, cpu.cs, cpu.ss, cpu.ds][register as usize],
        _ => unreachable!("a handle, or a register that is kept, is a whole word"),
    }
}

fn check_state(node: &Node, name: &str, state: LockState, values: &[(Value, Operand)]) {
    let locked = node.memory().read_word(linear(NUCLEUS_SEGMENT, variables::LOCK)) != 0;
    let interrupts_off = node.registers().flags & INTERRUPT_FLAG == 0;
    let holds = match state {
        LockState::Locked => locked,
        LockState::Unlocked => !locked,
        LockState::InterruptsOff => interrupts_off,
        LockState::Exclusive => locked || interrupts_off,
        LockState::Anywhere => true,
    };
    assert!(holds, "{name} is not {state:?} at {}", node.clock());
    for &(value, register) in values {
        let kinds: &[u16] = match value {
            Value::Process => &[kind::PROCESS, kind::DYING],
            Value::Message => &[kind::MESSAGE],
            Value::Queue => &[
                kind::MAILBOX,
                kind::POOL,
                kind::REGION,
                kind::DEAD,
                kind::OUTPUT,
                kind::INPUT,
                kind::INTERRUPT,
            ],
            Value::Number | Value::Offset | Value::Segment => continue,
        };
        let found = node.memory().read_word(linear(read(node, register), block::KIND));
        assert!(kinds.contains(&found), "{register:?} of {name} is no {value:?} at {}", node.clock());
    }
}

impl Contracts {
    pub fn new(nucleus: &Nucleus) -> Contracts {
        let code = nucleus.code(0);
        let (mut returns, mut offset) = (BTreeSet::new(), nucleus.code_start);
        while usize::from(offset) < code.len() {
            let at = FarAddress::new(NUCLEUS_SEGMENT, offset);
            let instruction = disassemble(&code[offset.into()..], at);
            if instruction.text == "ret" {
                returns.insert(at.linear());
            }
            offset += instruction.length as u16;
        }
        let entries = nucleus.contracts().map(|(contract, at)| (linear(NUCLEUS_SEGMENT, at), contract));
        Contracts {
            entries: Arc::new(entries.collect()),
            returns: Arc::new(returns),
            active: HashMap::new(),
            reached: BTreeSet::new(),
        }
    }

    fn enter(&mut self, node: &Node, entry: u32) {
        let Some(contract) = self.entries.get(&entry) else { return };
        self.reached.insert(entry);
        check_state(node, &contract.name, contract.before, &contract.inputs);
        let Some(promise) = &contract.returns else { return };
        let cpu = node.registers();
        let return_address = node.memory().read_word(linear(cpu.ss, cpu.sp));
        // A fault or a removal abandons routines, and a loop may lead back to a routine's first instruction.
        let active = self.active.entry(cpu.ss).or_default();
        active.retain(|older| {
            older.sp > cpu.sp
                || (older.sp == cpu.sp && older.return_address == return_address && older.entry != entry)
        });
        let registers = promise.kept.iter().copied().chain([Reg16::BP.into(), Sreg::SS.into()]);
        let kept = registers.map(|register| (register, read(node, register))).collect();
        active.push(Activation { entry, sp: cpu.sp, return_address, kept });
    }

    fn leave(&mut self, node: &Node) {
        let cpu = node.registers();
        let return_address = node.memory().read_word(linear(cpu.ss, cpu.sp));
        let active = self.active.entry(cpu.ss).or_default();
        while let Some(ended) = active.pop_if(|last| last.sp <= cpu.sp) {
            let Contract { name, returns: Some(promise), .. } = &self.entries[&ended.entry] else { continue };
            if (ended.sp, ended.return_address) == (cpu.sp, return_address) {
                check_state(node, name, promise.after, &promise.outputs);
                for (register, value) in ended.kept {
                    assert_eq!(read(node, register), value, "{name} loses {register:?} at {}", node.clock());
                }
            }
        }
    }
}

impl Watcher for Contracts {
    fn interest(&self) -> Interest {
        let addresses = self.entries.keys().chain(self.returns.iter()).copied().collect();
        Interest { addresses, ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        let Hit::Address(address) = hit else { return };
        self.enter(node, address);
        if self.returns.contains(&address) {
            self.leave(node);
        }
    }
}

/// The random programs have no IMC, files, `break` or PASCAL80.
#[test]
fn the_rarer_routines_keep_their_contracts() {
    let mut reached = BTreeSet::new();
    for name in [
        "conformance/pascal80/5.2.2-control.p80",
        "conformance/pascal80/5.3-pointers-outlive-their-semaphore.p80",
        "nucleus/local_connection.rtp",
        "conformance/rtp/C-files-and-random.rtp",
    ] {
        let text = std::fs::read_to_string(format!("tests/{name}")).unwrap();
        let mut machine = Machine::boot(&build(name, &text, false), &[]).checked();
        machine.finish();
        let contracts: Contracts = machine.network.unwatch(NODE).unwrap();
        reached.extend(contracts.reached.iter().map(|entry| contracts.entries[entry].name.clone()));
    }
    for name in [
        "force_fault",
        "release_everything",
        "look_up_ticket",
        "imc_optional_message",
        "abandon_port",
        "poll_disk",
    ] {
        assert!(reached.contains(name), "{name} has not run");
    }
}
