//! Decimal conversion, against Rust's formatting and parsing, which are exact.

use crate::machine::{BUFFER, Machine};
use crate::numbers::{FORMATS, Format, Random, rounds, status};

/// The digits and the power of ten of 0.DIGITS, from either of Rust's notations.
fn digits_of(text: &str) -> (String, i16) {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let whole = mantissa.find('.').unwrap_or(mantissa.len());
    let all = mantissa.replace('.', "");
    let digits = all.trim_start_matches('0');
    let point = exponent.parse::<i16>().unwrap() + whole as i16 - (all.len() - digits.len()) as i16;
    if digits.is_empty() { (String::new(), 1) } else { (digits.trim_end_matches('0').to_owned(), point) }
}

fn written(machine: &mut Machine, name: &str, mut arguments: Vec<u32>) -> (String, i16) {
    arguments.push(BUFFER.into());
    let results = machine.call(name, &arguments);
    (String::from_utf8(machine.read(BUFFER, results[0] as usize)).unwrap(), results[1] as i16)
}

fn number(random: &mut Random, format: Format) -> f64 {
    match random.below(5) {
        0 => format.rounded(random.below(100_000) as f64 / 10_f64.powi(random.below(7) as i32)),
        1 => random.below(4000) as f64 / 64.0,
        _ => format.any(random),
    }
}

#[test]
fn digits_are_rounded_exactly() {
    let (mut machine, mut random) = (Machine::new(&["f64_digits", "f64_digits_away"]), Random(1));
    for _ in 0..rounds(1200) {
        let x = number(&mut random, Format::Double);
        let limit = if random.below(20) == 0 { 800 } else { 20 };
        let (most, decimals) = (1 + random.below(limit) as usize, random.below(limit) as usize);
        let with = |most: usize, decimals: usize| {
            [Format::Double.words(&[x]), vec![most as u32, decimals as u32]].concat()
        };
        let significant = digits_of(&format!("{:.*e}", most - 1, x.abs()));
        assert_eq!(written(&mut machine, "f64_digits", with(most, 32767)), significant, "{x:e} to {most}");
        let fixed = digits_of(&format!("{:.decimals$}", x.abs()));
        assert_eq!(written(&mut machine, "f64_digits", with(2000, decimals)), fixed, "{x:e} at {decimals}");
    }
    for (x, even, away) in [(0.5, "", "1"), (2.5, "2", "3"), (3.5, "4", "4"), (2.4, "2", "2")] {
        let arguments = [Format::Double.words(&[x]), vec![17, 0]].concat();
        assert_eq!(written(&mut machine, "f64_digits", arguments.clone()).0, even);
        assert_eq!(written(&mut machine, "f64_digits_away", arguments).0, away);
    }
}

#[test]
fn the_shortest_digits_are_the_hosts() {
    for format in FORMATS {
        let name = format.name("shortest");
        let (mut machine, mut random) = (Machine::new(&[&name]), Random(2));
        let powers = (-120..120).map(|power| 2_f64.powi(power));
        for x in powers.chain((0..rounds(400)).map(|_| number(&mut random, format))) {
            let text = match format {
                Format::Single => format!("{:e}", x.abs() as f32),
                Format::Double => format!("{:e}", x.abs()),
            };
            assert_eq!(written(&mut machine, &name, format.words(&[x])), digits_of(&text), "{name} {text}");
        }
    }
}

/// The digits of the point halfway from `x` to the next real: the sum of two exact expansions, times 5.
fn halfway(format: Format, x: f64) -> (String, i32) {
    let next = format.with_bits(format.bits(x) + 1).min(f64::MAX);
    let [left, right] = [x, next].map(|x| format!("{x:01400.1075}").replace('.', "").into_bytes());
    let mut carry = 0;
    let sums = left.iter().zip(right).rev().map(|(left, right)| {
        let sum = 5 * (left - b'0' + right - b'0') + carry;
        carry = sum / 10;
        char::from(b'0' + sum % 10)
    });
    let digits: String = sums.collect::<Vec<_>>().into_iter().rev().collect();
    let kept = digits.trim_end_matches('0');
    (kept.trim_start_matches('0').to_owned(), (digits.len() - kept.len()) as i32 - 1076)
}

#[test]
fn digits_are_read_to_the_nearest_real() {
    for format in FORMATS {
        let name = format.name("from_digits");
        let (mut machine, mut random) = (Machine::new(&[&name]), Random(3));
        for _ in 0..rounds(700) {
            let (digits, exponent) = if random.below(3) == 0 {
                let (digits, exponent) = halfway(format, format.any(&mut random).abs());
                let kept = 1 + random.below(digits.len() as u64) as usize;
                match random.below(3) {
                    0 => (digits, exponent),
                    1 => (digits + "001", exponent - 3),
                    _ => (digits[..kept].to_owned(), exponent + (digits.len() - kept) as i32),
                }
            } else {
                let digits =
                    (0..random.below(25)).map(|_| char::from(b'0' + random.below(10) as u8)).collect();
                let spread = [20, 60, 350, 32_767][random.below(4) as usize];
                (digits, random.below(2 * spread) as i32 - spread as i32)
            };
            let text = format!("0{digits}e{exponent}");
            let expected: f64 = match format {
                Format::Single => text.parse::<f32>().unwrap().into(),
                Format::Double => text.parse().unwrap(),
            };
            machine.write(BUFFER, digits.as_bytes());
            let results = machine.call(&name, &[BUFFER.into(), digits.len() as u32, exponent as u32]);
            let is_tiny =
                format.bits(expected) >> format.fraction_bits() == 0 && digits.contains(|c| c != '0');
            assert_eq!(
                status(&results),
                i16::from(expected.is_infinite()) - i16::from(is_tiny),
                "{name} {text}"
            );
            assert!(expected.is_infinite() || format.value(&results) == expected, "{name} {text}");
        }
    }
}
