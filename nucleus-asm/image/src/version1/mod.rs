//! Bringing an image of format version 1 up to date. All of those have the same nucleus, and none describes it.
//!
//! `nucleus.json` is that description, and is never changed.

use rc3502_board::imc::Operation;

use crate::{Formula, Image, Notation, ParameterKind, ProbeKind, TypeKind};

/// The calls of the IMC, in the order of their probes.
const IMC_CALLS: [Operation; 13] = [
    Operation::OpenPort,
    Operation::ClosePort,
    Operation::SendLetter,
    Operation::ReceiveLetter,
    Operation::GetConnection,
    Operation::Connect,
    Operation::Disconnect,
    Operation::Send,
    Operation::Receive,
    Operation::ReceiveAll,
    Operation::GetCredit,
    Operation::Reset,
    Operation::GetReset,
];

pub(crate) fn migrate(image: &mut Image) {
    let debug = &mut image.debug;
    debug.nucleus = serde_json::from_str(include_str!("nucleus.json")).expect("the samples are tested");
    let mut imc_calls = IMC_CALLS.iter();
    for probe in &mut debug.probes {
        probe.operands = match probe.kind {
            ProbeKind::ImcCall => imc_calls.next().map(|call| call.code().into()).into_iter().collect(),
            kind => operands(kind),
        };
    }
    for ty in &mut debug.source.types {
        if let TypeKind::Ordinal { notation, .. } = &mut ty.kind {
            recognise_boolean(notation);
        }
    }
    for parameter in &mut image.root.parameters {
        if let ParameterKind::Ordinal { notation, .. } = &mut parameter.kind {
            recognise_boolean(notation);
        }
    }
}

fn operands(kind: ProbeKind) -> Vec<Formula> {
    let texts: &[&str] = match kind {
        ProbeKind::ProcessCreated | ProbeKind::ProcessRemoved | ProbeKind::ImcEvent => &["es"],
        // 48 is the idle process.
        ProbeKind::Switch => &["dx dx 48 = 0 = *"],
        ProbeKind::Signal | ProbeKind::Alloc | ProbeKind::Release => &["es", "dx"],
        ProbeKind::Wait | ProbeKind::Timeout => &["dx"],
        ProbeKind::Received => &["ax", "self 34 word"],
        ProbeKind::Delay => &["cx"],
        ProbeKind::Fault | ProbeKind::UnhandledFault => &["ax"],
        _ => &[],
    };
    texts.iter().map(|text| text.parse().expect("the samples are tested")).collect()
}

/// Booleans were an enumeration like any other.
fn recognise_boolean(notation: &mut Notation) {
    if matches!(notation, Notation::Names(names) if *names == ["false", "true"]) {
        *notation = Notation::Boolean;
    }
}
