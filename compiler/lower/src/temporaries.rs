//! Room for values that live no longer than a statement.

use rc3502_ir::{Address, Op, Operand, Slot, SlotId};
use rustc_hash::FxHashMap;

use crate::Code;

#[derive(Default)]
pub(crate) struct Temporaries {
    in_use: Vec<Temporary>,
    /// By size.
    free_slots: FxHashMap<u16, Vec<SlotId>>,
}

#[derive(Clone, Copy)]
enum Temporary {
    Slot(SlotId),
    /// The stack's mark from before it was allocated.
    Stack(Operand),
}

impl Code {
    /// A slot of which the debugger knows nothing, for as long as the function runs.
    pub fn slot(&mut self, size: u16) -> SlotId {
        self.function.add_slot(Slot { size, cells: Vec::new() })
    }

    /// Room in the process's own segment, until the innermost [`scoped`](crate::Emit::scoped) ends.
    pub fn temporary(&mut self, bytes: Operand) -> Address {
        let Some(size) = bytes.constant().map(|size| size as u16) else {
            let mark = self.value(Op::StackMark);
            self.body.temporaries.in_use.push(Temporary::Stack(mark));
            return Address::near(self.value(Op::StackAllocate { bytes }));
        };
        let free = self.body.temporaries.free_slots.get_mut(&size).and_then(Vec::pop);
        let slot = free.unwrap_or_else(|| self.slot(size));
        self.body.temporaries.in_use.push(Temporary::Slot(slot));
        Address::slot(slot)
    }

    pub fn temporaries_in_use(&self) -> usize {
        self.body.temporaries.in_use.len()
    }

    /// The mark that frees the temporaries after the first `kept`, if any of them is on the stack. A jump out
    /// of their scope must release it.
    pub fn stack_mark(&self, kept: usize) -> Option<Operand> {
        self.body.temporaries.in_use[kept..].iter().find_map(|temporary| match temporary {
            Temporary::Stack(mark) => Some(*mark),
            Temporary::Slot(_) => None,
        })
    }

    pub(crate) fn free_temporaries(&mut self, kept: usize) {
        if let Some(mark) = self.stack_mark(kept) {
            self.effect(Op::StackRelease { mark });
        }
        let Temporaries { in_use, free_slots } = &mut self.body.temporaries;
        for temporary in in_use.drain(kept..) {
            if let Temporary::Slot(slot) = temporary {
                free_slots.entry(self.body.builder.function.slots[slot.index()].size).or_default().push(slot);
            }
        }
    }
}
