//! Several nodes: determinism, crashes, snapshots and watchers.

use rc3502_assembler::prelude::*;
use rc3502_board::imc::{self, Operation, block, layout};
use rc3502_board::port::*;
use rc3502_board::{irq, setup};
use rc3502_imc::{LinkSettings, Links};
use rc3502_network::{
    Cycles, Event, Firmware, Hit, Interest, Line, Network, Node, NodeId, NodeSetup, Outcome, StepKind,
    Watcher,
};

use crate::guest::*;

const END: Cycles = Cycles::from_millis(60);

#[derive(Clone)]
pub struct Log {
    interest: Interest,
    events: Vec<String>,
    hits: Vec<(Cycles, Hit)>,
}

impl Log {
    fn of(interest: Interest) -> Self {
        Self { interest, events: Vec::new(), hits: Vec::new() }
    }

    pub fn of_steps() -> Self {
        Self::of(Interest { steps: true, interrupts: true, ..Interest::default() })
    }
}

impl Watcher for Log {
    fn interest(&self) -> Interest {
        self.interest.clone()
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        self.hits.push((node.clock(), hit));
    }

    fn event(&mut self, time: Cycles, event: &Event) {
        self.events.push(format!("{} {event:?}", time.0));
    }
}

/// What each node has done, as far as anyone can tell.
pub fn fingerprint(network: &mut Network) -> Vec<String> {
    let ids: Vec<NodeId> = network.nodes().iter().map(Node::id).collect();
    let describe = |id| {
        let output = Line::BOTH.map(|line| network.take_output(id, line));
        let events = network.watcher_mut::<Log>(id).map(|log| log.events.clone()).unwrap_or_default();
        let node = network.node(id);
        let (registers, statistics) = (node.registers(), node.statistics(network.now()));
        format!("{} {registers:?} {statistics:?} {output:?} {events:?}", network.now())
    };
    ids.into_iter().map(describe).collect()
}

/// Builds a request block at 0000:1000 and submits it.
fn request(a: &mut Assembler, operation: Operation, words: &[(u16, u16)]) {
    for &(offset, value) in [(block::OPERATION, operation.code().into())].iter().chain(words) {
        a.mov(Field::<Word>::new(0x1000 + offset), value);
    }
    a.mov(AX, 0x1000);
    a.out(imc::SUBMIT, AX);
}

/// Works hard, with slow instructions, and sends `letters` to the next node. Every interrupt mixes the state of
/// the work into DI, so that one that comes a clock late changes all that follows.
fn chatterer(me: u16, next: u16, letters: u16, work: u16) -> Firmware {
    const NAME: u16 = 0x1100;
    const SENT: u16 = 0x300;
    rom(|a| {
        let receive = |a: &mut Assembler, message| {
            let words = [(block::PORT, 1), (block::MESSAGE, message), (block::DATA_OFFSET, 0x1200)];
            request(a, Operation::ReceiveLetter, &[&words[..], &[(block::DATA_LENGTH, 2)]].concat());
        };
        on_level(a, irq::IMC, |a| {
            let again = a.here();
            a.add(DI, SI);
            a.in_(AX, imc::EVENT);
            a.test(AX, AX);
            a.jnz(again);
            end_of_interrupt(a);
        });
        on_level(a, irq::SECOND_LINE_RECEIVE, |a| {
            a.in_(AL, SECOND_LINE_DATA);
            a.out(CONSOLE_DATA, AL);
            a.xor(DI, SI);
            end_of_interrupt(a);
        });
        start_pic(a, setup::PIC_EDGE_TRIGGERED, 1 << irq::IMC | 1 << irq::SECOND_LINE_RECEIVE);
        start_line(a, CONSOLE_CONTROL, setup::SERIAL_8N1_X16);
        start_line(a, SECOND_LINE_CONTROL, setup::SERIAL_8N1_X16);
        let attributes =
            [layout::EVENT_KIND, layout::REASON, layout::INDEX, layout::CREDIT_COUNT, layout::BYTE_COUNT];
        request(a, Operation::Configure, &attributes.map(|offset| (offset, offset)));
        a.mov(Field::<Word>::new(NAME), 0x416E + (me << 8));
        let name = [
            (block::NAME_OFFSET, NAME),
            (block::NAME_LENGTH, 2),
            (block::INDEX, 0),
            (block::DATA_SEGMENT, 0),
        ];
        let port =
            [(block::PORT, 1), (block::MESSAGE, 0x200), (block::OPTIONS, imc::Scope::Global.code().into())];
        request(a, Operation::OpenPort, &[&name[..], &port].concat());
        a.mov(Field::<Word>::new(NAME), 0x416E + (next << 8));
        a.sti();
        for letter in 0..letters {
            receive(a, 0x210 + letter);
            a.mov(BX, work + 3 * me);
            let again = a.here();
            a.mov(CX, DI);
            a.rol(SI, CL);
            a.inc(SI);
            a.add(Field::<Word>::new(0x3000), SI);
            a.dec(BX);
            a.jnz(again);
            a.mov(Field::<Word>::new(0x1202), DI);
            request(
                a,
                Operation::SendLetter,
                &[(block::MESSAGE, SENT + letter), (block::DATA_OFFSET, 0x1202)],
            );
            a.add(DI, Field::<Word>::new(0x3000));
            a.mov(AX, DI);
            a.out(SECOND_LINE_DATA, AL);
            a.add(DI, Field::<Word>::new(0x1200));
        }
        let again = a.here();
        a.hlt();
        a.jmp(again);
    })
}

fn ring(size: u16) -> Network {
    ring_working(size, 20)
}

fn ring_working(size: u16, work: u16) -> Network {
    let setup = |me| NodeSetup {
        name: format!("n{me}"),
        region: 0,
        firmware: chatterer(me, (me + 1) % size, 20, work),
    };
    let hostile = LinkSettings { jitter: Cycles(500), loss: 0.1, duplicate: 0.1, ..LinkSettings::DEFAULT };
    let mut network = Network::new(Links::new(7, hostile), (0..size).map(setup).collect());
    network.wire((NodeId(0), Line::Second), (NodeId(size - 1), Line::Second));
    for id in 0..size {
        network.watch(NodeId(id), Log::of(Interest { events: true, ..Interest::default() }));
    }
    network
}

/// Runs a ring through a crash and a restart until it is quiet, in slices of the given length.
fn history(mut network: Network, slice: Cycles) -> Vec<String> {
    let advance = |network: &mut Network, to: Cycles| {
        while network.now() < to {
            network.advance_to(to.min(network.now() + slice));
        }
    };
    advance(&mut network, Cycles(100_003));
    network.crash(NodeId(1));
    advance(&mut network, Cycles(150_001));
    network.restart(NodeId(1));
    advance(&mut network, END);
    assert_eq!(network.run_until(Cycles::from_secs(60)), Outcome::Quiet);
    fingerprint(&mut network)
}

#[test]
fn slices_and_threads_change_nothing() {
    let expected = history(ring(5), Cycles::NEVER);
    assert!(expected.iter().all(|node| node.contains("LetterArrived")), "the nodes do talk");
    for (jobs, slice) in [(1, 37), (1, 801), (2, u64::MAX), (3, 50_000)] {
        let mut network = ring(5);
        network.force_jobs(jobs);
        assert!(history(network, Cycles(slice)) == expected, "{jobs} jobs, slices of {slice}");
    }
}

#[test]
fn a_run_stops_at_the_same_times_however_it_is_sliced() {
    let stops = |jobs: usize, slice: Cycles| {
        let (mut network, mut stops) = (ring_working(3, 100), Vec::new());
        network.force_jobs(jobs);
        loop {
            match network.run_until_output(network.now() + slice) {
                Outcome::Reached => {}
                Outcome::Output => stops.push((network.now(), network.statistics())),
                Outcome::Quiet => return (stops, network.now()),
            }
        }
    };
    let expected = stops(1, Cycles::NEVER);
    assert!(expected.0.len() > 20);
    assert_eq!(stops(1, Cycles(333)), expected);
    assert_eq!(stops(2, Cycles::NEVER), expected);
}

/// Short slices leave no room to run ahead.
#[test]
fn running_ahead_changes_nothing() {
    let expected = history(ring_working(4, 200), Cycles(4_000));
    for (jobs, slice) in [(1, u64::MAX), (1, 50_001), (2, u64::MAX)] {
        let mut network = ring_working(4, 200);
        network.force_jobs(jobs);
        assert!(history(network, Cycles(slice)) == expected, "{jobs} jobs, slices of {slice}");
    }
}

#[test]
fn a_clone_goes_on_like_its_original() {
    let mut original = ring(3);
    original.advance_to(Cycles(77_777));
    let clone = original.clone();
    assert!(history(original, Cycles::NEVER) == history(clone, Cycles::NEVER));
}

#[test]
fn a_quiet_network_stays_put_unless_told_to_advance() {
    let mut network = check(|_| {});
    let rest = network.now();
    assert!(rest < Cycles::from_millis(2) && network.is_quiet() && network.next_activity().is_none());
    assert_eq!((network.run_until(END), network.now()), (Outcome::Quiet, rest));
    network.advance_to(END);
    assert_eq!((network.now(), network.statistics().cycles), (END, END));
}

#[test]
fn a_restart_clears_memory_and_keeps_the_statistics() {
    let mut network = check(|a| {
        a.inc(Field::<Word>::new(0x500));
        a.cmp(Field::<Word>::new(0x500), 1);
        expect(a, Cond::E);
    });
    let (lamps, first) = (network.node(ONLY).lamps(), network.statistics());
    network.crash(ONLY);
    network.advance_to(END);
    assert_eq!(
        (network.node(ONLY).is_up(), network.node(ONLY).lamps(), network.statistics()),
        (false, 0, first)
    );
    network.restart(ONLY);
    assert_eq!(network.take_nodes_that_ran(), [ONLY]);
    assert_eq!(network.run_until(Cycles::NEVER), Outcome::Quiet);
    assert_eq!(network.node(ONLY).lamps(), lamps);
    assert_eq!(network.statistics().instructions, 2 * first.instructions);
}

#[test]
fn steps_cover_every_busy_clock_and_instruction() {
    let mut network = ring(2);
    network.watch(ONLY, Log::of_steps());
    network.advance_to(END);
    let (mut clocks, mut instructions, mut entries, mut interrupts) = (Cycles::ZERO, 0, 0, 0);
    for (end, hit) in network.unwatch::<Log>(ONLY).unwrap().hits {
        interrupts += u32::from(matches!(hit, Hit::Interrupt(_)));
        if let Hit::Step(step) = hit {
            clocks += end - step.start;
            instructions += u64::from(step.kind == StepKind::Instruction);
            entries += u32::from(step.kind == StepKind::InterruptEntry);
        }
    }
    let statistics = network.node(ONLY).statistics(END);
    assert_eq!((clocks, instructions), (statistics.busy_cycles, statistics.instructions));
    assert!(entries > 0 && entries == interrupts);
}

#[test]
fn addresses_and_writes_are_reported_where_they_happen() {
    let mut network = Network::single(rom(|a| {
        a.mov(Field::<Byte>::new(0x500), 1);
        a.mov(Field::<Byte>::new(0x501), 1);
    }));
    let writes = vec![0x501..0x502, 0x600..0x700];
    network.watch(ONLY, Log::of(Interest { addresses: vec![0xFF000], writes, ..Interest::default() }));
    let mut replay = network.clone();
    network.run_until(END);
    let hits = network.unwatch::<Log>(ONLY).unwrap().hits;
    assert_eq!(
        hits.iter().map(|&(_, hit)| hit).collect::<Vec<_>>(),
        [Hit::Address(0xFF000), Hit::Write(0x501)]
    );
    replay.advance_to(hits[0].0);
    assert_eq!(replay.node(ONLY).cpu().program_counter(), 0xFF000);
    replay.advance_to(hits[1].0);
    assert_eq!(replay.node(ONLY).memory().read_word(0x500), 0x0101);
}
