//! Checks an image read from a file, so that its users can index its tables and follow its links.

use crate::{CodeFunction, Image, Location, Origin, Shielded, SourceInfo, TypeKind};

/// The first address above the node's RAM.
const RAM_END: usize = 0xF_0000;

const SEGMENT_BYTES: u32 = 0x1_0000;

type Verdict = Result<(), &'static str>;

fn require(holds: bool, cause: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(cause) }
}

pub(crate) fn check(image: &Image) -> Verdict {
    let end = usize::from(image.load_segment) * 16 + image.bytes.len();
    require(end <= RAM_END, "it does not fit the node's memory")?;
    let debug = &image.debug;
    check_source(&debug.source)?;
    for program in &debug.programs {
        let known = program.routine.is_none_or(|routine| routine.index() < debug.source.routines.len());
        require(known, "a program names no routine")?;
        require(program.variable_bytes <= SEGMENT_BYTES, "a program's variables are larger than a segment")?;
    }
    let known = debug.procedure_values.iter().flatten().all(|id| id.index() < debug.source.routines.len());
    require(known, "a procedure value names no routine")?;
    require(
        debug.functions.is_sorted_by_key(|function| function.start.linear()),
        "its functions are out of order",
    )?;
    require(
        debug.symbols.is_sorted_by_key(|symbol| symbol.address.linear()),
        "its symbols are out of order",
    )?;
    debug.functions.iter().try_for_each(|function| check_function(function, &debug.source))
}

fn check_source(source: &SourceInfo) -> Verdict {
    for (position, routine) in source.routines.iter().enumerate() {
        require(routine.file.index() < source.files.len(), "a routine names no file")?;
        require(routine.parent.is_none_or(|parent| parent.index() < position), "a routine encloses itself")?;
        let known = routine.variables.iter().all(|variable| variable.index() < source.variables.len());
        require(known, "a routine names no variable")?;
    }
    let typed = source.variables.iter().all(|variable| variable.ty.index() < source.types.len());
    require(typed, "a variable names no type")?;
    require(
        source.payloads.iter().all(|payload| payload.ty.index() < source.types.len()),
        "a payload names no type",
    )?;
    for (position, ty) in source.types.iter().enumerate() {
        let well_founded = match &ty.kind {
            TypeKind::Shielded(Shielded::Buffer(inner) | Shielded::Signal(inner)) => {
                inner.index() < source.types.len()
            }
            TypeKind::Ordinal { .. }
            | TypeKind::Real
            | TypeKind::Procedure
            | TypeKind::Shielded(_)
            | TypeKind::Opaque => true,
            TypeKind::Pointer { target, .. } => {
                target.is_none_or(|target| target.index() < source.types.len())
            }
            TypeKind::Varying { elements, .. } => elements.index() < position,
            TypeKind::Set { element, .. } => element.index() < position,
            TypeKind::Array { index, element, .. } => index.index() < position && element.index() < position,
            TypeKind::Record { fields } => fields.iter().all(|field| field.ty.index() < position),
        };
        require(well_founded, "a type contains itself or names no type")?;
    }
    Ok(())
}

fn check_function(function: &CodeFunction, source: &SourceInfo) -> Verdict {
    let check_origin = |origin: Origin, calls: usize| {
        require(origin.line == 0 || origin.file.index() < source.files.len(), "a line names no file")?;
        require(origin.inlined.is_none_or(|call| call.index() < calls), "a line names no inlined call")
    };
    let mut routines = function.routine.into_iter().chain(function.inlined.iter().map(|call| call.routine));
    require(routines.all(|routine| routine.index() < source.routines.len()), "a function names no routine")?;
    for (position, call) in function.inlined.iter().enumerate() {
        check_origin(call.call, position)?;
    }
    require(function.lines.is_sorted_by_key(|entry| entry.offset), "its lines are out of order")?;
    require(function.frames.is_sorted_by_key(|rule| rule.offset), "its frame rules are out of order")?;
    let is_far =
        |location| matches!(location, Location::Frame(distance) if distance.unsigned_abs() > SEGMENT_BYTES);
    require(!function.cells.iter().any(|range| is_far(range.location)), "a frame is larger than a segment")?;
    function.lines.iter().try_for_each(|entry| check_origin(entry.origin, function.inlined.len()))
}
