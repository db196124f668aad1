//! Commands that move in time, move the focus, or change the course of the run.

use rc3502_network::{Cycles, Line, ParseTimeError};
use rc3502_scenario::Run;

use super::{Call, Console, breaks, examine, number, report, split_word};
use crate::error::{Error, Result, error, fail};
use crate::timeline::Interrupt;
use crate::{Breakpoint, Debugger, Direction, Expression, Motion, Radix, Stop, Trigger};

/// Lets `motion` move the debugger, with the nodes' output passed on as it comes.
fn travel(
    call: &mut Call<'_>,
    motion: impl FnOnce(&mut Debugger, Interrupt<'_>) -> Result<Stop>,
) -> Result<Stop> {
    let Console { debugger, echo, listed, .. } = call.console;
    let host = &mut *call.host;
    let stop = motion(debugger, &mut |run: &Run| {
        echo.news(run, false).iter().for_each(|line| host.print(line));
        host.is_interrupted()
    })?;
    echo.rewind(debugger.run());
    echo.news(debugger.run(), matches!(stop, Stop::End)).iter().for_each(|line| host.print(line));
    *listed = None;
    Ok(stop)
}

fn announce(call: &mut Call<'_>, stop: &Stop, direction: Direction, with_instruction: bool) {
    let mut lines = stop.explain(call.debugger(), direction);
    let is_below_source = |breakpoint: &Breakpoint| {
        let is_own = matches!(*stop, Stop::Breakpoint { number, .. } if number == breakpoint.number);
        let is_event =
            matches!(breakpoint.trigger, Trigger::Fault(_) | Trigger::ImcEvent(_) | Trigger::ImcCall(_));
        is_own && breakpoint.line.is_none() && !is_event
    };
    let with_instruction = with_instruction || call.debugger().breakpoints().iter().any(is_below_source);
    let mut position = report::position(call.debugger(), with_instruction);
    match stop {
        Stop::Breakpoint { note: None, .. } => lines[0] += &format!(", {}", position.remove(0)),
        Stop::End => {
            let debugger = call.debugger();
            let left = debugger.processes(debugger.focus.node).into_iter();
            position = left.map(|process| process.to_string()).collect();
        }
        _ => {}
    }
    call.say_all(lines);
    call.say_all(position);
    examine::show_displays(call);
}

pub fn go(call: &mut Call<'_>, motion: Motion, direction: Direction) -> Result<()> {
    let mut stop = Stop::Arrived;
    for _ in 0..call.count()? {
        stop = travel(call, |debugger, interrupt| debugger.go(motion, direction, interrupt))?;
        let goes_on = match stop {
            Stop::Breakpoint { .. } | Stop::Written { .. } => motion == Motion::Continue,
            _ => matches!(stop, Stop::Arrived),
        };
        if !goes_on || call.host.is_interrupted() {
            break;
        }
    }
    announce(call, &stop, direction, matches!(motion, Motion::Instruction | Motion::NextInstruction));
    Ok(())
}

pub fn finish(call: &mut Call<'_>) -> Result<()> {
    let result = call.debugger().pending_result();
    let stop =
        travel(call, |debugger, interrupt| debugger.go(Motion::Finish, Direction::Forwards, interrupt))?;
    announce(call, &stop, Direction::Forwards, false);
    if let (Stop::Arrived, Some(result)) = (stop, result) {
        let debugger = call.debugger();
        let value = debugger.with_scope(debugger.focus, |scope| {
            scope.show(&result.returned(scope.node.registers()), Radix::Natural)
        });
        call.say(format!("Value returned = {value}"));
    }
    Ok(())
}

pub fn advance(call: &mut Call<'_>) -> Result<()> {
    if call.arguments.is_empty() {
        fail!("say where to, as in `advance 12`");
    }
    let (trigger, limits) = breaks::parse(call.debugger(), call.arguments)?;
    let own = call.console.debugger.add_breakpoint(trigger, limits)?.number;
    let stop =
        travel(call, |debugger, interrupt| debugger.go(Motion::Continue, Direction::Forwards, interrupt));
    call.console.debugger.remove_breakpoint(own);
    let stop = match stop? {
        Stop::Breakpoint { number, .. } if number == own => Stop::Arrived,
        stop => stop,
    };
    announce(call, &stop, Direction::Forwards, false);
    Ok(())
}

pub fn from_start(call: &mut Call<'_>, motion: Motion) -> Result<()> {
    travel(call, |debugger, interrupt| Ok(debugger.go_to(Cycles::ZERO, interrupt)))?;
    go(call, motion, Direction::Forwards)
}

pub fn go_to(call: &mut Call<'_>) -> Result<()> {
    let parse = |text: &str| text.parse().map_err(|error: ParseTimeError| Error(error.to_string()));
    let now = call.debugger().now();
    let time = match call.arguments.split_at_checked(1) {
        Some(("+", text)) => now + parse(text)?,
        Some(("-", text)) => now - parse(text)?,
        _ => parse(call.arguments)?,
    };
    let stop = travel(call, |debugger, interrupt| Ok(debugger.go_to(time, interrupt)))?;
    announce(call, &stop, Direction::Forwards, false);
    Ok(())
}

pub fn last_write(call: &mut Call<'_>) -> Result<()> {
    let watch = breaks::object(call.debugger(), call.arguments)?;
    let stop = travel(call, |debugger, interrupt| debugger.go_to_last_write(watch, interrupt))?;
    announce(call, &stop, Direction::Backwards, false);
    Ok(())
}

fn show_position(call: &mut Call<'_>) -> Result<()> {
    call.console.listed = None;
    call.say_all(report::position(call.debugger(), false));
    Ok(())
}

pub fn select_node(call: &mut Call<'_>) -> Result<()> {
    if !call.arguments.is_empty() {
        let node = call.debugger().node_named(call.arguments)?;
        call.console.debugger.focus_on(node);
    }
    show_position(call)
}

pub fn select_process(call: &mut Call<'_>) -> Result<()> {
    if !call.arguments.is_empty() {
        let process = call.debugger().process_named(call.arguments)?;
        let focus = &mut call.console.debugger.focus;
        (focus.process, focus.frame) = (Some(process), 0);
    }
    show_position(call)
}

fn frame_count(debugger: &Debugger) -> Result<usize> {
    let count =
        debugger.with_scope(debugger.focus, |scope| Some(scope.nucleus?.backtrace(scope.process?).count()));
    count.filter(|&count| count > 0).ok_or_else(|| error!("no routine is active"))
}

pub fn select_frame(call: &mut Call<'_>) -> Result<()> {
    if !call.arguments.is_empty() {
        let (frame, count) = (number(call.arguments)? as usize, frame_count(call.debugger())?);
        if frame >= count {
            fail!("there is no frame {frame}; the outermost is {}", count - 1);
        }
        call.console.debugger.focus.frame = frame;
    }
    show_position(call)
}

pub fn shift_frame(call: &mut Call<'_>, sign: isize) -> Result<()> {
    let (present, count) = (call.debugger().focus.frame, frame_count(call.debugger())?);
    let frame = present.saturating_add_signed(sign * call.count()? as isize).min(count - 1);
    if frame == present {
        fail!("this is the {} frame", if sign > 0 { "outermost" } else { "innermost" });
    }
    call.console.debugger.focus.frame = frame;
    show_position(call)
}

pub fn set(call: &mut Call<'_>) -> Result<()> {
    // Scripts for gdb start by switching off what this debugger never does.
    if let ("pagination" | "confirm", "off") = split_word(call.arguments) {
        return Ok(());
    }
    let text = ["var ", "variable "]
        .iter()
        .find_map(|word| call.arguments.strip_prefix(word))
        .unwrap_or(call.arguments);
    let Some((object, value)) = text.split_once(":=").or_else(|| text.split_once('=')) else {
        fail!("write `set OBJECT := VALUE`")
    };
    let (object, value): (Expression, Expression) = (object.parse()?, value.parse()?);
    let focus = call.debugger().focus;
    let place = call.debugger().with_scope(focus, |scope| scope.evaluate(&object))?;
    call.console.debugger.assign(focus, &place, &value)?;
    let line = examine::printed(call.debugger(), &object, Radix::Natural)?;
    call.say(line);
    Ok(())
}

pub fn type_line(call: &mut Call<'_>) -> Result<()> {
    let narrow =
        |character| u8::try_from(character).map_err(|_| error!("the node has no character {character:?}"));
    let bytes = call.arguments.chars().chain(['\r']).map(narrow).collect::<Result<Vec<u8>>>()?;
    let node = call.debugger().focus.node;
    call.console.debugger.intervene(|network| network.type_text(node, Line::Console, &bytes));
    Ok(())
}

pub fn power(call: &mut Call<'_>, on: bool) -> Result<()> {
    let focused = call.debugger().focus.node;
    let node =
        if call.arguments.is_empty() { focused } else { call.debugger().node_named(call.arguments)? };
    let debugger = &mut call.console.debugger;
    debugger.intervene(|network| if on { network.restart(node) } else { network.crash(node) });
    debugger.focus_on(focused);
    let name = debugger.network().node(node).name().to_owned();
    call.say(format!("{name} {}", if on { "restarts" } else { "is down" }));
    Ok(())
}
