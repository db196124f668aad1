//! Sources as they survive, the options of a build, and what the tools show of a program.

use crate::{in_folder, run, with_files};

#[test]
fn a_source_from_a_dos_disk_is_read() {
    let main = b"(*$INCLUDE:'B:Defs.Inc'*)\r\nPROGRAM OLD (OUTPUT);\r\nUSES DEFS;\r\nBEGIN {note}WRITELN(ORD(CORNER):4, [1] = [2])\r\nEND.\r\n\x1a\0\0junk";
    let defs = b"INTERFACE; UNIT DEFS (CORNER);\r\nCONST CORNER = '\xc9';\r\nEND;\x1a\x1a";
    let ran = with_files(&[("OLD.PAS", &main[..]), ("DEFS.INC", &defs[..])], "run @OLD.PAS", "").0;
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (0, " 201FALSE\n", ""));
}

#[test]
fn a_line_ends_after_142_characters() {
    let ran = run(&format!("program p; begin\n{:142}write('b');\nwrite('c') end.", "write('a');"), "", "");
    assert_eq!(ran.stdout, "ac");
    assert!(ran.stderr.contains("warning: a line ends after 142"), "{}", ran.stderr);
}

#[test]
fn options_set_constants_and_checks() {
    let text =
        "{$inconst:size}\nprogram p; var s: 1..5; w: word;\nbegin w := size; write(w:2); s := ord(w) end.";
    assert_eq!(run(text, "--set size=7", "").status, 0);
    assert!(run(text, "--set size=7 --directive DEBUG+", "").stdout.contains("fault 2056"));
    assert!(run(text, "", "").stderr.contains("--set size=N"));
}

#[test]
fn parameters_come_from_the_arguments_and_then_from_the_prompt() {
    let text = "program p(input, output, count, data, rest);
        var count: integer; data: text; rest, line: lstring(20);
        begin reset(data); readln(data, line); writeln(count:2, line:6, '[', rest, ']') end.";
    let (all, folder) = with_files(
        &[("main.pas", text), ("disk/In.Txt", "first\r\n")],
        "run @main.pas --disk @disk --arg 3 --arg a:in.txt --arg two --arg words",
        "",
    );
    assert_eq!(all.stdout, " 3 first[two words]\n");
    let some = in_folder(folder.path(), "run @main.pas --disk @disk --arg 4", "IN.TXT\ntyped\n");
    assert_eq!(some.stdout, "DATA: REST:  4 first[typed]\n");
    let none = in_folder(folder.path(), "run @main.pas --disk @disk", "5 in.txt \nlast\n");
    assert_eq!(none.stdout, "COUNT: REST:  5 first[last]\n");
}

#[test]
fn a_fault_closes_files_and_keeps_its_text() {
    let text = "program p; var f: text;
        procedure endoqq [public]; begin writeln('ending') end;
        procedure give_up; begin abort('no way on', 77, 0) end;
        begin assign(f, 'LOG'); rewrite(f); write(f, 'so far'); give_up end.";
    let (ran, folder) =
        with_files(&[("main.pas", text), ("disk/other", "")], "run @main.pas --disk @disk", "");
    assert!(ran.status == 1 && ran.stdout.starts_with("ending\n*** fault 77 (no way on)"), "{ran:?}");
    assert!(ran.stdout.contains("main.pas:3") && ran.stdout.contains("main.pas:4"), "{ran:?}");
    assert_eq!(std::fs::read(folder.path().join("disk/LOG")).unwrap(), b"so far\r\n");
}

#[test]
fn a_program_can_be_started_again_and_called() {
    let text = "program again; var turns: integer;
        procedure begxqq; extern;
        procedure deep; begin begxqq; write('never') end;
        begin turns := turns + 1; write(turns:2); if turns < 3 then deep; if turns = 3 then [again; write('!')] end.";
    assert_eq!(run(text, "", "").stdout, " 1 2 3 4!");
}

#[test]
fn one_line_of_output_takes_little_of_the_library() {
    let text = "program p; begin writeln('hello') end.";
    let (_, folder) = with_files(
        &[("p.pas", text), ("none.rtp", "PROGRAM p; BEGIN END.")],
        "build @p.pas --dialect ms-pascal -o @p.img",
        "",
    );
    in_folder(folder.path(), "build @none.rtp -o @none.img", "");
    let bytes = |name: &str| {
        rc3502_image::Image::from_bytes(&std::fs::read(folder.path().join(name)).unwrap())
            .unwrap()
            .bytes
            .len()
    };
    assert!(bytes("p.img") <= bytes("none.img") + 4096, "{} against {}", bytes("p.img"), bytes("none.img"));
}

#[test]
fn the_listing_obeys_its_metacommands() {
    let text = "{$title:'Old Times'}\nprogram p;\n{$list-}\nvar hidden: integer;\n{$list+}\nbegin writeln('shown') end.";
    let (_, folder) =
        with_files(&[("p.pas", text)], "build @p.pas --dialect ms-pascal -o @p.img --listing @p.lst", "");
    let listing = std::fs::read_to_string(folder.path().join("p.lst")).unwrap();
    assert!(
        listing.contains("Old Times") && listing.contains("shown") && !listing.contains("hidden"),
        "{listing}"
    );
}

#[test]
fn the_debugger_shows_the_types_of_the_language() {
    let text = "program p;
        type vec = super array [1..*] of integer; hue = (red, green);
          shape = record case kind: hue of red: (side: real8); green: (name: lstring(9)) end;
        var s: shape; hues: set of hue; heap: ^vec; row: vec(3); far: ads of word; w: word;
        procedure look(var v: vec; consts t: string);
        begin
          writeln(v[1], t)
        end;
        begin
          s.kind := green; s.name := 'leaf'; hues := [green]; new(heap, 2); heap^[1] := 5; heap^[2] := 6;
          row[1] := 7; row[2] := 8; row[3] := 9; w := 60000; far := ads w; look(row, 'abc')
        end.";
    let script = "break 7\ncontinue\nprint v\nprint t\nprint s\nprint hues\nprint heap^\nprint far^\nquit\n";
    let ran = with_files(&[("p.pas", text)], "debug @p.pas -O0", script).0;
    let shown = "v = (7, 8, 9)\nt = 'abc'\ns = (kind = green, name = 'leaf')\nhues = [green]\nheap^ = (5, 6)\nfar^ = 60000\n";
    assert!(ran.stdout.contains(shown), "{ran:?}");
}

#[test]
fn the_console_is_code_page_437() {
    let text =
        "program p(input, output); var c: char; begin read(c); writeln(ord(c):4, c, '═', chr(227)) end.";
    let ran = with_files(&[("p.pas", text)], "run @p.pas", "╔\n").0;
    assert_eq!(ran.stdout, " 201╔═π\n", "{ran:?}");
}
