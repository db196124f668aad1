//! The editor's debug console, which takes expressions and the debugger's commands.

use rc3502_network::Cycles;
use rc3502_symbolic::Result;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::Server;
use super::session::Session;
use super::variables::Format;
use super::wire::Inbox;
use crate::Direction::{Backwards, Forwards};
use crate::console::advised;
use crate::{Console, Direction, Expression, Focus, Host, Motion, Stop};

/// The commands that are carried out as the client's own requests for them are.
const MOTIONS: [(&str, Motion, Direction); 12] = [
    ("continue", Motion::Continue, Forwards),
    ("run", Motion::Continue, Forwards),
    ("step", Motion::Step, Forwards),
    ("next", Motion::Next, Forwards),
    ("finish", Motion::Finish, Forwards),
    ("stepi", Motion::Instruction, Forwards),
    ("nexti", Motion::NextInstruction, Forwards),
    ("reverse-continue", Motion::Continue, Backwards),
    ("reverse-step", Motion::Step, Backwards),
    ("reverse-next", Motion::Next, Backwards),
    ("reverse-finish", Motion::Finish, Backwards),
    ("reverse-stepi", Motion::Instruction, Backwards),
];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Evaluate {
    expression: String,
    frame_id: Option<usize>,
    context: Option<String>,
    format: Option<Format>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Completions {
    text: String,
    column: usize,
    frame_id: Option<usize>,
}

/// Collects a command's answer. Any other command that moves gives way to the next request, as to Ctrl-C.
struct Answer<'a> {
    text: String,
    inbox: &'a mut Inbox,
}

impl Host for Answer<'_> {
    fn print(&mut self, line: &str) {
        self.text.print(line);
    }

    fn is_interrupted(&mut self) -> bool {
        self.inbox.has_waiting(|_| true) || self.inbox.has_ended
    }
}

fn result(text: &str) -> Json {
    json!({ "result": text.trim_end(), "variablesReference": 0 })
}

impl Server<'_> {
    /// In the editor's console, what is no expression is tried as a command.
    pub(super) fn evaluate(&mut self, request: Evaluate) -> Result<Json> {
        let session = self.session()?;
        let is_typed = request.context.as_deref() == Some("repl");
        let command = Console::command_of(&request.expression).filter(|_| is_typed);
        // A command needs no frame, and the client may have one from before the last move.
        let focus = session
            .focus_of(request.frame_id)
            .or_else(|cause| command.map(|_| session.debugger().focus).ok_or(cause))?;
        let (scope, expression) = (session.debugger().scope(focus), Expression::new(&request.expression));
        match command {
            Some((name, arguments)) if !scope.understands(&expression) => {
                self.command(focus, &request.expression, name, arguments.is_empty())
            }
            _ => {
                let value = scope.evaluate(&expression).map_err(advised)?;
                Ok(session.describe(focus, "result", Ok(value), Format::radix(request.format)))
            }
        }
    }

    fn command(&mut self, focus: Focus, line: &str, name: &str, is_plain: bool) -> Result<Json> {
        let Self { inbox, session: Some(session), .. } = self else { return Ok(Json::Null) };
        let debugger = &mut session.console.debugger;
        let (before, breakpoints) = ((debugger.now(), debugger.focus), debugger.breakpoints().to_vec());
        debugger.focus = focus;
        if let Some(&(_, motion, direction)) = MOTIONS.iter().find(|&&(known, ..)| known == name && is_plain)
        {
            if name == "run" {
                debugger.go_to(Cycles::ZERO, &mut |_| false);
                session.console.echo.rewind(session.console.debugger.run());
            }
            return self.go_on(motion, direction).map(|()| result(""));
        }
        let mut answer = Answer { text: String::new(), inbox };
        let outcome = session.console.execute(line, &mut answer);
        let (text, has_moved) = (answer.text, session.debugger().now() != before.0);
        let selects = matches!(name, "node" | "process") && session.debugger().focus != focus;
        if !has_moved && !selects {
            session.console.debugger.focus = before.1;
        }
        session.announce_breakpoints(&breakpoints, &mut self.writer);
        outcome?;
        match name {
            "type" if session.awaits_input => self.go_on(Motion::Continue, Forwards)?,
            "quit" => {
                self.running = None;
                self.writer.event("terminated", json!({}));
            }
            _ if has_moved || selects && self.running.is_none() => {
                self.running = None;
                self.report(&Stop::Arrived, Forwards, "goto");
            }
            "set" | "crash" | "restart" if self.running.is_none() => match self.client.takes_invalidated {
                true => self.writer.event("invalidated", json!({ "areas": ["all"] })),
                false => {
                    let thread = session.focused_thread();
                    self.writer.event(
                        "stopped",
                        json!({ "reason": "goto", "threadId": thread, "allThreadsStopped": true }),
                    );
                }
            },
            _ => {}
        }
        Ok(result(&text))
    }

    /// Starts a motion that the client does not know of.
    fn go_on(&mut self, motion: Motion, direction: Direction) -> Result<()> {
        self.set_off(motion, direction)?;
        let thread = self.session()?.focused_thread();
        self.writer.event("continued", json!({ "threadId": thread, "allThreadsContinued": true }));
        Ok(())
    }
}

impl Session {
    pub fn completions(&self, request: Completions) -> Result<Json> {
        // Columns count the units of UTF-16.
        let typed = request.column.saturating_sub(self.client.first_column as usize);
        let line = String::from_utf16_lossy(&request.text.encode_utf16().take(typed).collect::<Vec<_>>());
        let focus = self.focus_of(request.frame_id).unwrap_or(self.debugger().focus);
        let (start, candidates) = self.console.complete_at(focus, &line, true);
        let units = |text: &str| text.encode_utf16().count();
        let (first, length) =
            (units(&line[..start]) + self.client.first_column as usize, units(&line[start..]));
        let target = |label| json!({ "label": label, "start": first, "length": length });
        Ok(json!({ "targets": candidates.into_iter().map(target).collect::<Vec<_>>() }))
    }
}
