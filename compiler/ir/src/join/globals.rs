//! Settles which processes have each global, and gives the near ones their first contents by code.

use crate::{
    Address, Builder, DataId, Function, GlobalId, Module, Op, Operand, Owner, ProgramId, Symbol, Width,
};

/// A run of zeros at least this long is filled, and takes no room in the image.
const SHORTEST_FILL: usize = 32;

pub fn settle(module: &mut Module) {
    if module
        .globals
        .iter()
        .all(|global| matches!(global.owner, Owner::Program(_)) && global.initial.is_none())
    {
        return;
    }
    read_constants_in_the_image(module);
    let named: Vec<Vec<bool>> =
        module.program_ids().map(|program| module.globals_named_by(program)).collect();
    let mut constants: Vec<Vec<GlobalId>> = vec![Vec::new(); named.len()];
    for (number, global) in module.globals.iter_mut().enumerate() {
        let users: Vec<ProgramId> =
            (0..named.len()).filter(|&user| named[user][number]).map(ProgramId::at).collect();
        // What one program alone uses need not make all processes larger.
        match (global.owner, &users[..]) {
            (Owner::EveryProcess, []) if !named.is_empty() => global.owner = Owner::Program(module.root),
            (Owner::EveryProcess, &[only]) => global.owner = Owner::Program(only),
            _ => {}
        }
        if let (Owner::Program(program), true) = (global.owner, global.is_constant && !users.is_empty()) {
            constants[program.index()].push(GlobalId::at(number));
        }
    }
    // One copy then brings them all.
    constants.iter().for_each(|ids| module.fuse_globals(ids));
    module.initialise_globals();
}

/// Only a constant whose address is taken needs a copy in the process's segment.
fn read_constants_in_the_image(module: &mut Module) {
    let mut copies: Vec<Option<DataId>> = vec![None; module.globals.len()];
    let (globals, data) = (&module.globals, &mut module.data);
    let mut redirect = |address: &mut Address| {
        let Some(Symbol::Global(id)) = address.symbol else { return };
        let global = &globals[id.index()];
        let Some(initial) = global.initial.as_ref().filter(|_| global.is_constant) else { return };
        address.symbol = Some(Symbol::Data(*copies[id.index()].get_or_insert_with(|| {
            let mut bytes = initial.clone();
            bytes.resize(global.size.into(), 0);
            data.push(crate::Data { bytes });
            DataId::at(data.len() - 1)
        })));
    };
    for function in &mut module.functions {
        let mut has_near_copy = Vec::new();
        for instruction in function.instructions() {
            if let Op::AddressOf(Address { symbol: Some(symbol), .. }) = instruction.op {
                has_near_copy.push(symbol);
            }
        }
        for instruction in function.instructions_mut() {
            if let Op::Load { address, .. } | Op::Copy { from: address, .. } = &mut instruction.op
                && !address.symbol.is_some_and(|symbol| has_near_copy.contains(&symbol))
            {
                redirect(address);
            }
        }
    }
}

impl Module {
    /// Starts each program with code that stores the first contents of the near globals that it names.
    pub fn initialise_globals(&mut self) {
        for program in self.program_ids() {
            let named = self.globals_named_by(program);
            let entry = self.programs[program.index()].entry.index();
            let mut code =
                Builder::new(std::mem::replace(&mut self.functions[entry], Function::new("", &[], None)));
            let body = std::mem::take(&mut code.function.block_mut(Function::ENTRY).instructions);
            for id in (0..named.len()).filter(|&number| named[number]).map(GlobalId::at) {
                let global = self.global(id);
                if let Some(mut bytes) = global.initial.clone().filter(|_| global.owner != Owner::Node) {
                    bytes.resize(global.size.into(), 0);
                    self.store_bytes(&mut code, Address::global(id), &bytes);
                }
            }
            code.function.block_mut(Function::ENTRY).instructions.extend(body);
            self.functions[entry] = code.function;
        }
        self.globals
            .iter_mut()
            .filter(|global| global.owner != Owner::Node)
            .for_each(|global| global.initial = None);
    }

    fn store_bytes(&mut self, code: &mut Builder, mut to: Address, mut bytes: &[u8]) {
        // A plain store leaves the variable free to be promoted.
        if let Some(width) = [Width::Byte, Width::Word, Width::Double]
            .into_iter()
            .find(|width| bytes.len() == usize::from(width.bytes()))
        {
            let value = bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte));
            return code.store(width, to, width.narrow(value));
        }
        while !bytes.is_empty() {
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            let length = if zeros >= SHORTEST_FILL || zeros == bytes.len() {
                code.effect(Op::Fill {
                    width: Width::Byte,
                    to,
                    value: Operand::ZERO,
                    count: Operand::word(zeros as u16),
                });
                zeros
            } else {
                let next_fill = bytes.windows(SHORTEST_FILL).position(|run| run == [0; SHORTEST_FILL]);
                let length = next_fill.unwrap_or(bytes.len());
                let from = Address::data(self.add_data(bytes[..length].to_vec()));
                code.effect(Op::Copy { to, from, bytes: Operand::word(length as u16) });
                length
            };
            (to, bytes) = (to.plus(length as i32), &bytes[length..]);
        }
    }
}
