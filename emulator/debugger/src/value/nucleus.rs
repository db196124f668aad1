//! Messages, mailboxes and the other shielded objects, shown as if they were records.

use rc3502_board::imc::EventKind;
use rc3502_image::{Notation, Shielded};
use rc3502_trace::nucleus::Nucleus;
use rc3502_view::{Handle, Message, ObjectKind};

use super::types::{Kind, Type};
use super::{Scope, Value};

pub fn event_names() -> Vec<String> {
    EventKind::ALL.iter().map(|kind| kind.text().to_owned()).collect()
}

fn reference(handle: Option<Handle>) -> Value {
    Value::new(
        Type::unnamed(2, Kind::Shielded(Shielded::Reference)),
        &handle.map_or(0, |handle| handle.0).to_le_bytes(),
    )
}

fn references(handles: &[Handle]) -> Value {
    let bytes: Vec<u8> = handles.iter().flat_map(|handle| handle.0.to_le_bytes()).collect();
    Value::new(Type::array(1, handles.len(), reference(None).ty), &bytes)
}

fn names(nucleus: Nucleus<'_>, processes: &[Handle]) -> Value {
    let names: Vec<String> = processes.iter().map(|&process| nucleus.process_name(process)).collect();
    Value::description(if names.is_empty() { "none".into() } else { names.join(" then ") })
}

impl Scope<'_> {
    /// A word for what the object is, and its components.
    pub(super) fn shielded(&self, kind: Shielded, value: &Value) -> (String, Vec<(&'static str, Value)>) {
        let handle = Handle(value.word());
        let described = self.nucleus.and_then(|nucleus| match kind {
            Shielded::Program if handle.0 == 0 => Some(("unlinked".into(), Vec::new())),
            _ if handle.0 == 0 => Some(("NIL".into(), Vec::new())),
            Shielded::Reference => {
                Some(("message".into(), self.message(nucleus, &nucleus.view.message(handle)?)))
            }
            Shielded::Chain => {
                let word =
                    |at: u16| super::little_endian(value.bytes.get(at.into()..).unwrap_or_default()) as u16;
                let length = Value::number(word(nucleus.debug.nucleus.chain_length).into());
                Some(("chain".into(), vec![("length", length), ("current", reference(Some(handle)))]))
            }
            Shielded::Process => {
                let process = nucleus.processes().into_iter().find(|process| process.handle == handle)?;
                Some((format!("process {process}"), Vec::new()))
            }
            Shielded::Program => {
                let program = nucleus.debug.programs.iter().find(|program| program.handle == handle.0)?;
                Some((format!("program {}", program.name), Vec::new()))
            }
            Shielded::Mailbox | Shielded::Pool | Shielded::Port => self.object(nucleus, handle),
            Shielded::Instance | Shielded::Event | Shielded::Buffer(_) | Shielded::Signal(_) => None,
        });
        described.unwrap_or_else(|| (format!("<stale handle {:04X}>", handle.0), Vec::new()))
    }

    /// The fields of a message's header that only PASCAL80 has.
    pub(super) fn header_field(&self, reference: &Value, name: &str) -> Option<Value> {
        let view =
            self.nucleus.filter(|_| matches!(reference.ty.kind, Kind::Shielded(Shielded::Reference)))?.view;
        let message = view.message(Handle(reference.word()))?;
        match name.to_lowercase().as_str() {
            "size" => Some(Value::number(message.size.into())),
            "messagekind" => Some(Value::number(message.message_kind.into())),
            _ => None,
        }
    }

    fn message(&self, nucleus: Nucleus<'_>, message: &Message) -> Vec<(&'static str, Value)> {
        let layout = &nucleus.debug.nucleus.message;
        let attribute = |size, notation, offset| {
            Value::in_memory(
                Type::ordinal(size, false, notation),
                self.node.memory(),
                message.handle.0,
                offset,
            )
        };
        let number = |size, offset| attribute(size, Notation::Number, offset);
        let name = |object: Option<Handle>| {
            Value::description(object.map_or("none".into(), |object| nucleus.object_name(object)))
        };
        let bytes = Type::array(0, message.size.into(), Type::ordinal(1, false, Notation::Number));
        let mut components = vec![
            ("u1", number(1, layout.user[0])),
            ("u2", number(1, layout.user[1])),
            ("u3", number(1, layout.user[2])),
            ("u4", number(1, layout.user[3])),
            ("eventkind", attribute(1, Notation::Names(event_names()), layout.event_kind)),
            ("pool", name(message.home)),
            ("answer", name(message.answer)),
            ("bufsize", number(2, layout.size)),
            ("offset", number(2, layout.offset)),
            ("top", number(2, layout.top)),
            ("bytecount", number(2, layout.byte_count)),
            (
                "buffer",
                Value::in_memory(bytes, self.node.memory(), message.buffer.segment, message.buffer.offset),
            ),
        ];
        components.extend(message.below.map(|below| ("below", reference(Some(below)))));
        components
    }

    fn object(&self, nucleus: Nucleus<'_>, handle: Handle) -> Option<(String, Vec<(&'static str, Value)>)> {
        let object = nucleus.view.object(handle)?;
        let count = |count: usize| Value::number(count as i64);
        let waiting = ("waiting", names(nucleus, &object.waiters));
        let (word, components) = match object.kind {
            ObjectKind::Mailbox => {
                let mut components = vec![("count", count(object.messages.len())), waiting];
                components.extend(
                    (!object.messages.is_empty()).then(|| ("messages", references(&object.messages))),
                );
                ("mailbox", components)
            }
            ObjectKind::Pool { buffer_size, members } => {
                let size = ("bufsize", count(buffer_size.into()));
                (
                    "pool",
                    vec![
                        ("free", count(object.messages.len())),
                        ("members", count(members.into())),
                        size,
                        waiting,
                    ],
                )
            }
            ObjectKind::Port { .. } => {
                let ports = self.node.board().controller().ports();
                let Some(port) = ports.iter().find(|port| port.handle == Some(handle.0)) else {
                    return Some(("closed port".into(), Vec::new()));
                };
                let name = ("name", Value::description(format!("\"{}\"", port.name)));
                (
                    "port",
                    vec![
                        name,
                        ("scope", Value::description(port.scope.text())),
                        ("endpoints", count(port.end_points.len())),
                    ],
                )
            }
            ObjectKind::Region { .. } => ("region", vec![waiting]),
        };
        Some((word.into(), components))
    }
}
