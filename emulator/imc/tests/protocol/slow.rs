//! Many connections on slow links: the protocol's own traffic must leave room for the residents'.

use rc3502_board::imc::Operation::*;
use rc3502_board::imc::{EventKind, MAX_CONNECTIONS, Reason, Scope};
use rc3502_board::{Cycles, NodeId};
use rc3502_imc::LinkSettings;

use crate::rig::{Call, Rig, ms};

const HOUR: Cycles = Cycles::from_secs(3_600);

fn line(bit_rate: u64, loss: f64) -> LinkSettings {
    LinkSettings { bit_rate, loss, ..LinkSettings::DEFAULT }
}

fn count(rig: &mut Rig, kinds: &[EventKind]) -> usize {
    let events = rig.take_events();
    assert!(events.iter().all(|it| kinds.contains(&it.event.kind)), "{events:?}");
    events.len()
}

/// Joins end-point `i` of node 0 to an end-point of one of the other nodes, for each `i`, all at once.
fn star(nodes: usize, connections: u16, hub_calls: bool, settings: LinkSettings) -> (Rig, Vec<(usize, u16)>) {
    let mut rig = Rig::new(nodes, 1, settings).with_small_messages();
    for node in 0..nodes {
        let scope = if (node == 0) == hub_calls { Scope::Anonymous } else { Scope::Global };
        rig.call(node, Call::open(1, &format!("n{node}"), scope, connections));
    }
    rig.rest_within(HOUR);
    let mut ends = Vec::new();
    for number in 0..usize::from(connections) {
        let leaf = (1 + number % (nodes - 1), 1 + (number / (nodes - 1)) as u16);
        let hub = (0, 1 + number as u16);
        let (caller, called) = if hub_calls { (hub, leaf) } else { (leaf, hub) };
        rig.call(called.0, Call::new(GetConnection, 1, called.1));
        rig.call(caller.0, Call::new(Connect, 1, caller.1).to(&format!("n{}", called.0)));
        ends.extend([hub, leaf]);
    }
    rig.rest_within(HOUR);
    assert_eq!(count(&mut rig, &[EventKind::LocalConnect, EventKind::RemoteConnect]), ends.len());
    (rig, ends)
}

#[test]
fn every_end_point_of_a_port_works_on_a_slow_line() {
    for (nodes, hub_calls, bit_rate, loss) in [
        (2, true, 9_600, 0.0),
        (2, true, 9_600, 0.1),
        (2, true, 1_200, 0.0),
        (2, true, 64_000, 0.1),
        (2, true, 1_000_000, 0.1),
        (8, true, 9_600, 0.0),
        (8, false, 9_600, 0.05),
        (20, false, 9_600, 0.05),
        (256, false, 9_600, 0.0),
        (256, true, 9_600, 0.0),
    ] {
        println!("{nodes} nodes, {bit_rate} bit/s, loss {loss}");
        let settings = line(bit_rate, loss);
        let (mut rig, ends) = star(nodes, MAX_CONNECTIONS, hub_calls, settings);
        let connected = rig.now;
        for operation in [Receive, Send] {
            for &(node, index) in &ends {
                rig.call(node, Call::new(operation, 1, index).with(vec![7; 16]));
            }
        }
        rig.rest_within(HOUR);
        assert_eq!(count(&mut rig, &[EventKind::DataSent, EventKind::DataArrived]), 2 * ends.len());
        // For each connection the hub sends credit, a unit, its count of units, and three receipts.
        let least = settings.airtime(60) * (6 * u64::from(MAX_CONNECTIONS));
        println!("  connected at {connected}; the units took {}", rig.now - connected);
        assert!(rig.now - connected < least * 3 + ms(1_000), "{} for {least}", rig.now - connected);

        rig.run_for(Cycles::from_secs(200));
        rig.call(0, Call::new(ClosePort, 1, 0));
        rig.rest_within(HOUR);
        let reasons: Vec<Reason> = rig.take_events().iter().map(|arrived| arrived.event.reason).collect();
        assert!(reasons.len() == ends.len() + 1 && !reasons.contains(&Reason::Network), "{reasons:?}");
    }
}

#[test]
fn idle_connections_leave_most_of_a_line_free() {
    for (nodes, connections, bit_rate) in
        [(2, 1, 9_600), (2, 255, 9_600), (8, 100, 2_400), (2, 255, 1_000_000)]
    {
        let (mut rig, _) = star(nodes, connections, false, line(bit_rate, 0.0));
        rig.wire = Some(Vec::new());
        rig.run_for(Cycles::from_secs(100));
        let from_hub = rig.wire.unwrap().into_iter().filter(|sent| sent.from == NodeId(0));
        let airtime: Cycles = from_hub.map(|sent| sent.end - sent.start).sum();
        assert!(airtime < Cycles::from_secs(45), "{airtime} for {connections} at {bit_rate} bit/s");
    }
}

#[test]
fn on_a_slow_line_an_outage_is_survived_and_a_crash_is_noticed() {
    for connections in [1, 255] {
        let (mut rig, _) = star(2, connections, false, line(9_600, 0.0));
        rig.links().partition(&[vec![NodeId(0)]]);
        rig.run_for(ms(4_999));
        rig.links().heal();
        rig.run_for(ms(20_000));
        assert_eq!(count(&mut rig, &[]), 0);
        rig.crash(1);
        rig.run_for(ms(8_000));
        assert_eq!(count(&mut rig, &[EventKind::Disconnected]), connections.into());
    }
}

#[test]
fn letters_cross_a_slow_line_in_a_network_of_any_size() {
    for nodes in [2, 8, 30] {
        let mut rig = Rig::new(nodes, 0, line(2_400, 0.0));
        for node in 0..nodes {
            rig.call(node, Call::open(1, &format!("n{node}"), Scope::Global, 0));
            for _ in 0..20 {
                rig.call(node, Call::new(ReceiveLetter, 1, 0).with(vec![0]));
            }
        }
        for _ in 0..20 {
            for node in 0..nodes {
                rig.call(
                    node,
                    Call::new(SendLetter, 0, 0).to(&format!("n{}", (node + 1) % nodes)).with(vec![1]),
                );
            }
            rig.run_for(ms(500));
        }
        rig.rest_within(HOUR);
        assert_eq!(count(&mut rig, &[EventKind::LetterSent, EventKind::LetterArrived]), 40 * nodes);
    }
}
