//! The scenario file as it is written. The doc comments become the JSON Schema's descriptions.

pub(crate) mod json;
#[cfg(test)]
mod schema;
mod values;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
pub use values::{Argument, Drift, Drifts, ExpectedFault, OneOrMore, Probability, Time};

/// The newest version of the format. Every earlier one is read too.
pub const VERSION: u32 = 1;

/// Nodes by name: a node, a group that `count` made, "*" for all, or a list of these.
pub type Selection = OneOrMore;

/// Declares an object of the file: unknown keys are errors.
macro_rules! objects {
    ($($item:item)*) => {$(
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(deny_unknown_fields)]
        $item
    )*};
}

objects! {
    /// A network of nodes, what is done to it, and what must come of that.
    #[cfg_attr(test, schemars(title = "rc3502 scenario"))]
    pub struct ScenarioFile {
        /// Where an editor finds this schema.
        #[serde(rename = "$schema")]
        pub schema: Option<String>,
        /// The version of the file format. Default 1.
        pub version: Option<u32>,
        /// What the scenario shows.
        pub description: Option<String>,
        /// Fixes every random choice. Default 1.
        pub seed: Option<u64>,
        /// When the run ends, unless nothing more can happen before. Default 60s.
        pub until: Option<Time>,
        pub nodes: Vec<NodeGroup>,
        pub network: Option<Network>,
        /// Serial lines joined to each other.
        #[serde(default)]
        pub wires: Vec<Wire>,
        /// Steps that run in order.
        #[serde(default)]
        pub script: Vec<Step>,
        /// Faults at fixed times, whatever the script is waiting for.
        #[serde(default)]
        pub faults: Vec<Fault>,
        pub chaos: Option<Chaos>,
        /// What must hold when the run has ended.
        #[serde(default)]
        pub expect: Vec<Expectation>,
        pub golden: Option<Golden>,
    }

    /// One node, or `count` alike.
    pub struct NodeGroup {
        pub name: String,
        /// Source files, relative to the scenario file.
        pub program: Option<OneOrMore>,
        /// A built image, in place of `program`.
        pub image: Option<String>,
        /// A ROM in place of `program`: a binary that ends at FFFFF, Intel HEX, or two EPROM halves as "EVEN,ODD".
        pub rom: Option<String>,
        /// Files that are put in memory before each start, as "FILE" or "FILE@ADDRESS"; with or without a `rom`.
        pub load: Option<OneOrMore>,
        /// Where the CPU starts, as "SEGMENT:OFFSET", in place of FFFF:0000.
        pub start: Option<String>,
        /// A file that describes another board for `rom` and `load`.
        pub board: Option<String>,
        /// Listings or maps of NASM's, whose labels the debugger shows.
        pub labels: Option<OneOrMore>,
        /// Makes nodes NAME0, NAME1 and so on.
        pub count: Option<u64>,
        /// The root process's parameters. "$index" is the node's number, "$name" its name, "$count" the size of its group and "$seed" the run's seed.
        #[serde(default)]
        pub args: Vec<Argument>,
        /// Nodes of one region see each other's regional ports. Nodes without one share a region.
        pub region: Option<String>,
        /// A folder, relative to the scenario file. The node's disk starts as a copy of it.
        pub disk: Option<String>,
        /// How fast the node's clock and delays run: 0.01 is 1% fast. A list has a number for each node of the group.
        pub drift: Option<Drifts>,
        /// The root program. Default: the first of the first file.
        pub main: Option<String>,
        /// rtp, rtp-early or pascal80.
        pub dialect: Option<String>,
        /// How the source files are encoded, where that cannot be told from them.
        pub charset: Option<String>,
        /// Context files, compiled before each source.
        pub context: Option<OneOrMore>,
        /// Values of compiler switches.
        #[serde(default)]
        pub set: BTreeMap<String, i16>,
        /// False compiles as -O0 does.
        pub optimise: Option<bool>,
    }

    /// Properties of links: of all, or of those that `between`, `from` and `to` choose. What is left out stays as it was.
    pub struct Network {
        /// Chooses both directions between two sides, or the links within one group.
        pub between: Option<Vec<Selection>>,
        /// Chooses the links that leave these nodes.
        pub from: Option<Selection>,
        /// Chooses the links that reach these nodes.
        pub to: Option<Selection>,
        /// The least time that a frame is under way. At first 100us.
        pub latency: Option<Time>,
        /// The most that is added to the latency at random, so that frames can overtake.
        pub jitter: Option<Time>,
        /// Bits per second. At first 10000000.
        pub bit_rate: Option<u64>,
        /// The chance that a frame is lost.
        pub loss: Option<Probability>,
        /// The chance that a frame arrives twice.
        pub duplicate: Option<Probability>,
        /// The chance that a frame is damaged.
        pub corrupt: Option<Probability>,
        /// Exceptions for some links, applied in order.
        #[serde(default)]
        pub links: Vec<Network>,
    }

    /// The links that lead from some nodes to others, in that direction only.
    pub struct Direction {
        pub from: Selection,
        pub to: Selection,
    }

    /// A null-modem cable: what one end sends, the other receives.
    pub struct Wire {
        pub from: WireEnd,
        pub to: WireEnd,
    }

    /// A serial line of one node.
    pub struct WireEnd {
        pub node: String,
        /// Default "second".
        pub line: Option<Line>,
    }

    /// One action, no earlier than `at`. A step with only a time just waits.
    pub struct Step {
        /// The earliest time, from the start of the run.
        pub at: Option<Time>,
        /// The least time since the previous step.
        pub after: Option<Time>,
        #[serde(rename = "await")]
        pub await_: Option<Await>,
        #[serde(rename = "type")]
        pub type_: Option<Typing>,
        /// Groups of nodes that cannot reach each other. Nodes not named form one more group.
        pub partition: Option<Vec<Selection>>,
        /// Drops all frames in one direction.
        pub cut: Option<Direction>,
        /// Undoes a cut.
        pub mend: Option<Direction>,
        /// Undoes the script's partition and all its cuts.
        pub heal: Option<bool>,
        /// Changes the properties of links.
        pub network: Option<Network>,
        /// Switches nodes off.
        pub crash: Option<Selection>,
        /// Boots nodes afresh, whether they are on or off.
        pub restart: Option<Selection>,
        /// Makes nodes stand still, as suspended machines do.
        pub pause: Option<Selection>,
        /// Lets paused nodes go on.
        pub resume: Option<Selection>,
        /// Raises the non-maskable interrupt.
        pub nmi: Option<Selection>,
    }

    /// Holds the script until a node prints something or an event occurs.
    pub struct Await {
        pub node: Selection,
        /// For which of the nodes. Default "all".
        pub holds_for: Option<Quantifier>,
        /// The serial line to read. Default "console".
        pub line: Option<Line>,
        /// Text printed after what the previous await on this line found.
        pub console: Option<String>,
        /// A regular expression for a whole line printed after what the previous await on this line found.
        pub matches: Option<String>,
        /// A kind of trace event, or the name of an IMC call or event, that occurs from now on.
        pub event: Option<String>,
        #[serde(rename = "where")]
        pub where_: Option<Where>,
        /// How long to wait before the scenario fails. Default: to the end of the run.
        pub within: Option<Time>,
    }

    /// Sends text to a serial line, at the line's speed.
    pub struct Typing {
        pub node: Selection,
        /// Default "console".
        pub line: Option<Line>,
        pub text: String,
    }

    /// A crash, pause, partition or cut, and its repair.
    pub struct Fault {
        pub at: Time,
        /// How long it lasts. Default: for good.
        #[serde(rename = "for")]
        pub lasting: Option<Time>,
        pub crash: Option<Selection>,
        pub pause: Option<Selection>,
        pub partition: Option<Vec<Selection>>,
        /// Nodes that reach every side of the partition.
        pub spare: Option<Selection>,
        pub cut: Option<Direction>,
    }

    /// Faults drawn from the seed. Each is repaired after a while.
    pub struct Chaos {
        /// The most crashes in one run.
        pub crashes: Option<u32>,
        /// The most partitions in one run.
        pub partitions: Option<u32>,
        /// The most one-way cuts in one run.
        pub cuts: Option<u32>,
        /// The most pauses in one run.
        pub pauses: Option<u32>,
        /// The most by which each node's clock is fast or slow: 0.01 is 1%.
        pub drift: Option<Drift>,
        /// The nodes that may crash, pause and drift. Default: all that are not spared.
        pub nodes: Option<Selection>,
        /// Nodes that no partition or cut parts from any other.
        pub spare: Option<Selection>,
        /// No fault starts before this time. Default 0.
        pub from: Option<Time>,
        /// No fault starts after this time. Default: when a run without faults ends, or half of `until` if that is sooner.
        pub to: Option<Time>,
        /// The least that a fault lasts. Default 10ms.
        pub shortest: Option<Time>,
        /// The most that a fault lasts. Default 2s.
        pub longest: Option<Time>,
    }

    /// Checks on a node. If several are given, all must hold.
    pub struct Expectation {
        pub node: Selection,
        /// For which of the nodes. Default "all".
        pub holds_for: Option<Quantifier>,
        /// The serial line whose output is checked. Default "console".
        pub line: Option<Line>,
        /// A file of the node's disk, to which the checks of text apply in place of the output.
        pub file: Option<String>,
        /// The whole output, line by line.
        pub console: Option<Vec<String>>,
        /// Text that the output holds, or several texts.
        pub contains: Option<OneOrMore>,
        /// Texts that the output holds in this order.
        pub in_order: Option<Vec<String>>,
        /// Text that the output does not hold, or several texts.
        pub never: Option<OneOrMore>,
        /// A regular expression that some line matches, or several.
        pub matches: Option<OneOrMore>,
        /// A regular expression that no line matches, or several.
        pub never_matches: Option<OneOrMore>,
        /// The last line of the output.
        pub last_line: Option<String>,
        /// A regular expression with the groups `key` and `value`, or several. Over all finished lines of the nodes that match, one key has one value. Without `value`, one key comes from one node.
        pub agree: Option<OneOrMore>,
        /// Announces a fault: true for any, its code, or text from the first line of its report.
        pub fault: Option<ExpectedFault>,
        /// The lamps at the end, as a byte.
        pub lamps: Option<u8>,
        /// Whether the root process has ended.
        pub ended: Option<bool>,
        /// A kind of trace event, or the name of an IMC call or event. By default it must occur at least once.
        pub event: Option<String>,
        #[serde(rename = "where")]
        pub where_: Option<Where>,
        /// The event occurs exactly this often.
        pub count: Option<u64>,
        pub at_least: Option<u64>,
        pub at_most: Option<u64>,
        pub after: Option<Trigger>,
        /// A deadline, counted from each `after` event. Without `after`, only output and events up to this time count.
        pub within: Option<Time>,
    }

    /// Each such event must be answered by an expected event of its own.
    pub struct Trigger {
        /// Default: the node that must answer.
        pub node: Option<Selection>,
        pub event: String,
        #[serde(rename = "where")]
        pub where_: Option<Where>,
    }

    /// Narrows an event to those with these values.
    pub struct Where {
        pub process: Option<String>,
        /// The source name of a mailbox or pool.
        pub mailbox: Option<String>,
        /// The name of the node's own port.
        pub port: Option<String>,
        /// The name of the other port, or the node at a frame's other end.
        pub remote: Option<String>,
        /// The index of a connection end-point.
        pub index: Option<u16>,
        /// Such as reason_network.
        pub reason: Option<String>,
        /// Text anywhere in the event as `rc3502 trace show` prints it.
        pub text: Option<String>,
    }

    /// A trace that every run with the file's own seed must repeat. `--update` writes it.
    pub struct Golden {
        /// Relative to the scenario file.
        pub file: String,
        /// Default "behaviour".
        pub compare: Option<Compare>,
        /// The kinds of event to keep. Default: all that are compared.
        pub kinds: Option<OneOrMore>,
        /// The nodes whose events are kept. Default: all.
        pub nodes: Option<Selection>,
    }
}

/// One of a node's two serial lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Line {
    Console,
    Second,
}

/// For how many of the chosen nodes something must hold.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Quantifier {
    /// Every one.
    #[default]
    All,
    /// At least one.
    Any,
    /// Exactly one.
    One,
}

/// How a run is compared with its golden trace.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Compare {
    /// Every event, to the clock.
    Exact,
    /// Each node's order of visible events.
    #[default]
    #[serde(alias = "behavior")]
    Behaviour,
}

impl ScenarioFile {
    /// Gives each node, in order, its drift.
    pub fn set_drifts(&mut self, drifts: &[f64]) {
        let mut rest = drifts;
        for group in &mut self.nodes {
            let own = rest.split_off(..group.count.unwrap_or(1) as usize).expect("each node has a drift");
            group.drift = match own {
                _ if own.iter().all(|&drift| drift == 0.0) => None,
                [first, ..] if own.iter().all(|drift| drift == first) => Some(Drifts::All(Drift(*first))),
                _ => Some(Drifts::Each(own.iter().copied().map(Drift).collect())),
            };
        }
    }

    /// The file as a person would write it: no absent keys, and one line for each node, step and check.
    pub fn to_text(&self) -> String {
        let mut value = serde_json::to_value(self).expect("a scenario has only strings as keys");
        drop_absent(&mut value);
        let entries = value.as_object().into_iter().flatten().map(|(key, value)| match value.as_array() {
            Some(items) => {
                let lines: Vec<String> = items.iter().map(|item| format!("    {}", one_line(item))).collect();
                format!("  \"{key}\": [\n{}\n  ]", lines.join(",\n"))
            }
            None => format!("  \"{key}\": {}", one_line(value)),
        });
        format!("{{\n{}\n}}\n", entries.collect::<Vec<_>>().join(",\n"))
    }
}

fn drop_absent(value: &mut serde_json::Value) {
    use serde_json::Value;
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_absent),
        Value::Object(entries) => entries.retain(|key, value| {
            drop_absent(value);
            match value {
                Value::Null => false,
                // An empty `console` expects silence; every other empty list says nothing.
                Value::Array(items) => !items.is_empty() || key == "console",
                Value::Object(inner) => !inner.is_empty() || key == "chaos",
                _ => true,
            }
        }),
        _ => {}
    }
}

fn one_line(value: &serde_json::Value) -> String {
    use serde_json::Value;
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(one_line).collect::<Vec<_>>().join(", ")),
        Value::Object(entries) => {
            let entry =
                |(key, value): (&String, _)| format!("{}: {}", Value::from(key.as_str()), one_line(value));
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
        scalar => scalar.to_string(),
    }
}
