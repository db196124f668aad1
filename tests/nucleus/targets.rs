//! The real-time targets, in emulated clocks.

use rc3502_board::Cycles;
use rc3502_network::{Event, Interest, Watcher};

use crate::machine::{Machine, NODE, build};

/// When the lamps were set, and to what. Programs mark instants with them.
#[derive(Clone, Default)]
struct Marks(Vec<(u8, Cycles)>);

impl Watcher for Marks {
    fn interest(&self) -> Interest {
        Interest { events: true, ..Interest::default() }
    }

    fn event(&mut self, time: Cycles, event: &Event) {
        if let &Event::Lamps(pattern) = event {
            self.0.push((pattern, time));
        }
    }
}

/// Runs to the end, and gives the console and the times from each `setlamps(1)` to the next `setlamps(2)`.
fn measure(mut machine: Machine) -> (String, Vec<Cycles>) {
    machine.network.advance_to(Cycles::from_micros(500));
    machine.network.watch(NODE, Marks::default());
    let console = machine.finish();
    let Marks(marks) = machine.network.unwatch(NODE).unwrap();
    let spans = marks.windows(2).filter(|pair| (pair[0].0, pair[1].0) == (1, 2));
    (console, spans.map(|pair| pair[1].1 - pair[0].1).collect())
}

#[test]
fn round_trips_keep_to_their_clocks_however_many_others_wait() {
    let image = build(
        "crowd.rtp",
        r#"PROGRAM crowd(others: integer; priority: prio_type);
        VAR requests, answers, never: mailbox; one: pool; r: reference; children: ARRAY(0..200) OF process;
        PROGRAM partner(VAR inbox: mailbox);
        VAR r: reference;
        BEGIN LOOP wait(r, inbox); return(r) ENDLOOP END;
        PROGRAM bystander(n: integer; VAR never: mailbox);
        VAR r: reference;
        BEGIN IF n MOD 2 = 0 THEN wait(r, never) ELSE delay(2000 + n) END;
        BEGIN
          FOR i := 1 TO others DO
            IF create("bystander", bystander(i, never), children(i), 0, maxpriority) <> create_ok THEN EXIT;
          IF create("partner", partner(requests), children(0), 0, priority) <> create_ok THEN EXIT;
          IF allocpool(one, 1, 0) <> 1 THEN EXIT;
          alloc(r, one, answers);
          setlamps(1);
          FOR trip := 1 TO 1000 DO BEGIN signal(r, requests); wait(r, answers) END;
          setlamps(2)
        END."#,
        true,
    );
    for (priority, most) in [("stdpriority", 1691), ("maxpriority", 2400)] {
        for others in ["0", "200"] {
            let clocks = measure(Machine::boot(&image, &[others, priority])).1[0].0 / 1000;
            println!("{clocks} clocks to {priority} with {others} others");
            assert!(clocks <= most, "{clocks} clocks to {priority} with {others} others");
        }
    }
}

#[test]
fn clients_of_an_urgent_server_are_nearly_as_quick_and_share_the_cpu() {
    let (console, spans) = measure(
        Machine::new(
            r#"PROGRAM clients;
        VAR requests, done: mailbox; r: reference; children: ARRAY(0..2) OF process;
        PROGRAM server(VAR inbox: mailbox);
        VAR r: reference;
        BEGIN LOOP wait(r, inbox); return(r) ENDLOOP END;
        PROGRAM client(VAR requests, done: mailbox);
        VAR r: reference; one: pool; answers: mailbox;
        BEGIN
          IF allocpool(one, 1, 0) = 1 THEN alloc(r, one, answers);
          FOR trip := 1 TO 1000 DO BEGIN signal(r, requests); wait(r, answers) END;
          signal(r, done)
        END;
        BEGIN
          IF create("server", server(requests), children(0), 0, maxpriority) <> create_ok THEN EXIT;
          FOR i := 1 TO 2 DO IF create("client", client(requests, done), children(i), 0, stdpriority) <> create_ok THEN EXIT;
          setlamps(1); wait(r, done); return(r);
          writeln(waitdelay(r, done, 30)); setlamps(2)
        END."#,
        )
        .checked(),
    );
    println!("{} clocks to maxpriority with a peer", spans[0].0 / 2000);
    assert!(console == "a_mailbox\n" && spans[0].0 <= 2500 * 2000, "{console}{spans:?}");
}

#[test]
fn an_idle_node_is_halted_and_its_clock_does_not_drift_in_an_hour() {
    let mut machine = Machine::new(
        "PROGRAM hour;
         BEGIN
           FOR i := 1 TO 120 DO delay(30000);
           WHILE clock < 3600100 DO;
           setlamps(1);
           writeln(clock)
         END.",
    );
    machine.network.advance_to(Cycles::from_secs(3599));
    let statistics = machine.statistics();
    assert!(statistics.busy_cycles.0 < 120 * 5500, "{statistics:?}");
    machine.network.watch(NODE, Marks::default());
    assert_eq!(machine.finish(), "3600100\n");
    // The clock starts when the boot ROM has finished.
    let Marks(marks) = machine.network.unwatch(NODE).unwrap();
    let mut early = Machine::new("PROGRAM soon; BEGIN WHILE clock < 100 DO; setlamps(1) END.");
    early.network.watch(NODE, Marks::default());
    early.finish();
    let Marks(early_marks) = early.network.unwatch(NODE).unwrap();
    let hour = marks[marks.len() - 1].1 - early_marks[early_marks.len() - 1].1;
    assert!(hour.0.abs_diff(Cycles::from_secs(3600).0) < Cycles::from_micros(200).0, "{hour}");
}

#[test]
fn an_urgent_delay_is_on_time_while_others_do_long_jobs() {
    let (console, spans) = measure(Machine::new(
        r#"PROGRAM punctual;
        VAR first, second: process;
        PROGRAM metronome;
        BEGIN LOOP setlamps(1); delay(3); setlamps(2) ENDLOOP END;
        PROGRAM family;
        VAR children: ARRAY(1..60) OF process; p: pool; c: chain; m: mailbox; r: reference;
          PROGRAM member;
          VAR large: ARRAY(1..2000) OF integer := (: 2000 *** 7 :); p: pool;
          BEGIN IF allocpool(p, 5, large(2)) = 5 THEN delay(30000) END;
        BEGIN
          FOR i := 1 TO 60 DO IF create("member", member, children(i), 0, stdpriority) <> create_ok THEN EXIT;
          FOR i := 1 TO allocpool(p, 600, 10) DO BEGIN alloc(r, p, m); chainenqueue(r, c) END;
          trace(0)
        END;
        BEGIN
          IF create("metronome", metronome, first, 0, maxpriority) <> create_ok THEN EXIT;
          IF create("family", family, second, 0, stdpriority) <> create_ok THEN EXIT;
          delay(1200);
          remove(second);
          remove(first)
        END."#,
    ));
    assert!(console.starts_with("*** fault 0"), "{console}");
    assert!(spans.len() > 300);
    let (shortest, longest) = (*spans.iter().min().unwrap(), *spans.iter().max().unwrap());
    assert!(
        shortest >= Cycles::from_millis(3) && longest < Cycles::from_millis(4),
        "{shortest} to {longest}"
    );
}

#[test]
fn far_more_than_200_small_processes_fit() {
    let console = Machine::new(&std::fs::read_to_string("benchmarks/processes.rtp").unwrap()).finish();
    assert!(console.trim().parse::<u32>().unwrap() >= 1000, "{console}");
}
