//! Messages, mailboxes, buffers and the other objects of the nucleus, shown as if they were records.

use rc3502_board::imc::EventKind;
use rc3502_image::{FarAddress, Notation, Shielded, TypeId};
use rc3502_view::{Handle, Message, ObjectKind, State};

use super::Value;
use super::types::{Kind, Type};
use crate::Scope;
use crate::nucleus::Nucleus;

/// A word for what an object is, and its components.
type Described = (String, Vec<(&'static str, Value)>);

pub fn event_names() -> Notation {
    Notation::Names(EventKind::ALL.iter().map(|kind| kind.text().to_owned()).collect())
}

fn reference(handle: Option<Handle>) -> Value {
    let ty = Type::unnamed(2, Kind::Shielded(Shielded::Reference));
    Value::new(ty, &handle.map_or(0, |handle| handle.0).to_le_bytes())
}

fn references(handles: &[Handle]) -> Value {
    let bytes: Vec<u8> = handles.iter().flat_map(|handle| handle.0.to_le_bytes()).collect();
    Value::new(Type::array(1, handles.len(), reference(None).ty), &bytes)
}

fn count(count: usize) -> Value {
    Value::exact(count as i64)
}

fn names(nucleus: Nucleus<'_>, processes: &[Handle], between: &str) -> Value {
    if processes.is_empty() {
        return Value::description("none");
    }
    let roster = nucleus.roster();
    Value::description(
        processes.iter().map(|&process| roster.label(process)).collect::<Vec<_>>().join(between),
    )
}

fn alone(words: impl Into<String>) -> Option<Described> {
    Some((words.into(), Vec::new()))
}

impl Value {
    pub(super) fn is_queue(&self) -> bool {
        matches!(self.ty.kind, Kind::Shielded(Shielded::Event | Shielded::Buffer(_) | Shielded::Signal(_)))
    }
}

impl Scope<'_> {
    pub(crate) fn shielded(&self, kind: Shielded, value: &Value) -> Described {
        let handle = Handle(value.word_at(0));
        let described = self.nucleus.and_then(|nucleus| match kind {
            Shielded::Event => self.queue(nucleus, "event", None, value.far_address()?),
            Shielded::Buffer(element) => self.queue(nucleus, "buffer", Some(element), value.far_address()?),
            Shielded::Signal(data) => self.queue(nucleus, "signal", Some(data), value.far_address()?),
            Shielded::Program if handle.0 == 0 => alone("unlinked"),
            _ if value.is_nil() => alone(self.dialect.spelling.nil),
            Shielded::Reference => {
                Some(("message".into(), self.message(nucleus, &nucleus.view.message(handle)?)))
            }
            Shielded::Chain => {
                let length = count(value.word_at(nucleus.debug.nucleus.chain_length).into());
                Some(("chain".into(), vec![("length", length), ("current", reference(Some(handle)))]))
            }
            Shielded::Process => {
                let process = nucleus.processes().into_iter().find(|process| process.handle == handle)?;
                alone(format!("process {process}"))
            }
            Shielded::Instance => alone(instance(nucleus, value.identity())),
            Shielded::Program => {
                let program = nucleus.debug.programs.iter().find(|program| program.handle == handle.0)?;
                alone(format!("program {}", program.name))
            }
            Shielded::Mailbox | Shielded::Pool | Shielded::Port | Shielded::Region => {
                self.object(nucleus, handle)
            }
        });
        described.unwrap_or_else(|| (format!("<stale handle {:04X}>", handle.0), Vec::new()))
    }

    /// The fields of a message's header that only PASCAL80 has.
    pub(crate) fn header_field(&self, reference: &Value, name: &str) -> Option<Value> {
        let view =
            self.nucleus.filter(|_| matches!(reference.ty.kind, Kind::Shielded(Shielded::Reference)))?.view;
        let message = view.message(Handle(reference.word_at(0)))?;
        match name.to_lowercase().as_str() {
            "size" => Some(count(message.size.into())),
            "messagekind" => Some(count(message.message_kind.into())),
            _ => None,
        }
    }

    fn message(&self, nucleus: Nucleus<'_>, message: &Message) -> Vec<(&'static str, Value)> {
        let (layout, memory) = (&nucleus.debug.nucleus.message, self.node.memory());
        let attribute = |size, notation, offset| {
            Value::in_memory(
                Type::unsigned(size, notation),
                memory,
                FarAddress::new(message.handle.0, offset),
            )
        };
        let number = |size, offset| attribute(size, Notation::Number, offset);
        let name = |object: Option<Handle>| {
            Value::description(object.map_or("none".into(), |it| nucleus.object_name(it)))
        };
        let bytes = Type::array(0, message.size.into(), Type::unsigned(1, Notation::Number));
        let mut components = vec![
            ("u1", number(1, layout.user[0])),
            ("u2", number(1, layout.user[1])),
            ("u3", number(1, layout.user[2])),
            ("u4", number(1, layout.user[3])),
            ("eventkind", attribute(1, event_names(), layout.event_kind)),
            ("pool", name(message.home)),
            ("answer", name(message.answer)),
            ("bufsize", number(2, layout.size)),
            ("offset", number(2, layout.offset)),
            ("top", number(2, layout.top)),
            ("bytecount", number(2, layout.byte_count)),
            ("buffer", Value::in_memory(bytes, memory, message.buffer)),
        ];
        components.extend(message.below.map(|below| ("below", reference(Some(below)))));
        components
    }

    fn object(&self, nucleus: Nucleus<'_>, handle: Handle) -> Option<Described> {
        let object = nucleus.view.object(handle)?;
        let (held, waiting) =
            (count(object.messages.len()), ("waiting", names(nucleus, &object.waiters, " then ")));
        let (word, components) = match object.kind {
            ObjectKind::Mailbox => {
                let messages =
                    (!object.messages.is_empty()).then(|| ("messages", references(&object.messages)));
                ("mailbox", [("count", held), waiting].into_iter().chain(messages).collect())
            }
            ObjectKind::Pool { buffer_size, members } => {
                let (members, size) =
                    (("members", count(members.into())), ("bufsize", count(buffer_size.into())));
                ("pool", vec![("free", held), members, size, waiting])
            }
            ObjectKind::Port { .. } => {
                let ports = self.node.board().controller().ports();
                let Some(port) = ports.iter().find(|port| port.handle == Some(handle.0)) else {
                    return alone("closed port");
                };
                let name = ("name", Value::description(format!("\"{}\"", port.name)));
                let scope = ("scope", Value::description(port.scope.text()));
                ("port", vec![name, scope, ("endpoints", count(port.end_points.len()))])
            }
            ObjectKind::Region { holder, .. } => {
                ("region", vec![("inside", names(nucleus, holder.as_slice(), "")), waiting])
            }
        };
        Some((word.into(), components))
    }

    fn queue(
        &self,
        nucleus: Nucleus<'_>,
        word: &str,
        element: Option<TypeId>,
        at: FarAddress,
    ) -> Option<Described> {
        let mut components = Vec::new();
        if let Some(element) = element {
            let (ty, places) = (self.resolve(element).ok()?, nucleus.view.buffered_values(at));
            let value = |&place| Value::in_memory(ty.clone(), self.node.memory(), place).bytes;
            let bytes: Vec<u8> = places.iter().flat_map(value).collect();
            components.push(("count", count(places.len())));
            components.extend(
                (!bytes.is_empty()).then(|| ("values", Value::new(Type::array(1, places.len(), ty), &bytes))),
            );
        }
        let (senders, others): (Vec<_>, Vec<_>) = nucleus
            .waiters_at(at)
            .into_iter()
            .partition(|&process| nucleus.view.state(process) == State::Sending);
        components.push(("waiting", names(nucleus, &others, " and ")));
        components.extend((!senders.is_empty()).then(|| ("sending", names(nucleus, &senders, " and "))));
        Some((word.into(), components))
    }
}

fn instance(nucleus: Nucleus<'_>, (segment, serial): (u16, u16)) -> String {
    let (handle, roster) = (Handle(segment), nucleus.roster());
    let is_live = roster.contains(handle) && nucleus.view.serial(handle) == serial;
    if is_live {
        format!("instance {}", roster.label(handle))
    } else {
        "an instance that has ended".to_owned()
    }
}
