//! Processes, events, buffers and signals, on the nucleus's services.

use rc3502_abi::channel::{self, alternative, outcome};
use rc3502_ir::{
    Address, BlockId, Condition, Op, Operand, Owner, Service, SwitchArm, Terminator, Type, Width,
};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use super::variables::Home;
use crate::exception::Exception;
use crate::modes::{Kind, ModeId, Passing};
use crate::tree::{Expr, ExprKind, RoutineId, RoutineKind, SignalId, Source, Wait};

impl<'a> Lowering<'a> {
    fn handle_of(&mut self, process: RoutineId) -> Operand {
        self.code.value(Op::ProgramHandle(self.programs[&process]))
    }

    pub(super) fn start(&mut self, start: &'a Expr) -> Vec<Operand> {
        let ExprKind::Start { process, copy, arguments, stack } = &start.kind else { return Vec::new() };
        let signature = &self.checked.routines[process.0].signature;
        copy.iter().for_each(|copy| _ = self.scalar(copy));
        let (offsets, size) = self.parameter_block(signature);
        let block = self.room(word(size));
        for ((parameter, argument), offset) in signature.parameters.iter().zip(arguments).zip(offsets) {
            if parameter.passing == Passing::In {
                self.store(Place::at(block.plus(offset), parameter.mode), argument);
                continue;
            }
            let words = if argument.location.is_some() {
                self.location_argument(argument, parameter.mode)
            } else {
                self.lasting_copy(argument, parameter.mode)
            };
            (0..).zip(words).for_each(|(number, word)| {
                self.code.store(Width::Word, block.plus(offset + 2 * number), word)
            });
        }
        let stack = stack.as_ref().map_or(Operand::ZERO, |bytes| self.scalar(bytes));
        let inboxes = if self.inbox_bytes > 0 { self.inboxes() } else { Address::near(0) };
        let arguments = [
            self.handle_of(*process),
            self.code.offset_of(block),
            word(size),
            stack,
            self.code.offset_of(inboxes),
            word(self.inbox_bytes),
        ];
        let instance = self.service(Service::Spawn, &arguments);
        self.require(Test::is_set(instance[0]), Exception::SPACEFAIL);
        instance
    }

    /// A value for a process's `LOC` parameter, which must outlive the statement that starts it.
    fn lasting_copy(&mut self, value: &'a Expr, mode: ModeId) -> Vec<Operand> {
        let copy = self.copy_of(value, mode);
        let bytes = self.bytes(copy);
        let address = self.allocate(bytes, Exception::SPACEFAIL);
        self.copy(address, copy.address, bytes);
        self.locator(Place { address, ..copy }, mode, true)
    }

    fn words_of(&self, mode: ModeId) -> u16 {
        self.size(mode).div_ceil(2)
    }

    /// The offset and the words of a value that is ready to be sent.
    fn message(&mut self, value: Option<&'a Expr>, mode: ModeId) -> [Operand; 2] {
        let room = self.room(word(2 * self.words_of(mode)));
        value.into_iter().for_each(|value| self.store(Place::at(room, mode), value));
        [self.code.offset_of(room), word(self.words_of(mode))]
    }

    fn queue(&mut self, signal: SignalId) -> Address {
        self.global(
            Home::Queue(signal),
            self.map.text(self.checked.signals[signal.0].name),
            Owner::Node,
            channel::BUFFER_BYTES,
        )
    }

    fn inbox(&mut self, signal: SignalId) -> Address {
        self.inboxes().plus(self.inboxes[signal.0].into())
    }

    fn unless_outcome(&mut self, found: Operand, failure: i16, exception: Exception) {
        self.require(Test::word(found, Condition::NotEqual, i32::from(failure)), exception);
    }

    pub(super) fn send_signal(
        &mut self,
        id: SignalId,
        data: Option<&'a Expr>,
        to: Option<&'a Expr>,
        priority: Operand,
    ) {
        let signal = &self.checked.signals[id.0];
        let [value, words] = self.message(data, signal.data);
        let Some(to) = to else {
            let queue = self.queue(id);
            let [segment, offset] = self.code.far(queue);
            let sent = self.service(
                Service::SendValue,
                &[segment, offset, value, words, priority, word(channel::UNLIMITED)],
            )[0];
            return self.unless_outcome(sent, outcome::SPACE_FAIL, Exception::SPACEFAIL);
        };
        let (instance, inbox) = (self.parts(to), self.inbox(id));
        self.require(Test::is_set(instance[0]), Exception::EMPTY);
        let (inbox, program) = (
            self.code.offset_of(inbox),
            signal.receiver.map_or(Operand::ZERO, |process| self.handle_of(process)),
        );
        let sent = self
            .service(Service::SendTo, &[instance[0], instance[1], inbox, value, words, priority, program])[0];
        if signal.receiver.is_some() {
            self.unless_outcome(sent, outcome::SEND_FAIL, Exception::SENDFAIL);
        }
        self.unless_outcome(sent, outcome::SPACE_FAIL, Exception::SPACEFAIL);
    }

    pub(super) fn send_buffer(&mut self, buffer: &'a Expr, value: &'a Expr, priority: Operand) {
        let Kind::Buffer(length, element) = self.modes[buffer.mode].kind else { return };
        let (delayed, place) = (self.body.delayed.take(), self.place(buffer));
        let arguments = [
            &self.code.far(place.address)[..],
            &self.message(Some(value), element),
            &[priority, word(length.unwrap_or(channel::UNLIMITED))],
        ]
        .concat();
        let sent = if length.is_some() {
            self.timeoutable(Service::SendValue, &arguments, delayed)
        } else {
            self.service(Service::SendValue, &arguments)
        };
        self.unless_outcome(sent[0], outcome::SPACE_FAIL, Exception::SPACEFAIL);
    }

    /// The queue of a signal that is sent without `TO`, or an empty one if this process may not take it.
    fn open_queue(&mut self, signal: SignalId) -> [Operand; 2] {
        let (queue, routine) = (self.queue(signal), self.body.activation.routine);
        let own = self.code.far(queue);
        let Some(receiver) = self.checked.signals[signal.0].receiver else { return own };
        let none = self.global(Home::NoQueue, "no_queue", Owner::Node, channel::BUFFER_BYTES);
        let none = self.code.far(none);
        if self.checked.routines[routine.0].kind == RoutineKind::Process {
            return if routine == receiver { own } else { none };
        }
        let this = self.service(Service::This, &[]);
        let may_take = Test::word(
            self.service(Service::ProgramOf, &this)[0],
            Condition::Equal,
            self.handle_of(receiver),
        );
        [0, 1].map(|part| self.choose(may_take, Type::I16, |_| own[part], |_| none[part]))
    }

    /// The far address of each queue that a source stands for, with the length of an event.
    fn heads(&mut self, source: &'a Source) -> Vec<([Operand; 2], Option<u16>)> {
        match source {
            Source::Event(location) | Source::Buffer(location, _) => {
                let length = if let Kind::Event(length) = self.modes[location.mode].kind {
                    Some(length.unwrap_or(channel::UNLIMITED))
                } else {
                    None
                };
                let place = self.place(location);
                vec![(self.code.far(place.address), length)]
            }
            &Source::Signal(id, _) => {
                let signal = &self.checked.signals[id.0];
                let inbox = signal.is_addressed.then(|| self.inbox(id)).map(|inbox| self.code.far(inbox));
                inbox
                    .into_iter()
                    .chain((signal.is_broadcast || !signal.is_addressed).then(|| self.open_queue(id)))
                    .map(|head| (head, None))
                    .collect()
            }
        }
    }

    pub(super) fn wait(&mut self, wait: &'a Wait) {
        let (delayed, instance) =
            (self.body.delayed.take(), wait.instance.as_ref().map(|instance| self.place(instance)));
        let starts: Vec<BlockId> = wait.alternatives.iter().map(|_| self.code.new_block()).collect();
        let sources = || {
            wait.alternatives
                .iter()
                .zip(&starts)
                .flat_map(|((sources, _), &start)| sources.iter().map(move |source| (source, start)))
        };
        let heads: Vec<_> = sources()
            .flat_map(|(source, start)| self.heads(source).into_iter().map(move |head| (head, start)))
            .collect();
        let list = self.room(word(channel::list_bytes(heads.len() as u16)));
        for (number, &(([segment, offset], length), _)) in (0..).zip(&heads) {
            let record = list.plus(number * i32::from(alternative::BYTES));
            let fields = [
                (alternative::OFFSET, Some(offset)),
                (alternative::SEGMENT, Some(segment)),
                (alternative::LENGTH, length.map(word)),
            ];
            fields
                .into_iter()
                .filter_map(|(field, value)| Some((field, value?)))
                .for_each(|(field, value)| self.code.store(Width::Word, record.plus(field.into()), value));
        }
        let variables: Vec<_> = sources()
            .filter_map(|(source, _)| match *source {
                Source::Buffer(_, variable) | Source::Signal(_, Some(variable)) => {
                    Some((variable, self.checked.variables[variable.0].mode))
                }
                _ => None,
            })
            .collect();
        let (list, count) = (self.code.offset_of(list), word(heads.len()));
        let found = if matches!(wait.alternatives[0].0[0], Source::Event(_)) {
            let found = self.timeoutable(Service::DelayCase, &[list, count, word(wait.priority)], delayed);
            if heads.iter().any(|&((_, length), _)| length != Some(channel::UNLIMITED)) {
                self.unless_outcome(found[0], outcome::DELAY_FAIL, Exception::DELAYFAIL);
            }
            found
        } else {
            let room = self
                .room(word(variables.iter().map(|&(_, mode)| 2 * self.words_of(mode)).max().unwrap_or(0)));
            self.body
                .bound
                .extend(variables.iter().map(|&(variable, mode)| (variable, Place::at(room, mode))));
            let arguments = [list, count, self.code.offset_of(room), word(wait.otherwise.is_some())];
            if wait.otherwise.is_some() {
                self.service(Service::ReceiveCase, &arguments)
            } else {
                self.timeoutable(Service::ReceiveCase, &arguments, delayed)
            }
        };
        let [nothing, end] = self.blocks();
        if wait.otherwise.is_some() {
            self.code.unless_goto(Test::word(found[0], Condition::GreaterOrEqual, 0), nothing);
        }
        instance.into_iter().for_each(|instance| self.store_parts(instance, &found[1..]));
        let last = starts[starts.len() - 1];
        let arms: Vec<SwitchArm> = (0..)
            .zip(&heads)
            .filter(|(_, head)| head.1 != last)
            .map(|(number, head)| SwitchArm { low: number, high: number, edge: head.1.into() })
            .collect();
        self.code.terminate(if arms.is_empty() {
            Terminator::Jump(last.into())
        } else {
            Terminator::Switch { ty: Type::I16, value: found[0], arms, otherwise: last.into() }
        });
        for (block, start) in wait
            .alternatives
            .iter()
            .map(|(_, block)| block)
            .zip(starts)
            .chain(wait.otherwise.iter().map(|block| (block, nothing)))
        {
            self.code.switch_to(start);
            self.block(block);
            self.code.terminate_into(Terminator::Jump(end.into()), end);
        }
    }
}
