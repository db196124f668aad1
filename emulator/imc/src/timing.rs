//! Every period and deadline of the protocol. `protocol::pace` stretches them for slow links.

use rc3502_board::Cycles;

/// The pause before a claim, query, challenge or call is first repeated. It doubles up to `SLOWEST_RETRY`.
const FIRST_RETRY: Cycles = Cycles::from_millis(10);
pub const SLOWEST_RETRY: Cycles = Cycles::from_millis(100);

/// How often an open port claims its name again.
pub const REFRESH: Cycles = Cycles::from_secs(1);
/// How long a directory believes a claim: three refreshes in a row may be lost.
pub const CLAIM_LIFE: Cycles = Cycles::from_millis(4_200);
/// How long no directory may answer before more nodes are asked; also how often a silent one is reminded.
pub const WIDEN: Cycles = Cycles::from_millis(250);
/// The pause between two batches of queries while all nodes are asked for a name.
pub const SEARCH_STEP: Cycles = Cycles::from_millis(10);
/// The batches are so large that asking all takes no longer than this, if the link can carry them.
pub const LONGEST_PASS: Cycles = Cycles::from_secs(1);
/// How long a global port, once found, waits for a silent directory that might know a regional one.
pub const NEARER_GRACE: Cycles = Cycles::from_millis(5);

/// How long a look-up serves further letters. Short, so that a nearer port soon takes over.
pub const ADDRESS_LIFE: Cycles = Cycles::from_millis(20);
/// How long a letter waits for its look-up.
pub const LETTER_PATIENCE: Cycles = Cycles::from_secs(2);
/// A letter is lost if no query finds its port this soon after it, so that an outage does not merely delay
/// letters. Longer than `SLOWEST_RETRY`.
pub const LETTER_FRESHNESS: Cycles = Cycles::from_millis(150);

/// How long `connect` goes on asking for a name that every directory denies. Longer than `REFRESH`, so
/// that a directory that has just restarted or come back has heard from the owner.
pub const DENIAL_PATIENCE: Cycles = Cycles::from_millis(1_500);
/// How long a node is called before the name is looked up again.
pub const CALL_PATIENCE: Cycles = Cycles::from_secs(1);
/// The longest that `connect` takes to fail; the language allows 5 s. An older call is ignored.
pub const CONNECT_LIMIT: Cycles = Cycles::from_millis(4_800);
/// How long the answer to a call is remembered: until the caller's last repetition is too old.
pub const CALL_MEMORY: Cycles = Cycles(2 * CONNECT_LIMIT.0);

/// The retransmission timeout until a round trip has been measured.
pub const FIRST_TIMEOUT: Cycles = Cycles::from_millis(20);
/// The least that a retransmission timeout exceeds the round trip by.
pub const TIMEOUT_SLACK: Cycles = Cycles::from_micros(200);
/// The longest that a connection sends nothing.
pub const KEEP_ALIVE: Cycles = Cycles::from_millis(200);
/// After this much silence a connection stops repeating data.
pub const SUSPECT: Cycles = Cycles::from_millis(500);
/// The pause between probes when a keep-alive is just overdue, and just before the connection would break.
pub const PROBE: Cycles = Cycles::from_millis(25);
/// The silence that breaks a connection: an outage of 5 s, the keep-alive period before it, and as long
/// again for probes that are lost on either side of it.
pub const SILENCE_LIMIT: Cycles = Cycles::from_millis(5_400);

/// A link is slow if an acknowledgement occupies it for longer than this: below 440 kbit/s.
pub const SLOW_SLOT: Cycles = Cycles::from_millis(1);
/// How long the slowest link sets the pace after its last frame.
pub const SLOT_MEMORY: Cycles = Cycles::from_secs(10);
/// How far paced frames may be ahead of their share of the transmitter.
pub const BURST: Cycles = Cycles::from_millis(50);
/// How long frames may be passed over for more urgent ones.
pub const STARVATION: Cycles = Cycles::from_millis(20);

/// How long after a crash, a restart or a change of the links routine frames may still cause an event:
/// a connection breaks, or two ports of one name meet. Until then a network is not at rest, unless no
/// controller has a deadline. Afterwards [`has_loose_ends`](crate::has_loose_ends) decides.
pub const SETTLE_TIME: Cycles = Cycles::from_secs(7);

/// The pause after something has been sent `round` times before.
pub fn retry_pause(round: u32) -> Cycles {
    (FIRST_RETRY * (1 << round.min(8))).min(SLOWEST_RETRY)
}
