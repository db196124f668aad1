//! The story of a failed run: what was expected, what came, and what happened last.

use std::collections::VecDeque;
use std::fmt::Write;

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::nucleus::who_waits;
use rc3502_trace::{Event, Filter, Kind, Kinds, counted, printable};

use crate::check::{Subject, Verdict};
use crate::run::{Ending, Run};
use crate::scenario::Scenario;

const MOST_FAILURES: usize = 10;
const MOST_NODES: usize = 4;
const MOST_PROCESSES: usize = 8;
const LAST_EVENTS: usize = 12;

/// Explains the verdict on a run that is over.
///
/// The last events are found by running again with a recorder, so a run that passes pays nothing for them. The
/// first run is dropped before that: there may be no room for two large networks.
pub fn explain(run: Run, verdict: &Verdict) -> String {
    let mut text = String::new();
    write_explanation(&mut text, run, verdict).expect("a string takes any text");
    text
}

fn write_explanation(text: &mut String, run: Run, verdict: &Verdict) -> std::fmt::Result {
    let Some(first) = verdict.failures.first() else { return Ok(()) };
    let scenario = run.scenario().clone();
    for failure in verdict.failures.iter().take(MOST_FAILURES) {
        let place = match failure.subject {
            Subject::Fault { .. } | Subject::Outside => scenario.path().display().to_string(),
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
    let (ending, is_repeatable) = (describe_ending(&run, verdict, &nodes, width)?, run.is_repeatable);
    drop(run);
    if is_repeatable {
        let time = first.time.filter(|&time| time < verdict.end);
        writeln!(text, "last events{}:", time.map(|time| format!(" up to {time}")).unwrap_or_default())?;
        let events = last_events(&scenario, &nodes, verdict.failure_time());
        events.iter().try_for_each(|event| writeln!(text, "{event:width$}"))?;
    } else {
        writeln!(text, "the run was changed by hand, so its seed alone does not repeat it")?;
    }
    text.write_str(&ending)
}

fn describe_ending(
    run: &Run,
    verdict: &Verdict,
    nodes: &[NodeId],
    width: usize,
) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    let why = match verdict.ending {
        Some(Ending::Quiet) => "nothing more could happen",
        Some(Ending::Until) => "`until` was reached",
        Some(Ending::Overdue | Ending::Failed) | None => "the run was stopped",
    };
    writeln!(text, "at {} {why}", verdict.end)?;
    for node in nodes.iter().map(|&node| run.network().node(node)) {
        let lines = match (node.is_up(), node.is_paused()) {
            (false, _) => vec!["is switched off".to_owned()],
            (_, true) => vec!["is paused".to_owned()],
            _ => who_waits(node),
        };
        let more = lines.len().checked_sub(MOST_PROCESSES + 1).map(|more| format!("and {} more", more + 1));
        for line in lines.into_iter().take(MOST_PROCESSES).chain(more) {
            writeln!(text, "    {:width$}  {}", node.name(), printable(&line))?;
        }
    }
    Ok(text)
}

fn last_events(scenario: &Scenario, nodes: &[NodeId], time: Cycles) -> VecDeque<Event> {
    let trivia = Kinds::SCHEDULE | Kinds::of(&[Kind::Alloc, Kind::Release, Kind::Wait, Kind::FrameReceived]);
    let end = time + Cycles(1);
    let mut filter = Filter { to: end, ..Filter::of(Kinds::USUAL.without(trivia)) };
    filter.nodes = Some(nodes.iter().map(|node| scenario.node_names()[node.index()].clone()).collect());
    let mut again = Run::recorded(scenario, &filter, false);
    let mut last = VecDeque::new();
    while again.ending().is_none() {
        again.advance_to(end.min(again.now() + again.stride()));
        if again.now() >= end && again.ending().is_none() {
            // This ends the run, which brings out the lines that are not finished yet.
            again.reopen();
            again.complete();
        }
        last.extend(again.take_recorded().events.into_iter().map(|(_, event)| event).filter(is_telling));
        last.drain(..last.len().saturating_sub(LAST_EVENTS));
    }
    last
}

/// An IMC event's way into its mailbox, and the frames that keep the protocol going, only hide the rest.
fn is_telling(event: &Event) -> bool {
    !event.what.is_bookkeeping() && (event.what.kind() != Kind::Signal || event.process.is_some())
}
