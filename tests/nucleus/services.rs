//! The services that Real-Time Pascal has no words for, called from IR.

use std::sync::Arc;

use rc3502_network::{Cycles, Line};

use crate::machine::{Machine, NODE};

fn boot(ir: &str) -> Machine {
    let module = rc3502_ir::text::parse_module(ir).unwrap_or_else(|error| panic!("{error}"));
    rc3502_ir::verify(&module).unwrap_or_else(|error| panic!("{error}"));
    let image = rc3502_link::link(&module, &rc3502_link::Options { optimise: false }).unwrap();
    Machine::boot(&Arc::new(image), &[]).checked()
}

/// Shows each line that it reads into four bytes, followed by its status, up to the end of the input.
const COPY_INPUT: &str = "
function @main(parameters: i16) {
    segment = service allocate(4)
    jump top
top:
    count, status = service read_text(segment, 16, 4, 0)
    service put_bytes(segment, 16, count)
    service write_begin()
    service write_integer(status, 2)
    service write_line_end()
    branch ne.i16 status, 2, top, done
done:
    return
}
program main @main";

#[test]
fn piped_input_is_neither_edited_nor_echoed_and_has_an_end() {
    let mut machine = boot(COPY_INPUT);
    machine.network.pipe_input(NODE, Line::Console);
    machine.network.type_text(NODE, Line::Console, b"a\0\x08\r\n\nabcdef\nz");
    assert_eq!(machine.finish(), "a\0\x08 0\n 0\nabcd 1\nef 0\n");
    machine.network.end_input(NODE, Line::Console);
    assert_eq!(machine.finish(), "z 2\n");
}

#[test]
fn an_end_that_comes_with_the_last_byte_is_seen() {
    for input in ["", "ab\n"] {
        let mut machine = boot(COPY_INPUT);
        machine.network.pipe_input(NODE, Line::Console);
        machine.network.type_text(NODE, Line::Console, input.as_bytes());
        machine.network.end_input(NODE, Line::Console);
        assert_eq!(machine.finish(), input.replace('\n', " 0\n") + " 2\n");
    }
}

#[test]
fn typed_input_is_edited_and_ends_with_ctrl_z() {
    let mut machine = boot(COPY_INPUT);
    machine.network.type_text(NODE, Line::Console, b"ax\x08b\x1acde\r\x1a");
    assert_eq!(machine.finish(), "ax\x08 \x08bcd\nabcd 0\n 2\n");
}

#[test]
fn node_memory_is_zeroed_and_freed_once() {
    let show = |value: &str| format!("service write_integer({value}, 2)");
    let console = boot(&format!(
        "function @main(parameters: i16) {{
            before, high = service free_memory()
            first = service allocate(-16)
            store.word far first [-2], 7
            freed = service free(first)
            again = service free(first)
            second = service allocate(-16)
            same = sub.i16 first, second
            last = load.word far second [-2]
            too_large = service allocate(-15)
            freed_too = service free(second)
            after, high_after = service free_memory()
            lost = sub.i16 before, after
            service write_begin()
            {}
            service write_end()
            return
        }}
        program main @main",
        ["freed", "again", "same", "last", "too_large", "lost"].map(show).join("\n")
    ))
    .finish();
    assert_eq!(console, " 1 0 0 0 0 0");
}

#[test]
fn a_fault_can_bring_its_own_text() {
    let console = boot(
        "function @main(parameters: i16) {
            text = service allocate(2)
            store.word far text [16], 28494
            service fault_with_text(1032, text, 16, 2)
            return
        }
        program main @main",
    )
    .finish();
    assert!(console.starts_with("*** fault 1032 (No) in process main"), "{console}");
}

#[test]
fn random_numbers_are_uniform_and_differ_with_each_boot() {
    // Without rejection, a third of the 24,576 results would be three words' images and the rest two.
    let mut machine = boot(
        "function @main(parameters: i16) {
            jump top(0, 0)
        top(i: i16, hits: i16):
            number = service random(24576)
            check ult.i16 number, 24576 ! range
            third = urem.i16 number, 3
            branch eq.i16 third, 2, hit, next(hits)
        hit:
            more = add.i16 hits, 1
            jump next(more)
        next(total: i16):
            j = add.i16 i, 1
            branch lt.i16 j, 6000, top(j, total), done
        done:
            service write_begin()
            service write_integer(total, 0)
            service write_end()
            return
        }
        program main @main",
    );
    let first: u32 = machine.finish().parse().unwrap();
    machine.network.restart(NODE);
    let second: u32 = machine.finish().parse().unwrap();
    assert!(
        first != second && [first, second].iter().all(|hits| (1850..2150).contains(hits)),
        "{first} {second}"
    );
}

#[test]
fn a_pointer_stays_stale_when_its_mailbox_has_a_successor_at_the_same_address() {
    // The child makes a mailbox, leaves the pointer to it and its handle in the shared block, and ends.
    let console = boot(
        "function @main(parameters: i16) {
            slot shared 2
            block = service allocate(4)
            store.word [&shared], block
            at = address [&shared]
            a, b = service spawn(2, at, 2, 0, 0, 0)
            service delay(5)
            stale = load.word far block [16]
            first = load.word far block [18]
            second = service new_mailbox()
            jump search(second)
        search(candidate: i16):
            pointer = service mailbox_pointer(candidate)
            again = service mailbox_pointer(candidate)
            check eq.i16 pointer, again ! range
            found = service pointed_mailbox(pointer)
            check eq.i16 found, candidate ! range
            next = service new_mailbox()
            check ne.i16 next, 0 ! no_memory
            branch eq.i16 candidate, first, reused, search(next)
        reused:
            wrong = service pointed_mailbox(stale)
            return
        }
        function @child(parameters: i16) {
            block = load.word [parameters]
            mailbox = service new_mailbox()
            pointer = service mailbox_pointer(mailbox)
            store.word far block [16], pointer
            store.word far block [18], mailbox
            return
        }
        program main @main
        program child @child",
    )
    .finish();
    assert!(console.starts_with("*** fault 47"), "{console}");
}

#[test]
fn deadlines_keep_their_order_where_the_clock_wraps() {
    let sleep_until = |low: i16, high: i16| format!("service supervise({low}, {high})\nservice sleep()\n");
    let start = |delay: i16| format!("call @start({delay})\n");
    let mut machine = boot(&format!(
        "function @main(parameters: i16) {{
            {}{}{}
            return
        }}
        function @start(milliseconds: i16) {{
            slot parameters 2
            store.word [&parameters], milliseconds
            at = address [&parameters]
            segment, serial = service spawn(2, at, 2, 0, 0, 0)
            return
        }}
        function @sleeper(parameters: i16) {{
            milliseconds = load.word [parameters]
            service delay(milliseconds)
            low, high = service clock()
            hundreds = div.i16 low, 100
            service write_begin()
            service write_integer(hundreds, 3)
            service write_end()
            return
        }}
        program main @main
        program sleeper @sleeper",
        [0x4000, i16::MIN, -0x4000].map(|high| sleep_until(0, high)).concat(),
        sleep_until(-1000, -1),
        [1950, 450, 1250, 750].map(start).concat()
    ));
    machine.network.advance_to(Cycles::from_millis(u32::MAX.into()));
    assert_eq!(machine.finish(), " -5 -2  2  9");
}
