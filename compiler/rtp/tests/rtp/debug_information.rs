//! What the debugger and the host are told.

use rc3502_image::{Extent, ParameterKind, SourceInfo, Storage, TypeKind, Variable};

use crate::module;

fn variable<'a>(source: &'a SourceInfo, name: &str) -> &'a Variable {
    source.variables.iter().find(|variable| variable.name == name).unwrap_or_else(|| panic!("no `{name}`"))
}

const PROGRAM: &str = "\
PROGRAM p(count: 1..500; name: string; label: string(3));
CONST answer = -2;
TYPE node = PACKED RECORD kind: 0..7; size: 0..1023; next: ^node END;
VAR first: node;
PROCEDURE outer(INSPECT text: string);
VAR captured: integer;
  PROCEDURE inner;
  BEGIN captured := text!length END;
BEGIN
  FOR i := 1 TO 2 DO
    inner
END;
BEGIN
  WITH first DO
    kind := 1
END.";

#[test]
fn every_cell_of_a_variable_has_one_place() {
    let module = module(PROGRAM);
    let of_slots = module.functions.iter().flat_map(|function| &function.slots).flat_map(|slot| &slot.cells);
    let placed: Vec<_> = of_slots
        .chain(module.globals.iter().flat_map(|global| &global.cells))
        .map(|cell| cell.cell)
        .collect();
    for variable in &module.source.variables {
        let cells = match variable.storage {
            Storage::Direct(cell) => vec![cell],
            Storage::Indirect { offset, segment } => [offset].into_iter().chain(segment).collect(),
            Storage::Constant(_) => continue,
        };
        for cell in cells {
            assert_eq!(placed.iter().filter(|&&other| other == cell).count(), 1, "{variable:?}");
        }
    }
}

#[test]
fn routines_and_names_have_their_lines() {
    let source = module(PROGRAM).source;
    let routines = source
        .routines
        .iter()
        .map(|routine| (&*routine.name, routine.first_line, routine.body_line, routine.last_line));
    assert_eq!(Vec::from_iter(routines), [("p", 1, 14, 16), ("outer", 5, 10, 12), ("inner", 7, 8, 8)]);
    assert_eq!(variable(&source, "i").lines, Some((10, 11)));
    assert_eq!(variable(&source, "").lines, Some((15, 15)));
    assert_eq!(variable(&source, "answer").storage, Storage::Constant(vec![0xFE, 0xFF]));
}

#[test]
fn types_give_bits_targets_and_run_time_bounds() {
    let source = module(PROGRAM).source;
    let node = variable(&source, "first").ty;
    let TypeKind::Record { fields } = &source.types[node.index()].kind else { panic!("not a record") };
    let positions: Vec<_> = fields.iter().map(|field| (field.offset.clone(), field.bits)).collect();
    let at = Extent::Constant;
    assert_eq!(positions, [(at(0), Some((0, 3))), (at(0), Some((3, 10))), (at(2), None)]);
    assert_eq!(source.types[fields[2].ty.index()].kind, TypeKind::Pointer { target: Some(node), far: false });

    let text = &source.types[variable(&source, "text").ty.index()];
    assert!(matches!(text.size, Extent::Cell(_)));
    assert_eq!(text.parameters, [("length".to_owned(), text.size.clone())]);
}

#[test]
fn the_root_takes_numbers_and_strings() {
    let root = module(PROGRAM).root_parameters;
    assert!(matches!(root.parameters[0].kind, ParameterKind::Ordinal { low: 1, high: 500, .. }));
    assert_eq!(root.encode(&["258", "xy", "a"]).unwrap(), b"\x02\x01\x02\x00\x0A\x00a  \x00xy");
}

#[test]
fn a_line_that_sends_is_given_the_type_of_its_data() {
    let module = module(
        "PROGRAM p;
TYPE vote = RECORD term: integer END; reply = RECORD granted: boolean END;
VAR r, only: reference; m: mailbox;
PROCEDURE fill(VAR x: reference); BEGIN LOCKDATA x TO d: reply DO d.granted := true END;
BEGIN
  LOCKBUF r TO v: vote DO v.term := 1;
  sendletter(\"a\", r);
  wait(r, m); sendletter(\"forwarded\", r);
  IF open(m) THEN LOCKBUF r TO v: vote DO v.term := 1 ELSE LOCKBUF r TO v: reply DO v.granted := true;
  sendletter(\"either\", r);
  fill(only); sendletter(\"b\", only)
END.",
    );
    let source = &module.source;
    let payloads = source.payloads.iter();
    let found =
        payloads.map(|sent| (sent.line, source.types[sent.ty.index()].name.as_str(), sent.from_buffer_start));
    assert_eq!(Vec::from_iter(found), [(7, "vote", true), (11, "reply", false)]);
}
