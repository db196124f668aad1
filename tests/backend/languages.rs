//! What Microsoft Pascal and CHILL ask of the IR beyond Real-Time Pascal, on the node at both levels.

use rc3502_ir::{
    BinaryOp, Builder, Callee, Conversion, Function, Module, Operand, Program, Service, Signedness, Type,
};
use rc3502_link::Options;

use crate::{code, console, module};

const PRINT: &str = "
function @print(number: i16) {
    service write_begin()
    service write_integer(number, 0)
    service write_char(32, 0)
    service write_end()
    return
}";

/// Starts program 1 and lets it run.
const RUN_CHILD: &str = "
function @run_child() {
    slot program 2
    slot process 2
    slot block 8
    handle = program_handle 1
    store.word [&program], handle
    store.word [&process], 0
    fill.word [&block], 0, 4
    own = own_segment
    program_at = address [&program]
    process_at = address [&process]
    block_at = address [&block]
    result = service create(program_at, process_at, own, block_at, 0, block_at)
    return
}";

fn expect_of(module: &Module, expected: &str) {
    for optimise in [false, true] {
        let mut module = module.clone();
        if optimise {
            rc3502_opt::optimise(&mut module, &mut |_, module| rc3502_ir::verify(module).unwrap());
        }
        let image = rc3502_link::link(&module, &Options { optimise }).unwrap();
        let listing = code(&image);
        let found = console(image);
        assert!(found.starts_with(expected), "expected {expected:?}, found {found:?}\n{listing}");
        assert_eq!(found.contains("***"), expected.contains("***"), "{found}");
    }
}

fn expect(text: &str, expected: &str) {
    expect_of(&module(&format!("{PRINT}\n{text}")), expected);
}

#[test]
fn a_call_through_a_value_reaches_its_function_or_faults() {
    let functions: String = (0..7)
        .map(|n| format!("function @f{n}(x: i16) -> i16 {{\ny = add.i16 x, {n}\nreturn y\n}}\n"))
        .collect();
    let stores: String = (0..7)
        .map(|n| format!("p{n} = function_value @f{n}\nstore.word [&table + {}], p{n}\n", 2 * n))
        .collect();
    let text = format!(
        "global table 16
        {functions}
        function @main(block: i16) {{
            {stores}
            other = function_value @print
            store.word [&table + 14], other
            jump top(0)
        top(at: i16):
            value = load.word [&table + at]
            result = call_value value(10) ! 3000
            call @print(result)
            next = add.i16 at, 2
            jump top(next)
        }}
        program main @main"
    );
    expect(&text, "10 11 12 13 14 15 16 \n*** fault 3000");
}

#[test]
fn each_owner_has_its_own_copies_of_a_global() {
    let text = format!(
        "global each 2 every_process = 05
        global one 2 node = 07
        global large 60000 node zero
        global larger 60000 node = 09
        global text 3 every_process constant = 01 02 03
        {RUN_CHILD}
        function @step() {{
            a = load.word [&each]
            b = load.word [&one]
            c = load.word [&large + 30000]
            d = load.word [&larger]
            at = address [&text + 2]
            e = load.byte [at]
            ab = add.i16 a, b
            cd = add.i16 c, d
            all = add.i16 ab, cd
            sum = add.i16 all, e
            call @print(sum)
            store.word [&each], 100
            store.word [&one], 1000
            store.word [&large + 30000], 10000
            return
        }}
        function @child(block: i16) {{
            call @step()
            return
        }}
        function @main(block: i16) {{
            call @step()
            call @run_child()
            service delay(20)
            call @step()
            return
        }}
        program main @main
        program child @child"
    );
    expect(&text, "24 11017 11112 ");
}

#[test]
fn a_loop_sees_what_another_process_stores() {
    let text = format!(
        "global ready 2 node zero
        global segment 2 node
        global offset 2 node
        {RUN_CHILD}
        function @child(block: i16) {{
            s = load.word [&segment]
            o = load.word [&offset]
            service delay(5)
            store.word far s [o], 42
            service delay(5)
            store.word [&ready], 1
            return
        }}
        function @main(block: i16) {{
            slot lent 2
            own = own_segment
            at = address [&lent]
            store.word [&segment], own
            store.word [&offset], at
            call @run_child()
            store.word [&lent], 0
            jump first
        first:
            value = load.word [&lent]
            branch eq.i16 value, 0, first, second
        second:
            flag = load.word [&ready]
            branch eq.i16 flag, 0, second, done
        done:
            call @print(value)
            return
        }}
        program main @main
        program child @child"
    );
    expect(&text, "42 ");
}

#[test]
fn a_recursion_can_stop_before_the_stack_is_full() {
    let text = "
        function @deeper(depth: i16) -> i16 {
            slot frame 1000
            fill.byte [&frame], depth, 1000
            fits = has_stack
            branch ne.i16 fits, 0, on, full
        on:
            next = add.i16 depth, 1
            reached = call @deeper(next)
            return reached
        full:
            return depth
        }
        function @main(block: i16) {
            depth = call @deeper(1)
            tens = div.i16 depth, 10
            call @print(tens)
            small = has_stack 60000
            call @print(small)
            space = stack_allocate 60000
            again = has_stack 60000
            call @print(again)
            return
        }
        program main @main";
    expect(text, "6 1 0 ");
}

/// `into` raises interrupt 4, so an overflow stands in for a device.
#[test]
fn an_interrupt_routine_runs_in_the_root_and_changes_no_register() {
    let text = format!(
        "global count 2 zero
        {RUN_CHILD}
        function @on_overflow() interrupt {{
            slot local 2
            at = address [&local]
            old = load.word [&count]
            call @multiply(old, at)
            new = load.word [&local]
            store.word [&count], new
            return
        }}
        function @multiply(old: i16, at: i16) {{
            more = add.i16 old, 2
            product = mul.i16 more, more
            store.word [at], product
            return
        }}
        function @overflow(by: i16) {{
            sum = add.i16 32767, by ! overflow
            call @print(by)
            return
        }}
        function @child(block: i16) {{
            one = load.word far 0 [0x12]
            odd = or.i16 one, 1
            bit = and.i16 odd, 1
            call @overflow(bit)
            return
        }}
        function @main(block: i16) {{
            segment = interrupt_segment @on_overflow
            offset = interrupt_offset @on_overflow
            interrupts off
            store.word far 0 [0x10], offset
            store.word far 0 [0x12], segment
            interrupts on
            zero = load.word [&count]
            seven = add.i16 zero, 7
            call @overflow(seven)
            call @run_child()
            service delay(20)
            count = load.word [&count]
            call @print(count)
            return
        }}
        program main @main
        program child @child"
    );
    let image = rc3502_link::link(&module(&format!("{PRINT}\n{text}")), &Options { optimise: true }).unwrap();
    assert_eq!(console(image), "7 1 36 ");
}

#[test]
fn the_builder_gives_wrapped_results_with_their_overflow() {
    use BinaryOp::{Div, Mul};
    use Signedness::{Signed, Unsigned};
    let mut module = rc3502_ir::text::parse_module(&format!("global cell 4 volatile\n{PRINT}")).unwrap();
    let cell = module.address_of(rc3502_ir::GlobalId(0));
    let mut code = Builder::new(Function::new("main", &[Type::I16], None));
    let unknown = |code: &mut Builder, width, value: i32| {
        code.store(width, cell, value);
        code.load(width, cell)
    };
    let print = |code: &mut Builder, double: Operand, flag: Operand| {
        let high = code.binary(BinaryOp::ShiftRight, Type::I32, double, 16);
        let [low, high] = [double, high].map(|half| code.convert(Conversion::Truncate, half));
        code.call(Callee::Service(Service::WriteBegin), vec![], &[]);
        code.call(Callee::Service(Service::WriteDouble), vec![low, high, Operand::ZERO], &[]);
        code.call(Callee::Service(Service::WriteInteger), vec![flag, 2.into()], &[]);
        code.call(Callee::Service(Service::WriteLineEnd), vec![], &[]);
    };
    let mut expected = String::new();
    for (op, signedness, left, right) in [
        (Mul, Signed, 100_000, -100_000),
        (Mul, Signed, -65_536, 32_768),
        (Mul, Unsigned, 65_535, 65_537),
        (Mul, Unsigned, 65_536, 65_537),
        (Div, Signed, i32::MIN, -1),
        (Div, Signed, i32::MIN, 2),
    ] {
        let (result, overflowed) = match (op, signedness) {
            (Div, _) => left.overflowing_div(right),
            (_, Signed) => left.overflowing_mul(right),
            (_, Unsigned) => (left.wrapping_mul(right), (left as u32).checked_mul(right as u32).is_none()),
        };
        expected += &format!("{result} {}\n", u8::from(overflowed));
        let [left, right] = [left, right].map(|value| unknown(&mut code, rc3502_ir::Width::Double, value));
        let (result, overflowed) = code.overflowing(op, Type::I32, signedness, left, right);
        print(&mut code, result, overflowed);
    }
    for (signedness, product) in [(Signed, -2 * 30_000), (Unsigned, 65_534 * 30_000)] {
        expected += &format!("{product} 0\n");
        let [left, right] = [-2, 30_000].map(|value| unknown(&mut code, rc3502_ir::Width::Word, value));
        let product = code.multiply_wide(signedness, left, right);
        print(&mut code, product, Operand::ZERO);
    }
    code.ret(None);
    let entry = module.add_function(code.function);
    module.add_program(Program::new("main", entry));
    expect_of(&module, &expected);
}
