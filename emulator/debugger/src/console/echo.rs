//! Passing the nodes' console output on as the run moves.

use rc3502_network::{Line, NodeId};
use rc3502_scenario::Run;
use rc3502_text::printable;

pub struct Echo {
    /// How many bytes of each node's have been shown.
    shown: Vec<usize>,
}

impl Echo {
    pub fn new(run: &Run) -> Echo {
        Echo { shown: vec![0; run.network().nodes().len()] }
    }

    /// The lines that are new, in the order in which they were ended, and with `unfinished` those that have no end
    /// yet. In a network each names its node.
    pub fn news(&mut self, run: &Run, unfinished: bool) -> Vec<String> {
        let nodes = run.network().nodes();
        let mut lines = Vec::new();
        for (node, shown) in nodes.iter().zip(&mut self.shown) {
            let new = run.output(node.id(), Line::Console).get(*shown..).unwrap_or_default();
            for line in new.split_inclusive('\n').filter(|line| unfinished || line.ends_with('\n')) {
                *shown += line.len();
                let label = if nodes.len() > 1 { format!("{} | ", node.name()) } else { String::new() };
                lines.push((run.console_time(node.id(), *shown), label + &console_line(line)));
            }
        }
        lines.sort_by_key(|&(time, _)| time);
        lines.into_iter().map(|(_, line)| line).collect()
    }

    /// After going backwards: what has been undone will be shown again.
    pub fn rewind(&mut self, run: &Run) {
        for (id, shown) in (0..).map(NodeId).zip(&mut self.shown) {
            let console = run.output(id, Line::Console);
            if console.len() < *shown {
                *shown = console.rfind('\n').map_or(0, |end| end + 1);
            }
        }
    }
}

pub fn console_line(line: &str) -> String {
    printable(line.trim_end_matches(['\r', '\n'])).into_owned()
}
