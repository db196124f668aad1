//! Moving the network while requests go on being answered, and telling the client where it has stopped.

use rc3502_network::{Cycles, Line, Node, RootState};
use rc3502_scenario::{Ending, Run};
use rc3502_symbolic::Result;
use serde_json::{Value as Json, json};

use super::Server;
use super::session::Session;
use crate::console::who_waits;
use crate::motion::Journey;
use crate::{Console, Direction, Motion, Stop};

/// The exit statuses of `rc3502 run`.
const FAILED: i32 = 1;
const UNFINISHED: i32 = 3;

#[derive(Clone)]
pub enum Running {
    /// With the reason to give if it simply arrives.
    Journey(Journey, &'static str),
    To(Cycles),
}

impl Server<'_> {
    /// Starts the run once it is both launched and configured.
    pub(super) fn begin(&mut self) -> Result<Json> {
        if let (false, Some(session)) = (std::mem::replace(&mut self.is_configured, true), &self.session) {
            let (debugger, stops) = (&session.console.debugger, !session.launch.no_debug);
            let motion = match (session.launch.stop_on_entry && stops, debugger.node().image()) {
                (false, _) => Motion::Continue,
                (true, Some(_)) => Motion::Step,
                (true, None) => Motion::Instruction,
            };
            let journey = Running::Journey(debugger.journey(motion, Direction::Forwards)?, "entry");
            self.running = Some(session.starts_at.filter(|_| stops).map_or(journey, Running::To));
        }
        Ok(Json::Null)
    }

    pub(super) fn resume(&mut self, arguments: &Json, motion: Motion, direction: Direction) -> Result<Json> {
        let motion = match (motion, arguments["granularity"] == "instruction") {
            (Motion::Step, true) => Motion::Instruction,
            (Motion::Next, true) => Motion::NextInstruction,
            _ => motion,
        };
        if motion != Motion::Continue {
            self.session()?.focus_on_thread(arguments["threadId"].as_u64().unwrap_or(0) as usize)?;
        }
        self.set_off(motion, direction)?;
        Ok(if motion == Motion::Continue { json!({ "allThreadsContinued": true }) } else { Json::Null })
    }

    pub(super) fn set_off(&mut self, motion: Motion, direction: Direction) -> Result<()> {
        let session = self.session()?;
        let journey = session.console.debugger.journey(motion, direction)?;
        session.awaits_input = false;
        self.running = Some(Running::Journey(journey, "step"));
        Ok(())
    }

    /// A motion gives way to any request, and goes on after it. Only a step backwards, which cannot go on for ever,
    /// makes requests wait.
    pub(super) fn run(&mut self) {
        let Self { inbox, writer, session: Some(session), running: Some(running), .. } = self else { return };
        let (direction, reason, is_patient) = match running {
            Running::Journey(journey, reason) => (
                journey.direction,
                *reason,
                journey.direction == Direction::Backwards && journey.motion != Motion::Continue,
            ),
            Running::To(_) => (Direction::Forwards, "entry", false),
        };
        let Console { debugger, echo, .. } = &mut session.console;
        let log = debugger.log.clone();
        let interrupt = &mut |run: &Run| {
            writer.output("stdout", echo.news(run, false));
            writer.output("console", log.take());
            let ends = |command: &str| !is_patient || matches!(command, "pause" | "terminate" | "disconnect");
            inbox.has_waiting(ends) || inbox.has_ended || writer.result.is_err()
        };
        let stop = match running {
            Running::Journey(journey, _) => debugger.travel(journey, interrupt),
            Running::To(time) => debugger.go_to(*time, interrupt),
        };
        echo.rewind(debugger.run());
        writer.output("stdout", echo.news(debugger.run(), matches!(stop, Stop::End)));
        writer.output("console", log.take());
        session.forget_frames();
        match stop {
            Stop::Interrupted => {}
            Stop::Breakpoint { .. } | Stop::Written { .. } | Stop::Fault(_) if session.launch.no_debug => {}
            // The end of the run may be the very time that was asked for.
            Stop::End if matches!(running, Running::To(_)) => {
                self.running = None;
                self.report(&Stop::Arrived, direction, reason);
            }
            stop => {
                self.running = None;
                self.report(&stop, direction, reason);
            }
        }
    }

    pub(super) fn report(&mut self, stop: &Stop, direction: Direction, arrival: &str) {
        let Some(session) = &mut self.session else { return };
        session.forget_frames();
        let mut explanation = stop.explain(&session.console.debugger, direction);
        let reason = match stop {
            Stop::Breakpoint { number, .. } => session.reason_for(*number),
            Stop::Written { .. } => "data breakpoint",
            Stop::Fault(_) => "exception",
            Stop::Start => "entry",
            Stop::End if let Some(node) = session.reader().map(Node::id) => {
                session.console.debugger.focus_on(node);
                session.awaits_input = true;
                explanation =
                    vec!["The program waits for input: enter `type TEXT` in the debug console".to_owned()];
                self.writer.output("important", explanation.clone());
                "input"
            }
            Stop::End => {
                self.writer.output("console", [explanation.clone(), session.last_words()].concat());
                if !session.launch.stop_at_end || session.launch.no_debug {
                    self.writer.event("exited", json!({ "exitCode": session.exit_code() }));
                    return self.writer.event("terminated", json!({}));
                }
                "end"
            }
            _ => arrival,
        };
        if reason == "input" && session.launch.no_debug {
            return;
        }
        let mut body =
            json!({ "reason": reason, "threadId": session.focused_thread(), "allThreadsStopped": true });
        if let Stop::Breakpoint { number, .. } | Stop::Written { number, .. } = stop {
            body["hitBreakpointIds"] = json!([number]);
        }
        if !explanation.is_empty() {
            body["text"] = explanation.join("; ").into();
        }
        self.writer.event("stopped", body);
    }
}

impl Session {
    /// A node that would go on if the user typed. A scenario with expectations is not waiting for that.
    fn reader(&self) -> Option<&Node> {
        let run = self.console.debugger.run();
        let is_open =
            matches!(run.ending(), None | Some(Ending::Quiet)) && !run.scenario().expects_something();
        run.network()
            .nodes()
            .iter()
            .find(|node| is_open && node.is_up() && node.demand(Line::Console).is_some())
    }

    fn has_unfinished_root(&self) -> bool {
        let mut nodes = self.console.debugger.network().nodes().iter();
        nodes.any(|node| node.image().is_some() && node.root() != RootState::Ended)
    }

    fn last_words(&self) -> Vec<String> {
        if self.has_unfinished_root() { who_waits(&self.console.debugger) } else { Vec::new() }
    }

    fn exit_code(&self) -> i32 {
        let run = self.console.debugger.run();
        match run.verdict().has_passed() {
            false => FAILED,
            true if self.is_program
                && (self.has_unfinished_root() || run.ending() == Some(Ending::Until)) =>
            {
                UNFINISHED
            }
            true => 0,
        }
    }
}
