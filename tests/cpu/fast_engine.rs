//! What the compiler and the nucleus emit must not need the per-clock model.

use std::collections::BTreeMap;
use std::sync::Arc;

use rc3502_cpu::{Rare, left_to_model};
use rc3502_image::Image;
use rc3502_network::{Cycles, Firmware, Hit, Interest, Line, Network, Node, NodeId, StepKind, Watcher};

fn boot(source: &[u8]) -> Network {
    let file = rc3502::Image::compile(&[("program.rtp", source)]).unwrap().to_bytes();
    Network::single(Firmware::image(Arc::new(Image::from_bytes(&file).unwrap()), &[]).unwrap())
}

#[derive(Clone, Default)]
struct Census {
    instructions: u64,
    rare: BTreeMap<Rare, u64>,
}

impl Watcher for Census {
    fn interest(&self) -> Interest {
        Interest { steps: true, ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        if let Hit::Step(step) = hit
            && step.kind == StepKind::Instruction
        {
            self.instructions += 1;
            if let Some(rare) = left_to_model(node.memory(), step.before.cs, step.before.ip) {
                *self.rare.entry(rare).or_default() += 1;
            }
        }
    }
}

#[test]
fn compiled_programs_hardly_ever_meet_an_instruction_that_is_left_to_the_model() {
    for name in ["doubles", "fib", "matmul", "messages", "text", "tree"] {
        let mut network = boot(&std::fs::read(format!("benchmarks/{name}.rtp")).unwrap());
        network.watch(NodeId(0), Census::default());
        network.run_until(Cycles::from_millis(100));
        let Census { instructions, rare } = network.unwatch(NodeId(0)).unwrap();
        assert!(instructions > 20_000, "{name} ran only {instructions} instructions");
        assert!(network.node(NodeId(0)).cpu().shares_code(), "{name} writes to its code");
        assert!(rare.values().sum::<u64>() < instructions / 200, "{name}: {rare:?} in {instructions}");
    }
}

#[test]
fn what_is_sent_and_what_is_unsent_make_up_all_that_was_written() {
    let source = "PROGRAM p; BEGIN writeln(\"one line\"); write(\"and more\") END.";
    let mut network = boot(source.as_bytes());
    let mut sent = Vec::new();
    let (first, last) = (Cycles::from_millis(12), Cycles::from_millis(40));
    for clock in (first.0..last.0).step_by(19) {
        network.advance_to(Cycles(clock));
        sent.extend(network.take_output(NodeId(0), Line::Console).into_iter().map(|(_, byte)| byte));
        let unsent = network.node(NodeId(0)).unsent_output(Line::Console);
        assert_eq!([&sent[..], &unsent].concat(), b"one line\r\nand more", "at clock {clock}");
        assert!(clock > first.0 || !unsent.is_empty());
    }
}
