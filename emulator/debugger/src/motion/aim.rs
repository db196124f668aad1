//! Deciding, among all that a search finds, where a motion ends.

use std::ops::ControlFlow::{self, Break, Continue};

use rc3502_image::Origin;
use rc3502_network::Cycles;

use super::Direction;
use crate::breakpoint::Breakpoint;
use crate::engine::Log;
use crate::scout::{Found, Spot, What};

/// Which of the places that a goal yields a step stops at.
#[derive(Clone)]
pub enum Aim {
    /// The first beyond a node's present instruction.
    Beyond(Cycles),
    /// Another line than this, seen from its frame if `over` calls.
    Line { from: Option<Spot>, over: bool },
    /// A line outside this inlined call.
    Outside(Spot),
}

/// A place to stop at, with the frame to show there.
pub struct Target {
    pub found: Found,
    pub frame: usize,
}

impl Aim {
    /// How a spot looks from where the step began: the frame that counts, and its line.
    fn view(&self, spot: &Spot) -> Option<(usize, Origin)> {
        let origins = || spot.origins.iter().copied().enumerate();
        match self {
            Aim::Line { from: Some(from), over: true } if from.anchor == spot.anchor => {
                origins().find(|(_, origin)| from.origins.iter().any(|own| own.inlined == origin.inlined))
            }
            Aim::Outside(from) if from.anchor == spot.anchor => {
                let is_inside = origins().any(|(_, origin)| origin.inlined == from.origins[0].inlined);
                let caller = origins()
                    .find(|(_, origin)| from.origins.iter().any(|own| own.inlined == origin.inlined));
                caller.filter(|_| !is_inside)
            }
            // What is inlined in the very first line has not been entered.
            Aim::Line { from: None, .. } => origins().next_back(),
            _ => origins().next(),
        }
    }
}

/// Follows what a search finds, and decides where it ends.
pub struct Judge<'a> {
    pub direction: Direction,
    pub aim: Option<Aim>,
    pub breakpoints: &'a mut [Breakpoint],
    pub log: &'a Log,
    /// Going backwards: the earliest piece so far of the last line, with that line.
    pub candidate: Option<(Target, (u16, Origin))>,
}

impl Judge<'_> {
    pub fn visit(&mut self, moment: &[Found]) -> ControlFlow<Target> {
        let arrival = moment.iter().find_map(|found| self.arrival(found));
        if self.candidate.is_some()
            && let Some(target) = arrival
        {
            return Break(target);
        }
        let mut first = None;
        for found in moment {
            if self.counts(found) {
                let frame = if let What::Breakpoint { frame, .. } = found.what { frame } else { 0 };
                first.get_or_insert_with(|| Target { found: found.clone(), frame });
            }
        }
        first.or(arrival).map_or(Continue(()), Break)
    }

    /// Whether something other than the goal stops the run.
    fn counts(&mut self, found: &Found) -> bool {
        let (What::Breakpoint { number, .. } | What::Written { number, .. }) = found.what else {
            return !matches!(found.what, What::Goal(_));
        };
        let Some(breakpoint) = self.breakpoints.iter_mut().find(|breakpoint| breakpoint.number == number)
        else {
            return true;
        };
        breakpoint.hits = breakpoint.hits.saturating_add(1);
        let stops = breakpoint.ignore == 0;
        breakpoint.ignore = breakpoint.ignore.saturating_sub(1);
        match (&found.what, &breakpoint.message) {
            (What::Breakpoint { note: Some(note), .. }, Some(_)) => {
                self.log
                    .borrow_mut()
                    .extend((stops && self.direction == Direction::Forwards).then(|| note.clone()));
                false
            }
            _ => stops,
        }
    }

    fn arrival(&mut self, found: &Found) -> Option<Target> {
        let forwards = self.direction == Direction::Forwards;
        let (aim, target) = (self.aim.as_ref()?, |frame| Target { found: found.clone(), frame });
        let spot = match (&found.what, aim) {
            (What::Goal(Some(spot)), _) => spot,
            (What::Goal(None), &Aim::Beyond(clock)) => {
                return (if forwards { found.time > clock } else { found.time < clock }).then(|| target(0));
            }
            // The line before may be a long replay away.
            (What::Goal(None), Aim::Line { .. }) => return self.candidate.take().map(|(last, _)| last),
            _ => return None,
        };
        let (frame, origin) = aim.view(spot)?;
        let line = (spot.anchor, origin);
        match aim {
            Aim::Line { from, .. } if forwards => {
                from.as_ref().is_none_or(|from| (from.anchor, from.origins[0]) != line).then(|| target(frame))
            }
            // The start of a line is known only when another line, or a wait, has been seen before it.
            Aim::Line { .. } => {
                let (last, last_line) = self.candidate.replace((target(frame), line))?;
                (last_line != line).then_some(last)
            }
            _ => Some(target(frame)),
        }
    }
}
