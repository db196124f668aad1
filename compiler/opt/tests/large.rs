//! An image too large for every routine to get every pass.

use rc3502_ir::text::{function_text, parse_module};
use rc3502_ir::{FunctionId, Module};

/// A routine that is too long to be inlined, with a loop of four turns that only a favoured one gets unrolled.
fn routine(name: &str) -> String {
    let filling = "service write_end()\n".repeat(500);
    format!(
        "function @{name}() {{
            {filling}
            jump top(0)
        top(i: i16):
            out.byte 200, i
            next = add.i16 i, 1
            branch lt.i16 next, 4, top(next), done
        done:
            return
        }}\n"
    )
}

fn is_unrolled(module: &Module, number: usize) -> bool {
    !function_text(module, FunctionId::at(number)).contains("branch")
}

#[test]
fn the_routine_that_runs_most_keeps_every_pass_and_only_the_excess_loses_any() {
    const COLD: usize = 44;
    let routines: String = (0..=COLD).map(|number| routine(&format!("r{number}"))).collect();
    let calls: String = (0..COLD).map(|number| format!("call @r{number}()\n")).collect();
    let main = format!("function @main(block: i16) {{\n{calls}jump top\ntop:\ncall @r{COLD}()\njump top\n}}");
    let mut module = parse_module(&format!("{routines}{main}\nprogram main @main")).unwrap();
    rc3502_opt::optimise(&mut module, &mut |_, _| {});
    assert!(is_unrolled(&module, COLD));
    let unrolled = (0..COLD).filter(|&number| is_unrolled(&module, number)).count();
    assert!((COLD - 8..COLD).contains(&unrolled), "{unrolled}");
}
