//! The library of the type `real`, run by the IR's interpreter, against the host's arithmetic.

use rc3502_ir::interpret::{self, End};
use rc3502_ir::{Fault, text};

const LIBRARY: &str = "../rtp/src/lower/real.ir";
const LARGEST_FINITE: u32 = 0x7F7F_FFFF;

/// Runs each piece of IR, and gives the line that each prints.
fn run(pieces: impl Iterator<Item = String>) -> (Vec<String>, End) {
    let body: String = (pieces.enumerate())
        .map(|(number, piece)| piece.replace('%', &format!("v{number}_")) + "\nservice write_line_end()\n")
        .collect();
    let main = format!(
        "function @main(block: i16) {{\nslot text 64\nbuffer = address [&text]\nown = own_segment\n{body}return\n}}"
    );
    let library = std::fs::read_to_string(LIBRARY).unwrap();
    let module = text::parse_module(&format!("{library}\n{main}\nprogram main @main")).unwrap();
    rc3502_ir::verify(&module).unwrap();
    let outcome = interpret::run(&module, u64::MAX);
    (outcome.output.lines().map(str::to_owned).collect(), outcome.end)
}

fn printing(call: &str) -> String {
    format!(
        "%x: i32 = call @{call}\n%low = trunc %x\n%top = shr.i32 %x, 16\n%high = trunc %top\nservice write_double(%low, %high, 0)"
    )
}

fn binary(name: &str, a: f32, b: f32) -> String {
    printing(&format!("real_{name}({:#x}, {:#x})", a.to_bits(), b.to_bits()))
}

fn bits(x: f32) -> String {
    x.to_bits().cast_signed().to_string()
}

/// Numbers at the edges of the format, then a fixed stream of others with long runs of equal bits.
fn samples(count: usize) -> Vec<f32> {
    let edges = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        0.1,
        0.5,
        3.0,
        9e9,
        1e9,
        1e-4,
        16_777_216.0,
        f32::MAX,
        f32::MIN_POSITIVE,
        1e-45,
    ];
    let mut state = 3502u64;
    let mut next = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 32) as u32
    };
    let random = std::iter::repeat_with(move || {
        let run = (u32::MAX << (next() % 24)) & 0x7F_FFFF;
        let fraction = [next(), run, !run, next() & run][next() as usize % 4] & 0x7F_FFFF;
        let exponent = [next() % 255, 115 + next() % 30, 120 + next() % 4, next() % 3][next() as usize % 4];
        f32::from_bits(next() & 0x8000_0000 | (exponent << 23 | fraction).min(LARGEST_FINITE))
    });
    edges.into_iter().chain(random).take(count).collect()
}

fn pairs() -> Vec<(f32, f32)> {
    let numbers = samples(60);
    numbers.iter().flat_map(|&a| numbers.iter().map(move |&b| (a, b))).collect()
}

#[test]
fn arithmetic_is_the_hosts_to_the_last_bit() {
    type Host = fn(f32, f32) -> f32;
    let operations: [(&str, Host); 4] = [
        ("add", |a, b| a + b),
        ("subtract", |a, b| a - b),
        ("multiply", |a, b| a * b),
        ("divide", |a, b| a / b),
    ];
    for (name, host) in operations {
        let finite: Vec<_> = pairs().into_iter().filter(|&(a, b)| host(a, b).is_finite()).collect();
        let (lines, end) = run(finite.iter().map(|&(a, b)| binary(name, a, b)));
        assert_eq!(end, End::Finished);
        for (&(a, b), line) in finite.iter().zip(lines) {
            assert_eq!(line, bits(host(a, b)), "{name} {a:e} {b:e}");
        }
    }
}

#[test]
fn what_is_not_finite_is_a_fault() {
    let half_a_step = 2f32.powi(103);
    for (name, a, b, fault) in [
        ("add", f32::MAX, half_a_step, Fault::RealOverflow),
        ("subtract", f32::MIN, f32::MAX, Fault::RealOverflow),
        ("multiply", f32::MAX, f32::MAX, Fault::RealOverflow),
        ("divide", f32::MAX, 1e-45, Fault::RealOverflow),
        ("divide", 0.0, -0.0, Fault::DivideByZero),
    ] {
        assert_eq!(
            run([binary(name, a, b)].into_iter()).1,
            End::Fault { fault: fault.into(), line: 0 },
            "{name} {a:e} {b:e}"
        );
    }
}

#[test]
fn ranks_are_ordered_as_the_reals_are() {
    let numbers = samples(200);
    let (lines, _) = run(numbers.iter().map(|x| printing(&format!("real_rank({:#x})", x.to_bits()))));
    let ranked: Vec<(f32, i32)> =
        numbers.into_iter().zip(lines.iter().map(|line| line.parse().unwrap())).collect();
    assert_eq!(ranked.len(), 200);
    for (a, rank_a) in &ranked {
        assert!(ranked.iter().all(|(b, rank_b)| a.partial_cmp(b) == rank_a.partial_cmp(rank_b)), "{a:e}");
    }
}

#[test]
fn integers_convert_to_the_nearest_real() {
    let patterns =
        samples(500).into_iter().zip((0..32).cycle()).map(|(x, shift)| x.to_bits().cast_signed() >> shift);
    let integers: Vec<i32> = patterns.chain([i32::MIN, i32::MAX, 16_777_217, 16_777_219]).collect();
    let (lines, _) = run(integers.iter().map(|n| printing(&format!("real_from_double({n})"))));
    assert_eq!(lines, integers.iter().map(|&n| bits(n as f32)).collect::<Vec<_>>());
}

fn texts(numbers: &[f32], decimals: i16) -> Vec<String> {
    let write = |x: &f32| {
        format!(
            "%n: i16 = call @real_text({:#x}, {decimals}, buffer)\nservice write_string(own, buffer, %n, 0)",
            x.to_bits()
        )
    };
    let (lines, end) = run(numbers.iter().map(write));
    assert_eq!(end, End::Finished);
    lines
}

#[test]
fn the_shortest_text_reads_back_and_is_as_short_as_the_hosts() {
    let significant =
        |text: &str| text.split('e').next().unwrap().replace(['-', '.'], "").trim_matches('0').len();
    let numbers = samples(300);
    for (x, text) in numbers.iter().zip(texts(&numbers, -1)) {
        assert_eq!((text.parse(), significant(&text)), (Ok(*x), significant(&format!("{x:e}"))), "{text}");
    }
    assert_eq!(
        texts(&[0.0, -0.0, 3.0, -0.1, 1e-4, 9.9e-5, 123_456.7, 1e8, 1e9, f32::MAX, 1e-45], -1).join(" "),
        "0.0 0.0 3.0 -0.1 0.0001 9.9e-5 123456.7 100000000.0 1.0e9 3.4028235e38 1.0e-45"
    );
}

#[test]
fn text_with_decimals_is_exact() {
    let numbers = samples(100);
    for decimals in [0, 2, 20] {
        for (&x, text) in numbers.iter().zip(texts(&numbers, decimals)) {
            // The host rounds a half to even; a nudge far below the last decimal sends it away from zero.
            let is_half = (f64::from(x) * 2f64.powi(decimals.into())).abs().fract() == 0.5;
            let nudge = if is_half { 10f64.powi(-i32::from(decimals) - 3).copysign(x.into()) } else { 0.0 };
            if !is_half || decimals < 20 {
                assert_eq!(text, format!("{:.*}", decimals as usize, f64::from(x) + nudge), "{x:e}");
            }
        }
    }
    assert_eq!(texts(&[f32::MIN], 1000)[0].len(), 61);
}
