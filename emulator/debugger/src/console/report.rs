//! Saying where the debugger stands, and why.

use rc3502_image::{SourceFile, Variable};
use rc3502_scenario::Ending;
use rc3502_trace::nucleus::{StackFrame, State};

use crate::code::Code;
use crate::scout::fault_text;
use crate::watch::Writer;
use crate::{Debugger, Direction, Error, Focus, Radix, Scope, Stop};

/// So many nodes that are in one state are named.
const MOST_NAMED: usize = 4;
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
                let [old, new] =
                    [old, new].map(|value| debugger.scope(debugger.focus).show(value, Radix::Natural));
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

const ADVICE: &str = "-O0 would keep it";

/// What stands for a value that a variable does not have.
pub fn absent(cause: &Error) -> String {
    if cause.is_optimised_out() { format!("<{cause}> ({ADVICE})") } else { format!("<{cause}>") }
}

pub fn advised(cause: Error) -> Error {
    if cause.is_optimised_out() { Error(format!("{cause}; {ADVICE}")) } else { cause }
}

/// What every process of every node is left doing. In a network, those that have ended are left out, and nodes that
/// are in the same state are told of together.
pub fn who_waits(debugger: &Debugger) -> Vec<String> {
    let nodes = debugger.network().nodes();
    let mut groups: Vec<(Vec<&str>, Vec<String>)> = Vec::new();
    for node in nodes {
        let processes = debugger.processes(node.id()).into_iter();
        let left =
            processes.filter(|process| nodes.len() == 1 || process.state != State::Ended || process.faulted);
        let lines = if node.is_up() {
            left.map(|process| process.to_string()).collect()
        } else {
            vec!["the node is down".into()]
        };
        match groups.iter_mut().find(|(_, other)| *other == lines) {
            Some((names, _)) => names.push(node.name()),
            None => groups.push((vec![node.name()], lines)),
        }
    }
    let tell = |(names, lines): (Vec<&str>, Vec<String>)| {
        let prefix = match names.len() {
            _ if nodes.len() == 1 => String::new(),
            ..=MOST_NAMED => format!("{}: ", names.join(", ")),
            count => format!("{} and {} more: ", names[..MOST_NAMED - 1].join(", "), count + 1 - MOST_NAMED),
        };
        lines.into_iter().map(move |line| format!("{prefix}{line}"))
    };
    groups.into_iter().flat_map(tell).collect()
}

/// `square (n = 3) at a.rtp:12`.
pub fn frame_line(debugger: &Debugger, focus: Focus, frame: &StackFrame<'_>) -> String {
    let scope = debugger.scope(focus);
    let Some((file, line)) = source_of(&scope, frame) else {
        return format!("{} at {}", frame.name, frame.address);
    };
    let parameter = |variable: &Variable| match scope.value_of(variable) {
        Ok(value) => format!("{} = {}", variable.name, scope.show_briefly(&value, LONGEST_PARAMETER)),
        Err(cause) => format!("{} = <{cause}>", variable.name),
    };
    let parameters: Vec<_> = scope.locals().into_iter().filter(|it| it.is_parameter).map(parameter).collect();
    let parameters =
        if parameters.is_empty() { String::new() } else { format!(" ({})", parameters.join(", ")) };
    format!("{}{parameters} at {}:{line}", frame.name, debugger.file_names.of(file))
}

fn source_of<'a>(scope: &Scope<'a>, frame: &StackFrame<'_>) -> Option<(&'a SourceFile, u32)> {
    let origin = frame.origin?;
    Some((scope.nucleus?.debug.source.files.get(origin.file.index())?, origin.line))
}

/// The focused frame with its source line. The next instruction is added if asked for, or if it is not the frame's.
pub fn position(debugger: &Debugger, with_instruction: bool) -> Vec<String> {
    let (focus, node, scope) = (debugger.focus, debugger.node(), debugger.scope(debugger.focus));
    let process =
        debugger.nucleus(focus.node).zip(focus.process).and_then(|(nucleus, it)| nucleus.process(it));
    // A lone node goes unnamed.
    let names = (debugger.network().nodes().len() > 1).then_some(node.name()).into_iter();
    let context: String =
        names.chain(process.as_ref().map(|it| &*it.label)).map(|name| format!("{name}, ")).collect();
    let context = format!("[{context}{:.3}]", debugger.now());
    let frame = debugger.frames(focus).next().map(|(_, frame)| frame);
    let mut lines = match &frame {
        Some(frame) => {
            let text = source_of(&scope, frame)
                .and_then(|(file, line)| Some(format!("{line}\t{}", file.line(line)?)));
            [format!("{} {context}", frame_line(debugger, focus, frame))].into_iter().chain(text).collect()
        }
        None => vec![context],
    };
    let (is_elsewhere, code) = (frame.is_none_or(|frame| frame.line.is_none()), debugger.code(focus.node));
    match process {
        _ if !node.is_up() => lines.push(format!("{} is down", node.name())),
        Some(process) if process.state != State::Running => {
            lines.push(format!("{} {}", process.label, process.activity.trim_end_matches(',')));
            lines.extend(with_instruction.then(|| next_instruction(code)));
        }
        _ => lines.extend((with_instruction || is_elsewhere).then(|| next_instruction(code))),
    }
    lines
}

pub fn next_instruction(code: Code<'_>) -> String {
    code.line(&code.next_instruction()) + if code.node.is_halted() { "  (halted)" } else { "" }
}
