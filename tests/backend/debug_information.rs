//! At every instruction of random functions, each location and each frame rule must tell the truth.
//!
//! The functions are made to publish each noted value in memory, where a watcher picks it up.

use std::collections::HashMap;
use std::sync::Arc;

use rc3502_image::{CellId, CodeFunction, FrameBase, Image, Location, Register};
use rc3502_ir::{Address, Global, Instruction, Module, Op, Operand, TrackedCell, Type, Width};
use rc3502_link::Options;
use rc3502_network::{Cycles, Firmware, Hit, Interest, Network, Node, NodeId, Watcher};

use crate::random::{random_module, seeds};

/// Cells of words have even numbers, and cells of doubles odd ones. Cell 0 is the place of publication.
const CELLS_OF_EACH_TYPE: u32 = 6;
const PUBLISHED_CELL: u16 = 0;
const PUBLISHED_VALUE: u16 = 2;

/// Puts a note behind every fourth instruction with a result.
fn add_notes(module: &mut Module) {
    let cells = vec![TrackedCell { cell: CellId(0), offset: 0, size: 6, inlined: None }];
    let board = Address::global(
        module
            .add_global(Global { cells, ..Global::new("board", rc3502_ir::Owner::Program(module.root), 6) }),
    );
    for function in &mut module.functions {
        for block in &mut function.blocks {
            for instruction in std::mem::take(&mut block.instructions) {
                let (noted, origin) =
                    (instruction.result().filter(|value| value.0 % 4 == 0), instruction.origin);
                let is_address = matches!(instruction.op, Op::AddressOf(_) | Op::DataSegment(_));
                block.instructions.push(instruction);
                let Some(value) = noted.filter(|_| !is_address) else { continue };
                let is_double = function.values[value.index()].ty == Type::I32;
                let cell = CellId(2 * (1 + value.0 / 4 % CELLS_OF_EACH_TYPE) + u32::from(is_double));
                let store =
                    |width, at: u16, value| Op::Store { width, address: board.plus(at.into()), value };
                // The value is noted while the store still needs it, and the cell is published last.
                let ops = [
                    Op::Note { cell, inlined: None, value: None },
                    store(Width::Word, PUBLISHED_CELL, Operand::Constant(-(cell.0 as i32))),
                    Op::Note { cell, inlined: None, value: Some(value.into()) },
                    store(if is_double { Width::Double } else { Width::Word }, PUBLISHED_VALUE, value.into()),
                    store(Width::Word, PUBLISHED_CELL, Operand::Constant(cell.0 as i32)),
                ];
                block.instructions.extend(ops.map(|op| Instruction::new(op, None, origin)));
            }
        }
    }
}

#[derive(Clone)]
struct Activation {
    /// SP at its entry.
    anchor: u16,
    values: HashMap<u16, u32>,
}

#[derive(Clone)]
struct Checker {
    image: Arc<Image>,
    activations: Vec<Activation>,
    /// The last number seen on the board: negative while a cell is changing.
    published: i16,
    locations_checked: usize,
    lies: Vec<String>,
}

impl Watcher for Checker {
    fn interest(&self) -> Interest {
        let functions = self.image.debug.functions.iter();
        let lines = functions.flat_map(|function| rc3502_link::disassembly(&self.image, function));
        Interest { addresses: lines.map(|line| line.address.linear()).collect(), ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        let image = Arc::clone(&self.image);
        if let Hit::Address(address) = hit
            && let Some((function, offset)) = image.debug.function_at(address)
            && let Err(lie) = self.check(node, function, offset)
        {
            self.lies.push(format!("{} + {offset:#x}: {lie}", function.name));
        }
    }
}

impl Checker {
    fn check(&mut self, node: &Node, function: &CodeFunction, offset: u16) -> Result<(), String> {
        let cpu = node.registers();
        let word = |at: u16| u32::from(node.memory().read_word(u32::from(cpu.ss) * 16 + u32::from(at)));
        let rule = function.frame_at(offset).ok_or("no frame rule")?;
        let anchor = if rule.base == FrameBase::Bp { cpu.bp } else { cpu.sp }.wrapping_add(rule.anchor);
        if function.name.contains('_') {
            // A helper: its return address must follow a near call.
            let call = (u32::from(cpu.cs) * 16 + word(anchor)).wrapping_sub(3);
            return if node.memory().read_byte(call) == 0xE8 {
                Ok(())
            } else {
                Err("no return address".into())
            };
        }
        self.activations.retain(|activation| activation.anchor >= cpu.sp + u16::from(offset == 0));
        if offset == 0 {
            self.activations.push(Activation { anchor: cpu.sp, values: HashMap::new() });
        }
        let activation = self.activations.last_mut().ok_or("no activation")?;
        if anchor != activation.anchor {
            return Err(format!("the anchor is {:#x}, not {anchor:#x}", activation.anchor));
        }

        let board = self.image.debug.programs[0].globals[0].offset;
        let published = word(board + PUBLISHED_CELL) as i16;
        if std::mem::replace(&mut self.published, published) != published && published > 0 {
            let value = word(board + PUBLISHED_VALUE) | word(board + PUBLISHED_VALUE + 2) << 16;
            activation.values.insert(published as u16, value);
        }
        let register = |register| match register {
            Register::Ax => cpu.ax,
            Register::Cx => cpu.cx,
            Register::Dx => cpu.dx,
            Register::Bx => cpu.bx,
            Register::Bp => cpu.bp,
            Register::Si => cpu.si,
            Register::Di => cpu.di,
            Register::Es => cpu.es,
        };
        let in_memory = |at: u16| word(at) | word(at.wrapping_add(2)) << 16;
        for range in function.cells.iter().filter(|range| (range.from..range.to).contains(&offset)) {
            let found = match range.location {
                _ if range.cell.0 as i16 == -published => continue,
                Location::Register(only) => register(only).into(),
                Location::Pair { low, high } => u32::from(register(low)) | u32::from(register(high)) << 16,
                Location::Frame(distance) => in_memory(anchor.wrapping_add(distance as u16)),
                Location::Static(at) => in_memory(at),
                Location::Constant(value) => value as u32,
                Location::OwnSegment => cpu.ss.into(),
            };
            let mask = if range.cell.0 % 2 == 0 { 0xFFFF } else { u32::MAX };
            let expected = activation.values.get(&(range.cell.0 as u16)).map(|value| value & mask);
            if expected != Some(found & mask) {
                return Err(format!("{range:?} holds {:#x}, not {expected:x?}", found & mask));
            }
            self.locations_checked += 1;
        }
        Ok(())
    }
}

#[test]
fn locations_and_frame_rules_hold_at_every_instruction() {
    let mut locations_checked = 0;
    for seed in seeds(8) {
        let mut module = random_module(seed);
        add_notes(&mut module);
        let image = Arc::new(rc3502_link::link(&module, &Options { optimise: seed % 2 == 0 }).unwrap());
        let mut network = Network::single(Firmware::image(Arc::clone(&image), &[]).unwrap());
        let checker =
            Checker { image, activations: Vec::new(), published: 0, locations_checked: 0, lies: Vec::new() };
        network.watch(NodeId(0), checker);
        network.run_until(Cycles::from_millis(100));
        let checker: Checker = network.unwatch(NodeId(0)).unwrap();
        assert_eq!(checker.lies.first(), None, "seed {seed}");
        locations_checked += checker.locations_checked;
    }
    assert!(locations_checked > 5000, "only {locations_checked} locations were known");
}
