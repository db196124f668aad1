//! The fast engine: interprets cached decoded instructions, takes their clocks from tables, and translates what runs
//! often to the host's code.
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
mod native;
mod op;
mod rare;
mod run;
mod sharing;
mod strings;
mod system;
mod timing;

pub(crate) use cache::Hooks;
pub use decode::left_to_model;
pub use native::Translation;
pub use rare::Rare;
pub(crate) use sharing::Code;
pub use sharing::SharedCode;
pub(crate) use strings::repeat_in_bulk;

use self::run::Run;
use crate::state::Machine;
use crate::{Bus, Clock, Signals, flag};

/// Why the fast engine has stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ended {
    /// The signals have run out, or interrupts need a look.
    Look,
    /// The next instruction is the model's, as is any at a breakpoint.
    NeedsModel,
    /// It has come near the soft deadline.
    Short,
}

/// Whether the fast engine may take over at this boundary.
#[inline]
pub(crate) fn can_run(machine: &Machine, intr: bool) -> bool {
    let state = &machine.state;
    let interrupt_waits = state.nmi_pending || state.trap_pending || intr && state.is_set(flag::INTERRUPT);
    !interrupt_waits
        && !state.is_set(flag::TRAP)
        && state.unfinished.is_none()
        && (state.queue_in_memory.is_some()
            || state.prefetcher == machine.prefetcher_in(state.prefetcher.snapshot()))
}

/// If `signals` end at `soft_deadline`, it may stop somewhat short of that, once it has run anything.
#[inline]
pub(crate) fn run(
    machine: &mut Machine,
    code: &mut Code,
    bus: &mut dyn Bus,
    signals: &mut Signals,
    soft_deadline: Option<Clock>,
) -> Ended {
    let snapshot = machine.state.queue_in_memory.unwrap_or_else(|| machine.state.prefetcher.snapshot());
    let translation = code.translation;
    let (cache, volatile) = code.cache(&mut machine.memory);
    let mut run = Run { machine, cache, volatile, bus, signals, snapshot, translated: 0 };
    let Err(ended) = match translation {
        Translation::Never => run.interpret_all(),
        _ => run.translate_and_run(translation, soft_deadline),
    };
    let Run { snapshot, translated, .. } = run;
    code.translated += translated;
    machine.state.queue_in_memory = Some(snapshot);
    ended
}
