//! Requests for memory and its disassembly.
//!
//! To the client all nodes lie in one space of addresses, a megabyte each.

use rc3502_board::memory::SIZE;
use rc3502_network::NodeId;
use rc3502_symbolic::{Result, error};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::session::Session;

const MOST_INSTRUCTIONS: usize = 10_000;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Disassemble {
    memory_reference: String,
    #[serde(default)]
    offset: i64,
    #[serde(default)]
    instruction_offset: i64,
    instruction_count: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ReadMemory {
    memory_reference: String,
    #[serde(default)]
    offset: i64,
    count: usize,
}

pub fn reference(node: NodeId, address: u32) -> String {
    format!("0x{:05X}", node.index() * SIZE + address as usize)
}

impl Session {
    /// The node of a reference, and the linear address at a distance from it. That may be outside the node.
    pub fn locate(&self, reference: &str, distance: i64) -> Result<(NodeId, i64)> {
        let number = reference
            .strip_prefix("0x")
            .map_or_else(|| reference.parse(), |digits| usize::from_str_radix(digits, 16));
        let found = number
            .ok()
            .and_then(|number| Some((self.debugger().network().nodes().get(number / SIZE)?, number % SIZE)));
        let (node, address) = found.ok_or_else(|| error!("`{reference}` is no address"))?;
        Ok((node.id(), distance.saturating_add(address as i64)))
    }

    pub fn disassemble(&mut self, request: Disassemble) -> Result<Json> {
        let (node, address) = self.locate(&request.memory_reference, request.offset)?;
        let (code, count) = (self.debugger().code(node), request.instruction_count.min(MOST_INSTRUCTIONS));
        let start = code.far(address.clamp(0, SIZE as i64 - 1) as u32);
        let distance = (request.instruction_offset.unsigned_abs() as usize).min(MOST_INSTRUCTIONS);
        let (wanted_before, skipped) =
            if request.instruction_offset < 0 { (distance, 0) } else { (0, distance) };
        let before = code.instructions_before(start, wanted_before);
        let missing = (wanted_before - before.len()).min(count);
        let found = before.into_iter().chain(code.instructions(start).skip(skipped)).take(count - missing);
        let found: Vec<_> = found
            .map(|instruction| {
                let address = instruction.at.linear();
                let symbol = code
                    .holder(address)
                    .filter(|&(_, start)| start == address)
                    .map(|(name, _)| name.to_owned());
                (instruction, symbol, code.debug().and_then(|debug| debug.origin_at(address)))
            })
            .collect();
        // The client is owed as many as it has asked for.
        let filler = json!({ "address": "-1", "instruction": "", "presentationHint": "invalid" });
        let mut instructions = vec![filler.clone(); missing];
        for (instruction, symbol, origin) in found {
            let bytes: Vec<String> = instruction.bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            let address = reference(node, instruction.at.linear());
            let mut line = json!({ "address": address, "instructionBytes": bytes.join(" "), "instruction": instruction.text });
            if let Some(symbol) = symbol {
                line["symbol"] = symbol.into();
            }
            if let Some(place) = origin.and_then(|origin| self.place(node, origin)) {
                (line["location"], line["line"]) = place;
            }
            instructions.push(line);
        }
        instructions.resize(count, filler);
        Ok(json!({ "instructions": instructions }))
    }

    pub fn read_memory(&self, request: ReadMemory) -> Result<Json> {
        let (node, address) = self.locate(&request.memory_reference, request.offset)?;
        let within = |address: i64| address.clamp(0, SIZE as i64) as u32;
        let (start, end) = (within(address), within(address.saturating_add(request.count.min(SIZE) as i64)));
        let memory = self.debugger().network().node(node).memory();
        let bytes: Vec<u8> = (start..end).map(|at| memory.read_byte(at)).collect();
        Ok(json!({ "address": reference(node, start), "data": base_64(&bytes) }))
    }
}

fn base_64(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let group = |group: &[u8]| {
        let bits = (0..3).fold(0, |bits, at| bits << 8 | usize::from(group.get(at).copied().unwrap_or(0)));
        [0, 1, 2, 3]
            .map(|at| if at > group.len() { '=' } else { char::from(DIGITS[bits >> (18 - 6 * at) & 63]) })
    };
    bytes.chunks(3).flat_map(group).collect()
}

#[cfg(test)]
mod tests {
    /// The examples of RFC 4648.
    #[test]
    fn memory_is_sent_in_base_64() {
        assert_eq!(
            ["", "f", "fo", "foobar"].map(|text| super::base_64(text.as_bytes())),
            ["", "Zg==", "Zm8=", "Zm9vYmFy"]
        );
    }
}
