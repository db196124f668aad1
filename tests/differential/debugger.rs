//! In optimised code the debugger may say that a value is gone, but never show another than at `-O0`.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use rc3502_driver::Source;

use crate::common::{Ran, rc3502};
use crate::generator::Flavour;
use crate::{MOST_STEPS, Verdict, interpreted, lower, seeds, sweep};

const STOPS: usize = 20;
/// What separates the frames in a transcript.
const MARK: &str = "31415";

/// The variables of the two innermost routines, whenever a line of output ends.
fn frames(path: &str, level: &str) -> Vec<BTreeMap<String, String>> {
    let frame = format!("info args\ninfo locals\nprint {MARK}\n");
    let script = format!("break write_line_end\n{}", format!("continue\n{frame}up\n{frame}").repeat(STOPS));
    let Ran { status, stdout: transcript, stderr } = rc3502(&["debug", level, path], &script);
    assert!(status <= 2, "{stderr}");
    let variables = |frame: &str| {
        let pairs = frame.lines().filter_map(|line| line.split_once(" = "));
        let is_name = |name: &str| name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        pairs
            .filter(|(name, _)| is_name(name))
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect()
    };
    // After a fault a routine's variables need not all have been given values.
    let end = ["Unhandled fault", "The run ends", "exception ("]
        .iter()
        .filter_map(|end| transcript.find(end))
        .min();
    transcript[..end.unwrap_or(transcript.len())].split(&format!("{MARK} = {MARK}")).map(variables).collect()
}

#[test]
fn the_debugger_shows_no_wrong_value() {
    let compared = AtomicU64::new(0);
    sweep(seeds("DEBUGGER_SEEDS", 0..20), Flavour::Whole, |source: &Source, _| {
        if interpreted(&lower(source)?, MOST_STEPS)?.is_none() {
            return Ok(Verdict::TooLong);
        }
        let file = tempfile::Builder::new().suffix(".rtp").tempfile().unwrap();
        std::fs::write(&file, &source.bytes).unwrap();
        let [plain, optimised] = ["-O0", "-O1"].map(|level| frames(file.path().to_str().unwrap(), level));
        for (number, (expected, found)) in plain.iter().zip(&optimised).enumerate() {
            // Addresses differ between the levels.
            let is_comparable = |value: &&String| !value.contains(['<', '^']);
            for (name, value) in found.iter().filter(|(_, value)| is_comparable(value)) {
                let Some(truth) = expected.get(name).filter(is_comparable) else { continue };
                if truth != value {
                    return Err(format!(
                        "at stop {}, frame {}: {name} is {truth}, not {value}",
                        number / 2 + 1,
                        number % 2
                    ));
                }
                compared.fetch_add(1, Ordering::Relaxed);
            }
        }
        Ok(Verdict::Agreed { faults: false })
    });
    assert!(compared.into_inner() > 100, "hardly any value was shown");
}
