//! A generated program as CHILL text.

use super::generate::{Action, DELAY_FAIL, ELSE, Program, SENT, TIMEOUT, is_long};
use super::model::{BUFFER_LENGTHS, EVENT_LENGTHS, Place, ProcessId, REGIONS, SIGNALS, Value};
use crate::machine::LOG_PORTS;
use crate::punctuality::PORT;

fn name(place: Place) -> String {
    match place {
        Place::Event(number) => format!("e{number}"),
        Place::Buffer(number) => format!("b{number}"),
        Place::Signal(number) => format!("s{number}"),
    }
}

/// The critical procedures of each region.
#[derive(Default)]
struct Regions {
    texts: [String; REGIONS],
    procedures: usize,
}

/// The actions up to the end of the script, or of the region that they are in.
fn actions(id: ProcessId, script: &mut std::slice::Iter<Action>, regions: &mut Regions) -> String {
    let mut text = String::new();
    while let Some(action) = script.next() {
        let (statement, deadline) = match *action {
            Action::Start(child) => (format!("instances({child}) := START p{child}();"), None),
            Action::Stop => ("STOP;".to_owned(), None),
            Action::Sleep { deadline } => ("WAIT();".to_owned(), Some(deadline)),
            Action::Continue(event) => (format!("CONTINUE e{event};"), None),
            Action::Delay { ref events, priority, deadline } => {
                let arm = |(number, &event)| format!("({}): got({id}, {number}, 0, who); ", name(event));
                let arms: String = events.iter().enumerate().map(arm).collect();
                let handler = format!("ON (DELAYFAIL): note({id}, {DELAY_FAIL}); END");
                (format!("DELAY CASE SET who PRIORITY {priority}; {arms}ESAC {handler};"), deadline)
            }
            Action::Send { value: Value { place, value, priority, receiver, .. }, deadline } => {
                let value =
                    if is_long(place) { format!("long_value[[(*): 0], {value}]") } else { value.to_string() };
                let to = receiver.map_or(String::new(), |receiver| format!(" TO instances({receiver})"));
                (
                    format!("SEND {}({value}){to} PRIORITY {priority}; note({id}, {SENT});", name(place)),
                    deadline,
                )
            }
            Action::Receive { ref places, has_else, deadline } => {
                let arm = |(number, &place)| {
                    let value = if is_long(place) { "v.n" } else { "v" };
                    format!("({} IN v): got({id}, {number}, {value}, who); ", name(place))
                };
                let arms: String = places.iter().enumerate().map(arm).collect();
                let otherwise = if has_else { format!("ELSE note({id}, {ELSE}); ") } else { String::new() };
                (format!("RECEIVE CASE SET who; {arms}{otherwise}ESAC;"), deadline)
            }
            Action::EnterRegion(region) => {
                let body = actions(id, script, regions);
                regions.procedures += 1;
                let name = format!("c{}", regions.procedures);
                regions.texts[region] +=
                    &format!("GRANT {name};\n{name}: PROC (); DCL who INSTANCE;\n{body}END {name};\n");
                (format!("{name}();"), None)
            }
            Action::LeaveRegion => break,
        };
        text += &match deadline {
            None => format!("{statement}\n"),
            Some(time) => format!(
                "AFTER MILLISECS({time} - CLOCK()) IN {statement} TIMEOUT note({id}, {TIMEOUT}); END;\n"
            ),
        };
    }
    text
}

fn declarations() -> String {
    let length = |length: Option<usize>| length.map_or(String::new(), |length| format!(" ({length})"));
    let mode = |place| if is_long(place) { "long_value" } else { "INT" };
    let mut text = "SYNMODE long_value = STRUCT (padding ARRAY (1:100) INT, n INT);\n".to_owned();
    for (number, &limit) in EVENT_LENGTHS.iter().enumerate() {
        text += &format!("DCL e{number} EVENT{};\n", length(limit));
    }
    for (number, &limit) in BUFFER_LENGTHS.iter().enumerate() {
        text += &format!("DCL b{number} BUFFER{} {};\n", length(limit), mode(Place::Buffer(number)));
    }
    for number in 0..SIGNALS {
        text += &format!("SIGNAL s{number} = ({});\n", mode(Place::Signal(number)));
    }
    text
}

pub fn text(program: &Program) -> String {
    let Program { scripts, steps, step_milliseconds, phase } = program;
    let mut regions = Regions::default();
    let mut bodies =
        scripts.iter().enumerate().map(|(id, script)| (id, actions(id, &mut script.iter(), &mut regions)));
    let (_, outermost) = bodies.next().unwrap();
    let processes: String = bodies
        .map(|(id, body)| format!("p{id}: PROCESS (); DCL who INSTANCE;\n{body}END p{id};\n"))
        .collect();
    let region = |(number, text)| format!("r{number}: REGION\nSEIZE ALL;\n{text}END r{number};\n");
    format!(
        "common: MODULE
GRANT ALL;
{}DCL instances ARRAY (0:{LOG_PORTS}) INSTANCE := [(*): NULL];
note: PROC (id, n INT); OUTBYTE(id, n); END note;
got: PROC (id, number, n INT, who INSTANCE);
  note(id, number); note(id, n);
  DO FOR i := 0 TO {LOG_PORTS}; IF instances(i) = who THEN note(id, i); RETURN; FI; OD;
END got;
END common;
{}main: MODULE
SEIZE ALL;
DCL who INSTANCE;
{processes}noise: PROCESS ();
  SETPRIORITY(1);
  DO FOR step := 1 TO {steps} + 1;
    DO FOR i := 1 TO 8;
      OUTBYTE({PORT}, 1); AFTER MILLISECS(1) IN WAIT(); TIMEOUT END; OUTBYTE({PORT}, 0);
      DO FOR j := 1 TO ({phase} + i + step) MOD 17; SETLAMPS(0); OD;
    OD;
    AFTER MILLISECS(LONG(step) * {step_milliseconds} - 2 - CLOCK()) IN WAIT(); TIMEOUT END;
  OD;
END noise;
START noise();
instances(0) := THIS;
{outermost}END main;
",
        declarations(),
        regions.texts.iter().enumerate().map(region).collect::<String>()
    )
}
