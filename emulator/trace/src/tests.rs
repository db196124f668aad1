//! Files, comparison and pictures, on traces that are written out by hand.

use rc3502_board::Cycles;
use serde_json::Value;

use crate::*;

const HEADER: &str = r#"{"format":"rc3502-trace","version":1,"clock_hz":8000000,"scenario":"s.json","seed":1,"nodes":["a","b"],"kinds":[]}"#;
const FINISH: &str = r#"{"t":9000,"kind":"finish"}"#;

const STORY: &str = r#"{"t":0,"node":"a","kind":"boot"}
{"t":80,"node":"a","kind":"create","child":"main","child_pid":1,"program":"main","priority":0}
{"t":160,"node":"a","kind":"switch","process":"main","pid":1}
{"t":240,"node":"a","kind":"imc_call","call":"sendletter","remote":"b","bytes":2,"process":"main","pid":1,"at":"m.rtp:9"}
{"t":248,"node":"a","kind":"frame_sent","to":"b","serial":0,"frame":"letter \"b\", 2 bytes","size":40,"fate":"delivered"}
{"t":320,"node":"a","kind":"wait","mailbox":"inbox","process":"main","pid":1,"at":"m.rtp:10"}
{"t":400,"node":"a","kind":"idle"}
{"t":1300,"node":"b","kind":"frame_received","from":"a","serial":0,"frame":"letter \"b\", 2 bytes","size":40}
{"t":1300,"node":"b","kind":"imc_event","event":"letter_arrived","port":"b","bytes":2}
{"t":2000,"node":"b","kind":"console","text":"<b>&\u001b[2J"}
{"t":3000,"node":"b","kind":"console","text":"bye"}
{"t":4000,"kind":"script","action":"heal"}"#;

fn read(text: &str) -> Result<Vec<Event>, String> {
    Reader::new(text.as_bytes()).and_then(Iterator::collect).map_err(|error| error.to_string())
}

fn events(body: &str) -> Vec<Event> {
    read(&format!("{HEADER}\n{body}\n{FINISH}\n")).unwrap()
}

fn header() -> Header {
    Reader::new(HEADER.as_bytes()).unwrap().header().clone()
}

fn compare(strictness: Strictness, expected: &str, actual: &str) -> Result<u64, String> {
    let mut comparison = Comparison::new(strictness);
    events(expected).iter().for_each(|event| comparison.push(Side::Expected, event));
    events(actual).iter().for_each(|event| comparison.push(Side::Actual, event));
    comparison.finish().map_err(|divergence| format!("{}\n{divergence}", divergence.headline()))
}

#[test]
fn what_is_read_is_written_back_to_the_byte() {
    let mut writer = Writer::new(Vec::new(), &header()).unwrap();
    let events = events(STORY);
    events[..events.len() - 1].iter().for_each(|event| writer.write(event).unwrap());
    let written = String::from_utf8(writer.finish(Cycles(9000)).unwrap()).unwrap();
    assert_eq!(written, format!("{HEADER}\n{STORY}\n{FINISH}\n"));
    assert_eq!(read(&format!("\u{feff}{}", written.replace('\n', "\r\n"))), Ok(events));
}

#[test]
fn damaged_and_newer_traces_are_refused_by_name() {
    let boot = r#"{"t":9001,"node":"a","kind":"boot"}"#;
    for (text, message) in [
        (String::new(), "not an rc3502 trace: its first line is no trace header in UTF-8 JSON"),
        (STORY.to_owned(), "not an rc3502 trace: its first line is no trace header in UTF-8 JSON"),
        (
            HEADER.replace(":1,\"c", ":3,\"c"),
            "this trace has format version 3, and this release reads versions up to 2",
        ),
        (HEADER.replace("8000000", "0"), "line 1 of the trace is damaged: `clock_hz` is not 8000000"),
        (
            format!("{HEADER}\n{}", boot.replace("\"a\"", "\"c\"")),
            "line 2 of the trace is damaged: the header has no node `c`",
        ),
        (format!("{HEADER}\n{boot}\n"), "the trace is cut short after line 2: it has no `finish` line"),
        (format!("{HEADER}\n{}", &boot[..20]), "line 2 of the trace is damaged: EOF while parsing an object"),
        (
            format!("{HEADER}\n{}", boot.replace("boot", "boat")),
            "line 2 of the trace is damaged: unknown variant `boat`",
        ),
        (
            format!("{HEADER}\n{boot}\n{FINISH}"),
            "line 3 of the trace is damaged: its time is earlier than that of the line before",
        ),
        (
            format!("{HEADER}\n{FINISH}\n{boot}"),
            "line 3 of the trace is damaged: it follows the `finish` line",
        ),
    ] {
        assert_eq!(read(&text), Err(message.to_owned()));
    }
}

#[test]
fn an_exact_comparison_sees_one_clock() {
    assert_eq!(compare(Strictness::Exact, STORY, STORY), Ok(13));
    insta::assert_snapshot!(
        compare(Strictness::Exact, STORY, &STORY.replace("\"t\":320", "\"t\":321")).unwrap_err()
    );
}

#[test]
fn behaviour_survives_other_timing_but_not_other_deeds() {
    let lines: Vec<&str> = STORY.lines().collect();
    // Another compiler: no waiting, a console that is quicker than the letter, and a moved source line.
    let faster = [
        lines[0],
        lines[1],
        &lines[9].replace("2000", "90"),
        &lines[3].replace(":9", ":8"),
        lines[8],
        lines[10],
    ]
    .join("\n");
    assert_eq!(compare(Strictness::Behaviour, STORY, &faster), Ok(6));
    for (changed, headline) in [
        (STORY.replace("bye", "by"), "first difference at event 2 of the console of b"),
        (
            STORY.replace("\"remote\":\"b\"", "\"remote\":\"c\""),
            "first difference at event 1 of process main on a",
        ),
        (
            STORY.replace(lines[8], ""),
            "first difference at event 1 of the letter_arrived events of port \"b\" on b",
        ),
        (
            STORY.to_owned() + "\n{\"t\":5000,\"node\":\"b\",\"kind\":\"crash\"}",
            "first difference at event 1 of the boots and crashes of b",
        ),
    ] {
        assert_eq!(
            compare(Strictness::Behaviour, STORY, &changed).unwrap_err().lines().next(),
            Some(headline)
        );
    }
}

#[test]
fn processes_of_one_name_may_interleave_freely() {
    let create = |pid| {
        format!(
            r#"{{"t":0,"node":"a","kind":"create","child":"w","child_pid":{pid},"program":"w","priority":0}}"#
        )
    };
    let call = |pid, name| {
        format!(r#"{{"t":1,"node":"a","kind":"imc_call","call":"{name}","process":"w","pid":{pid}}}"#)
    };
    let story = |first, second| [create(1), create(2), first, second].join("\n");
    let expected = story(call(1, "send"), call(2, "reset"));
    assert!(compare(Strictness::Behaviour, &expected, &story(call(2, "reset"), call(1, "send"))).is_ok());
    assert!(compare(Strictness::Behaviour, &expected, &story(call(2, "send"), call(1, "reset"))).is_err());
}

#[test]
fn receive_messages_may_be_renewed_in_any_order_but_not_left_out() {
    let story = |calls: &[&str]| {
        let call = |name| {
            format!(
                r#"{{"t":1,"node":"a","kind":"imc_call","call":"{name}","port":"p","process":"w","pid":1}}"#
            )
        };
        calls.iter().map(call).collect::<Vec<_>>().join("\n")
    };
    let against =
        |calls| compare(Strictness::Behaviour, &story(&["send", "receive", "reset"]), &story(calls));
    assert_eq!(against(&["receive", "send", "reset"]), Ok(3));
    assert!(against(&["reset", "receive", "send"]).is_err());
    let missing = against(&["send", "reset"]).unwrap_err();
    assert!(missing.starts_with("first difference at event 1 of the receive calls of port \"p\" on a"));
}

#[test]
fn patterns_and_filters_choose_events() {
    let events = events(STORY);
    let times = |pattern: &Pattern| {
        events.iter().filter(|event| pattern.matches(event)).map(|event| event.time.0).collect::<Vec<_>>()
    };
    let mut pattern = Pattern::named("console").unwrap();
    assert_eq!(times(&pattern), [2000, 3000]);
    pattern.text = Some("bye".into());
    assert_eq!(times(&pattern), [3000]);
    assert_eq!(times(&Pattern::named("letter_arrived").unwrap()), [1300]);
    assert_eq!(times(&Pattern::named("letter_sent").unwrap()), [0; 0]);

    let mut filter =
        Filter { from: Cycles(245), ..Filter::of(Kinds::parse(&["imc", "frame", "script"]).unwrap()) };
    filter.choose_nodes(&["a".into()], &header().nodes).unwrap();
    assert_eq!(
        events.iter().filter(|event| filter.passes(event)).map(|event| event.time.0).collect::<Vec<_>>(),
        [248, 4000]
    );
}

#[test]
fn a_chart_keeps_text_as_text_and_stops_at_its_last_row() {
    let draw = |most_rows| {
        let mut chart = Chart::new(
            &header(),
            ChartOptions { processes: false, imc: false, all_frames: false, most_rows },
        );
        events(STORY).iter().for_each(|event| chart.add(event));
        chart.to_string()
    };
    let svg = draw(10);
    assert!(
        svg.contains(r">&lt;b&gt;&amp;\x1b[2J</text>")
            && svg.contains(">letter &quot;b&quot;, 2 bytes</text>"),
        "{svg}"
    );
    assert!(svg.contains(">heal<") && !draw(2).contains(">heal<") && draw(2).contains("and 2 more events"));
}

#[test]
fn a_timeline_has_a_track_for_each_process_and_arrows_for_frames() {
    let mut timeline = Timeline::new(Vec::new()).unwrap();
    events(STORY).iter().for_each(|event| timeline.add(event).unwrap());
    let json: Value = serde_json::from_slice(&timeline.finish().unwrap()).unwrap();
    let all = json["traceEvents"].as_array().unwrap();
    let track =
        &all.iter().find(|it| it["name"] == "thread_name" && it["args"]["name"] == "main").unwrap()["tid"];
    let slices = all.iter().filter(|it| it["ph"] == "X" && it["tid"] == *track);
    let slices: Vec<String> = slices.map(|it| format!("{} {} {}", it["name"], it["ts"], it["dur"])).collect();
    assert_eq!(slices, ["\"ready\" 10.0 10.0", "\"running\" 20.0 30.0", "\"wait inbox\" 50.0 1075.0"]);
    let arrow = |end: &str| &all.iter().find(|it| it["ph"] == end).unwrap()["id"];
    assert_eq!([arrow("s"), arrow("f")], ["0x1000100000000"; 2]);
}
