//! Commands that show values, frames and source.

use rc3502_image::DebugInfo;
use rc3502_network::Node;
use rc3502_trace::unknown_name;

use super::{Call, breaks, number, report, split_word};
use crate::error::{Error, Result, error, fail};
use crate::{Debugger, Expression, Focus, Radix, Trigger, sites};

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
    Ok((text.parse()?, radix))
}

/// `EXPRESSION = value`.
pub fn printed(debugger: &Debugger, expression: &Expression, radix: Radix) -> Result<String> {
    let value = debugger.with_scope(debugger.focus, |scope| match scope.absence(expression) {
        Some(cause) => Ok(format!("<{cause}>")),
        None => scope.evaluate(expression).map(|value| scope.show(&value, radix)),
    })?;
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
    let most = if matches!(call.arguments, "" | "full") { MOST_FRAMES } else { call.count()? as usize };
    let (debugger, focus) = (call.debugger(), call.debugger().focus);
    let lines = debugger.with_scope(focus, |scope| {
        let mut frames = scope.nucleus?.backtrace(scope.process?);
        let line = |(index, frame)| {
            format!("#{index:<2} {}", report::frame_line(debugger, Focus { frame: index, ..focus }, &frame))
        };
        let mut lines: Vec<String> = frames.by_ref().take(most).enumerate().map(line).collect();
        lines.extend(Some(frames.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")));
        Some(lines).filter(|lines| !lines.is_empty())
    });
    call.say_all(lines.ok_or_else(|| error!("no routine is active"))?);
    Ok(())
}

/// The focused frame's file and line; failing that, the start of the root program.
pub fn present_line(debugger: &Debugger) -> Option<(String, u32)> {
    let debug = &debugger.node().image()?.debug;
    let own = debugger.with_scope(debugger.focus, |scope| {
        scope.nucleus?.backtrace(scope.process?).skip(debugger.focus.frame).find_map(|frame| frame.origin)
    });
    let (file, line) = own.map(|origin| (origin.file, origin.line)).or_else(|| {
        let root =
            &debug.source.routines[debug.programs.iter().find(|program| program.is_root)?.routine?.index()];
        Some((root.file, root.body_line))
    })?;
    Some((debug.source.files[file.index()].name.clone(), line))
}

/// The focused node's first, then the others'.
fn debug_infos(debugger: &Debugger) -> impl Iterator<Item = &DebugInfo> {
    [debugger.node()]
        .into_iter()
        .chain(debugger.network().nodes())
        .filter_map(Node::image)
        .map(|image| &image.debug)
}

pub fn list(call: &mut Call<'_>) -> Result<()> {
    let debugger = call.debugger();
    let around = |(file, line): (String, u32)| (file, line.saturating_sub(LISTED_LINES / 2).max(1));
    let (text, last) = match call.arguments.split_once(',') {
        Some((first, last)) => (first.trim(), Some(number(last.trim())?)),
        None => (call.arguments, None),
    };
    let (name, first) = match (text, call.console.listed.clone()) {
        ("", Some(rest)) => rest,
        (text, _) => match breaks::place(debugger, text)? {
            Trigger::Line { file, line } if last.is_some() => (file, line.max(1)),
            Trigger::Line { file, line } => around((file, line)),
            Trigger::Routine(name) => {
                let routines = || {
                    debug_infos(debugger)
                        .flat_map(|debug| debug.source.routines.iter().map(move |routine| (debug, routine)))
                };
                let found = routines().find(|(_, routine)| routine.name.eq_ignore_ascii_case(&name));
                let unknown = || {
                    Error(unknown_name(
                        "routine",
                        &name,
                        routines().map(|(_, routine)| routine.name.as_str()),
                    ))
                };
                found
                    .map(|(debug, routine)| {
                        (debug.source.files[routine.file.index()].name.clone(), routine.first_line)
                    })
                    .ok_or_else(unknown)?
            }
            _ => fail!("name a line or a routine"),
        },
    };
    let file = debug_infos(debugger)
        .find_map(|debug| Some(&debug.source.files[sites::files_named(debug, &name).first()?.index()]));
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
