//! Programs that the IR's interpreter cannot judge. Each generator knows by itself what its program prints.

mod early_faults;
mod families;
mod reals;
mod sharing;

use rc3502_driver::Source;

use crate::random::Random;
use crate::{compare_output, on_the_node, seeds};

struct Case {
    text: String,
    output: String,
    /// The code of a fault that reaches the default exception procedure.
    fault: Option<u16>,
}

fn sweep(count: u64, generate: fn(&mut Random) -> Case) {
    for seed in seeds("SEEDS", 0..count) {
        let Case { text, output, fault } = generate(&mut Random::new(seed));
        let source = Source::new("generated.rtp", text.as_str());
        for (level, optimise) in [("-O0", false), ("optimised", true)] {
            let verdict = on_the_node(&source, optimise).and_then(|found| {
                compare_output(level, &output, &found.output)?;
                let found = found.fault.map(|(code, _)| code);
                if found == fault { Ok(()) } else { Err(format!("{level}: fault {found:?}, not {fault:?}")) }
            });
            verdict.unwrap_or_else(|cause| panic!("seed {seed}, {level}: {cause}\n{text}"));
        }
    }
}

#[test]
fn members_of_packed_families_lie_as_the_manual_says() {
    sweep(12, families::generate);
}

#[test]
fn processes_see_what_others_write() {
    sweep(24, sharing::generate);
}

#[test]
fn exception_procedures_are_reached_early() {
    sweep(24, early_faults::generate);
}

#[test]
fn reals_are_the_hosts() {
    sweep(3, reals::generate);
}
