//! Sizes, offsets, and the properties that modes take from their components.

use rc3502_abi::channel;

use super::{Field, Kind, Mode, ModeId, Modes, Structure, Traits};

pub const MAX_OBJECT_BYTES: u64 = 65_000;

// The library's structures of these names. A text's head is followed by its access and its record.
const ASSOCIATION_BYTES: u64 = 18;
pub const ACCESS_BYTES: u64 = 16;
pub const TEXT_HEAD_BYTES: u64 = 14;
const PORT_BYTES: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    NoPack,
    Pack,
    /// In bits. A field has no step.
    Mapped {
        start: u64,
        length: u64,
        step: u64,
    },
}

impl Traits {
    fn including(self, part: Traits) -> Traits {
        Traits {
            read_only: self.read_only || part.read_only,
            referencing: self.referencing || part.referencing,
            tagged: self.tagged || part.tagged,
            non_value: self.non_value || part.non_value,
            has_text: self.has_text || part.has_text,
            is_local: self.is_local || part.is_local,
            has_slack: self.has_slack || part.has_slack,
            has_words: self.has_words || part.has_words,
            depth: self.depth.max(part.depth + 1),
            parts: self.parts.saturating_add(part.parts),
        }
    }
}

impl Modes {
    /// The offset just after a field.
    pub fn end_of(&self, field: &Field) -> u64 {
        match field.layout {
            Layout::Mapped { start, length, .. } => (start + length).div_ceil(16) * 2,
            _ => field.offset.saturating_add(self[field.mode].size),
        }
    }

    /// Gives the fields their offsets. The variants of a group start at the same place.
    pub fn lay_out(&self, structure: &mut Structure) {
        let (mut end, mut group_start, mut next, mut variant) = (0, 0, 0u64, None);
        for field in
            structure.fields.iter_mut().filter(|field| !matches!(field.layout, Layout::Mapped { .. }))
        {
            if field.variant.map(|(group, _)| group) != variant.map(|(group, _)| group) {
                group_start = end;
            }
            if field.variant != variant {
                (next, variant) = (group_start, field.variant);
            }
            field.offset = if self[field.mode].size >= 2 { next.saturating_add(next & 1) } else { next };
            next = self.end_of(field);
            end = end.max(next);
        }
    }

    pub(super) fn size_of(&self, kind: &Kind) -> u64 {
        match kind {
            Kind::Broken | Kind::Pending | Kind::Nothing => 0,
            Kind::Discrete { base, .. } => base.integer().bytes().into(),
            Kind::Float { double: true, .. } => 8,
            Kind::Float { .. } | Kind::Ref(_) | Kind::Ptr | Kind::Instance | Kind::Duration | Kind::Time => 4,
            Kind::Powerset(member) => (self.count(*member) as u64).div_ceil(8),
            Kind::Row(_) => 6,
            Kind::Procedure(_) => 2,
            Kind::Event(_) => channel::EVENT_BYTES.into(),
            Kind::Buffer(..) => channel::BUFFER_BYTES.into(),
            Kind::Association => ASSOCIATION_BYTES,
            Kind::Access { .. } => ACCESS_BYTES,
            Kind::Text { record, .. } => {
                (TEXT_HEAD_BYTES + ACCESS_BYTES + self[*record].size).next_multiple_of(2)
            }
            Kind::Port => PORT_BYTES,
            &Kind::String { bits, length, varying } => {
                u64::from(if bits { length.div_ceil(8) } else { length }) + 2 * u64::from(varying)
            }
            Kind::Array { layout: Layout::Mapped { .. }, .. } => self.bits_of(kind).div_ceil(16) * 2,
            Kind::Array { index, element, .. } => {
                (self.count(*index) as u64).saturating_mul(self[*element].size)
            }
            Kind::Struct(structure, values) => {
                let fields =
                    structure.present(values.as_deref()).into_iter().map(|field| &structure.fields[field]);
                let end = fields.map(|field| self.end_of(field)).max().unwrap_or(0);
                end.saturating_add(end & u64::from(self.pads(structure)))
            }
        }
    }

    /// Whether the size is made even, so that the words of an array's elements stay at even offsets.
    pub fn pads(&self, structure: &Structure) -> bool {
        structure.fields.iter().any(|field| self[field.mode].traits.has_words)
    }

    /// The minimum bit occupancy.
    pub fn bits(&self, id: ModeId) -> u64 {
        self.bits_of(&self[id].kind)
    }

    fn bits_of(&self, kind: &Kind) -> u64 {
        let digits = |value: i64| u64::from(64 - value.max(0).leading_zeros());
        match *kind {
            Kind::Discrete { low: 0.., high, .. } => digits(high).max(1),
            Kind::Discrete { low, high, .. } => 1 + digits(high).max(digits(!low)),
            Kind::Powerset(member) => self.count(member) as u64,
            Kind::String { bits: true, length, varying: false } => length.into(),
            Kind::Array { index, layout: Layout::Mapped { start, length, step }, .. } => {
                (self.count(index).max(1) as u64 - 1).saturating_mul(step).saturating_add(start + length)
            }
            Kind::Struct(ref structure, _) if structure.is_mapped() => {
                let end = |field: &Field| {
                    if let Layout::Mapped { start, length, .. } = field.layout { start + length } else { 0 }
                };
                structure.fields.iter().map(end).max().unwrap_or(0)
            }
            _ => self.size_of(kind).saturating_mul(8),
        }
    }

    pub fn is_mapped(&self, id: ModeId) -> bool {
        match &self[id].kind {
            Kind::Array { layout, .. } => matches!(layout, Layout::Mapped { .. }),
            Kind::Struct(structure, _) => structure.is_mapped(),
            _ => false,
        }
    }

    pub(super) fn traits_of(&self, kind: &Kind) -> Traits {
        let words = Traits { has_words: true, ..Traits::default() };
        match kind {
            Kind::Broken | Kind::Pending | Kind::Nothing | Kind::Powerset(_) => Traits::default(),
            Kind::Discrete { base, .. } => Traits { has_words: base.integer().bytes() > 1, ..words },
            Kind::Float { .. } => Traits { has_slack: true, ..words },
            Kind::Ref(_) | Kind::Ptr | Kind::Row(_) => Traits { referencing: true, is_local: true, ..words },
            Kind::Procedure(_) | Kind::Instance => Traits { is_local: true, ..words },
            Kind::Event(_) | Kind::Buffer(..) | Kind::Association | Kind::Access { .. } | Kind::Port => {
                Traits { non_value: true, ..words }
            }
            Kind::Text { .. } => Traits { non_value: true, has_text: true, ..words },
            Kind::Duration | Kind::Time => words,
            &Kind::String { bits, length, varying } => {
                Traits { has_slack: varying || bits && length % 8 != 0, has_words: varying, ..words }
            }
            Kind::Array { element, layout, .. } => {
                Traits { has_slack: matches!(layout, Layout::Mapped { .. }), ..Traits::default() }
                    .including(self[*element].traits)
            }
            Kind::Struct(structure, values) => {
                let fields: Vec<&Mode> = structure
                    .present(values.as_deref())
                    .into_iter()
                    .map(|field| &self[structure.fields[field].mode])
                    .collect();
                let bytes = fields.iter().fold(0, |sum: u64, field| sum.saturating_add(field.size));
                let own = Traits {
                    tagged: values.is_some() && structure.is_tagged(),
                    has_slack: !structure.groups.is_empty()
                        || structure.is_mapped()
                        || bytes != self.size_of(kind),
                    parts: structure.fields.len() as u64,
                    ..Traits::default()
                };
                fields.iter().fold(own, |traits, field| traits.including(field.traits))
            }
        }
    }
}
