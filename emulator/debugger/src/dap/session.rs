//! Requests for threads, frames and sources. The client knows each by a number from 1.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rc3502_image::{Origin, SourceFile};
use rc3502_network::{Cycles, NodeId};
use rc3502_symbolic::{Result, error};
use rc3502_view::Handle;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::breaks::{Group, Wanted};
use super::variables::Container;
use super::{Client, Launch, memory};
use crate::files::{self, base_name};
use crate::{Console, Debugger, Focus, Watch};

/// The most frames in one answer.
const MOST_FRAMES: usize = 1000;

/// A node without processes is one thread.
type Thread = (NodeId, Option<Handle>);

pub struct Session {
    pub console: Console,
    pub launch: Launch,
    pub client: Client,
    pub is_program: bool,
    pub starts_at: Option<Cycles>,
    /// Whether the run has come to rest in a read, and the client has been told.
    pub awaits_input: bool,
    threads: Vec<Thread>,
    thread_numbers: BTreeMap<Thread, usize>,
    frames: Vec<Focus>,
    pub containers: Vec<(Focus, Container)>,
    /// Files that are not on this machine, of which the image has the text.
    texts: Vec<SourceFile>,
    /// Where the client has said that its sources are.
    known_paths: Vec<PathBuf>,
    /// What the client has been told of each file, which is known by its address in its image.
    sources: BTreeMap<*const SourceFile, Json>,
    pub groups: BTreeMap<Group, Vec<(Wanted, u32)>>,
    pub watches: Vec<(NodeId, Watch)>,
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
pub struct SourceText {
    source_reference: usize,
}

pub fn numbered<'a, T>(table: &'a [T], number: usize, what: &str) -> Result<&'a T> {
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
    pub fn new(console: Console, launch: Launch, client: Client) -> Self {
        let (threads, thread_numbers, frames, containers, texts, known_paths, sources, groups, watches) =
            Default::default();
        let (is_program, starts_at, awaits_input) = (false, None, false);
        Self {
            console,
            launch,
            client,
            is_program,
            starts_at,
            awaits_input,
            threads,
            thread_numbers,
            frames,
            containers,
            texts,
            known_paths,
            sources,
            groups,
            watches,
        }
    }

    pub fn debugger(&self) -> &Debugger {
        &self.console.debugger
    }

    /// Their numbers last only while the network stands still.
    pub fn forget_frames(&mut self) {
        self.frames.clear();
        self.containers.clear();
    }

    fn thread_number(&mut self, thread: Thread) -> usize {
        *self.thread_numbers.entry(thread).or_insert_with(|| {
            self.threads.push(thread);
            self.threads.len()
        })
    }

    pub fn focused_thread(&mut self) -> usize {
        let focus = self.debugger().focus;
        self.thread_number((focus.node, focus.process))
    }

    fn thread(&self, number: usize) -> Result<Focus> {
        numbered(&self.threads, number, "thread")
            .map(|&(node, process)| self.debugger().innermost(node, process))
    }

    pub fn focus_on_thread(&mut self, number: usize) -> Result<()> {
        self.console.debugger.focus = self.thread(number)?;
        Ok(())
    }

    pub fn focus_of(&self, frame: Option<usize>) -> Result<Focus> {
        frame.map_or(Ok(self.debugger().focus), |frame| numbered(&self.frames, frame, "frame").copied())
    }

    /// Each is named with its state: `hub: sink (waits for a message in mailbox events)`.
    pub fn threads(&mut self) -> Json {
        let (nodes, mut named) = (self.debugger().network().nodes(), Vec::new());
        for node in nodes {
            let prefix = if nodes.len() > 1 { format!("{}: ", node.name()) } else { String::new() };
            let processes = self.debugger().processes(node.id());
            if processes.is_empty() {
                let state = if !node.is_up() {
                    "is down"
                } else if node.is_halted() {
                    "is halted"
                } else {
                    "runs"
                };
                named.push(((node.id(), None), format!("{} ({state})", node.name())));
            }
            for process in processes {
                let state =
                    if node.is_up() { process.activity.trim_end_matches(',') } else { "its node is down" };
                named.push((
                    (node.id(), Some(process.handle)),
                    format!("{prefix}{} ({state})", process.label),
                ));
            }
        }
        let threads =
            named.into_iter().map(|(thread, name)| json!({ "id": self.thread_number(thread), "name": name }));
        json!({ "threads": threads.collect::<Vec<_>>() })
    }

    pub fn stack_trace(&mut self, request: StackTrace) -> Result<Json> {
        let innermost = self.thread(request.thread_id)?;
        let (debugger, code) = (self.debugger(), self.debugger().code(innermost.node));
        let mut frames: Vec<_> = (debugger.frames(innermost))
            .map(|(focus, frame)| (focus, frame.name.to_owned(), frame.origin, frame.address.linear()))
            .collect();
        if frames.is_empty() {
            let at = code.next_instruction().at;
            frames.push((
                innermost,
                code.label(at.linear()).unwrap_or_else(|| at.to_string()),
                None,
                at.linear(),
            ));
        }
        let (total, levels) =
            (frames.len(), request.levels.filter(|&levels| levels > 0).unwrap_or(MOST_FRAMES));
        let wanted = frames.into_iter().skip(request.start_frame.unwrap_or(0)).take(levels.min(MOST_FRAMES));
        let describe = |(focus, name, origin, address): (Focus, String, Option<Origin>, u32)| {
            let mut frame =
                json!({ "id": number_of(&mut self.frames, focus), "name": name, "line": 0, "column": 0 });
            frame["instructionPointerReference"] = memory::reference(focus.node, address).into();
            match origin.and_then(|origin| self.place(focus.node, origin)) {
                Some(place) => {
                    (frame["source"], frame["line"], frame["column"]) =
                        (place.0, place.1, self.client.first_column.into())
                }
                None => frame["presentationHint"] = "subtle".into(),
            }
            frame
        };
        Ok(json!({ "stackFrames": wanted.map(describe).collect::<Vec<_>>(), "totalFrames": total }))
    }

    pub fn line_number(&self, line: u32) -> Json {
        (line.saturating_sub(1) + self.client.first_line).into()
    }

    /// The source and the line of a node's code, as the client knows them.
    pub fn place(&mut self, node: NodeId, origin: Origin) -> Option<(Json, Json)> {
        let image = self.debugger().network().node(node).image()?.clone();
        Some((self.source(image.debug.source.files.get(origin.file.index())?), self.line_number(origin.line)))
    }

    pub fn note_path(&mut self, path: &Path) {
        if !self.known_paths.iter().any(|known| known == path) {
            self.known_paths.push(path.to_owned());
            self.sources.clear();
        }
    }

    /// A file on this machine, if it has the text that was compiled; by the client's own path, if that leads to it.
    fn source(&mut self, file: &SourceFile) -> Json {
        if let Some(known) = self.sources.get(&std::ptr::from_ref(file)) {
            return known.clone();
        }
        let (name, own) = (base_name(&file.name), PathBuf::from(files::path_of(file)));
        let real = own.canonicalize().ok();
        let leads_to_it = |path: &&PathBuf| real.is_some() && path.canonicalize().ok() == real;
        let is_namesake = |path: &&PathBuf| file.path.is_none() && path.ends_with(name);
        let beside =
            self.launch.program.parent().filter(|_| file.path.is_none()).map(|folder| folder.join(name));
        let (same, namesakes) =
            (self.known_paths.iter().filter(leads_to_it), self.known_paths.iter().filter(is_namesake));
        let found =
            same.chain([&own]).chain(namesakes).chain(&beside).find(|path| files::has_text(path, file));
        let source = match found.and_then(|path| std::path::absolute(path).ok()) {
            Some(path) => json!({ "name": name, "path": path.to_string_lossy() }),
            None => json!({ "name": name, "sourceReference": number_of(&mut self.texts, file.clone()) }),
        };
        self.sources.entry(file).or_insert(source).clone()
    }

    pub fn source_text(&self, request: SourceText) -> Result<Json> {
        Ok(json!({ "content": numbered(&self.texts, request.source_reference, "source")?.text }))
    }
}
