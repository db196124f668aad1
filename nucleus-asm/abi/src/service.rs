//! The entries of the nucleus that compiled code calls.
//!
//! A parameter called `reference`, `chain`, `process` or `program` is the address of such a variable, and the
//! service makes the checks on it that the manual asks for. Ranges of numbers (`0..maxint`) are the caller's to
//! check; with that check switched off, a negative count or time is taken as 0.
//!
//! Of the caller's own variables a service touches only those whose addresses it is given. Other processes may
//! run during any service, and so may the exception procedure.

use crate::signature::Access::{Read, ReadWrite};
use crate::signature::Register::{Ax, Bx, Cx, Di, Dx, Es, Si};
use crate::signature::{Parameter, ParameterKind, Register, Signature};

const WORD: ParameterKind = ParameterKind::Word;
const IN: ParameterKind = ParameterKind::Near(Read);
const VAR: ParameterKind = ParameterKind::Near(ReadWrite);
const SEGMENT: ParameterKind = ParameterKind::Segment;
const FAR_IN: ParameterKind = ParameterKind::Offset(Read);
const FAR_VAR: ParameterKind = ParameterKind::Offset(ReadWrite);

const EVERY: &[Register] = &[Ax, Bx, Cx, Dx, Si, Di, Es];

macro_rules! services {
    (@clobbers) => { EVERY };
    (@clobbers $($register:ident)*) => { &[$($register),*] };
    ($(
        $(#[$doc:meta])*
        $variant:ident $name:literal ($($parameter:ident: $kind:ident $register:ident),*)
        $(-> ($($result:ident),*))? $(clobbers $($clobbered:ident)*)?;
    )*) => {
        /// An entry of the nucleus.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Service { $($(#[$doc])* $variant,)* }

        impl Service {
            pub const ALL: &[Service] = &[$(Service::$variant,)*];

            pub const fn name(self) -> &'static str {
                match self { $(Service::$variant => $name,)* }
            }

            pub const fn signature(self) -> &'static Signature {
                match self {$(
                    Service::$variant => &Signature {
                        parameters: &[$(
                            Parameter { name: stringify!($parameter), register: $register, kind: $kind }
                        ),*],
                        results: &[$($($result),*)?],
                        clobbers: services!(@clobbers $($($clobbered)*)?),
                    },
                )*}
            }
        }
    };
}

services! {
    /// Raises a fault whose code is known only at run time.
    Fault "fault" (code: WORD Ax);
    /// The same, with a text that the report prints in place of the code's meaning.
    FaultWithText "fault_with_text" (code: WORD Ax, segment: SEGMENT Es, text: FAR_IN Si, length: WORD Cx);
    /// `trace`: prints the report of the default exception procedure, and returns.
    Trace "trace" (code: WORD Ax);
    /// Ends the process, as a return from the program's body does.
    Terminate "terminate" ();

    /// `new`: the offset of `bytes` zeroed bytes of heap (unsigned, perhaps 0), or 0 if they do not fit.
    New "new" (bytes: WORD Cx) -> (Ax) clobbers Ax Cx Di Es;
    /// A new mailbox of the caller's, or 0 if memory is exhausted. That cannot happen to the objects counted
    /// in [`Program::object_paragraphs`](crate::tables::Program). For another declaration the caller then
    /// raises `NoMemory`; for `new` it gives NIL.
    NewMailbox "new_mailbox" () -> (Ax);
    /// A new pool without messages, or 0, as for a mailbox.
    NewPool "new_pool" () -> (Ax);
    /// A new closed port, or 0, as for a mailbox.
    NewPort "new_port" () -> (Ax);
    /// A new lock for a shared variable, or 0, as for a mailbox.
    NewRegion "new_region" () -> (Ax);
    /// The pointer to a mailbox, which is the same each time; or 0 if 8,192 other mailboxes have one.
    MailboxPointer "mailbox_pointer" (mailbox: WORD Dx) -> (Ax);
    /// The mailbox to which a pointer points. It is a fault if its owner has been removed.
    PointedMailbox "pointed_mailbox" (pointer: WORD Cx) -> (Ax);
    /// Zeroed node memory from [`block::DATA`](crate::block::DATA) on in the segment that it gives, or 0. It belongs to
    /// nobody.
    Allocate "allocate" (bytes: WORD Cx) -> (Ax);
    /// Frees such a block, and any values in its buffers. Gives 1, or 0 if there is no such block.
    Free "free" (segment: WORD Dx) -> (Ax);
    /// Exchanges two references or process variables, indivisibly. The caller makes the checks.
    Exchange "exchange" (first: VAR Bx, second: VAR Di) clobbers Ax;
    /// Exchanges two program objects, with their incarnations.
    ExchangePrograms "exchange_programs" (first: VAR Bx, second: VAR Di);

    /// `link`: gives a [`LinkResult`](crate::LinkResult). The hash is that of the declared parameters.
    Link "link" (program: VAR Bx, segment: SEGMENT Es, name: FAR_IN Si, length: WORD Cx,
        hash_low: WORD Ax, hash_high: WORD Dx) -> (Ax);
    /// `unlink`: gives an [`UnlinkResult`](crate::UnlinkResult).
    Unlink "unlink" (program: VAR Bx) -> (Ax);
    /// `create`: gives a [`CreateResult`](crate::CreateResult). `block` is a [`create_block`](crate::create_block).
    /// A dialect in which a result is a fault tests the result and raises it. The program object must keep its
    /// address, by which `unlink` knows its incarnations.
    Create "create" (program: IN Bx, process: VAR Di, segment: SEGMENT Es, name: FAR_IN Si, length: WORD Cx,
        block: IN Ax) -> (Ax);
    /// `start`, with a signed priority, see [`Priority::number`](crate::Priority::number).
    Start "start" (process: IN Bx, priority: WORD Ax);
    Stop "stop" (process: IN Bx);
    Resume "resume" (process: IN Bx);
    Remove "remove" (process: VAR Bx);
    /// PASCAL80's `break`: the child takes a fault with this code, even if it is waiting or stopped.
    Break "break" (process: IN Bx, code: WORD Ax);
    /// The caller's own priority.
    SetPriority "set_priority" (priority: WORD Ax);

    Signal "signal" (reference: VAR Bx, mailbox: WORD Dx);
    Return "return" (reference: VAR Bx);
    Wait "wait" (reference: VAR Bx, mailbox: WORD Dx);
    /// `waitdelay`: gives an [`Activation`](crate::Activation).
    WaitDelay "wait_delay" (reference: VAR Bx, mailbox: WORD Dx, milliseconds: WORD Cx) -> (Ax);
    Delay "delay" (milliseconds: WORD Cx);
    /// Gives a [`MailboxState`](crate::MailboxState), for `open`, `locked` and `passive`.
    MailboxState "mailbox_state" (mailbox: WORD Dx) -> (Ax);

    /// `allocpool`, `allocmempool`, `initpool`: gives the number of new messages. `size` counts only if the pool
    /// has no members; [`Service::GrowPool`] has no size.
    AllocPool "alloc_pool" (pool: WORD Dx, count: WORD Cx, size: WORD Ax) -> (Ax);
    /// The earlier edition's `allocpool`: more messages of the size last set.
    GrowPool "grow_pool" (pool: WORD Dx, count: WORD Cx) -> (Ax);
    ReleasePool "release_pool" (pool: WORD Dx, count: WORD Cx) -> (Ax);
    Alloc "alloc" (reference: VAR Bx, pool: WORD Dx, answer: WORD Si);
    /// `allocdelay`: gives an [`Activation`](crate::Activation).
    AllocDelay "alloc_delay" (reference: VAR Bx, pool: WORD Dx, answer: WORD Si, milliseconds: WORD Cx)
        -> (Ax);
    Release "release" (reference: VAR Bx);
    /// PASCAL80's `release`, which puts a whole stack in the pool of its top message. If that is no PASCAL80
    /// pool, each message goes to its own.
    ReleaseStack "release_stack" (reference: VAR Bx);
    /// `hometest`: gives 0 or 1.
    HomeTest "home_test" (reference: IN Bx, pool: WORD Dx) -> (Ax);

    /// `push(new_top, stack)`; both are references.
    Push "push" (new_top: VAR Bx, stack: VAR Di);
    /// `pop(popped, stack)`; both are references.
    Pop "pop" (popped: VAR Bx, stack: VAR Di);
    /// `stackdepth`; 0 for NIL.
    StackDepth "stack_depth" (reference: IN Bx) -> (Ax);
    /// `bufcount`; 0 for NIL.
    BufCount "buf_count" (reference: IN Bx) -> (Ax);
    ChainEnqueue "chain_enqueue" (reference: VAR Bx, chain: VAR Di);
    /// The earlier edition's `chaininsert`: the message follows the current one and becomes current.
    ChainInsert "chain_insert" (reference: VAR Bx, chain: VAR Di);
    /// `chaindequeue`, and the earlier edition's `chainextract`.
    ChainDequeue "chain_dequeue" (reference: VAR Bx, chain: VAR Di);
    ChainUp "chain_up" (chain: VAR Di);
    ChainDown "chain_down" (chain: VAR Di);
    ChainStart "chain_start" (chain: VAR Di);
    ChainReset "chain_reset" (chain: VAR Di);

    /// Starts a region statement. Each is matched by a [`Service::LeaveRegion`], innermost first, unless the
    /// process ends or faults.
    EnterRegion "enter_region" (region: WORD Dx);
    LeaveRegion "leave_region" (region: WORD Dx);

    /// Starts a `write` or `writeln`. The caller evaluates all arguments and widths first: nothing may fault, and
    /// only the services that write an item may be called, until [`Service::WriteEnd`] or
    /// [`Service::WriteLineEnd`].
    WriteBegin "write_begin" ();
    /// A string, or the name of a boolean or enumeration value. A `width` of 0 or less pads nothing.
    WriteString "write_string" (segment: SEGMENT Es, text: FAR_IN Si, length: WORD Cx, width: WORD Bx);
    WriteChar "write_char" (character: WORD Ax, width: WORD Bx);
    /// A signed 16-bit number.
    WriteInteger "write_integer" (value: WORD Ax, width: WORD Bx);
    /// A signed 32-bit number.
    WriteDouble "write_double" (low: WORD Ax, high: WORD Dx, width: WORD Bx);
    WriteEnd "write_end" ();
    /// Ends a `writeln`: CR and LF, and then as [`Service::WriteEnd`].
    WriteLineEnd "write_line_end" ();
    /// `readln`: gives the line's length. The rest of the string is filled with `padding`; characters that do not
    /// fit are dropped.
    ReadLine "read_line" (segment: SEGMENT Es, text: FAR_VAR Di, capacity: WORD Cx, padding: WORD Ax) -> (Ax);
    /// `FUNCTION readbyte(no_of_msecs: integer): integer`: the next byte from the line, unedited and without
    /// echo, or -1 if none comes in time. A negative time waits for ever.
    ReadByte "read_byte" (milliseconds: WORD Cx) -> (Ax);
    /// Bytes as they are, which are not split. The count is unsigned.
    PutBytes "put_bytes" (segment: SEGMENT Es, bytes: FAR_IN Si, count: WORD Cx);
    /// A line without its end, of which `have` bytes are there already: gives its length and a
    /// [`TextStatus`](crate::TextStatus). It is edited and echoed unless it comes from a pipe.
    ReadText "read_text" (segment: SEGMENT Es, text: FAR_VAR Di, capacity: WORD Cx, have: WORD Bx) -> (Ax, Dx);
    /// `FUNCTION random(n: integer): integer`: 0 to `n` - 1. It is a fault unless `n` is positive.
    Random "random" (n: WORD Cx) -> (Ax) clobbers Ax Bx Dx;
    /// `PROCEDURE useline(line: 0..1)`: from now on the caller writes and reads on the console (0) or the second
    /// line (1).
    UseLine "use_line" (line: WORD Ax);
    /// `FUNCTION clock: double`.
    Clock "clock" () -> (Ax, Dx);
    /// `FUNCTION freememory: double`: bytes that no process, object or message occupies.
    FreeMemory "free_memory" () -> (Ax, Dx);
    /// `PROCEDURE setlamps(pattern: byte)`.
    SetLamps "set_lamps" (pattern: WORD Ax) clobbers Ax;
    /// `PROCEDURE waitinterrupt(level: 0..7)`: returns once the level has interrupted since the last such call.
    WaitInterrupt "wait_interrupt" (level: WORD Ax);
    /// `FUNCTION waitinterruptdelay(level: 0..7; no_of_msecs: 0..maxint): activation`.
    WaitInterruptDelay "wait_interrupt_delay" (level: WORD Ax, milliseconds: WORD Cx) -> (Ax);
    /// Starts PASCAL80's `CHANNEL r DO`: claims the level in the message's `u1` if that is one for programs, locks
    /// the message and makes the process more urgent than any outside a channel. Gives the message's handle.
    EnterChannel "enter_channel" (reference: IN Bx) -> (Ax);
    /// Undoes [`Service::EnterChannel`].
    LeaveChannel "leave_channel" (message: WORD Ax);

    /// CHILL's `START`: a child of the root that frees itself when it ends. Gives its instance, which is its handle
    /// and its serial number; the handle is 0 if there is no memory. A stack size of 0 gives the program's default.
    /// The child's inboxes are zeroed before it or anybody else can use them.
    Spawn "spawn" (program: WORD Ax, parameters: IN Si, bytes: WORD Dx, stack_bytes: WORD Cx, inboxes: WORD Di,
        inbox_bytes: WORD Bx) -> (Ax, Dx);
    This "this" () -> (Ax, Dx) clobbers Ax Dx;
    /// The number of an instance's program, or 0 if it has ended.
    ProgramOf "program_of" (process: WORD Es, serial: WORD Ax) -> (Ax);
    /// From now on the caller's waits end once `clock` has reached this value, which is at most 2^30 ahead. That
    /// goes for the services from here to [`Service::WaitInterruptSupervised`], and for reading a line or byte.
    Supervise "supervise" (low: WORD Ax, high: WORD Dx) clobbers Ax Dx;
    Unsupervise "unsupervise" () clobbers Ax;
    /// Waits for nothing else, and stays in its regions.
    Sleep "sleep" ();
    /// Waits for one of the events of a [`list`](crate::channel::list_bytes), outside the innermost region. Gives its
    /// number or an [`outcome`](crate::channel::outcome), and the instance that has ended the wait.
    DelayCase "delay_case" (list: VAR Si, count: WORD Cx, priority: WORD Di) -> (Ax, Dx, Cx);
    /// The same for at least one buffer. With `has_else` 1 it never waits.
    ReceiveCase "receive_case" (list: VAR Si, count: WORD Cx, value: VAR Di, has_else: WORD Dx) -> (Ax, Dx, Cx);
    /// Gives an [`outcome`](crate::channel::outcome).
    SendValue "send_value" (segment: SEGMENT Es, buffer: FAR_VAR Bx, value: IN Si, words: WORD Cx,
        priority: WORD Di, length: WORD Dx) -> (Ax);
    /// As `waitdelay` and `waitinterruptdelay`.
    WaitSupervised "wait_supervised" (reference: VAR Bx, mailbox: WORD Dx) -> (Ax);
    WaitInterruptSupervised "wait_interrupt_supervised" (level: WORD Ax) -> (Ax);
    Continue "continue" (segment: SEGMENT Es, event: FAR_VAR Bx);
    /// Sends to an inbox, unless the instance has ended. It fails if `program` is neither 0 nor the instance's.
    SendTo "send_to" (process: WORD Es, serial: WORD Ax, inbox: WORD Bx, value: IN Si, words: WORD Cx,
        priority: WORD Di, program: WORD Dx) -> (Ax);
    /// The caller's newest object now belongs to the root. It must not be one that came with the process.
    GiveToRoot "give_to_root" ();

    /// For the disk, like the next eight: each gives a status first, and 32 bits are two words.
    /// This one also gives the file and its size.
    DiskOpen "disk_open" (segment: SEGMENT Es, name: FAR_IN Si, length: WORD Cx, mode: WORD Ax) -> (Di, Bx, Ax, Dx);
    /// Also gives the number of bytes read.
    DiskRead "disk_read" (file: WORD Bx, at_low: WORD Ax, at_high: WORD Dx, segment: SEGMENT Es,
        buffer: FAR_VAR Si, count: WORD Cx) -> (Di, Cx);
    DiskWrite "disk_write" (file: WORD Bx, at_low: WORD Ax, at_high: WORD Dx, segment: SEGMENT Es,
        buffer: FAR_IN Si, count: WORD Cx) -> (Di);
    DiskSize "disk_size" (file: WORD Bx) -> (Di, Ax, Dx);
    DiskResize "disk_resize" (file: WORD Bx, size_low: WORD Ax, size_high: WORD Dx) -> (Di);
    DiskFlush "disk_flush" (file: WORD Bx) -> (Di);
    DiskClose "disk_close" (file: WORD Bx) -> (Di);
    DiskRename "disk_rename" (file: WORD Bx, segment: SEGMENT Es, name: FAR_IN Si, length: WORD Cx,
        replace: WORD Ax) -> (Di);
    DiskDelete "disk_delete" (file: WORD Bx) -> (Di);

    /// `openport`. `options` is the scope plus 256 times the byte of the `control_type`.
    OpenPort "open_port" (port: WORD Dx, reference: VAR Bx, segment: SEGMENT Es, name: FAR_IN Si,
        length: WORD Cx, options: WORD Ax, connections: WORD Di);
    ClosePort "close_port" (port: WORD Dx);
    SendLetter "send_letter" (reference: VAR Bx, segment: SEGMENT Es, name: FAR_IN Si, length: WORD Cx);
    ReceiveLetter "receive_letter" (port: WORD Dx, reference: VAR Bx);
    /// `getconnection`; `completion` and `disconnected` are references.
    GetConnection "get_connection" (port: WORD Dx, index: WORD Ax, completion: VAR Bx, disconnected: VAR Di);
    /// `connect`. `length_and_class` is the name's length, at most 255, plus 256 times the service class.
    Connect "connect" (port: WORD Dx, index: WORD Ax, completion: VAR Bx, disconnected: VAR Di,
        segment: SEGMENT Es, name: FAR_IN Si, length_and_class: WORD Cx);
    Disconnect "disconnect" (port: WORD Dx, index: WORD Ax);
    Send "send" (port: WORD Dx, index: WORD Ax, reference: VAR Bx);
    Receive "receive" (port: WORD Dx, index: WORD Ax, reference: VAR Bx);
    ReceiveAll "receive_all" (port: WORD Dx, reference: VAR Bx);
    GetCredit "get_credit" (port: WORD Dx, index: WORD Ax, reference: VAR Bx);
    Reset "reset" (port: WORD Dx, index: WORD Ax, reference: VAR Bx);
    GetReset "get_reset" (port: WORD Dx, index: WORD Ax, reference: VAR Bx);
}

impl Service {
    pub fn from_name(name: &str) -> Option<Service> {
        Service::ALL.iter().copied().find(|service| service.name() == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_are_well_formed() {
        for &service in Service::ALL {
            assert_eq!(Service::from_name(service.name()), Some(service));
            let Signature { parameters, results, clobbers, .. } = service.signature();
            for (i, parameter) in parameters.iter().enumerate() {
                assert!(
                    parameters[..i].iter().all(|other| other.register != parameter.register),
                    "{service:?}"
                );
                let follows_segment = i > 0 && parameters[i - 1].kind == SEGMENT;
                assert_eq!(
                    matches!(parameter.kind, ParameterKind::Offset(_)),
                    follows_segment,
                    "{service:?}"
                );
            }
            assert!(results.iter().all(|result| clobbers.contains(result)), "{service:?}");
        }
    }
}
