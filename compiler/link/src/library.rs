//! The run-time library: as the IR sees it, and as code for a segment.

use std::sync::LazyLock;

use rc3502_assembler::Assembler;
use rc3502_back::{CallTarget, Compiled, Step};
use rc3502_ir::{Handwritten, Library, Place, Type};
use rc3502_runtime::{self as runtime, Effect, Kind, Parameter, RoutineId};

/// What [`rc3502_ir::join`] is to be given for an image that [`link`](crate::link) will make.
pub fn library() -> &'static Library {
    static HANDWRITTEN: LazyLock<Vec<Handwritten>> =
        LazyLock::new(|| RoutineId::all().map(describe).collect());
    static LIBRARY: LazyLock<Library> = LazyLock::new(|| Library::new(runtime::COMPILED, &HANDWRITTEN));
    &LIBRARY
}

pub fn id_of(routine: &Handwritten) -> RoutineId {
    RoutineId::named(routine.name).expect("the module was joined with this library")
}

fn describe(id: RoutineId) -> Handwritten {
    let routine = id.routine();
    let types = |values: &[Parameter]| {
        values.iter().map(|value| if value.kind == Kind::Long { Type::I32 } else { Type::I16 }).collect()
    };
    let places = |values: &[Parameter]| {
        let place = |place: &runtime::Place| match *place {
            runtime::Place::Register(register) => Place::Register(register),
            runtime::Place::Scratch(offset) => Place::Scratch(offset),
        };
        values.iter().flat_map(|value| value.places).map(place).collect()
    };
    let needs = id.needs();
    Handwritten {
        name: routine.name,
        parameters: types(routine.parameters),
        results: types(routine.results),
        inputs: places(routine.parameters),
        outputs: places(routine.results),
        clobbers: routine.clobbers.to_vec(),
        is_pure: routine.effect == Effect::Pure,
        uses_heap: routine.effect == Effect::Heap,
        stack_bytes: needs.stack_bytes,
        scratch_bytes: needs.scratch_bytes,
        evaluate: |routine, arguments| id_of(routine).evaluate(arguments),
    }
}

/// The most that the handwritten routines which these functions call can take in any one segment.
pub fn code_bytes(functions: &[Compiled]) -> u32 {
    /// In another order, a piece may need more padding and longer jumps.
    const SLACK_FOR_PIECE: usize = 8;
    let (mut assembler, mut library) = (Assembler::new(0, 0), runtime::Library::default());
    for line in functions.iter().flat_map(|function| &function.lines) {
        if let Step::Call(CallTarget::Handwritten(routine)) = line.step {
            library.entry(&mut assembler, id_of(routine));
        }
    }
    let pieces = library.finish(&mut assembler).len();
    (assembler.finish().expect("the library fits a segment").bytes.len() + pieces * SLACK_FOR_PIECE) as u32
}
