//! The debugger on a terminal: line editing, history and completion.

use std::path::PathBuf;

use rc3502_debugger::{Console, Reply};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::commands::run::terminal;
use crate::failure::Failure;
use crate::output::outln;

struct Helper(Console);

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.0.complete(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Helper {}
impl rustyline::validate::Validator for Helper {}
impl rustyline::Helper for Helper {}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    Some(state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("rc3502/history"))
}

pub fn converse(console: Console) -> Result<(), Failure> {
    let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
    let mut editor: Editor<Helper, DefaultHistory> = Editor::with_config(config)?;
    if console.debugger.now().0 == 0 {
        outln!(
            "The network stands at time 0. `start` goes to the first line, and `help` lists the commands."
        );
    }
    editor.set_helper(Some(Helper(console)));
    // History is a convenience: the debugger works as well without the file.
    let history = history_file()
        .filter(|path| path.parent().is_some_and(|folder| std::fs::create_dir_all(folder).is_ok()));
    history.iter().for_each(|path| drop(editor.load_history(path)));

    let mut repeated = String::new();
    'session: loop {
        let text = match editor.readline(super::PROMPT) {
            Ok(text) if text.trim().is_empty() => std::mem::take(&mut repeated),
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error.into()),
        };
        let Some(Helper(console)) = editor.helper_mut() else { break };
        terminal::catch_interrupt();
        // What is pasted comes as one text.
        for line in text.split(['\r', '\n']).filter(|line| !line.trim().is_empty()) {
            repeated = match super::execute(console, line, "") {
                Reply::GoesOnWith(command) => command.to_owned(),
                Reply::Repeatable => line.to_owned(),
                Reply::Done => String::new(),
                Reply::Quit => break 'session,
            };
        }
    }
    history.iter().for_each(|path| drop(editor.append_history(path)));
    Ok(())
}
