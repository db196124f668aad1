//! Commands that change the course of the run.

use rc3502_network::{Line, NodeId};
use rc3502_symbolic::{Result, error, fail};

use super::{Call, examine, machine, split_word};
use crate::{Debugger, Expression, Radix, Value};

pub fn set(call: &mut Call<'_>) -> Result<()> {
    // Scripts for gdb start by switching off what this debugger never does.
    if let ("pagination" | "confirm", "off") = split_word(call.arguments) {
        return Ok(());
    }
    let text = ["var ", "variable "]
        .iter()
        .find_map(|word| call.arguments.strip_prefix(word))
        .unwrap_or(call.arguments);
    let Some((target, value)) = text.split_once(":=").or_else(|| text.split_once('=')) else {
        fail!("write `set OBJECT := VALUE`")
    };
    let (target, value, focus) = (target.trim(), Expression::new(value), call.debugger().focus);
    let (debugger, expression) = (&mut call.console.debugger, Expression::new(target));
    let line = match (target.strip_prefix('$'), debugger.scope(focus).evaluate(&expression)) {
        (Some(register), _) => {
            debugger.set_register(focus, &register.to_lowercase(), &value)?;
            examine::printed(debugger, &expression, Radix::Natural)?
        }
        (None, object) => {
            let object = object.or_else(|cause| memory(debugger, target).unwrap_or(Err(cause)))?;
            debugger.assign(focus, &object, &value)?;
            let scope = debugger.scope(focus);
            format!("{target} = {}", scope.show(&object.reread(scope.node.memory()), Radix::Natural))
        }
    };
    call.say(line);
    Ok(())
}

/// `*ADDRESS` for a word, or gdb's `{char} ADDRESS` and its like.
fn memory(debugger: &Debugger, text: &str) -> Option<Result<Value>> {
    let forms =
        [("*", 2), ("{char}", 1), ("{byte}", 1), ("{short}", 2), ("{word}", 2), ("{int}", 4), ("{long}", 4)];
    let (address, length) =
        forms.into_iter().find_map(|(form, length)| Some((text.strip_prefix(form)?, length)))?;
    Some(
        machine::address(debugger, address)
            .map(|at| Value::bytes_at(debugger.node().memory(), at.linear(), length)),
    )
}

pub fn type_line(call: &mut Call<'_>) -> Result<()> {
    let narrow =
        |character| u8::try_from(character).map_err(|_| error!("the node has no character {character:?}"));
    let bytes = call.arguments.chars().chain(['\r']).map(narrow).collect::<Result<Vec<u8>>>()?;
    let node = call.debugger().focus.node;
    call.console.debugger.intervene(|network| network.type_text(node, Line::Console, &bytes));
    Ok(())
}

/// The node that the argument names, or else the focused one.
fn named_node(call: &Call<'_>) -> Result<(NodeId, String)> {
    let debugger = call.debugger();
    let node =
        if call.arguments.is_empty() { debugger.focus.node } else { debugger.node_named(call.arguments)? };
    Ok((node, debugger.network().node(node).name().to_owned()))
}

pub fn power(call: &mut Call<'_>, on: bool) -> Result<()> {
    let (node, name) = named_node(call)?;
    let debugger = &mut call.console.debugger;
    debugger.intervene(|network| if on { network.restart(node) } else { network.crash(node) });
    debugger.unentered = None;
    debugger.focus_on(debugger.focus.node);
    call.say(format!("{name} {}", if on { "restarts" } else { "is down" }));
    Ok(())
}

pub fn nmi(call: &mut Call<'_>) -> Result<()> {
    let (node, name) = named_node(call)?;
    if !call.debugger().network().node(node).is_up() {
        fail!("{name} is down");
    }
    call.console.debugger.intervene(|network| network.raise_nmi(node));
    call.say(format!("{name} will take an NMI at the end of an instruction"));
    Ok(())
}
