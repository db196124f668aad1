//! The fields and variants of a structure mode.

use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::{Layout, ModeId};

/// Values as ascending, disjoint ranges.
pub type Ranges = Vec<(i64, i64)>;

pub fn contains(ranges: &[(i64, i64)], value: i64) -> bool {
    ranges.get(ranges.partition_point(|&(_, high)| high < value)).is_some_and(|&(low, _)| low <= value)
}

pub fn merged(mut ranges: Ranges) -> Ranges {
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1 + 1;
        kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
        touches
    });
    ranges
}

pub fn complement(ranges: &[(i64, i64)], (low, high): (i64, i64)) -> Ranges {
    let starts = [low].into_iter().chain(ranges.iter().map(|range| range.1 + 1));
    let ends = ranges.iter().map(|range| range.0 - 1).chain([high]);
    starts
        .zip(ends)
        .map(|(start, end)| (start.max(low), end.min(high)))
        .filter(|(start, end)| start <= end)
        .collect()
}

#[derive(Debug)]
pub struct Field {
    pub name: Symbol,
    pub span: Span,
    pub mode: ModeId,
    pub layout: Layout,
    /// In bytes; 0 if the layout is mapped.
    pub offset: u64,
    /// Its group, and its variant in that.
    pub variant: Option<(usize, usize)>,
}

/// One `CASE ... ESAC`.
#[derive(Debug, PartialEq)]
pub struct Group {
    /// Entries of [`Structure::selectors`].
    pub selectors: Vec<usize>,
    /// For each variant, the values of each selector. That after `ELSE` is one further, and not listed.
    pub variants: Vec<Vec<Ranges>>,
    pub has_else: bool,
}

/// One of the parameters that choose variants: a tag field, or a class of a tag-less structure's labels.
#[derive(Debug)]
pub struct Selector {
    pub mode: ModeId,
    pub field: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Structure {
    pub fields: Vec<Field>,
    pub by_name: FxHashMap<Symbol, usize>,
    pub groups: Vec<Group>,
    pub selectors: Vec<Selector>,
}

impl Group {
    /// The variant that these values of all the structure's selectors choose.
    pub fn chosen(&self, values: &[i64]) -> usize {
        let matches = |variant: &Vec<Ranges>| {
            variant.iter().zip(&self.selectors).all(|(ranges, &selector)| contains(ranges, values[selector]))
        };
        self.variants.iter().position(matches).unwrap_or(self.variants.len())
    }
}

impl Structure {
    pub fn is_tagged(&self) -> bool {
        self.selectors.first().is_some_and(|selector| selector.field.is_some())
    }

    pub fn is_mapped(&self) -> bool {
        self.fields.iter().any(|field| matches!(field.layout, Layout::Mapped { .. }))
    }

    /// The selector whose tag field this is.
    pub fn tag(&self, field: usize) -> Option<usize> {
        self.selectors.iter().position(|selector| selector.field == Some(field))
    }

    pub fn has(&self, field: usize, values: Option<&[i64]>) -> bool {
        match (self.fields[field].variant, values) {
            (Some((group, variant)), Some(values)) => self.groups[group].chosen(values) == variant,
            _ => true,
        }
    }

    /// The fields that exist with these values, or without them all.
    pub fn present(&self, values: Option<&[i64]>) -> Vec<usize> {
        let chosen: Option<Vec<usize>> =
            values.map(|values| self.groups.iter().map(|group| group.chosen(values)).collect());
        let exists = |field: &Field| {
            field
                .variant
                .zip(chosen.as_ref())
                .is_none_or(|((group, variant), chosen)| chosen[group] == variant)
        };
        (0..self.fields.len()).filter(|&field| exists(&self.fields[field])).collect()
    }
}
