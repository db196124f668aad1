//! The boot ROM and the boot store.

use rc3502_board::boot::{Contents, failure, header};
use rc3502_network::{Cycles, Firmware, FirmwareError, Line, Network, Outcome};

use crate::guest::{ONLY, text};

const HLT: u8 = 0xF4;

fn booted(contents: Option<Contents>) -> Network {
    let mut network = Network::single(Firmware::boot_store(contents));
    assert_eq!(network.run_until(Cycles::from_secs(1)), Outcome::Quiet);
    network
}

#[test]
fn a_program_is_entered_as_the_protocol_says() {
    for segment in [0, 0x60] {
        let network = booted(Contents::new(segment, &[0, 0, 0, HLT], (segment, 3), b"arguments").ok());
        let node = network.node(ONLY);
        let r = node.registers();
        assert_eq!((r.cs, r.ip, r.ss, r.sp, r.ds, r.es), (segment, 4, 0xE000, 0, 0, 0));
        assert_eq!((r.bx, r.cx, r.dx), (segment + 1, 9, segment + 2));
        assert_eq!(r.flags & 0x600, 0);
        let mut ram = vec![0; 0xE_FFFC];
        node.memory().read(0, &mut ram);
        ram.retain(|&byte| byte != 0);
        assert_eq!(ram, b"\xF4arguments");
    }
}

#[test]
fn boot_takes_under_a_millisecond_more_than_the_copy() {
    let network = booted(Contents::new(0, &[HLT; 40_000], (0, 0), &[]).ok());
    let (copy, statistics) = (Cycles(4 * 20_000), network.statistics());
    assert!(statistics.busy_cycles > copy && statistics.busy_cycles < copy + Cycles::from_millis(1));
    assert!(statistics.instructions < 500);
}

#[test]
fn failures_are_shown_on_the_lamps_and_the_console() {
    let good = Contents::new(0, &[HLT], (0, 0), &[]).unwrap();
    let (mut damaged, mut into_rom) = (good.clone(), good);
    damaged.program = [HLT; 16].into();
    into_rom.header[header::LOAD_SEGMENT] = 0xF000;
    for (contents, lamps, message) in [
        (None, failure::NO_PROGRAM, "boot: no program\r\n"),
        (Some(damaged), failure::CHECKSUM, "boot: bad checksum\r\n"),
        (Some(into_rom), failure::CHECKSUM, "boot: bad checksum\r\n"),
    ] {
        let mut network = booted(contents);
        assert_eq!(network.node(ONLY).lamps(), lamps);
        assert_eq!(text(&mut network, ONLY, Line::Console), message);
    }
}

#[test]
fn a_rom_must_fit() {
    assert_eq!(Firmware::rom(&[]).err(), Some(FirmwareError::EmptyRom));
    assert_eq!(Firmware::rom(&[0; 0x1_0001]).err(), Some(FirmwareError::RomTooLarge(0x1_0001)));
    assert!(Firmware::rom(&[0; 0x1_0000]).is_ok());
}
