//! Requests for threads, frames, variables and sources. The client knows each by a number from 1.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rc3502_image::{SourceFile, Storage};
use rc3502_network::NodeId;
use rc3502_view::Handle;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::breaks::Group;
use super::{Bases, Launch};
use crate::breakpoint::base_name;
use crate::error::{Result, error};
use crate::{Console, Debugger, Expression, Focus, Radix, Scope, Value, Watch};

const REGISTERS: [&str; 14] =
    ["ax", "bx", "cx", "dx", "si", "di", "bp", "sp", "cs", "ds", "es", "ss", "ip", "flags"];
/// The most frames in one answer.
const MOST_FRAMES: usize = 1000;

pub struct Session {
    pub console: Console,
    pub launch: Launch,
    pub bases: Bases,
    /// A node without processes is one thread.
    threads: Vec<(NodeId, Option<Handle>)>,
    frames: Vec<Focus>,
    containers: Vec<(Focus, Container)>,
    /// Files that are not on this machine, of which the image has the text.
    texts: Vec<SourceFile>,
    /// Where the client has said that its sources are.
    pub known_paths: Vec<PathBuf>,
    pub groups: BTreeMap<Group, Vec<u32>>,
    pub watches: Vec<(NodeId, Watch)>,
}

/// A name, with its value or the reason that it has none.
type Member = (String, Result<Value>);

/// Something that has variables.
#[derive(Clone)]
enum Container {
    /// A routine, counted outwards from the frame's own.
    Block(usize),
    Registers,
    Object(Value),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    thread_id: usize,
    start_frame: Option<usize>,
    levels: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    frame_id: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Variables {
    variables_reference: usize,
    start: Option<usize>,
    count: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SetVariable {
    variables_reference: usize,
    name: String,
    value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Evaluate {
    expression: String,
    frame_id: Option<usize>,
    context: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SourceText {
    source_reference: usize,
}

fn numbered<'a, T>(table: &'a [T], number: usize, what: &str) -> Result<&'a T> {
    table.get(number.wrapping_sub(1)).ok_or_else(|| error!("there is no {what} {number}"))
}

/// The number of an item, which is added if it is new.
fn number_of<T: PartialEq>(table: &mut Vec<T>, item: T) -> usize {
    1 + table.iter().position(|known| *known == item).unwrap_or_else(|| {
        table.push(item);
        table.len() - 1
    })
}

impl Session {
    pub fn new(console: Console, launch: Launch, bases: Bases) -> Self {
        let (threads, frames, containers, texts, known_paths, groups, watches) = Default::default();
        Self { console, launch, bases, threads, frames, containers, texts, known_paths, groups, watches }
    }

    fn debugger(&self) -> &Debugger {
        &self.console.debugger
    }

    /// Their numbers last only while the network stands still.
    pub fn forget_frames(&mut self) {
        self.frames.clear();
        self.containers.clear();
    }

    pub fn focused_thread(&mut self) -> usize {
        let focus = self.debugger().focus;
        number_of(&mut self.threads, (focus.node, focus.process))
    }

    fn thread(&self, number: usize) -> Result<Focus> {
        numbered(&self.threads, number, "thread").map(|&(node, process)| Focus { node, process, frame: 0 })
    }

    pub fn focus_on_thread(&mut self, number: usize) -> Result<()> {
        if number != self.focused_thread() {
            self.console.debugger.focus = self.thread(number)?;
        }
        Ok(())
    }

    pub fn threads(&mut self) -> Json {
        let debugger = &self.console.debugger;
        let nodes = debugger.network().nodes();
        let mut threads = Vec::new();
        for node in nodes {
            let label = if nodes.len() > 1 { format!("{}: ", node.name()) } else { String::new() };
            let processes = debugger
                .processes(node.id())
                .into_iter()
                .map(|process| (Some(process.handle), format!("{label}{}", process.name)));
            let mut named: Vec<_> = processes.collect();
            if named.is_empty() {
                named.push((None, node.name().to_owned()));
            }
            for (process, name) in named {
                threads
                    .push(json!({ "id": number_of(&mut self.threads, (node.id(), process)), "name": name }));
            }
        }
        json!({ "threads": threads })
    }

    pub fn stack_trace(&mut self, request: StackTrace) -> Result<Json> {
        let (focus, own) = (self.thread(request.thread_id)?, self.debugger().focus);
        // A step over calls may stop at the start of an inlined one, which it has not entered in the user's eyes.
        let hidden = if (own.node, own.process) == (focus.node, focus.process) { own.frame } else { 0 };
        let node = self.debugger().network().node(focus.node);
        let (image, registers) = (node.image().cloned(), node.registers());
        let mut frames: Vec<_> = self.debugger().with_scope(focus, |scope| {
            let frames = scope
                .nucleus
                .zip(scope.process)
                .into_iter()
                .flat_map(|(nucleus, process)| nucleus.backtrace(process));
            frames.skip(hidden).map(|frame| (frame.name.to_owned(), frame.origin)).collect()
        });
        if frames.is_empty() {
            frames.push((format!("{:04X}:{:04X}", registers.cs, registers.ip), None));
        }
        let (total, levels) =
            (frames.len(), request.levels.filter(|&levels| levels > 0).unwrap_or(MOST_FRAMES));
        let wanted = frames
            .into_iter()
            .enumerate()
            .skip(request.start_frame.unwrap_or(0))
            .take(levels.min(MOST_FRAMES));
        let describe = |(index, (name, origin)): (usize, (String, Option<rc3502_image::Origin>))| {
            let id = number_of(&mut self.frames, Focus { frame: hidden + index, ..focus });
            let Some((origin, image)) = origin.zip(image.as_ref()) else {
                return json!({ "id": id, "name": name, "line": 0, "column": 0, "presentationHint": "subtle" });
            };
            let source = self.source(&image.debug.source.files[origin.file.index()]);
            json!({ "id": id, "name": name, "source": source, "line": origin.line - 1 + self.bases.line, "column": self.bases.column })
        };
        Ok(json!({ "stackFrames": wanted.map(describe).collect::<Vec<_>>(), "totalFrames": total }))
    }

    fn source(&mut self, file: &SourceFile) -> Json {
        let name = base_name(&file.name);
        let beside = self.launch.program.parent().map(|folder| folder.join(name));
        let known = self.known_paths.iter().filter(|path| path.ends_with(&file.name)).cloned();
        let mut candidates =
            known.chain([PathBuf::from(&file.name)].into_iter().filter(|_| name != file.name)).chain(beside);
        match candidates.find(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok()) {
            Some(path) => json!({ "name": name, "path": Path::to_string_lossy(&path) }),
            None => json!({ "name": name, "sourceReference": number_of(&mut self.texts, file.clone()) }),
        }
    }

    pub fn source_text(&self, request: SourceText) -> Result<Json> {
        Ok(json!({ "content": numbered(&self.texts, request.source_reference, "source")?.text }))
    }

    fn contain(&mut self, focus: Focus, container: Container) -> usize {
        self.containers.push((focus, container));
        self.containers.len()
    }

    pub fn scopes(&mut self, request: Scopes) -> Result<Json> {
        let focus = *numbered(&self.frames, request.frame_id, "frame")?;
        let blocks: Vec<String> = self.debugger().with_scope(focus, |scope| {
            scope.variables().iter().map(|(routine, _)| routine.name.clone()).collect()
        });
        let blocks = blocks.into_iter().enumerate().map(|(depth, name)| match depth {
            0 => ("Locals".to_owned(), Container::Block(depth)),
            _ => (name, Container::Block(depth)),
        });
        let scope = |(name, container)| json!({ "name": name, "variablesReference": self.contain(focus, container), "expensive": false });
        let scopes: Vec<Json> =
            blocks.chain([("Registers".to_owned(), Container::Registers)]).map(scope).collect();
        Ok(json!({ "scopes": scopes }))
    }

    /// The frame of a container, and its variables.
    fn members(&self, reference: usize) -> Result<(Focus, Vec<Member>)> {
        let (focus, container) = numbered(&self.containers, reference, "variables reference")?;
        let members = |scope: &Scope<'_>| match container {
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
                let value = |name: &str| scope.evaluate(&format!("${name}").parse()?);
                REGISTERS.iter().map(|&name| (name.to_owned(), value(name))).collect()
            }
            Container::Object(object) => {
                let components = scope.components(&object.reread(scope.node.memory()));
                components.into_iter().map(|(name, value)| (name, Ok(value))).collect()
            }
        };
        Ok((*focus, self.debugger().with_scope(*focus, members)))
    }

    pub fn member(&self, reference: usize, name: &str) -> Result<(Focus, Value)> {
        let (focus, members) = self.members(reference)?;
        let (_, value) = members
            .into_iter()
            .rfind(|(own, _)| own == name)
            .ok_or_else(|| error!("there is no variable `{name}`"))?;
        Ok((focus, value?))
    }

    /// The fields that variables and results share. `key` is the name of the one with the value's text.
    fn describe(&mut self, focus: Focus, key: &str, value: Result<Value>, radix: Radix) -> Json {
        let value = match value {
            Ok(value) => value,
            Err(cause) => return json!({ key: format!("<{cause}>"), "variablesReference": 0 }),
        };
        let (text, count) = self
            .debugger()
            .with_scope(focus, |scope| (scope.show(&value, radix), scope.component_count(&value)));
        let mut description = json!({ key: text, "type": value.type_name(), "variablesReference": 0 });
        if count > 0 {
            description[if value.is_array() { "indexedVariables" } else { "namedVariables" }] = count.into();
            description["variablesReference"] = self.contain(focus, Container::Object(value)).into();
        }
        description
    }

    pub fn variables(&mut self, request: Variables) -> Result<Json> {
        let (focus, members) = self.members(request.variables_reference)?;
        let are_registers =
            matches!(self.containers[request.variables_reference - 1].1, Container::Registers);
        let count = request.count.filter(|&count| count > 0).unwrap_or(usize::MAX);
        let variable = |(name, value): Member| {
            let mut variable = self.describe(
                focus,
                "value",
                value,
                if are_registers { Radix::Hexadecimal } else { Radix::Natural },
            );
            variable["name"] = name.into();
            variable
        };
        let variables: Vec<Json> =
            members.into_iter().skip(request.start.unwrap_or(0)).take(count).map(variable).collect();
        Ok(json!({ "variables": variables }))
    }

    pub fn set_variable(&mut self, request: SetVariable) -> Result<Json> {
        let (focus, object) = self.member(request.variables_reference, &request.name)?;
        self.console.debugger.assign(focus, &object, &request.value.parse()?)?;
        let value = object.reread(self.debugger().network().node(focus.node).memory());
        Ok(self.describe(focus, "value", Ok(value), Radix::Natural))
    }

    pub fn focus_of(&self, frame: Option<usize>) -> Result<Focus> {
        frame.map_or(Ok(self.debugger().focus), |frame| numbered(&self.frames, frame, "frame").copied())
    }

    /// In the editor's console, what is no expression is tried as a command of the debugger.
    pub fn evaluate(&mut self, request: Evaluate) -> Result<Json> {
        let focus = self.focus_of(request.frame_id)?;
        let evaluate =
            |expression: Expression| self.debugger().with_scope(focus, |scope| scope.evaluate(&expression));
        match request.expression.parse().and_then(evaluate) {
            Err(_)
                if request.context.as_deref() == Some("repl") && Console::is_command(&request.expression) =>
            {
                let (mut text, before) = (String::new(), (self.debugger().now(), self.debugger().focus));
                self.console.debugger.focus = focus;
                let outcome = self.console.execute(&request.expression, &mut text);
                if self.debugger().now() == before.0 {
                    self.console.debugger.focus = before.1;
                }
                outcome.map(|_| json!({ "result": text.trim_end(), "variablesReference": 0 }))
            }
            value => Ok(self.describe(focus, "result", Ok(value?), Radix::Natural)),
        }
    }
}
