//! The built-in routines of the node library and of IMC.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::builtins::call;
use super::predefined::PredefinedSet;
use crate::builtin::Builtin;
use crate::modes::{Kind, ModeId};
use crate::syntax::ast;
use crate::tree::{Class, Expr};

/// What a parameter takes.
#[derive(Clone, Copy)]
enum Takes {
    Number(i64, i64),
    Truth,
    Scope,
    Name,
    Port,
    /// A value that is sent as bytes.
    Unit,
    Destination,
    IntegerLocation,
    TextLocation,
}

impl<'a> Checker<'a> {
    pub(super) fn node_builtin(&mut self, builtin: Builtin, written: &'a [ast::Expr], span: Span) -> Expr {
        use Builtin::*;
        use Takes::*;
        const WORD: Takes = Number(-0x8000, 0xFFFF);
        const BYTE: Takes = Number(0, 255);
        let (parameters, result): (&[Takes], ModeId) = match builtin {
            Clock | FreeMemory => (&[], ModeId::LONG),
            SetLamps => (&[BYTE], ModeId::NOTHING),
            InByte => (&[WORD], ModeId::UBYTE),
            InWord => (&[WORD], ModeId::INT),
            OutByte => (&[WORD, BYTE], ModeId::NOTHING),
            OutWord => (&[WORD, WORD], ModeId::NOTHING),
            UseLine => (&[Number(0, 1)], ModeId::NOTHING),
            ReadByte => (&[], ModeId::INT),
            WaitInterrupt => (&[Number(0, 7)], ModeId::NOTHING),
            SetPriority => (&[Number(-1, 1)], ModeId::NOTHING),
            Argument => (&[Number(0, 0x7FFF), TextLocation], ModeId::BOOL),
            Random => (&[Number(1, 0x7FFF)], ModeId::INT),
            ImcOpen => (&[Port, Name, Scope, BYTE], ModeId::NOTHING),
            ImcClose => (&[Port], ModeId::NOTHING),
            ImcSendLetter => (&[Name, Unit], ModeId::NOTHING),
            ImcReceiveLetter => (&[Port, Destination], ModeId::UINT),
            ImcConnect => (&[Port, BYTE, Name, Truth], ModeId::NOTHING),
            ImcAccept | ImcDisconnect => (&[Port, BYTE], ModeId::NOTHING),
            ImcSend => (&[Port, BYTE, Unit], ModeId::NOTHING),
            ImcReceive => (&[Port, BYTE, Destination], ModeId::UINT),
            ImcReceiveAll => (&[Port, Destination, IntegerLocation], ModeId::UINT),
            _ => (&[Port, BYTE], self.predefined_set(PredefinedSet::Reason)),
        };
        self.checked.uses_arguments |= builtin == Argument;
        self.checked.uses_imc |= builtin.name().starts_with("IMC_");
        let arguments = parameters
            .iter()
            .zip(written)
            .map(|(&takes, written)| self.node_argument(takes, written))
            .collect();
        call(builtin, arguments, result, Class::Value, span)
    }

    fn node_argument(&mut self, takes: Takes, written: &'a ast::Expr) -> Expr {
        match takes {
            Takes::Number(low, high) => {
                let mode = self.derived_range((low, high));
                self.integer_for(written, mode)
            }
            Takes::Truth => self.condition(written),
            Takes::Scope => self.value_of_kind(written, self.predefined_set(PredefinedSet::Scope)),
            Takes::Name => self.character_string(written),
            Takes::Port => self.special_location(written, "a location of mode `IMC_PORT`", |kind| {
                matches!(kind, Kind::Port)
            }),
            Takes::IntegerLocation => self.integer_target(written),
            Takes::TextLocation => {
                let element = self.list_element(written);
                self.writable(element)
            }
            Takes::Unit | Takes::Destination => {
                let unit = if matches!(takes, Takes::Unit) {
                    self.value(written, None)
                } else {
                    self.target(written)
                };
                if matches!(takes, Takes::Destination) {
                    self.require_referable(&unit);
                }
                if self.modes[unit.mode].traits.is_local {
                    let error = Diagnostic::error(
                        unit.span,
                        format!("a value of mode `{}` cannot pass between nodes", self.describe(unit.mode)),
                    );
                    return self.refuse(
                        error.note("references, procedures and instances mean nothing on another node"),
                    );
                }
                unit
            }
        }
    }
}
