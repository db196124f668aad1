//! The real functions, against the host's. Those are not exact either, so doubles may differ by a last bit or two.

use std::f64::consts::FRAC_PI_2;

use rc3502_runtime::status::{DIVIDE_BY_ZERO, DOMAIN, OVERFLOW};

use crate::machine::Machine;
use crate::numbers::{FORMATS, Format, Random, rounds, status};

/// `tolerance` is in last bits of a double, and `share` the percentage of doubles that may differ at all.
fn check<const N: usize>(
    operation: &str,
    (tolerance, share): (u64, usize),
    model: impl Fn([f64; N]) -> f64,
    arguments: impl Fn(&mut Random, Format) -> [f64; N],
) {
    for format in FORMATS {
        let name = format.name(operation);
        let (mut machine, mut random) = (Machine::new(&[&name]), Random(11));
        let (cases, mut inexact) = (rounds(1500), 0);
        let (tolerance, share) = if format == Format::Single { (1, 1) } else { (tolerance, share) };
        for _ in 0..cases {
            let values = arguments(&mut random, format).map(|x| format.rounded(x));
            let (results, expected) =
                (machine.call(&name, &format.words(&values)), format.rounded(model(values)));
            let got = format.value(&results);
            let context = format!("{name}{values:?} = {got:e} ({}), not {expected:e}", status(&results));
            assert_eq!(status(&results) > 0, !expected.is_finite(), "{context}");
            if expected.is_finite() && got != expected {
                assert!(format.bits(got).abs_diff(format.bits(expected)) <= tolerance, "{context}");
                inexact += 1;
            }
        }
        println!("{name}: {inexact} of {cases} differ");
        assert!(100 * inexact <= share * cases, "{name}: {inexact} of {cases} differ");
    }
}

fn around(limit: f64) -> impl Fn(&mut Random, Format) -> [f64; 1] {
    move |random, format| match random.below(4) {
        0 => [format.any(random)],
        1 => [random.between(-1.0, 1.0)],
        _ => [random.between(-limit, limit)],
    }
}

fn near_one(random: &mut Random, format: Format) -> [f64; 1] {
    match random.below(4) {
        0 => [format.any(random)],
        1 => [1.0 + random.between(-1.0, 1.0) * 0.5_f64.powi(random.below(50) as i32)],
        _ => [random.between(0.0, 3.0) - random.between(0.0, 1.0)],
    }
}

fn angle(random: &mut Random, format: Format) -> [f64; 1] {
    if random.below(5) == 0 {
        [random.below(100_000) as f64 * FRAC_PI_2]
    } else {
        around(20.0)(random, format)
    }
}

#[test]
fn circular_functions() {
    check("sin", (1, 1), |[x]| x.sin(), angle);
    check("cos", (1, 1), |[x]| x.cos(), angle);
    check("tan", (1, 1), |[x]| x.tan(), angle);
}

#[test]
fn inverse_circular_functions() {
    check("arctan", (1, 1), |[x]| x.atan(), around(40.0));
    check("arcsin", (1, 1), |[x]| x.asin(), near_one);
    check("arccos", (1, 1), |[x]| x.acos(), near_one);
    let model = |[y, x]: [f64; 2]| if (x, y) == (0.0, 0.0) { f64::NAN } else { y.atan2(x) };
    check("arctan2", (1, 1), model, |random, format| {
        let y = format.any(random);
        [y, format.partner(random, y)]
    });
}

#[test]
fn exponentials_and_logarithms() {
    check("exp", (1, 1), |[x]| x.exp(), around(750.0));
    check("ln", (1, 1), |[x]| x.ln(), near_one);
    check("log10", (2, 30), |[x]| x.log10(), near_one);
    check("sinh", (2, 30), |[x]| x.sinh(), around(30.0));
    check("cosh", (2, 30), |[x]| x.cosh(), around(30.0));
    check("tanh", (2, 30), |[x]| x.tanh(), around(5.0));
}

#[test]
fn powers() {
    check(
        "power",
        (4, 8),
        |[x, y]| x.powf(y),
        |random, format| match random.below(4) {
            0 => [format.any(random), format.any(random)],
            1 => [random.between(-20.0, 20.0), random.below(200) as f64 - 100.0],
            2 => [random.between(-1.01, -0.99), random.below(20_000) as f64 - 10_000.0],
            _ => [random.between(0.0, 100.0), random.between(-10.0, 10.0)],
        },
    );
}

#[test]
fn results_that_can_be_exact_are() {
    for format in FORMATS {
        let names =
            ["power_i32", "log10", "ln", "exp", "cos", "power"].map(|operation| format.name(operation));
        let [power_i32, log10, ln, exp, cos, power] = names.each_ref().map(String::as_str);
        let mut machine = Machine::new(&[power_i32, log10, ln, exp, cos, power]);
        for n in -30..=30_i32 {
            let expected = format.rounded(format!("1e{n}").parse().unwrap());
            let arguments = [format.words(&[10.0]), vec![n as u32]].concat();
            assert_eq!(format.value(&machine.call(power_i32, &arguments)), expected);
            assert_eq!(format.value(&machine.call(log10, &format.words(&[expected]))), f64::from(n));
        }
        let arguments = [format.words(&[-1.0]), vec![i32::MAX as u32]].concat();
        assert_eq!(format.value(&machine.call(power_i32, &arguments)), -1.0);
        for (name, x, expected) in [(ln, 1.0, 0.0_f64), (exp, 0.0, 1.0), (cos, 0.0, 1.0)] {
            assert_eq!(format.value(&machine.call(name, &format.words(&[x]))).to_bits(), expected.to_bits());
        }
        assert_eq!(format.value(&machine.call(power, &format.words(&[81.0, 0.25]))), 3.0);
        let mut failure = |name, values: &[f64]| status(&machine.call(name, &format.words(values)));
        assert_eq!(failure(ln, &[0.0]), DOMAIN);
        assert_eq!(failure(exp, &[1000.0]), OVERFLOW);
        assert_eq!(failure(power, &[0.0, -1.0]), DIVIDE_BY_ZERO);
        assert_eq!(failure(power, &[-2.0, 0.5]), DOMAIN);
    }
}

/// No double is nearer to a multiple of a right angle.
#[test]
fn the_hardest_angle_is_reduced() {
    let x = 6_381_956_970_095_103_f64 * 2_f64.powi(797);
    let results = Machine::new(&["f64_cos"]).call("f64_cos", &Format::Double.words(&[x]));
    assert_eq!(Format::Double.value(&results), -4.687_165_924_254_628e-19);
}
