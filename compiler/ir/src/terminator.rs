//! The ways in which a block ends.

use rc3502_abi::FaultCode;

use crate::{BlockId, Condition, Operand, Type};

/// A way to a block, with one argument for each of its parameters, all assigned at once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub target: BlockId,
    pub arguments: Vec<Operand>,
}

impl From<BlockId> for Edge {
    fn from(target: BlockId) -> Edge {
        Edge { target, arguments: Vec::new() }
    }
}

/// The signed values `low..=high` of a switch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SwitchArm {
    pub low: i32,
    pub high: i32,
    pub edge: Edge,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Terminator {
    Jump(Edge),
    Branch {
        condition: Condition,
        ty: Type,
        left: Operand,
        right: Operand,
        then: Edge,
        otherwise: Edge,
    },
    /// The arms are in ascending order and do not overlap.
    Switch {
        ty: Type,
        value: Operand,
        arms: Vec<SwitchArm>,
        otherwise: Edge,
    },
    Return(Vec<Operand>),
    Fault(FaultCode),
    /// Never reached, as after a service that does not return.
    Unreachable,
}

impl Terminator {
    /// Every edge in order; a block may be the target of several.
    pub fn edges(&self) -> impl DoubleEndedIterator<Item = &Edge> {
        let (arms, first, last): (&[SwitchArm], _, _) = match self {
            Terminator::Jump(edge) => (&[], None, Some(edge)),
            Terminator::Branch { then, otherwise, .. } => (&[], Some(then), Some(otherwise)),
            Terminator::Switch { arms, otherwise, .. } => (arms, None, Some(otherwise)),
            _ => (&[], None, None),
        };
        arms.iter().map(|arm| &arm.edge).chain(first).chain(last)
    }

    pub fn edges_mut(&mut self) -> impl Iterator<Item = &mut Edge> {
        let (arms, first, last): (&mut [SwitchArm], _, _) = match self {
            Terminator::Jump(edge) => (&mut [], None, Some(edge)),
            Terminator::Branch { then, otherwise, .. } => (&mut [], Some(then), Some(otherwise)),
            Terminator::Switch { arms, otherwise, .. } => (arms, None, Some(otherwise)),
            _ => (&mut [], None, None),
        };
        arms.iter_mut().map(|arm| &mut arm.edge).chain(first).chain(last)
    }

    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.edges().map(|edge| edge.target)
    }

    /// Visits what is tested or returned, but not the arguments of edges.
    pub fn visit_own_operands(&self, mut visit: impl FnMut(Operand)) {
        match self {
            Terminator::Branch { left, right, .. } => {
                visit(*left);
                visit(*right);
            }
            Terminator::Switch { value, .. } => visit(*value),
            Terminator::Return(values) => values.iter().copied().for_each(visit),
            _ => {}
        }
    }

    /// Visits every operand, the arguments of edges too.
    pub fn visit_operands(&self, mut visit: impl FnMut(Operand)) {
        self.visit_own_operands(&mut visit);
        self.edges().flat_map(|edge| &edge.arguments).for_each(|argument| visit(*argument));
    }

    pub fn rewrite_operands(&mut self, mut rewrite: impl FnMut(&mut Operand)) {
        match self {
            Terminator::Branch { left, right, .. } => {
                rewrite(left);
                rewrite(right);
            }
            Terminator::Switch { value, .. } => rewrite(value),
            Terminator::Return(values) => values.iter_mut().for_each(&mut rewrite),
            _ => {}
        }
        self.edges_mut().flat_map(|edge| &mut edge.arguments).for_each(rewrite);
    }
}
