//! The routines whose results IEEE 754 fixes.

use rc3502_runtime::{Kind, RoutineId, status};

use crate::machine::Machine;
use crate::numbers::{FORMATS, Format, Random, rounds, status as status_of};

fn check(operations: &[&str], cases: usize, arguments: impl Fn(&mut Random, Format) -> Vec<u32>) {
    for (format, operation) in FORMATS.into_iter().flat_map(|f| operations.iter().map(move |o| (f, o))) {
        let name = format.name(operation);
        let Some(id) = RoutineId::named(&name) else { continue };
        let (mut machine, mut random) = (Machine::new(&[&name]), Random(name.len() as u64));
        let results = id.routine().results;
        let has_status = results.len() > 1 && results[results.len() - 1].kind == Kind::Word;
        for _ in 0..rounds(cases) {
            let arguments = arguments(&mut random, format);
            let (got, expected) = (machine.call(&name, &arguments), id.evaluate(&arguments).expect(&name));
            let skipped = if has_status && status_of(&expected) > 0 { got.len() - 1 } else { 0 };
            assert!(
                got[skipped..] == expected[skipped..],
                "{name}{arguments:08X?} = {got:08X?}, not {expected:08X?}"
            );
        }
    }
}

fn pair(random: &mut Random, format: Format) -> Vec<u32> {
    let x = format.any(random);
    format.words(&[x, format.partner(random, x)])
}

#[test]
fn sums_are_those_of_the_host() {
    check(&["add", "subtract"], 15_000, pair);
}

#[test]
fn products_and_quotients_are_those_of_the_host() {
    check(&["multiply", "divide"], 15_000, pair);
}

#[test]
fn comparisons_and_remainders_are_those_of_the_host() {
    check(&["compare", "minimum", "maximum", "modulo"], 2000, pair);
}

#[test]
fn roots_are_those_of_the_host() {
    check(&["sqrt"], 15_000, |random, format| {
        let x = format.any(random);
        // Next to a square, a root is next to a real or halfway between two.
        let square = format
            .rounded(x * (x + x * 0.5_f64.powi(format.fraction_bits() as i32) * random.below(2) as f64));
        format.words(&[[x, x.abs(), if square.is_finite() { square } else { 1.0 }][random.below(3) as usize]])
    });
}

#[test]
fn conversions_are_those_of_the_host() {
    check(&["to_i32", "to_u32", "round_i32", "truncate", "round_away"], 4000, |random, format| {
        format.words(&[format.any(random)])
    });
    check(&["from_i16", "from_i32", "from_u32"], 3000, |random, _| {
        vec![(random.pattern() as i32 >> (random.below(2) * random.below(32))) as u32]
    });
    check(&["from_f32"], 3000, |random, _| Format::Single.words(&[Format::Single.any(random)]));
    check(&["from_f64"], 10_000, |random, _| {
        let field = 1023 - 160 + random.below(300);
        let near = Format::Double.with_field(random, field);
        Format::Double.words(&[if random.below(8) == 0 { Format::Double.any(random) } else { near }])
    });
}

/// The host's model is what the other tests trust, so its statuses are pinned here.
#[test]
fn statuses_tell_what_went_wrong() {
    let mut machine = Machine::new(&["f32_multiply", "f32_divide", "f32_add"]);
    let (greatest, least) = (f32::MAX.to_bits(), f32::MIN_POSITIVE.to_bits());
    let (half, two) = (0.5_f32.to_bits(), 2_f32.to_bits());
    assert_eq!(status_of(&machine.call("f32_multiply", &[greatest, two])), status::OVERFLOW);
    assert_eq!(status_of(&machine.call("f32_add", &[greatest, greatest])), status::OVERFLOW);
    assert_eq!(status_of(&machine.call("f32_divide", &[two, 0])), status::DIVIDE_BY_ZERO);
    assert_eq!(machine.call("f32_multiply", &[least, half]), [least / 2, 0xFFFF]);
    assert_eq!(machine.call("f32_multiply", &[least, least]), [0, 0xFFFF]);
    assert_eq!(machine.call("f32_multiply", &[least, 0]), [0, 0]);
}

#[test]
fn no_bits_make_a_routine_on_reals_hang_or_trap() {
    let mut random = Random(7);
    for id in RoutineId::all().filter(|id| id.routine().effect == rc3502_runtime::Effect::Pure) {
        let routine = id.routine();
        let mut machine = Machine::new(&[routine.name]);
        for _ in 0..rounds(60) {
            let mut bits = || random.pattern() as u32 | [0, 0x7FF0_0000][random.below(2) as usize];
            let arguments: Vec<u32> = routine.parameters.iter().map(|_| bits()).collect();
            assert_eq!(machine.call(routine.name, &arguments).len(), routine.results.len());
        }
    }
}
