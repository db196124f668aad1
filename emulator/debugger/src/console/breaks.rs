//! Commands for breakpoints and watchpoints.

use rc3502_board::imc::{EventKind, Operation};
use rc3502_symbolic::{Error, Result, error, fail};
use rc3502_trace::unknown_name;

use super::{Call, examine, machine, number, split_word};
use crate::{Breakpoint, Debugger, Expression, Limits, Trigger, Value, Watch, files};

/// Splits `PLACE node N process P if CONDITION`.
fn split_limits<'a>(debugger: &Debugger, text: &'a str) -> Result<(&'a str, Limits)> {
    let mut limits = Limits::default();
    let is_word = |&(at, word): &(usize, &str)| {
        let is_edge = |next: Option<char>| next.is_none_or(|next| next.is_whitespace() || next == '(');
        is_edge(text[..at].chars().next_back()) && is_edge(text[at + word.len()..].chars().next())
    };
    let mut place = text;
    if let Some((at, word)) = text.match_indices("if").find(is_word) {
        limits.condition = Some(debugger.condition(&text[at + word.len()..])?);
        place = text[..at].trim_end();
    }
    while let Some((before, name)) = place.rsplit_once(' ') {
        let (rest, word) = before.trim_end().rsplit_once(' ').unwrap_or(("", before.trim_end()));
        match word {
            "node" => limits.node = Some(debugger.node_named(name)?),
            "process" | "thread" => limits.process = Some(name.to_owned()),
            _ => break,
        }
        place = rest.trim_end();
    }
    Ok((place, limits))
}

fn sized<T: TryFrom<u32>>(text: &str, what: &str) -> Result<T> {
    T::try_from(number(text)?).map_err(|_| error!("there is no {what} {text}"))
}

fn optional<T: TryFrom<u32>>(text: &str, what: &str) -> Result<Option<T>> {
    (!text.is_empty()).then(|| sized(text, what)).transpose()
}

fn imc_trigger(name: &str) -> Result<Trigger> {
    // The nucleus asks for these two by itself.
    let is_call =
        |operation: &&Operation| !matches!(operation, Operation::Configure | Operation::AbandonPort);
    let calls = Operation::ALL.iter().filter(is_call).map(|&call| (call.text(), Trigger::ImcCall(call)));
    let events = EventKind::ALL.iter().map(|&event| (event.text(), Trigger::ImcEvent(Some(event))));
    let all = events.chain(calls);
    match all.clone().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        _ if name.is_empty() => Ok(Trigger::ImcEvent(None)),
        Some((_, trigger)) => Ok(trigger),
        None => Err(Error(unknown_name("IMC event or call", name, all.map(|(known, _)| known)))),
    }
}

/// A line, a routine or an address.
pub fn place(debugger: &Debugger, text: &str) -> Result<Trigger> {
    let is_word = |half: &str| half.len() == 4 && half.chars().all(|digit| digit.is_ascii_hexdigit());
    let is_address = ["0x", "0X", "#H", "#h"].iter().any(|radix| text.starts_with(radix))
        && !text.contains('.')
        || text.split_once(':').is_some_and(|(segment, offset)| is_word(segment) && is_word(offset));
    if let Some(address) = text.strip_prefix('*').or(is_address.then_some(text)) {
        return Ok(Trigger::Address(machine::address(debugger, address)?.linear()));
    }
    let here = || {
        examine::present_line(debugger).ok_or_else(|| error!("there is no source file here; write FILE:LINE"))
    };
    Ok(match text.rsplit_once(':') {
        _ if text.is_empty() => here().map(|(file, line)| Trigger::Line { file, line })?,
        None if text.starts_with(|first: char| first.is_ascii_digit()) => {
            Trigger::Line { file: here()?.0, line: number(text)? }
        }
        Some((file, name)) if name.starts_with(char::is_alphabetic) => {
            Trigger::Routine { file: Some(file.trim_matches(['"', '\'']).to_owned()), name: name.to_owned() }
        }
        Some((file, line)) => {
            Trigger::Line { file: file.trim_matches(['"', '\'']).to_owned(), line: number(line.trim())? }
        }
        None => Trigger::Routine { file: None, name: text.to_owned() },
    })
}

pub fn parse(debugger: &Debugger, text: &str) -> Result<(Trigger, Limits)> {
    let (text, limits) = split_limits(debugger, text)?;
    // A routine may have the name of an event.
    let routines =
        files::images(debugger.network()).into_iter().flat_map(|image| &image.debug.source.routines);
    let is_routine = routines.into_iter().any(|routine| routine.name.eq_ignore_ascii_case(text));
    let trigger = match split_word(text) {
        _ if is_routine => place(debugger, text)?,
        ("interrupt", vector) => Trigger::Interrupt(optional(vector, "vector")?),
        ("irq", level) => Trigger::Level(
            sized(level, "level")
                .ok()
                .filter(|&level| level < 8)
                .ok_or_else(|| error!("give a level from 0 to 7"))?,
        ),
        ("fault", code) => Trigger::Fault(optional(code, "fault")?),
        ("imc", name) => imc_trigger(name)?,
        ("port", rest) => match split_word(rest) {
            (port, way @ ("" | "in" | "out")) => {
                Trigger::Port { port: sized(port, "port")?, reads: way != "out", writes: way != "in" }
            }
            (_, way) => fail!("a port is used by `in` or `out`, not by `{way}`"),
        },
        _ => place(debugger, text)?,
    };
    Ok((trigger, limits))
}

pub fn summary(debugger: &Debugger, breakpoint: &Breakpoint) -> String {
    let Limits { node, process, condition } = &breakpoint.limits;
    let network = debugger.network();
    let node = node
        .filter(|_| network.nodes().len() > 1)
        .map(|node| format!(", node {}", network.node(node).name()));
    let process = process.as_ref().map(|process| format!(", process {process}"));
    let condition = condition.as_ref().map(|condition| format!(", if {condition}"));
    let kind = match breakpoint.trigger {
        Trigger::Watch(_) | Trigger::Sampled(_) => "Watchpoint",
        _ if breakpoint.temporary => "Temporary breakpoint",
        _ => "Breakpoint",
    };
    let limits: String = [node, process, condition].into_iter().flatten().collect();
    format!("{kind} {} {}{limits}", breakpoint.number, breakpoint.description())
}

fn install(call: &mut Call<'_>, trigger: Trigger, limits: Limits, temporary: bool) -> Result<()> {
    let breakpoint = call.console.debugger.add_breakpoint(trigger, limits)?;
    breakpoint.temporary = temporary;
    let breakpoint = breakpoint.clone();
    call.say(summary(call.debugger(), &breakpoint));
    Ok(())
}

pub fn add(call: &mut Call<'_>, temporary: bool) -> Result<()> {
    let (trigger, limits) = parse(call.debugger(), call.arguments)?;
    install(call, trigger, limits, temporary)
}

/// An object to watch: an expression, or `*ADDRESS` for a word.
pub fn object(debugger: &Debugger, text: &str) -> Result<Trigger> {
    if text.is_empty() {
        fail!("name a variable, or a part of one");
    }
    let raw = text.strip_prefix('*').and_then(|address| machine::address(debugger, address).ok());
    let trigger = crate::watch::trigger(&debugger.scope(debugger.focus), &Expression::new(text));
    match (trigger, raw) {
        (Err(_), Some(address)) => {
            let value = Value::bytes_at(debugger.node().memory(), address.linear(), 2);
            Ok(Trigger::Watch(Watch { text: text.to_owned(), value, frame: None, any_write: false }))
        }
        (watch, _) => watch,
    }
}

pub fn watch(call: &mut Call<'_>) -> Result<()> {
    let debugger = call.debugger();
    let (text, limits) = split_limits(debugger, call.arguments)?;
    if limits.node.is_some_and(|node| node != debugger.focus.node) {
        fail!("an object is watched on the node that is being looked at; use `node` first");
    }
    let node = Some(debugger.focus.node);
    let watch = match object(debugger, text) {
        Err(_) if debugger.focus.process.is_none() => {
            call.console.debugger.at_first_line(|debugger| object(debugger, text))?
        }
        watch => watch?,
    };
    install(call, watch, Limits { node, ..limits }, false)
}

pub fn condition(call: &mut Call<'_>) -> Result<()> {
    let (which, text) = split_word(call.arguments);
    let condition = (!text.is_empty()).then(|| call.console.debugger.condition(text)).transpose()?;
    call.console.debugger.breakpoint_mut(number(which)?)?.limits.condition = condition;
    Ok(())
}

pub fn ignore(call: &mut Call<'_>) -> Result<()> {
    let (which, count) = split_word(call.arguments);
    call.console.debugger.breakpoint_mut(number(which)?)?.ignore = number(count)?;
    Ok(())
}

/// The breakpoints that the arguments name, singly or as `2-4`, or all.
fn named(call: &mut Call<'_>) -> Result<Vec<u32>> {
    let all: Vec<u32> = call.debugger().breakpoints().iter().map(|breakpoint| breakpoint.number).collect();
    if call.arguments.is_empty() {
        return Ok(all);
    }
    let mut named = Vec::new();
    for word in call.arguments.split_whitespace() {
        if let Some((first, last)) = word.split_once('-') {
            let range = number(first)?..=number(last)?;
            named.extend(all.iter().filter(|number| range.contains(number)));
        } else {
            named.push(call.console.debugger.breakpoint_mut(number(word)?)?.number);
        }
    }
    Ok(named)
}

pub fn clear(call: &mut Call<'_>) -> Result<()> {
    let debugger = call.debugger();
    let wanted = Breakpoint::new(0, place(debugger, call.arguments)?, Limits::default(), debugger)?;
    let is_there = |breakpoint: &&Breakpoint| match wanted.lines.is_empty() {
        false => breakpoint.lines.iter().any(|line| wanted.lines.contains(line)),
        true => breakpoint.description() == wanted.description(),
    };
    let numbers: Vec<u32> =
        debugger.breakpoints().iter().filter(is_there).map(|breakpoint| breakpoint.number).collect();
    if numbers.is_empty() {
        fail!("there is no breakpoint {}", wanted.description());
    }
    for number in numbers {
        call.console.debugger.remove_breakpoint(number);
        call.say(format!("Deleted breakpoint {number}"));
    }
    Ok(())
}

pub fn delete(call: &mut Call<'_>) -> Result<()> {
    named(call)?.into_iter().for_each(|number| call.console.debugger.remove_breakpoint(number));
    Ok(())
}

pub fn enable(call: &mut Call<'_>, enabled: bool) -> Result<()> {
    for number in named(call)? {
        call.console.debugger.breakpoint_mut(number)?.enabled = enabled;
    }
    Ok(())
}
