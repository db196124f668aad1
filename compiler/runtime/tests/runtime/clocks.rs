//! Speed. Emulated clocks are the same on every host, so the figures of `docs/runtime.md` are kept true here.

use rc3502_assembler::{Assembler, disassemble};
use rc3502_cpu::{Memory, left_to_model};
use rc3502_runtime::{Library, RoutineId};

use crate::machine::Machine;
use crate::numbers::{FORMATS, Format, Random};

/// The mean, with the call, for arguments from 0.1 to 10.
fn mean_clocks(format: Format, operation: &str) -> u64 {
    const CASES: u64 = 200;
    let name = format.name(operation);
    let count = RoutineId::named(&name).expect(&name).routine().parameters.len() / (1 + format as usize);
    let (mut machine, mut random) = (Machine::new(&[&name]), Random(5));
    let mut total = 0;
    for _ in 0..CASES {
        let values: Vec<f64> = (0..count).map(|_| 10_f64.powf(random.between(-1.0, 1.0))).collect();
        machine.call(&name, &format.words(&values));
        total += machine.clocks;
    }
    total / CASES
}

#[test]
fn the_manual_has_the_measured_clocks() {
    let manual = include_str!("../../../../docs/runtime.md");
    let operations = [
        "add", "subtract", "multiply", "divide", "compare", "to_i32", "sqrt", "sin", "cos", "arctan", "exp",
        "ln", "power",
    ];
    let rows = operations.map(|operation| {
        let [single, double] = FORMATS.map(|format| mean_clocks(format, operation).next_multiple_of(10));
        format!("| `{operation}` | {single} | {double} |\n")
    });
    assert!(manual.contains(&rows.concat()), "docs/runtime.md should have\n{}", rows.concat());
}

#[test]
fn no_instruction_is_left_to_the_per_clock_model() {
    const TABLES: [&str; 5] = ["first_roots", "two_over_pi", "arc_tangents", "powers_of_two", "logarithms"];
    let (mut assembler, mut library) = (Assembler::new(0, 0), Library::default());
    for id in RoutineId::all() {
        library.entry(&mut assembler, id);
    }
    let pieces = library.finish(&mut assembler);
    let (code, mut memory) = (assembler.finish().unwrap(), Memory::new());
    memory.write(0, &code.bytes);
    for piece in pieces.iter().filter(|piece| !TABLES.contains(&piece.name)) {
        let mut at = code.address(piece.start);
        while at.offset < code.offset(piece.end) {
            let instruction = disassemble(&code.bytes[at.offset.into()..], at);
            assert_eq!(left_to_model(&memory, 0, at.offset), None, "{}: {}", piece.name, instruction.text);
            at.offset += instruction.length as u16;
        }
    }
}
