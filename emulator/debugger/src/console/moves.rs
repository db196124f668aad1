//! Commands that move in time, or move the focus.

use rc3502_network::{Cycles, ParseTimeError};
use rc3502_scenario::Run;
use rc3502_symbolic::{Error, Result, error, fail};

use super::{Call, Console, breaks, examine, number, report};
use crate::timeline::Interrupt;
use crate::{Breakpoint, Debugger, Direction, Motion, Radix, Stop, Trigger};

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
        is_own && breakpoint.lines.is_empty() && !is_event
    };
    let with_instruction = with_instruction || call.debugger().breakpoints().iter().any(is_below_source);
    let mut position = report::position(call.debugger(), with_instruction);
    match stop {
        Stop::Breakpoint { note: None, .. } => lines[0] += &format!(", {}", position.remove(0)),
        Stop::End => position = report::who_waits(call.debugger()),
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
        let scope = call.debugger().scope(call.debugger().focus);
        let value = scope.show(&result.returned(scope.node.registers()), Radix::Natural);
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
    if let ["apply", "all", "bt" | "backtrace" | "where"] =
        call.arguments.split_whitespace().collect::<Vec<_>>()[..]
    {
        call.arguments = "all";
        return examine::backtrace(call);
    }
    if !call.arguments.is_empty() {
        let debugger = &mut call.console.debugger;
        debugger.focus =
            debugger.innermost(debugger.focus.node, Some(debugger.process_named(call.arguments)?));
    }
    show_position(call)
}

/// The innermost and the outermost of the frames that can be selected.
fn frame_range(debugger: &Debugger) -> Result<(usize, usize)> {
    let innermost = debugger.innermost(debugger.focus.node, debugger.focus.process);
    let (outermost, _) = debugger.frames(innermost).last().ok_or_else(|| error!("no routine is active"))?;
    Ok((innermost.frame, outermost.frame))
}

pub fn select_frame(call: &mut Call<'_>) -> Result<()> {
    if !call.arguments.is_empty() {
        let (frame, (first, last)) = (number(call.arguments)? as usize, frame_range(call.debugger())?);
        if frame > last - first {
            fail!("there is no frame {frame}; the outermost is {}", last - first);
        }
        call.console.debugger.focus.frame = first + frame;
    }
    show_position(call)
}

pub fn shift_frame(call: &mut Call<'_>, sign: isize) -> Result<()> {
    let (present, (first, last)) = (call.debugger().focus.frame, frame_range(call.debugger())?);
    let frame = present.saturating_add_signed(sign * call.count()? as isize).clamp(first, last);
    if frame == present {
        fail!("this is the {} frame", if sign > 0 { "outermost" } else { "innermost" });
    }
    call.console.debugger.focus.frame = frame;
    show_position(call)
}
