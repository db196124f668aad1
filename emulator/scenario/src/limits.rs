//! What a scenario may ask for. Each limit is far above real use and is refused by name.

/// Bytes in a scenario file.
pub const MAX_FILE_BYTES: usize = 16 << 20;
/// Nodes in one scenario.
pub const MAX_NODES: usize = 10_000;
/// Characters in a node's name.
pub const MAX_NAME_LENGTH: usize = 64;
/// Simulated seconds in any one time: thirty days.
pub const MAX_SECONDS: u64 = 30 * 24 * 3600;
/// Pairs of nodes that the links, cuts and wires of one scenario name.
pub const MAX_LINKS: usize = 2_000_000;
/// Nodes named by all selections of one scenario together; a group counts once per member.
pub const MAX_SELECTED: usize = 10_000_000;
/// Characters that a script types; a text counts once for each node that gets it.
pub const MAX_TYPED: usize = 50_000_000;
/// Characters in all regular expressions of one scenario.
pub const MAX_PATTERN_TEXT: usize = 50_000;
/// Bytes of one compiled regular expression: about a thousand characters with its repetitions written out.
pub const MAX_PATTERN_BYTES: usize = 32 << 10;
/// Random faults of each kind in one run.
pub const MAX_RANDOM_FAULTS: u32 = 1000;
/// The most by which a clock can be fast or slow.
pub const MAX_DRIFT: f64 = 0.5;
/// Seeds in one sweep.
pub const MAX_SEEDS: u64 = 100_000_000;
