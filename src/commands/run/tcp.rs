//! A serial line on a TCP port of this host, for one client at a time.

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::inlet::Inlet;
use super::telnet::{Decoder, Encoder, GREETING};
use crate::failure::Failure;
use crate::files;

/// Listens on the loopback interface; port 0 is any free one.
pub fn listen(port: u16) -> Result<(TcpListener, SocketAddr), Failure> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .and_then(|listener| listener.local_addr().map(|address| (listener, address)))
        .map_err(|error| Failure::new(format!("cannot listen on port {port}: {}", files::cause(&error))))
}

/// The latest client. One that has only stopped sending still gets the output.
#[derive(Clone)]
pub struct Client(Arc<Mutex<Option<Connection>>>);

struct Connection {
    stream: TcpStream,
    telnet: Option<Encoder>,
}

impl Connection {
    fn send_text(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        match &mut self.telnet {
            Some(encoder) => self.stream.write_all(&encoder.encode(bytes)),
            None => self.stream.write_all(bytes),
        }
    }

    fn send_commands(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        let before = self.telnet.as_mut().map(Encoder::finish).unwrap_or_default();
        self.stream.write_all(&[before, bytes].concat())
    }
}

impl Client {
    pub fn serve(listener: TcpListener, telnet: bool) -> (Self, Inlet) {
        let client = Self(Arc::default());
        let latest = client.clone();
        let inlet = Inlet::spawn(move |feeder| {
            for mut stream in listener.incoming().map_while(Result::ok) {
                if stream.set_nodelay(true).is_err() || (telnet && stream.write_all(&GREETING).is_err()) {
                    continue;
                }
                let connection = |stream| Connection { stream, telnet: telnet.then(Encoder::default) };
                *latest.connection() = stream.try_clone().ok().map(connection);
                let mut decoder = Decoder::default();
                feeder.pump(stream, |piece| {
                    if telnet {
                        let mut replies = Vec::new();
                        *piece = piece.iter().filter_map(|&byte| decoder.take(byte, &mut replies)).collect();
                        latest
                            .connection()
                            .take_if(|it| !replies.is_empty() && it.send_commands(&replies).is_err());
                    }
                    true
                });
            }
        });
        (client, inlet)
    }

    pub fn is_connected(&self) -> bool {
        self.connection().is_some()
    }

    /// With nobody connected the bytes are lost, as on a line with nothing plugged in.
    pub fn send(&self, bytes: &[u8]) {
        self.connection().take_if(|connection| connection.send_text(bytes).is_err());
    }

    /// Completes the output when the run is over.
    pub fn finish(&self) {
        self.connection().take_if(|connection| connection.send_commands(&[]).is_err());
    }

    fn connection(&self) -> MutexGuard<'_, Option<Connection>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
