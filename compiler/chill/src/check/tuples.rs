//! Tuples of powersets, arrays and structures (Z.200 5.2.5).

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};

use super::labels::Selection;
use super::{Checker, counted};
use crate::constant::{Constant, Extent, set_bit};
use crate::exception::Exception;
use crate::modes::{Kind, Layout, MAX_OBJECT_BYTES, ModeId, Ranges, Structure};
use crate::syntax::ast::{self, Label, TupleItem};
use crate::tree::{Class, Expr, ExprKind};

fn value_of(item: &TupleItem) -> &ast::Expr {
    let (TupleItem::Value(value)
    | TupleItem::Range(_, value)
    | TupleItem::Labelled(_, value)
    | TupleItem::Fields(_, value)) = item;
    value
}

impl<'a> Checker<'a> {
    pub(super) fn tuple(&mut self, mode: Option<ModeId>, items: &'a [TupleItem], span: Span) -> Expr {
        let Some(mode) = mode else {
            return self.refuse(
                Diagnostic::error(span, "nothing here tells the mode of this tuple")
                    .hint("put the name of its mode before it"),
            );
        };
        let size = self.modes[mode].size;
        if size > MAX_OBJECT_BYTES {
            return self.wrong(span, format!("this has more than {MAX_OBJECT_BYTES} bytes"));
        }
        match self.modes[mode].kind.clone() {
            _ if !self.spend(size, span) => Expr::broken(span),
            Kind::Broken => Expr::broken(span),
            Kind::Powerset(member) => self.powerset_tuple(mode, member, items, span),
            Kind::Array { .. } | Kind::Struct(..) if items.is_empty() => {
                self.wrong(span, "only a powerset's tuple can be empty")
            }
            Kind::Array { index, element, layout } => {
                self.array_tuple(mode, index, element, layout, items, span)
            }
            Kind::Struct(structure, values) => self.structure_tuple(mode, &structure, values, items, span),
            _ => self.wrong(
                span,
                format!(
                    "a tuple is a powerset, an array or a structure, but `{}` is expected here",
                    self.describe(mode)
                ),
            ),
        }
    }

    pub(super) fn member_ranges(
        &mut self,
        items: &'a [TupleItem],
        context: ModeId,
        mut fit: impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Vec<(Expr, Option<Expr>)> {
        let mut member = |this: &mut Self, written| {
            let value = this.value(written, Some(context));
            fit(this, value)
        };
        let ranges = items.iter().map(|item| match item {
            TupleItem::Value(value) => (member(self, value), None),
            TupleItem::Range(low, high) => (member(self, low), Some(member(self, high))),
            TupleItem::Labelled(list, high) if let [Label::Single(low)] = &list.labels[..] => {
                (member(self, low), Some(member(self, high)))
            }
            _ => (self.wrong(value_of(item).span, "the members of a powerset have no labels"), None),
        });
        ranges.collect()
    }

    fn powerset_tuple(&mut self, mode: ModeId, member: ModeId, items: &'a [TupleItem], span: Span) -> Expr {
        // A range that is empty may have bounds outside the member mode.
        let ranges = self.member_ranges(items, member, |this, value| {
            let value = this.blurred(value, member);
            if this.accepts(member, &value) { value } else { this.mismatch(&value, member) }
        });
        let ((least, greatest), mut image, mut rest) =
            (self.modes.bounds(member), vec![0; self.modes[mode].size as usize], Vec::new());
        let is_constant = ranges
            .iter()
            .all(|(low, high)| low.is_constant && high.as_ref().is_none_or(|high| high.is_constant));
        for (first, last) in ranges {
            match first.integer().zip(last.as_ref().unwrap_or(&first).integer()) {
                Some((low, high)) if low > high => {}
                Some((low, high)) if least <= low && high <= greatest => {
                    if self.spend((high - low) as u64 / 8, span) {
                        (low..=high).for_each(|value| set_bit(&mut image, (value - least) as u64, true));
                    }
                }
                Some(_) => {
                    let outer = self.needs_constant;
                    self.needs_constant |= is_constant && !self.gnu;
                    self.failure(
                        first.span,
                        Exception::RANGEFAIL,
                        format!(
                            "the members of this powerset lie in {}",
                            self.modes.describe_bounds(member, (least, greatest))
                        ),
                    );
                    self.needs_constant = outer;
                    rest.push((first, last));
                }
                None if self.is_broken(&first) || last.as_ref().is_some_and(|last| self.is_broken(last)) => {
                    return Expr::broken(span);
                }
                None => rest.push((first, last)),
            }
        }
        let kind = if rest.is_empty() {
            ExprKind::Constant(Constant::Image(image.into()))
        } else {
            ExprKind::Members(image.into(), rest)
        };
        Expr::new(kind, mode, Class::Value, span)
    }

    /// Makes the values of a tuple fit their components. In a constant tuple they must.
    fn components(&mut self, values: Vec<(Expr, ModeId)>, span: Span) -> Option<(Vec<Expr>, Option<bool>)> {
        if values.iter().all(|(value, _)| value.class == Class::All) {
            self.error(span, "at least one value of a tuple must be defined");
        }
        let (outer, mut regional) = (self.needs_constant, None);
        let is_constant = !self.gnu && values.iter().all(|(value, _)| value.is_constant);
        let values: Vec<Expr> = values
            .into_iter()
            .map(|(value, mode)| {
                self.needs_constant =
                    if self.gnu { false } else { outer || is_constant && self.modes.is_discrete(mode) };
                let value = self.coerce(value, mode);
                self.join_regionality(&mut regional, &value);
                value
            })
            .collect();
        self.needs_constant = outer;
        (!values.iter().any(|value| self.is_broken(value))).then_some((values, regional))
    }

    /// Whether a component's bytes are known.
    fn is_folded(&self, value: &Expr, mode: ModeId) -> bool {
        value.mode == mode
            && (value.constant().is_some()
                || matches!(value.kind, ExprKind::Undefined)
                    && !self.modes[mode].traits.tagged
                    && !self.modes[mode].traits.has_text)
    }

    fn array_tuple(
        &mut self,
        mut mode: ModeId,
        index: ModeId,
        element: ModeId,
        layout: Layout,
        items: &'a [TupleItem],
        span: Span,
    ) -> Expr {
        let is_dynamic = self.modes[mode].dynamic;
        let lists: Vec<&'a [ast::LabelList]> = items
            .iter()
            .filter_map(|item| {
                if let TupleItem::Labelled(list, _) = item { Some(std::slice::from_ref(list)) } else { None }
            })
            .collect();
        if let Some(odd) = items.iter().find(|item| {
            if lists.is_empty() {
                !matches!(item, TupleItem::Value(_))
            } else {
                !matches!(item, TupleItem::Labelled(..))
            }
        }) {
            return self.refuse(
                Diagnostic::error(
                    value_of(odd).span,
                    "in an array's tuple all values have labels, or none has",
                )
                .hint("a label stands in parentheses: `(1:3): 0`"),
            );
        }
        let (low, count) = (self.modes.bounds(index).0, self.modes.count(index));
        let (mut places, mut needed): (Vec<Ranges>, i64) =
            ((0..items.len() as i64).map(|place| vec![(place, place)]).collect(), items.len() as i64);
        let is_open = |list: &&[ast::LabelList]| {
            list[0].labels.iter().any(|label| matches!(label, Label::Else | Label::Irrelevant))
        };
        if !lists.is_empty() {
            let labels = self.case_labels(&lists, &[Selection::of(&self.modes, index)], is_dynamic, span);
            places = labels
                .into_iter()
                .map(|labels| labels[0].iter().map(|&(first, last)| (first - low, last - low)).collect())
                .collect();
            let explicit =
                places.iter().zip(&lists).filter(|(_, list)| !is_open(list)).flat_map(|(ranges, _)| ranges);
            needed = explicit.map(|range| range.1 + 1).max().unwrap_or(0);
        }
        let given: i64 = places.iter().flatten().map(|(first, last)| last - first + 1).sum();
        if is_dynamic && !lists.iter().any(is_open) && given == needed && needed <= count {
            mode = self.modes.shortened(mode, needed);
        } else if given != count && (lists.is_empty() || is_dynamic) {
            return self.wrong(
                span,
                format!(
                    "this tuple has {}, but `{}` has {}",
                    counted(given as usize, "value"),
                    self.describe(mode),
                    counted(count as usize, "element")
                ),
            );
        }
        let values = items
            .iter()
            .map(|item| (self.value_or_undefined(value_of(item), Some(element)), element))
            .collect();
        let Some((values, regional)) = self.components(values, span) else { return Expr::broken(span) };
        if !places.iter().flatten().all(|&(first, last)| 0 <= first && last < count) || given > count {
            return Expr::broken(span);
        }
        if self.modes[mode].dynamic || !values.iter().all(|value| self.is_folded(value, element)) {
            let is_constant = !self.modes[mode].dynamic && values.iter().all(|value| value.is_constant);
            return Expr {
                regional,
                is_constant,
                ..Expr::new(
                    ExprKind::Elements(places.into_iter().zip(values).collect(), needed),
                    mode,
                    Class::Value,
                    span,
                )
            };
        }
        let mut image = vec![0; self.modes[mode].size as usize];
        for (ranges, constant) in
            places.iter().zip(&values).filter_map(|(ranges, value)| Some((ranges, value.constant()?)))
        {
            let extents = ranges
                .iter()
                .flat_map(|&(first, last)| first..=last)
                .map(|number| Extent::of_element(&self.modes, element, layout, number as u64));
            constant.insert(&self.modes, element, &mut image, extents);
        }
        Expr::new(ExprKind::Constant(Constant::Image(image.into())), mode, Class::Value, span)
    }

    /// The value of a tag field, which must be a literal, goes to `tags`.
    fn field_value(
        &mut self,
        structure: &Structure,
        fields: &[usize],
        written: &'a ast::Expr,
        tags: &mut [i64],
    ) -> Option<Expr> {
        let mode = structure.fields[fields[0]].mode;
        let selectors: Vec<usize> = fields.iter().filter_map(|&field| structure.tag(field)).collect();
        if selectors.is_empty() {
            return Some(self.value_or_undefined(written, Some(mode)));
        }
        let value = self.value_for(written, mode);
        let Some(tag) = value.integer() else {
            if !self.is_broken(&value) {
                let error = Diagnostic::error(
                    written.span,
                    "the value of a tag field in a tuple must be a constant of its mode",
                );
                self.report(error.note("it decides which other fields the tuple has"));
            }
            return None;
        };
        selectors.into_iter().for_each(|selector| tags[selector] = tag);
        Some(value)
    }

    fn unlabelled_fields(
        &mut self,
        mode: ModeId,
        structure: &Structure,
        items: &'a [TupleItem],
        tags: &mut [i64],
        span: Span,
    ) -> Option<Vec<(Vec<usize>, Expr)>> {
        if !structure.groups.is_empty() && !structure.is_tagged() {
            self.report(
                Diagnostic::error(
                    span,
                    "the tuple of a tag-less variant structure needs the names of its fields",
                )
                .hint("write `[.field: value, ...]`"),
            );
            return None;
        }
        let (mut given, mut wanted) = (Vec::new(), 0);
        for field in 0..structure.fields.len() {
            if structure.has(field, Some(tags)) {
                wanted += 1;
                self.refuse_forbidden(mode, &structure.fields[field], span);
                if let Some(item) = items.get(given.len()) {
                    given.push((vec![field], self.field_value(structure, &[field], value_of(item), tags)?));
                }
            }
        }
        if wanted != items.len() {
            let which = if structure.is_tagged() { " with these tags" } else { "" };
            self.error(
                span,
                format!(
                    "this tuple has {}, but `{}` has {}{which}",
                    counted(items.len(), "value"),
                    self.describe(mode),
                    counted(wanted, "field")
                ),
            );
            return None;
        }
        Some(given)
    }

    fn labelled_fields(
        &mut self,
        mode: ModeId,
        structure: &Structure,
        items: &'a [TupleItem],
        tags: &mut [i64],
        span: Span,
    ) -> Option<Vec<(Vec<usize>, Expr)>> {
        let (mut given, mut mentions) = (Vec::new(), vec![None; structure.fields.len()]);
        for item in items {
            let TupleItem::Fields(names, written) = item else { return None };
            let fields: Vec<usize> =
                names.iter().map(|&name| self.field_number(mode, name)).collect::<Option<_>>()?;
            for (name, &field) in names.iter().zip(&fields) {
                if let Some(first) = mentions[field].replace(name.span) {
                    self.report(
                        Diagnostic::error(name.span, "this field has a value already").related(first, "here"),
                    );
                } else if !self.modes.are(
                    crate::modes::Relation::Equivalent,
                    structure.fields[fields[0]].mode,
                    structure.fields[field].mode,
                ) {
                    self.error(name.span, "fields that share a value must have equivalent modes");
                    return None;
                }
            }
            let value = self.field_value(structure, &fields, written, tags)?;
            given.push((fields, value));
        }
        // Without tags, the first field that is mentioned chooses its variant.
        let mut chosen: Vec<Option<usize>> =
            structure.groups.iter().map(|group| structure.is_tagged().then(|| group.chosen(tags))).collect();
        for (group, variant) in
            given.iter().flat_map(|(fields, _)| fields).filter_map(|&field| structure.fields[field].variant)
        {
            chosen[group].get_or_insert(variant);
        }
        let exists = |field: &crate::modes::Field| {
            field.variant.is_none_or(|(group, variant)| chosen[group] == Some(variant))
        };
        let Some((field, mention)) =
            structure.fields.iter().zip(mentions).find(|(field, mention)| exists(field) != mention.is_some())
        else {
            return Some(given);
        };
        let name = self.text(field.span);
        match mention {
            Some(mention) => {
                self.error(mention, format!("`{name}` belongs to another variant than this tuple has"))
            }
            None if self.is_forbidden(mode, field) => self.refuse_forbidden(mode, field, span),
            None => self.error(span, format!("this tuple gives the field `{name}` no value")),
        }
        None
    }

    fn structure_tuple(
        &mut self,
        mut mode: ModeId,
        structure: &Rc<Structure>,
        parameters: Option<Rc<[i64]>>,
        items: &'a [TupleItem],
        span: Span,
    ) -> Expr {
        let is_labelled = matches!(items[0], TupleItem::Fields(..));
        if let Some(odd) = items.iter().find(|item| {
            if is_labelled {
                !matches!(item, TupleItem::Fields(..))
            } else {
                !matches!(item, TupleItem::Value(_))
            }
        }) {
            return self.refuse(
                Diagnostic::error(
                    value_of(odd).span,
                    "in a structure's tuple all values have field names, or none has",
                )
                .hint("a field is named as in `.count: 0`"),
            );
        }
        let mut tags: Vec<i64> =
            structure.selectors.iter().map(|selector| self.modes.bounds(selector.mode).0).collect();
        let given = if is_labelled {
            self.labelled_fields(mode, structure, items, &mut tags, span)
        } else {
            self.unlabelled_fields(mode, structure, items, &mut tags, span)
        };
        let Some(given) = given else { return Expr::broken(span) };
        if structure.is_tagged() && parameters.is_some_and(|parameters| *parameters != tags) {
            return self.wrong(
                span,
                format!("the tags of this tuple are not the parameters of `{}`", self.describe(mode)),
            );
        }
        if self.modes[mode].dynamic && structure.is_tagged() {
            mode = self.modes.variation(mode, Kind::Struct(structure.clone(), Some(tags.into())));
        }
        let (fields, values): (Vec<Vec<usize>>, Vec<(Expr, ModeId)>) = given
            .into_iter()
            .map(|(fields, value)| (fields.clone(), (value, structure.fields[fields[0]].mode)))
            .unzip();
        let Some((values, regional)) = self.components(values, span) else { return Expr::broken(span) };
        let is_static = !self.modes[mode].dynamic;
        if !is_static
            || !fields
                .iter()
                .zip(&values)
                .all(|(fields, value)| self.is_folded(value, structure.fields[fields[0]].mode))
        {
            let is_constant = is_static && values.iter().all(|value| value.is_constant);
            return Expr {
                regional,
                is_constant,
                ..Expr::new(
                    ExprKind::Fields(fields.into_iter().zip(values).collect()),
                    mode,
                    Class::Value,
                    span,
                )
            };
        }
        let mut image = vec![0; self.modes[mode].size as usize];
        for (fields, value) in fields.iter().zip(&values) {
            let extents = fields.iter().map(|&field| Extent::of_field(&self.modes, &structure.fields[field]));
            value
                .constant()
                .into_iter()
                .for_each(|constant| constant.insert(&self.modes, value.mode, &mut image, extents.clone()));
        }
        Expr::new(ExprKind::Constant(Constant::Image(image.into())), mode, Class::Value, span)
    }
}
