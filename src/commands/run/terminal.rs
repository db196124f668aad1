//! Raw mode for the terminal on stdin, undone however the command ends, and Ctrl-C.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub use system::{RawMode, catch_interrupt, catch_termination, die_of_interrupt, is_in_foreground};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether Ctrl-C has been pressed since the last call.
pub fn take_interrupt() -> bool {
    INTERRUPTED.swap(false, Relaxed)
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

#[cfg(unix)]
mod system {
    use std::mem::MaybeUninit;
    use std::sync::OnceLock;
    use std::sync::atomic::AtomicI32;

    use libc::{
        SIG_DFL, SIG_IGN, SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, STDIN_FILENO, c_int, termios,
    };

    use super::{AtomicBool, INTERRUPTED, Relaxed};

    static ORIGINAL: OnceLock<termios> = OnceLock::new();
    static WANTS_RAW: AtomicBool = AtomicBool::new(false);
    /// The signal that has set `INTERRUPTED`.
    static CAUGHT: AtomicI32 = AtomicI32::new(SIGINT);

    /// While it lives, keys arrive one by one and are not echoed. Ctrl-C and Ctrl-Z keep their meanings.
    pub struct RawMode(());

    impl RawMode {
        pub fn enter() -> Option<Self> {
            let mut settings = MaybeUninit::uninit();
            // SAFETY: `tcgetattr` fills the whole structure when it returns 0.
            let original = unsafe {
                (libc::tcgetattr(STDIN_FILENO, settings.as_mut_ptr()) == 0).then(|| settings.assume_init())?
            };
            ORIGINAL.get_or_init(|| original);
            for signal in [SIGHUP, SIGQUIT, SIGTERM] {
                handle(signal, on_fatal);
            }
            handle(SIGTSTP, on_stop);
            handle(SIGCONT, on_continue);
            // SAFETY: `restore` may run at any time.
            unsafe { libc::atexit(restore) };
            WANTS_RAW.store(true, Relaxed);
            on_continue(SIGCONT);
            Some(Self(()))
        }
    }

    impl Drop for RawMode {
        fn drop(&mut self) {
            restore();
            WANTS_RAW.store(false, Relaxed);
        }
    }

    /// A background job that reads its terminal, or changes it, is stopped.
    pub fn is_in_foreground() -> bool {
        // SAFETY: both calls only ask.
        unsafe { [-1, libc::getpgrp()].contains(&libc::tcgetpgrp(STDIN_FILENO)) }
    }

    /// From now on a first Ctrl-C is only noted; a second, while the first is unanswered, ends the command.
    pub fn catch_interrupt() {
        handle(SIGINT, on_interrupt);
    }

    /// The same for the other signals that ask a command to end.
    pub fn catch_termination() {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            handle(signal, on_interrupt);
        }
    }

    /// Ends the command so that the shell sees that it was interrupted.
    pub fn die_of_interrupt() {
        on_fatal(CAUGHT.load(Relaxed));
    }

    /// A signal that the parent had set to be ignored stays so.
    fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
        // SAFETY: the handlers here use only atomics, an initialised `OnceLock` and async-signal-safe calls.
        unsafe {
            if libc::signal(signal, handler as libc::sighandler_t) == SIG_IGN {
                libc::signal(signal, SIG_IGN);
            }
        }
    }

    fn apply(change: impl FnOnce(&mut termios)) {
        if let Some(mut settings) =
            ORIGINAL.get().copied().filter(|_| WANTS_RAW.load(Relaxed) && is_in_foreground())
        {
            change(&mut settings);
            // SAFETY: the structure is a valid one from `tcgetattr`.
            unsafe { libc::tcsetattr(STDIN_FILENO, libc::TCSANOW, &settings) };
        }
    }

    extern "C" fn restore() {
        apply(|_| {});
    }

    extern "C" fn on_continue(_: c_int) {
        apply(|settings| {
            settings.c_lflag &= !(libc::ICANON | libc::ECHO | libc::IEXTEN);
            settings.c_iflag &= !(libc::ICRNL | libc::IXON);
            (settings.c_cc[libc::VMIN], settings.c_cc[libc::VTIME]) = (1, 0);
        });
    }

    extern "C" fn on_stop(_: c_int) {
        restore();
        // SAFETY: `raise` has no preconditions.
        unsafe { libc::raise(libc::SIGSTOP) };
    }

    extern "C" fn on_interrupt(signal: c_int) {
        CAUGHT.store(signal, Relaxed);
        // `timeout` sends its signal twice: to the command, and to its group.
        if INTERRUPTED.swap(true, Relaxed) && signal == SIGINT {
            on_fatal(signal);
        }
    }

    extern "C" fn on_fatal(signal: c_int) {
        restore();
        // SAFETY: both calls are async-signal-safe, and the default action needs no handler.
        unsafe {
            libc::signal(signal, SIG_DFL);
            libc::raise(signal);
        }
    }
}

/// Elsewhere the terminal stays in line mode, and Ctrl-C ends the command at once.
#[cfg(not(unix))]
mod system {
    pub struct RawMode(());

    impl RawMode {
        pub fn enter() -> Option<Self> {
            None
        }
    }

    pub fn is_in_foreground() -> bool {
        true
    }

    pub fn catch_interrupt() {}

    pub fn catch_termination() {}

    pub fn die_of_interrupt() {}
}
