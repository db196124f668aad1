//! Every operation on the numbers at which something changes, with the right operand in a variable and
//! as a constant.

use std::fmt::Write;

use rc3502_ir::{BinaryOp, Type};

use crate::{compare, module};

const OPERATIONS: [(BinaryOp, &str); 10] = [
    (BinaryOp::Add, "add"),
    (BinaryOp::Sub, "sub"),
    (BinaryOp::Mul, "mul"),
    (BinaryOp::Div, "div"),
    (BinaryOp::Rem, "rem"),
    (BinaryOp::DivUnsigned, "udiv"),
    (BinaryOp::RemUnsigned, "urem"),
    (BinaryOp::ShiftLeft, "shl"),
    (BinaryOp::ShiftRight, "shr"),
    (BinaryOp::ShiftRightSigned, "sar"),
];

fn edges(ty: Type) -> Vec<i32> {
    let magnitudes: [i64; 21] = [
        0,
        1,
        2,
        3,
        7,
        10,
        128,
        181,
        182,
        255,
        256,
        0x7FFF,
        0x8000,
        46_341,
        0xFFFF,
        0x1_0000,
        0x1_0001,
        0x1_FFFF,
        0x1234_5678,
        0x7FFF_FFFF,
        0x8000_0000,
    ];
    let mut edges: Vec<i32> =
        magnitudes.into_iter().flat_map(|magnitude| [ty.wrap(magnitude), ty.wrap(-magnitude)]).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// A program that applies an operation to some pairs and prints a hash of the results for each right operand.
fn program(name: &str, ty: Type, is_checked: bool, is_constant: bool, cases: &[(i32, Vec<i32>)]) -> String {
    let (suffix, width) = if ty == Type::I16 { ("i16", "word") } else { ("i32", "double") };
    let right_width = if name.starts_with("sh") || name == "sar" { "word" } else { width };
    let (mut data, mut code) = (String::new(), String::from("function @main(block: i16) {\n"));
    for (n, (right, lefts)) in cases.iter().enumerate() {
        let bytes = [*right].iter().chain(lefts).flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
        writeln!(
            data,
            "data d{n} {}",
            bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
        )
        .unwrap();
        let right = if is_constant { right.to_string() } else { format!("right{n}") };
        let overflow = if is_checked { " ! overflow" } else { "" };
        let wide = if ty == Type::I16 { format!("zext result{n}") } else { format!("or.i32 result{n}, 0") };
        let end = bytes.len();
        write!(
            code,
            "jump top{n}(4, 0)
            top{n}(at{n}: i16, hash{n}: i32):
                left{n} = load.{width} [&d{n} + at{n}]
                right{n} = load.{right_width} [&d{n}]
                result{n} = {name}.{suffix} left{n}, {right}{overflow}
                wide{n} = {wide}
                scaled{n} = mul.i32 hash{n}, 33
                mixed{n} = xor.i32 scaled{n}, wide{n}
                next{n} = add.i16 at{n}, 4
                branch lt.i16 next{n}, {end}, top{n}(next{n}, mixed{n}), done{n}
            done{n}:
                low{n} = trunc mixed{n}
                upper{n} = shr.i32 mixed{n}, 16
                high{n} = trunc upper{n}
                service write_begin()
                service write_double(low{n}, high{n}, 0)
                service write_line_end()
            "
        )
        .unwrap();
    }
    format!("{data}{code}return\n}}\nprogram main @main\n")
}

fn each_operation(mut test: impl FnMut(BinaryOp, &str, Type, bool, bool)) {
    for (op, name) in OPERATIONS {
        let can_overflow = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div);
        for ty in [Type::I16, Type::I32] {
            for is_checked in [false, true].into_iter().filter(|&is_checked| can_overflow || !is_checked) {
                [false, true].into_iter().for_each(|is_constant| test(op, name, ty, is_checked, is_constant));
            }
        }
    }
}

#[test]
fn results_are_right_at_the_edges() {
    each_operation(|op, name, ty, is_checked, is_constant| {
        let rights = if op.is_shift() { (0..ty.bits() as i32).collect() } else { edges(ty) };
        let is_defined = |left, right| {
            op.evaluate(ty, left, right).is_some_and(|(_, overflows)| !(overflows && is_checked))
        };
        let lefts = |right| edges(ty).into_iter().filter(|&left| is_defined(left, right)).collect::<Vec<_>>();
        let cases: Vec<_> = rights
            .into_iter()
            .map(|right| (right, lefts(right)))
            .filter(|(_, lefts)| !lefts.is_empty())
            .collect();
        let outcome = compare(&module(&program(name, ty, is_checked, is_constant, &cases)), false);
        assert_eq!(outcome, Ok(false), "{name} {ty:?}, checked {is_checked}, constant {is_constant}");
    });
}

#[test]
fn overflow_is_caught_at_the_first_number_beyond_each_edge() {
    each_operation(|op, name, ty, is_checked, is_constant| {
        let (least, greatest) = ty.range();
        for right in [least, -256, -1, 2, 10, greatest].into_iter().filter(|_| is_checked) {
            let overflows =
                |left: i64| op.evaluate(ty, left as i32, right).is_some_and(|(_, overflows)| overflows);
            let Some(safe) = [0, -1].into_iter().find(|&left| !overflows(left)) else { continue };
            for far in [least, greatest].map(i64::from).into_iter().filter(|&left| overflows(left)) {
                let (mut safe, mut far) = (safe, far);
                while safe.abs_diff(far) > 1 {
                    let middle = safe.midpoint(far);
                    *if overflows(middle) { &mut far } else { &mut safe } = middle;
                }
                let cases = [(right, vec![safe as i32]), (right, vec![far as i32])];
                let outcome = compare(&module(&program(name, ty, true, is_constant, &cases)), false);
                assert_eq!(outcome, Ok(true), "{far} {name} {right}, {ty:?}, constant {is_constant}");
            }
        }
    });
}

#[test]
fn a_division_behind_a_check_that_always_fails_compiles() {
    for name in ["div.i16", "rem.i16", "udiv.i16", "urem.i16"] {
        let text = format!(
            "function @main(x: i16) {{\nzero = and.i16 x, 0\ncheck ne.i16 zero, 0 ! divide_by_zero\ny = {name} x, 0\n\
             service set_lamps(y)\nreturn\n}}\nprogram main @main"
        );
        let image =
            rc3502_link::link(&rc3502_ir::text::parse_module(&text).unwrap(), &Default::default()).unwrap();
        assert!(crate::console(image).contains("division by zero"), "{name}");
    }
}
