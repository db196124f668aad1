//! What the compiler and the nucleus emit must not need the per-clock model.

use std::collections::BTreeMap;
use std::sync::Arc;

use rc3502_cpu::{Rare, left_to_model};
use rc3502_image::Image;
use rc3502_network::{Cycles, Firmware, Hit, Interest, Network, Node, NodeId, StepKind, Watcher};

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
        let source = std::fs::read(format!("benchmarks/{name}.rtp")).unwrap();
        let file = rc3502::Image::compile(&[("program.rtp", source)]).unwrap().to_bytes();
        let image = Arc::new(Image::from_bytes(&file).unwrap());
        let mut network = Network::single(Firmware::image(image, &[]).unwrap());
        network.watch(NodeId(0), Census::default());
        network.run_until(Cycles::from_millis(100));
        let Census { instructions, rare } = network.unwatch(NodeId(0)).unwrap();
        assert!(instructions > 20_000, "{name} ran only {instructions} instructions");
        assert!(rare.values().sum::<u64>() < instructions / 200, "{name}: {rare:?} in {instructions}");
    }
}
