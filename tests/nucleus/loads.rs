//! The most urgent process is punctual behind every kind of long job.

use rc3502_board::Cycles;
use rc3502_network::{Event, Interest, Line, Watcher};

use crate::machine::{Log, Machine, NODE, build};
use crate::punctuality::{BOUND, PORT, assert_punctual};

/// The root does `load` while a process at `maxpriority` sleeps for 2 ms again and again.
fn under_load(what: &str, declarations: &str, load: &str) {
    let source = format!(
        r#"PROGRAM punctual;
        VAR urgent, child: process; children: ARRAY(1..300) OF process; p, q: pool; m: mailbox; r, s: reference;
        PROGRAM metronome;
        BEGIN LOOP outbyte({PORT}, 1); delay(2); outbyte({PORT}, 0) ENDLOOP END;
        {declarations}
        BEGIN
          IF create("metronome", metronome, urgent, 0, maxpriority) <> create_ok THEN EXIT;
          {load};
          remove(urgent)
        END;
        PROGRAM dynasty(n: integer);
        VAR heir: process;
        PROGRAM again(n: integer); EXTERNAL;
        BEGIN
          IF link("dynasty", again) = link_ok THEN
            IF n > 0 THEN IF create("heir", again(n - 1), heir, 0, stdpriority) = create_ok THEN
        END."#
    );
    assert_punctual(what, Machine::new(&source).checked(), 30);
}

fn crowd(program: &str, priority: &str) -> String {
    format!(
        r#"FOR i := 1 TO 300 DO IF create("c", {program}, children(i), 0, {priority}) <> create_ok THEN EXIT"#
    )
}

#[test]
fn behind_a_crowd_with_one_deadline() {
    let load = crowd("sleeper", "minpriority") + "; delay(1300 - clock)";
    under_load("sleepers", "PROGRAM sleeper; BEGIN delay(900 - clock) END;", &load);
}

#[test]
fn behind_a_crowd_that_is_stopped_and_removed_while_it_is_ready() {
    let load = crowd("idler", "minpriority")
        + "; FOR i := 300 DOWNTO 200 DO stop(children(i)); FOR i := 250 DOWNTO 1 DO remove(children(i))";
    under_load("ready", "PROGRAM idler; BEGIN END;", &load);
}

#[test]
fn behind_a_search_of_fragmented_memory() {
    let load = "FOR i := 1 TO 400 DO IF allocpool(p, 1, 1100) + allocpool(q, 1, 0) <> 2 THEN EXIT;
        IF create(\"filler\", filler(m), child, 0, stdpriority) <> create_ok THEN EXIT;
        wait(r, m);
        IF releasepool(p, 400) + allocpool(p, 1, 3000) <> 400 THEN trace(1)";
    let filler = "PROGRAM filler(VAR done: mailbox); VAR large, small: pool; r: reference;
        BEGIN IF allocpool(large, 1000, 2000) + allocpool(small, 1000, 0) > 0 THEN alloc(r, large, done); return(r) END;";
    under_load("fragments", filler, load);
}

#[test]
fn behind_the_removal_of_deep_stacks_deep_trees_and_a_crowded_mailbox() {
    let programs = r#"PROGRAM holder(VAR out: mailbox); VAR p: pool; m: mailbox; r, s: reference;
          BEGIN
            FOR i := 1 TO allocpool(p, 300, 0) DO
            BEGIN alloc(r, p, m); push(r, s); IF i = 150 THEN signal(s, out) END
          END;
        PROGRAM dynasty(n: integer); EXTERNAL;"#;
    let load = r#"IF create("holder", holder(m), child, 0, stdpriority) <> create_ok THEN EXIT;
        delay(300); remove(child); wait(r, m); return(r);
        IF link("dynasty", dynasty) <> link_ok THEN EXIT;
        IF create("dynasty", dynasty(200), child, 0, stdpriority) <> create_ok THEN EXIT;
        delay(500); remove(child)"#;
    under_load("removal", programs, load);
}

#[test]
fn behind_a_crowd_of_readers_and_a_flood_of_events() {
    let programs = "PROGRAM reader; BEGIN IF readbyte(700) < 0 THEN END;
        PROGRAM server; VAR z: port; p: pool; m: mailbox; r: reference;
        BEGIN
          IF allocpool(p, 301, 10) <> 301 THEN EXIT;
          alloc(r, p, m); openport(z, r, \"server\", local, 0, control_type(: false, false :));
          FOR i := 1 TO 300 DO BEGIN alloc(r, p, m); receiveletter(z, r) END;
          closeport(z);
          FOR i := 0 TO 300 DO BEGIN wait(r, m); release(r) END;
          writeln(\"all back\")
        END;";
    let source = format!(
        r#"PROGRAM punctual;
        VAR urgent, child: process; children: ARRAY(1..300) OF process;
        PROGRAM metronome; BEGIN LOOP outbyte({PORT}, 1); delay(2); outbyte({PORT}, 0) ENDLOOP END;
        {programs}
        BEGIN
          IF create("metronome", metronome, urgent, 0, maxpriority) <> create_ok THEN EXIT;
          IF create("server", server, child, 0, stdpriority) <> create_ok THEN EXIT;
          {}; delay(1500); remove(urgent)
        END."#,
        crowd("reader", "minpriority")
    );
    let mut machine = Machine::new(&source).checked();
    machine.network.advance_to(Cycles::from_millis(1100));
    machine.network.type_text(NODE, Line::Console, b"abc");
    assert_eq!(assert_punctual("devices", machine, 500), "all back\n");
}

#[test]
fn behind_hundreds_of_different_priorities_which_still_run_in_order() {
    let source = format!(
        "PROCESS punctual;
        VAR urgent: shadow; children: ARRAY(1..200) OF shadow; i, last: integer;
        PROCESS metronome;
        BEGIN WHILE true DO BEGIN outbyte({PORT}, 1); delay(2); outbyte({PORT}, 0) END END;
        PROCESS ranked(n: integer);
        BEGIN outbyte(1, n); delay(1500 - clock); outbyte(2, n) END;
        BEGIN
          create(metronome, urgent, 0, 0); start(urgent, 1000);
          FOR i := 1 TO 200 DO
          BEGIN last := i * 77 MOD 200 + 1; create(ranked(last), children(i), 0, 0); start(children(i), -last) END;
          delay(2200 - clock); remove(urgent)
        END."
    );
    let mut machine = Machine::boot(&build("t.p80", &source, true), &[]).checked();
    machine.network.watch(NODE, Log::default());
    machine.network.advance_to(Cycles::from_millis(2100));
    let Log(logged) = machine.network.unwatch(NODE).unwrap();
    let of_port = |wanted| logged.iter().filter(move |(port, _)| *port == wanted).map(|&(_, rank)| rank);
    assert!(of_port(1).eq(1..=200), "{logged:?}");
    assert_eq!(of_port(2).count(), 200);
    assert_punctual("priorities", machine, 800);
}

/// From each character's arrival to the change of the lamps that answers it.
#[derive(Clone, Default)]
struct Answers {
    arrived: Cycles,
    times: Vec<Cycles>,
}

impl Watcher for Answers {
    fn interest(&self) -> Interest {
        Interest { events: true, ..Interest::default() }
    }

    fn event(&mut self, time: Cycles, event: &Event) {
        match event {
            Event::SerialIn { .. } => self.arrived = time,
            Event::Lamps(_) => self.times.push(time - self.arrived),
            _ => {}
        }
    }
}

#[test]
fn an_interrupt_is_answered_while_a_crowd_wakes_and_writes() {
    let source = format!(
        r#"PROGRAM punctual;
        VAR urgent: process; children: ARRAY(1..300) OF process;
        PROGRAM driver;
        BEGIN
          FOR i := 1 TO 250 DO
          BEGIN WHILE inbyte(#HDE) AND 2 = 0 DO waitinterrupt(2); setlamps(i); IF inbyte(#HDC) = 0 THEN END
        END;
        PROGRAM sleeper; BEGIN delay(500 - clock); write("x") END;
        BEGIN IF create("driver", driver, urgent, 0, maxpriority) <> create_ok THEN EXIT; {} END."#,
        crowd("sleeper", "stdpriority")
    );
    let mut machine = Machine::new(&source);
    machine.network.advance_to(Cycles::from_millis(450));
    machine.network.watch(NODE, Answers::default());
    machine.network.type_text(NODE, Line::Second, &[b'.'; 250]);
    machine.finish();
    let Answers { times, .. } = machine.network.unwatch(NODE).unwrap();
    let latest = *times.iter().max().unwrap();
    assert!(times.len() == 250 && latest <= BOUND, "{} answers, the latest after {latest}", times.len());
}

#[test]
fn a_single_deadline_of_a_less_urgent_process_is_kept_while_an_urgent_one_computes() {
    let console = Machine::new(
        r#"PROGRAM patient;
        VAR child: process; m: mailbox; r: reference;
        PROGRAM hog(VAR m: mailbox);
        BEGIN delay(3); WHILE clock < 15 DO; writeln(locked(m)) END;
        BEGIN IF create("hog", hog(m), child, 0, maxpriority) = create_ok THEN writeln(waitdelay(r, m, 8)) END."#,
    )
    .finish();
    assert_eq!(console, "false\na_delay\n");
}

#[test]
fn behind_everything_at_once() {
    let programs = r#"PROGRAM sleeper(n: integer); BEGIN WHILE clock < 2500 DO delay(20 + n MOD 7) END;
        PROGRAM talker(line: integer); BEGIN useline(line); WHILE clock < 1500 DO write("....") END;
        PROGRAM server; VAR z: port; p: pool; m: mailbox; r: reference;
        BEGIN
          IF allocpool(p, 51, 10) = 51 THEN WHILE clock < 2500 DO
          BEGIN
            alloc(r, p, m); openport(z, r, "server", local, 0, control_type(: false, false :));
            FOR i := 1 TO 50 DO BEGIN alloc(r, p, m); receiveletter(z, r) END;
            closeport(z);
            FOR i := 0 TO 50 DO BEGIN wait(r, m); release(r) END
          END
        END;
        PROGRAM maker; VAR child: process;
          PROGRAM brief; BEGIN delay(1) END;
        BEGIN
          WHILE clock < 2500 DO
            IF create("brief", brief, child, 0, stdpriority) = create_ok THEN BEGIN delay(1); remove(child) END
        END;"#;
    let load = r#"FOR i := 1 TO 100 DO
          IF create("low", sleeper(i), children(i), 0, minpriority) <> create_ok THEN EXIT;
        delay(50);
        FOR i := 101 TO 130 DO IF create("peer", sleeper(i), children(i), 0, stdpriority) <> create_ok THEN EXIT;
        FOR i := 0 TO 1 DO IF create("talker", talker(i), children(200 + i), 0, stdpriority) <> create_ok THEN EXIT;
        IF create("server", server, children(202), 0, stdpriority) <> create_ok THEN EXIT;
        IF create("maker", maker, children(203), 0, stdpriority) <> create_ok THEN EXIT;
        delay(2600 - clock)"#;
    under_load("everything", programs, load);
}
