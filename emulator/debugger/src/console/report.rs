//! Saying where the debugger stands, and why.

use rc3502_network::Node;
use rc3502_scenario::Ending;
use rc3502_trace::nucleus::{StackFrame, State};
use rc3502_trace::shortened;

use super::machine::instruction_at;
use crate::scout::fault_text;
use crate::watch::Writer;
use crate::{Debugger, Direction, Focus, Radix, Scope, Stop};

/// A parameter's value in a frame's line is cut to this many characters.
const LONGEST_PARAMETER: usize = 24;

impl Stop {
    /// Why the network stopped, unless a step merely ended.
    pub fn explain(&self, debugger: &Debugger, direction: Direction) -> Vec<String> {
        let forwards = direction == Direction::Forwards;
        let node = debugger.node().name();
        match self {
            Stop::Arrived => Vec::new(),
            Stop::Breakpoint { number, note: None } => vec![format!("Breakpoint {number}")],
            Stop::Breakpoint { number, note: Some(note) } => vec![format!("Breakpoint {number}: {note}")],
            Stop::Written { number, text, old, new, by } => {
                let [old, new] = [old, new].map(|value| {
                    debugger.with_scope(debugger.focus, |scope| scope.show(value, Radix::Natural))
                });
                let title = if *number == 0 {
                    format!("Last write to {text}")
                } else {
                    format!("Watchpoint {number}: {text}")
                };
                let title = match by {
                    _ if forwards => title,
                    Writer::Instruction => title + ", by the next instruction",
                    Writer::Dma => title + ", by DMA before the next instruction",
                    Writer::Lines => title + ", by this line or one soon after",
                };
                vec![title, format!("Old value = {old}"), format!("New value = {new}")]
            }
            Stop::Fault(code) => vec![format!("Unhandled {}", fault_text(debugger.node(), *code))],
            Stop::ProcessGone(name) => {
                vec![format!("Process {name} {}", if forwards { "ends" } else { "is being created" })]
            }
            Stop::NodeGone => vec![format!("Node {node} {}", if forwards { "crashes" } else { "restarts" })],
            Stop::Start => vec!["This is the start of the run".into()],
            Stop::Interrupted => vec!["Interrupted".into()],
            Stop::End => {
                let why = match debugger.run().ending() {
                    None | Some(Ending::Quiet) => "nothing more can happen",
                    Some(Ending::Until) => "its time is up",
                    Some(Ending::Failed) => "a check can no longer hold",
                    Some(Ending::Overdue) => "the script has waited in vain",
                };
                let failures = debugger
                    .run()
                    .verdict()
                    .failures
                    .into_iter()
                    .map(|failure| format!("Failed: {}", failure.headline));
                [format!("The run ends at {:.3}: {why}", debugger.now())]
                    .into_iter()
                    .chain(failures)
                    .collect()
            }
        }
    }
}

/// `[hub, sink, 12.500ms]`; a lone node goes unnamed.
fn context(debugger: &Debugger, scope: &Scope<'_>) -> String {
    let node = (debugger.network().nodes().len() > 1).then(|| scope.node.name().to_owned());
    let parts: Vec<String> =
        node.into_iter().chain(scope.process_name()).chain([format!("{:.3}", debugger.now())]).collect();
    format!("[{}]", parts.join(", "))
}

/// `square (n = 3) at a.rtp:12`.
pub fn frame_line(debugger: &Debugger, focus: Focus, frame: &StackFrame<'_>) -> String {
    let Some(line) = frame.line else { return format!("{} at {}", frame.name, frame.address) };
    let parameters = debugger.with_scope(focus, |scope| {
        let own = scope.variables().into_iter().take(1).flat_map(|(_, variables)| variables);
        let parameter = |variable: &rc3502_image::Variable| {
            format!("{} = {}", variable.name, brief(&scope.show_variable(variable)))
        };
        own.filter(|variable| variable.is_parameter).map(parameter).collect::<Vec<_>>()
    });
    let parameters =
        if parameters.is_empty() { String::new() } else { format!(" ({})", parameters.join(", ")) };
    format!("{}{parameters} at {line}", frame.name)
}

fn brief(value: &str) -> String {
    match value.split_once("(:") {
        Some((word, _)) if value.len() > LONGEST_PARAMETER && !word.contains('"') => {
            format!("{word}(: ... :)")
        }
        _ => shortened(value, LONGEST_PARAMETER).into_owned(),
    }
}

pub fn source_line(scope: &Scope<'_>, frame: &StackFrame<'_>) -> Option<String> {
    let origin = frame.origin?;
    let text = scope.nucleus?.debug.source.files.get(origin.file.index())?.line(origin.line)?;
    Some(format!("{}\t{text}", origin.line))
}

/// The focused frame with its source line. The next instruction is added if asked for, or if it is not the frame's.
pub fn position(debugger: &Debugger, with_instruction: bool) -> Vec<String> {
    let focus = debugger.focus;
    debugger.with_scope(focus, |scope| {
        let (node, context) = (scope.node, context(debugger, scope));
        let process =
            debugger.processes(focus.node).into_iter().find(|process| Some(process.handle) == focus.process);
        let frame = scope
            .nucleus
            .zip(focus.process)
            .and_then(|(nucleus, process)| nucleus.backtrace(process).nth(focus.frame));
        let mut lines = match &frame {
            Some(frame) => {
                let heading = format!("{} {context}", frame_line(debugger, focus, frame));
                [heading].into_iter().chain(source_line(scope, frame)).collect()
            }
            None => vec![context],
        };
        let is_elsewhere = frame.is_none_or(|frame| frame.line.is_none());
        match process {
            _ if !node.is_up() => lines.push(format!("{} is down", node.name())),
            Some(process) if process.state != State::Running => {
                lines.push(format!("{} {}", process.name, process.activity));
                lines.extend(with_instruction.then(|| next_instruction(node)));
            }
            _ => lines.extend((with_instruction || is_elsewhere).then(|| next_instruction(node))),
        }
        lines
    })
}

fn next_instruction(node: &Node) -> String {
    let registers = node.registers();
    let halted = if node.is_halted() { "  (halted)" } else { "" };
    instruction_at(node, registers.cs, registers.ip).line(node) + halted
}
