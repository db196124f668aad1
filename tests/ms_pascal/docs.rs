//! The examples of `docs/ms-pascal.md`. Each program is followed by a block with what it prints.

use crate::run;

#[test]
fn the_examples_print_what_they_say() {
    let text = std::fs::read_to_string("docs/ms-pascal.md").unwrap();
    let examples: Vec<&str> = text.split("```pascal\n").skip(1).collect();
    assert!(examples.len() >= 3);
    for example in examples {
        let (program, rest) = example.split_once("```").unwrap();
        let printed = rest.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
        let ran = run(program, "", "");
        assert!(ran.stdout == printed && !ran.stderr.contains("warning"), "{program}{ran:?}");
    }
}
