//! The protocol's messages, and their framing.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};

use serde::Deserialize;
use serde_json::{Value as Json, json};

const LONGEST_MESSAGE: u64 = 16 << 20;
const LONGEST_HEADER: u64 = 1024;
/// Requests that are read ahead.
const QUEUE: usize = 64;

#[derive(Debug, Default, Deserialize)]
pub struct Request {
    pub seq: i64,
    pub command: String,
    #[serde(default)]
    pub arguments: Json,
}

/// A request, or what is wrong with a message.
pub type Incoming = Result<Request, String>;

/// The messages that have come and are yet to be answered.
pub struct Inbox {
    receiver: Receiver<Incoming>,
    queue: VecDeque<Incoming>,
    /// No more will come.
    pub has_ended: bool,
}

impl Inbox {
    /// Reads on a thread of its own, so that requests can arrive while the network runs.
    pub fn new(input: impl Read + Send + 'static) -> Inbox {
        let (sender, receiver) = sync_channel(QUEUE);
        std::thread::spawn(move || {
            let mut input = BufReader::new(input);
            while let Ok(Some(message)) = read(&mut input)
                && sender.send(message).is_ok()
            {}
        });
        Inbox { receiver, queue: VecDeque::new(), has_ended: false }
    }

    pub fn take(&mut self, waits: bool) -> Option<Incoming> {
        if waits && self.queue.is_empty() {
            self.queue.extend(self.receiver.recv());
            self.has_ended = self.queue.is_empty();
        }
        self.queue.pop_front()
    }

    /// Whether a message waits whose command is of interest. A faulty one has none.
    pub fn has_waiting(&mut self, is_of_interest: impl Fn(&str) -> bool) -> bool {
        match self.receiver.try_recv() {
            Ok(message) => self.queue.push_back(message),
            Err(cause) => self.has_ended = cause == TryRecvError::Disconnected,
        }
        self.queue
            .iter()
            .any(|message| is_of_interest(message.as_ref().map_or("", |request| &request.command)))
    }
}

/// `None` at the end of the input.
fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    const FIELD: &str = "content-length:";
    let (mut length, mut has_header) = (None, false);
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).trim().to_lowercase();
        if line.is_empty() && has_header {
            break;
        }
        has_header |= !line.is_empty();
        // After a message of a wrong length, the field may follow the rest of that on one line.
        if let Some((_, number)) = line.rsplit_once(FIELD) {
            length = number.trim().parse::<u64>().ok();
        }
    }
    let Some(length) = length.filter(|&length| length <= LONGEST_MESSAGE) else {
        return Ok(Some(Err(format!("a message needs a Content-Length of at most {LONGEST_MESSAGE}"))));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok(Some(serde_json::from_slice(&body).map_err(|error| format!("the message is not a request: {error}"))))
}

pub struct Writer<'a> {
    output: &'a mut dyn Write,
    sent: i64,
    /// The events that are to follow the next response.
    held: Option<Vec<Json>>,
    /// The first failure; nothing is written after it.
    pub result: io::Result<()>,
}

impl<'a> Writer<'a> {
    pub fn new(output: &'a mut dyn Write) -> Self {
        Self { output, sent: 0, held: None, result: Ok(()) }
    }

    pub fn respond(&mut self, request: &Request, result: crate::Result<Json>) {
        let mut message =
            json!({ "type": "response", "request_seq": request.seq, "command": request.command });
        message["success"] = result.is_ok().into();
        match result {
            Ok(Json::Null) => {}
            Ok(body) => message["body"] = body,
            Err(error) => {
                message["body"] =
                    json!({ "error": { "id": 1, "format": "{cause}", "variables": { "cause": error.0 } } });
                message["message"] = error.0.into();
            }
        }
        self.send(message);
        self.held.take().into_iter().flatten().for_each(|event| self.send(event));
    }

    pub fn hold_events(&mut self) {
        self.held = Some(Vec::new());
    }

    pub fn event(&mut self, event: &str, body: Json) {
        let message = json!({ "type": "event", "event": event, "body": body });
        match &mut self.held {
            Some(held) => held.push(message),
            None => self.send(message),
        }
    }

    pub fn output(&mut self, category: &str, lines: Vec<String>) {
        for line in lines {
            self.event("output", json!({ "category": category, "output": line + "\n" }));
        }
    }

    fn send(&mut self, mut message: Json) {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let body = message.to_string();
        if self.result.is_ok() {
            self.result = write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())
                .and_then(|()| self.output.flush());
        }
    }
}
