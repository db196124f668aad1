//! What compiled code does to a message by itself: attributes and locks (manual 3.7 and 5.9).

use rc3502_abi::{block, message};
use rc3502_ir::{Address, Callee, Condition, Fault, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Test, Unwind};

use super::Lowering;
use super::statements::Enclosing;
use super::variables::Part;
use crate::syntax::ast::LockArea;
use crate::tree::{Attribute, Expr, Lock};
use crate::types::{Shielded, TypeId};

/// What must be undone when a lock statement is left.
#[derive(Clone, Copy)]
pub struct Held {
    message: Operand,
    is_counted: bool,
    /// The reference that is nil meanwhile, in a dialect where that is so.
    restore: Option<Address>,
}

#[derive(Clone, Copy)]
pub struct Lent {
    message: Operand,
    attribute: Attribute,
    copy: Address,
}

pub fn header(message: Operand, field: u16) -> Address {
    Address::foreign(message, 0).plus(field.into())
}

impl Lowering<'_> {
    /// The message that a reference designates, or the current one of a chain.
    pub(super) fn message(&mut self, holder: &Expr) -> Operand {
        let address = self.address(holder);
        let message = self.message_at(address, holder.ty);
        // `WITH r^` keeps a copy of the reference in a variable that has no name.
        if holder.variable().is_some_and(|variable| self.variable(variable).name.is_none()) {
            let is_held = self.still_held(message);
            self.code.require(is_held, Fault::NilReference);
        }
        message
    }

    /// Whether a message has not been sent on since its handle was read. Others may have been pushed on it.
    fn still_held(&mut self, message: Operand) -> Test {
        let search = self.stack_search.unwrap_or_else(|| {
            self.free_standing("is_held", 1, |lowering, words| {
                Some(lowering.truth_of(|lowering, held, gone| {
                    let (top, own) = (lowering.code.new_block(), lowering.code.value(Op::OwnSegment));
                    let message = lowering.code.function.add_parameter(top, Type::I16).into();
                    lowering.code.jump_with(top, words[0]);
                    lowering.code.switch_to(top);
                    let [kind, holder] =
                        [block::KIND, message::HOLDER].map(|field| lowering.header_word(message, field));
                    lowering.code.unless_goto(
                        Test::word(kind, Condition::Equal, Operand::word(block::kind::MESSAGE)),
                        gone,
                    );
                    lowering.code.unless_goto(Test::word(holder, Condition::NotEqual, own), held);
                    lowering.code.unless_goto(
                        Test::word(holder, Condition::NotEqual, Operand::word(message::WITH_IMC)),
                        gone,
                    );
                    lowering.code.jump_with(top, holder);
                }))
            })
        });
        self.stack_search = Some(search);
        Test::is_set(self.code.call(Callee::Function(search), vec![message], &[Type::I16])[0])
    }

    /// A field of a header is passed by address as a copy, which [`Lowering::give_back`] stores.
    pub(super) fn lend(&mut self, holder: &Expr, attribute: Attribute) -> Address {
        let (message, copy) = (self.message(holder), self.code.temporary(2.into()));
        let value = self.code.load(attribute.width, header(message, attribute.offset));
        self.code.store(attribute.width, copy, value);
        self.current.lent.push(Lent { message, attribute, copy });
        copy
    }

    pub(super) fn give_back(&mut self, Lent { message, attribute, copy }: Lent) {
        let is_held = self.still_held(message);
        self.code.when(is_held, |code| {
            let value = code.load(attribute.width, copy);
            code.store(attribute.width, header(message, attribute.offset), value);
        });
    }

    pub(super) fn message_at(&mut self, holder: Address, ty: TypeId) -> Operand {
        let message = self.code.load(Width::Word, holder);
        let is_chain = self.types.shielded(ty) == Some(Shielded::Chain);
        self.code
            .require(Test::is_set(message), if is_chain { Fault::EmptyChain } else { Fault::NilReference });
        message
    }

    pub(super) fn header_word(&mut self, message: Operand, field: u16) -> Operand {
        self.code.load(Width::Word, header(message, field))
    }

    pub(super) fn check_unlocked(&mut self, reference: Address) {
        let message = self.code.load(Width::Word, reference);
        self.when(Test::is_set(message), |lowering| {
            let locks = lowering.header_word(message, message::LOCKS);
            lowering.code.require(Test::is_set(locks).negated(), Fault::Locked);
        });
    }

    fn count_lock(&mut self, message: Operand, change: i32) {
        let locks = self.header_word(message, message::LOCKS);
        let locks = self.code.add(locks, change);
        self.code.store(Width::Word, header(message, message::LOCKS), locks);
    }

    pub(super) fn lock(&mut self, lock: &Lock) {
        let Lock { holder, area, local, bounds, is_contested } = lock;
        let reference = self.address(holder);
        let message = self.message_at(reference, holder.ty);
        let size = self.header_word(message, message::SIZE);
        self.code.require(Test::word(size, Condition::Greater, 0), Fault::NoBuffer);
        let (start, end) = match area {
            LockArea::Buffer => (Operand::ZERO, size),
            LockArea::Data => {
                let (offset, top) =
                    (self.header_word(message, message::OFFSET), self.header_word(message, message::TOP));
                self.code.check_range(Type::I16, top, 0, size, Fault::DataArea);
                self.code.check_range(Type::I16, offset, 0, top, Fault::DataArea);
                (offset, top)
            }
        };
        for (&bound, value) in bounds.iter().rev().zip([end, start]) {
            self.write_home((bound, Part::Object), value);
        }
        // The count matters only to code that might move the message, as an exception procedure might.
        let is_counted = *is_contested || self.can_handle_faults();
        // A call in a dynamic type must not be able to send the message away, so then the lock comes
        // first. Otherwise a fault leaves the message unlocked for the exception procedure.
        let has_setup = local.retyping.as_ref().is_some_and(|setup| !setup.is_empty());
        if is_counted && has_setup {
            self.count_lock(message, 1);
        }
        if let Some(setup) = &local.retyping {
            self.payloads.note_lock(holder, (self.variable(local.variable).ty, *area));
            let available = self.code.subtract(end, start);
            self.overlay(setup, local, available, Fault::LockSize);
        }
        if is_counted && !has_setup {
            self.count_lock(message, 1);
        }
        let restore = self.rules().locked_reference_is_nil.then_some(reference);
        restore.into_iter().for_each(|reference| self.code.store(Width::Word, reference, 0));
        let buffer = self.header_word(message, message::BUFFER);
        self.name_object(local, Address::foreign(buffer, start).plus(message::DATA.into()));
        self.inside(Enclosing::Lock(Held { message, is_counted, restore }), |lowering| {
            lowering.statement(&local.body);
            lowering.note_bound(local.variable, false);
        });
    }

    /// An outer routine can be called from any program.
    fn can_handle_faults(&self) -> bool {
        self.current
            .program
            .is_none_or(|program| self.code.module.programs[program.index()].exception.is_some())
    }

    pub(super) fn unlock(&mut self, held: Held) {
        if let Some(reference) = held.restore {
            let meanwhile = self.code.load(Width::Word, reference);
            self.code.require(Test::is_set(meanwhile).negated(), Fault::ReferenceInUse);
            self.code.store(Width::Word, reference, held.message);
        }
        if held.is_counted {
            self.count_lock(held.message, -1);
        }
    }
}
