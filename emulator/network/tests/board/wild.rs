//! No guest code, however wild, panics or hangs the host, or runs differently when sliced and watched.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rc3502_assembler::prelude::*;
use rc3502_imc::{LinkSettings, Links};
use rc3502_network::{Cycles, Firmware, Line, Network, NodeId, NodeSetup};

use crate::guest::{on_level, output, pause, rom};
use crate::network::{Log, fingerprint};

const END: Cycles = Cycles::from_millis(12);

/// Two nodes with their lines crossed, so that each also meets whatever the other sends.
fn run_both_ways(firmware: Firmware, slice: u64) -> Result<(), TestCaseError> {
    let setup = NodeSetup { name: "wild".into(), region: 0, firmware };
    let mut whole = Network::new(Links::new(1, LinkSettings::DEFAULT), vec![setup; 2]);
    whole.wire((NodeId(0), Line::Second), (NodeId(1), Line::Console));
    whole.type_text(NodeId(0), Line::Console, b"some text");
    let mut sliced = whole.clone();
    whole.advance_to(END);
    sliced.watch(NodeId(0), Log::of_steps());
    while sliced.now() < END {
        sliced.advance_to(END.min(sliced.now() + Cycles(slice)));
    }
    prop_assert_eq!(fingerprint(&mut whole), fingerprint(&mut sliced));
    Ok(())
}

/// Half of the bytes are opcodes for input, output and interrupts, or the board's ports.
fn wild_byte() -> impl Strategy<Value = u8> {
    prop_oneof![4 => any::<u8>(), 1 => 0xE4..=0xE7u8, 2 => 0xA8..=0xF7u8, 1 => Just(0xFB)]
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(3502), failure_persistence: None, max_shrink_iters: 200, ..Config::default() })]

    #[test]
    fn random_roms(pattern in prop::collection::vec(wild_byte(), 16..600), slice in 1..3000u64) {
        let bytes: Vec<u8> = pattern.iter().copied().cycle().take(0x1_0000).collect();
        // The jump keeps the CPU from falling into empty RAM at once.
        let bytes = [&bytes[..0xFFF0], &[0xEA, 0, 0, 0, 0xF0], &bytes[0xFFF5..]].concat();
        run_both_ways(Firmware::rom(&bytes).unwrap(), slice)?;
    }

    #[test]
    fn random_port_accesses(
        accesses in prop::collection::vec((0..12u8, prop_oneof![1 => 0x54..0x58u8, 6 => 0x60..0x7Cu8], prop_oneof![any::<u8>(), 0..16u8]), 1..250),
        slice in 1..3000u64,
    ) {
        let firmware = rom(|a| {
            (0..8).for_each(|level| on_level(a, level, |a| a.inc(DI)));
            let again = a.here();
            for (kind, half_port, value) in accesses {
                let port = 2 * half_port;
                match kind {
                    0 => pause(a, 8 * u32::from(value)),
                    1 => a.sti(),
                    2 => a.out(port, AX),
                    3 | 4 => {
                        a.in_(AX, port);
                        a.add(SI, AX);
                    }
                    5 => output(a, port + 1, value),
                    _ => output(a, port, value),
                }
            }
            a.jmp(again);
        });
        run_both_ways(firmware, slice)?;
    }
}
