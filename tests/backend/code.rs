//! Runs the text tests in `cases/`. A file holds cases, each starting at a line `; case: what it shows`.
//!
//! A case is IR with a function `@f`. Each `; expect: A | B` names instructions that must follow each other
//! in `f`, after those of the line before. No instruction may match `; absent: A`. A `*` stands for any text.

use rc3502_ir::{Callee, FunctionId, Instruction, Module, Op, Operand};
use rc3502_link::Options;

const MAIN: &str = "function @main(block: i16) {\nreturn\n}\nprogram main @main";

fn matches(pattern: &str, text: &str) -> bool {
    match pattern.split_once('*') {
        None => pattern == text,
        Some((start, rest)) => text
            .strip_prefix(start)
            .is_some_and(|text| (0..=text.len()).any(|skipped| matches(rest, &text[skipped..]))),
    }
}

/// Has the program call `f`, which the linker would otherwise leave out.
fn call_f(module: &mut Module) {
    let f =
        module.functions.iter().position(|function| function.name == "f").expect("a case has a function @f");
    let arguments = vec![Operand::ZERO; module.functions[f].parameters().len()];
    let call = Op::Call { callee: Callee::Function(FunctionId::at(f)), arguments };
    let main = module.programs[0].entry.index();
    module.functions[main].blocks[0].instructions.push(Instruction::new(call, None, Default::default()));
}

fn check(case: &str) -> Result<(), String> {
    let directive =
        |name: &'static str| case.lines().filter_map(move |line| line.strip_prefix(name)).map(str::trim);
    let mut module = crate::module(&format!(";{case}\n{MAIN}"));
    call_f(&mut module);
    let image = rc3502_link::link(&module, &Options { optimise: true }).map_err(|error| error.to_string())?;
    let f = image.debug.functions.iter().find(|function| function.name == "f").unwrap();
    let code: Vec<String> = rc3502_link::disassembly(&image, f)
        .into_iter()
        .map(|line| line.text)
        .filter(|text| text != "nop")
        .collect();
    let failure = |cause: String| format!("{cause}\n    {}", code.join(" | "));
    assert!(directive("; expect:").next().is_some(), "the case expects nothing");
    let mut rest = &code[..];
    for expected in directive("; expect:") {
        let patterns: Vec<&str> = expected.split('|').map(str::trim).collect();
        let is_run = |run: &[String]| patterns.iter().zip(run).all(|(pattern, text)| matches(pattern, text));
        let start = rest
            .windows(patterns.len())
            .position(is_run)
            .ok_or_else(|| failure(format!("`{expected}` is missing")))?;
        rest = &rest[start + patterns.len()..];
    }
    let present = directive("; absent:").find(|pattern| code.iter().any(|text| matches(pattern, text)));
    present.map_or(Ok(()), |pattern| Err(failure(format!("`{pattern}` is there"))))
}

#[test]
fn the_code_is_as_the_cases_say() {
    let (mut cases, mut failures) = (0, Vec::new());
    for file in std::fs::read_dir("tests/backend/cases").unwrap() {
        let path = file.unwrap().path();
        for case in std::fs::read_to_string(&path).unwrap().split("; case:").skip(1) {
            cases += 1;
            if let Err(cause) = check(case) {
                failures.push(format!("{}:{}: {cause}", path.display(), case.lines().next().unwrap()));
            }
        }
    }
    assert!(cases > 0 && failures.is_empty(), "{}", failures.join("\n"));
}
