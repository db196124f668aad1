//! The contracts of the nucleus's inner routines.
//!
//! Each file declares its routines in a `routines!` table, and is tested against it while programs run.
//!
//! ```text
//! call WAIT_IN_QUEUE(Queue DX, Number CX) -> (Number AX) keeps(BX DX) Locked;
//! call UNLOCK() loses() Locked => Unlocked;
//! jump LEAVE() Locked;
//! ```
//!
//! A `call` ends in a near return, and either `keeps` only the registers listed or `loses` only those and its
//! outputs. A `jump` has no caller to go back to. `BP` is always kept, and the flags never.

use rc3502_assembler::Operand;
use rc3502_assembler::prelude::*;

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Number,
    /// An offset in a segment.
    Offset,
    /// A segment that is none of the following.
    Segment,
    Process,
    Message,
    /// Anything in which processes wait: a mailbox, a pool, a lock or a queue of the nucleus's own.
    Queue,
}

/// What a routine needs on entry, or leaves on return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockState {
    Locked,
    Unlocked,
    InterruptsOff,
    /// The lock is held or interrupts are off.
    Exclusive,
    Anywhere,
}

/// The registers that a contract can keep or lose.
const REGISTERS: [Operand; 8] = {
    use Operand::{Reg16 as R, Sreg as S};
    [R(AX), R(BX), R(CX), R(DX), R(SI), R(DI), S(DS), S(ES)]
};

/// A row of a `routines!` table.
#[derive(Clone, Debug)]
pub struct Contract {
    pub name: String,
    pub inputs: Vec<(Value, Operand)>,
    pub before: LockState,
    /// `None` if the routine does not return.
    pub returns: Option<Return>,
}

#[derive(Clone, Debug)]
pub struct Return {
    pub outputs: Vec<(Value, Operand)>,
    pub kept: Vec<Operand>,
    pub after: LockState,
}

impl Return {
    pub(crate) fn keeps(outputs: Vec<(Value, Operand)>, kept: &[Operand], after: LockState) -> Return {
        Return { outputs, kept: kept.to_vec(), after }
    }

    pub(crate) fn loses(outputs: Vec<(Value, Operand)>, lost: &[Operand], after: LockState) -> Return {
        let is_kept = |register: &Operand| {
            !lost.contains(register) && outputs.iter().all(|(_, output)| output != register)
        };
        Return { kept: REGISTERS.into_iter().filter(is_kept).collect(), outputs, after }
    }
}

/// An inner routine, as the target of a call or jump.
#[derive(Clone, Copy)]
pub struct Routine {
    pub(crate) constant: &'static str,
    pub(crate) contract: fn() -> Contract,
}

impl Routine {
    /// Its name in listings and symbol tables.
    pub fn name(self) -> String {
        self.constant.to_ascii_lowercase()
    }
}

macro_rules! routines {
    (@values $($value:ident $register:ident),*) => {
        vec![$(($crate::routine::Value::$value, $register.into())),*]
    };
    (@returns call $before:ident ($($outputs:tt)*) $rule:ident $registers:tt) => {
        routines!(@returns call $before ($($outputs)*) $rule $registers $before)
    };
    (@returns call $before:ident ($($outputs:tt)*) $rule:ident ($($register:ident)*) $after:ident) => {
        Some($crate::routine::Return::$rule(
            routines!(@values $($outputs)*),
            &[$($register.into()),*],
            $crate::routine::LockState::$after,
        ))
    };
    (@row $name:ident ($($inputs:tt)*) $before:ident $returns:expr) => {
        $crate::routine::Routine {
            constant: stringify!($name),
            contract: || $crate::routine::Contract {
                name: $name.name(),
                inputs: routines!(@values $($inputs)*),
                before: $crate::routine::LockState::$before,
                returns: $returns,
            },
        }
    };
    (@rows) => {};
    (@rows $(#[$doc:meta])* jump $name:ident $inputs:tt $before:ident; $($rest:tt)*) => {
        $(#[$doc])*
        pub const $name: Routine = routines!(@row $name $inputs $before None);
        routines!(@rows $($rest)*);
    };
    (@rows $(#[$doc:meta])* call $name:ident $inputs:tt $(-> ($($outputs:tt)*))? $rule:ident $registers:tt
        $before:ident $(=> $after:ident)?; $($rest:tt)*) => {
        $(#[$doc])*
        pub const $name: Routine = routines!(@row $name $inputs $before
            routines!(@returns call $before ($($($outputs)*)?) $rule $registers $($after)?));
        routines!(@rows $($rest)*);
    };
    ($($rows:tt)*) => {
        pub mod routines {
            use $crate::code::prelude::*;
            routines!(@rows $($rows)*);
        }
    };
}
