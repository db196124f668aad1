//! Whole sessions: how they move, and how they end.

use serde_json::json;

use super::{Client, column, named};
use crate::PIPELINE;

#[test]
fn an_editor_breaks_inspects_and_steps_both_ways() {
    let path = std::path::absolute(PIPELINE).unwrap();
    let mut client = Client::launch(json!({ "program": path }));
    let wanted = json!([{ "line": 14, "condition": "n = 2", "hitCondition": "2" }, { "line": 900 }]);
    let set = client.ask("setBreakpoints", json!({ "source": { "path": path }, "breakpoints": wanted }))["breakpoints"].clone();
    assert_eq!((column(&set, "verified"), &set[0]["line"]), (json!([true, false]), &json!(15)));

    let (thread, frames) = client.stop("configurationDone", &json!(0), "breakpoint");
    assert_eq!(column(&frames, "name"), json!(["factorial", "factorial", "factorial", "worker"]));
    assert_eq!(
        (column(&frames, "line"), &frames[0]["source"]["path"]),
        (json!([15, 18, 18, 24]), &json!(path))
    );
    let threads = client.ask("threads", json!({}))["threads"].clone();
    let names = json!(["pipeline (waits for a message in mailbox answers)", "worker (runs)"]);
    assert_eq!((column(&threads, "name"), &threads[1]["id"]), (names, &thread));

    let locals = client.locals(&frames[2]);
    assert_eq!(named(&client.variables(&locals), "n")["value"], "4");
    let locals = client.locals(&frames[3]);
    let message = named(&client.variables(&locals), "r");
    assert_eq!(named(&client.variables(&message), "u1")["value"], "4");
    assert_eq!(
        client.ask("evaluate", json!({ "expression": "n * 2", "frameId": frames[1]["id"] }))["result"],
        "6"
    );
    let pools = client.ask("evaluate", json!({ "expression": "info pools", "context": "repl" }));
    assert!(pools["result"].as_str().unwrap().contains("letters"));

    client.ask("setBreakpoints", json!({ "source": { "path": path }, "breakpoints": [] }));
    for (command, lines) in [
        ("next", json!([18, 18, 18, 24])),
        ("stepIn", json!([15, 18, 18, 18, 24])),
        ("stepOut", json!([18, 18, 18, 24])),
        ("next", json!([19, 18, 18, 24])),
        ("stepBack", json!([18, 18, 18, 24])),
    ] {
        assert_eq!(column(&client.stop(command, &thread, "step").1, "line"), lines, "{command}");
    }

    let root = client.ask("stackTrace", json!({ "threadId": threads[0]["id"] }))["stackFrames"][0].clone();
    let reference = client.locals(&root)["variablesReference"].clone();
    assert_eq!(
        client
            .ask("setVariable", json!({ "variablesReference": reference, "name": "total", "value": "1000" }))
            ["value"],
        "1000"
    );
    let data = client.ask("dataBreakpointInfo", json!({ "variablesReference": reference, "name": "total" }))
        ["dataId"]
        .clone();
    client.ask("setDataBreakpoints", json!({ "breakpoints": [{ "dataId": data }] }));
    assert_eq!(client.stop("continue", &thread, "data breakpoint").0, threads[0]["id"]);
    client.ask("setDataBreakpoints", json!({ "breakpoints": [] }));
    client.ask("continue", json!({ "threadId": thread }));
    assert_eq!(client.event("exited")["exitCode"], 0);
    client.event("terminated");
    assert_eq!(client.console, "3! = 6\n4! = 24\n5! = 120\ntotal 1144\n");
    client.ask("disconnect", json!({}));
}

#[test]
fn a_scenario_has_a_thread_for_each_process_of_each_node() {
    let mut client =
        Client::launch(json!({ "program": "tests/debug/programs/restart.json", "stopAtEnd": true }));
    client.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "pass_on node ring2" }] }));
    let (thread, frames) = client.stop("configurationDone", &json!(0), "function breakpoint");
    let threads = client.ask("threads", json!({}))["threads"].clone();
    assert_eq!(named(&threads, "ring2: ring (runs)")["id"], thread);
    assert!(
        std::fs::read_to_string(frames[0]["source"]["path"].as_str().unwrap())
            .unwrap()
            .contains("PROCEDURE pass_on")
    );
    client.stop("continue", &thread, "function breakpoint");
    client.stop("continue", &thread, "end");
    client.stop("reverseContinue", &thread, "function breakpoint");
}

#[test]
fn a_running_network_can_be_paused() {
    let mut client = Client::launch(
        json!({ "program": "benchmarks/network/busy.rtp", "args": [0, 1, "30000"], "stopOnEntry": true }),
    );
    let (thread, _) = client.stop("configurationDone", &json!(0), "entry");
    client.ask("continue", json!({ "threadId": thread }));
    assert_eq!(column(&client.ask("threads", json!({}))["threads"], "name"), json!(["busy (runs)"]));
    client.stop("pause", &thread, "pause");
}

#[test]
fn bad_messages_get_errors_and_the_adapter_goes_on() {
    let mut client = Client::new();
    for garbage in
        ["Content-Length: 5\r\n\r\n{oops", "Content-Length: many\r\n\r\n", "Content-Length: 2\r\n\r\n[]"]
    {
        client.write(garbage);
        assert_eq!(client.read()["success"], false);
    }
    client.refused("dance", json!({}), "not supported");
    client.refused("stackTrace", json!({ "threadId": 1 }), "nothing has been launched");
    client.refused("launch", json!({}), "program");
    client.refused("launch", json!({ "program": "missing.rtp" }), "missing.rtp");
    client.refused("launch", json!({ "program": PIPELINE, "options": ["--colour"] }), "--colour");
    client.ask("launch", json!({ "program": PIPELINE }));
    client.event("initialized");
    client.refused("variables", json!({ "variablesReference": 99 }), "no variables reference 99");
    client.refused("next", json!({ "threadId": 99 }), "no thread 99");
    client.refused("scopes", json!({ "frameId": "top" }), "bad arguments");
    client.refused("evaluate", json!({ "expression": "1 +" }), "ends too soon");
}

#[test]
fn a_program_that_reads_keeps_the_session_open() {
    let mut client = Client::launch(json!({ "program": "tests/debug/programs/ask.rtp" }));
    client.stop("configurationDone", &json!(0), "input");
    client.enter("type Bodil");
    client.event("continued");
    assert_eq!(client.event("exited")["exitCode"], 0);
    assert!(client.console.contains("hello Bodil"), "{}", client.console);
}

#[test]
fn a_deadlock_says_who_waits_and_is_no_success() {
    let mut client = Client::launch(json!({ "program": "tests/debug/programs/dead.rtp" }));
    client.ask("configurationDone", json!({}));
    assert_eq!(client.event("exited")["exitCode"], 3);
    assert!(client.remarks.contains("phil waits for a message in mailbox b of dead"), "{}", client.remarks);
}

#[test]
fn requests_are_answered_during_a_motion_that_never_ends() {
    let path = "tests/debug/programs/ever.rtp";
    let mut client = Client::launch(json!({ "program": path }));
    client.ask("setBreakpoints", json!({ "source": { "path": path }, "lines": [10] }));
    let (thread, _) = client.stop("configurationDone", &json!(0), "breakpoint");
    client.ask("next", json!({ "threadId": thread }));
    assert_eq!(client.ask("threads", json!({}))["threads"].as_array().unwrap().len(), 2);
    client.stop("pause", &thread, "pause");
    client.enter("continue");
    client.event("continued");
    assert!(client.enter("info processes").as_str().unwrap().contains("ticker"));
    // Dropping the client closes the adapter's input, and waits for it to end.
}

#[test]
fn a_step_that_has_given_way_to_requests_still_arrives() {
    let path = "tests/debug/programs/sums.rtp";
    let mut client = Client::launch(json!({ "program": path, "stopOnEntry": true }));
    let (thread, _) = client.stop("configurationDone", &json!(0), "entry");
    let mut lines = Vec::new();
    for _ in 0..6 {
        lines.push(client.stop("next", &thread, "step").1[0]["line"].clone());
    }
    client.enter("start");
    client.event("stopped");
    for line in lines {
        // Both are there before the adapter can start on the first.
        let requests = [("next", json!({ "threadId": thread })), ("threads", json!({}))];
        let text: String =
            requests.into_iter().map(|(command, arguments)| client.framed(command, arguments)).collect();
        client.write(&text);
        assert_eq!([(); 3].map(|()| client.read()).iter().filter(|it| it["event"] == "stopped").count(), 1);
        assert_eq!(client.ask("stackTrace", json!({ "threadId": thread }))["stackFrames"][0]["line"], line);
    }
}

#[test]
fn without_debugging_nothing_stops() {
    let mut client = Client::launch(
        json!({ "program": PIPELINE, "noDebug": true, "stopOnEntry": true, "stopAtEnd": true }),
    );
    client.ask("setBreakpoints", json!({ "source": { "path": PIPELINE }, "lines": [15] }));
    client.ask("configurationDone", json!({}));
    assert_eq!(client.event("exited")["exitCode"], 0);
}
