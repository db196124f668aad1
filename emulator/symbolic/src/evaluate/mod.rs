//! Evaluating an expression as the frame's language would.

mod arithmetic;
mod builtins;
mod compare;
mod registers;
mod selectors;

use rc3502_image::{Notation, Storage, TypeKind, Variable};
use rc3502_text::unknown_name;

pub use self::registers::{REGISTERS, with_register};
use crate::dialect::{Dialect, Family};
use crate::expression::{Binary, Literal, Tree};
use crate::value::event_names;
use crate::value::types::{Class, Kind, Type};
use crate::{Error, Expression, Result, Scope, Value, error, fail};

struct Evaluator<'a> {
    scope: &'a Scope<'a>,
    dialect: &'static Dialect,
    /// Whether numbers are the debugger's own, which neither wrap nor stand for their bits.
    is_exact: bool,
}

impl Scope<'_> {
    fn evaluator(&self, is_exact: bool) -> Evaluator<'_> {
        Evaluator { scope: self, dialect: self.dialect, is_exact }
    }

    pub fn evaluate(&self, expression: &Expression) -> Result<Value> {
        let tree = expression.tree(self.dialect)?;
        self.evaluator(tree.is_about_the_machine()).tree(tree)
    }

    /// For an address, or what is to be put in a register: its arithmetic is exact.
    pub fn evaluate_exactly(&self, expression: &Expression) -> Result<Value> {
        self.evaluator(true).tree(expression.tree(self.dialect)?)
    }

    /// The variable, if an expression is only the name of one.
    fn lone_variable(&self, expression: &Expression) -> Option<&Variable> {
        let Ok(Tree::Name(name)) = expression.tree(self.dialect) else { return None };
        self.variable(name)
    }

    /// For an expression that is only the name of a variable, why that has no value here.
    pub fn absence(&self, expression: &Expression) -> Option<Error> {
        self.value_of(self.lone_variable(expression)?).err()
    }

    /// The variables that an expression reads.
    pub fn variables_of(&self, expression: &Expression) -> Vec<&Variable> {
        let names = expression.tree(self.dialect).into_iter().flat_map(Tree::names);
        let named = names.filter_map(|name| self.variable(name));
        named.filter(|variable| !matches!(variable.storage, Storage::Constant(_))).collect()
    }

    /// Whether a text is an expression here, and all its names are the program's or its language's.
    pub fn understands(&self, expression: &Expression) -> bool {
        let evaluator = self.evaluator(false);
        let is_known = |name| evaluator.is_declared(name) || self.dialect.builtin(name).is_some();
        expression.tree(self.dialect).is_ok_and(|tree| tree.names().all(is_known))
    }

    /// Whether an expression is only the name of a variable that the optimiser moves from place to place.
    pub fn wanders(&self, expression: &Expression) -> bool {
        self.lone_variable(expression).is_some_and(|variable| !self.has_one_place(variable))
    }
}

impl Evaluator<'_> {
    fn tree(&self, tree: &Tree) -> Result<Value> {
        match tree {
            Tree::Literal(literal) => Ok(self.literal(literal)),
            Tree::Name(name) => self.name(name),
            Tree::Register(name) => self.scope.cpu_register(name).map(Value::exact),
            Tree::Apply(function, argument) => match &**function {
                Tree::Name(name) if self.is_function(name) => self.call(name, argument),
                array => {
                    let array = self.tree(array)?;
                    let index = array.as_array().ok().map(|(_, layout)| layout.index);
                    self.element(&array, self.in_context(argument, index.as_deref())?.integer()?)
                }
            },
            Tree::Slice { array, first, last, is_counted } => {
                let (first, last) = (self.tree(first)?.integer()?, self.tree(last)?.integer()?);
                let count = if *is_counted { last } else { last.saturating_sub(first).saturating_add(1) };
                selectors::slice(&self.tree(array)?, first, count)
            }
            Tree::Field(prefix, name) | Tree::Parameter(prefix, name)
                if let Some(variable) = self.prefixed(prefix, name) =>
            {
                self.variable(variable, name)
            }
            Tree::Field(record, name) => self.field(&self.tree(record)?, name),
            Tree::Parameter(object, name) => selectors::parameter(&self.tree(object)?, name),
            Tree::Target(pointer) => self.scope.target(&self.tree(pointer)?),
            Tree::Set(members) => self.set(members, None),
            Tree::Unary(operator, operand) => self.unary(*operator, &self.tree(operand)?),
            Tree::Binary(operator, left, right) => self.operation(*operator, left, right),
        }
    }

    fn operation(&self, operator: Binary, left: &Tree, right: &Tree) -> Result<Value> {
        let left = self.tree(left)?;
        // A condition such as `(p <> NIL) AND (p^.x > 0)` should not fail.
        let decisive = match operator {
            Binary::AndThen | Binary::LooseAnd => Some(false),
            Binary::OrElse | Binary::LooseOr => Some(true),
            Binary::And | Binary::Or if left.is_boolean() => Some(operator == Binary::Or),
            _ => None,
        };
        match decisive {
            Some(decisive) if left.truth()? == decisive => Ok(Value::boolean(decisive)),
            Some(_) => Ok(Value::boolean(self.tree(right)?.truth()?)),
            None => self.binary(operator, &left, &self.in_context(right, Some(&left.ty))?),
        }
    }

    /// The name of an enumeration's value is looked for first in the type that is expected.
    fn in_context(&self, tree: &Tree, expected: Option<&Type>) -> Result<Value> {
        let expected = match expected.map(|ty| &ty.kind) {
            Some(Kind::Set { element, .. }) => Some(&**element),
            _ => expected,
        };
        match (tree, expected.and_then(Type::notation)) {
            (Tree::Set(members), _) => self.set(members, expected),
            (Tree::Name(name), Some(notation))
                if self.scope.variable(name).is_none()
                    && let Some(value) = self.value_named(notation, name) =>
            {
                Ok(value)
            }
            _ => self.tree(tree),
        }
    }

    fn set(&self, members: &[(Tree, Option<Tree>)], expected: Option<&Type>) -> Result<Value> {
        let (mut element, mut ranges) = (Type::computed(Notation::Number, Class::Open), Vec::new());
        for (first, last) in members {
            let first = self.in_context(first, expected)?;
            let last = last
                .as_ref()
                .map_or_else(|| first.integer(), |last| self.in_context(last, expected)?.integer())?;
            ranges.push((first.integer()?, last));
            element = first.ty;
        }
        Value::set(element, &ranges)
    }

    fn literal(&self, literal: &Literal) -> Value {
        let family = self.dialect.family;
        match *literal {
            Literal::Number(number) | Literal::Pattern(number) if self.is_exact => Value::exact(number),
            Literal::Address(number) => Value::exact(number),
            Literal::Number(number @ ..=0x7FFF) => Value::number(number, Class::Open),
            Literal::Number(number @ ..=0xFFFF) if family == Family::Microsoft => {
                Value::number(number, Class::Word)
            }
            Literal::Number(number) => Value::number(number, Class::Long),
            Literal::Pattern(bits @ ..=0xFFFF) if self.dialect.has_machine_types => {
                Value::number(bits, Class::Word)
            }
            Literal::Pattern(bits @ ..=0xFFFF) => Value::number((bits as i16).into(), Class::Open),
            Literal::Pattern(bits) => Value::number((bits as i32).into(), Class::Long),
            Literal::Real(number) if family == Family::Chill => {
                Value::new(Type::unnamed(8, Kind::Real { is_literal: true }), &number.to_le_bytes())
            }
            Literal::Real(number) => Value::real(number, family == Family::Microsoft),
            Literal::Character(code) => Value::ordinal(code.into(), Notation::Character, Class::Open),
            Literal::Text(ref text) => Value::text(text, (family != Family::Chill).into()),
            Literal::Bits(ref bits) => Value::bits(bits),
        }
    }

    fn is_declared(&self, name: &str) -> bool {
        self.scope.variable(name).is_some() || self.name(name).is_ok() && self.label(name).is_none()
    }

    fn label(&self, name: &str) -> Option<u32> {
        let symbols = self.scope.debug().into_iter().flat_map(|debug| &debug.symbols);
        let labels = self.scope.node.labels().iter().map(|label| (&label.name, label.address));
        let mut all = symbols.map(|symbol| (&symbol.name, symbol.address)).chain(labels);
        all.find(|(known, _)| *known == name).map(|(_, address)| address.linear())
    }

    /// Whether `name(x)` is a call, and not an element.
    fn is_function(&self, name: &str) -> bool {
        self.scope.variable(name).is_none()
            && (self.dialect.builtin(name).is_some() || self.name(name).is_err())
    }

    fn variable(&self, variable: &Variable, name: &str) -> Result<Value> {
        let value =
            self.scope.value_of(variable).map_err(|cause| error!("`{name}` has no value: {cause}"))?;
        if variable.name.is_empty() { self.field(&value, name) } else { Ok(value) }
    }

    /// `module!name` or `unit.name`.
    fn prefixed(&self, prefix: &Tree, name: &str) -> Option<&Variable> {
        let Tree::Name(module) = prefix else { return None };
        // A region's lock has the region's name.
        let is_hidden = |variable: &Variable| {
            let kind = self.scope.debug().map(|debug| &debug.source.types[variable.ty.index()].kind);
            kind != Some(&TypeKind::Shielded(rc3502_image::Shielded::Region))
        };
        let found = self.scope.module_variables(Some(module), name);
        found
            .first()
            .map(|&(_, variable)| variable)
            .filter(|_| !self.scope.variable(module).is_some_and(is_hidden))
    }

    fn name(&self, name: &str) -> Result<Value> {
        if let Some(variable) = self.scope.variable(name) {
            return self.variable(variable, name);
        }
        if let [(one, _), (other, _), ..] = self.scope.module_variables(None, name)[..] {
            fail!("`{name}` could be `{}!{name}` or `{}!{name}`", one.name, other.name);
        }
        if let Some(value) = self.enumeration_value(name)? {
            return Ok(value);
        }
        let is_microsoft = self.dialect.family == Family::Microsoft;
        Ok(match name.to_lowercase().as_str() {
            "null" if is_microsoft => Value::text(&[], 1),
            "nil" | "null" => Value::new(Type::unnamed(2, Kind::Pointer { target: None, far: false }), &[]),
            truth @ ("false" | "true") => Value::boolean(truth == "true"),
            "maxint" if self.dialect.family != Family::Chill => Value::number(i16::MAX.into(), Class::Open),
            "maxword" if is_microsoft => Value::number(u16::MAX.into(), Class::Word),
            _ => Value::exact(self.label(name).ok_or_else(|| self.unknown(name))?.into()),
        })
    }

    fn unknown(&self, name: &str) -> Error {
        let labels = self.scope.node.labels().iter().map(|label| label.name.as_str());
        if self.scope.process.is_none() && self.scope.node.labels().is_empty() {
            return error!("there is no process here, and so no `{name}`");
        }
        let variables = self.scope.variables().into_iter().flat_map(|(_, variables)| variables);
        Error(unknown_name("name", name, variables.map(|variable| variable.name.as_str()).chain(labels)))
    }

    fn value_named(&self, notation: &Notation, name: &str) -> Option<Value> {
        let (number, _) = notation.names().find(|(_, known)| self.dialect.is_same_name(known, name))?;
        Some(Value::ordinal(number.into(), notation.clone(), Class::Open))
    }

    /// An image does not say where each enumeration can be seen, so all that have the name must agree.
    fn enumeration_value(&self, name: &str) -> Result<Option<Value>> {
        let types = self.scope.debug().into_iter().flat_map(|debug| &debug.source.types);
        let mut values: Vec<Value> = types
            .filter_map(|ty| match &ty.kind {
                TypeKind::Ordinal { notation, .. } => self.value_named(notation, name),
                _ => None,
            })
            .collect();
        if values.iter().any(|value| value.bytes != values[0].bytes) {
            fail!("several types have a value `{name}`; compare a variable with it, as in `x = {name}`");
        }
        // A subrange may have fewer of the names.
        values.sort_by_key(|value| value.ty.notation().map(|notation| notation.names().count()));
        Ok(values
            .pop()
            .or_else(|| self.value_named(&event_names(), name).filter(|_| self.scope.debug().is_some())))
    }
}
