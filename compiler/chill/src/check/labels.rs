//! Case selection (Z.200 12.3): labels must be consistent, and without `ELSE` complete.

use rc3502_source::{Diagnostic, Span};

use super::{Checker, counted};
use crate::exception::Exception;
use crate::modes::{Base, ModeId, Modes, Ranges, Relation, complement, contains, merged};
use crate::syntax::ast::{self, Label, LabelList};
use crate::tree::{Case, Class, Expr};

/// Bounds the search among the combinations of several selectors.
const MAX_WORK: usize = 20_000_000;

/// One selector, as its labels see it.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    pub mode: ModeId,
    pub class: Class,
    /// The values that it can have. The labels of a strong one must lie among them.
    pub bounds: (i64, i64),
}

impl Selection {
    pub fn of(modes: &Modes, mode: ModeId) -> Selection {
        Selection { mode, class: Class::Value, bounds: modes.bounds(mode) }
    }
}

/// The first list of values that two alternatives match, or that none does.
struct Search<'s> {
    modes: &'s Modes,
    selections: &'s [Selection],
    alternatives: &'s [Vec<Ranges>],
    must_be_complete: bool,
    values: Vec<i64>,
    work: usize,
}

impl Search<'_> {
    /// Gives the alternatives that match the offending values, which stay in `self.values`.
    fn among(&mut self, candidates: &[usize]) -> Option<Vec<usize>> {
        let position = self.values.len();
        let Some(selection) = self.selections.get(position) else {
            return (candidates.len() > 1 || candidates.is_empty() && self.must_be_complete)
                .then(|| candidates.to_vec());
        };
        let (low, high) = selection.bounds;
        let ranges = candidates.iter().flat_map(|&candidate| {
            self.alternatives[candidate][position].iter().map(move |&range| (range, candidate))
        });
        let mut changes: Vec<(i64, bool, usize)> = ranges
            .flat_map(|((first, last), candidate)| [(first, true, candidate), (last + 1, false, candidate)])
            .collect();
        changes.sort_unstable();
        let mut points: Vec<i64> = changes.iter().map(|change| change.0).chain([low, high + 1]).collect();
        points.sort_unstable();
        points.dedup();
        let (mut matching, mut changes) = (Vec::new(), changes.into_iter().peekable());
        for pair in points.windows(2) {
            while let Some((_, starts, candidate)) = changes.next_if(|change| change.0 == pair[0]) {
                if starts { matching.push(candidate) } else { matching.retain(|&other| other != candidate) }
            }
            self.work += 1 + matching.len();
            // A numbered set's values between its elements need no labels.
            let value = match self.modes.base(selection.mode) {
                Some(Base::Set(set)) => set
                    .elements
                    .get(set.elements.partition_point(|element| element.value < pair[0]))
                    .map_or(pair[1], |element| element.value),
                _ => pair[0],
            };
            if self.work > MAX_WORK
                || value >= pair[1]
                || matching.is_empty() && !contains(&[(low, high)], value)
            {
                continue;
            }
            self.values.push(value);
            if let Some(found) = self.among(&matching) {
                return Some(found);
            }
            self.values.pop();
        }
        None
    }
}

impl<'a> Checker<'a> {
    /// The values of each alternative for each selector. There must be at least one selector.
    pub(super) fn case_labels(
        &mut self,
        lists: &[&'a [LabelList]],
        selections: &[Selection],
        has_else: bool,
        heading: Span,
    ) -> Vec<Vec<Ranges>> {
        let errors = self.diagnostics.error_count();
        let mut alternatives = vec![vec![Ranges::new(); selections.len()]; lists.len()];
        if let Some(wrong) = lists.iter().find(|labels| labels.len() != selections.len()) {
            self.error(
                wrong[0].span,
                format!(
                    "this has {} for {}",
                    counted(wrong.len(), "label list"),
                    counted(selections.len(), "selector")
                ),
            );
            return alternatives;
        }
        if selections.len() > crate::syntax::MAX_NESTING {
            self.error(heading, format!("there are more than {} selectors", crate::syntax::MAX_NESTING));
            return alternatives;
        }
        for (position, &selection) in selections.iter().enumerate() {
            let explicit: Vec<Ranges> = lists
                .iter()
                .map(|labels| {
                    labels[position].labels.iter().filter_map(|label| self.label(label, selection)).collect()
                })
                .collect();
            let rest = complement(&merged(explicit.concat()), selection.bounds);
            for ((alternative, mut ranges), labels) in alternatives.iter_mut().zip(explicit).zip(lists) {
                for label in &labels[position].labels {
                    match label {
                        Label::Else if self.spend(16 * rest.len() as u64, heading) => ranges.extend(&rest),
                        Label::Irrelevant => ranges.push(selection.bounds),
                        _ => {}
                    }
                }
                alternative[position] = merged(ranges);
            }
        }
        if errors != self.diagnostics.error_count()
            || selections.iter().any(|selection| self.modes.is_broken(selection.mode))
        {
            return alternatives;
        }
        let mut search = Search {
            modes: &self.modes,
            selections,
            alternatives: &alternatives,
            must_be_complete: !has_else,
            values: Vec::new(),
            work: 0,
        };
        let found = search.among(&Vec::from_iter(0..lists.len()));
        let values: Vec<String> = search
            .values
            .iter()
            .zip(selections)
            .map(|(&value, selection)| format!("({})", self.modes.describe_value(selection.mode, value)))
            .collect();
        let error = match found.as_deref() {
            Some([first, second, ..]) => {
                let (first, second) = (lists[*first.min(second)][0].span, lists[*first.max(second)][0].span);
                Some(
                    Diagnostic::error(second, format!("`{}` matches two alternatives", values.join(", ")))
                        .related(first, "the other one"),
                )
            }
            Some(_) => Some(
                Diagnostic::error(heading, format!("no label matches `{}`", values.join(", ")))
                    .hint("give every value a label, or add an `ELSE`"),
            ),
            None => (search.work > MAX_WORK)
                .then(|| Diagnostic::error(heading, "these labels have too many combinations to be checked")),
        };
        self.diagnostics.extend(error);
        alternatives
    }

    fn label(&mut self, label: &'a Label, selection: Selection) -> Option<(i64, i64)> {
        let (range, span) = match label {
            Label::Single(written) if let Some(mode) = self.label_mode(written, selection.mode) => {
                let relation =
                    if selection.class == Class::Value { Relation::VEquivalent } else { Relation::Similar };
                if !self.modes.are(relation, mode, selection.mode) {
                    self.error(
                        written.span,
                        format!(
                            "the values of `{}` cannot be labels for `{}`",
                            self.describe(mode),
                            self.describe(selection.mode)
                        ),
                    );
                    return None;
                }
                (self.modes.bounds(mode), written.span)
            }
            Label::Single(written) => {
                (self.label_value(written, selection).map(|value| (value, value))?, written.span)
            }
            Label::Range(low, high) => (
                self.label_value(low, selection).zip(self.label_value(high, selection))?,
                low.span.to(high.span),
            ),
            Label::Else | Label::Irrelevant => return None,
        };
        if range.0 > range.1 {
            self.error(span, "this range is empty");
        } else if selection.class == Class::Value
            && !self.modes.is_broken(selection.mode)
            && (range.0 < selection.bounds.0 || range.1 > selection.bounds.1)
        {
            self.error(
                span,
                format!(
                    "this label lies outside {}",
                    self.modes.describe_bounds(selection.mode, selection.bounds)
                ),
            );
        }
        (range.0 <= range.1).then_some(range)
    }

    /// The mode that a label names, unless the selector has an element of that name.
    fn label_mode(&mut self, written: &ast::Expr, selector: ModeId) -> Option<ModeId> {
        let is_element = matches!((&written.kind, self.modes.base(selector)), (ast::ExprKind::Name(name), Some(Base::Set(set))) if set.by_name.contains_key(&name.symbol));
        if is_element { None } else { self.mode_name(written) }
    }

    fn label_value(&mut self, written: &'a ast::Expr, selection: Selection) -> Option<i64> {
        if self.modes.is_broken(selection.mode) {
            return None;
        }
        // No location can be a label, so one that is visible does not hide an element.
        let value = match written.kind {
            ast::ExprKind::Name(name)
                if !self.names_constant(name)
                    && let Some(element) = self.element_of(selection.mode, name, Class::Derived) =>
            {
                element
            }
            _ => self.constant_value(written, |this| this.value(written, Some(selection.mode))),
        };
        let value = self.blurred(value, selection.mode);
        let selector = Expr { class: selection.class, ..self.discrete(0, selection.mode, written.span) };
        value.integer().filter(|_| self.are_compatible(&selector, &value)).or_else(|| {
            self.mismatch(&value, selection.mode);
            None
        })
    }

    /// The mode that the labels at one position of a tag-less structure's variants have.
    pub(super) fn class_of_labels(
        &mut self,
        lists: &[&'a [LabelList]],
        position: usize,
        heading: Span,
    ) -> ModeId {
        let mut labels = lists.iter().filter_map(|labels| labels.get(position)).flat_map(|list| &list.labels);
        let Some(first) = labels.find_map(|label| {
            if let Label::Single(first) | Label::Range(first, _) = label { Some(first) } else { None }
        }) else {
            return self.wrong(heading, "these labels do not tell the mode of their parameter").mode;
        };
        let mode = self
            .mode_name(first)
            .unwrap_or_else(|| self.constant_value(first, |this| this.value(first, None)).mode);
        if self.modes.is_discrete(mode) || self.modes.is_broken(mode) {
            self.modes.root(mode)
        } else {
            self.wrong(first.span, "a label must be discrete").mode
        }
    }

    /// A case action or a case expression.
    pub(super) fn case<W, T>(
        &mut self,
        case: &'a ast::Case<W>,
        mut arm: impl FnMut(&mut Self, &'a W) -> T,
    ) -> Case<T> {
        let mut selectors: Vec<Expr> =
            case.selectors.iter().map(|selector| self.discrete_value(selector, None)).collect();
        if !case.ranges.is_empty() && case.ranges.len() != selectors.len() {
            self.error(
                case.ranges[0].span,
                format!(
                    "the range list has {} for {}",
                    counted(case.ranges.len(), "mode"),
                    counted(selectors.len(), "selector")
                ),
            );
        } else if !case.ranges.is_empty() {
            selectors = selectors
                .into_iter()
                .zip(&case.ranges)
                .map(|(selector, range)| self.ranged(selector, range))
                .collect();
        }
        let selections: Vec<Selection> = selectors
            .iter()
            .map(|selector| Selection { class: selector.class, ..Selection::of(&self.modes, selector.mode) })
            .collect();
        let lists: Vec<&'a [LabelList]> = case.alternatives.iter().map(|(labels, _)| &labels[..]).collect();
        let labels = self.case_labels(&lists, &selections, case.otherwise.is_some(), case.heading);
        let alternatives = labels
            .into_iter()
            .zip(&case.alternatives)
            .map(|(labels, (_, written))| (labels, arm(self, written)))
            .collect();
        Case { selectors, alternatives, otherwise: case.otherwise.as_ref().map(|written| arm(self, written)) }
    }

    fn ranged(&mut self, selector: Expr, range: &'a ast::Mode) -> Expr {
        if !matches!(
            range.kind,
            ast::ModeKind::Named { denotation: ast::Expr { kind: ast::ExprKind::Name(_), .. }, .. }
        ) {
            self.strictly(range.span, "a range list has the names of modes only");
        }
        let mode = self.discrete_mode(range);
        if !self.accepts(mode, &selector) {
            return self.mismatch(&selector, mode);
        }
        let (inner, outer) = (self.modes.bounds(mode), self.modes.bounds(selector.mode));
        if selector.class == Class::Value
            && !self.is_broken(&selector)
            && !self.modes.is_broken(mode)
            && (inner.0 < outer.0 || inner.1 > outer.1)
        {
            self.error(
                range.span,
                format!(
                    "this mode has values that the selector's mode `{}` has not",
                    self.describe(selector.mode)
                ),
            );
        }
        Expr { class: Class::Value, ..self.convert(selector, mode, Exception::RANGEFAIL) }
    }
}
