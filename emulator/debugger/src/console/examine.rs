//! Commands that show values, frames and source.

use rc3502_network::Node;
use rc3502_symbolic::{Error, Result, error, fail};
use rc3502_trace::nucleus::ProcessSummary;
use rc3502_trace::unknown_name;

use super::{Call, breaks, number, report, split_word};
use crate::files::{self, NamedFiles};
use crate::{Debugger, Expression, Focus, Radix, Trigger};

const LISTED_LINES: u32 = 10;
/// A deeper stack is cut short unless a count is given.
const MOST_FRAMES: usize = 50;

fn radix_and_expression(arguments: &str) -> Result<(Expression, Radix)> {
    let (format, text) = arguments.strip_prefix('/').map_or(("", arguments), split_word);
    let radix = match format {
        "" => Radix::Natural,
        "x" => Radix::Hexadecimal,
        "d" | "u" => Radix::Decimal,
        "t" => Radix::Binary,
        "c" => Radix::Character,
        _ => fail!("`/{format}` is not a format; use /x, /d, /t or /c"),
    };
    if text.is_empty() {
        fail!("an expression is missing");
    }
    Ok((Expression::new(text), radix))
}

/// `EXPRESSION = value`.
pub fn printed(debugger: &Debugger, expression: &Expression, radix: Radix) -> Result<String> {
    let scope = debugger.scope(debugger.focus);
    let value = match scope.absence(expression) {
        Some(cause) => report::absent(&cause),
        None => scope.show(&scope.evaluate(expression).map_err(report::advised)?, radix),
    };
    Ok(format!("{expression} = {value}"))
}

pub fn print(call: &mut Call<'_>) -> Result<()> {
    let (expression, radix) = radix_and_expression(call.arguments)?;
    call.say(printed(call.debugger(), &expression, radix)?);
    Ok(())
}

pub fn display(call: &mut Call<'_>) -> Result<()> {
    print(call)?;
    call.console.displays.push(radix_and_expression(call.arguments)?);
    Ok(())
}

pub fn undisplay(call: &mut Call<'_>) -> Result<()> {
    call.console.displays.clear();
    Ok(())
}

/// Those that mean something here.
pub fn show_displays(call: &mut Call<'_>) {
    let displays = call.console.displays.iter();
    call.say_all(
        displays
            .filter_map(|(expression, radix)| printed(call.debugger(), expression, *radix).ok())
            .collect(),
    );
}

pub fn backtrace(call: &mut Call<'_>) -> Result<()> {
    let debugger = call.debugger();
    let lines = match call.arguments {
        "all" => debugger.network().nodes().iter().flat_map(|node| backtraces(debugger, node)).collect(),
        count => {
            let most = if matches!(count, "" | "full") { MOST_FRAMES } else { call.count()? as usize };
            frames(debugger, debugger.innermost(debugger.focus.node, debugger.focus.process), most)
        }
    };
    if lines.is_empty() {
        fail!("no routine is active");
    }
    call.say_all(lines);
    Ok(())
}

fn frames(debugger: &Debugger, innermost: Focus, most: usize) -> Vec<String> {
    let mut frames = debugger.frames(innermost);
    let line =
        |(number, (focus, frame))| format!("#{number:<2} {}", report::frame_line(debugger, focus, &frame));
    let mut lines: Vec<String> = frames.by_ref().take(most).enumerate().map(line).collect();
    lines.extend(Some(frames.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")));
    lines
}

/// Those of all the processes of a node, each under a heading.
fn backtraces(debugger: &Debugger, node: &Node) -> Vec<String> {
    let (processes, name) = (debugger.processes(node.id()), node.name());
    if !node.is_up() {
        return vec![format!("Node {name} is down")];
    } else if processes.is_empty() {
        return vec![
            format!("Node {name} has no processes"),
            report::next_instruction(debugger.code(node.id())),
        ];
    }
    let of_node =
        if debugger.network().nodes().len() > 1 { format!(" of node {name}") } else { String::new() };
    let of_process = |process: ProcessSummary| {
        let heading =
            format!("Process {}{of_node} {}", process.label, process.activity.trim_end_matches(','));
        [heading].into_iter().chain(frames(
            debugger,
            debugger.innermost(node.id(), Some(process.handle)),
            MOST_FRAMES,
        ))
    };
    processes.into_iter().flat_map(of_process).collect()
}

/// The focused frame's file and line; failing that, the start of the root program.
pub fn present_line(debugger: &Debugger) -> Option<(String, u32)> {
    let debug = &debugger.node().image()?.debug;
    let own = debugger.frames(debugger.focus).find_map(|(_, frame)| frame.origin);
    let (file, line) = own.map(|origin| (origin.file, origin.line)).or_else(|| {
        let root =
            &debug.source.routines[debug.programs.iter().find(|program| program.is_root)?.routine?.index()];
        Some((root.file, root.body_line))
    })?;
    Some((files::path_of(&debug.source.files[file.index()]), line))
}

/// Where a routine's heading is. The focused node's routines come first.
fn heading(debugger: &Debugger, name: &str, file: Option<&str>) -> Result<(String, u32)> {
    let named = file.map(|file| NamedFiles::find(debugger.network(), file));
    let images: Vec<_> =
        debugger.node().image().into_iter().chain(files::images(debugger.network())).collect();
    let routines =
        || images.iter().flat_map(|image| image.debug.source.routines.iter().map(move |it| (image, it)));
    let found = routines().find(|(image, routine)| {
        routine.name.eq_ignore_ascii_case(name)
            && named.as_ref().is_none_or(|it| it.of_image(image).contains(&routine.file))
    });
    let (image, routine) = found
        .ok_or_else(|| Error(unknown_name("routine", name, routines().map(|(_, it)| it.name.as_str()))))?;
    Ok((files::path_of(&image.debug.source.files[routine.file.index()]), routine.first_line))
}

pub fn list(call: &mut Call<'_>) -> Result<()> {
    let debugger = call.debugger();
    let (text, last) = match call.arguments.split_once(',') {
        Some((first, last)) => (first.trim(), Some(number(last.trim())?)),
        None => (call.arguments, None),
    };
    let (name, first) = match (text, call.console.listed.clone()) {
        ("", Some(rest)) => rest,
        (text, _) => match breaks::place(debugger, text)? {
            Trigger::Line { file, line } if last.is_some() => (file, line.max(1)),
            Trigger::Line { file, line } => (file, line.saturating_sub(LISTED_LINES / 2).max(1)),
            Trigger::Routine { file, name } => heading(debugger, &name, file.as_deref())?,
            _ => fail!("name a line or a routine"),
        },
    };
    let file =
        NamedFiles::find(debugger.network(), &name).preferring(debugger.node().image().map(|image| &**image));
    let file = file.ok_or_else(|| error!("there is no source file `{name}`"))?;
    let numbers =
        first..last.map_or(first.saturating_add(LISTED_LINES), |last| last.max(first).saturating_add(1));
    let lines: Vec<String> =
        numbers.clone().map_while(|line| Some(format!("{line}\t{}", file.line(line)?))).collect();
    if lines.is_empty() {
        fail!("{} has only {} lines", file.name, file.text.lines().count());
    }
    call.console.listed = Some((name, numbers.end));
    call.say_all(lines);
    Ok(())
}
