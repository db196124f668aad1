//! Statements.

use rc3502_ir::{Address, BinaryOp, BlockId, Operand, SwitchArm, Terminator, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::conditions::condition;
use super::faults::Failure;
use crate::syntax::Checks;
use crate::tree::{Arm, Expr, For, Loop, Relation, Statement, StatementKind, Storage};
use crate::types::TypeId;

impl Lowering<'_> {
    pub(super) fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.at(statement.span);
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                self.scoped(|lowering| lowering.assignment(target, value))
            }
            StatementKind::Bind(variable, object) => self.scoped(|lowering| {
                let words = lowering.reference(
                    object,
                    lowering.variable(*variable).storage == Storage::Indirect { far: true },
                );
                lowering.bind(*variable, words);
            }),
            StatementKind::Evaluate(value) => self.scoped(|lowering| {
                if value.ty == TypeId::NOTHING || lowering.types.is_held(value.ty) {
                    lowering.value(value);
                } else {
                    lowering.address(value);
                }
            }),
            StatementKind::If { arms, otherwise } => self.if_statement(arms, otherwise),
            StatementKind::Case { index, arms, otherwise } => self.case(index, arms, otherwise.as_deref()),
            StatementKind::While(test, body) => {
                let (top, first, exit) =
                    (self.code.new_block(), self.code.new_block(), self.label(body.exit));
                self.code.fall_into(top);
                self.decide(test, first, exit);
                self.code.switch_to(first);
                self.turn(body);
                self.code.terminate_into(Terminator::Jump(top.into()), exit);
            }
            StatementKind::Repeat(body, test) => {
                let (top, exit) = (self.code.new_block(), self.label(body.exit));
                self.code.fall_into(top);
                self.turn(body);
                self.decide(test, exit, top);
                self.code.switch_to(exit);
            }
            StatementKind::For(source) => self.for_statement(source),
            StatementKind::Label(label) => {
                let block = self.label(*label);
                self.code.fall_into(block);
            }
            StatementKind::Goto(label) => self.goto(*label),
            StatementKind::Return => self.code.jump(self.current.exit),
        }
    }

    fn decide(&mut self, test: &Expr, then: BlockId, otherwise: BlockId) {
        self.at(test.span);
        self.scoped(|lowering| lowering.branch(test, then, otherwise));
    }

    /// The body of a loop, after which the line is the loop's own again.
    fn turn(&mut self, body: &Loop) {
        let origin = self.code.origin;
        self.statements(&body.statements);
        let next = self.label(body.next);
        self.code.fall_into(next);
        self.code.origin = origin;
    }

    fn if_statement(&mut self, arms: &[(Expr, Vec<Statement>)], otherwise: &[Statement]) {
        let end = self.code.new_block();
        for (test, statements) in arms {
            let (then, next) = (self.code.new_block(), self.code.new_block());
            self.decide(test, then, next);
            self.code.switch_to(then);
            self.statements(statements);
            self.code.terminate_into(Terminator::Jump(end.into()), next);
        }
        self.statements(otherwise);
        self.code.fall_into(end);
    }

    fn case(&mut self, index: &Expr, arms: &[Arm], otherwise: Option<&[Statement]>) {
        let value = self.scoped(|lowering| lowering.scalar(index));
        let blocks: Vec<BlockId> = arms.iter().map(|_| self.code.new_block()).collect();
        let (other, end) = (self.code.new_block(), self.code.new_block());
        let mut ranges = Vec::new();
        for (arm, &block) in arms.iter().zip(&blocks) {
            // A switch is signed, so the upper half of the WORDs comes first.
            let halves = arm.values.iter().flat_map(|&(low, high)| {
                [(low, high.min(0x7FFF)), (low.max(0x8000) - 0x10000, high - 0x10000)]
            });
            ranges.extend(halves.filter(|(low, high)| low <= high).map(|(low, high)| SwitchArm {
                low,
                high,
                edge: block.into(),
            }));
        }
        ranges.sort_by_key(|range| range.low);
        self.code.terminate_into(
            Terminator::Switch { ty: Type::I16, value, arms: ranges, otherwise: other.into() },
            other,
        );
        match otherwise {
            Some(statements) => self.statements(statements),
            None => {
                let fault = self.fault_code(Failure::NoCase);
                self.code.fault(fault);
            }
        }
        for (arm, block) in arms.iter().zip(blocks) {
            self.code.terminate_into(Terminator::Jump(end.into()), block);
            self.statements(&arm.statements);
        }
        self.code.fall_into(end);
    }

    /// As in the original, the variable ends one step beyond the last value, and is left alone if there is none.
    fn for_statement(&mut self, For { variable, first, last, is_downward, body }: &For) {
        let range = self.types.ordinal(variable.ty).expect("a control variable is ordinal");
        let (start, end) = self.scoped(|lowering| (lowering.scalar(first), lowering.scalar(last)));
        let (within, before, step) = match is_downward {
            true => (Relation::GreaterOrEqual, Relation::Greater, BinaryOp::Sub),
            false => (Relation::LessOrEqual, Relation::Less, BinaryOp::Add),
        };
        let test = |value, relation, end: Operand| {
            Test::word(value, condition(relation, range.host != TypeId::WORD), end)
        };
        // A GOTO may enter the loop, so nothing is kept across its body but in memory.
        let limit = end.value().map(|_| Address::slot(self.code.slot(2)));
        limit.into_iter().for_each(|limit| self.code.store(Width::Word, limit, end));
        let (top, exit) = (self.code.new_block(), self.label(body.exit));
        self.code.unless_goto(test(start, within, end), exit);
        if variable.checks.has(Checks::RANGE) {
            for (value, limit) in [(start, first), (end, last)] {
                self.check_narrowed(value, self.types.ordinal(limit.ty).unwrap_or(range), range);
            }
        }
        let address = self.address(variable);
        self.store(address, variable.ty, &[start]);
        self.code.fall_into(top);
        self.turn(body);

        let address = self.address(variable);
        let value = self.load(address, variable.ty)[0];
        let next = self.code.binary(step, Type::I16, value, 1);
        self.store(address, variable.ty, &[next]);
        let end = limit.map_or(end, |limit| self.code.load(Width::Word, limit));
        self.code.branch_on(test(value, before, end), top, exit);
        self.code.switch_to(exit);
    }
}
