//! Continuing and stepping, in either direction.

mod aim;

use std::collections::BTreeMap;
use std::ops::ControlFlow::Break;

use rc3502_assembler::{FarAddress, Flow, disassemble};
use rc3502_network::{Cycles, Node, NodeId};
use rc3502_symbolic::{Result, Scope, Value, error, fail};
use rc3502_trace::nucleus::{Nucleus, State};

use self::aim::{Aim, Judge, Target};
use crate::breakpoint::{Breakpoint, Limits, Trigger};
use crate::engine::{Debugger, Focus};
use crate::scout::{Found, Goal, Query, Spot, What, allows};
use crate::timeline::{Interrupt, Searched};
use crate::watch::{Sample, Samples, Writer};

const CALL_FAR: u8 = 0x9A;
/// Far more than the largest image needs.
const LONGEST_BOOT: Cycles = Cycles::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forwards,
    Backwards,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Continue,
    /// To another line of the focused process.
    Step,
    /// The same, but not into calls.
    Next,
    /// Out of the focused frame: to after its call, or backwards to before it.
    Finish,
    /// One instruction of the focused node, or its entry to an interrupt handler.
    Instruction,
    /// The same, but forwards not into a call.
    NextInstruction,
}

/// Why a motion ended.
#[derive(Clone, Debug)]
pub enum Stop {
    Arrived,
    Breakpoint {
        number: u32,
        note: Option<String>,
    },
    /// Going backwards, the stop is before the write: the object has its `old` value.
    Written {
        number: u32,
        text: String,
        old: Value,
        new: Value,
        by: Writer,
    },
    /// A fault is about to be reported by the default exception procedure.
    Fault(u16),
    /// The process that was being stepped has ended or, going backwards, has not yet begun.
    ProcessGone(String),
    /// The node that was being stepped has crashed or, going backwards, has only just started.
    NodeGone,
    Start,
    End,
    Interrupted,
}

/// A motion as it was planned. One that goes forwards can be taken up again after an interruption.
#[derive(Clone)]
pub struct Journey {
    pub motion: Motion,
    pub direction: Direction,
    plan: Option<(Goal, Aim)>,
    focus: Focus,
}

impl Debugger {
    /// Moves the whole network, and leaves the focus where it stops.
    pub fn go(&mut self, motion: Motion, direction: Direction, interrupt: Interrupt<'_>) -> Result<Stop> {
        let journey = self.journey(motion, direction)?;
        Ok(self.travel(&journey, interrupt))
    }

    pub fn journey(&self, motion: Motion, direction: Direction) -> Result<Journey> {
        Ok(Journey { motion, direction, plan: self.plan(motion, direction)?, focus: self.focus })
    }

    pub fn travel(&mut self, journey: &Journey, interrupt: Interrupt<'_>) -> Stop {
        let Journey { motion, direction, ref plan, focus } = *journey;
        if (motion, direction) == (Motion::Step, Direction::Forwards) && self.enter_inlined_call() {
            return Stop::Arrived;
        }
        if plan.is_some() {
            self.focus = focus;
        }
        let stop = self.search(direction, plan.clone(), self.breakpoints.clone(), true, interrupt);
        let comes_to_entry =
            direction == Direction::Backwards && matches!(plan, Some((Goal::Address { .. }, _)));
        if comes_to_entry && matches!(stop, Stop::Arrived) {
            self.back_to_call();
        }
        if let Stop::Breakpoint { number, .. } | Stop::Written { number, .. } = stop {
            self.breakpoints.retain(|breakpoint| !breakpoint.temporary || breakpoint.number != number);
        }
        stop
    }

    /// Goes to a time, past any breakpoints.
    pub fn go_to(&mut self, time: Cycles, interrupt: Interrupt<'_>) -> Stop {
        let searched = self.timeline.settle(time, interrupt);
        (self.cursor, self.unentered, self.interrupted_at) = (self.focus.node, None, None);
        self.focus_on(self.focus.node);
        match searched {
            Searched::Found(()) => Stop::Arrived,
            Searched::Exhausted => Stop::End,
            Searched::Interrupted => Stop::Interrupted,
        }
    }

    /// Looks at the next line that the focused node will reach, and comes back. While a node boots, this tells where
    /// its root's variables are going to be.
    pub(crate) fn at_first_line<T>(&mut self, look: impl FnOnce(&Self) -> T) -> T {
        let (now, focus, cursor) = (self.now(), self.focus, self.cursor);
        if let Ok(plan) = self.plan(Motion::Step, Direction::Forwards) {
            let limit = now + LONGEST_BOOT;
            self.search(Direction::Forwards, plan, Vec::new(), false, &mut |run| run.now() > limit);
        }
        let seen = look(self);
        self.timeline.settle(now, &mut |_| false);
        (self.focus, self.cursor, self.unentered) = (focus, cursor, None);
        seen
    }

    /// Goes back to just before the last write to an object of the focused node, past any breakpoints. If there was
    /// none, nothing moves.
    pub(crate) fn go_to_last_write(
        &mut self,
        mut trigger: Trigger,
        interrupt: Interrupt<'_>,
    ) -> Result<Stop> {
        let (text, now) = (trigger.watched().unwrap_or_default(), self.now());
        let (focus, cursor, unentered) = (self.focus, self.cursor, self.unentered);
        if let Trigger::Watch(watch) = &mut trigger {
            watch.any_write = true;
        }
        let limits = Limits { node: Some(focus.node), ..Limits::default() };
        let watch = Breakpoint::new(0, trigger, limits, self)?;
        let stop = self.search(Direction::Backwards, None, vec![watch], false, interrupt);
        if matches!(stop, Stop::Start) {
            self.timeline.settle(now, &mut |_| false);
            (self.focus, self.cursor, self.unentered) = (focus, cursor, unentered);
            fail!("`{text}` has never been written");
        }
        Ok(stop)
    }

    fn plan(&self, motion: Motion, direction: Direction) -> Result<Option<(Goal, Aim)>> {
        let (node, forwards) = (self.node(), direction == Direction::Forwards);
        let beyond = Aim::Beyond(node.clock());
        Ok(Some(match motion {
            Motion::Continue => return Ok(None),
            Motion::NextInstruction if forwards => (after_call(node).unwrap_or(Goal::Instruction), beyond),
            Motion::Instruction | Motion::NextInstruction => (Goal::Instruction, beyond),
            _ if node.image().is_none() => fail!("a bare ROM has no source lines; use `stepi`"),
            Motion::Step | Motion::Next => {
                let from = self.focus.process.and_then(|process| {
                    Nucleus::of(node).and_then(|nucleus| {
                        nucleus.backtrace(process).skip(self.focus.frame).find_map(|frame| Spot::of(&frame))
                    })
                });
                let over = motion == Motion::Next;
                let least_anchor = from.as_ref().filter(|_| over).map_or(0, |from| from.anchor);
                // One of CHILL's is gone as soon as it has ended.
                let has_ended =
                    |process| !node.view().is_process(process) || node.view().state(process) == State::Ended;
                let process = self.focus.process.filter(|&process| !forwards || !has_ended(process));
                (Goal::Lines { starts: self.line_starts(), process, least_anchor }, Aim::Line { from, over })
            }
            Motion::Finish if self.focus.process.is_none() => fail!("no routine is active"),
            Motion::Finish => self
                .plan_finish(forwards)
                .ok_or_else(|| error!("this is the outermost frame: it has no caller"))?,
        }))
    }

    fn plan_finish(&self, forwards: bool) -> Option<(Goal, Aim)> {
        let process = self.focus.process?;
        Nucleus::of(self.node()).and_then(|nucleus| {
            let mut frames = nucleus.backtrace(process).skip(self.focus.frame);
            // Adapters and the library have no source to stop in.
            let (frame, caller) = (frames.next()?, frames.find(|caller| caller.routine.is_some())?);
            let anchor = frame.anchor?;
            if caller.anchor == frame.anchor {
                return Some((
                    Goal::Lines { starts: self.line_starts(), process: Some(process), least_anchor: anchor },
                    Aim::Outside(Spot::of(&frame)?),
                ));
            }
            let (address, least_sp) = if forwards {
                (caller.address, anchor.saturating_add(1))
            } else {
                (frame.function.start, anchor)
            };
            let clock = self.node().clock() + Cycles((!forwards).into());
            Some((
                Goal::Address { address: address.linear(), stack: process.0, least_sp },
                Aim::Beyond(clock),
            ))
        })
    }

    fn search(
        &mut self,
        direction: Direction,
        plan: Option<(Goal, Aim)>,
        breakpoints: Vec<Breakpoint>,
        stops_at_faults: bool,
        interrupt: Interrupt<'_>,
    ) -> Stop {
        let (goal, aim) = plan.unzip();
        let before = self.focus;
        let process_name =
            before.process.zip(Nucleus::of(self.node())).map(|(it, nucleus)| nucleus.roster().label(it));
        self.unentered = None;
        let moment = match (direction, self.interrupted_at.take()) {
            // Nothing of the clock at which a search gave up has been seen.
            (Direction::Forwards, Some(time)) if time == self.now() => (time - Cycles(1), NodeId(u16::MAX)),
            // A step is measured from its own node's place in the present clock.
            (Direction::Backwards, _) if goal.is_some() => (self.now(), before.node),
            _ => (self.now(), self.cursor),
        };
        let watched = |number: u32| {
            breakpoints.iter().find(|breakpoint| breakpoint.number == number)?.trigger.watched()
        };
        let mut samples = self.present_samples(&breakpoints, direction, interrupt);
        let query = Query {
            direction,
            breakpoints: breakpoints.clone(),
            stops_at_faults,
            goal: goal.map(|goal| (before.node, goal)),
        };
        let mut judge =
            Judge { direction, aim, breakpoints: &mut self.breakpoints, log: &self.log, candidate: None };
        let visit = |found: &[Found]| judge.visit(&samples.changes(found));
        let searched = match direction {
            Direction::Forwards => self.timeline.search_forwards(query, moment, interrupt, visit),
            Direction::Backwards => self.timeline.search_backwards(query, moment, interrupt, visit),
        };
        let candidate = judge.candidate.map(|(target, _)| target);
        let Target { found, frame } = match (searched, candidate) {
            // A line was reached before whatever else stopped the search.
            (Searched::Found(target), Some(line))
                if !matches!(target.found.what, What::Goal(_)) && line.found.time > target.found.time =>
            {
                line
            }
            (Searched::Found(target), _) | (Searched::Exhausted, Some(target)) => target,
            (searched, _) => {
                self.cursor = before.node;
                let gave_up = matches!(searched, Searched::Interrupted) && direction == Direction::Forwards;
                self.interrupted_at = gave_up.then(|| self.now());
                // At either end of the run, the root is of most interest.
                self.focus.process.take_if(|_| matches!(searched, Searched::Exhausted));
                self.focus_on(before.node);
                return match (searched, direction) {
                    (Searched::Interrupted, _) => Stop::Interrupted,
                    (_, Direction::Forwards) => Stop::End,
                    (_, Direction::Backwards) => Stop::Start,
                };
            }
        };
        self.arrive(found.time, found.node);
        self.focus.frame = frame;
        self.unentered = (frame > 0).then_some(self.focus);
        match found.what {
            What::Goal(_) | What::Sample { .. } => Stop::Arrived,
            What::Breakpoint { number, note, .. } => Stop::Breakpoint { number, note },
            What::Written { number, old, new, by } => {
                if by == Writer::Instruction && direction == Direction::Backwards {
                    self.back_one_instruction();
                }
                Stop::Written { number, text: watched(number).unwrap_or_default(), old, new, by }
            }
            What::Fault(code) => Stop::Fault(code),
            What::ProcessGone => Stop::ProcessGone(process_name.unwrap_or_default()),
            What::NodeGone => Stop::NodeGone,
        }
    }

    /// What sampled watches have at the start of a search. Going forwards, one without a value has its last one; to
    /// find that may leave the timeline anywhere.
    fn present_samples(
        &mut self,
        breakpoints: &[Breakpoint],
        direction: Direction,
        interrupt: Interrupt<'_>,
    ) -> Samples {
        let (mut last, mut absent, moment) = (BTreeMap::new(), Vec::new(), (self.now(), self.cursor));
        for breakpoint in breakpoints.iter().filter(|breakpoint| breakpoint.enabled) {
            let (Trigger::Sampled(sampled), Some(node)) = (&breakpoint.trigger, breakpoint.limits.node)
            else {
                continue;
            };
            let node = self.network().node(node);
            if let Some(value) = sampled.value(node) {
                last.insert(
                    breakpoint.number,
                    Sample { value, counts: allows(breakpoint, &Scope::of_running(node, 0)).unwrap_or(true) },
                );
            } else if direction == Direction::Forwards {
                absent.push(breakpoint.clone());
            }
        }
        for breakpoint in absent {
            let query = Query {
                direction: Direction::Backwards,
                breakpoints: vec![breakpoint],
                stops_at_faults: false,
                goal: None,
            };
            self.timeline.search_backwards(query, moment, interrupt, |found| {
                if let What::Sample { number, sample } = &found[0].what {
                    last.insert(*number, sample.clone());
                }
                Break(())
            });
        }
        Samples { direction, last }
    }

    fn arrive(&mut self, time: Cycles, node: NodeId) {
        self.timeline.settle(time, &mut |_| false);
        self.cursor = node;
        self.focus_on(node);
    }

    fn back_one_instruction(&mut self) {
        let plan = (Goal::Instruction, Aim::Beyond(self.node().clock()));
        self.search(Direction::Backwards, Some(plan), Vec::new(), false, &mut |_| false);
    }

    /// From a function's first instruction. An interrupt, and other processes, may have come after the call.
    fn back_to_call(&mut self) {
        let call = self.focus.process.and_then(|process| {
            let return_address = Nucleus::of(self.node()).and_then(|nucleus| {
                let mut frames = nucleus.backtrace(process);
                let anchor = frames.next()?.anchor;
                frames.find(|frame| frame.anchor != anchor).map(|caller| caller.address.linear())
            })?;
            let is_far =
                self.node().image()?.debug.function_at(self.node().cpu().program_counter())?.0.returns_far;
            let length =
                if is_far && self.node().memory().read_byte(return_address.wrapping_sub(5)) == CALL_FAR {
                    5
                } else {
                    3
                };
            Some(Goal::Address {
                address: return_address - length,
                stack: process.0,
                least_sp: self.node().registers().sp,
            })
        });
        let plan = (call.unwrap_or(Goal::Instruction), Aim::Beyond(self.node().clock()));
        self.search(Direction::Backwards, Some(plan), Vec::new(), false, &mut |_| false);
    }
}

/// If a node's next instruction is a call, the goal of getting past it.
fn after_call(node: &Node) -> Option<Goal> {
    let (registers, address, mut bytes) = (node.registers(), node.cpu().program_counter(), [0; 8]);
    node.memory().read(address, &mut bytes);
    let instruction = disassemble(&bytes, FarAddress { segment: registers.cs, offset: registers.ip });
    let goal = Goal::Address {
        address: address + instruction.length as u32,
        stack: registers.ss,
        least_sp: registers.sp,
    };
    (instruction.flow == Flow::Call && !node.is_halted()).then_some(goal)
}
