//! Where variables live.

use rc3502_abi::channel;
use rc3502_ir::{Address, Global, Operand, Owner, Slot, TrackedCell, Width};

use super::Lowering;
use super::places::{Bits, Place};
use crate::tree::{RegionId, Role, RoutineId, RoutineKind, SignalId, VariableId};

/// One piece of storage.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Home {
    Object(VariableId),
    /// One of the words that tell where a location is, see [`Lowering::locator`]. For an aggregate parameter,
    /// which its caller has copied, there is only the offset.
    Word(VariableId, usize),
    Result(RoutineId),
    /// The handle of a region's lock.
    Lock(RegionId),
    /// Where a signal waits that was sent without `TO`.
    Queue(SignalId),
    Inbox(SignalId),
    Inboxes,
    /// A queue to which nothing is sent.
    NoQueue,
}

pub(super) const SEGMENT: usize = 0;
pub(super) const OFFSET: usize = 1;
pub(super) const PARAMETER: usize = 2;

impl Lowering<'_> {
    pub(super) fn is_indirect(&self, variable: VariableId) -> bool {
        let variable = &self.checked.variables[variable.0];
        matches!(variable.role, Role::Identity { .. }) || self.modes[variable.mode].dynamic
    }

    /// Whether it is a parameter that lies in its caller's frame.
    pub(super) fn is_near(&self, variable: VariableId) -> bool {
        let routine = &self.checked.routines[self.checked.variables[variable.0].routine.0];
        let Ok(number) = routine.parameters.binary_search_by_key(&variable.0, |parameter| parameter.0) else {
            return false;
        };
        self.transports(&routine.signature)[number] == super::calls::Transport::Near
    }

    pub(super) fn global(&mut self, home: Home, name: &str, owner: Owner, size: u16) -> Address {
        if !self.globals.contains_key(&home) {
            let cells = if self.is_library || matches!(home, Home::NoQueue | Home::Inboxes) {
                Vec::new()
            } else {
                vec![self.debug.tracked(home, size)]
            };
            // A child's inboxes are cleared by the nucleus, before anybody can send to them.
            let initial = (home != Home::Inboxes && !matches!(owner, Owner::Program(_))).then(Vec::new);
            let global = self.code.module.add_global(Global {
                cells,
                initial,
                ..Global::new(name, owner, size.max(1))
            });
            self.globals.insert(home, global);
        }
        self.code.module.address_of(self.globals[&home])
    }

    pub(super) fn local(&mut self, home: Home, size: u16) -> Address {
        if !self.body.homes.contains_key(&home) {
            let cells =
                if self.is_library || size == 0 { Vec::new() } else { vec![self.debug.tracked(home, size)] };
            let slot = self.code.function.add_slot(Slot { size: size.max(1), cells });
            self.body.homes.insert(home, Address::slot(slot));
        }
        self.body.homes[&home]
    }

    pub(super) fn home(&mut self, id: VariableId, home: Home, size: u16) -> Address {
        let variable = &self.checked.variables[id.0];
        let is_in_process = self.checked.routines[variable.routine.0].kind == RoutineKind::Process;
        let owner = match self.programs.get(&variable.routine) {
            _ if variable.is_per_process => Owner::EveryProcess,
            _ if variable.is_static || variable.is_captured && variable.routine == RoutineId::OUTERMOST => {
                Owner::Node
            }
            Some(&program) if is_in_process && variable.is_captured => Owner::Program(program),
            _ if variable.routine == self.body.activation.routine => return self.local(home, size),
            _ => {
                let cell = self.debug.tracked(home, size);
                return self.frames.capture(
                    &mut self.code,
                    self.body.activation,
                    variable.routine,
                    home,
                    cell,
                );
            }
        };
        let prefix = if self.is_library { super::library::PREFIX } else { "" };
        let name = format!(
            "{prefix}{}",
            if variable.name.is_none() { "with" } else { self.map.text(variable.name) }
        );
        self.global(home, &name, owner, size)
    }

    pub(super) fn set_word(&mut self, variable: VariableId, number: usize, value: Operand) {
        let home = self.home(variable, Home::Word(variable, number), 2);
        self.code.store(Width::Word, home, value);
    }

    fn word(&mut self, variable: VariableId, number: usize) -> Operand {
        let home = self.home(variable, Home::Word(variable, number), 2);
        self.code.load(Width::Word, home)
    }

    fn is_referable(&self, variable: VariableId) -> bool {
        self.checked.variables[variable.0].role != Role::Identity { referable: false }
    }

    pub(super) fn variable(&mut self, id: VariableId) -> Place {
        let mode = self.checked.variables[id.0].mode;
        if let Some(&place) = self.body.bound.get(&id) {
            place
        } else if self.is_indirect(id) {
            let words: Vec<Operand> = (0..self.locator_words(mode, self.is_referable(id)))
                .map(|number| self.word(id, number))
                .collect();
            self.located(&words, mode)
        } else if self.is_near(id) {
            Place::at(Address::near(self.word(id, OFFSET)), mode)
        } else {
            Place::at(self.home(id, Home::Object(id), self.size(mode)), mode)
        }
    }

    /// Makes an identity stand for a place. With `dominates`, every use that is not captured comes after this.
    pub(super) fn bind(&mut self, id: VariableId, place: Place, dominates: bool) {
        let variable = &self.checked.variables[id.0];
        if dominates {
            self.body.bound.insert(id, Place { mode: variable.mode, ..place });
        }
        if !dominates || variable.is_captured || !variable.name.is_none() {
            for (number, word) in
                self.locator(place, variable.mode, self.is_referable(id)).into_iter().enumerate()
            {
                self.set_word(id, number, word);
            }
        }
    }

    pub(super) fn locator_words(&self, mode: crate::modes::ModeId, referable: bool) -> usize {
        2 + usize::from(self.modes[mode].dynamic) + if referable { 0 } else { 2 }
    }

    /// The words that tell where a place is when it is taken as one of `mode`: its segment and offset, the
    /// parameter of a dynamic mode, and unless it is referable its first bit and its number of bits.
    pub(super) fn locator(
        &mut self,
        place: Place,
        mode: crate::modes::ModeId,
        referable: bool,
    ) -> Vec<Operand> {
        let mut words = self.code.far(place.address).to_vec();
        if self.modes[mode].dynamic {
            words.push(self.parameter_within(place, mode));
        }
        if !referable {
            let Bits { first, count } = self.bits_of(place);
            words.extend([first, count]);
        }
        words
    }

    pub(super) fn located(&self, words: &[Operand], mode: crate::modes::ModeId) -> Place {
        let dynamic = self.modes[mode].dynamic;
        let bits =
            words[2 + usize::from(dynamic)..].first_chunk().map(|&[first, count]| Bits { first, count });
        Place {
            address: Address::far(words[SEGMENT], words[OFFSET]),
            mode,
            parameter: dynamic.then(|| words[PARAMETER]),
            bits,
        }
    }

    pub(super) fn place_inboxes(&mut self) {
        let mut cells = Vec::new();
        for (number, signal) in self.checked.signals.iter().enumerate() {
            self.inboxes.push(self.inbox_bytes);
            if signal.is_addressed {
                cells.push(TrackedCell {
                    offset: self.inbox_bytes,
                    ..self.debug.tracked(Home::Inbox(SignalId(number)), channel::INBOX_BYTES)
                });
                self.inbox_bytes = self.inbox_bytes.saturating_add(channel::INBOX_BYTES);
            }
        }
        if !cells.is_empty() {
            self.inboxes();
            self.code.module.globals[self.globals[&Home::Inboxes].index()].cells = cells;
        }
    }

    pub(super) fn inboxes(&mut self) -> Address {
        self.global(Home::Inboxes, "inboxes", Owner::EveryProcess, self.inbox_bytes)
    }
}
