//! Every command, with its help.

use rc3502_symbolic::Result;

use super::{Call, Reply, breaks, changes, examine, find_command, info, machine, moves};
use crate::Direction::{Backwards, Forwards};
use crate::Motion;

pub struct Command {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    usage: &'static str,
    /// The first line stands in the list of all commands.
    help: &'static str,
    pub reply: Reply,
    pub action: fn(&mut Call<'_>) -> Result<()>,
}

const fn command(
    name: &'static str,
    aliases: &'static [&'static str],
    usage: &'static str,
    help: &'static str,
    action: fn(&mut Call<'_>) -> Result<()>,
) -> Command {
    Command { name, aliases, usage, help, reply: Reply::Done, action }
}

impl Command {
    const fn repeatable(self) -> Self {
        Self { reply: Reply::Repeatable, ..self }
    }
}

const BREAK: &str = "\
stop at a place or an event
  break FILE:LINE | LINE | ROUTINE | LABEL    a line, a routine, a label
  break *ADDRESS                              linear, or SEGMENT:OFFSET in hexadecimal
  break interrupt [VECTOR] | irq LEVEL        the entry to a handler
  break port PORT [in|out]                    after the instruction that uses the port
  break fault [CODE]                          before any exception procedure runs
  break imc [EVENT|CALL]                      such as letter_arrived or sendletter
Any may be followed by `node NAME`, `process NAME` and `if CONDITION`.";

const WATCH: &str = "\
stop when an object or an expression changes
`watch *ADDRESS` watches a word. `process NAME` and `if CONDITION` may follow.";

const PRINT: &str = "\
show the value of an expression
  print table(i).name^      print m!rows       print r.buffer(0)
  print/x $ax               print &count       print word($pc)
The formats are x (hexadecimal), d (decimal), t (binary) and c (character).";

const SET: &str = "\
change a variable, a register or memory; the run takes another course from here
  set table(3).name := \"north\"      set $ax := 0x10      set $pc := start
  set byte(0x500) := 7              set word(&count) := 0      set *0040:0010 := 0xFFFF";

const EXAMINE: &str = "\
show memory
N items in format x, d, u, o, t, c, s (string) or i (instruction), of size b (1 byte), h (2) or w (4).
  x/16xb 0040:0000      x/8dh $ss:$sp      x/5i $pc      x/4xb &count";

#[rustfmt::skip]
pub static COMMANDS: &[Command] = &[
    command("continue", &["c"], "[N]", "run until something stops the network",
        |call| moves::go(call, Motion::Continue, Forwards)).repeatable(),
    command("step", &["s"], "[N]", "go to the process's next line, into calls",
        |call| moves::go(call, Motion::Step, Forwards)).repeatable(),
    command("next", &["n"], "[N]", "the same, over calls",
        |call| moves::go(call, Motion::Next, Forwards)).repeatable(),
    command("finish", &["fin"], "", "run until the selected routine returns", moves::finish).repeatable(),
    command("stepi", &["si"], "[N]", "execute one instruction of the node",
        |call| moves::go(call, Motion::Instruction, Forwards)).repeatable(),
    command("nexti", &["ni"], "[N]", "the same, over a call",
        |call| moves::go(call, Motion::NextInstruction, Forwards)).repeatable(),
    command("advance", &["until", "u"], "PLACE", "continue to a place, as with a temporary breakpoint", moves::advance),
    command("run", &["r"], "", "go to time 0 and continue", |call| moves::from_start(call, Motion::Continue)),
    command("start", &[], "", "go to the first line of the node's root", |call| moves::from_start(call, Motion::Step)),
    command("reverse-continue", &["rc"], "[N]", "run backwards until something stops the network",
        |call| moves::go(call, Motion::Continue, Backwards)).repeatable(),
    command("reverse-step", &["rs"], "[N]", "go back to the process's previous line, into calls",
        |call| moves::go(call, Motion::Step, Backwards)).repeatable(),
    command("reverse-next", &["rn"], "[N]", "the same, over calls",
        |call| moves::go(call, Motion::Next, Backwards)).repeatable(),
    command("reverse-finish", &[], "", "go back to the call of the selected routine",
        |call| moves::go(call, Motion::Finish, Backwards)).repeatable(),
    command("reverse-stepi", &["rsi"], "[N]", "undo one instruction of the node",
        |call| moves::go(call, Motion::Instruction, Backwards)).repeatable(),
    command("goto", &[], "[+|-]TIME", "go to a time, such as 1.5s or -20ms, past any breakpoints", moves::go_to),
    command("last-write", &[], "OBJECT", "go back to the instruction that last wrote an object", moves::last_write).repeatable(),
    command("break", &["b", "br"], "[PLACE]", BREAK, |call| breaks::add(call, false)),
    command("tbreak", &["tb"], "[PLACE]", "the same, once", |call| breaks::add(call, true)),
    command("watch", &[], "EXPRESSION", WATCH, breaks::watch),
    command("condition", &[], "N [CONDITION]", "give a breakpoint another condition, or none", breaks::condition),
    command("ignore", &[], "N COUNT", "pass over a breakpoint so many times", breaks::ignore),
    command("delete", &["d"], "[N...]", "delete breakpoints, or all", breaks::delete),
    command("clear", &[], "[PLACE]", "delete those at a place", breaks::clear),
    command("disable", &["dis"], "[N...]", "switch breakpoints off", |call| breaks::enable(call, false)),
    command("enable", &[], "[N...]", "switch them on again", |call| breaks::enable(call, true)),
    command("node", &[], "[NAME]", "look at a node", moves::select_node),
    command("process", &["thread"], "[NAME|N]", "look at a process of the node", moves::select_process),
    command("backtrace", &["bt", "where"], "[N|all]", "list the active routines of the process, or of every process of every node", examine::backtrace),
    command("frame", &["f"], "[N]", "select one of them", moves::select_frame),
    command("up", &[], "[N]", "select the caller", |call| moves::shift_frame(call, 1)).repeatable(),
    command("down", &[], "[N]", "select the callee", |call| moves::shift_frame(call, -1)).repeatable(),
    command("print", &["p"], "[/F] EXPRESSION", PRINT, examine::print),
    command("display", &[], "[/F] EXPRESSION", "print an expression at every stop", examine::display),
    command("undisplay", &[], "", "stop printing them", examine::undisplay),
    command("x", &[], "[/NFS] ADDRESS", EXAMINE, machine::memory),
    Command { reply: Reply::GoesOnWith("list"), ..command("list", &["l"], "[PLACE[,LAST]]", "show source lines", examine::list) },
    command("disassemble", &["disas"], "[PLACE[,END]]", "show a routine's code beside its source, or a stretch of code", machine::disassemble),
    command("info", &["i"], "TOPIC", "show registers, nodes, processes and more; alone, list the topics", info::show),
    command("set", &[], "OBJECT := VALUE", SET, changes::set),
    command("type", &[], "TEXT", "type a line on the node's console, likewise", changes::type_line),
    command("crash", &[], "[NODE]", "cut a node's power, likewise", |call| changes::power(call, false)),
    command("restart", &[], "[NODE]", "boot a node afresh, likewise", |call| changes::power(call, true)),
    command("nmi", &[], "[NODE]", "raise a node's NMI, likewise", changes::nmi),
    command("echo", &[], "TEXT", "print text, with \\n between lines", echo),
    command("help", &["h", "?"], "[COMMAND]", "explain a command, or list them all", help),
    Command { reply: Reply::Quit, ..command("quit", &["q", "exit"], "", "leave the debugger", |_| Ok(())) },
];

fn echo(call: &mut Call<'_>) -> Result<()> {
    call.arguments.split_terminator("\\n").for_each(|line| call.say(line));
    Ok(())
}

fn help(call: &mut Call<'_>) -> Result<()> {
    let heading = |command: &Command| {
        let summary = command.help.lines().next().unwrap_or_default();
        format!("{:<31} {summary}", format!("{} {}", command.name, command.usage))
    };
    if call.arguments.is_empty() {
        call.say_all(COMMANDS.iter().map(heading).collect());
        call.say("A command may be shortened. `help COMMAND` says more.");
        return Ok(());
    }
    let command = find_command(super::split_word(call.arguments).0)?;
    call.say(heading(command));
    command.help.lines().skip(1).for_each(|line| call.say(line));
    if !command.aliases.is_empty() {
        call.say(format!("Also: {}", command.aliases.join(", ")));
    }
    Ok(())
}
