//! The tables of `info` that show a node's nucleus and its IMC controller.

use rc3502_trace::nucleus::{NamedObject, Nucleus, ObjectKind};
use rc3502_view::Handle;

use super::info::{marker, table};
use crate::Debugger;

pub fn processes(debugger: &Debugger) -> Vec<String> {
    let rows = debugger.processes(debugger.focus.node).into_iter().zip(1u32..).map(|(process, number)| {
        let (focused, name) = (
            marker(Some(process.handle) == debugger.focus.process),
            "  ".repeat(process.depth) + &process.label,
        );
        vec![
            focused,
            number.to_string(),
            name,
            process.program,
            process.priority,
            process.place.unwrap_or_default(),
            process.activity,
        ]
    });
    table(&["", "", "process", "program", "priority", "line", "state"], rows)
}

/// A row for each object of which `more` has something to say.
fn objects(
    debugger: &Debugger,
    heading: &[&str],
    more: impl Fn(&NamedObject) -> Option<Vec<String>>,
) -> Vec<String> {
    let rows = |nucleus: Nucleus<'_>| {
        let roster = nucleus.roster();
        let row = |named: NamedObject| {
            let waiting: Vec<String> =
                named.object.waiters.iter().map(|&process| roster.label(process)).collect();
            Some(
                [vec![named.name.clone(), named.owner.clone()], more(&named)?, vec![waiting.join(", ")]]
                    .concat(),
            )
        };
        Some(table(heading, nucleus.objects().into_iter().filter_map(row)))
    };
    Nucleus::of(debugger.node()).and_then(rows).unwrap_or_default()
}

pub fn mailboxes(debugger: &Debugger) -> Vec<String> {
    objects(debugger, &["mailbox", "owner", "messages", "waiting"], |NamedObject { object, .. }| {
        (object.kind == ObjectKind::Mailbox).then(|| vec![object.messages.len().to_string()])
    })
}

pub fn pools(debugger: &Debugger) -> Vec<String> {
    objects(
        debugger,
        &["pool", "owner", "free", "members", "bufsize", "waiting"],
        |NamedObject { object, .. }| {
            let ObjectKind::Pool { buffer_size, members } = object.kind else { return None };
            Some(vec![object.messages.len().to_string(), members.to_string(), buffer_size.to_string()])
        },
    )
}

pub fn messages(debugger: &Debugger) -> Vec<String> {
    let rows = |nucleus: Nucleus<'_>| {
        let roster = nucleus.roster();
        let holder = |holder: Handle| match (
            nucleus.view.object(holder).map(|object| object.kind),
            nucleus.view.message(holder),
        ) {
            (Some(ObjectKind::Pool { .. }), _) => format!("pool {}", nucleus.object_name(holder)),
            (Some(_), _) => format!("mailbox {}", nucleus.object_name(holder)),
            (_, Some(_)) => format!("message {:04X}", holder.0),
            _ => format!("process {}", roster.label(holder)),
        };
        let rows = nucleus.view.messages().into_iter().map(|message| {
            let pool = message.home.map(|home| nucleus.object_name(home)).unwrap_or_default();
            let event = message.event.map_or("?", |event| event.text()).to_owned();
            vec![
                format!("{:04X}", message.handle.0),
                message.holder.map_or("the IMC".into(), holder),
                pool,
                message.size.to_string(),
                event,
            ]
        });
        Some(table(&["message", "held by", "pool", "bufsize", "eventkind"], rows))
    };
    Nucleus::of(debugger.node()).and_then(rows).unwrap_or_default()
}

pub fn ports(debugger: &Debugger) -> Vec<String> {
    let node = debugger.node();
    let objects = Nucleus::of(node).map(|nucleus| nucleus.objects()).unwrap_or_default();
    let rows = node.board().controller().ports().into_iter().map(|port| {
        let named = objects.iter().find(|named| Some(named.object.handle.0) == port.handle);
        let (variable, owner) =
            named.map(|named| (named.name.clone(), named.owner.clone())).unwrap_or_default();
        let connected = port.end_points.iter().filter(|end_point| end_point.connection.is_some()).count();
        let state = if port.closing { "closing" } else { "open" };
        let receives = format!("{} letter, {} general", port.letter_receives, port.general_receives);
        vec![
            variable,
            owner,
            port.name.to_string(),
            port.scope.text().into(),
            state.into(),
            format!("{connected} of {}", port.end_points.len()),
            receives,
        ]
    });
    let mut lines = table(&["port", "owner", "name", "scope", "state", "connections", "receives"], rows);
    lines.extend(connections(debugger));
    lines
}

pub fn connections(debugger: &Debugger) -> Vec<String> {
    let mut rows = Vec::new();
    for port in debugger.node().board().controller().ports() {
        for (end_point, index) in port
            .end_points
            .iter()
            .zip(1u32..)
            .filter(|(end_point, _)| end_point.state != rc3502_imc::EndPointState::Free)
        {
            let mut row = vec![format!("{}({index})", port.name), end_point.state.text().to_owned()];
            if let Some(link) = &end_point.connection {
                let node = link
                    .remote_node
                    .and_then(|id| debugger.network().nodes().get(id.index()))
                    .map(|node| format!("on {}", node.name()));
                row.push(
                    link.remote_name
                        .map(|name| name.to_string())
                        .into_iter()
                        .chain(node)
                        .collect::<Vec<_>>()
                        .join(" "),
                );
                let counts = [
                    link.sends as u64,
                    link.receives as u64,
                    link.credit as u64,
                    link.units_sent.into(),
                    link.units_received.into(),
                    link.retransmissions,
                ];
                row.extend(counts.map(|count| count.to_string()));
            }
            row.resize(9, String::new());
            rows.push(row);
        }
    }
    table(
        &["end-point", "state", "remote", "sends", "receives", "credit", "sent", "received", "resent"],
        rows,
    )
}
