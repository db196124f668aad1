//! The connection to gdb. It hands on only whole packets with a right checksum, and asks for others again.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::TcpStream;
use std::rc::Rc;

const INTERRUPT: u8 = 0x03;
/// gdbstub's buffer, which it announces as the packet size.
const LONGEST_PACKET: usize = 4096;
pub const OK: &[u8] = b"$OK#9a";
const UNSUPPORTED: &[u8] = b"$#00";
pub const INVALID: &[u8] = b"$E16#ac";

pub struct Packets(Rc<RefCell<Line>>);

struct Line {
    stream: BufReader<TcpStream>,
    /// From its `$`, a packet that is not whole yet.
    partial: Vec<u8>,
    ready: VecDeque<u8>,
    unsent: Vec<u8>,
    last_sent: Vec<u8>,
    acknowledged: bool,
}

impl Packets {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let (partial, ready, unsent, last_sent) = Default::default();
        Ok(Self(Rc::new(RefCell::new(Line {
            stream: BufReader::new(stream),
            partial,
            ready,
            unsent,
            last_sent,
            acknowledged: false,
        }))))
    }

    pub fn share(&self) -> Self {
        Self(Rc::clone(&self.0))
    }

    /// Answers the last packet in place of whatever had been begun.
    pub fn answer(&mut self, packet: &[u8]) -> io::Result<()> {
        let line = &mut *self.0.borrow_mut();
        line.unsent = [if line.acknowledged { &b""[..] } else { b"+" }, packet].concat();
        line.ready.clear();
        line.send()
    }
}

impl Line {
    fn send(&mut self) -> io::Result<()> {
        let bytes = std::mem::take(&mut self.unsent);
        self.acknowledged |= !bytes.is_empty();
        if let Some(start) = bytes.iter().rposition(|&byte| byte == b'$') {
            self.last_sent = bytes[start..].to_vec();
        }
        self.stream.get_mut().write_all(&bytes)
    }

    /// Reads until something is ready, or without `wait` until nothing more has come.
    fn fill(&mut self, wait: bool) -> io::Result<()> {
        self.send()?;
        while self.ready.is_empty() {
            self.stream.get_ref().set_nonblocking(!wait)?;
            let next = self.stream.fill_buf().map(|bytes| bytes.first().copied());
            self.stream.get_ref().set_nonblocking(false)?;
            match next {
                Ok(Some(byte)) => {
                    self.stream.consume(1);
                    self.take(byte)?;
                }
                Ok(None) => return Err(ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn take(&mut self, byte: u8) -> io::Result<()> {
        match (byte, self.partial.is_empty()) {
            (b'$', _) => self.partial = vec![byte],
            (INTERRUPT, true) => self.ready.push_back(byte),
            (b'-', true) => return self.stream.get_mut().write_all(&self.last_sent),
            (_, true) => {}
            (_, false) => self.partial.push(byte),
        }
        let is_sound = match &self.partial[..] {
            [_, body @ .., b'#', high, low] => {
                let sum = body.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
                format!("{sum:02x}").as_bytes().eq_ignore_ascii_case(&[*high, *low])
            }
            partial if partial.len() > LONGEST_PACKET + 4 => false,
            _ => return Ok(()),
        };
        let packet = std::mem::take(&mut self.partial);
        if !is_sound {
            return self.stream.get_mut().write_all(b"-");
        }
        // gdbstub has one extension for all watchpoints, but those on reads do not exist here.
        if let [b'$', b'Z' | b'z', b'3' | b'4', ..] = packet[..] {
            self.unsent.extend([b"+", UNSUPPORTED].concat());
            return self.send();
        }
        (self.ready, self.acknowledged) = (packet.into(), false);
        Ok(())
    }
}

impl gdbstub::conn::Connection for Packets {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.0.borrow_mut().unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().send()
    }
}

impl gdbstub::conn::ConnectionExt for Packets {
    fn read(&mut self) -> io::Result<u8> {
        let line = &mut *self.0.borrow_mut();
        line.fill(true)?;
        line.ready.pop_front().ok_or_else(|| ErrorKind::UnexpectedEof.into())
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        let line = &mut *self.0.borrow_mut();
        line.fill(false)?;
        Ok(line.ready.front().copied())
    }
}
