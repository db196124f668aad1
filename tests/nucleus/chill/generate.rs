//! Random CHILL programs whose every step the model predicts.
//!
//! Whichever process the model says is running gets one more action, which logs its outcome. A more urgent process
//! makes noise, so that interrupts and pre-emption fall at varied clocks.

use std::collections::BTreeSet;

use super::model::{
    BUFFER_LENGTHS, EVENT_LENGTHS, Model, Outcome, Place, ProcessId, REGIONS, SIGNALS, Value,
};
use crate::machine::{LOG_PORTS, Log, Machine, NODE, build};
use crate::punctuality::Punctuality;
use crate::random::{Random, seeds};

const ACTIONS: usize = 260;
const STEP_MILLISECONDS: usize = 150;
/// The model has no time slices, so a process sleeps before it has had 10 ms.
const ACTIONS_AT_ONCE: usize = 5;
/// What is logged, besides an alternative with its value and sender.
pub const SENT: u8 = 200;
pub const ELSE: u8 = 201;
pub const TIMEOUT: u8 = 202;
pub const DELAY_FAIL: u8 = 203;

/// A deadline is a value of the clock.
pub enum Action {
    Start(ProcessId),
    Stop,
    Sleep { deadline: usize },
    Continue(usize),
    Delay { events: Vec<Place>, priority: usize, deadline: Option<usize> },
    Send { value: Value, deadline: Option<usize> },
    Receive { places: Vec<Place>, has_else: bool, deadline: Option<usize> },
    EnterRegion(usize),
    LeaveRegion,
}

pub struct Program {
    /// The first is the outermost process.
    pub scripts: Vec<Vec<Action>>,
    pub steps: usize,
    pub step_milliseconds: usize,
    /// Shifts the noise.
    pub phase: usize,
}

/// The last buffer and the last signal carry a value that is too long to be copied under the lock.
pub fn is_long(place: Place) -> bool {
    place == Place::Buffer(BUFFER_LENGTHS.len() - 1) || place == Place::Signal(SIGNALS - 1)
}

struct Generator {
    random: Random,
    model: Model,
    steps: usize,
}

fn generate(seed: u64) -> (Program, Vec<(u16, u8)>) {
    let mut generator = Generator { random: Random(seed), model: Model::default(), steps: 0 };
    let (mut scripts, mut expected) = (Vec::<Vec<Action>>::new(), Vec::new());
    let (mut actions, mut burst) = (0, (0, 0));
    generator.model.start();
    while !generator.model.ready.is_empty() || generator.model.pass_time().is_some() {
        let Some(&id) = generator.model.ready.front() else { continue };
        let logged = match generator.model.processes[id].outcome.take() {
            None => vec![],
            Some(Outcome::Alternative { number, value, sender }) => vec![number as u8, value, sender as u8],
            Some(Outcome::Sent) => vec![SENT],
            Some(Outcome::Else) => vec![ELSE],
            Some(Outcome::Timeout) => vec![TIMEOUT],
            Some(Outcome::DelayFail) => vec![DELAY_FAIL],
        };
        expected.extend(logged.into_iter().map(|byte| (id as u16, byte)));
        burst = (id, if burst.0 == id { burst.1 + 1 } else { 1 });
        actions += 1;
        let action = if actions > ACTIONS {
            Action::Stop
        } else if burst.1 > ACTIONS_AT_ONCE {
            burst.1 = 0;
            Action::Sleep { deadline: generator.new_deadline() }
        } else {
            generator.choose(id)
        };
        generator.carry_out(&action);
        scripts.resize_with(generator.model.processes.len(), Vec::new);
        scripts[id].push(action);
    }
    let phase = generator.random.below(17);
    (Program { scripts, steps: generator.steps, step_milliseconds: STEP_MILLISECONDS, phase }, expected)
}

impl Generator {
    /// No two are the same, and each is later than any before it, so none has passed.
    fn new_deadline(&mut self) -> usize {
        self.steps += 1;
        self.steps * STEP_MILLISECONDS
    }

    /// The outermost process always has one, so that the program goes on.
    fn maybe_deadline(&mut self, id: ProcessId) -> Option<usize> {
        (id == 0 || self.random.one_in(3)).then(|| self.new_deadline())
    }

    fn several(&mut self, count: usize, place: fn(usize) -> Place, of: usize) -> Vec<Place> {
        (0..count).map(|_| place(self.random.below(of))).collect()
    }

    fn choose(&mut self, id: ProcessId) -> Action {
        let priority = self.random.below(5).saturating_sub(2);
        let (processes, region) =
            (self.model.processes.len(), self.model.processes[id].regions.last().copied());
        let count = if self.random.one_in(8) { 7 } else { 1 + self.random.below(3) };
        let (value, has_else) = (self.random.below(200) as u8, self.random.one_in(3));
        let value = |place, receiver| Value { place, value, priority, sender: id, receiver };
        match self.random.below(26) {
            0..=2 if processes < LOG_PORTS && region.is_none() => Action::Start(processes),
            3..=5 => Action::Continue(self.random.below(EVENT_LENGTHS.len())),
            6 | 7 => {
                let events = self.several(count, Place::Event, EVENT_LENGTHS.len());
                Action::Delay { events, priority, deadline: self.maybe_deadline(id) }
            }
            8..=11 => {
                let place = Place::Buffer(self.random.below(BUFFER_LENGTHS.len()));
                Action::Send { value: value(place, None), deadline: self.maybe_deadline(id) }
            }
            12..=15 => {
                let receiver = self.random.one_in(2).then(|| self.random.below(processes));
                Action::Send {
                    value: value(Place::Signal(self.random.below(SIGNALS)), receiver),
                    deadline: None,
                }
            }
            choice @ 16..=21 => {
                let places = if choice <= 18 {
                    self.several(count, Place::Buffer, BUFFER_LENGTHS.len())
                } else {
                    let first = self.random.below(SIGNALS);
                    (first..first + count.min(SIGNALS))
                        .map(|number| Place::Signal(number % SIGNALS))
                        .collect()
                };
                Action::Receive {
                    places,
                    has_else,
                    deadline: if has_else { None } else { self.maybe_deadline(id) },
                }
            }
            22 | 23 if id != 0 && region != Some(REGIONS - 1) => {
                let lowest = region.map_or(0, |region| region + 1);
                Action::EnterRegion(lowest + self.random.below(REGIONS - lowest))
            }
            22..=24 if region.is_some() => Action::LeaveRegion,
            25 if id != 0 => Action::Stop,
            _ => self.choose(id),
        }
    }

    fn carry_out(&mut self, action: &Action) {
        let model = &mut self.model;
        match *action {
            Action::Start(_) => _ = model.start(),
            Action::Stop => model.stop(),
            Action::Sleep { deadline } => model.sleep(deadline),
            Action::Continue(event) => model.continue_event(event),
            Action::Delay { ref events, priority, deadline } => {
                model.delay(events.clone(), priority, deadline)
            }
            Action::Send { value, deadline } => model.send(value, deadline),
            Action::Receive { ref places, has_else, deadline } => {
                model.receive(places.clone(), has_else, deadline)
            }
            Action::EnterRegion(region) => model.enter_region(region),
            Action::LeaveRegion => model.leave_region(),
        }
    }
}

#[test]
fn random_programs_do_what_the_model_predicts() {
    let mut outcomes = BTreeSet::new();
    for seed in seeds(6) {
        let (program, expected) = generate(seed);
        let source = super::source::text(&program);
        let mut machine = Machine::boot(&build("random.ch", &source, seed % 2 == 1), &[]).checked();
        machine.network.watch(NODE, Log::default());
        assert_eq!(machine.finish(), "", "seed {seed}\n{source}");
        let Log(logged) = machine.network.unwatch(NODE).unwrap();
        let same = logged.iter().zip(&expected).take_while(|(a, b)| a == b).count();
        let around = |log: &[(u16, u8)]| log[same.saturating_sub(6)..log.len().min(same + 8)].to_vec();
        assert_eq!(around(&logged), around(&expected), "seed {seed}, entry {same}\n{source}");
        machine.network.unwatch::<Punctuality>(NODE).unwrap().assert_bounds(&format!("seed {seed}"));
        outcomes.extend(logged.into_iter().map(|(_, byte)| byte));
    }
    assert!([SENT, ELSE, TIMEOUT, DELAY_FAIL].iter().all(|outcome| outcomes.contains(outcome)));
}
