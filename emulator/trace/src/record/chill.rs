//! What processes do with CHILL's events, buffers and signals, as events of a trace.

use rc3502_image::{FarAddress, Shielded};
use rc3502_text::shortened;
use rc3502_view::{Handle, Observation, State};

use super::recorder::{LONGEST_VALUE, Recorder};
use crate::event::{Awaiting, Awoken, Outcome, Sent};
use crate::nucleus::Nucleus;
use crate::{Name, What};

/// The outcomes that are not the number of an alternative, as `ProbeKind::Awoken` has them.
const TIMEOUT: i16 = -1;
const ELSE: i16 = -2;

impl Recorder {
    pub(super) fn chill(
        &mut self,
        nucleus: &Nucleus,
        process: Handle,
        observation: Observation,
    ) -> Option<What> {
        Some(match observation {
            Observation::Continue { event } => {
                What::ChillContinue { queue: self.queues.get(nucleus, event, process).name.into() }
            }
            Observation::Send { queue, receiver, value, words } => {
                let queue = self.queues.get(nucleus, queue, process);
                let value = match queue.kind {
                    Some(Shielded::Buffer(ty) | Shielded::Signal(ty)) => nucleus.show_object(
                        process,
                        ty,
                        FarAddress::new(process.0, value),
                        words.saturating_mul(2),
                    ),
                    _ => None,
                };
                let (to_pid, to) = receiver.map(|receiver| self.process(nucleus, receiver)).unzip();
                let value = value.filter(|_| words > 0).map(|text| shortened(&text, LONGEST_VALUE).into());
                What::ChillSend(Sent { queue: queue.name.into(), value, to, to_pid })
            }
            Observation::Await { state } => {
                let mut queues: Vec<Name> =
                    self.queues.awaited(nucleus, process).into_iter().map(Name::from).collect();
                // A signal may be listed twice: as sent to this process, and as sent to any.
                queues.dedup();
                let action = match state {
                    State::Events => Awaiting::Delay,
                    State::Receiving => Awaiting::Receive,
                    _ => Awaiting::Send,
                };
                What::ChillWait { action, queues }
            }
            Observation::Awoken { outcome, sender } => {
                let chosen = usize::try_from(outcome)
                    .ok()
                    .and_then(|at| nucleus.view.awaited_queues(process).get(at).copied());
                let queue = chosen.map(|address| self.queues.get(nucleus, address, process).name.into());
                let (from_pid, from) =
                    sender.filter(|_| outcome >= 0).and_then(|it| self.processes.get(&it).cloned()).unzip();
                let outcome = match outcome {
                    0.. => Outcome::Done,
                    TIMEOUT => Outcome::Timeout,
                    ELSE => Outcome::Else,
                    _ => Outcome::Failed,
                };
                What::ChillWoken(Awoken { outcome, queue, from, from_pid })
            }
            _ => return None,
        })
    }
}
