//! The built-in units, and the node's clock.

use crate::{run, with_files};

#[test]
fn time_date_and_tics_read_the_clock() {
    let text = "program p; uses node;
        procedure time(var s: string); extern;
        procedure date(var s: string); extern;
        function tics: word; extern;
        var s: string(9); k: integer;
        begin
          for k := 1 to 3 do delay(25080);
          k := ord(tics); time(s); write(s); date(s); writeln(s, (k >= 24) and (k <= 30), clock div 1000:4)
        end.";
    assert_eq!(run(text, "", "").stdout, "00:01:15 01-01-80 TRUE  75\n");
}

#[test]
fn a_handle_that_was_never_made_is_a_fault() {
    let ran = run("program p; uses imc; var r: reference; box: mailbox;\nbegin wait(r, box) end.", "", "");
    assert!(
        ran.status == 1 && ran.stdout.contains("fault 2031") && ran.stdout.contains("main.pas:2"),
        "{ran:?}"
    );
}

/// The client connects, sends a number of blocks and sums the answers.
#[test]
fn two_nodes_talk_over_a_connection() {
    let start = "uses node, imc;
        var box: mailbox; home: pool; p: imcport; r, done, gone: reference; n, k: integer; sum: integer4;
        procedure await(wanted: event_type);
        begin
          repeat wait(r, box); if eventkind(r) = wanted then return; release(r) until false
        end;
        procedure open(consts name: string);
        begin
          box := newmailbox; home := newpool(8, 16); p := newport;
          alloc(r, home, box); openport(p, r, name, global, 1, []); alloc(done, home, box); alloc(gone, home, box)
        end;
        procedure put_number;
        begin alloc(r, home, box); putdata(r, ads n, sizeof(n)); send(p, 1, r) end;
        procedure get_number;
        begin alloc(r, home, box); receive(p, 1, r); await(data_arrived); eval(getdata(r, ads n, sizeof(n))); release(r) end;";
    let server = format!(
        "program server; {start}
        begin open('squares'); getconnection(p, 1, done, gone); await(remote_connect); release(r);
          for k := 1 to 5 do [get_number; n := n * n; put_number]; delay(100)
        end."
    );
    let client = format!(
        "program client; {start}
        begin open('asker'); delay(50); connect(p, 1, done, gone, 'squares', cs_normal); await(local_connect); release(r);
          for k := 1 to 5 do [n := k * 10; put_number; get_number; sum := sum + n]; writeln(sum:1)
        end."
    );
    let scenario = r#"{"nodes": [{"name": "a", "program": "server.pas"}, {"name": "b", "program": "client.pas"}],
        "expect": [{"node": "b", "console": ["5500"]}]}"#;
    let ran = with_files(
        &[("server.pas", &*server), ("client.pas", &client), ("s.json", scenario)],
        "scenario @s.json",
        "",
    )
    .0;
    assert_eq!(ran.status, 0, "{ran:?}");
}
