//! The one rule, for all languages, of what memory can change behind a function's back.
//!
//! An object has *escaped* if its address is used as a value: any access through a pointer may then touch it.
//! Memory is *shared* if another process or an interrupt routine can reach it. Accesses to shared memory keep
//! their order, and a loop repeats them in every turn, so the processes see one interleaving of the source's
//! accesses (sequential consistency).

use crate::{Address, Callee, Function, Module, Op, Segment, Service, Symbol};

/// What holds in a whole image.
pub struct Sharing {
    escaped_globals: Vec<bool>,
    volatile_globals: Vec<bool>,
    /// Whether anything can run beside the root.
    is_concurrent: bool,
    /// Whether something else can learn a process's segment, and so follow an address that has escaped.
    lends_segments: bool,
}

/// What holds in one function.
pub struct Exposure<'a> {
    sharing: &'a Sharing,
    escaped_slots: Vec<bool>,
}

impl Sharing {
    pub fn new(module: &Module) -> Sharing {
        let mut volatile_globals: Vec<bool> =
            module.globals.iter().map(|global| global.is_volatile).collect();
        let in_interrupts = module.reached_from(module.interrupt_routines());
        for &id in &in_interrupts {
            module.function(id).visit_globals(|global| volatile_globals[global.index()] = true);
        }
        let has_interrupts = !in_interrupts.is_empty();
        // A module that still has exports is a library, whose users are not known.
        let is_concurrent = has_interrupts
            || module.programs.len() > 1
            || !module.exports.is_empty()
            || module.can_repeat_root();
        let mut escaped_globals = vec![false; module.globals.len()];
        let mut lends_segments = has_interrupts;
        for function in &module.functions {
            for op in given_away(function) {
                match op {
                    Op::AddressOf(Address {
                        symbol: Some(Symbol::Global(global) | Symbol::Node(global)),
                        ..
                    }) => escaped_globals[global.index()] = true,
                    Op::OwnSegment => lends_segments |= is_concurrent,
                    _ => {}
                }
            }
        }
        Sharing { escaped_globals, volatile_globals, is_concurrent, lends_segments }
    }

    pub fn of(&self, function: &Function) -> Exposure<'_> {
        let mut escaped_slots = vec![false; function.slots.len()];
        if !function.slots.is_empty() {
            for op in given_away(function) {
                if let Op::AddressOf(Address { symbol: Some(Symbol::Slot(slot)), .. }) = op {
                    escaped_slots[slot.index()] = true;
                }
            }
        }
        Exposure { sharing: self, escaped_slots }
    }
}

impl Exposure<'_> {
    pub fn has_escaped(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Slot(slot) => self.escaped_slots[slot.index()],
            Symbol::Global(global) | Symbol::Node(global) => self.sharing.escaped_globals[global.index()],
            Symbol::Data(_) => false,
        }
    }

    pub fn is_shared(&self, address: Address) -> bool {
        let Sharing { volatile_globals, is_concurrent, lends_segments, .. } = self.sharing;
        match (address.symbol, address.segment) {
            (Some(Symbol::Global(global) | Symbol::Node(global)), _) if volatile_globals[global.index()] => {
                true
            }
            (Some(Symbol::Node(_)), _) | (None, Segment::Far(_)) => *is_concurrent,
            (Some(symbol), _) => *lends_segments && self.has_escaped(symbol),
            (None, Segment::Implied) => *lends_segments,
            (None, Segment::Foreign(_)) => false,
        }
    }
}

/// The addresses and own segments that a function uses other than to call a service or a handwritten routine.
/// Those keep no pointer, and `create` copies what it is given.
fn given_away(function: &Function) -> Vec<&Op> {
    let mut taken: Vec<_> = (function.instructions())
        .filter(|instruction| matches!(instruction.op, Op::AddressOf(_) | Op::OwnSegment))
        .collect();
    if !taken.is_empty() {
        let mut uses = function.use_counts();
        for instruction in function.instructions() {
            if let Op::Call { callee: Callee::Service(_) | Callee::Handwritten(_), arguments } =
                &instruction.op
            {
                arguments
                    .iter()
                    .filter_map(|argument| argument.value())
                    .for_each(|value| uses[value.index()] -= 1);
            }
        }
        taken.retain(|instruction| uses[instruction.results[0].index()] > 0);
    }
    taken.into_iter().map(|instruction| &instruction.op).collect()
}

impl Module {
    /// Whether a second process can run the root's program.
    pub fn can_repeat_root(&self) -> bool {
        let is_linkable = self.programs.get(self.root.index()).is_some_and(|root| root.creation.linkable);
        self.functions.iter().flat_map(Function::instructions).any(|instruction| match instruction.op {
            Op::ProgramHandle(program) => program == self.root,
            Op::Call { callee: Callee::Service(Service::Link), .. } => is_linkable,
            _ => false,
        })
    }
}
