//! PASCAL80's reals and their text, beside the host's.

use std::fmt::Write;

use super::Case;
use crate::random::Random;

fn real(random: &mut Random) -> f32 {
    let edges =
        [0.0, 1.0, 0.1, 0.5, 2.5, 9.9e-5, 1e-4, 1e8, 1e9, 16_777_216.0, f32::MAX, f32::MIN_POSITIVE, 1e-45];
    let exponent = if random.chance(70) { random.between(110, 160) } else { random.between(0, 254) };
    let drawn = f32::from_bits((exponent << 23 | random.between(0, 0x7F_FFFF)) as u32);
    let size = if random.chance(25) { random.pick(&edges) } else { drawn };
    if random.chance(40) { 0.0 - size } else { size }
}

fn shortest(x: f32) -> String {
    let with_point =
        |digits: &str| if digits.contains('.') { digits.to_owned() } else { format!("{digits}.0") };
    let scientific = format!("{:e}", x + 0.0);
    let (digits, exponent) = scientific.split_once('e').unwrap();
    match exponent.parse().unwrap() {
        -4..=8 => with_point(&(x + 0.0).to_string()),
        _ => format!("{}e{exponent}", with_point(digits)),
    }
}

/// The host rounds a half to even; a nudge far below the last decimal sends it away from zero.
fn fixed(x: f32, decimals: i32) -> String {
    let is_half = (f64::from(x) * 2f64.powi(decimals)).abs().fract() == 0.5;
    let nudge = if is_half { 10f64.powi(-decimals - 3).copysign(x.into()) } else { 0.0 };
    format!("{:.*}", decimals as usize, f64::from(x) + nudge)
}

pub fn generate(random: &mut Random) -> Case {
    let (mut calls, mut output) = (String::new(), String::new());
    for _ in 0..60 {
        let (x, y, n) = (real(random), real(random), random.between(-2_000_000_000, 2_000_000_000));
        let (operator, decimals) = (random.between(0, 3), random.between(0, 6) as i32);
        let result = [x + y, x - y, x * y, x / y][operator as usize];
        if result.is_finite() {
            writeln!(calls, "  show({x:e}, {y:e}, {operator}, {decimals}, {n});").unwrap();
            let texts = [shortest(result), fixed(x, decimals), shortest(n as f32)].join(" ");
            writeln!(output, "{texts} {} {}", x < y, x == y).unwrap();
        }
    }
    let text = format!(
        "$DIALECT pascal80
PROCESS reals;
PROCEDURE show(x, y: real; operator, decimals: integer; n: double);
VAR z: real;
BEGIN
  CASE operator OF 0: z := x + y; 1: z := x - y; 2: z := x * y; 3: z := x / y END;
  write(z, ' ', x:1:decimals, ' '); z := n; writeln(z, ' ', x < y, ' ', x = y)
END;
BEGIN\n{calls}END.\n"
    );
    Case { text, output, fault: None }
}
