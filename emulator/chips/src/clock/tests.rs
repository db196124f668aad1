use super::RealTimeClock;

fn read(clock: &mut RealTimeClock, now: u64, address: u8) -> u16 {
    u16::from_le_bytes([clock.read(now, address), clock.read(now, address + 1)])
}

fn set(clock: &mut RealTimeClock, now: u64, milliseconds: u32, ticks: u16) {
    let bytes = ticks.to_le_bytes().into_iter().chain(milliseconds.to_le_bytes());
    (0..).zip(bytes).for_each(|(address, byte)| clock.write(now, address, byte));
}

#[test]
fn reading_the_ticks_latches_the_milliseconds() {
    let mut clock = RealTimeClock::default();
    assert_eq!(read(&mut clock, 0x1_FFFF * 2_000 + 1_999, 0), 1_999);
    assert_eq!([2, 4].map(|address| read(&mut clock, 0x2_0000 * 2_000, address)), [0xFFFF, 1]);
    assert_eq!(read(&mut clock, 0x1_0005 * 256 + 255, 6), 5);
    assert_eq!(read(&mut clock, 0x3_0000 * 2_000, 4), 1);
}

#[test]
fn the_alarm_is_armed_by_its_last_byte_and_disarmed_by_its_first() {
    let mut clock = RealTimeClock::default();
    set(&mut clock, 10, 70_000, 3);
    assert_eq!(clock.alarm(), Some(140_000_003));
    clock.write(20, 6, 1);
    assert_eq!(clock.alarm(), Some(140_000_003));
    clock.write(20, 0, 0);
    assert_eq!(clock.alarm(), None);
}

#[test]
fn the_alarm_takes_the_nearest_time_when_the_milliseconds_wrap() {
    let (mut clock, wrap) = (RealTimeClock::default(), 2_000 << 32);
    set(&mut clock, wrap - 1, 1, 0);
    assert_eq!(clock.alarm(), Some(wrap + 2_000));
    set(&mut clock, wrap + 1, u32::MAX, 0);
    assert_eq!(clock.alarm(), Some(wrap - 2_000));
    set(&mut clock, 0, u32::MAX, 0);
    assert_eq!(clock.alarm(), Some(0));
}
