//! Requests for scopes and variables.

use rc3502_image::Storage;
use rc3502_symbolic::{REGISTERS, Result, error};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::memory;
use super::session::{Session, numbered};
use crate::console::absent;
use crate::{Expression, Focus, Radix, Value};

/// A name, with its value or the reason that it has none.
type Member = (String, Result<Value>);

/// Something that has variables.
#[derive(Clone)]
pub enum Container {
    /// A routine, counted outwards from the frame's own.
    Block(usize),
    Registers,
    Object(Value),
}

#[derive(Clone, Copy, Deserialize)]
pub struct Format {
    #[serde(default)]
    hex: bool,
}

impl Format {
    pub fn radix(format: Option<Format>) -> Radix {
        if format.is_some_and(|format| format.hex) { Radix::Hexadecimal } else { Radix::Natural }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    frame_id: usize,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Filter {
    Indexed,
    Named,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Variables {
    variables_reference: usize,
    filter: Option<Filter>,
    start: Option<usize>,
    count: Option<usize>,
    format: Option<Format>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SetVariable {
    variables_reference: usize,
    name: String,
    value: String,
    format: Option<Format>,
}

impl Session {
    fn contain(&mut self, focus: Focus, container: Container) -> usize {
        self.containers.push((focus, container));
        self.containers.len()
    }

    fn container(&self, reference: usize) -> Result<&(Focus, Container)> {
        numbered(&self.containers, reference, "variables reference")
    }

    pub fn scopes(&mut self, request: Scopes) -> Result<Json> {
        let focus = self.focus_of(Some(request.frame_id))?;
        let blocks = self.debugger().scope(focus).variables().into_iter().enumerate();
        let blocks = blocks.filter(|(depth, (_, variables))| *depth == 0 || !variables.is_empty());
        let blocks = blocks.map(|(depth, (routine, _))| match depth {
            0 => ("Locals".to_owned(), Container::Block(depth)),
            _ => (routine.name.clone(), Container::Block(depth)),
        });
        let blocks: Vec<_> = blocks.chain([("Registers".to_owned(), Container::Registers)]).collect();
        let scope = |(name, container)| json!({ "name": name, "variablesReference": self.contain(focus, container), "expensive": false });
        Ok(json!({ "scopes": blocks.into_iter().map(scope).collect::<Vec<_>>() }))
    }

    fn members(&self, (focus, container): &(Focus, Container)) -> Vec<Member> {
        let scope = self.debugger().scope(*focus);
        match container {
            Container::Block(depth) => {
                let variables = scope
                    .variables()
                    .into_iter()
                    .nth(*depth)
                    .into_iter()
                    .flat_map(|(_, variables)| variables);
                let variables =
                    variables.filter(|variable| !matches!(variable.storage, Storage::Constant(_)));
                variables.map(|variable| (variable.name.clone(), scope.value_of(variable))).collect()
            }
            Container::Registers => {
                let value = |name: &str| scope.evaluate(&Expression::new(&format!("${name}")));
                REGISTERS.iter().map(|&name| (name.to_owned(), value(name))).collect()
            }
            Container::Object(object) => {
                let components = scope.components(&object.reread(scope.node.memory()));
                components.into_iter().map(|(name, value)| (name, Ok(value))).collect()
            }
        }
    }

    pub fn member(&self, reference: usize, name: &str) -> Result<(Focus, Value)> {
        let container = self.container(reference)?;
        let found = self.members(container).into_iter().rfind(|(own, _)| own == name);
        Ok((container.0, found.ok_or_else(|| error!("there is no variable `{name}`"))?.1?))
    }

    /// The fields that variables and results share. `key` is the name of the one with the value's text.
    pub fn describe(&mut self, focus: Focus, key: &str, value: Result<Value>, radix: Radix) -> Json {
        let value = match value {
            Ok(value) => value,
            Err(cause) => return json!({ key: absent(&cause), "variablesReference": 0 }),
        };
        let scope = self.debugger().scope(focus);
        let (text, count) = (scope.show(&value, radix), scope.component_count(&value));
        let mut description = json!({ key: text, "type": value.type_name(), "variablesReference": 0 });
        if let Some(addresses) = value.addresses() {
            description["memoryReference"] = memory::reference(focus.node, addresses.start).into();
        }
        if count > 0 {
            description[if value.is_array() { "indexedVariables" } else { "namedVariables" }] = count.into();
            description["variablesReference"] = self.contain(focus, Container::Object(value)).into();
        }
        description
    }

    pub fn variables(&mut self, request: Variables) -> Result<Json> {
        let whole @ (focus, container) = self.container(request.variables_reference)?;
        let (own, radix) = match container {
            Container::Object(object) if object.is_array() => {
                (Filter::Indexed, Format::radix(request.format))
            }
            Container::Registers => (Filter::Named, Radix::Hexadecimal),
            _ => (Filter::Named, Format::radix(request.format)),
        };
        let members =
            if request.filter.is_none_or(|filter| filter == own) { self.members(whole) } else { Vec::new() };
        let (focus, count) = (*focus, request.count.filter(|&count| count > 0).unwrap_or(usize::MAX));
        let variable = |(name, value): Member| {
            let mut variable = self.describe(focus, "value", value, radix);
            variable["name"] = name.into();
            variable
        };
        let wanted = members.into_iter().skip(request.start.unwrap_or(0)).take(count);
        Ok(json!({ "variables": wanted.map(variable).collect::<Vec<_>>() }))
    }

    pub fn set_variable(&mut self, request: SetVariable) -> Result<Json> {
        let (reference, new) = (request.variables_reference, Expression::new(&request.value));
        let (focus, object) = self.member(reference, &request.name)?;
        let (value, radix) = if matches!(self.container(reference)?.1, Container::Registers) {
            self.console.debugger.set_register(focus, &request.name, &new)?;
            (self.member(reference, &request.name)?.1, Radix::Hexadecimal)
        } else {
            self.console.debugger.assign(focus, &object, &new)?;
            (
                object.reread(self.debugger().network().node(focus.node).memory()),
                Format::radix(request.format),
            )
        };
        Ok(self.describe(focus, "value", Ok(value), radix))
    }
}
