//! The benchmark programs. Their sources are in `workloads/`, beside what NASM makes of them.

/// A flat binary that leaves a checksum in AX.
pub struct Workload {
    pub name: &'static str,
    pub code: &'static [u8],
    pub checksum: u16,
}

macro_rules! workload {
    ($name:literal, $checksum:literal) => {
        Workload {
            name: $name,
            code: include_bytes!(concat!("../workloads/", $name, ".bin")),
            checksum: $checksum,
        }
    };
}

pub const WORKLOADS: [Workload; 4] = [
    workload!("sieve", 0xDE8A),
    workload!("crc", 0xA4F9),
    workload!("calls", 0xF240),
    workload!("mix", 0x220A),
];

#[cfg(test)]
mod tests {
    use rc3502_cpu::{EmptyBus, NEVER, Stop};

    use super::*;
    use crate::{load_flat, run_flat};

    #[test]
    fn results_and_counts_are_those_of_an_independent_emulator() {
        // Instructions and clocks in MartyPC 0.4.1, which is often short by a clock.
        let peer = [
            (4_523_673, 51_360_479),
            (3_399_395, 34_048_589),
            (2_809_314, 32_959_074),
            (1_000_382, 19_291_829),
        ];
        for (workload, (instructions, clocks)) in WORKLOADS.iter().zip(peer) {
            let run = run_flat(workload.code, NEVER).unwrap();
            assert_eq!(
                (run.registers.ax, run.instructions),
                (workload.checksum, instructions),
                "{}",
                workload.name
            );
            assert!(run.clocks.abs_diff(clocks) < clocks / 100, "{}: {} clocks", workload.name, run.clocks);
        }
    }

    #[test]
    fn both_engines_end_in_the_same_state() {
        for workload in WORKLOADS {
            let mut fast = load_flat(workload.code).unwrap();
            let mut model = fast.clone();
            assert_eq!(fast.run(&mut EmptyBus, NEVER), Stop::Halted);
            while model.step(&mut EmptyBus) != Stop::Halted {}
            assert_eq!(fast, model, "{}", workload.name);
        }
    }
}
