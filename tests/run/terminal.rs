//! On a pseudo-terminal of the test's own.

use std::fs::File;
use std::io::Write;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::ptr::{null, null_mut};

use crate::{LENGTHS, read_through};

struct Terminal {
    keyboard_and_screen: File,
    device: File,
    child: Child,
}

impl Terminal {
    /// Starts a node, and waits until it has taken the terminal over.
    fn start() -> Self {
        Self::running(&[LENGTHS, "--arg", "0"])
    }

    fn running(arguments: &[&str]) -> Self {
        let (mut master, mut slave) = (0, 0);
        // SAFETY: `openpty` fills in two new descriptors, which the files then own.
        let (keyboard_and_screen, device) = unsafe {
            assert_eq!(libc::openpty(&mut master, &mut slave, null_mut(), null(), null()), 0);
            (File::from_raw_fd(master), File::from_raw_fd(slave))
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_rc3502"));
        let copy = || device.try_clone().unwrap();
        command.arg("run").args(arguments).stdin(copy()).stdout(copy()).stderr(copy());
        // SAFETY: these calls are async-signal-safe. They make the terminal the child's own, so that Ctrl-C is a signal.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            })
        };
        let mut terminal = Self { keyboard_and_screen, device, child: command.spawn().unwrap() };
        while terminal.is_cooked() {
            assert!(terminal.child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        terminal
    }

    fn is_cooked(&self) -> bool {
        // SAFETY: all zeros is a valid `termios`, and `tcgetattr` only fills it in.
        let settings = unsafe {
            let mut settings: libc::termios = std::mem::zeroed();
            assert_eq!(libc::tcgetattr(self.device.as_raw_fd(), &mut settings), 0);
            settings
        };
        settings.c_lflag & (libc::ICANON | libc::ECHO) != 0
    }

    fn press(&mut self, keys: &str, until: &str) -> String {
        self.keyboard_and_screen.write_all(keys.as_bytes()).unwrap();
        String::from_utf8(read_through(&mut self.keyboard_and_screen, until.as_bytes())).unwrap()
    }
}

#[test]
fn keys_reach_the_node_one_by_one_and_the_terminal_is_restored() {
    let mut terminal = Terminal::start();
    assert_eq!(terminal.press("a", "a"), "a");
    assert!(!terminal.press("\r", "<1>").contains('a'), "only the node echoes");
    terminal.press("\r", "<0>");
    assert!(terminal.child.wait().unwrap().success() && terminal.is_cooked());
}

#[test]
fn ctrl_c_says_where_the_node_was_and_restores_the_terminal() {
    let mut terminal = Terminal::start();
    terminal.press("a", "a");
    terminal.press("\x03", "lengths waits for input from the console");
    assert_eq!(terminal.child.wait().unwrap().signal(), Some(libc::SIGINT));
    assert!(terminal.is_cooked());
}

#[test]
fn a_rom_that_polls_keeps_to_the_wall_clock_and_gets_the_first_ctrl_c() {
    let folder = crate::roms::Folder::new();
    let Some(rom) = folder.sbc_rom() else { return };
    let (stats, started) = (folder.file("stats", ""), std::time::Instant::now());
    let mut terminal = Terminal::running(&["--rom", &rom, "--board", "roms/sbc.json", "--stats", &stats]);
    terminal.press("a", "A");
    // The ROM sends back what it gets.
    terminal.press("\x03", "\x03");
    while terminal.child.try_wait().unwrap().is_none() {
        terminal.keyboard_and_screen.write_all(b"\x03").unwrap();
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    let stats: serde_json::Value = serde_json::from_slice(&std::fs::read(stats).unwrap()).unwrap();
    assert!(stats["simulated_seconds"].as_f64().unwrap() < started.elapsed().as_secs_f64() + 0.1, "{stats}");
}

#[test]
fn ctrl_d_ends_the_input() {
    let mut terminal = Terminal::start();
    terminal.press("\x04", "nothing more can happen");
    assert_eq!(terminal.child.wait().unwrap().code(), Some(3));
}

#[test]
fn being_terminated_restores_the_terminal() {
    let mut terminal = Terminal::start();
    // SAFETY: the process is this test's child, and has not been waited for.
    unsafe { libc::kill(terminal.child.id() as i32, libc::SIGTERM) };
    assert_eq!(terminal.child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert!(terminal.is_cooked());
}
