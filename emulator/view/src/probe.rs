//! Reading the operands of a probe.

use rc3502_board::imc::{EventKind, Operation};
use rc3502_image::{FarAddress, Probe, ProbeKind};

use crate::{Handle, State, View, some};

/// A probe with its operands. [`ProbeKind`] says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observation {
    RootStarted,
    RootEnded,
    ProcessCreated { process: Handle },
    ProcessEnded,
    ProcessRemoved { process: Handle },
    Switch { to: Option<Handle> },
    Signal { message: Handle, mailbox: Handle, kind: Option<EventKind> },
    Wait { mailbox: Handle },
    Received { message: Handle, mailbox: Handle },
    Timeout { object: Handle },
    Alloc { message: Handle, pool: Handle },
    Release { message: Handle, pool: Handle },
    Delay { milliseconds: u32 },
    Fault { code: u16 },
    UnhandledFault { code: u16 },
    ImcCall { operation: Option<Operation>, message: Option<Handle> },
    ImcEvent { message: Handle, kind: Option<EventKind> },
    Continue { event: FarAddress },
    Send { queue: FarAddress, receiver: Option<Handle>, value: u16, words: u16 },
    Await { state: State },
    Awoken { outcome: i16, sender: Option<Handle> },
}

impl View<'_> {
    /// What has happened, if the CPU is about to execute the instruction at the probe's address.
    pub fn observe(&self, probe: &Probe) -> Observation {
        let stack = Handle(self.registers.ss);
        let number =
            |place: usize| probe.operands.get(place).map_or(0, |formula| self.number(formula, stack));
        let word = |place| number(place) as u16;
        let handle = |place| Handle(word(place));
        let queue = || FarAddress { segment: word(0), offset: word(1) };
        match probe.kind {
            ProbeKind::RootStarted => Observation::RootStarted,
            ProbeKind::RootEnded => Observation::RootEnded,
            ProbeKind::ProcessCreated => Observation::ProcessCreated { process: handle(0) },
            ProbeKind::ProcessEnded => Observation::ProcessEnded,
            ProbeKind::ProcessRemoved => Observation::ProcessRemoved { process: handle(0) },
            ProbeKind::Switch => Observation::Switch { to: some(number(0)) },
            ProbeKind::Signal => Observation::Signal {
                message: handle(0),
                mailbox: handle(1),
                kind: self.event_kind(handle(0)),
            },
            ProbeKind::Wait => Observation::Wait { mailbox: handle(0) },
            ProbeKind::Received => Observation::Received { message: handle(0), mailbox: handle(1) },
            ProbeKind::Timeout => Observation::Timeout { object: handle(0) },
            ProbeKind::Alloc => Observation::Alloc { message: handle(0), pool: handle(1) },
            ProbeKind::Release => Observation::Release { message: handle(0), pool: handle(1) },
            ProbeKind::Delay => Observation::Delay { milliseconds: number(0) as u32 },
            ProbeKind::Fault => Observation::Fault { code: word(0) },
            ProbeKind::UnhandledFault => Observation::UnhandledFault { code: word(0) },
            ProbeKind::ImcCall => {
                Observation::ImcCall { operation: Operation::from_code(word(0)), message: some(number(1)) }
            }
            ProbeKind::ImcEvent => {
                Observation::ImcEvent { message: handle(0), kind: self.event_kind(handle(0)) }
            }
            ProbeKind::Continue => Observation::Continue { event: queue() },
            ProbeKind::Send => Observation::Send {
                queue: queue(),
                receiver: some(number(2)),
                value: word(3),
                words: word(4),
            },
            ProbeKind::Await => Observation::Await {
                state: [State::Events, State::Receiving]
                    .get(usize::from(word(0)))
                    .copied()
                    .unwrap_or(State::Sending),
            },
            ProbeKind::Awoken => Observation::Awoken { outcome: word(0) as i16, sender: some(number(1)) },
        }
    }
}
