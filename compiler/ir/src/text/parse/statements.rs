//! Reads instructions and terminators.

use super::{Parsed, Parser, word};
use crate::text::words::Word;
use crate::{
    BinaryOp, Callee, CellId, Condition, Conversion, Instruction, Op, Operand, Origin, ProgramId, Service,
    Signedness, SwitchArm, Symbol, Terminator, Type,
};

impl Parser<'_, '_> {
    fn comparison(&mut self) -> Parsed<(Condition, Type, Operand, Operand)> {
        let (condition, ty) = self.next()?.split_once('.').ok_or("expected a condition and a type")?;
        let ty = word(ty)?;
        Ok((word(condition)?, ty, self.typed(ty)?, self.typed(ty)?))
    }

    pub(super) fn statement(&mut self) -> Parsed<()> {
        let mut origin = Origin::default();
        if let [rest @ .., "line", line] = self.rest {
            origin.line = line.parse().map_err(|_| "expected a line number")?;
            self.rest = rest;
        }
        let mut results = smallvec::SmallVec::new();
        if self.rest.contains(&"=") {
            while !self.eat("=") {
                results.push(self.definition()?);
                self.eat(",");
            }
        }
        let token = self.next()?;
        let (name, suffix) = token.split_once('.').unwrap_or((token, ""));
        if let Some(terminator) = self.terminator(name, suffix)? {
            let block = self.function.block_mut(self.current);
            (block.terminator, block.origin) = (terminator, origin);
            return Ok(());
        }
        let op = self.operation(name, suffix)?;
        let first_type = if let Op::Overflowing { ty, .. } = op { Some(ty) } else { op.result_type() };
        if let (Some(ty), Some(&result)) = (first_type, results.first()) {
            self.set_type(result, ty);
        }
        self.function.block_mut(self.current).instructions.push(Instruction { op, results, origin });
        Ok(())
    }

    fn terminator(&mut self, name: &str, suffix: &str) -> Parsed<Option<Terminator>> {
        Ok(Some(match name {
            "jump" => Terminator::Jump(self.edge()?),
            "branch" => {
                let (condition, ty, left, right) = self.comparison()?;
                Terminator::Branch { condition, ty, left, right, then: self.edge()?, otherwise: self.edge()? }
            }
            "switch" => {
                let (ty, value, mut arms) = (word(suffix)?, self.operand()?, Vec::new());
                while !self.eat("else") {
                    let low = self.number()?;
                    let high = if self.eat("to") { self.number()? } else { low };
                    self.expect(":")?;
                    arms.push(SwitchArm { low, high, edge: self.edge()? });
                }
                Terminator::Switch { ty, value, arms, otherwise: self.edge()? }
            }
            "return" => {
                let types = self.function.results.clone();
                Terminator::Return(types.into_iter().map(|ty| self.typed(ty)).collect::<Parsed<_>>()?)
            }
            "fault" => Terminator::Fault(self.fault()?),
            "unreachable" => Terminator::Unreachable,
            _ => return Ok(None),
        }))
    }

    fn operation(&mut self, name: &str, suffix: &str) -> Parsed<Op> {
        if let Some(op) = BinaryOp::from_word(name) {
            let ty = word(suffix)?;
            let (left, right) = (self.typed(ty)?, self.typed(ty)?);
            let overflow = if self.rest.is_empty() { None } else { Some(self.fault()?) };
            return Ok(Op::Binary { op, ty, left, right, overflow });
        }
        if let Some(conversion) = Conversion::from_word(name) {
            return Ok(Op::Convert { conversion, value: self.operand()? });
        }
        Ok(match name {
            "compare" => {
                let (condition, ty, left, right) = self.comparison()?;
                Op::Compare { condition, ty, left, right }
            }
            "check" => {
                let (condition, ty, left, right) = self.comparison()?;
                Op::Check { condition, ty, left, right, fault: self.fault()? }
            }
            "check_range" => {
                let ty = word(suffix)?;
                Op::CheckRange {
                    ty,
                    value: self.operand()?,
                    low: self.operand()?,
                    high: self.operand()?,
                    fault: self.fault()?,
                }
            }
            "address" => Op::AddressOf(self.address()?),
            "own_segment" => Op::OwnSegment,
            "data_segment" => match self.symbol()? {
                Symbol::Data(data) => Op::DataSegment(data),
                _ => return Err("expected the name of data".to_owned()),
            },
            "node_segment" => match self.symbol()? {
                Symbol::Node(global) => Op::NodeSegment(global),
                _ => return Err("expected a global of the node".to_owned()),
            },
            "overflowing" => {
                let (op, ty) = self.next()?.split_once('.').ok_or("expected an operation and a type")?;
                let (signedness, op) =
                    op.strip_prefix('u').map_or((Signedness::Signed, op), |op| (Signedness::Unsigned, op));
                let (op, ty) = (word(op)?, word(ty)?);
                Op::Overflowing { op, ty, signedness, left: self.typed(ty)?, right: self.typed(ty)? }
            }
            "function_value" => Op::FunctionValue(self.function_name()?),
            "interrupt_segment" | "interrupt_offset" => Op::InterruptAddress {
                routine: self.function_name()?,
                is_segment: name == "interrupt_segment",
            },
            "interrupts" => Op::Interrupts { enabled: self.next()? == "on" },
            "has_stack" => {
                Op::HasStack { bytes: if self.rest.is_empty() { None } else { Some(self.typed(Type::I16)?) } }
            }
            "call_value" => {
                let arguments = [vec![self.operand()?], self.list(Self::operand)?].concat();
                Op::Call { callee: Callee::Value { otherwise: self.fault()? }, arguments }
            }
            "program_handle" => Op::ProgramHandle(ProgramId(self.number()? as u32)),
            "load" => Op::Load { width: word(suffix)?, address: self.address()? },
            "store" => {
                let width: crate::Width = word(suffix)?;
                Op::Store { width, address: self.address()?, value: self.typed(width.ty())? }
            }
            "copy" => Op::Copy { to: self.address()?, from: self.address()?, bytes: self.operand()? },
            "fill" => Op::Fill {
                width: word(suffix)?,
                to: self.address()?,
                value: self.operand()?,
                count: self.operand()?,
            },
            "same_bytes" => {
                Op::SameBytes { left: self.address()?, right: self.address()?, bytes: self.operand()? }
            }
            "call" => Op::Call {
                callee: Callee::Function(self.function_name()?),
                arguments: self.list(Self::operand)?,
            },
            "service" => {
                let service = Service::from_name(self.next()?).ok_or("unknown service")?;
                Op::Call { callee: Callee::Service(service), arguments: self.list(Self::operand)? }
            }
            "stack_allocate" => Op::StackAllocate { bytes: self.typed(Type::I16)? },
            "stack_mark" => Op::StackMark,
            "stack_release" => Op::StackRelease { mark: self.operand()? },
            "in" => Op::PortIn { width: word(suffix)?, port: self.operand()? },
            "out" => Op::PortOut { width: word(suffix)?, port: self.operand()?, value: self.operand()? },
            "note" => {
                let cell = CellId(self.number()? as u32);
                let value = if self.eat(",") { Some(self.operand()?) } else { None };
                Op::Note { cell, inlined: None, value }
            }
            _ => return Err(format!("unknown operation `{name}`")),
        })
    }
}
