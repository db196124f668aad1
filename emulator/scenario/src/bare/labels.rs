//! The labels in a map or a listing of NASM's, for a flat binary.

use rc3502_board::FarAddress;
use rc3502_network::Label;

/// The labels of a binary whose first byte is at the linear address `base`, in order of address.
pub(super) fn parse(text: &str, base: u32) -> Vec<Label> {
    let (origin, found) = if text.contains("NASM Map file") { from_map(text) } else { from_listing(text) };
    let mut labels: Vec<Label> = (found.into_iter())
        .filter_map(|(name, distance)| {
            let linear = Some(base.checked_add(distance)?).filter(|&linear| linear < 1 << 20)?;
            // The offset is the one that the assembler gave it, wherever a segment allows that.
            let offset = origin.wrapping_add(distance) as u16;
            let segment =
                linear.checked_sub(offset.into()).filter(|start| start % 16 == 0).unwrap_or(linear & !15)
                    / 16;
            Some(Label {
                name,
                address: FarAddress { segment: segment as u16, offset: (linear - 16 * segment) as u16 },
            })
        })
        .collect();
    labels.sort_by_key(|label| label.address.linear());
    labels
}

fn hexadecimal(word: &str) -> Option<u32> {
    u32::from_str_radix(word, 16).ok()
}

/// The origin, and each label with its distance from the binary's start. A section's rows are `REAL VIRTUAL NAME`.
fn from_map(text: &str) -> (u32, Vec<(String, u32)>) {
    let (mut origin, mut labels, mut heading, mut section) = (None, Vec::new(), "", "");
    for line in text.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["--", title, ..] => heading = title,
            ["----", _, name, ..] => section = name,
            [number] if heading == "Program" => origin = hexadecimal(number),
            [real, _, name] if heading == "Symbols" && section != ".bss" => {
                labels.extend(
                    hexadecimal(real).and_then(|real| Some((name.to_owned(), real.checked_sub(origin?)?))),
                );
            }
            _ => {}
        }
    }
    (origin.unwrap_or(0), labels)
}

/// The same from lines of `NUMBER OFFSET BYTES SOURCE`. A label without bytes belongs to the next line that has some.
/// Only in the first section that has bytes are offsets those of the file.
fn from_listing(text: &str) -> (u32, Vec<(String, u32)>) {
    const OFFSET: std::ops::Range<usize> = 7..15;
    const SOURCE: usize = 40;
    let (mut origin, mut labels, mut waiting, mut outer) = (0, Vec::new(), Vec::new(), String::new());
    let (mut section, mut first_section) = (".text".to_owned(), None);
    for line in text.lines() {
        let source = line.get(SOURCE..).unwrap_or_default().split(';').next().unwrap_or_default();
        let mut words =
            source.split_whitespace().map(|word| word.trim_matches(['[', ']']).to_ascii_lowercase());
        match (words.next().as_deref(), words.next()) {
            (Some("org"), Some(number)) => origin = nasm_number(&number).unwrap_or(origin),
            (Some("section" | "segment"), Some(name)) => (section, waiting) = (name, Vec::new()),
            _ => {}
        }
        match label_in(source) {
            Some(local) if local.starts_with('.') => waiting.push(format!("{outer}{local}")),
            Some(name) => {
                outer = name.to_owned();
                waiting.push(outer.clone());
            }
            None => {}
        }
        if let Some(offset) = line.get(OFFSET).and_then(hexadecimal) {
            let is_in_file =
                section != ".bss" && *first_section.get_or_insert_with(|| section.clone()) == section;
            labels.extend(waiting.drain(..).filter(|_| is_in_file).map(|name| (name, offset)));
        }
    }
    (origin, labels)
}

/// A name before a colon, or before a directive that makes data.
fn label_in(source: &str) -> Option<&str> {
    let source = source.trim_start();
    let is_in_name = |next: char| next.is_ascii_alphanumeric() || "_$#@~.?".contains(next);
    let (name, rest) = source.split_at(source.find(|next| !is_in_name(next))?);
    let next =
        rest.trim_start_matches(':').split_whitespace().next().unwrap_or_default().to_ascii_lowercase();
    let is_label =
        if rest.starts_with(':') { next != "equ" } else { ["db", "dw", "dd"].contains(&next.as_str()) };
    (is_label && !name.is_empty()).then_some(name)
}

fn nasm_number(word: &str) -> Option<u32> {
    word.strip_prefix("0x").or(word.strip_suffix('h')).map_or_else(|| word.parse().ok(), hexadecimal)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(text: &str) -> Vec<String> {
        parse(text, 0xF_F000).iter().map(|label| format!("{} {}", label.address, label.name)).collect()
    }

    #[test]
    fn a_map_and_a_listing_give_the_same_labels() {
        let expected = ["F000:F000 start", "F000:F002 start.again", "F000:F005 text"];
        assert_eq!(found(include_str!("samples/small.map")), expected);
        assert_eq!(found(include_str!("samples/small.lst")), expected);
    }
}
