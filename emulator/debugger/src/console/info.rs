//! The `info` command.

use rc3502_cpu::flag;
use rc3502_image::{Storage, Variable};
use rc3502_network::{Line, Node, RootState};
use rc3502_symbolic::Result;
use rc3502_trace::counted;
use rc3502_trace::nucleus::Nucleus;

use super::echo::console_line;
use super::{Call, breaks, choose, disk, nucleus, split_word};
use crate::Debugger;

pub struct Topic {
    pub name: &'static str,
    help: &'static str,
    lines: fn(&Debugger) -> Vec<String>,
}

pub static TOPICS: &[Topic] = &[
    Topic { name: "nodes", help: "every node with its state and load", lines: nodes },
    Topic {
        name: "processes",
        help: "the node's processes, and what each waits for",
        lines: nucleus::processes,
    },
    Topic {
        name: "mailboxes",
        help: "its mailboxes, with messages and waiting processes",
        lines: nucleus::mailboxes,
    },
    Topic { name: "pools", help: "its pools", lines: nucleus::pools },
    Topic { name: "messages", help: "who has each of its messages", lines: nucleus::messages },
    Topic { name: "ports", help: "its open ports", lines: nucleus::ports },
    Topic { name: "connections", help: "the end-points of those ports", lines: nucleus::connections },
    Topic { name: "registers", help: "its CPU's registers and prefetch queue", lines: registers },
    Topic { name: "queue", help: "the prefetch queue alone", lines: |debugger| vec![queue(debugger.node())] },
    Topic { name: "devices", help: "its chips' registers and its lamps", lines: devices },
    Topic { name: "disk", help: "its files; with a name, that file's bytes", lines: disk::overview },
    Topic {
        name: "console",
        help: "all that it has written so far",
        lines: |debugger| {
            debugger.run().output(debugger.focus.node, Line::Console).lines().map(console_line).collect()
        },
    },
    Topic {
        name: "locals",
        help: "the selected routine's variables",
        lines: |debugger| variables(debugger, false),
    },
    Topic { name: "args", help: "its parameters", lines: |debugger| variables(debugger, true) },
    Topic { name: "breakpoints", help: "breakpoints and watchpoints", lines: breakpoints },
    Topic { name: "time", help: "the simulated time, to the clock", lines: time },
];

pub fn show(call: &mut Call<'_>) -> Result<()> {
    let (word, rest) = split_word(call.arguments);
    let name = match word {
        "" => {
            call.say_all(table(
                &[],
                TOPICS.iter().map(|topic| vec![format!("info {}", topic.name), topic.help.into()]),
            ));
            return Ok(());
        }
        "d" => "devices",
        "threads" => "processes",
        "watchpoints" => "breakpoints",
        word => choose("topic", word, TOPICS.iter().map(|topic| topic.name))?,
    };
    if name == "disk" && !rest.is_empty() {
        let lines = disk::file(call.debugger(), rest)?;
        call.say_all(lines);
        return Ok(());
    }
    if name == "registers" && !rest.is_empty() {
        let lines =
            rest.split_whitespace().map(|name| register(call.debugger(), name.trim_start_matches('$')));
        call.say_all(lines.collect::<Result<_>>()?);
        return Ok(());
    }
    let lines: Vec<String> = TOPICS
        .iter()
        .filter(|topic| topic.name == name)
        .flat_map(|topic| (topic.lines)(call.debugger()))
        .collect();
    call.say_all(if lines.is_empty() {
        vec![format!("No {}", if name == "console" { "output" } else { name })]
    } else {
        lines
    });
    Ok(())
}

/// Aligned columns, or nothing if there are no rows.
pub(super) fn table(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Vec<String> {
    let mut rows: Vec<Vec<String>> = rows.into_iter().collect();
    if !rows.is_empty() && !heading.is_empty() {
        rows.insert(0, heading.iter().map(|&title| title.to_owned()).collect());
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}

pub(super) fn marker(is_focused: bool) -> String {
    if is_focused { "*" } else { "" }.to_owned()
}

fn nodes(debugger: &Debugger) -> Vec<String> {
    let row = |node: &Node| {
        let running = Nucleus::of(node)
            .and_then(|nucleus| nucleus.view.current().map(|process| nucleus.process_name(process)));
        let state = match (node.root(), running) {
            _ if !node.is_up() => "down".into(),
            _ if node.is_paused() => "paused".into(),
            _ if node.is_halted() => {
                if node.root() == RootState::Ended { "idle, root ended" } else { "idle" }.into()
            }
            (RootState::NotStarted, _) if node.image().is_some() => "booting".into(),
            (_, Some(name)) => format!("runs {name}"),
            (_, None) => "runs".into(),
        };
        let statistics = node.statistics(debugger.now());
        let load = 100.0 * statistics.busy_cycles.0 as f64 / statistics.cycles.0.max(1) as f64;
        let processes = debugger.nucleus(node.id()).map_or(0, |it| it.view.processes().len()).to_string();
        vec![
            marker(node.id() == debugger.focus.node),
            node.name().into(),
            state,
            processes,
            format!("{load:.1}%"),
            node.faults().to_string(),
        ]
    };
    table(&["", "node", "state", "processes", "load", "faults"], debugger.network().nodes().iter().map(row))
}

fn registers(debugger: &Debugger) -> Vec<String> {
    let node = debugger.node();
    let r = node.registers();
    let names = [
        (flag::OVERFLOW, "OF"),
        (flag::DIRECTION, "DF"),
        (flag::INTERRUPT, "IF"),
        (flag::TRAP, "TF"),
        (flag::SIGN, "SF"),
        (flag::ZERO, "ZF"),
        (flag::AUXILIARY, "AF"),
        (flag::PARITY, "PF"),
        (flag::CARRY, "CF"),
    ];
    let flags: String =
        names.iter().filter(|&&(bit, _)| r.flags & bit != 0).map(|(_, name)| format!(" {name}")).collect();
    vec![
        format!("ax {:04X}  bx {:04X}  cx {:04X}  dx {:04X}", r.ax, r.bx, r.cx, r.dx),
        format!("si {:04X}  di {:04X}  bp {:04X}  sp {:04X}", r.si, r.di, r.bp, r.sp),
        format!("cs {:04X}  ds {:04X}  es {:04X}  ss {:04X}", r.cs, r.ds, r.es, r.ss),
        format!("ip {:04X}  flags {:04X} [{flags} ]", r.ip, r.flags),
        queue(node),
    ]
}

fn register(debugger: &Debugger, name: &str) -> Result<String> {
    let value = debugger.scope(debugger.focus).cpu_register(&name.to_lowercase())?;
    Ok(format!("{name} {value:04X}  {value}"))
}

fn queue(node: &Node) -> String {
    let bytes: String = node.cpu().queue().iter().map(|byte| format!(" {byte:02X}")).collect();
    format!("queue{}", if bytes.is_empty() { " empty" } else { &bytes })
}

fn devices(debugger: &Debugger) -> Vec<String> {
    let board = debugger.node().board_at(debugger.now());
    let controller = board.controller();
    let (ports, held) = (
        counted(controller.ports().len() as u64, "port"),
        counted(controller.held_messages() as u64, "message"),
    );
    let counters = board
        .pit()
        .counters
        .iter()
        .zip(0..)
        .map(|(counter, number)| vec![format!("8253 counter {number}"), counter.to_string()]);
    let rows = [vec!["8259A".to_owned(), board.pic().to_string()]].into_iter().chain(counters).chain([
        vec!["8251A console".into(), board.usart(Line::Console).to_string()],
        vec!["8251A second line".into(), board.usart(Line::Second).to_string()],
        vec![
            "IMC controller".into(),
            format!("{ports}, holds {held}, IR3 {}", if controller.interrupt() { "high" } else { "low" }),
        ],
        vec!["lamps".into(), format!("{:08b}", board.lamps())],
    ]);
    table(&[], rows)
}

fn variables(debugger: &Debugger, parameters: bool) -> Vec<String> {
    let scope = debugger.scope(debugger.focus);
    let is_wanted =
        |it: &&Variable| it.is_parameter == parameters && !matches!(it.storage, Storage::Constant(_));
    let line = |variable: &Variable| format!("{} = {}", variable.name, scope.show_variable(variable));
    scope.locals().into_iter().filter(is_wanted).map(line).collect()
}

fn breakpoints(debugger: &Debugger) -> Vec<String> {
    let line = |breakpoint: &crate::Breakpoint| {
        let remarks = [
            (!breakpoint.enabled).then(|| "; disabled".to_owned()),
            (breakpoint.hits > 0).then(|| format!("; hit {}", counted(breakpoint.hits.into(), "time"))),
            (breakpoint.ignore > 0)
                .then(|| format!("; to be ignored {}", counted(breakpoint.ignore.into(), "time"))),
        ];
        breaks::summary(debugger, breakpoint) + &remarks.into_iter().flatten().collect::<String>()
    };
    debugger.breakpoints().iter().map(line).collect()
}

fn time(debugger: &Debugger) -> Vec<String> {
    vec![format!("{} (clock {})", debugger.now(), debugger.now().0)]
}
