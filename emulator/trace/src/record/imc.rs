//! What an IMC controller did, as events of a trace.

use std::collections::VecDeque;

use rc3502_board::imc::Status;
use rc3502_image::Origin;
use rc3502_imc::{self as imc, Activity, Transmission};
use rc3502_text::shortened;
use rc3502_view::Handle;

use super::recorder::LONGEST_VALUE;
use crate::nucleus::Nucleus;
use crate::{Fate, FrameSummary, ImcCall, ImcEvent, Kind, Name, What};

/// Bytes of a frame's data that a trace keeps: enough for a header or a short word. A capture has them all.
const DATA_KEPT: usize = 12;

/// Units of data whose frames may be yet to leave.
const PAYLOADS_KEPT: usize = 32;

/// The last units of data that a node has sent and whose types are known, each with its value in words.
#[derive(Clone, Default)]
pub(super) struct Payloads(VecDeque<(Vec<u8>, Option<Name>)>);

impl Payloads {
    /// Notes the data of a message that a process is sending from a line, and gives its value.
    pub fn add(&mut self, nucleus: &Nucleus, process: Handle, message: Handle, at: Origin) -> Option<Name> {
        let payloads = &nucleus.debug.source.payloads;
        let (start, length, offset) =
            nucleus.view.data_area(&nucleus.view.message(message).filter(|_| !payloads.is_empty())?);
        let payload = payloads
            .iter()
            .find(|it| (it.file, it.line) == (at.file, at.line) && (offset == 0 || !it.from_buffer_start));
        let value = payload.and_then(|payload| nucleus.show_object(process, payload.ty, start, length));
        let value: Option<Name> = value.map(|text| shortened(&text, LONGEST_VALUE).into());
        // One of an unknown type is noted too, or its frame might be taken for that of an earlier one.
        let byte = |distance| nucleus.view.byte(Handle(start.segment), start.offset.wrapping_add(distance));
        self.0.truncate(PAYLOADS_KEPT - 1);
        self.0.push_front(((0..length).map(byte).collect(), value.clone()));
        value
    }

    fn value_of(&self, data: &[u8]) -> Option<Name> {
        self.0.iter().find(|(bytes, _)| bytes == data)?.1.clone()
    }
}

pub(super) fn kind(activity: &Activity) -> Kind {
    match activity {
        Activity::Call { .. } => Kind::ImcCall,
        Activity::Event { .. } => Kind::ImcEvent,
        Activity::Arrival { .. } => Kind::FrameReceived,
        Activity::LetterLost { .. } => Kind::LetterLost,
    }
}

pub(super) fn activity(activity: &Activity, nodes: &[Name], value: Option<Name>) -> What {
    match *activity {
        Activity::Call { operation, status, port, index, remote, bytes } => What::ImcCall(ImcCall {
            call: operation.text().into(),
            port: port.map(port_name),
            index,
            remote: remote.map(port_name),
            bytes,
            value,
            refused: (status != Status::Ok).then(|| status.text().into()),
        }),
        Activity::Event { kind, port, index, reason, credit, bytes, .. } => What::ImcEvent(ImcEvent {
            event: kind.text().into(),
            port: port.map(port_name),
            index,
            reason: reason.map(|reason| reason.text().into()),
            credit,
            bytes,
        }),
        Activity::Arrival { from, serial, routine, intact, ref bytes } => What::FrameReceived {
            from: nodes[from.index()].clone(),
            frame: frame(serial, routine, bytes, &Payloads::default()),
            damaged: !intact,
        },
        Activity::LetterLost { name, cause } => {
            What::LetterLost { remote: port_name(name), cause: cause.text().into() }
        }
    }
}

pub(super) fn transmission(sent: &Transmission, nodes: &[Name], payloads: &Payloads) -> What {
    What::FrameSent {
        to: nodes[sent.to.index()].clone(),
        frame: frame(sent.serial, sent.routine, &sent.bytes, payloads),
        fate: match sent.fate {
            imc::Fate::Delivered => Fate::Delivered,
            imc::Fate::Duplicated => Fate::Duplicated,
            imc::Fate::Lost => Fate::Lost,
            imc::Fate::Blocked => Fate::Blocked,
        },
    }
}

fn frame(serial: u64, is_routine: bool, bytes: &[u8], payloads: &Payloads) -> FrameSummary {
    let decoded = imc::Frame::decode(bytes).ok();
    FrameSummary {
        serial,
        frame: decoded.as_ref().map_or_else(|| "damaged".to_owned(), ToString::to_string),
        size: bytes.len() as u16,
        data: decoded.iter().flat_map(imc::Frame::payload).take(DATA_KEPT).copied().collect(),
        value: decoded.as_ref().and_then(|frame| payloads.value_of(frame.payload())),
        bookkeeping: is_routine || decoded.is_some_and(|frame| frame.is_bookkeeping()),
    }
}

fn port_name(name: imc::Name) -> Name {
    name.as_bytes().iter().copied().map(char::from).collect::<String>().into()
}
