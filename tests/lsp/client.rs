//! An editor's end of `rc3502 lsp`.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

pub struct Client {
    server: Child,
    answers: BufReader<ChildStdout>,
    /// The last that were published for the document last asked about.
    pub diagnostics: Vec<Value>,
}

pub fn uri(path: &Path) -> String {
    format!("file://{}", path.display())
}

impl Client {
    pub fn start() -> Client {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rc3502"));
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let answers = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client { server, answers, diagnostics: Vec::new() };
        client.request("initialize", json!({"capabilities": {}}));
        client.send(json!({"method": "initialized", "params": {}}));
        client
    }

    pub fn open(&mut self, path: &Path, text: &str) {
        let document = json!({"uri": uri(path), "text": text, "version": 1});
        self.send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
    }

    pub fn change(&mut self, path: &Path, text: &str) {
        let params = json!({"textDocument": {"uri": uri(path)}, "contentChanges": [{"text": text}]});
        self.send(json!({"method": "textDocument/didChange", "params": params}));
    }

    pub fn ask(&mut self, question: &str, path: &Path, (line, character): (usize, usize)) -> Value {
        let position = json!({"line": line, "character": character});
        let params = json!({"textDocument": {"uri": uri(path)}, "position": position});
        self.request(&format!("textDocument/{question}"), params)
    }

    /// Ends the session, in which the server must not have complained.
    pub fn finish(mut self) {
        self.request("shutdown", Value::Null);
        self.send(json!({"method": "exit"}));
        let output = self.server.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        let document = params["textDocument"]["uri"].clone();
        self.send(json!({"id": 1, "method": method, "params": params}));
        loop {
            let mut message = self.receive();
            if message["id"] == 1 {
                assert_eq!(message["error"], Value::Null);
                return message["result"].take();
            }
            if message["params"]["uri"] == document {
                self.diagnostics = message["params"]["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let text = message.to_string();
        write!(self.server.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{text}", text.len()).unwrap();
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert_ne!(self.answers.read_line(&mut header).unwrap(), 0, "the server has ended");
        }
        let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
        self.answers.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }
}
