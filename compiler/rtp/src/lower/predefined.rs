//! Predefined routines: calls of services, and what is done inline.

use rc3502_abi::{LinkResult, ParameterKind, UnlinkResult, chain, message};
use rc3502_ir::{Address, BinaryOp, Callee, Condition, Fault, Op, Operand, Service, Type, Width};
use rc3502_lower::{Code, Emit, Test};

use super::Lowering;
use super::messages::header;
use crate::tree::{Action, Expr};
use crate::types::{Fingerprints, Kind, Shielded, Traits, TypeId};

/// The bit of `control_type` that enables `getcredit`, which the earlier edition always allows.
const GET_CREDIT: i32 = 2;

/// The words that the arguments of a call have come to, by name.
struct Words(Vec<(&'static str, Operand)>);

impl Words {
    fn find(&self, name: &str) -> Option<Operand> {
        self.0.iter().find(|(known, _)| *known == name).map(|&(_, word)| word)
    }

    fn get(&self, name: &str) -> Operand {
        self.find(name).unwrap_or_else(|| panic!("no argument is called `{name}`"))
    }
}

impl Lowering<'_> {
    /// Gives the result, or 0 for a procedure.
    pub(super) fn predefined(&mut self, action: Action, arguments: &[(&'static str, Expr)]) -> Operand {
        let argument = |index: usize| &arguments[index].1;
        match action {
            Action::Service(service) => return self.service_call(service, arguments),
            Action::File(call) => return self.file_call(call, arguments),
            Action::Ref => {
                let mailbox = self.scalar(argument(0));
                let pointer = self.code.service(Service::MailboxPointer, vec![mailbox]);
                self.code.require(Test::is_set(pointer), Fault::NoMemory);
                return pointer;
            }
            Action::Constant(value) => return Operand::word(value),
            Action::Get(attribute) => {
                let message = self.message(argument(0));
                return self.code.load(attribute.width, header(message, attribute.offset));
            }
            Action::StateIs(state) => {
                let actual = self.service_call(Service::MailboxState, arguments);
                return self.code.truth(Test::word(actual, Condition::Equal, i32::from(state.ordinal())));
            }
            Action::ChainLength => {
                let chain = self.address(argument(0));
                return self.code.load(Width::Word, chain.plus(chain::LENGTH.into()));
            }
            Action::IsSingle => {
                let top = self.scalar(argument(0));
                let is_alone = |lowering: &mut Self| {
                    let below = lowering.header_word(top, message::BELOW);
                    lowering.code.truth(Test::is_set(below).negated())
                };
                return self.choose(Test::is_set(top), Type::I16, is_alone, |_| Operand::ZERO);
            }
            Action::PortIn(width) => {
                let port = self.scalar(argument(0));
                return self.code.value(Op::PortIn { width, port });
            }
            Action::PortOut(width) => {
                let (port, value) = (self.scalar(argument(0)), self.scalar(argument(1)));
                self.code.effect(Op::PortOut { width, port, value });
            }
            Action::Set(attribute) => {
                let holder = self.address(argument(0));
                let value = arguments.get(1).map_or(Operand::ZERO, |(_, value)| self.scalar(value));
                let message = self.message_at(holder, argument(0).ty);
                self.code.store(attribute.width, header(message, attribute.offset), value);
            }
            Action::ServiceOrFault(service) => self.service_or_fault(service, arguments),
            Action::ReadLine => self.read_line(argument(0), argument(1)),
            Action::New => self.new_variable(argument(0)),
            Action::Increment { by, checked } => self.increment(argument(0), by, checked),
        }
        Operand::ZERO
    }

    fn service_call(&mut self, service: Service, arguments: &[(&'static str, Expr)]) -> Operand {
        let parameters = service.signature().parameters;
        let mut words = Words(Vec::new());
        for &(name, ref argument) in arguments {
            let is_near = parameters
                .iter()
                .any(|known| known.name == name && matches!(known.kind, ParameterKind::Near(_)));
            let word = if self.types.is_string(argument.ty) {
                let address = self.address(argument);
                let [segment, offset] = self.code.far(address);
                words.0.extend([("segment", segment), ("length", self.size_of(argument.ty))]);
                offset
            } else if is_near {
                let address = self.address(argument);
                self.code.offset_of(address)
            } else if self.types.is_scalar(argument.ty) {
                self.scalar(argument)
            } else {
                let control = self.address(argument);
                self.code.load(Width::Byte, control)
            };
            words.0.push((name, word));
            if name == "reference" && matches!(service, Service::SendLetter | Service::Send) {
                self.payloads.note_send(argument, self.code.origin);
            }
            self.payloads.forget(argument);
            if let Kind::Program(signature) = self.types[argument.ty].kind.clone() {
                let hash = Fingerprints::of_program(&mut self.types, &signature);
                words.0.extend([
                    ("hash_low", Operand::word(hash as u16)),
                    ("hash_high", Operand::word((hash >> 16) as u16)),
                ]);
            }
        }
        let arguments =
            parameters.iter().map(|parameter| self.service_argument(parameter.name, &words)).collect();
        self.code.service(service, arguments)
    }

    /// Two parameters of services pack two arguments each.
    fn service_argument(&mut self, name: &str, words: &Words) -> Operand {
        let (low, high) = match name {
            "length_and_class" => (words.get("length"), words.get("class")),
            "options" => {
                let control = words
                    .find("control")
                    .unwrap_or_else(|| self.code.or(words.get("rcv_all"), GET_CREDIT.into()));
                (words.get("scope"), control)
            }
            _ => return words.get(name),
        };
        let high = self.code.shift_left(high, 8.into());
        self.code.or(low, high)
    }

    fn service_or_fault(&mut self, service: Service, arguments: &[(&'static str, Expr)]) {
        let result = self.service_call(service, arguments);
        let faults: &[(u8, Fault)] = match service {
            Service::Link => &[
                (LinkResult::AlreadyLinked.ordinal(), Fault::AlreadyLinked),
                (LinkResult::NotFound.ordinal(), Fault::ProgramNotFound),
                (LinkResult::WrongParameters.ordinal(), Fault::TypeMismatch),
            ],
            _ => &[
                (UnlinkResult::NotLinked.ordinal(), Fault::NotLinked),
                (UnlinkResult::InUse.ordinal(), Fault::ProgramInUse),
            ],
        };
        faults.iter().for_each(|&(ordinal, fault)| self.refuse_result(result, ordinal, fault));
    }

    pub(super) fn refuse_result(&mut self, result: Operand, ordinal: u8, fault: Fault) {
        self.code.require(Test::word(result, Condition::NotEqual, i32::from(ordinal)), fault);
    }

    fn read_line(&mut self, text: &Expr, count: &Expr) {
        let (address, place) = (self.address(text), self.place(count));
        let ([segment, offset], capacity) = (self.code.far(address), self.size_of(text.ty));
        let padding = i32::from(self.rules().string_padding).into();
        let length = self.console_service(Service::ReadLine, vec![segment, offset, capacity, padding]);
        self.store(place, count.ty, length);
    }

    fn new_variable(&mut self, pointer: &Expr) {
        let place = self.place(pointer);
        let ty = self.types.target(pointer.ty).unwrap_or(TypeId::ERROR);
        let value = if self.types.shielded(ty) == Some(Shielded::Mailbox) {
            let mailbox = self.code.service(Service::NewMailbox, Vec::new());
            let pointer = |code: &mut Code| code.service(Service::MailboxPointer, vec![mailbox]);
            self.code.choose(Test::is_set(mailbox), Type::I16, pointer, |_| Operand::ZERO)
        } else {
            self.validate(ty);
            let bytes = self.size_of(ty);
            let offset = self.take_heap(bytes);
            if self.types.has(ty, Traits::MADE) { self.with_objects(offset, ty) } else { offset }
        };
        self.store(place, pointer.ty, value);
    }

    /// The offset of zeroed bytes, or 0. The library's heap, which other languages use, tolerates no other.
    fn take_heap(&mut self, bytes: Operand) -> Operand {
        if !self.is_joined {
            return self.code.service(Service::New, vec![bytes]);
        }
        let function = self.code.module.import_function("heap_new", &[Type::I16], &[Type::I16]);
        let offset = self.code.call(Callee::Function(function), vec![bytes], &[Type::I16])[0];
        self.code.when(Test::is_set(offset), |code| code.fill(Address::near(offset), 0, bytes));
        offset
    }

    /// The pointer to a new variable once its mailboxes, pools and ports are made, or else NIL.
    fn with_objects(&mut self, offset: Operand, ty: TypeId) -> Operand {
        let is_complete = self.truth_of(|lowering, complete, failed| {
            lowering.code.unless_goto(Test::is_set(offset), failed);
            lowering.make_objects(Address::near(offset), ty, |lowering, handle| {
                lowering.code.unless_goto(Test::is_set(handle), failed)
            });
            lowering.code.jump(complete);
        });
        self.choose(Test::is_set(is_complete), Type::I16, |_| offset, |_| Operand::ZERO)
    }

    fn increment(&mut self, variable: &Expr, by: i32, checked: bool) {
        let (place, ty) = (self.place(variable), self.value_type(variable.ty));
        let old = self.load(place, variable.ty);
        let new = self.code.checked(BinaryOp::Add, ty, old, by, checked.then_some(Fault::Range.into()));
        if checked {
            self.check_bounds(new, ty, variable.ty, Fault::Range);
        }
        self.store(place, variable.ty, new);
    }
}
