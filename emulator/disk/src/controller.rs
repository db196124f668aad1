//! The controller: ports, the queue of requests, DMA and the interrupt. `rc3502_board::disk` has the protocol.

use std::collections::VecDeque;
use std::sync::Arc;

use rc3502_board::Cycles;
use rc3502_board::disk::{self, Command, Mode, Status, block};
use rc3502_cpu::{Memory, linear};

use crate::file::Change;
use crate::{Files, name};

type Block = [u16; block::WORDS];

#[derive(Clone, Debug)]
struct Request {
    segment: u16,
    offset: u16,
    block: Block,
    /// The name or the bytes to write; in an answer, the bytes that were read.
    bytes: Arc<[u8]>,
}

impl Request {
    fn command(&self) -> Option<Command> {
        Command::numbered(self.block[block::COMMAND])
    }

    fn argument(&self) -> u32 {
        u32::from(self.block[block::ARGUMENT + 1]) << 16 | u32::from(self.block[block::ARGUMENT])
    }

    fn buffer(&self) -> u32 {
        linear(self.block[block::BUFFER_SEGMENT], self.block[block::BUFFER_OFFSET])
    }

    fn time(&self) -> Cycles {
        disk::REQUEST_TIME
            + match self.command() {
                Some(Command::Read | Command::Write) => {
                    Cycles(disk::BYTE_TIME.0 * u64::from(self.block[block::COUNT]))
                }
                Some(Command::Flush | Command::Close | Command::Rename | Command::Delete) => disk::FLUSH_TIME,
                _ => Cycles::ZERO,
            }
    }
}

/// A request that has been carried out.
#[derive(Clone, Debug)]
pub struct Record {
    /// Of its block. Under the nucleus, that is the process.
    pub segment: u16,
    pub command: Command,
    /// The file's name before the request; `None` if it is temporary or there is no such file.
    pub file: Option<Arc<str>>,
    pub mode: Option<Mode>,
    pub new_name: Option<Arc<str>>,
    /// Where it read or wrote.
    pub position: Option<u32>,
    /// How many it read or was to write, or the file's size.
    pub bytes: Option<u32>,
    pub status: Status,
}

/// What a write to a port has asked for, which needs the memory.
#[derive(Clone, Copy, Debug)]
enum Transfer {
    Fetch { segment: u16, offset: u16 },
    Collect { segment: u16 },
}

#[derive(Clone, Debug, Default)]
pub struct Disk {
    files: Files,
    /// The first name that was looked for in vain.
    missed: Option<Arc<str>>,
    /// Made when a port is first written, since most nodes never use their disk.
    state: Option<Box<State>>,
}

#[derive(Clone, Debug, Default)]
struct State {
    low_byte: u8,
    offset: u16,
    transfer: Option<(Cycles, Transfer)>,
    waiting: VecDeque<Request>,
    /// When the first of those will be done.
    done_at: Option<Cycles>,
    answers: VecDeque<Request>,
    unreported: VecDeque<u16>,
}

impl Disk {
    pub fn new(files: Files) -> Disk {
        Disk { files, ..Disk::default() }
    }

    pub fn files(&self) -> &Files {
        &self.files
    }

    /// The first name that a program has tried to open and not found.
    pub fn missed(&self) -> Option<&str> {
        self.missed.as_deref()
    }

    /// The segment and command of each request that is not done yet, in order.
    pub fn waiting(&self) -> impl Iterator<Item = (u16, Option<Command>)> {
        self.state.iter().flat_map(|state| &state.waiting).map(|request| (request.segment, request.command()))
    }

    /// The level of the interrupt line. It also drops for a moment when [`disk::DONE`] has been read.
    pub fn interrupt(&self) -> bool {
        self.state.as_ref().is_some_and(|state| !state.unreported.is_empty())
    }

    /// When [`Disk::serve`] is next due.
    pub fn next_deadline(&self) -> Cycles {
        let Some(state) = &self.state else { return Cycles::NEVER };
        state.transfer.map_or(Cycles::NEVER, |(at, _)| at).min(state.done_at.unwrap_or(Cycles::NEVER))
    }

    /// A word register has its low byte at its port, and acts when the high byte at the next is reached.
    pub fn read(&mut self, port: u8) -> Option<u8> {
        let unreported = self.state.as_mut().map(|state| &mut state.unreported);
        let segment = match port {
            disk::DONE => unreported.and_then(|segments| segments.front().copied()),
            _ if port == disk::DONE + 1 => unreported.and_then(VecDeque::pop_front),
            _ => return None,
        };
        Some(segment.unwrap_or(0).to_le_bytes()[usize::from(port & 1)])
    }

    pub fn write(&mut self, now: Cycles, port: u8, value: u8) {
        let state = self.state.get_or_insert_default();
        if port & 1 == 0 {
            state.low_byte = value;
            return;
        }
        let word = u16::from_le_bytes([state.low_byte, value]);
        match port - 1 {
            disk::OFFSET => state.offset = word,
            disk::SUBMIT => {
                state.transfer = Some((now, Transfer::Fetch { segment: word, offset: state.offset }))
            }
            disk::COLLECT => state.transfer = Some((now, Transfer::Collect { segment: word })),
            _ => {}
        }
    }

    /// Does what is due at `now`, and tells `note` of each request that it finishes.
    pub fn serve(&mut self, now: Cycles, memory: &mut Memory, mut note: impl FnMut(Record)) {
        let Some(mut state) = self.state.take() else { return };
        while let Some(done_at) = state.done_at.filter(|&at| at <= now)
            && let Some(mut request) = state.waiting.pop_front()
        {
            self.carry_out(&mut request).into_iter().for_each(&mut note);
            state.done_at = state.waiting.front().map(|next| done_at + next.time());
            if state.answers.len() == disk::MAX_REQUESTS {
                state.forget(state.answers[0].segment);
            }
            state.unreported.push_back(request.segment);
            state.answers.push_back(request);
        }
        match state.transfer.take_if(|(at, _)| *at <= now) {
            Some((_, Transfer::Fetch { segment, offset })) => state.fetch(now, segment, offset, memory),
            Some((_, Transfer::Collect { segment })) => state.collect(segment, memory),
            None => {}
        }
        self.state = Some(state);
    }

    /// Requests that are not done are lost. `below(n)` draws a number from 0 to n - 1, to decide what is left of
    /// the changes that were not flushed.
    pub fn power_off(&mut self, mut below: impl FnMut(u64) -> u64) {
        self.state = None;
        self.files.crash(&mut below);
    }

    /// Makes the request its answer.
    fn carry_out(&mut self, request: &mut Request) -> Option<Record> {
        let Some(command) = request.command() else {
            request.block[block::COMMAND] = Status::BadRequest as u16;
            return None;
        };
        let mut record = Record {
            segment: request.segment,
            command,
            file: self.files.file(request.block[block::FILE]).ok().and_then(|file| file.name.clone()),
            mode: None,
            new_name: None,
            position: matches!(command, Command::Read | Command::Write).then(|| request.argument()),
            bytes: None,
            status: Status::Done,
        };
        let (argument, given) = (request.argument(), std::mem::take(&mut request.bytes));
        let (number, count) = (request.block[block::FILE], request.block[block::COUNT]);
        // What a failed request does not give reads as 0.
        request.block[block::FILE..=block::COUNT].fill(0);
        let files = &mut self.files;
        let outcome = match command {
            Command::Open => {
                let name: Arc<str> = name::decoded(&given).into();
                record.mode = Mode::numbered(argument as u16);
                record.file = (record.mode != Some(Mode::Temporary)).then(|| name.clone());
                let opened = record.mode.ok_or(Status::BadRequest).and_then(|mode| files.open(&name, mode));
                if opened == Err(Status::NotFound) {
                    self.missed.get_or_insert(name);
                }
                opened.and_then(|number| give_size(files, number, request, &mut record))
            }
            Command::Size => give_size(files, number, request, &mut record),
            Command::Read => files.file(number).map(|file| {
                request.bytes = file.read(argument as usize, count.into()).into();
                request.block[block::COUNT] = request.bytes.len() as u16;
                record.bytes = Some(request.bytes.len() as u32);
            }),
            Command::Write => {
                record.bytes = Some(count.into());
                match count {
                    0 => files.file(number).map(|_| ()),
                    _ => files.change(number, Change::Write { at: argument as usize, bytes: given }),
                }
            }
            Command::Resize => {
                record.bytes = Some(argument);
                files.change(number, Change::Resize(argument as usize))
            }
            Command::Flush => files.flush(number),
            Command::Close => files.close(number),
            Command::Rename => {
                let name = record.new_name.insert(name::decoded(&given).into());
                files.rename(number, name, argument as u16 != 0)
            }
            Command::Delete => files.delete(number),
        };
        record.status = outcome.err().unwrap_or(Status::Done);
        request.block[block::COMMAND] = record.status as u16;
        Some(record)
    }
}

fn give_size(files: &Files, number: u16, answer: &mut Request, record: &mut Record) -> Result<(), Status> {
    let size = files.file(number)?.size() as u32;
    answer.block[block::FILE..block::COUNT].copy_from_slice(&[number, size as u16, (size >> 16) as u16]);
    record.bytes = Some(size);
    Ok(())
}

impl State {
    fn forget(&mut self, segment: u16) {
        self.answers.retain(|answer| answer.segment != segment);
        self.unreported.retain(|&other| other != segment);
    }

    fn fetch(&mut self, now: Cycles, segment: u16, offset: u16, memory: &Memory) {
        self.forget(segment);
        if self.waiting.front().is_some_and(|first| first.segment == segment) {
            self.done_at = None;
        }
        self.waiting.retain(|request| request.segment != segment);
        let block = std::array::from_fn(|index| memory.read_word(word_address(segment, offset, index)));
        let mut request = Request { segment, offset, block, bytes: Arc::default() };
        if matches!(request.command(), Some(Command::Open | Command::Write | Command::Rename)) {
            let mut bytes = vec![0; request.block[block::COUNT].into()];
            memory.read(request.buffer(), &mut bytes);
            request.bytes = bytes.into();
        }
        if self.waiting.len() < disk::MAX_REQUESTS {
            self.waiting.push_back(request);
        }
        self.done_at = self.done_at.or(self.waiting.front().map(|first| now + first.time()));
    }

    fn collect(&mut self, segment: u16, memory: &mut Memory) {
        let place = self.answers.iter().position(|answer| answer.segment == segment);
        let Some(answer) = place.and_then(|place| self.answers.remove(place)) else { return };
        self.unreported.retain(|&other| other != segment);
        memory.write(answer.buffer(), &answer.bytes);
        for (index, &word) in answer.block.iter().enumerate() {
            memory.write_word(word_address(segment, answer.offset, index), word);
        }
    }
}

fn word_address(segment: u16, offset: u16, index: usize) -> u32 {
    linear(segment, offset.wrapping_add(2 * index as u16))
}
