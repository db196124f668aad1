//! The assembler's state: encoded bytes, with the gaps whose size is not known yet kept beside them.

use iced_x86::Encoder;
use rustc_hash::FxHashMap;

use crate::{Cond, FarAddress, Imm, Instruction, Label, LoopOp, encode};

/// A place in the output before relaxation: so many fixed bytes and so many gaps lie before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub byte: u32,
    pub gaps: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Binding {
    Unbound,
    At(Position),
    Absolute(FarAddress),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Branch {
    Always,
    If(Cond),
    Counted(LoopOp),
}

/// Bytes whose number depends on addresses.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Gap {
    Branch(Branch, Label),
    Align {
        to: u16,
        fill: u8,
    },
    Origin {
        offset: u16,
        fill: u8,
    },
    /// Pads to a paragraph, where offsets start again from 0.
    Segment,
}

/// A word of the output that a label decides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixup {
    pub at: Position,
    pub value: Imm,
    pub kind: FixupKind,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum FixupKind {
    Absolute,
    /// The distance from the end of the word.
    Relative,
}

/// What the listing needs to know beyond the bytes.
#[derive(Clone, Debug)]
pub(crate) enum Note {
    Label(Label),
    Comment(String),
    Bytes(u32),
    Word,
}

/// Collects instructions, data and labels; [`Assembler::finish`] lays them out.
pub struct Assembler {
    pub(crate) start: FarAddress,
    pub(crate) bytes: Vec<u8>,
    /// Each gap with the number of fixed bytes before it.
    pub(crate) gaps: Vec<(u32, Gap)>,
    pub(crate) bindings: Vec<Binding>,
    pub(crate) names: FxHashMap<String, Label>,
    pub(crate) fixups: Vec<Fixup>,
    pub(crate) notes: Vec<(Position, Note)>,
    encoder: Encoder,
    pub(crate) falls_through: bool,
}

impl Assembler {
    /// Starts code whose first byte will lie at `segment:offset`.
    pub fn new(segment: u16, offset: u16) -> Assembler {
        Assembler {
            start: FarAddress { segment, offset },
            bytes: Vec::new(),
            gaps: Vec::new(),
            bindings: Vec::new(),
            names: FxHashMap::default(),
            fixups: Vec::new(),
            notes: Vec::new(),
            encoder: Encoder::new(16),
            falls_through: false,
        }
    }

    /// A new label without a name, to be bound later.
    pub fn label(&mut self) -> Label {
        self.bindings.push(Binding::Unbound);
        Label(self.bindings.len() as u32 - 1)
    }

    /// Several new labels: `let [again, done] = a.labels();`
    pub fn labels<const N: usize>(&mut self) -> [Label; N] {
        std::array::from_fn(|_| self.label())
    }

    /// The label called `name`, made at its first mention. Names appear in listings and symbol tables.
    pub fn named(&mut self, name: &str) -> Label {
        if let Some(&label) = self.names.get(name) {
            return label;
        }
        let label = self.label();
        self.names.insert(name.to_owned(), label);
        label
    }

    /// Puts `label` at the current place.
    #[track_caller]
    pub fn bind(&mut self, label: Label) {
        self.set_binding(label, Binding::At(self.position()));
        self.note(Note::Label(label));
        self.falls_through = true;
    }

    /// Whether control can get to the current place: not behind data, a jump or a return, unless by a label.
    pub fn falls_through(&self) -> bool {
        self.falls_through
    }

    /// A new label without a name, at the current place.
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    /// Binds the label called `name` at the current place, the start of a routine or of data.
    #[track_caller]
    pub fn routine(&mut self, name: &str) -> Label {
        let label = self.named(name);
        self.bind(label);
        label
    }

    /// Makes `label` stand for a number (`label EQU value`). It may have been used already.
    #[track_caller]
    pub fn define(&mut self, label: Label, value: u16) {
        self.set_binding(label, Binding::Absolute(FarAddress { segment: self.start.segment, offset: value }));
    }

    /// A line of comment in the listing.
    pub fn comment(&mut self, text: impl Into<String>) {
        self.note(Note::Comment(text.into()));
    }

    /// Encodes an instruction in its shortest form.
    #[track_caller]
    pub fn emit(&mut self, instruction: Instruction) {
        let Some(form) = encode::form(instruction) else {
            panic!("the 8086 has no instruction {instruction:?}");
        };
        self.falls_through = instruction.falls_through();
        self.encoder.set_buffer(std::mem::take(&mut self.bytes));
        let encoded = self.encoder.encode(&form.instruction, 0);
        self.bytes = self.encoder.take_buffer();
        let length = match encoded {
            Ok(length) => length,
            Err(error) => panic!("cannot encode {instruction:?}: {error}"),
        };
        let end = self.bytes.len();
        if let Some(value) = form.displacement {
            let at = end - length + self.encoder.get_constant_offsets().displacement_offset();
            self.fix(at, value, FixupKind::Absolute);
        }
        let last_words = [form.far_segment, form.immediate].into_iter().flatten();
        for (index, value) in last_words.enumerate() {
            self.fix(end - 2 * (index + 1), value, FixupKind::Absolute);
        }
    }

    /// One byte of data.
    pub fn db(&mut self, value: u8) {
        self.bytes(&[value]);
    }

    /// Bytes of data: `a.bytes(b"text")`.
    pub fn bytes(&mut self, data: &[u8]) {
        self.note(Note::Bytes(data.len() as u32));
        self.bytes.extend_from_slice(data);
    }

    /// `count` bytes of zero.
    pub fn zeros(&mut self, count: usize) {
        self.note(Note::Bytes(count as u32));
        self.bytes.resize(self.bytes.len() + count, 0);
    }

    /// One word of data: a number, a label's offset or its segment.
    #[track_caller]
    pub fn dw(&mut self, value: impl Into<Imm>) {
        self.note(Note::Word);
        self.word(value.into(), FixupKind::Absolute);
    }

    /// Pads with `nop` until the physical address is a multiple of `to`.
    pub fn align(&mut self, to: u16) {
        self.align_with(to, 0x90);
    }

    /// Pads with `fill` until the physical address is a multiple of `to`.
    #[track_caller]
    pub fn align_with(&mut self, to: u16, fill: u8) {
        assert!(to.is_power_of_two(), "an alignment is a power of two");
        if to > 1 {
            self.gap(Gap::Align { to, fill });
        }
    }

    /// Pads with `fill` up to `offset` in the current segment (`ORG`).
    pub fn origin(&mut self, offset: u16, fill: u8) {
        self.gap(Gap::Origin { offset, fill });
    }

    /// Starts a new segment at the next paragraph. Labels after it count their offsets from there.
    pub fn start_segment(&mut self) {
        self.gap(Gap::Segment);
    }

    pub(crate) fn gap(&mut self, gap: Gap) {
        self.gaps.push((self.bytes.len() as u32, gap));
    }

    #[track_caller]
    pub(crate) fn word(&mut self, value: Imm, kind: FixupKind) {
        self.bytes.extend([0, 0]);
        self.fix(self.bytes.len() - 2, value, kind);
    }

    #[track_caller]
    fn fix(&mut self, at: usize, value: Imm, kind: FixupKind) {
        if let Some(constant) = value.constant() {
            assert!((-0x8000..=0xFFFF).contains(&constant), "{constant} does not fit in a word");
            self.bytes[at..at + 2].copy_from_slice(&(constant as u16).to_le_bytes());
        } else {
            self.fixups.push(Fixup { at: Position { byte: at as u32, ..self.position() }, value, kind });
        }
    }

    fn position(&self) -> Position {
        Position { byte: self.bytes.len() as u32, gaps: self.gaps.len() as u32 }
    }

    fn note(&mut self, note: Note) {
        self.falls_through &= !matches!(note, Note::Bytes(_) | Note::Word);
        self.notes.push((self.position(), note));
    }

    #[track_caller]
    fn set_binding(&mut self, label: Label, binding: Binding) {
        let is_unbound = matches!(self.bindings[label.0 as usize], Binding::Unbound);
        assert!(is_unbound, "label {} is bound twice", self.describe(label));
        self.bindings[label.0 as usize] = binding;
    }

    pub(crate) fn describe(&self, label: Label) -> String {
        let name = self.names.iter().find(|(_, named)| **named == label);
        name.map_or_else(|| format!("number {}", label.0), |(name, _)| format!("`{name}`"))
    }
}
