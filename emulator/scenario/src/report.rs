//! The story of a failed run: what was expected, what came, and what happened last.

use std::collections::VecDeque;
use std::fmt::Write;

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::nucleus::who_waits;
use rc3502_trace::{Event, Filter, Kind, Kinds, counted, printable};

use crate::check::{Subject, Verdict};
use crate::run::{Ending, Run};

const MOST_FAILURES: usize = 10;
const MOST_NODES: usize = 4;
const MOST_PROCESSES: usize = 8;
const LAST_EVENTS: usize = 12;

/// Explains the verdict on a run that is over.
///
/// The last events are found by running again with a recorder, so a run that passes pays nothing for them.
pub fn explain(run: &Run, verdict: &Verdict) -> String {
    let mut text = String::new();
    write_explanation(&mut text, run, verdict).expect("a string takes any text");
    text
}

fn write_explanation(text: &mut String, run: &Run, verdict: &Verdict) -> std::fmt::Result {
    let Some(first) = verdict.failures.first() else { return Ok(()) };
    let scenario = run.scenario();
    for failure in verdict.failures.iter().take(MOST_FAILURES) {
        let place = match failure.subject {
            Subject::Fault { .. } => scenario.path().display().to_string(),
            Subject::Await { step } => scenario.place_of(&format!("/script/{step}")),
            Subject::Expectation { number, .. } => scenario.place_of(&format!("/expect/{number}")),
        };
        writeln!(text, "{}: {}", printable(&place), failure.headline)?;
        failure.details.iter().try_for_each(|line| writeln!(text, "    {line}"))?;
    }
    if verdict.failures.len() > MOST_FAILURES {
        writeln!(text, "and {}", counted((verdict.failures.len() - MOST_FAILURES) as u64, "more failure"))?;
    }

    // In a small network the cause is as likely to lie with a neighbour.
    let everyone = scenario.node_names().len();
    let neighbours = (0..).map(NodeId).take(if everyone <= MOST_NODES { everyone } else { 0 });
    let mut nodes: Vec<NodeId> = first.nodes.iter().copied().take(MOST_NODES).chain(neighbours).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let width = nodes.iter().map(|&node| run.network().node(node).name().chars().count()).max().unwrap_or(0);
    if run.is_repeatable {
        let time = first.time.filter(|&time| time < verdict.end);
        writeln!(text, "last events{}:", time.map(|time| format!(" up to {time}")).unwrap_or_default())?;
        last_events(run, &nodes, time).iter().try_for_each(|event| writeln!(text, "{event:width$}"))?;
    } else {
        writeln!(text, "the run was changed by hand, so its seed alone does not repeat it")?;
    }

    let why = match verdict.ending {
        Some(Ending::Quiet) => "nothing more could happen",
        Some(Ending::Until) => "`until` was reached",
        Some(Ending::Overdue) | None => "the run was stopped",
    };
    writeln!(text, "at {} {why}", verdict.end)?;
    for node in nodes.iter().map(|&node| run.network().node(node)) {
        let lines = if node.is_up() { who_waits(node) } else { vec!["is switched off".to_owned()] };
        let more = lines.len().checked_sub(MOST_PROCESSES + 1).map(|more| format!("and {} more", more + 1));
        for line in lines.into_iter().take(MOST_PROCESSES).chain(more) {
            writeln!(text, "    {:width$}  {}", node.name(), printable(&line))?;
        }
    }
    Ok(())
}

fn last_events(run: &Run, nodes: &[NodeId], time: Option<Cycles>) -> VecDeque<Event> {
    let trivia = Kinds::SCHEDULE | Kinds::of(&[Kind::Alloc, Kind::Release, Kind::Wait, Kind::FrameReceived]);
    let mut filter = Filter { to: time.unwrap_or(Cycles::NEVER), ..Filter::of(Kinds::USUAL.without(trivia)) };
    filter.nodes = Some(nodes.iter().map(|node| run.scenario().node_names()[node.index()].clone()).collect());
    let mut again = Run::recorded(run.scenario(), &filter, false);
    let mut last = VecDeque::new();
    while again.ending().is_none() && again.now() <= filter.to {
        again.advance_to(again.now() + again.stride());
        last.extend(again.take_recorded().events.into_iter().map(|(_, event)| event).filter(is_telling));
        last.drain(..last.len().saturating_sub(LAST_EVENTS));
    }
    last
}

/// An IMC event's way into its mailbox, and the frames that keep the protocol going, only hide the rest.
fn is_telling(event: &Event) -> bool {
    !event.what.is_bookkeeping() && (event.what.kind() != Kind::Signal || event.process.is_some())
}
