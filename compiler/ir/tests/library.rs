//! The library's texts, and what joining does to globals.

use rc3502_ir::interpret::run;
use rc3502_ir::text::{library_text, parse_module};
use rc3502_ir::{GlobalId, Library, Module, Type, join, verify};

const COUNTING: &str = "\
global g0 2 every_process = 28 ; g0
import function @double(i16) -> i16
function @step(v0: i16{0, 9}) -> i16 {
    v1 = load.word [&g0]
    v2 = add.i16 v1, v0
    store.word [&g0], v2
    return v2
}
export function @count() -> i16, i32 {
    v0 = call @step(1)
    v1 = call @double(v0)
    v2: i32{0, 65535} = zext v1
    return v1, v2
}
";

const OTHERS: &str = "\
export function @unused() {
    this is never parsed
}
export function @double(v0: i16) -> i16 {
    v1 = add.i16 v0, v0
    return v1
}
";

const USER: &str = "
import function @count() -> i16, i32
export function @double(x: i16) -> i16 {
    return 0
}
function @main(block: i16) {
    a, b: i32 = call @count()
    c, d: i32 = call @count()
    service write_integer(c, 0)
    return
}
program main @main";

fn output(module: &Module) -> String {
    verify(module).unwrap();
    run(module, 100).output
}

#[test]
fn an_image_gets_only_what_it_reaches_and_users_cannot_displace_it() {
    let library = Library::new(&[COUNTING, OTHERS], &[]);
    assert_eq!(library.signature("count"), Some((vec![], vec![Type::I16, Type::I32])));
    let whole = join(vec![parse_module(USER).unwrap()], &library).unwrap();
    assert_eq!(output(&whole), "84");
}

#[test]
fn a_library_text_keeps_ranges_and_drops_what_no_export_reaches() {
    let module =
        parse_module(&format!("{COUNTING}data d 01\nfunction @spare() {{\nreturn line 3\n}}")).unwrap();
    assert_eq!(library_text(&module), COUNTING);
}

#[test]
fn fused_globals_lie_in_order_with_words_at_even_offsets() {
    let text = "
        global a 1 = 01
        global b 2 = 02 03
        global c 1
        function @main(block: i16) {
            store.byte [&c], 9
            at = address [&a]
            second = load.word [at + 2]
            third = load.byte [at + 4]
            service write_integer(second, 0)
            service write_integer(third, 2)
            return
        }
        program main @main";
    let mut module = parse_module(text).unwrap();
    module.fuse_globals(&[0, 1, 2].map(GlobalId));
    assert_eq!(output(&join(vec![module], &Library::default()).unwrap()), "770 9");
}
