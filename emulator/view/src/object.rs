//! Mailboxes, pools, ports, region locks and messages.

use rc3502_board::imc::EventKind;
use rc3502_image::FarAddress;

use crate::{Handle, NODE, View, follow, some};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Mailbox,
    Pool {
        buffer_size: u16,
        members: u16,
    },
    /// `name` is the one with which the port was last opened; the controller knows its state.
    Port {
        name: String,
    },
    Region {
        holder: Option<Handle>,
        depth: u16,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub handle: Handle,
    pub kind: ObjectKind,
    pub owner: Handle,
    pub messages: Vec<Handle>,
    pub waiters: Vec<Handle>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub handle: Handle,
    /// `None` while it is with the IMC.
    pub holder: Option<Handle>,
    pub home: Option<Handle>,
    pub answer: Option<Handle>,
    pub below: Option<Handle>,
    pub event: Option<EventKind>,
    /// The buffer that a lock statement would give.
    pub buffer: FarAddress,
    pub size: u16,
    /// PASCAL80's `messagekind`.
    pub message_kind: u16,
}

impl View<'_> {
    /// The mailboxes, pools, ports and region locks of a process, oldest first.
    pub fn objects(&self, owner: Handle) -> Vec<Object> {
        let handles = self.members(&self.nucleus.process.objects, owner);
        handles.into_iter().rev().filter_map(|handle| self.object(handle)).collect()
    }

    pub fn object(&self, handle: Handle) -> Option<Object> {
        let object = &self.nucleus.object;
        let (word, holds) =
            (|formula| self.number(formula, handle) as u16, |formula| self.holds(formula, handle));
        let kind = if holds(&object.is_mailbox) {
            ObjectKind::Mailbox
        } else if holds(&object.is_pool) {
            ObjectKind::Pool {
                buffer_size: word(&object.pool_buffer_size),
                members: word(&object.pool_members),
            }
        } else if holds(&object.is_port) {
            ObjectKind::Port { name: self.text(&object.port_name, handle) }
        } else if holds(&object.is_region) {
            ObjectKind::Region {
                holder: self.handle(&object.region_holder, handle),
                depth: word(&object.region_depth),
            }
        } else {
            return None;
        };
        Some(Object {
            handle,
            kind,
            owner: Handle(word(&object.owner)),
            messages: self.members(&object.messages, handle),
            waiters: self.members(&object.waiters, handle),
        })
    }

    /// The mailbox that a program's pointer leads to.
    pub fn mailbox_of_pointer(&self, pointer: u16) -> Option<Handle> {
        self.handle(&self.nucleus.mailbox_of_pointer, Handle(pointer)).filter(|_| pointer != 0)
    }

    /// Where the values are that one of CHILL's buffers or signals holds, in the order of receiving.
    pub fn buffered_values(&self, queue: FarAddress) -> Vec<FarAddress> {
        let buffer = &self.nucleus.buffer;
        let first =
            buffer.values.first.evaluate(i64::from(queue.segment) << 16 | i64::from(queue.offset), self);
        let values = follow(some(first), |at| self.handle(&buffer.values.next, at));
        values.into_iter().map(|value| FarAddress::new(value.0, buffer.value_offset)).collect()
    }

    /// The part of a message's buffer from `offset` to `top`: where it starts, its length, and that `offset`.
    pub fn data_area(&self, message: &Message) -> (FarAddress, u16, u16) {
        let [offset, top] =
            [self.nucleus.message.offset, self.nucleus.message.top].map(|at| self.word(message.handle, at));
        let start = FarAddress::new(message.buffer.segment, message.buffer.offset.wrapping_add(offset));
        (start, top.saturating_sub(offset), offset)
    }

    /// Every message of the node, oldest first.
    pub fn messages(&self) -> Vec<Message> {
        let candidates = self.members(&self.nucleus.message.all, NODE);
        candidates.into_iter().filter_map(|handle| self.message(handle)).collect()
    }

    pub fn message(&self, handle: Handle) -> Option<Message> {
        let message = &self.nucleus.message;
        let word = |formula| self.number(formula, handle) as u16;
        self.holds(&message.is_message, handle).then(|| Message {
            handle,
            holder: self.handle(&message.holder, handle),
            home: self.handle(&message.home, handle),
            answer: self.handle(&message.answer, handle),
            below: self.handle(&message.below, handle),
            event: self.event_kind(handle),
            buffer: FarAddress {
                segment: word(&message.buffer_segment),
                offset: word(&message.buffer_offset),
            },
            size: self.word(handle, message.size),
            message_kind: word(&message.message_kind),
        })
    }

    pub(crate) fn event_kind(&self, message: Handle) -> Option<EventKind> {
        EventKind::from_code(self.byte(message, self.nucleus.message.event_kind).into())
    }
}
