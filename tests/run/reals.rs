//! How PASCAL80 writes reals, against the host's exact formatting.

use crate::common::rc3502;

/// What `writeln(x FORMAT)` gives for each number, in each format.
fn texts(numbers: &[f32], formats: &[&str]) -> Vec<Vec<String>> {
    let writes: Vec<String> = formats.iter().map(|format| format!("x{format}")).collect();
    let calls: Vec<String> = numbers.iter().map(|x| format!("show({x:.9e})")).collect();
    let source = format!(
        "PROCESS p;\nPROCEDURE show(x: real);\nBEGIN writeln({}) END;\nBEGIN\n{}\nEND.\n",
        writes.join(", \" \", "),
        calls.join(";\n")
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.p80");
    std::fs::write(&path, source).unwrap();
    let ran = rc3502(&["run", "-O0", path.to_str().unwrap()], "");
    assert_eq!((ran.status, ran.stdout.lines().count()), (0, numbers.len()), "{ran:?}");
    ran.stdout.lines().map(|line| line.split(' ').map(str::to_owned).collect()).collect()
}

#[test]
fn the_shortest_text_is_plain_in_the_middle_of_the_range() {
    let numbers = [0.0, -0.0, 3.0, -0.1, 1e-4, 9.9e-5, 123_456.7, 1e8, 1e9, f32::MAX, 1e-45];
    assert_eq!(
        texts(&numbers, &[""]).concat().join(" "),
        "0.0 0.0 3.0 -0.1 0.0001 9.9e-5 123456.7 100000000.0 1.0e9 3.4028235e38 1.0e-45"
    );
}

#[test]
fn text_reads_back_and_decimals_are_exact() {
    let spread =
        (1..100_u32).map(|n| f32::from_bits(n.wrapping_mul(0x9E37_79B9) & !(u32::from(n % 2 == 0) << 30)));
    let numbers: Vec<f32> = spread.filter(|x| x.is_normal()).chain([f32::MIN, 0.999, -0.004]).collect();
    for (&x, texts) in numbers.iter().zip(texts(&numbers, &["", ":0:0", ":0:2", ":0:1000"])) {
        assert_eq!(texts[0].parse(), Ok(x));
        for (text, decimals) in texts[1..].iter().zip([0, 2, 20]) {
            // The host sends a half to even.
            let is_half = (f64::from(x) * 2_f64.powi(decimals as i32)).abs().fract() == 0.5;
            assert!(is_half || *text == format!("{x:.decimals$}"), "{x:e}: {text}");
        }
    }
    assert_eq!(
        texts(&[0.5, -2.5, 0.125], &[":0:0", ":0:2"]).concat(),
        ["1", "0.50", "-3", "-2.50", "0", "0.13"]
    );
}
