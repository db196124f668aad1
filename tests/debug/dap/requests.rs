//! Single requests: breakpoints, variables, code and the debug console.

use serde_json::json;

use super::{Client, column, named};
use crate::PIPELINE;

#[cfg(unix)]
#[test]
fn breakpoints_bind_through_links_and_to_one_of_two_files_of_one_name() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("linked.rtp");
    std::os::unix::fs::symlink(
        std::path::absolute("tests/debug/programs/twins/client/main.rtp").unwrap(),
        &link,
    )
    .unwrap();
    let mut client = Client::launch(json!({ "program": "tests/debug/programs/twins/net.json" }));
    client.ask("setBreakpoints", json!({ "source": { "path": link }, "lines": [4] }));
    let (_, frames) = client.stop("configurationDone", &json!(0), "breakpoint");
    assert_eq!((&frames[0]["name"], &frames[0]["source"]["path"]), (&json!("client"), &json!(link)));
}

#[test]
fn an_image_s_sources_come_from_the_adapter() {
    let mut client =
        Client::launch(json!({ "program": "tests/formats/image-v1/office-O0.img", "stopOnEntry": true }));
    let (_, frames) = client.stop("configurationDone", &json!(0), "entry");
    let text = client.ask("source", json!({ "sourceReference": frames[0]["source"]["sourceReference"] }));
    assert!(text["content"].as_str().unwrap().contains("PROGRAM office"));
}

#[test]
fn breakpoints_keep_their_counts_when_others_are_added_and_logpoints_only_log() {
    let mut client = Client::launch(json!({ "program": PIPELINE }));
    let set = |client: &mut Client, wanted| {
        client.ask("setBreakpoints", json!({ "source": { "path": PIPELINE }, "breakpoints": wanted }))
    };
    let third = json!({ "line": 34, "hitCondition": ">= 3" });
    set(&mut client, json!([third, { "line": 38, "condition": "i = 4" }]));
    let (thread, _) = client.stop("configurationDone", &json!(0), "breakpoint");
    set(&mut client, json!([{ "line": 39, "logMessage": "{i}: {total} {nothing" }, third]));
    assert_eq!(client.stop("continue", &thread, "breakpoint").1[0]["line"], 34);
    assert_eq!((client.enter("i"), client.remarks.as_str()), (json!("5"), "4: 30 {nothing\n"));
}

#[test]
fn the_console_takes_commands_and_tells_the_editor_what_they_change() {
    let mut client = Client::launch(json!({ "program": PIPELINE }));
    client.ask("setBreakpoints", json!({ "source": { "path": PIPELINE }, "lines": [38] }));
    client.stop("configurationDone", &json!(0), "breakpoint");
    assert_eq!(client.enter("p i + 1"), "i + 1 = 4");
    assert!(client.enter("bt").as_str().unwrap().starts_with("#0  pipeline"));
    // A variable's name goes before a command's.
    assert!(client.enter("r").as_str().unwrap().starts_with("message"));
    client.enter("set total := 9");
    client.event("stopped");
    client.enter("delete");
    assert_eq!(client.event("breakpoint")["reason"], "removed");
    client.enter("break 42");
    assert_eq!(client.event("breakpoint")["breakpoint"]["line"], 42);
    for (text, start, labels) in [
        ("1 + tot", 5, json!(["total"])),
        ("p r.u", 5, json!(["u1", "u2", "u3", "u4"])),
        ("ba", 1, json!(["backtrace"])),
    ] {
        let targets =
            &client.ask("completions", json!({ "text": text, "column": text.len() + 1 }))["targets"];
        assert_eq!((column(targets, "label"), &targets[0]["start"]), (labels, &json!(start)), "{text}");
    }
}

#[test]
fn variables_are_filtered_registers_set_and_code_disassembled() {
    let path = "tests/debug/programs/loop.rtp";
    let mut client = Client::launch(json!({ "program": path }));
    client.ask("setBreakpoints", json!({ "source": { "path": path }, "lines": [15] }));
    let (thread, frames) = client.stop("configurationDone", &json!(0), "breakpoint");
    let scopes = client.ask("scopes", json!({ "frameId": frames[0]["id"] }))["scopes"].clone();
    let big = named(&client.variables(&scopes[0]), "big");
    for (filter, values) in [("indexed", json!(["8", "9"])), ("named", json!([]))] {
        let wanted = json!({ "variablesReference": big["variablesReference"], "filter": filter, "start": 7, "count": 2 });
        assert_eq!(column(&client.ask("variables", wanted)["variables"], "value"), values);
    }
    // The words 1 and 2, and half of 3.
    assert_eq!(
        client.ask("readMemory", json!({ "memoryReference": big["memoryReference"], "count": 5 }))["data"],
        "AQACAAM="
    );
    let registers = &named(&scopes, "Registers")["variablesReference"];
    let set = client
        .ask("setVariable", json!({ "variablesReference": registers, "name": "di", "value": "#HBEEF" }));
    assert_eq!((&set["value"], client.enter("$di")), (&json!("#HBEEF"), json!("48879")));

    let here = &frames[0]["instructionPointerReference"];
    let wanted = json!({ "memoryReference": here, "instructionOffset": -20, "instructionCount": 24 });
    let code = client.ask("disassemble", wanted)["instructions"].clone();
    assert_eq!(
        (code.as_array().unwrap().len(), &code[20]["address"], &code[20]["line"]),
        (24, here, &json!(15))
    );
    client.ask(
        "setInstructionBreakpoints",
        json!({ "breakpoints": [{ "instructionReference": code[21]["address"] }] }),
    );
    let (_, frames) = client.stop("continue", &thread, "instruction breakpoint");
    assert_eq!(frames[0]["instructionPointerReference"], code[21]["address"]);
}
