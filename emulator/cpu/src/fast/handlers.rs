//! The function that runs each kind of instruction. All that is known when decoding is compiled into it.

use super::instruction::{Action, Place};
use super::op::{Context, Cursor, Handler, drive};
use super::timing::Pace;
use crate::alu::{Operation, Shift, Signs, Width};
use crate::encoding::{FlagChange, Loop, Reg, StringOperation};
use crate::state::Machine;

/// Makes a [`Handler`] of a call of a method of [`Turn`](super::op::Turn). Its arguments must be constants.
macro_rules! handler {
    ($method:ident($($argument:expr),*)) => {{
        let handler: Handler = |machine, cursor, pace, context| {
            drive(
                machine,
                cursor,
                pace,
                context,
                #[inline(always)]
                |turn| turn.$method($($argument),*),
            )
        };
        handler
    }};
}

/// Turns a value known when decoding into a constant, by compiling `$body` once for each candidate.
macro_rules! specialise {
    ($name:ident: $type:ty = $value:expr, in [$($candidate:expr),+] => $body:expr) => {{
        let value: $type = $value;
        $(if value == $candidate {
            const $name: $type = $candidate;
            $body
        } else)+ {
            unreachable!("no handler for {value:?}")
        }
    }};
}

macro_rules! by_width {
    ($name:ident = $width:expr => $body:expr) => {
        specialise!($name: Width = $width, in [Width::Byte, Width::Word] => $body)
    };
}

/// For the operand that a ModR/M byte names.
macro_rules! by_place {
    ($name:ident = $place:expr => $body:expr) => {
        specialise!($name: Place = $place, in [Place::Register, Place::Memory] => $body)
    };
}

macro_rules! by_bool {
    ($name:ident = $value:expr => $body:expr) => {
        specialise!($name: bool = $value, in [false, true] => $body)
    };
}

/// For the operand of a jump or call.
macro_rules! by_target {
    ($name:ident = $target:expr => $body:expr) => {{
        use Place::*;
        specialise!($name: (Place, bool) = $target, in [
            (Immediate, false), (Register, false), (Memory, false), (Immediate, true), (Memory, true)
        ] => $body)
    }};
}

/// Stands for an instruction that the model must run.
pub(super) const FOR_MODEL: Handler = handler!(refuse());
/// Ends a run of operations that goes on elsewhere.
pub(super) const CONTINUATION: Handler = handler!(continue_elsewhere());

/// Runs an instruction that writes the timed lock, with a budget that ends the chain after it.
pub(super) fn write_lock<'a>(
    machine: &mut Machine,
    cursor: Cursor<'a>,
    pace: Pace,
    context: &mut Context<'a, '_>,
) -> Pace {
    let own = cursor.op().action.map_or(FOR_MODEL, handler);
    let withheld = (context.end - pace.clock(context.end) - 1) as u32;
    let after = own(machine, cursor, pace.spend(withheld), context).refund(withheld);
    if after.instructions() != pace.instructions() {
        machine.state.lock.note(&machine.memory, after.clock(context.end) - machine.state.idle_clocks);
    }
    after
}

pub(super) fn handler(action: Action) -> Handler {
    match action {
        Action::Operate { operation, width, destination, source } => {
            operate(operation, width, destination, source)
        }
        Action::Shift { shift, width, place, by_cl } => {
            use Shift::*;
            specialise!(SHIFT: Shift = shift, in [Rol, Ror, Rcl, Rcr, Shl, Shr, Sar]
                => by_width!(WIDTH = width => by_place!(PLACE = place => by_bool!(BY_CL = by_cl
                    => handler!(shift(SHIFT, WIDTH, PLACE, BY_CL))))))
        }
        Action::Multiply { signed, width, place } => by_bool!(SIGNED = signed
            => by_width!(WIDTH = width => by_place!(PLACE = place => handler!(multiply(Signs::new(SIGNED), WIDTH, PLACE))))),
        Action::Divide { signed, width, place } => by_bool!(SIGNED = signed
            => by_width!(WIDTH = width => by_place!(PLACE = place => handler!(divide(Signs::new(SIGNED), WIDTH, PLACE))))),
        Action::Exchange { width, place } => {
            by_width!(WIDTH = width => by_place!(PLACE = place => handler!(exchange(WIDTH, PLACE))))
        }
        Action::ExtendSign(width) => by_width!(WIDTH = width => handler!(extend_sign(WIDTH))),
        Action::LoadAddress => handler!(load_address()),
        Action::LoadPointer(segment) => {
            specialise!(SEGMENT: Reg = segment, in [Reg::Es, Reg::Ds] => handler!(load_pointer(SEGMENT)))
        }
        Action::Translate => handler!(translate()),
        Action::Push(place) => by_place!(PLACE = place => handler!(push(PLACE))),
        Action::Pop(place) => by_place!(PLACE = place => handler!(pop(PLACE))),
        Action::PopSegment => handler!(pop_segment()),
        Action::MoveToSegment(place) => by_place!(PLACE = place => handler!(move_to_segment(PLACE))),
        Action::PushFlags => handler!(push_flags()),
        Action::PopFlags => handler!(pop_flags()),
        Action::StoreAhInFlags => handler!(store_ah_in_flags()),
        Action::LoadAhFromFlags => handler!(load_ah_from_flags()),
        Action::ChangeFlag(change) => {
            use FlagChange::*;
            specialise!(CHANGE: FlagChange = change, in [
                ComplementCarry, Carry(false), Carry(true),
                Interrupt(false), Interrupt(true), Direction(false), Direction(true)
            ] => handler!(change_flag(CHANGE)))
        }
        Action::JumpIf(condition) => {
            specialise!(CONDITION: u8 = condition, in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
                => handler!(jump_if(CONDITION)))
        }
        Action::CountAndJump(kind) => {
            use Loop::*;
            specialise!(KIND: Loop = kind, in [WhileNotZero, WhileZero, Always, IfCxIsZero]
                => handler!(count_and_jump(KIND)))
        }
        Action::Jump { place, far } => {
            by_target!(TARGET = (place, far) => handler!(jump(TARGET.0, TARGET.1)))
        }
        Action::Call { place, far } => {
            by_target!(TARGET = (place, far) => handler!(call(TARGET.0, TARGET.1)))
        }
        Action::Return { far } => by_bool!(FAR = far => handler!(return_to_caller(FAR))),
        Action::CheckOverflow => handler!(check_overflow()),
        Action::ReturnFromInterrupt => handler!(return_from_interrupt()),
        Action::Port { width, output } => {
            by_width!(WIDTH = width => by_bool!(OUTPUT = output => handler!(transfer_with_port(WIDTH, OUTPUT))))
        }
        Action::String { operation, width } => {
            use StringOperation::*;
            specialise!(OPERATION: StringOperation = operation, in [Move, Compare, Store, Load, Scan]
                => by_width!(WIDTH = width => handler!(string(OPERATION, WIDTH))))
        }
        Action::RepeatString { operation, width } => {
            use StringOperation::*;
            specialise!(OPERATION: StringOperation = operation, in [Move, Store]
                => by_width!(WIDTH = width => handler!(repeat_string(OPERATION, WIDTH))))
        }
    }
}

fn operate(operation: Operation, width: Width, destination: Place, source: Place) -> Handler {
    use Operation::*;
    use Place::*;
    if let Inc | Dec | Not | Neg = operation {
        return specialise!(OPERATION: Operation = operation, in [Inc, Dec, Not, Neg] => by_width!(WIDTH = width
            => by_place!(PLACE = destination => handler!(operate(OPERATION, WIDTH, PLACE, Immediate)))));
    }
    specialise!(OPERATION: Operation = operation, in [Add, Or, Adc, Sbb, And, Sub, Xor, Cmp, Test, Mov]
        => by_width!(WIDTH = width => specialise!(PLACES: (Place, Place) = (destination, source), in [
            (Register, Register), (Register, Immediate), (Register, Memory), (Memory, Register), (Memory, Immediate)
        ] => handler!(operate(OPERATION, WIDTH, PLACES.0, PLACES.1)))))
}
