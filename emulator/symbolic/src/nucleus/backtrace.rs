//! Walking a process's stack by the frame rules (call frame information) of the image.

use rc3502_image::{CodeFunction, FarAddress, FrameBase, Origin, Register, RoutineId};
use rc3502_view::{Continuation, Handle};

use super::{Line, Nucleus};

/// One activation of a routine. Routines that were inlined have frames of their own, which share the
/// function, offset and anchor of the frame that follows them.
#[derive(Clone, Debug)]
pub struct StackFrame<'a> {
    /// The routine's name, or the function's if it has no source.
    pub name: &'a str,
    pub routine: Option<RoutineId>,
    pub origin: Option<Origin>,
    pub line: Option<Line<'a>>,
    pub function: &'a CodeFunction,
    /// Where execution goes on.
    pub address: FarAddress,
    /// The offset in `function` for looking up lines and cells: within the call, if one is under way.
    pub offset: u16,
    /// Whether its function is calling another or the nucleus, or has faulted.
    pub is_in_call: bool,
    /// The offset of the return address in the process's segment.
    pub anchor: Option<u16>,
    /// The values that this frame's registers will get back from the stack frames of its callees.
    pub restored: Vec<(Register, u16)>,
}

/// The frames of one process, innermost first. Each is found only when asked for.
pub struct Backtrace<'a> {
    nucleus: Nucleus<'a>,
    process: Handle,
    next: Option<Continuation>,
    restored: Vec<(Register, u16)>,
    /// Frames of the last function that are yet to be given, outermost first.
    pending: Vec<StackFrame<'a>>,
}

impl<'a> Nucleus<'a> {
    /// The active routines of a process. Code of the nucleus has no frames.
    pub fn backtrace(&self, process: Handle) -> Backtrace<'a> {
        let next = self.view.continuation(process);
        Backtrace { nucleus: *self, process, next, restored: Vec::new(), pending: Vec::new() }
    }
}

impl<'a> Iterator for Backtrace<'a> {
    type Item = StackFrame<'a>;

    fn next(&mut self) -> Option<StackFrame<'a>> {
        if self.pending.is_empty() {
            let place = self.next.take()?;
            self.unwind(place)?;
        }
        self.pending.pop()
    }
}

impl Backtrace<'_> {
    /// Queues the frames of the function at `place`, and finds its caller.
    fn unwind(&mut self, place: Continuation) -> Option<()> {
        let Nucleus { view, debug, .. } = self.nucleus;
        let address = place.address;
        let (function, offset) = debug.function_at(address.linear().checked_sub(place.after_call.into())?)?;
        let rule = function.frame_at(offset);
        let base = |base| if base == FrameBase::Sp { place.sp } else { place.bp };
        // Each anchor lies above the last, so a damaged stack cannot make the walk go round.
        let anchor =
            rule.and_then(|rule| base(rule.base).checked_add(rule.anchor)).filter(|&at| at >= place.sp);

        let frame = |routine: Option<RoutineId>, origin: Option<Origin>| StackFrame {
            name: routine
                .and_then(|id| debug.source.routines.get(id.index()))
                .map_or(&function.name, |it| &it.name),
            routine,
            origin,
            line: origin.and_then(|origin| Line::of(debug, origin)),
            function,
            address,
            offset,
            is_in_call: place.after_call,
            anchor,
            restored: self.restored.clone(),
        };
        let activations = function.activations_at(offset).into_iter().rev();
        self.pending = activations.map(|(routine, origin)| frame(Some(routine), Some(origin))).collect();
        if self.pending.is_empty() {
            self.pending.push(frame(function.routine, None));
        }

        if let (Some(rule), Some(anchor)) = (rule, anchor) {
            let word = |distance: i16| view.word(self.process, anchor.wrapping_add_signed(distance));
            let mut bp = place.bp;
            for &(register, distance) in &rule.saved {
                self.restored.retain(|&(other, _)| other != register);
                self.restored.push((register, word(distance)));
                if register == Register::Bp {
                    bp = word(distance);
                }
            }
            let (segment, size) = if function.returns_far { (word(2), 4) } else { (address.segment, 2) };
            let caller =
                |sp| Continuation { address: FarAddress::new(segment, word(0)), sp, bp, after_call: true };
            self.next = anchor.checked_add(size).map(caller);
        }
        Some(())
    }
}
