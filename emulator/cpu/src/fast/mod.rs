//! The fast engine: runs cached decoded instructions, and takes their clocks from tables.
//!
//! It keeps no prefetch queue, only the queue's length and phase. That is enough while the queue holds
//! just what memory holds, so every byte that was decoded or could be in the queue is marked, and an
//! instruction that would write to one is refused. Whatever is refused, the per-clock model runs, as it does the
//! instructions that [`Rare`] lists.

mod cache;
mod data;
mod decode;
mod flow;
mod handlers;
mod instruction;
mod op;
mod rare;
mod sharing;
mod strings;
mod system;
mod timing;

pub use decode::left_to_model;
pub use rare::Rare;
pub(crate) use sharing::Code;
pub use sharing::SharedCode;
pub(crate) use strings::repeat_in_bulk;

use self::op::{Context, Exit, Untimed};
use self::timing::{LONGEST_BUDGET, Pace};
use crate::encoding::Reg;
use crate::prefetch::{Prefetcher, Snapshot};
use crate::state::Machine;
use crate::{Bus, Clock, Signals, flag};

/// The clocks given to one chain of operations. Without optimisation each operation takes a stack frame.
const BUDGET: Clock = if cfg!(debug_assertions) { 128 } else { LONGEST_BUDGET };

/// Whether the fast engine may take over at this boundary.
#[inline]
pub(crate) fn can_run(machine: &Machine, intr: bool) -> bool {
    let state = &machine.state;
    let interrupt_waits = state.nmi_pending || state.trap_pending || intr && state.is_set(flag::INTERRUPT);
    !interrupt_waits
        && !state.is_set(flag::TRAP)
        && state.unfinished.is_none()
        && state.prefetcher == prefetcher_in(machine, state.prefetcher.snapshot())
}

#[inline]
fn prefetcher_in(machine: &Machine, snapshot: Snapshot) -> Prefetcher {
    Prefetcher::restore(snapshot, &machine.memory, machine.state[Reg::Cs], machine.state.ip)
}

/// Runs until `signals` run out or interrupts need a look. Returns true if it stopped before an
/// instruction that is the model's, which includes any at a breakpoint.
pub(crate) fn run(machine: &mut Machine, code: &mut Code, bus: &mut dyn Bus, signals: &mut Signals) -> bool {
    let mut snapshot = machine.state.prefetcher.snapshot();
    let mut unlinked = None;
    let (cache, volatile) = code.cache(&mut machine.memory);
    let needs_model = loop {
        let budget = signals.horizon().saturating_sub(machine.state.clock).min(BUDGET);
        if budget == 0 {
            break false;
        }
        let Some(start) = cache.find(&mut machine.memory, volatile, machine.state[Reg::Cs], machine.state.ip)
        else {
            machine.memory.forget_code();
            break false;
        };
        if let Some(jump) = unlinked.take() {
            op::Cursor::link_to(jump, start);
        }

        let (end, recent) = (machine.state.clock + budget, &cache.recent);
        let mut context =
            Context { recent, bus: &mut *bus, signals: *signals, end, exit: Exit::Pause, untimed: None };
        let pace = start.run(machine, Pace::new(budget, snapshot), &mut context);
        machine.state.clock = pace.clock(end);
        machine.state.instructions += pace.instructions();
        snapshot = pace.snapshot();
        *signals = context.signals;

        match context.exit {
            Exit::Pause => {}
            Exit::Yield => break false,
            Exit::Unlinked(jump) => unlinked = Some(jump),
            Exit::Refused(cursor) => {
                let Some(Untimed { variant, extra }) = context.untimed else { break true };
                machine.state.prefetcher = prefetcher_in(machine, snapshot);
                cursor.op().timing.learn(variant, extra, machine);
            }
        }
    };
    machine.state.prefetcher = prefetcher_in(machine, snapshot);
    needs_model
}
