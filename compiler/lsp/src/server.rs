//! Answering an editor's messages. A document is analysed when it is asked about, or when the editor falls silent.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use rc3502_driver::Language;
use serde_json::{Value, json};

use crate::analysis::Analysis;
use crate::uri;
use crate::workspace::{Document, ReadScenario, Workspace, resolved};

/// The protocol's `TextDocumentSyncKind`: each change brings the whole text.
const FULL_TEXT: u8 = 1;

struct Server<'a> {
    connection: &'a Connection,
    workspace: Workspace,
    analyses: BTreeMap<PathBuf, Analysis>,
    /// The open documents whose analysis is out of date.
    stale: BTreeSet<PathBuf>,
}

/// Serves stdin and stdout until the editor leaves. Gives whether it asked for a shutdown first.
pub fn serve(read_scenario: ReadScenario) -> io::Result<bool> {
    let (connection, threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": FULL_TEXT, "save": true},
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentSymbolProvider": true,
    });
    let (id, parameters) = connection.initialize_start().map_err(io::Error::other)?;
    let server = json!({"name": "rc3502", "version": env!("CARGO_PKG_VERSION")});
    let greeting = Response::new_ok(id, json!({"capabilities": capabilities, "serverInfo": server}));
    connection.sender.send(greeting.into()).map_err(io::Error::other)?;

    let folders =
        parameters["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
    let folders =
        folders.chain([&parameters["rootUri"]]).filter_map(Value::as_str).map(uri::to_path).collect();
    let workspace = Workspace::new(folders, read_scenario);
    let is_orderly =
        Server { connection: &connection, workspace, analyses: BTreeMap::new(), stale: BTreeSet::new() }
            .run();
    drop(connection);
    threads.join().map(|()| is_orderly)
}

impl Server<'_> {
    fn run(mut self) -> bool {
        let mut is_shut_down = false;
        loop {
            if let Some(path) = self.stale.first().filter(|_| self.connection.receiver.is_empty()).cloned() {
                self.refresh(&path);
                continue;
            }
            match self.connection.receiver.recv() {
                Ok(Message::Request(request)) => {
                    let was_shut_down = is_shut_down;
                    is_shut_down |= request.method == "shutdown";
                    let response = match was_shut_down {
                        true => Response::new_err(
                            request.id,
                            ErrorCode::InvalidRequest as i32,
                            "shut down".to_owned(),
                        ),
                        false => self.answer(request),
                    };
                    self.send(response);
                }
                Ok(Message::Notification(notification)) if notification.method != "exit" => {
                    self.note(notification)
                }
                Ok(Message::Response(_)) => {}
                Ok(Message::Notification(_)) | Err(_) => return is_shut_down,
            }
        }
    }

    /// If the editor has gone, the next message will not come either.
    fn send(&self, message: impl Into<Message>) {
        let _ = self.connection.sender.send(message.into());
    }

    fn note(&mut self, Notification { method, params }: Notification) {
        let (document, documents) = (&params["textDocument"], &mut self.workspace.documents);
        let (uri, path) = (document["uri"].as_str().unwrap_or_default(), path_of(&params));
        match method.as_str() {
            "textDocument/didOpen" => {
                let chosen = document["languageId"].as_str().and_then(Language::named);
                let language = chosen.filter(|&chosen| Some(chosen) != Language::of_file(uri));
                let (text, version) =
                    (document["text"].as_str().unwrap_or_default().into(), document["version"].as_i64());
                documents.insert(path.clone(), Document { uri: uri.to_owned(), text, version, language });
                self.workspace.forget_scenarios();
            }
            "textDocument/didChange" => {
                let text =
                    params["contentChanges"].as_array().and_then(|changes| changes.last()?["text"].as_str());
                let Some((open, text)) = documents.get_mut(&path).zip(text) else { return };
                (open.text, open.version) = (text.into(), document["version"].as_i64());
            }
            "textDocument/didClose" => {
                documents.remove(&path);
                self.analyses.remove(&path);
                self.stale.remove(&path);
                self.publish(uri, None, Vec::new());
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.stale.extend(documents.keys().cloned());
                self.workspace.forget_scenarios();
            }
            _ => return,
        }
        let is_affected =
            |open: &&PathBuf| **open == path || self.analyses.get(*open).is_none_or(|it| it.has_read(&path));
        self.stale.extend(self.workspace.documents.keys().filter(is_affected).cloned());
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let (path, position) = (path_of(&params), &params["position"]);
        self.refresh(&path);
        let (analysis, uris) = (self.analyses.get(&path), &|path: &Path| self.uri_of(path));
        let result = match method.as_str() {
            "shutdown" => None,
            "textDocument/hover" => analysis.and_then(|it| it.hover(position)),
            "textDocument/definition" => analysis.and_then(|it| it.definition(position, uris)),
            "textDocument/references" => analysis.and_then(|it| {
                it.references(position, params["context"]["includeDeclaration"] == true, uris)
            }),
            "textDocument/documentSymbol" => analysis.map(Analysis::outline),
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("`{method}` is not served"),
                );
            }
        };
        Response::new_ok(id, result)
    }

    /// Analyses a document again if it needs that, and publishes its diagnostics.
    fn refresh(&mut self, path: &Path) {
        if !self.stale.remove(path) {
            return;
        }
        // A defect of the compiler's must not end the user's session. The panic has been reported on stderr.
        match catch_unwind(AssertUnwindSafe(|| self.workspace.analyse(path))) {
            Ok(Some(analysis)) => drop(self.analyses.insert(path.to_owned(), analysis)),
            _ => drop(self.analyses.remove(path)),
        }
        let Some(Document { uri, version, .. }) = self.workspace.documents.get(path) else { return };
        let diagnostics = self.analyses.get(path).map(|it| it.diagnostics(&|path| self.uri_of(path)));
        self.publish(uri, *version, diagnostics.unwrap_or_default());
    }

    fn publish(&self, uri: &str, version: Option<i64>, diagnostics: Vec<Value>) {
        let mut parameters = json!({"uri": uri, "diagnostics": diagnostics});
        version.into_iter().for_each(|version| parameters["version"] = version.into());
        self.send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters));
    }

    fn uri_of(&self, path: &Path) -> String {
        self.workspace.documents.get(path).map_or_else(|| uri::from_path(path), |open| open.uri.clone())
    }
}

fn path_of(parameters: &Value) -> PathBuf {
    resolved(&uri::to_path(parameters["textDocument"]["uri"].as_str().unwrap_or_default()))
}
