//! A generated program as IR that calls the services itself.

use super::generate::{Action, DELAY_FAIL, ELSE, Program, SENT, TIMEOUT, is_long};
use super::model::{BUFFER_LENGTHS, EVENT_LENGTHS, Place, Value};

/// Offsets in the shared block `g`.
fn head(place: Place) -> usize {
    match place {
        Place::Event(number) => 16 + 4 * number,
        Place::Buffer(number) => 32 + 12 * number,
        Place::Signal(number) => 96 + 12 * number,
    }
}
const REGION_HANDLES: usize = 144;
const INSTANCES: usize = 160;

/// `#` makes a value's name its own.
fn action(id: usize, action: &Action, regions: &mut Vec<usize>) -> String {
    let alternative = |index: usize, segment: &str, offset: &str, length: Option<usize>| {
        let (at, length) = (6 * index, length.map_or(-1, |length| length as i32));
        format!(
            "store.word [list + {at}], {offset}\nstore.word [list + {}], {segment}\nstore.word [list + {}], {length}\n",
            at + 2,
            at + 4
        )
    };
    let (text, deadline) = match *action {
        Action::Start(child) => (format!("call @start(g, {child})"), None),
        Action::Stop => ("service terminate()".to_owned(), None),
        Action::Sleep { deadline } => (format!("service sleep()\nout.byte {id}, {TIMEOUT}"), Some(deadline)),
        Action::Continue(event) => (format!("service continue(g, {})", head(Place::Event(event))), None),
        Action::Delay { ref events, priority, deadline } => {
            let entry = |(index, &event): (usize, &Place)| {
                let Place::Event(number) = event else { unreachable!() };
                alternative(index, "g", &head(event).to_string(), EVENT_LENGTHS[number])
            };
            let list: String = events.iter().enumerate().map(entry).collect();
            let call = format!("o#, s#, n# = service delay_case(list, {}, {priority})", events.len());
            (
                format!("{list}{call}\nstore.word [value], 0\ncall @got(g, {id}, o#, 0, value, s#, n#)"),
                deadline,
            )
        }
        Action::Send { value: Value { place, value, priority, receiver, .. }, deadline } => {
            let words = if is_long(place) { 101 } else { 1 };
            let call = match (place, receiver) {
                (Place::Signal(number), Some(to)) => format!(
                    "s# = load.word far g [{0}]\nn# = load.word far g [{1}]\ni# = add.i16 inboxes, {2}\n\
                     o# = service send_to(s#, n#, i#, value, {words}, {priority}, 0)",
                    INSTANCES + 4 * to,
                    INSTANCES + 4 * to + 2,
                    12 * number
                ),
                _ => {
                    let length =
                        if let Place::Buffer(number) = place { BUFFER_LENGTHS[number] } else { None };
                    let length = length.map_or(-1, |length| length as i32);
                    format!(
                        "o# = service send_value(g, {}, value, {words}, {priority}, {length})",
                        head(place)
                    )
                }
            };
            let logged = format!(
                "d# = mul.i16 o#, {}\nl# = add.i16 d#, {SENT}\nout.byte {id}, l#",
                i32::from(SENT) - i32::from(TIMEOUT)
            );
            (format!("store.word [value], {value}\n{call}\n{logged}"), deadline)
        }
        Action::Receive { ref places, has_else, deadline } => {
            let (mut list, mut count) = (String::new(), 0);
            for &place in places {
                if let Place::Signal(number) = place {
                    list += &format!("i#_{count} = add.i16 inboxes, {}\n", 12 * number);
                    list += &alternative(count, "own", &format!("i#_{count}"), None);
                    count += 1;
                }
                list += &alternative(count, "g", &head(place).to_string(), None);
                count += 1;
            }
            let call =
                format!("o#, s#, n# = service receive_case(list, {count}, value, {})", u8::from(has_else));
            (
                format!("{list}{call}\ncall @got(g, {id}, o#, {}, value, s#, n#)", count / places.len() - 1),
                deadline,
            )
        }
        Action::EnterRegion(region) => {
            regions.push(region);
            (
                format!("r# = load.word far g [{}]\nservice enter_region(r#)", REGION_HANDLES + 2 * region),
                None,
            )
        }
        Action::LeaveRegion => {
            let at = REGION_HANDLES + 2 * regions.pop().unwrap();
            (format!("r# = load.word far g [{at}]\nservice leave_region(r#)"), None)
        }
    };
    match deadline {
        None => text + "\n",
        Some(time) => {
            format!("service supervise({}, {})\n{text}\nservice unsupervise()\n", time as i16, time >> 16)
        }
    }
}

pub fn text(program: &Program) -> String {
    let (mut functions, mut choice) = (String::new(), String::new());
    for (id, script) in program.scripts.iter().enumerate() {
        let mut regions = Vec::new();
        let step =
            |(number, step): (usize, _)| action(id, step, &mut regions).replace('#', &number.to_string());
        let body: String = script.iter().enumerate().map(step).collect();
        functions += &format!(
            "function @p{id}(g: i16) {{\nslot alternatives 200\nslot area 202\nlist = address [&alternatives]\n\
             value = address [&area]\ninboxes = address [&inbox]\nown = own_segment\n{body}return\n}}\n"
        );
        choice +=
            &format!("branch eq.i16 id, {id}, is{id}, not{id}\nis{id}:\ncall @p{id}(g)\nreturn\nnot{id}:\n");
    }
    let Program { steps, step_milliseconds, phase, .. } = program;
    format!(
        "global inbox 36
{functions}
function @start(g: i16, id: i16) {{
slot parameters 4
store.word [&parameters], g
store.word [&parameters + 2], id
at = address [&parameters]
inboxes = address [&inbox]
segment, serial = service spawn(1, at, 4, 0, inboxes, 36)
offset = mul.i16 id, 4
store.word far g [offset + {INSTANCES}], segment
store.word far g [offset + 162], serial
return
}}
function @got(g: i16, id: i16, outcome: i16, shift: i16, value: i16, segment: i16, serial: i16) {{
branch ge.i16 outcome, 0, alternative, other
other:
branch eq.i16 outcome, -1, plain({TIMEOUT}), failed
failed:
branch eq.i16 outcome, -2, plain({ELSE}), plain({DELAY_FAIL})
plain(code: i16):
out.byte id, code
return
alternative:
number = shr.i16 outcome, shift
out.byte id, number
n = load.word [value]
out.byte id, n
jump search(0)
search(i: i16):
offset = mul.i16 i, 4
known = load.word far g [offset + 162]
next = add.i16 i, 1
branch eq.i16 known, serial, found, search(next)
found:
out.byte id, i
return
}}
function @pause(low: i16, high: i16) {{
service supervise(low, high)
service sleep()
return
}}
function @noise() {{
service set_priority(1)
jump step(1, 0)
step(number: i16, count: i16):
low, high = service clock()
soon = add.i16 low, 2
call @pause(soon, 0)
sum = add.i16 number, count
shifted = add.i16 sum, {phase}
turns = urem.i16 shifted, 17
jump spin(turns)
spin(left: i16):
service set_lamps(0)
fewer = sub.i16 left, 1
branch gt.i16 left, 0, spin(fewer), spun
spun:
more = add.i16 count, 1
branch lt.i16 more, 8, step(number, more), rest
rest:
time = mul.i16 number, {step_milliseconds}
early = sub.i16 time, 2
call @pause(early, 0)
next = add.i16 number, 1
branch le.i16 number, {steps}, step(next, 0), done
done:
return
}}
function @worker(parameters: i16) {{
serial_segment, serial = service this()
branch eq.i16 serial, 1, root, child
root:
block = service allocate(400)
first = service new_region()
store.word far block [{REGION_HANDLES}], first
second = service new_region()
store.word far block [146], second
call @start(block, 30)
call @start(block, 0)
return
child:
g = load.word [parameters]
id = load.word [parameters + 2]
{choice}call @noise()
return
}}
program worker @worker
"
    )
}
