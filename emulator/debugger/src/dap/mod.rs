//! The Debug Adapter Protocol. Each process of each node is a thread.

mod breaks;
mod memory;
mod repl;
mod running;
mod session;
mod variables;
mod wire;

use std::io::{self, Read, Write};
use std::path::PathBuf;

use rc3502_network::Cycles;
use rc3502_symbolic::{Error, Result, error, fail};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use self::running::Running;
use self::session::Session;
use self::wire::{Inbox, Request, Writer};
use crate::{Console, Debugger, Direction, Motion, Stop};

/// The arguments of `launch`.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Launch {
    /// A source file, an image or a scenario.
    #[serde(alias = "target")]
    pub program: PathBuf,
    /// The root's parameters.
    #[serde(default)]
    pub args: Vec<Json>,
    /// More words for the command line of `rc3502 debug`.
    #[serde(default)]
    pub options: Vec<String>,
    pub cwd: Option<PathBuf>,
    #[serde(default)]
    stop_on_entry: bool,
    /// The end of the run is a stop, from which to go back, and not the end of the session.
    #[serde(default)]
    stop_at_end: bool,
    #[serde(default)]
    no_debug: bool,
}

/// What is to be debugged.
pub struct Launched {
    /// At time 0.
    pub debugger: Debugger,
    /// Whether it is one program, whose root is meant to end, and not a scenario.
    pub is_program: bool,
    /// Where the session is to start.
    pub at: Option<Cycles>,
}

/// Builds what a `launch` names, or says why not.
pub type Launcher<'a> = &'a mut dyn FnMut(&Launch) -> std::result::Result<Launched, String>;

/// Serves one client until it disconnects or its input ends.
pub fn serve(
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
    launcher: Launcher<'_>,
) -> io::Result<()> {
    let mut server = Server {
        inbox: Inbox::new(input),
        writer: Writer::new(output),
        launcher,
        client: Client { first_line: 1, first_column: 1, takes_invalidated: false },
        session: None,
        is_configured: false,
        running: None,
        is_done: false,
    };
    while !server.is_done && server.writer.result.is_ok() {
        match server.inbox.take(server.running.is_none()) {
            Some(Ok(request)) => server.answer(&request),
            Some(Err(cause)) => server.writer.respond(&Request::default(), Err(Error(cause))),
            None if server.inbox.has_ended => break,
            None => server.run(),
        }
    }
    server.writer.result
}

/// What the client has said of itself.
#[derive(Clone, Copy)]
struct Client {
    first_line: u32,
    first_column: u32,
    takes_invalidated: bool,
}

struct Server<'a> {
    inbox: Inbox,
    writer: Writer<'a>,
    launcher: Launcher<'a>,
    client: Client,
    session: Option<Session>,
    is_configured: bool,
    running: Option<Running>,
    is_done: bool,
}

fn parse<T: DeserializeOwned>(arguments: &Json) -> Result<T> {
    let arguments = if arguments.is_null() { json!({}) } else { arguments.clone() };
    serde_json::from_value(arguments).map_err(|cause| error!("bad arguments: {cause}"))
}

fn capabilities() -> Json {
    json!({
        "supportsConfigurationDoneRequest": true,
        "supportsConditionalBreakpoints": true,
        "supportsHitConditionalBreakpoints": true,
        "supportsLogPoints": true,
        "supportsFunctionBreakpoints": true,
        "supportsDataBreakpoints": true,
        "supportsInstructionBreakpoints": true,
        "supportsEvaluateForHovers": true,
        "supportsSetVariable": true,
        "supportsValueFormattingOptions": true,
        "supportsStepBack": true,
        "supportsSteppingGranularity": true,
        "supportsTerminateRequest": true,
        "supportsDelayedStackTraceLoading": true,
        "supportsDisassembleRequest": true,
        "supportsReadMemoryRequest": true,
        "supportsCompletionsRequest": true,
        "completionTriggerCharacters": [".", " "],
        "exceptionBreakpointFilters": [{ "filter": "faults", "label": "All faults, handled ones too" }],
    })
}

impl Server<'_> {
    fn session(&mut self) -> Result<&mut Session> {
        self.session.as_mut().ok_or_else(|| error!("nothing has been launched"))
    }

    fn answer(&mut self, request: &Request) {
        let result = self.carry_out(&request.command, &request.arguments);
        self.writer.respond(request, result);
    }

    /// Events that follow from a request are held back until it has been answered.
    fn carry_out(&mut self, command: &str, arguments: &Json) -> Result<Json> {
        use Direction::{Backwards, Forwards};
        self.writer.hold_events();
        match command {
            "initialize" => {
                let base = |name: &str| u32::from(arguments[name].as_bool().unwrap_or(true));
                let takes_invalidated = arguments["supportsInvalidatedEvent"] == true;
                self.client = Client {
                    first_line: base("linesStartAt1"),
                    first_column: base("columnsStartAt1"),
                    takes_invalidated,
                };
                Ok(capabilities())
            }
            "launch" => self.launch(parse(arguments)?),
            "configurationDone" => self.begin(),
            "continue" => self.resume(arguments, Motion::Continue, Forwards),
            "reverseContinue" => self.resume(arguments, Motion::Continue, Backwards),
            "next" => self.resume(arguments, Motion::Next, Forwards),
            "stepIn" => self.resume(arguments, Motion::Step, Forwards),
            "stepOut" => self.resume(arguments, Motion::Finish, Forwards),
            "stepBack" => self.resume(arguments, Motion::Next, Backwards),
            "pause" => {
                if self.running.take().is_some() {
                    self.report(&Stop::Interrupted, Forwards, "pause");
                }
                Ok(Json::Null)
            }
            "terminate" => {
                self.running = None;
                self.writer.event("terminated", json!({}));
                Ok(Json::Null)
            }
            "disconnect" => {
                self.is_done = true;
                Ok(Json::Null)
            }
            "threads" => Ok(self.session.as_mut().map_or(json!({ "threads": [] }), Session::threads)),
            "stackTrace" => self.session()?.stack_trace(parse(arguments)?),
            "scopes" => self.session()?.scopes(parse(arguments)?),
            "variables" => self.session()?.variables(parse(arguments)?),
            "setVariable" => self.session()?.set_variable(parse(arguments)?),
            "evaluate" => self.evaluate(parse(arguments)?),
            "completions" => self.session()?.completions(parse(arguments)?),
            "source" => self.session()?.source_text(parse(arguments)?),
            "disassemble" => self.session()?.disassemble(parse(arguments)?),
            "readMemory" => self.session()?.read_memory(parse(arguments)?),
            "setBreakpoints" => self.session()?.set_line_breakpoints(parse(arguments)?),
            "setFunctionBreakpoints" => Ok(self.session()?.set_function_breakpoints(parse(arguments)?)),
            "setInstructionBreakpoints" => Ok(self.session()?.set_instruction_breakpoints(parse(arguments)?)),
            "setExceptionBreakpoints" => Ok(self.session()?.set_fault_breakpoints(parse(arguments)?)),
            "dataBreakpointInfo" => Ok(self.session()?.data_breakpoint_info(parse(arguments)?)),
            "setDataBreakpoints" => Ok(self.session()?.set_data_breakpoints(parse(arguments)?)),
            _ => fail!("the request `{command}` is not supported"),
        }
    }

    fn launch(&mut self, launch: Launch) -> Result<Json> {
        if self.session.is_some() {
            fail!("a program has been launched already");
        }
        let Launched { debugger, is_program, at } = (self.launcher)(&launch).map_err(Error)?;
        let mut session = Session::new(Console::new(debugger), launch, self.client);
        (session.is_program, session.starts_at) = (is_program, at);
        self.session = Some(session);
        self.writer.event("initialized", json!({}));
        if std::mem::take(&mut self.is_configured) { self.begin() } else { Ok(Json::Null) }
    }
}
