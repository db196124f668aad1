//! Whether routine frames may yet cause an event, judged from outside by looking into all controllers.
//!
//! No controller can tell: on a bad link, the frames that would tell it may all have been lost so far.

use rc3502_board::NodeId;
use rustc_hash::FxHashMap;

use crate::frame::Claim;
use crate::{Controller, Links, Name};

/// Whether a connection is bound to break, or two ports that can reach each other have one name.
/// `controller` gives those of the nodes `0..nodes`, unless they stand still.
pub fn has_loose_ends<'a>(
    nodes: u16,
    controller: impl Fn(NodeId) -> Option<&'a Controller>,
    links: &Links,
) -> bool {
    let are_joined = |one, other| links.can_carry(one, other) && links.can_carry(other, one);
    let mut owners: FxHashMap<Name, Vec<(NodeId, Claim)>> = FxHashMap::default();
    for node in (0..nodes).map(NodeId) {
        let Some(protocol) = controller(node).and_then(Controller::protocol) else { continue };
        for peer in protocol.peers() {
            let has_other_end =
                controller(peer.node).and_then(Controller::protocol).is_some_and(|other| other.has_end(peer));
            if !has_other_end || !are_joined(node, peer.node) {
                return true;
            }
        }
        for claim in protocol.claims() {
            let rivals = owners.entry(claim.name).or_default();
            if rivals.iter().any(|(owner, rival)| rival.conflicts_with(&claim) && are_joined(node, *owner)) {
                return true;
            }
            rivals.push((node, claim));
        }
    }
    false
}
