//! The two kinds of watchpoint: on bytes of memory (a data breakpoint), and on a value that is sampled at the start of
//! each line (a software watchpoint).

use std::collections::BTreeMap;

use rc3502_image::RoutineId;
use rc3502_network::{Node, RootState};
use rc3502_symbolic::{Expression, FrameId, Result, Scope, Value, fail};
use rc3502_trace::nucleus::{Nucleus, StackFrame};
use rc3502_view::Handle;

use crate::scout::{Found, What};
use crate::{Direction, Trigger};

/// What changed a watched value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writer {
    Instruction,
    Dma,
    /// Whatever ran between two samples.
    Lines,
}

/// The watchpoint that suits an expression.
pub fn trigger(scope: &Scope<'_>, expression: &Expression) -> Result<Trigger> {
    let (value, variables) = (scope.evaluate(expression), scope.variables_of(expression));
    let needs_samples = match &value {
        Ok(value) => value.addresses().is_none() || scope.wanders(expression),
        Err(_) => {
            scope.understands(expression)
                && variables.iter().any(|variable| scope.value_of(variable).is_err())
        }
    };
    match scope.process.zip(scope.owner(&variables)) {
        Some((process, (routine, frame))) if needs_samples => {
            Ok(Trigger::Sampled(Sampled { expression: expression.clone(), process, routine, frame }))
        }
        None if needs_samples => fail!("`{expression}` depends on no variable"),
        _ => Watch::new(scope, expression.to_string(), value?).map(Trigger::Watch),
    }
}

/// An object in one node's memory.
#[derive(Clone, Debug)]
pub struct Watch {
    pub text: String,
    /// Its value when the watch was set: this has its type and its place.
    pub value: Value,
    /// For a routine's variable, the frame: at other times its place holds something else.
    pub frame: Option<FrameId>,
    /// Whether a write that changes nothing counts.
    pub any_write: bool,
}

impl Watch {
    pub fn new(scope: &Scope<'_>, text: String, value: Value) -> Result<Self> {
        let Some(addresses) = value.addresses() else {
            fail!("`{text}` has no place in memory here; if it is a variable, -O0 would give it one");
        };
        Ok(Self { text, value, frame: scope.frame_holding(addresses.start), any_write: false })
    }

    /// Whether its routine is active.
    pub(crate) fn exists(&self, node: &Node) -> bool {
        self.frame.is_none_or(|id| {
            let is_it = |frame: StackFrame<'_>| FrameId::of(id.process, &frame) == Some(id);
            Nucleus::of(node).is_some_and(|nucleus| nucleus.backtrace(id.process).any(is_it))
        })
    }
}

/// A value without a fixed place in memory: that of a computation, or of a variable in optimised code.
#[derive(Clone, Debug)]
pub struct Sampled {
    pub expression: Expression,
    pub process: Handle,
    /// The routine in which its names are looked up, and which activation of it if that matters.
    routine: RoutineId,
    frame: Option<FrameId>,
}

impl Sampled {
    pub fn value(&self, node: &Node) -> Option<Value> {
        if node.root() == RootState::NotStarted {
            return None;
        }
        let is_it = |frame: StackFrame<'_>| {
            frame.routine == Some(self.routine)
                && self.frame.is_none_or(|id| FrameId::of(id.process, &frame) == Some(id))
        };
        let frame = Nucleus::of(node).and_then(|nucleus| nucleus.backtrace(self.process).position(is_it))?;
        Scope::new(node, node.clock(), Some(self.process), frame).evaluate(&self.expression).ok()
    }
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub value: Value,
    /// Whether the watchpoint's limits allow a stop for a change to this value.
    pub counts: bool,
}

/// Turns the samples that a search finds into changes.
pub struct Samples {
    pub direction: Direction,
    /// The last that was seen of each watchpoint, by its number.
    pub last: BTreeMap<u32, Sample>,
}

impl Samples {
    pub fn changes(&mut self, moment: &[Found]) -> Vec<Found> {
        let change = |found: &Found| {
            let What::Sample { number, ref sample } = found.what else { return Some(found.clone()) };
            let last = self.last.insert(number, sample.clone());
            let (old, new) = match self.direction {
                // What has never had a value counts as zero, like fresh memory.
                Direction::Forwards => {
                    (last.map_or_else(|| sample.value.clone().zeroed(), |last| last.value), sample.clone())
                }
                Direction::Backwards => (sample.value.clone(), last?),
            };
            let is_hit = new.counts && old.bytes() != new.value.bytes();
            is_hit.then_some(Found {
                what: What::Written { number, old, new: new.value, by: Writer::Lines },
                ..*found
            })
        };
        moment.iter().filter_map(change).collect()
    }
}
