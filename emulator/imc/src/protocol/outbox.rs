//! The naming and set-up frames that wait for the transmitter.

use std::collections::VecDeque;

use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashSet;

use super::pace::SLOTS_PER_REPETITION;
use crate::frame::Body;
use crate::timing::BURST;

/// More frames are dropped, as the wire might have.
const MAX_QUEUED_FRAMES: usize = 8192;
/// While so few wait for a fast link, all leave in order.
const SHORT_QUEUE: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Outgoing {
    pub to: NodeId,
    pub routine: bool,
    pub body: Body,
}

impl Outgoing {
    pub fn news(to: NodeId, body: Body) -> Self {
        Self { to, routine: false, body }
    }

    /// The same for a frame and its repetitions.
    fn essence(&self) -> Self {
        let mut frame = self.clone();
        match &mut frame.body {
            Body::Query { round, .. } | Body::Answer { round, .. } => *round = 0,
            Body::Challenge { asserted, .. } => *asserted = Cycles::ZERO,
            _ => {}
        }
        frame
    }
}

/// Why a frame is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// A resident's call, or another node's question.
    News,
    /// A timer. Such frames are *paced*: they get no more than a share of a crowded transmitter.
    Repetition,
}

impl Occasion {
    /// For what has been sent `round` times before.
    pub fn of_round(round: u32) -> Occasion {
        if round == 0 { Occasion::News } else { Occasion::Repetition }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Outbox {
    prompt: VecDeque<Outgoing>,
    repetitions: VecDeque<Outgoing>,
    routine: VecDeque<Outgoing>,
    /// The same frames, to be found quickly.
    queued: FxHashSet<Outgoing>,
    /// How many are not routine.
    news: usize,
    /// When the paced frames so far will have been paid for: a leaky bucket.
    paid: Cycles,
}

impl Outbox {
    /// Whether the frame was taken. One that is already waiting is not, so repeated requests do not add to the
    /// work of a slow link or of a directory that a thousand nodes ask at once.
    pub fn push(&mut self, frame: Outgoing, occasion: Occasion, is_slow: bool) -> bool {
        let is_crowded = is_slow || self.queued.len() >= SHORT_QUEUE;
        let queue = match occasion {
            _ if !is_crowded => &mut self.prompt,
            _ if frame.routine => &mut self.routine,
            Occasion::Repetition => &mut self.repetitions,
            Occasion::News => &mut self.prompt,
        };
        if queue.len() >= MAX_QUEUED_FRAMES || !self.queued.insert(frame.essence()) {
            return false;
        }
        self.news += usize::from(!frame.routine);
        queue.push_back(frame);
        true
    }

    /// From when on a frame can be taken.
    pub fn ready_at(&self) -> Cycles {
        match self.queued.len() {
            0 => Cycles::NEVER,
            _ if self.has_prompt_frames() => Cycles::ZERO,
            _ => self.paid - BURST,
        }
    }

    pub fn has_prompt_frames(&self) -> bool {
        !self.prompt.is_empty()
    }

    pub fn has_news(&self) -> bool {
        self.news > 0
    }

    /// The next frame, and whether it is a paced one.
    pub fn pop(&mut self) -> Option<(Outgoing, bool)> {
        let is_paced = self.prompt.is_empty();
        let frame = [&mut self.prompt, &mut self.repetitions, &mut self.routine]
            .into_iter()
            .find_map(VecDeque::pop_front)?;
        self.queued.remove(&frame.essence());
        self.news -= usize::from(!frame.routine);
        Some((frame, is_paced))
    }

    pub fn pay_for_paced_frame(&mut self, now: Cycles, airtime: Cycles) {
        self.paid = self.paid.max(now) + airtime * SLOTS_PER_REPETITION;
    }
}
