//! Images: read, disassembled, run under the tracer and the profiler, and debugged.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use rc3502_debugger::{Console, Debugger};
use rc3502_image::Image;
use rc3502_network::{Cycles, Firmware, NodeId};
use rc3502_scenario::{Run, Scenario, explain};
use rc3502_trace::{Filter, Kinds, Profile};
use serde_json::Value;

use super::debugger::execute;
use super::programs::SHAPES;

/// The magic and the version; then come two lengths and the checksum.
const PREFIX_BYTES: usize = 12;
const HEADER_BYTES: usize = PREFIX_BYTES + 3 * 4;
const RUN: Cycles = Cycles::from_millis(8);

const COMMANDS: &str = "\
break sum\nbreak shapes.rtp:34\ncontinue\nnext\nbacktrace\ninfo locals\nlist\nfinish\nup\ninfo locals\nup
info locals\nprint list^.next^\nprint grid(green, 2)\nprint long!rows\nset h.length := 1\nwatch codes(2)
disassemble\ninfo processes\ninfo mailboxes\ninfo pools\ninfo ports\nstep\nreverse-step";

/// An input is an image file, whose lengths and checksum are repaired, or else edits to a sound image.
/// Returns whether the image is accepted.
pub fn image(input: &[u8]) -> bool {
    LazyLock::force(&DESCRIPTIONS);
    let file = if Image::is_image(input) {
        Image::from_bytes(input).ok();
        repaired(input.to_vec())
    } else {
        edited_image(input)
    };
    let Ok(image) = Image::from_bytes(&file) else { return false };
    for function in &image.debug.functions {
        rc3502_link::disassembly(&image, function);
    }
    let arguments: Vec<&str> = image.root.parameters.iter().map(|_| "1").collect();
    let Ok(block) = image.root.encode(&arguments) else { return true };
    let Ok(firmware) = Firmware::image(Arc::new(image), &block) else { return true };
    let scenario = Scenario::single(Path::new("input.img"), "node", firmware, RUN);

    let mut run = Run::recorded(&scenario, &Filter::of(Kinds::USUAL), false);
    let profile = Profile::new(run.network().node(NodeId(0)));
    run.network_mut().watch(NodeId(0), profile);
    let verdict = run.complete();
    run.network_mut().unwatch::<Profile>(NodeId(0)).unwrap().report(5);
    explain(run, &verdict);

    execute(&mut Console::new(Debugger::new(Run::new(&scenario))), COMMANDS);
    true
}

static DESCRIPTIONS: LazyLock<[Value; 2]> =
    LazyLock::new(|| SHAPES.each_ref().map(|image| serde_json::to_value(image).unwrap()));

/// Each line is `/PATH VALUE`, which sets a part of the description to some JSON, or `OFFSET BYTE`, which
/// changes the memory. In a path, an index wraps round and `*` is every element. The length of the edits
/// chooses whether the image is an optimised one.
pub fn edited_image(edits: &[u8]) -> Vec<u8> {
    let (mut memory, mut description) =
        (SHAPES[edits.len() % 2].bytes.clone(), DESCRIPTIONS[edits.len() % 2].clone());
    let length = memory.len();
    for (place, value) in String::from_utf8_lossy(edits).lines().filter_map(|line| line.split_once(' ')) {
        if let (Some(path), Ok(value)) = (place.strip_prefix('/'), serde_json::from_str(value)) {
            set(&mut description, &path.split('/').collect::<Vec<_>>(), &value);
        } else if let (Ok(offset), Ok(byte)) = (place.parse::<usize>(), value.parse()) {
            memory[offset % length] = byte;
        }
    }
    let mut file = Image { bytes: memory, ..Image::default() }.to_bytes();
    file.truncate(HEADER_BYTES + length);
    serde_json::to_writer(&mut file, &description).unwrap();
    repaired(file)
}

fn set(whole: &mut Value, path: &[&str], value: &Value) {
    let [step, rest @ ..] = path else { return *whole = value.clone() };
    match (whole, step.parse::<usize>()) {
        (Value::Array(parts), Ok(index)) if !parts.is_empty() => {
            let index = index % parts.len();
            set(&mut parts[index], rest, value);
        }
        (Value::Array(parts), _) => parts.iter_mut().for_each(|part| set(part, rest, value)),
        (Value::Object(parts), _) if parts.contains_key(*step) => set(&mut parts[*step], rest, value),
        _ => {}
    }
}

/// Trusts the length of the memory as far as possible, and makes the rest of the header fit.
fn repaired(mut file: Vec<u8>) -> Vec<u8> {
    if let Some((header, body)) = file.split_first_chunk_mut::<HEADER_BYTES>() {
        let (fields, _) = header[PREFIX_BYTES..].as_chunks_mut::<4>();
        let memory = u32::from_le_bytes(fields[0]).min(body.len() as u32);
        let sound = [memory, body.len() as u32 - memory, crc32fast::hash(body)];
        fields.copy_from_slice(&sound.map(u32::to_le_bytes));
    }
    file
}
