//! gdb's remote protocol.
//!
//! gdb sees the focused node as an i386 that runs 16-bit code in flat memory: `eip` is the linear address of the
//! next instruction. `monitor` runs any command of the debugger's own, such as `monitor node hub`.

/// Says that an extension of the protocol is implemented.
macro_rules! supports {
    ($($method:ident -> $operations:ty;)*) => {
        $(fn $method(&mut self) -> Option<$operations> { Some(self) })*
    };
}

mod files;
mod frames;
mod packets;

use std::convert::Infallible;
use std::io;
use std::marker::PhantomData;
use std::net::TcpStream;

use gdbstub::arch::{self, Arch};
use gdbstub::common::Signal;
use gdbstub::conn::ConnectionExt;
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::reverse_exec::{
    ReplayLogPosition, ReverseCont, ReverseContOps, ReverseStep, ReverseStepOps,
};
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint,
    SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::exec_file::ExecFileOps;
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps, outputln};
use gdbstub::target::{Target, TargetError, TargetResult};
use rc3502_board::memory;
use rc3502_network::Registers;
use rc3502_scenario::Run;

use self::frames::{Call, ShadowStack};
use self::packets::{INVALID, OK, Packets};
use crate::{Console, Direction, Host, Limits, Motion, Stop, Trigger, Value, Watch};

/// Serves one gdb until it leaves. The nodes' console output goes to `host`.
///
/// A packet that cannot be understood is answered with an error, and the session goes on.
pub fn serve(console: &mut Console, stream: TcpStream, host: &mut dyn Host) -> io::Result<()> {
    let mut packets = Packets::new(stream)?;
    let (file, pending) = (
        frames::file(console.debugger.code(console.debugger.focus.node)),
        (Motion::Continue, Direction::Forwards),
    );
    let mut stub =
        Stub { console, host, pending, breakpoints: Vec::new(), calls: ShadowStack::default(), file };
    let ending = loop {
        match GdbStub::new(packets.share()).run_blocking::<EventLoop<'_>>(&mut stub) {
            // gdb waits for an answer to `vKill`, but may be gone after `k`.
            Ok(DisconnectReason::Kill) => break packets.answer(OK).or(Ok(())),
            Ok(_) => break Ok(()),
            Err(error) => match error.into_connection_error() {
                Some((error, _)) if error.kind() == io::ErrorKind::UnexpectedEof => break Ok(()),
                Some((error, _)) => break Err(error),
                None => packets.answer(INVALID)?,
            },
        }
    };
    for (_, number) in stub.breakpoints {
        console.debugger.remove_breakpoint(number);
    }
    ending
}

enum I8086 {}

impl Arch for I8086 {
    type Usize = u32;
    type Registers = FlatRegisters;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(r#"<target version="1.0"><architecture>i8086</architecture></target>"#)
    }
}

/// The first sixteen registers of gdb's i386: eax, ecx, edx, ebx, esp, ebp, esi, edi, eip, eflags, cs, ss, ds, es, fs, gs.
#[derive(Clone, Debug, Default, PartialEq)]
struct FlatRegisters([u32; 16]);

const EIP: usize = 8;
const FS: usize = 14;

impl arch::Registers for FlatRegisters {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.0[EIP]
    }

    fn gdb_serialize(&self, mut write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().flat_map(|register| register.to_le_bytes()).for_each(|byte| write_byte(Some(byte)));
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        let words = bytes.as_chunks().0.first_chunk().ok_or(())?;
        self.0 = words.map(u32::from_le_bytes);
        Ok(())
    }
}

impl From<Registers> for FlatRegisters {
    fn from(r: Registers) -> Self {
        let mut flat =
            [r.ax, r.cx, r.dx, r.bx, r.sp, r.bp, r.si, r.di, r.ip, r.flags, r.cs, r.ss, r.ds, r.es, 0, 0]
                .map(u32::from);
        flat[EIP] = memory::linear(r.cs, r.ip);
        Self(flat)
    }
}

impl From<&FlatRegisters> for Registers {
    /// `cs` gives way if `eip` lies outside it.
    fn from(flat: &FlatRegisters) -> Self {
        let [ax, cx, dx, bx, sp, bp, si, di, _, flags, cs, ss, ds, es, ..] =
            flat.0.map(|register| register as u16);
        let pc = flat.0[EIP] % memory::SIZE as u32;
        let (cs, ip) = u16::try_from(pc.wrapping_sub(u32::from(cs) << 4))
            .map_or(((pc >> 16 << 12) as u16, pc as u16), |ip| (cs, ip));
        Self { ax, cx, dx, bx, sp, bp, si, di, es, cs, ss, ds, ip, flags }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Point {
    Software(u32),
    Hardware(u32),
    Watch(u32, u32),
}

struct Stub<'a> {
    console: &'a mut Console,
    host: &'a mut dyn Host,
    pending: (Motion, Direction),
    /// gdb's, with the debugger's numbers for them.
    breakpoints: Vec<(Point, u32)>,
    calls: ShadowStack,
    file: Vec<u8>,
}

impl Stub<'_> {
    fn add(&mut self, point: Point) -> TargetResult<bool, Self> {
        // A packet may be sent again, so inserting twice is inserting once.
        if self.breakpoints.iter().any(|&(own, _)| own == point) {
            return Ok(true);
        }
        let debugger = &mut self.console.debugger;
        let trigger = match point {
            Point::Software(address) | Point::Hardware(address) => Trigger::Address(address),
            Point::Watch(address, length) => {
                let length = u16::try_from(length).map_err(|_| TargetError::NonFatal)?;
                let value = Value::bytes_at(debugger.node().memory(), address % memory::SIZE as u32, length);
                Trigger::Watch(Watch { text: String::new(), value, frame: None, any_write: false })
            }
        };
        let limits = Limits { node: Some(debugger.focus.node), ..Limits::default() };
        let added = debugger.add_breakpoint(trigger, limits).map_err(|_| TargetError::NonFatal)?;
        self.breakpoints.push((point, added.number));
        Ok(true)
    }

    fn remove(&mut self, point: Point) -> TargetResult<bool, Self> {
        if let Some(place) = self.breakpoints.iter().position(|&(own, _)| own == point) {
            self.console.debugger.remove_breakpoint(self.breakpoints.remove(place).1);
        }
        Ok(true)
    }

    fn reason(&self, stop: &Stop) -> SingleThreadStopReason<u32> {
        use SingleThreadStopReason as Reason;
        match *stop {
            Stop::Breakpoint { number, .. } | Stop::Written { number, .. } => {
                match self.breakpoints.iter().find(|&&(_, own)| own == number).map(|&(point, _)| point) {
                    Some(Point::Software(_)) => Reason::SwBreak(()),
                    Some(Point::Hardware(_)) => Reason::HwBreak(()),
                    Some(Point::Watch(addr, _)) => Reason::Watch { tid: (), kind: WatchKind::Write, addr },
                    None => Reason::Signal(Signal::SIGTRAP),
                }
            }
            Stop::Fault(_) => Reason::Signal(Signal::SIGABRT),
            Stop::Interrupted => Reason::Signal(Signal::SIGINT),
            Stop::Start => Reason::ReplayLog { tid: None, pos: ReplayLogPosition::Begin },
            // Not an exit: from the end, one can still go back.
            Stop::End => Reason::ReplayLog { tid: None, pos: ReplayLogPosition::End },
            Stop::Arrived | Stop::ProcessGone(_) | Stop::NodeGone => Reason::DoneStep,
        }
    }

    fn plan(&mut self, motion: Motion, direction: Direction) -> Result<(), Infallible> {
        self.pending = (motion, direction);
        Ok(())
    }
}

struct EventLoop<'a>(PhantomData<&'a ()>);

impl<'a> BlockingEventLoop for EventLoop<'a> {
    type Target = Stub<'a>;
    type Connection = Packets;
    type StopReason = SingleThreadStopReason<u32>;

    fn wait_for_stop_reason(
        stub: &mut Stub<'a>,
        packets: &mut Packets,
    ) -> Result<Event<Self::StopReason>, WaitForStopReasonError<Infallible, io::Error>> {
        let (Console { debugger, echo, .. }, (motion, direction)) = (&mut *stub.console, stub.pending);
        let is_step = (motion, direction) == (Motion::Instruction, Direction::Forwards);
        let call = Call::next(debugger.code(debugger.focus.node)).filter(|_| is_step);
        let stop = debugger.go(motion, direction, &mut |run: &Run| {
            echo.news(run, false).iter().for_each(|line| stub.host.print(line));
            !matches!(packets.peek(), Ok(None))
        });
        stub.calls.follow(call, debugger.node());
        echo.rewind(debugger.run());
        echo.news(debugger.run(), matches!(stop, Ok(Stop::End)))
            .iter()
            .for_each(|line| stub.host.print(line));
        match stop.unwrap_or(Stop::Arrived) {
            Stop::Interrupted => {
                packets.read().map(Event::IncomingData).map_err(WaitForStopReasonError::Connection)
            }
            stop => Ok(Event::TargetStopped(stub.reason(&stop))),
        }
    }

    fn on_interrupt(stub: &mut Stub<'a>) -> Result<Option<Self::StopReason>, Infallible> {
        Ok(Some(stub.reason(&Stop::Interrupted)))
    }
}

impl Target for Stub<'_> {
    type Arch = I8086;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, I8086, Infallible> {
        BaseOps::SingleThread(self)
    }

    /// With acknowledgements always on, the protocol has no state that a refused packet could lose.
    fn use_no_ack_mode(&self) -> bool {
        false
    }

    supports! {
        support_breakpoints -> BreakpointsOps<'_, Self>;
        support_exec_file -> ExecFileOps<'_, Self>;
        support_host_io -> HostIoOps<'_, Self>;
        support_monitor_cmd -> MonitorCmdOps<'_, Self>;
    }
}

impl SingleThreadBase for Stub<'_> {
    fn read_registers(&mut self, registers: &mut FlatRegisters) -> TargetResult<(), Self> {
        *registers = self.console.debugger.node().registers().into();
        registers.0[FS] = self.calls.pointer();
        Ok(())
    }

    fn write_registers(&mut self, flat: &FlatRegisters) -> TargetResult<(), Self> {
        let debugger = &mut self.console.debugger;
        let node = debugger.focus.node;
        if Registers::from(flat) != debugger.node().registers() {
            debugger.intervene(|network| network.alter(node, |cpu| cpu.set_registers(flat.into())));
        }
        Ok(())
    }

    fn read_addrs(&mut self, start: u32, data: &mut [u8]) -> TargetResult<usize, Self> {
        let shadow: Vec<u8> =
            (0..data.len() as u32).map_while(|at| self.calls.byte(start.checked_add(at)?)).collect();
        if !shadow.is_empty() {
            data[..shadow.len()].copy_from_slice(&shadow);
            return Ok(shadow.len());
        }
        let room =
            memory::SIZE.checked_sub(start as usize).filter(|&room| room > 0).ok_or(TargetError::NonFatal)?;
        let length = data.len().min(room);
        self.console.debugger.node().memory().read(start, &mut data[..length]);
        Ok(length)
    }

    fn write_addrs(&mut self, start: u32, data: &[u8]) -> TargetResult<(), Self> {
        if start as usize + data.len() > memory::RAM_SIZE {
            return Err(TargetError::NonFatal);
        }
        let node = self.console.debugger.focus.node;
        if !data.is_empty() {
            self.console
                .debugger
                .intervene(|network| network.alter(node, |cpu| cpu.memory_mut().write(start, data)));
        }
        Ok(())
    }

    supports! { support_resume -> SingleThreadResumeOps<'_, Self>; }
}

impl SingleThreadResume for Stub<'_> {
    fn resume(&mut self, _signal: Option<Signal>) -> Result<(), Infallible> {
        self.plan(Motion::Continue, Direction::Forwards)
    }

    supports! {
        support_single_step -> SingleThreadSingleStepOps<'_, Self>;
        support_reverse_step -> ReverseStepOps<'_, (), Self>;
        support_reverse_cont -> ReverseContOps<'_, (), Self>;
    }
}

impl SingleThreadSingleStep for Stub<'_> {
    fn step(&mut self, _signal: Option<Signal>) -> Result<(), Infallible> {
        self.plan(Motion::Instruction, Direction::Forwards)
    }
}

impl ReverseStep<()> for Stub<'_> {
    fn reverse_step(&mut self, (): ()) -> Result<(), Infallible> {
        self.plan(Motion::Instruction, Direction::Backwards)
    }
}

impl ReverseCont<()> for Stub<'_> {
    fn reverse_cont(&mut self) -> Result<(), Infallible> {
        self.plan(Motion::Continue, Direction::Backwards)
    }
}

impl Breakpoints for Stub<'_> {
    supports! {
        support_sw_breakpoint -> SwBreakpointOps<'_, Self>;
        support_hw_breakpoint -> HwBreakpointOps<'_, Self>;
        support_hw_watchpoint -> HwWatchpointOps<'_, Self>;
    }
}

impl SwBreakpoint for Stub<'_> {
    fn add_sw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.add(Point::Software(address))
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(Point::Software(address))
    }
}

impl HwBreakpoint for Stub<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.add(Point::Hardware(address))
    }

    fn remove_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(Point::Hardware(address))
    }
}

impl HwWatchpoint for Stub<'_> {
    fn add_hw_watchpoint(&mut self, address: u32, length: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        if kind == WatchKind::Write { self.add(Point::Watch(address, length)) } else { Ok(false) }
    }

    fn remove_hw_watchpoint(
        &mut self,
        address: u32,
        length: u32,
        _kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.remove(Point::Watch(address, length))
    }
}

impl MonitorCmd for Stub<'_> {
    fn handle_monitor_cmd(&mut self, command: &[u8], mut out: ConsoleOutput<'_>) -> Result<(), Infallible> {
        let place = |stub: &Self| (stub.console.debugger.now(), stub.console.debugger.focus.node);
        let (mut text, before) = (String::new(), place(self));
        if let Err(error) = self.console.execute(&String::from_utf8_lossy(command), &mut text) {
            text.print(&format!("error: {error}"));
        }
        if place(self) != before {
            self.calls.clear();
        }
        text.lines().for_each(|line| outputln!(out, "{line}"));
        Ok(())
    }
}
