//! Requests that set breakpoints. Each replaces a whole group, in which what has not changed is kept.

use std::path::{Path, PathBuf};

use rc3502_symbolic::{Result, error};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::session::Session;
use super::wire::Writer;
use crate::{Breakpoint, Expression, Limits, Trigger, Watch};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    /// By its real path, if it has one.
    File(PathBuf),
    Functions,
    Instructions,
    Faults,
    Data,
}

/// A breakpoint of any kind, as the client describes it.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Wanted {
    line: u32,
    name: String,
    data_id: String,
    instruction_reference: String,
    offset: i64,
    condition: Option<String>,
    hit_condition: Option<String>,
    log_message: Option<String>,
}

#[derive(Deserialize)]
pub struct Source {
    path: Option<String>,
    name: Option<String>,
}

#[derive(Deserialize)]
pub struct InFile {
    source: Source,
    breakpoints: Option<Vec<Wanted>>,
    /// The older way to say the same.
    #[serde(default)]
    lines: Vec<u32>,
}

#[derive(Deserialize)]
pub struct List {
    breakpoints: Vec<Wanted>,
}

#[derive(Deserialize)]
pub struct Filters {
    filters: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DataInfo {
    variables_reference: Option<usize>,
    frame_id: Option<usize>,
    name: String,
}

impl Group {
    fn of_file(path: &str) -> Group {
        Group::File(Path::new(path).canonicalize().unwrap_or_else(|_| path.into()))
    }
}

/// How many hits are passed over for `N`, `>= N` or `> N`.
fn hits_to_ignore(condition: &str) -> Result<u32> {
    let (less, number) = match condition.trim().strip_prefix('>') {
        Some(rest) if !rest.starts_with('=') => (0, rest),
        _ => (1, condition.trim().trim_start_matches(['>', '='])),
    };
    let number = number.trim().parse::<u32>().map(|number| number.saturating_sub(less));
    number.map_err(|_| error!("a hit condition is the number of the first hit to stop at"))
}

impl Session {
    /// The `reason` of a stop at a breakpoint.
    pub fn reason_for(&self, number: u32) -> &'static str {
        match self.groups.iter().find(|(_, members)| members.iter().any(|&(_, own)| own == number)) {
            Some((Group::Functions, _)) => "function breakpoint",
            Some((Group::Instructions, _)) => "instruction breakpoint",
            Some((Group::Faults, _)) => "exception",
            _ => "breakpoint",
        }
    }

    pub fn set_line_breakpoints(&mut self, request: InFile) -> Result<Json> {
        let file = request
            .source
            .path
            .or(request.source.name)
            .ok_or_else(|| error!("the source has neither path nor name"))?;
        self.note_path(Path::new(&file));
        let wanted = request.breakpoints.unwrap_or_else(|| {
            request.lines.iter().map(|&line| Wanted { line, ..Wanted::default() }).collect()
        });
        Ok(self.replace(Group::of_file(&file), &wanted, |session, wanted| {
            Ok((
                Trigger::Line {
                    file: file.clone(),
                    line: wanted.line.saturating_add(1 - session.client.first_line),
                },
                Limits::default(),
            ))
        }))
    }

    /// A name may be anything that the `break` command takes.
    pub fn set_function_breakpoints(&mut self, request: List) -> Json {
        self.replace(Group::Functions, &request.breakpoints, |session, wanted| {
            session.console.parse_breakpoint(&wanted.name)
        })
    }

    pub fn set_instruction_breakpoints(&mut self, request: List) -> Json {
        self.replace(Group::Instructions, &request.breakpoints, |session, wanted| {
            let (node, address) = session.locate(&wanted.instruction_reference, wanted.offset)?;
            let address = u32::try_from(address).map_err(|_| error!("the address is outside the node"))?;
            Ok((Trigger::Address(address), Limits { node: Some(node), ..Limits::default() }))
        })
    }

    pub fn set_fault_breakpoints(&mut self, request: Filters) -> Json {
        let wanted: Vec<Wanted> =
            request.filters.into_iter().map(|name| Wanted { name, ..Wanted::default() }).collect();
        self.replace(Group::Faults, &wanted, |_, wanted| match wanted.name.as_str() {
            "faults" => Ok((Trigger::Fault(None), Limits::default())),
            name => Err(error!("there is no filter `{name}`")),
        })
    }

    pub fn data_breakpoint_info(&mut self, request: DataInfo) -> Json {
        let debugger = &self.console.debugger;
        let object = match request.variables_reference {
            Some(reference) => self.member(reference, &request.name),
            None => (self.focus_of(request.frame_id)).and_then(|focus| {
                Ok((focus, debugger.scope(focus).evaluate(&Expression::new(&request.name))?))
            }),
        };
        let watch = |(focus, value): (crate::Focus, _)| {
            Ok((focus.node, Watch::new(&debugger.scope(focus), request.name.clone(), value)?))
        };
        match object.and_then(watch) {
            Ok(watch) => {
                self.watches.push(watch);
                json!({ "dataId": (self.watches.len() - 1).to_string(), "description": request.name, "accessTypes": ["write"] })
            }
            Err(cause) => json!({ "dataId": null, "description": cause.0 }),
        }
    }

    pub fn set_data_breakpoints(&mut self, request: List) -> Json {
        self.replace(Group::Data, &request.breakpoints, |session, wanted| {
            let known = wanted.data_id.parse().ok().and_then(|index: usize| session.watches.get(index));
            let (node, watch) =
                known.cloned().ok_or_else(|| error!("there is no data `{}`", wanted.data_id))?;
            Ok((Trigger::Watch(watch), Limits { node: Some(node), ..Limits::default() }))
        })
    }

    fn replace(
        &mut self,
        group: Group,
        wanted: &[Wanted],
        meaning: impl Fn(&Self, &Wanted) -> Result<(Trigger, Limits)>,
    ) -> Json {
        let (mut old, mut new, mut answers) =
            (self.groups.remove(&group).unwrap_or_default(), Vec::new(), Vec::new());
        for wanted in wanted {
            let kept = old.iter().position(|(known, _)| known == wanted).map(|place| old.remove(place).1);
            let kept = kept.filter(|&number| self.console.debugger.breakpoint_mut(number).is_ok());
            let number =
                kept.map_or_else(|| meaning(self, wanted).and_then(|meant| self.add(wanted, meant)), Ok);
            new.extend(number.iter().map(|&number| (wanted.clone(), number)));
            let breakpoint = number.and_then(|number| self.console.debugger.breakpoint_mut(number).cloned());
            answers.push(
                breakpoint.map_or_else(
                    |cause| json!({ "verified": false, "message": cause.0 }),
                    |it| self.told(&it),
                ),
            );
        }
        old.into_iter().for_each(|(_, number)| self.console.debugger.remove_breakpoint(number));
        self.groups.insert(group, new);
        json!({ "breakpoints": answers })
    }

    fn add(&mut self, wanted: &Wanted, (trigger, mut limits): (Trigger, Limits)) -> Result<u32> {
        let given = |text: &Option<String>| text.clone().filter(|text| !text.trim().is_empty());
        let condition = given(&wanted.condition).map(|text| self.console.debugger.condition(&text));
        limits.condition = condition.transpose()?.or(limits.condition);
        let ignore = given(&wanted.hit_condition).map_or(Ok(0), |text| hits_to_ignore(&text))?;
        let breakpoint = self.console.debugger.add_breakpoint(trigger, limits)?;
        (breakpoint.ignore, breakpoint.message) = (ignore, given(&wanted.log_message));
        breakpoint.enabled = !self.launch.no_debug;
        Ok(breakpoint.number)
    }

    /// A breakpoint as the client is told of it.
    fn told(&self, breakpoint: &Breakpoint) -> Json {
        let mut told = json!({ "id": breakpoint.number, "verified": breakpoint.enabled });
        if let Some(&(_, line)) = breakpoint.lines.first() {
            told["line"] = self.line_number(line);
        }
        if !breakpoint.enabled {
            told["message"] = "it is disabled".into();
        }
        told
    }

    /// Tells the client what a command in its console has done to the breakpoints that there were `before`.
    pub fn announce_breakpoints(&mut self, before: &[Breakpoint], writer: &mut Writer<'_>) {
        let now = self.debugger().breakpoints().to_vec();
        let mut announce = |reason: &str, told: Json| {
            writer.event("breakpoint", json!({ "reason": reason, "breakpoint": told }))
        };
        for old in before {
            match now.iter().find(|new| new.number == old.number) {
                None => announce("removed", self.told(old)),
                Some(new) if new.enabled != old.enabled => announce("changed", self.told(new)),
                Some(_) => {}
            }
        }
        for new in now.iter().filter(|new| before.iter().all(|old| old.number != new.number)) {
            let mut told = self.told(new);
            // The client adopts one that it can show in a file, and from then on asks for it with that file's others.
            let is_plain =
                new.limits.condition.is_none() && new.limits.node.is_none() && new.limits.process.is_none();
            if let Some((node, origin)) = new.only_line().filter(|_| is_plain)
                && let Some((source, line)) = self.place(node, origin)
            {
                if let Some(path) = source["path"].as_str() {
                    let wanted = Wanted { line: line.as_u64().unwrap_or(0) as u32, ..Wanted::default() };
                    self.groups.entry(Group::of_file(path)).or_default().push((wanted, new.number));
                }
                told["source"] = source;
            }
            announce("new", told);
        }
    }
}
