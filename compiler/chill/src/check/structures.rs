//! Array and structure modes, their layout, and parameterised modes.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};

use super::labels::Selection;
use super::{Checker, counted};
use crate::exception::Exception;
use crate::modes::{Field, Group, Kind, Layout, ModeId, Selector, Structure};
use crate::syntax::ast::{self, Member};
use crate::tree::{Class, Expr, ExprKind};

const WORD_BITS: i64 = 16;

impl<'a> Checker<'a> {
    pub(super) fn array_mode(
        &mut self,
        indices: &'a [ast::Mode],
        element: &'a ast::Mode,
        layouts: &'a [ast::Layout],
    ) -> ModeId {
        let indices: Vec<ModeId> = indices.iter().map(|index| self.index_mode(index)).collect();
        let mut mode = self.mode(element);
        for (depth, &index) in indices.iter().rev().enumerate() {
            let layout = self.layout(layouts.get(depth), mode, true);
            let is_broken = self.modes.is_broken(index) || self.modes.is_broken(mode);
            if !is_broken
                && self.modes.count(index) > 0xFFFF
                && (self.modes[mode].size == 0 || matches!(layout, Layout::Mapped { .. }))
            {
                return self.wrong(element.span, "an array can have at most 65535 elements").mode;
            }
            mode = if is_broken {
                ModeId::BROKEN
            } else {
                self.modes.add(Kind::Array { index, element: mode, layout })
            };
        }
        mode
    }

    fn layout(&mut self, written: Option<&'a ast::Layout>, mode: ModeId, has_step: bool) -> Layout {
        let position = match written {
            None | Some(ast::Layout::NoPack) => return Layout::NoPack,
            Some(ast::Layout::Pack) => return Layout::Pack,
            Some(ast::Layout::Mapped(position)) => position,
        };
        let mut number = |written: Option<&'a ast::Expr>, bounds, what| {
            written.and_then(|written| self.number(written, bounds, what))
        };
        let word = number(Some(&position.word), (0, 32_499), "a word's number").unwrap_or(0);
        let start = number(position.start.as_ref(), (0, WORD_BITS), "a bit's number").unwrap_or(0);
        let end = number(position.end.as_ref(), (start, WORD_BITS), "the last bit");
        let length = number(position.length.as_ref(), (0, 0xFFFF), "a number of bits")
            .or(end.map(|end| end - start + 1));
        let step = number(position.step.as_ref(), (0, 0xFFFF), "a step size");
        let needed = self.modes.bits(mode).min(0x10000) as i64;
        let length = length.unwrap_or(needed);
        let complaint = if matches!(self.modes[mode].kind, Kind::Array { .. } | Kind::Struct(..))
            && !self.modes.is_mapped(mode)
        {
            Some("an array or a structure inside a mapped mode must be mapped too".to_owned())
        } else if self.modes[mode].traits.non_value {
            Some(format!("`{}` cannot be given a position", self.describe(mode)))
        } else if length < needed || length > 0xFFFF {
            Some(format!(
                "`{}` needs {}, but has {}",
                self.describe(mode),
                counted(self.modes.bits(mode) as usize, "bit"),
                length.min(0xFFFF)
            ))
        } else {
            step.filter(|&step| step < length).map(|_| {
                format!("the step is smaller than the element's {}", counted(length as usize, "bit"))
            })
        };
        complaint.into_iter().for_each(|complaint| self.error(position.span, complaint));
        let length = length.max(needed);
        Layout::Mapped {
            start: (word * WORD_BITS + start) as u64,
            length: length as u64,
            step: if has_step { step.unwrap_or(length).max(length) as u64 } else { 0 },
        }
    }

    fn add_fields(
        &mut self,
        structure: &mut Structure,
        fields: &'a ast::Fields,
        variant: Option<(usize, usize)>,
    ) {
        let mode = self.mode(&fields.mode);
        let (layout, traits) = (self.layout(fields.layout.as_ref(), mode, false), self.modes[mode].traits);
        if variant.is_some() && (traits.non_value || traits.tagged) {
            self.error(
                fields.mode.span,
                format!(
                    "a variant field cannot have the mode `{}`, whose locations need setting up",
                    self.describe(mode)
                ),
            );
        }
        for name in &fields.names {
            if let Some(earlier) = structure.by_name.insert(name.symbol, structure.fields.len()) {
                let error = Diagnostic::error(
                    name.span,
                    format!("the structure has two fields `{}`", self.text(name.span)),
                );
                self.report(error.related(structure.fields[earlier].span, "the first is here"));
            }
            structure.fields.push(Field {
                name: name.symbol,
                span: name.span,
                mode,
                layout,
                offset: 0,
                variant,
            });
        }
    }

    pub(super) fn structure_mode(&mut self, members: &'a [Member]) -> ModeId {
        let (mut structure, mut style) = (Structure::default(), None);
        let errors = self.diagnostics.error_count();
        for member in members {
            match member {
                Member::Fixed(fields) => self.add_fields(&mut structure, fields, None),
                Member::Alternatives { heading, tags, variants, otherwise } => {
                    let labelled = variants.iter().filter(|(labels, _)| !labels.is_empty()).count();
                    let own = (tags.is_empty(), labelled == 0);
                    if labelled < variants.len() && (labelled > 0 || !tags.is_empty()) {
                        self.error(*heading, "every variant here needs its labels");
                    } else if *style.get_or_insert(own) != own {
                        self.error(*heading, "the alternatives of one structure all have tags, or all have labels alone, or all have neither");
                    }
                    let group = self.group(&mut structure, tags, variants, otherwise.is_some(), *heading);
                    for (variant, lists) in
                        variants.iter().map(|(_, fields)| fields).chain(otherwise).enumerate()
                    {
                        for fields in lists {
                            let place = (structure.groups.len(), variant);
                            self.add_fields(&mut structure, fields, Some(place));
                        }
                    }
                    structure.groups.push(group);
                }
            }
        }
        if errors != self.diagnostics.error_count() && !structure.groups.is_empty() {
            return ModeId::BROKEN;
        }
        order_tags(&mut structure);
        self.check_positions(&structure);
        self.modes.lay_out(&mut structure);
        self.modes.add(Kind::Struct(Rc::new(structure), None))
    }

    fn group(
        &mut self,
        structure: &mut Structure,
        tags: &[ast::Name],
        variants: &'a [(Vec<ast::LabelList>, Vec<ast::Fields>)],
        has_else: bool,
        heading: Span,
    ) -> Group {
        let lists: Vec<&'a [ast::LabelList]> = variants.iter().map(|(labels, _)| &labels[..]).collect();
        let mut selectors = Vec::new();
        for tag in tags {
            let found = structure
                .by_name
                .get(&tag.symbol)
                .copied()
                .filter(|&field| structure.fields[field].variant.is_none());
            let mode = match found.map(|field| structure.fields[field].mode) {
                Some(mode) if self.modes.is_discrete(mode) || self.modes.is_broken(mode) => mode,
                Some(mode) => {
                    self.wrong(
                        tag.span,
                        format!(
                            "a tag field must be discrete, but this has the mode `{}`",
                            self.describe(mode)
                        ),
                    )
                    .mode
                }
                None => {
                    self.wrong(
                        tag.span,
                        format!("`{}` is no fixed field that comes before this", self.text(tag.span)),
                    )
                    .mode
                }
            };
            selectors.push(Selector { mode, field: found });
        }
        if tags.is_empty() {
            selectors.extend((0..lists[0].len()).map(|position| Selector {
                mode: self.class_of_labels(&lists, position, heading),
                field: None,
            }));
        }
        let selections: Vec<Selection> =
            selectors.iter().map(|selector| Selection::of(&self.modes, selector.mode)).collect();
        let variants = if lists.iter().any(|labels| labels.is_empty()) {
            vec![Vec::new(); lists.len()]
        } else {
            self.case_labels(&lists, &selections, has_else, heading)
        };
        let numbers = selectors.into_iter().map(|selector| {
            selector.field.and_then(|field| structure.tag(field)).unwrap_or_else(|| {
                structure.selectors.push(selector);
                structure.selectors.len() - 1
            })
        });
        Group { selectors: numbers.collect(), variants, has_else }
    }

    fn check_positions(&mut self, structure: &Structure) {
        if !structure.is_mapped() {
            return;
        }
        let mut placed = Vec::new();
        for field in &structure.fields {
            match field.layout {
                Layout::Mapped { start, length, .. } => placed.push((start, start + length, field)),
                _ => {
                    return self.error(
                        field.span,
                        "this field needs a `POS`, as other fields of the structure have one",
                    );
                }
            }
        }
        placed.sort_by_key(|&(start, ..)| start);
        for (number, &(_, end, field)) in placed.iter().enumerate() {
            let excludes = |other: &Field| {
                field
                    .variant
                    .zip(other.variant)
                    .is_some_and(|(own, other)| own.0 == other.0 && own.1 != other.1)
            };
            let mut overlapping = placed[number + 1..].iter().take_while(|&&(start, ..)| start < end);
            if let Some((.., other)) = overlapping.find(|(.., other)| !excludes(other)) {
                let (first, second) = (field.span.min(other.span), field.span.max(other.span));
                return self.report(
                    Diagnostic::error(second, format!("this field shares bits with `{}`", self.text(first)))
                        .related(first, "which is here"),
                );
            }
        }
    }

    /// A structure mode whose fields have no names of their own.
    pub(super) fn record_of(&mut self, name: ast::Name, modes: &[ModeId]) -> ModeId {
        let field = |&mode| Field {
            name: name.symbol,
            span: name.span,
            mode,
            layout: Layout::NoPack,
            offset: 0,
            variant: None,
        };
        let mut structure = Structure { fields: modes.iter().map(field).collect(), ..Structure::default() };
        self.modes.lay_out(&mut structure);
        let mode = self.modes.add(Kind::Struct(Rc::new(structure), None));
        if self.modes[mode].size > crate::modes::MAX_OBJECT_BYTES {
            self.error(name.span, "the values of this signal are together larger than an object can be");
        }
        mode
    }

    /// `origin (arguments)`, as an expression of that mode. It is constant if the mode is static.
    pub(super) fn parameterised(&mut self, origin: ModeId, arguments: &'a [ast::Expr], span: Span) -> Expr {
        let kind = self.modes[origin].kind.clone();
        let wanted = match &kind {
            Kind::Broken => return Expr::broken(span),
            Kind::String { length, .. } => {
                vec![self.modes.discrete_range(ModeId::INT, (0, (*length).into()))]
            }
            Kind::Array { index, .. } => vec![*index],
            Kind::Struct(structure, None) if !structure.selectors.is_empty() => {
                structure.selectors.iter().map(|selector| selector.mode).collect()
            }
            _ if self.modes.is_discrete(origin) => {
                return self.refuse(
                    Diagnostic::error(span, format!("`{}` has no parameters", self.describe(origin)))
                        .hint("a range is written `mode (low:high)`"),
                );
            }
            _ => return self.wrong(span, format!("`{}` has no parameters", self.describe(origin))),
        };
        if arguments.len() != wanted.len() {
            return self.wrong(
                span,
                format!(
                    "`{}` has {}, not {}",
                    self.describe(origin),
                    counted(wanted.len(), "parameter"),
                    arguments.len()
                ),
            );
        }
        let values: Vec<Expr> = arguments
            .iter()
            .zip(wanted)
            .map(|(argument, mode)| {
                if matches!(kind, Kind::String { .. }) {
                    let length = self.integer_value(argument);
                    self.convert(length, mode, Exception::RANGEFAIL)
                } else {
                    let value = self.value(argument, Some(mode));
                    self.coerce(value, mode)
                }
            })
            .collect();
        if values.iter().any(|value| {
            self.is_broken(value) || self.needs_constant && value.is_constant && value.integer().is_none()
        }) {
            return Expr::broken(span);
        }
        let Some(constants) = values.iter().map(Expr::integer).collect::<Option<Vec<i64>>>() else {
            return Expr::new(
                ExprKind::Shape(values),
                self.dynamic_version(origin, span),
                Class::Value,
                span,
            );
        };
        let mode = match kind {
            Kind::String { bits, varying, .. } => {
                self.modes.variation(origin, Kind::String { bits, length: constants[0] as u32, varying })
            }
            Kind::Struct(structure, _) => {
                self.modes.variation(origin, Kind::Struct(structure, Some(constants.into())))
            }
            _ => self.modes.shortened(origin, constants[0] - self.modes.bounds(origin).0 + 1),
        };
        Expr::new(ExprKind::Undefined, mode, Class::Value, span)
    }
}

/// The parameters of a tagged structure come in the order of its fields, not of its tag lists.
fn order_tags(structure: &mut Structure) {
    let fields: Vec<Option<usize>> = structure.selectors.iter().map(|selector| selector.field).collect();
    structure.selectors.sort_by_key(|selector| selector.field);
    let places: Vec<Option<usize>> =
        fields.iter().map(|field| field.and_then(|field| structure.tag(field))).collect();
    for selector in structure.groups.iter_mut().flat_map(|group| &mut group.selectors) {
        *selector = places[*selector].unwrap_or(*selector);
    }
}
