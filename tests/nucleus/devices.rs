//! The serial lines, the lamps, and drivers written in Pascal.

use rc3502_board::Cycles;
use rc3502_network::Line;

use crate::machine::{Machine, NODE};

fn checked(source: &str) -> Machine {
    Machine::new(source).checked()
}

#[test]
fn readln_edits_and_echoes() {
    let mut machine = checked(
        r#"PROGRAM lines;
        VAR text: string(5); length: integer;
        BEGIN FOR i := 1 TO 5 DO BEGIN readln(text, length); writeln(length, "[", text, "]") END END."#,
    );
    machine.network.type_text(NODE, Line::Console, b"\x08ab\x7fc\r\nno\x15ye\x07s\r\r1234567\x088\n\n");
    let erase = "\x08 \x08";
    assert_eq!(
        machine.finish(),
        format!(
            "ab{erase}c\n2[ac   ]\nno{erase}{erase}yes\n3[yes  ]\n\n0[     ]\n12345{erase}8\n5[12348]\n\n0[     ]\n"
        )
    );
}

#[test]
fn input_that_outruns_the_reader_is_not_lost() {
    let mut machine = checked(
        "PROGRAM slow;
         VAR wrong: integer := 0;
         BEGIN
           delay(2000);
           FOR i := 0 TO 1499 DO IF readbyte(-1) <> i MOD 256 THEN inc(wrong);
           writeln(wrong, readbyte(0):3, readbyte(20):3)
         END.",
    );
    let bytes: Vec<u8> = (0..1500).map(|i| i as u8).collect();
    machine.network.type_text(NODE, Line::Console, &bytes);
    assert_eq!(machine.finish(), "0 -1 -1\n");
}

#[test]
fn each_process_has_its_own_line() {
    let mut machine = checked(
        r#"PROGRAM both;
        VAR child: process;
        PROGRAM remote;
        VAR text: string(9); length: integer; r: reference;
        BEGIN useline(1); readln(text, length); writeln("got ", length); release(r) END;
        BEGIN
          IF create("remote", remote, child, 0, maxpriority) = create_ok THEN writeln("console");
          setlamps(#HA5)
        END."#,
    );
    machine.network.type_text(NODE, Line::Second, b"abc\r");
    let console = machine.finish();
    assert!(console.starts_with("console\n*** fault 20"), "{console}");
    assert_eq!(machine.output(Line::Second), "abc\ngot 3\n");
    assert_eq!(machine.node().lamps(), 0xA5);
}

#[test]
fn the_example_driver_runs_the_second_line() {
    let mut machine = checked(&std::fs::read_to_string("scenarios/driver/driver.rtp").unwrap());
    machine.network.type_text(NODE, Line::Second, b"one\rand two\r");
    assert_eq!(machine.finish(), "line 1: 3 characters\nline 2: 7 characters\n");
    assert_eq!(machine.output(Line::Second), "ONE\nAND TWO\n");
    assert_eq!(machine.node().lamps(), 2);
}

#[test]
fn an_interrupt_is_remembered_until_it_is_waited_for() {
    let mut machine = checked(
        "PROGRAM latch;
         BEGIN
           writeln(waitinterruptdelay(2, 5));
           delay(100);
           writeln(waitinterruptdelay(2, 0), inbyte(#HDC):3);
           writeln(waitinterruptdelay(2, 0), inword(#H300):3);
           waitinterrupt(0)
         END.",
    );
    machine.network.advance_to(Cycles::from_millis(50));
    machine.network.type_text(NODE, Line::Second, b"A");
    let console = machine.finish();
    assert!(console.starts_with("a_delay\na_mailbox 65\na_delay -1\n*** fault 50"), "{console}");
}
