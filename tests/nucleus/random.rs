//! Seeded choices.

use std::ops::Range;

/// SplitMix64.
#[derive(Clone)]
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % limit as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }
}

/// The first `usual` seeds, or as many as `NUCLEUS_SEEDS` says.
pub fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("NUCLEUS_SEEDS").map_or(usual, |count| {
        count.parse::<std::num::NonZeroU64>().expect("NUCLEUS_SEEDS is a number above 0").get()
    })
}
