//! The source of random numbers.

use rc3502_board::NodeId;
use rc3502_imc::Random;

/// Keeps these streams apart from those of the links, whose keys are node numbers.
const PURPOSE: u64 = u64::MAX;

#[derive(Clone)]
pub(crate) struct Dice {
    /// The seed, the purpose, the node and the boot.
    key: [u64; 4],
    stream: Random,
}

impl Dice {
    pub fn new(seed: u64, node: NodeId) -> Dice {
        let key = [seed, PURPOSE, node.0.into(), 0];
        Dice { key, stream: Random::keyed(&key) }
    }

    pub fn power_on(&mut self) {
        self.key[3] += 1;
        self.stream = Random::keyed(&self.key);
    }

    pub fn throw(&mut self) -> u8 {
        self.stream.bits() as u8
    }
}
