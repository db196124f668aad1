//! `info disk`.

use rc3502_board::disk::{CAPACITY, Command};
use rc3502_symbolic::{Result, fail};
use rc3502_text::{counted, grouped, printable, unknown_name};
use rc3502_view::Handle;

use super::info::table;
use crate::Debugger;

/// Of a file's end, which is where a log has its news.
const SHOWN_BYTES: usize = 4096;
const BYTES_IN_A_ROW: usize = 16;

pub fn overview(debugger: &Debugger) -> Vec<String> {
    let disk = debugger.node().disk();
    let rows = disk.files().iter().map(|file| {
        let state = match file.name() {
            None => "temporary",
            Some(_) if file.is_durable() => "durable",
            Some(_) => "not flushed",
        };
        vec![file.name().unwrap_or("-").to_owned(), grouped(file.size() as u64), state.to_owned()]
    });
    let mut lines = table(&["file", "bytes", "state"], rows);
    lines.push(match disk.files().iter().count() {
        0 => "The disk is empty".to_owned(),
        count => {
            let used = counted(disk.files().used() as u64, "byte");
            format!("{}, taking {used} of {} MiB", counted(count as u64, "file"), CAPACITY >> 20)
        }
    });
    let processes = debugger.processes(debugger.focus.node);
    lines.extend(disk.waiting().map(|(segment, command)| {
        let process = processes.iter().find(|process| process.handle == Handle(segment));
        let who = process.map_or_else(|| format!("{segment:04X}"), |process| process.label.clone());
        format!("{} is under way for {who}", command.map_or("a bad request", Command::name))
    }));
    lines
}

/// As text if it is text, and otherwise in hexadecimal.
pub fn file(debugger: &Debugger, name: &str) -> Result<Vec<String>> {
    let files = debugger.node().disk().files();
    let Some(file) = files.find(name) else {
        fail!("{}", unknown_name("file", name, files.iter().filter_map(|file| file.name())))
    };
    let start = file.size().saturating_sub(SHOWN_BYTES).next_multiple_of(BYTES_IN_A_ROW);
    let bytes = file.read(start, SHOWN_BYTES);
    let size = counted(file.size() as u64, "byte");
    let mut lines = vec![if start == 0 {
        size
    } else {
        format!("{size}, of which the last {}:", grouped(bytes.len() as u64))
    }];
    if bytes.iter().all(|byte| !byte.is_ascii_control() || b"\r\n\t\x0C\x1A".contains(byte)) {
        let text: String = bytes.iter().copied().map(char::from).collect();
        lines.extend(text.lines().map(|line| printable(line).into_owned()));
        return Ok(lines);
    }
    lines.extend(bytes.chunks(BYTES_IN_A_ROW).zip((start..).step_by(BYTES_IN_A_ROW)).map(|(row, at)| {
        let numbers: String = row.iter().map(|byte| format!("{byte:02X} ")).collect();
        let text: String =
            row.iter().map(|&byte| if (b' '..=b'~').contains(&byte) { byte.into() } else { '.' }).collect();
        format!("{at:08X}  {numbers:48} {text}")
    }));
    Ok(lines)
}
