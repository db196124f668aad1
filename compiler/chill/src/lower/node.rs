//! The node library and IMC.

use rc3502_image::{ParameterKind, RootParameter};
use rc3502_ir::{Op, Operand, Service, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use super::text::Session;
use crate::builtin::Builtin;
use crate::exception::Exception;
use crate::tree::Expr;

impl<'a> Lowering<'a> {
    fn word_argument(&mut self, argument: &'a Expr) -> Operand {
        let value = self.scalar(argument);
        self.resized(value, self.modes.integer(argument.mode), Type::I16)
    }

    pub(super) fn node_builtin(&mut self, builtin: Builtin, arguments: &'a [Expr]) -> Vec<Operand> {
        use Builtin::*;
        if builtin == Argument {
            return vec![self.argument(&arguments[0], &arguments[1])];
        } else if builtin.name().starts_with("IMC_") {
            return self.imc_builtin(builtin, arguments);
        }
        let words: Vec<Operand> = arguments.iter().map(|argument| self.word_argument(argument)).collect();
        let width = if matches!(builtin, InByte | OutByte) { Width::Byte } else { Width::Word };
        let service = match builtin {
            InByte | InWord => return vec![self.code.value(Op::PortIn { width, port: words[0] })],
            OutByte | OutWord => {
                self.code.effect(Op::PortOut { width, port: words[0], value: words[1] });
                return Vec::new();
            }
            ReadByte => return self.attempt("readbyte", ">w", &words, &[Exception::TIME_INTERRUPT]),
            WaitInterrupt => return self.attempt("waitinterrupt", "w", &words, &[Exception::TIME_INTERRUPT]),
            UseLine => return self.library("useline", "w", &words),
            Clock => Service::Clock,
            FreeMemory => Service::FreeMemory,
            SetLamps => Service::SetLamps,
            Random => Service::Random,
            _ => Service::SetPriority,
        };
        vec![self.code.service(service, words)]
    }

    /// Asks for the words of the command line.
    pub(super) fn take_arguments(&mut self) {
        let list =
            RootParameter { name: "arguments".to_owned(), offset: 0, kind: ParameterKind::CommandLine };
        let parameters = &mut self.code.module.root_parameters;
        (parameters.size, parameters.parameters) = (1 + u16::from(u8::MAX), vec![list]);
    }

    fn argument(&mut self, number: &'a Expr, location: &'a Expr) -> Operand {
        let (number, place, head) =
            (self.scalar(number), self.place(location), self.room(word(crate::modes::TEXT_HEAD_BYTES)));
        let text = self.code.far(head);
        let exists = self.library("argument", "w ww>w", &[number, text[0], text[1]])[0];
        self.when(Test::is_set(exists), |this| {
            let dispatcher = this.dispatcher(&[Exception::TEXTFAIL]);
            this.read_plainly(Session { text, dispatcher }, place);
        });
        exists
    }

    /// The room for a unit, as a far address and a size.
    fn destination(&mut self, place: Place) -> [Operand; 3] {
        let (address, room) = if self.modes.is_characters(place.mode) {
            (self.elements(place), self.capacity(place))
        } else {
            (place.address, self.bytes(place))
        };
        let [segment, offset] = self.code.far(address);
        [segment, offset, room]
    }

    fn imc_builtin(&mut self, builtin: Builtin, arguments: &'a [Expr]) -> Vec<Operand> {
        use Builtin::*;
        let (unit, destination) = match builtin {
            ImcSendLetter | ImcSend => (Some(arguments.len() - 1), None),
            ImcReceiveLetter | ImcReceiveAll => (None, Some(1)),
            ImcReceive => (None, Some(2)),
            _ => (None, None),
        };
        let (mut words, mut places) = (Vec::new(), Vec::new());
        for (number, argument) in arguments.iter().enumerate() {
            if Some(number) == unit {
                let value = self.readable(argument, false);
                self.describe_payload(argument.mode);
                let unit = self.unit(value);
                words.extend(self.run_words(unit));
            } else if destination.is_some_and(|first| number >= first) {
                places.push(self.place(argument));
            } else if self.is_scalar(argument.mode) {
                words.push(self.word_argument(argument));
            } else if self.modes.is_characters(argument.mode) {
                words.extend(self.string_words(Some(argument)));
            } else {
                words.extend(self.far_location(argument));
            }
        }
        words.extend(places.first().map(|&place| self.destination(place)).into_iter().flatten());
        words.extend((builtin == ImcConnect && arguments.len() == 3).then_some(word(false)));
        let results = "w".repeat(places.len() + usize::from(builtin == ImcWhy));
        let heading = format!("{}>{results}", "w".repeat(words.len()));
        let results = self.attempt(
            &builtin.name().to_lowercase(),
            &heading,
            &words,
            &[Exception::IMCFAIL, Exception::TIME_INTERRUPT],
        );
        if let Some(string) = places
            .first()
            .filter(|place| self.modes.is_characters(place.mode) && self.modes.is_varying(place.mode))
        {
            self.code.store(Width::Word, string.address, results[0]);
        }
        if let Some(&index) = places.get(1) {
            let parts = self.parts_as(&results[1..], crate::modes::ModeId::INT, index.mode);
            self.store_parts(index, &parts);
        }
        results.into_iter().take(1).collect()
    }
}
