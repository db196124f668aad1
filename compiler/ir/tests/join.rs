//! Modules that call each other.

use rc3502_image::{
    DebugType, Extent, Routine, RoutineKind, SourceFile, Storage, TypeId, TypeKind, Variable, VariableId,
};
use rc3502_ir::interpret::{End, run};
use rc3502_ir::text::parse_module;
use rc3502_ir::{CellId, FileId, JoinError, Module, Origin, RoutineId, TrackedCell, verify};

const MAIN: &str = "
import global count 2
import function @step(i16) -> i16
import function @never_called()
data text 41
export function @twice(x: i16) -> i16 {
    y = add.i16 x, x
    return y
}
function @main(block: i16) {
    store.word [&count], 1
    a = call @step(10)
    b = load.word [&count]
    c = load.byte [&text]
    service write_integer(a, 0)
    service write_integer(b, 3)
    service write_char(c, 2)
    return
}
program main @main";

const UNIT: &str = "
global spare 2
export global count 2
data seven 07
import function @twice(i16) -> i16
export function @step(x: i16) -> i16 {
    store.word [&spare], 99
    old = load.word [&count]
    more = load.byte [&seven]
    new = add.i16 old, more
    store.word [&count], new
    y = call @twice(x) line 4
    return y
}";

fn join(modules: Vec<Module>) -> Result<Module, Vec<JoinError>> {
    rc3502_ir::join(modules, &rc3502_ir::Library::default())
}

fn module(text: &str) -> Module {
    parse_module(text).unwrap()
}

fn file(name: &str) -> SourceFile {
    SourceFile { name: name.into(), text: String::new(), language: Default::default(), path: None }
}

fn errors(modules: Vec<Module>) -> Vec<String> {
    join(modules).unwrap_err().iter().map(JoinError::to_string).collect()
}

#[test]
fn modules_call_each_other_and_share_a_variable_in_either_order() {
    for texts in [[MAIN, UNIT], [UNIT, MAIN]] {
        let whole = join(texts.map(module).into()).unwrap();
        verify(&whole).unwrap();
        let outcome = run(&whole, 100);
        assert_eq!((&*outcome.output, outcome.end), ("20  8 A", End::Finished));
    }
}

#[test]
fn a_mismatch_shows_both_headings() {
    let (mut main, mut unit) = (module(MAIN), module(UNIT));
    main.source.files.push(file("main.rtp"));
    unit.source.files.push(file("unit.pas"));
    let declared = &mut main.imports[1].heading;
    (declared.text, declared.shape) = ("FUNCTION step(VAR x: integer): integer".into(), "address".into());
    declared.origin.line = 3;
    let defined = &mut unit.exports[1].heading;
    (defined.text, defined.shape) = ("FUNCTION STEP(X: INTEGER): INTEGER".into(), "value".into());
    defined.origin.line = 12;
    assert_eq!(
        errors(vec![main, unit]),
        ["`step` is declared as `FUNCTION step(VAR x: integer): integer` at main.rtp:3, \
          but defined as `FUNCTION STEP(X: INTEGER): INTEGER` at unit.pas:12"]
    );
}

#[test]
fn names_that_are_missing_doubled_or_of_other_types_are_errors() {
    assert_eq!(
        errors(vec![module(UNIT)]),
        ["`twice` is declared as `twice(i16) -> (i16)`, but is defined nowhere"]
    );
    assert_eq!(
        errors(vec![module(MAIN), module(UNIT), module("export global count 4")]),
        ["`count` is defined twice: as `count: 2 bytes`, and as `count: 4 bytes`"]
    );
    assert_eq!(
        errors(vec![module(MAIN), module(UNIT), module("import function @step(i32)\nimport global count 3")]),
        [
            "`step` is declared as `step(i32) -> ()`, but defined as `step(i16) -> (i16)`",
            "`count` is declared as `count: 3 bytes`, but defined as `count: 2 bytes`"
        ]
    );
}

/// Gives a module's last function a routine in its last file, and its first global a variable.
fn describe(module: &mut Module, name: &str, files: [&str; 2]) {
    module.source.files = files.map(file).into();
    module.source.types.push(DebugType {
        name: name.into(),
        size: Extent::Cell(CellId(1)),
        kind: TypeKind::Real,
        parameters: Vec::new(),
    });
    module.source.variables.push(Variable {
        name: name.into(),
        ty: TypeId(0),
        storage: Storage::Direct(CellId(0)),
        is_parameter: false,
        lines: None,
    });
    module.source.routines.push(Routine {
        name: name.into(),
        kind: RoutineKind::Procedure,
        parent: None,
        static_link: None,
        file: FileId(1),
        first_line: 1,
        body_line: 1,
        last_line: 1,
        variables: vec![VariableId(0)],
    });
    module.globals[0].cells.push(TrackedCell { cell: CellId(0), offset: 0, size: 2, inlined: None });
    let function = module.functions.last_mut().unwrap();
    function.routine = Some(RoutineId(0));
    function.origin = Origin { file: FileId(1), line: 1, inlined: None };
}

#[test]
fn debug_information_follows_what_it_describes() {
    let (mut main, mut unit) = (module(MAIN), module(UNIT));
    describe(&mut main, "main", ["shared.inc", "main.rtp"]);
    describe(&mut unit, "step", ["shared.inc", "unit.pas"]);
    let whole = join(vec![main, unit]).unwrap();
    let source = &whole.source;
    assert_eq!(source.files.len(), 3);
    // The imported variable is found in the global that the other module defines.
    for (name, file, global, size_cell) in
        [("main", "main.rtp", "count", 1), ("step", "unit.pas", "spare", 3)]
    {
        let function = whole.functions.iter().rfind(|function| function.name == name).unwrap();
        let routine = &source.routines[function.routine.unwrap().index()];
        let variable = &source.variables[routine.variables[0].index()];
        let ty = &source.types[variable.ty.index()];
        assert_eq!([&routine.name, &variable.name, &ty.name], [name; 3]);
        assert_eq!([routine.file, function.origin.file].map(|id| &source.files[id.index()].name), [file; 2]);
        assert_eq!(ty.size, Extent::Cell(CellId(size_cell)));
        let holds = |tracked: &TrackedCell| variable.storage == Storage::Direct(tracked.cell);
        let homes = whole.globals.iter().filter(|global| global.cells.iter().any(holds));
        assert_eq!(homes.map(|home| (&*home.name, home.size)).collect::<Vec<_>>(), [(global, 2)]);
    }
}
