//! What an IMC controller did, as events of a trace.

use rc3502_board::imc::Status;
use rc3502_imc::{self as imc, Activity, Transmission};

use crate::{Fate, FrameSummary, ImcCall, ImcEvent, Kind, Name, What};

/// Bytes of a frame's data that a trace keeps: enough for a header or a short word. A capture has them all.
const DATA_KEPT: usize = 12;

pub(super) fn kind(activity: &Activity) -> Kind {
    match activity {
        Activity::Call { .. } => Kind::ImcCall,
        Activity::Event { .. } => Kind::ImcEvent,
        Activity::Arrival { .. } => Kind::FrameReceived,
        Activity::LetterLost { .. } => Kind::LetterLost,
    }
}

pub(super) fn activity(activity: &Activity, nodes: &[Name]) -> What {
    match *activity {
        Activity::Call { operation, status, port, index, remote, bytes } => What::ImcCall(ImcCall {
            call: operation.text().into(),
            port: port.map(port_name),
            index,
            remote: remote.map(port_name),
            bytes,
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
            frame: frame(serial, routine, bytes),
            damaged: !intact,
        },
        Activity::LetterLost { name, cause } => {
            What::LetterLost { remote: port_name(name), cause: cause.text().into() }
        }
    }
}

pub(super) fn transmission(sent: &Transmission, nodes: &[Name]) -> What {
    What::FrameSent {
        to: nodes[sent.to.index()].clone(),
        frame: frame(sent.serial, sent.routine, &sent.bytes),
        fate: match sent.fate {
            imc::Fate::Delivered => Fate::Delivered,
            imc::Fate::Duplicated => Fate::Duplicated,
            imc::Fate::Lost => Fate::Lost,
            imc::Fate::Blocked => Fate::Blocked,
        },
    }
}

fn frame(serial: u64, is_routine: bool, bytes: &[u8]) -> FrameSummary {
    let decoded = imc::Frame::decode(bytes).ok();
    FrameSummary {
        serial,
        frame: decoded.as_ref().map_or_else(|| "damaged".to_owned(), ToString::to_string),
        size: bytes.len() as u16,
        data: decoded.iter().flat_map(imc::Frame::payload).take(DATA_KEPT).copied().collect(),
        bookkeeping: is_routine || decoded.is_some_and(|frame| frame.is_bookkeeping()),
    }
}

fn port_name(name: imc::Name) -> Name {
    name.as_bytes().iter().copied().map(char::from).collect::<String>().into()
}
