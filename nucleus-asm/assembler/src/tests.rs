//! Expected bytes are from Intel's encoding tables.

use crate::prelude::*;
use crate::{Error, FarAddress, Flow, Instruction, Plain, disassemble};

const NEXT: Field<Word> = Field::new(0);
const FLAGS: Field<Byte> = Field::new(NEXT.end());

fn assemble(write: impl FnOnce(&mut Assembler)) -> Vec<u8> {
    let mut a = Assembler::new(0x1000, 0x100);
    write(&mut a);
    a.finish().unwrap().bytes
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

#[track_caller]
fn check(bytes: &str, text: &str, write: impl FnOnce(&mut Assembler)) {
    let code = assemble(write);
    assert_eq!(hex(&code), bytes);
    let decoded = disassemble(&code, FarAddress { segment: 0x1000, offset: 0x100 });
    assert_eq!((decoded.text.as_str(), decoded.length), (text, code.len()));
}

#[test]
fn moves_take_their_shortest_form() {
    check("89D8", "mov ax, bx", |a| a.mov(AX, BX));
    check("B1FF", "mov cl, 0xff", |a| a.mov(CL, -1));
    check("A13412", "mov ax, [0x1234]", |a| a.mov(AX, word(0x1234)));
    check("26A20200", "mov [es:2], al", |a| a.mov(es(FLAGS), AL));
    check("8B4600", "mov ax, [bp]", |a| a.mov(AX, word(BP)));
    check("8B46FE", "mov ax, [bp-2]", |a| a.mov(AX, word(BP - 2)));
    check("8B818000", "mov ax, [bx+di+0x80]", |a| a.mov(AX, word(DI + BX + 128)));
    check("C7040500", "mov word [si], 5", |a| a.mov(SI + NEXT, 5));
    check("8EC0", "mov es, ax", |a| a.mov(ES, AX));
    check("8C1F", "mov [bx], ds", |a| a.mov(word(BX), DS));
    check("C45F04", "les bx, [bx+4]", |a| a.les(BX, dword(BX + 4)));
    check("93", "xchg bx, ax", |a| a.xchg(AX, BX));
    check("8607", "xchg al, [bx]", |a| a.xchg(AL, byte(BX)));
}

#[test]
fn arithmetic_takes_its_shortest_form() {
    check("83C0FF", "add ax, 0xffff", |a| a.add(AX, 0xFFFF));
    check("3D8000", "cmp ax, 0x80", |a| a.cmp(AX, 128));
    check("81E3FF00", "and bx, 0xff", |a| a.and(BX, 255));
    check("26F6470280", "test byte [es:bx+2], 0x80", |a| a.test(es(BX + FLAGS), 0x80));
    check("8507", "test [bx], ax", |a| a.test(AX, word(BX)));
    check("46", "inc si", |a| a.inc(SI));
    check("FECC", "dec ah", |a| a.dec(AH));
    check("F73C", "idiv word [si]", |a| a.idiv(word(SI)));
    check("D1E0", "shl ax, 1", |a| a.shl(AX, 1));
    check("D2FB", "sar bl, cl", |a| a.sar(BL, CL));
}

#[test]
fn stack_ports_strings_and_far_transfers() {
    check("0E", "push cs", |a| a.push(CS));
    check("8F07", "pop word [bx]", |a| a.pop(word(BX)));
    check("E4D8", "in al, 0xd8", |a| a.in_(AL, 0xD8));
    check("E6C0", "out 0xc0, al", |a| a.out(0xC0, AL));
    check("EF", "out dx, ax", |a| a.out(DX, AX));
    check("F3A5", "rep movsw", |a| a.rep().movsw());
    check("2EAC", "cs lodsb", |a| a.seg(CS).lodsb());
    check("EA3412F0FF", "jmp 0xfff0:0x1234", |a| a.jmp_far_to(0xFFF0, 0x1234));
    check("FF1F", "call far [bx]", |a| a.call_far_indirect(dword(BX)));
}

#[test]
fn every_instruction_without_operands_is_its_one_opcode() {
    let code = assemble(|a| Plain::ALL.iter().for_each(|plain| a.emit(Instruction::Plain(*plain))));
    assert_eq!(hex(&code), "373F272F9899F8F9F5FCFDFAFBF4909BCCCECF9F9E9C9DC3CBD7A4A5A6A7ACADAAABAEAF");
}

#[test]
#[should_panic(expected = "cannot add ax")]
fn ax_is_no_address() {
    let _ = AX + 4;
}

#[test]
#[should_panic(expected = "has no instruction")]
fn a_byte_does_not_hold_300() {
    assemble(|a| a.mov(AL, 300));
}

#[test]
fn labels_are_data() {
    let code = assemble(|a| {
        let [table, size] = a.labels();
        a.mov(cs(word(BX + table + 2)), size);
        a.bind(table);
        a.dw(table);
        a.dw(table.segment());
        a.define(size, 7);
    });
    assert_eq!(hex(&code), "2EC7870901070007010010");
}

#[test]
fn a_branch_is_short_exactly_as_far_as_it_reaches() {
    let forward = |distance| {
        assemble(|a| {
            let target = a.label();
            a.jz(target);
            a.zeros(distance);
            a.bind(target);
        })
    };
    assert_eq!(hex(&forward(127)[..2]), "747F");
    assert_eq!(hex(&forward(128)[..5]), "7503E98000");
    let backward = |distance| {
        assemble(|a| {
            let target = a.here();
            a.zeros(distance);
            a.loop_(target);
        })
    };
    assert_eq!(hex(&backward(126)[126..]), "E280");
    assert_eq!(hex(&backward(127)[127..]), "E202EB03E97AFF");
}

#[test]
fn growth_ripples_through_a_chain_of_branches() {
    // Each jump barely reaches over the next one, and the last is out of reach.
    const JUMPS: usize = 500;
    let mut a = Assembler::new(0, 0);
    let targets: Vec<_> = (0..JUMPS).map(|_| a.label()).collect();
    let mut starts = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        starts.push(a.here());
        a.jmp(*target);
        a.zeros(25);
        if index > 0 {
            a.bind(targets[index - 1]);
        }
        a.zeros(75);
    }
    a.zeros(28);
    a.bind(targets[JUMPS - 1]);
    let code = a.finish().unwrap();
    for (start, target) in starts.into_iter().zip(targets) {
        let jump = disassemble(&code.bytes[code.offset(start).into()..], code.address(start));
        assert_eq!((jump.length, jump.flow, jump.target), (3, Flow::Jump, Some(code.address(target))));
    }
}

#[test]
fn segments_restart_offsets_and_refuse_near_calls() {
    let two_segments = |call: fn(&mut Assembler, Label)| {
        let mut a = Assembler::new(0x1000, 0);
        let target = a.named("target");
        call(&mut a, target);
        a.start_segment();
        a.nop();
        a.align(2);
        a.bind(target);
        a.finish()
    };
    assert_eq!(hex(&two_segments(Assembler::call_far).unwrap().bytes[..5]), "9A02000110");
    assert_eq!(two_segments(Assembler::call).unwrap_err(), Error::OtherSegment("`target`".into()));
    assert_eq!(two_segments(Assembler::jmp).unwrap_err(), Error::OtherSegment("`target`".into()));
}

#[test]
fn layout_errors_are_reported() {
    let error = |write: fn(&mut Assembler)| {
        let mut a = Assembler::new(0x1000, 0x100);
        write(&mut a);
        a.finish().unwrap_err()
    };
    assert_eq!(error(|a| a.jmp_named("nowhere")), Error::Unbound("`nowhere`".into()));
    assert_eq!(error(|a| a.zeros(0xFF01)), Error::SegmentTooLarge(0x1_0001));
    assert_eq!(error(|a| a.origin(0xFF, 0)), Error::OriginPassed(0xFF));
}

#[test]
fn the_listing_shows_names_comments_and_data() {
    let mut a = Assembler::new(0xF000, 0);
    let text = a.named("text");
    a.comment("Spins.");
    let start = a.routine("start");
    a.mov(SI, text);
    a.jmp(start);
    a.bind(text);
    a.bytes(b"hi");
    a.origin(0x20, 0xFF);
    a.dw(start);
    let expected = "\
; Spins.
start:
    F000:0000  BE0500            mov si, 5  ; text
    F000:0003  EBFB              jmp start
text:
    F000:0005  6869              db \"hi\"
    F000:0007  FF                times 25 db 0xff
    F000:0020  0000              dw 0x0  ; start
";
    assert_eq!(a.finish().unwrap().listing(), expected);
}

#[test]
fn undocumented_opcodes_are_read_as_the_8086_reads_them() {
    for (bytes, text) in [
        (&[0x0F][..], "pop cs"),
        (&[0x64, 0x02], "je 4"),
        (&[0xC1], "ret"),
        (&[0xC8, 0x02, 0x00], "retf 2"),
        (&[0xF3, 0x90], "rep nop"),
        (&[0xD0, 0xF0], "setmo al, 1"),
        (&[0xFF, 0xF8], "push ax"),
        (&[0x8C, 0xE0], "mov ax, es"),
        (&[0xD9, 0x07], "esc word [bx]"),
        (&[0xB8], "db 0xb8"),
    ] {
        let decoded = disassemble(bytes, FarAddress::default());
        assert_eq!((decoded.text.as_str(), decoded.length), (text, bytes.len()));
    }
}
