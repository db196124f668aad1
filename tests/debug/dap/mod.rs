//! `rc3502 dap`, driven by a scripted client that checks each message's form.

mod requests;
mod sessions;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use serde_json::{Value, json};

const PATIENCE: Duration = Duration::from_secs(60);

struct Client {
    adapter: Child,
    output: Receiver<Value>,
    sent: i64,
    received: i64,
    console: String,
    /// The output that is not a node's.
    remarks: String,
}

impl Client {
    fn new() -> Self {
        let command = &mut Command::new(env!("CARGO_BIN_EXE_rc3502"));
        let mut adapter = command.arg("dap").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut stream, (sender, output)) =
            (BufReader::new(adapter.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| next_message(&mut stream)).try_for_each(|it| sender.send(it))
        });
        let mut client =
            Self { adapter, output, sent: 0, received: 0, console: String::new(), remarks: String::new() };
        let capabilities = client.ask("initialize", json!({ "adapterID": "rc3502" }));
        assert_eq!(capabilities["supportsStepBack"], true);
        client
    }

    fn launch(arguments: Value) -> Self {
        let mut client = Self::new();
        client.ask("launch", arguments);
        client.event("initialized");
        client
    }

    fn write(&mut self, text: &str) {
        self.adapter.stdin.as_ref().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// The next message that is not output.
    fn read(&mut self) -> Value {
        let message = self.output.recv_timeout(PATIENCE).expect("the adapter has more to say");
        self.received += 1;
        assert_eq!(message["seq"], self.received);
        if message["event"] != "output" {
            return message;
        }
        let text =
            if message["body"]["category"] == "stdout" { &mut self.console } else { &mut self.remarks };
        *text += message["body"]["output"].as_str().unwrap();
        self.read()
    }

    fn framed(&mut self, command: &str, arguments: Value) -> String {
        self.sent += 1;
        let body = json!({ "seq": self.sent, "type": "request", "command": command, "arguments": arguments })
            .to_string();
        format!("Content-Length: {}\r\n\r\n{body}", body.len())
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        let text = self.framed(command, arguments);
        self.write(&text);
        let response = self.read();
        assert!(
            response["type"] == "response"
                && response["request_seq"] == self.sent
                && response["command"] == command,
            "{response}"
        );
        response
    }

    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let response = self.request(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].clone()
    }

    fn refused(&mut self, command: &str, arguments: Value, phrase: &str) {
        let response = self.request(command, arguments);
        assert!(
            response["success"] == false && response["message"].as_str().unwrap().contains(phrase),
            "{response}"
        );
    }

    fn event(&mut self, name: &str) -> Value {
        let message = self.read();
        assert!(message["type"] == "event" && message["event"] == name, "{message}");
        message["body"].clone()
    }

    /// Makes a request that ends in a stop, and gives the thread that stopped and its frames.
    fn stop(&mut self, command: &str, thread: &Value, reason: &str) -> (Value, Value) {
        self.ask(command, json!({ "threadId": thread }));
        let stopped = self.event("stopped");
        assert_eq!(stopped["reason"], reason, "{stopped}");
        let thread = stopped["threadId"].clone();
        let frames = self.ask("stackTrace", json!({ "threadId": thread }))["stackFrames"].clone();
        (thread, frames)
    }

    /// Types in the debug console.
    fn enter(&mut self, line: &str) -> Value {
        self.ask("evaluate", json!({ "expression": line, "context": "repl" }))["result"].clone()
    }

    fn variables(&mut self, container: &Value) -> Value {
        self.ask("variables", json!({ "variablesReference": container["variablesReference"] }))["variables"]
            .clone()
    }

    fn locals(&mut self, frame: &Value) -> Value {
        self.ask("scopes", json!({ "frameId": frame["id"] }))["scopes"][0].clone()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.adapter.stdin.take());
        let mut last_words = std::iter::repeat_with(|| self.output.recv_timeout(PATIENCE));
        if last_words.find_map(Result::err) == Some(RecvTimeoutError::Timeout) {
            self.adapter.kill().unwrap();
        }
        assert!(self.adapter.wait().unwrap().success() || std::thread::panicking());
    }
}

fn next_message(stream: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        stream.read_line(&mut header).ok().filter(|&length| length > 0)?;
    }
    let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    Some(serde_json::from_slice(&body).unwrap())
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

fn named(rows: &Value, name: &str) -> Value {
    rows.as_array().unwrap().iter().find(|row| row["name"] == name).unwrap().clone()
}
