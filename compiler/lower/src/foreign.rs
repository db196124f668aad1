//! Calls between languages.
//!
//! Each front end describes a routine in neutral [`Form`]s, which must agree, and keeps its own way of passing
//! arguments. Adapters translate to and from a common way: a scalar that is not changed is passed as its value, and
//! all else as a segment and an offset, after its length if it is an open string.

use std::fmt;

use rc3502_ir::{
    Address, Callee, Condition, Conversion, Fault, Function, FunctionId, Heading, Item, Op, Operand, Type,
};
use rc3502_source::{SourceMap, Span};

use crate::{Code, Emit, Format, Place, Test};

/// A type, as far as another language must see it alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    Number {
        bytes: u16,
        signed: bool,
    },
    Character,
    Boolean,
    /// Of so many values, at most 256.
    Enumeration(usize),
    /// IEEE single precision.
    Real,
    Array {
        count: u16,
        stride: u16,
        element: Box<Form>,
    },
    /// Each field with its offset.
    Record(Vec<(u16, Form)>),
    /// Characters from 1 to any length.
    String,
}

impl Form {
    /// The type whose `bytes` hold `low..high`. One that needs no sign bit agrees with the signed ones.
    pub fn number(bytes: u16, low: i64, high: i64) -> Form {
        Form::Number { bytes, signed: if bytes == 1 { low < 0 } else { high < 1 << (8 * bytes - 1) } }
    }

    /// Without any padding at the end; 0 for an open string.
    fn bytes(&self) -> u16 {
        match self {
            Form::Number { bytes, .. } => *bytes,
            Form::Character | Form::Boolean | Form::Enumeration(_) => 1,
            Form::Real => 4,
            Form::Array { count: 0, .. } | Form::String => 0,
            Form::Array { count, stride, element } => (count - 1) * stride + element.bytes(),
            Form::Record(fields) => {
                fields.iter().map(|(offset, form)| offset + form.bytes()).max().unwrap_or(0)
            }
        }
    }

    /// What holds a scalar between the languages.
    fn held(&self) -> Option<Type> {
        let is_scalar = !matches!(self, Form::Array { .. } | Form::Record(_) | Form::String);
        is_scalar.then(|| if self.bytes() == 4 { Type::I32 } else { Type::I16 })
    }

    fn is_signed(&self) -> bool {
        matches!(self, Form::Number { signed: true, .. })
    }

    fn format(&self, ty: Type) -> Format {
        Format::new(self.bytes(), self.is_signed(), ty)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The routine has a copy of its own.
    Value,
    Read,
    Write,
}

/// One of the arguments in the IR by which a language passes a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Value(Type),
    /// Of an open string. A longer one is a fault.
    Length {
        most: i32,
    },
    Segment,
    /// Without a [`Word::Segment`], in the process's own.
    Offset,
}

pub struct ForeignParameter {
    /// `None` if other languages have no such type.
    pub form: Option<Form>,
    pub access: Access,
    /// The bytes that this language takes an object to have.
    pub size: u16,
    pub words: Vec<Word>,
}

pub struct ForeignRoutine {
    /// In lower case.
    pub name: String,
    pub heading: Span,
    pub parameters: Vec<ForeignParameter>,
    /// A function's form, and what holds it in this language.
    pub result: Option<(Option<Form>, Type)>,
}

/// A parameter that has a form.
#[derive(Clone, Copy)]
struct Known<'a> {
    form: &'a Form,
    own: &'a ForeignParameter,
}

impl Known<'_> {
    fn by_value(self) -> Option<Type> {
        self.form.held().filter(|_| self.own.access != Access::Write)
    }

    fn common_types(self) -> Vec<Type> {
        self.by_value()
            .map_or_else(|| vec![Type::I16; 2 + usize::from(*self.form == Form::String)], |ty| vec![ty])
    }
}

impl fmt::Debug for Known<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:?}", if self.own.access == Access::Write { "var " } else { "" }, self.form)
    }
}

/// A routine all of whose types have forms.
struct Common<'a> {
    parameters: Vec<Known<'a>>,
    /// Its form, and what holds it in this language and between the languages.
    result: Option<(&'a Form, Type, Type)>,
}

impl<'a> Common<'a> {
    fn of(routine: &'a ForeignRoutine) -> Option<Common<'a>> {
        let known = |own: &'a ForeignParameter| Some(Known { form: own.form.as_ref()?, own });
        let result = match &routine.result {
            Some((form, own)) => Some((form.as_ref()?, *own, form.as_ref()?.held()?)),
            None => None,
        };
        Some(Common { parameters: routine.parameters.iter().map(known).collect::<Option<_>>()?, result })
    }

    fn shape(&self) -> String {
        format!("{:?} {:?}", self.parameters, self.result.map(|(form, ..)| form))
    }

    fn function(&self, name: &str) -> Function {
        let parameters: Vec<Type> =
            self.parameters.iter().flat_map(|parameter| parameter.common_types()).collect();
        Function::new(name, &parameters, self.result.map(|(.., common)| common))
    }
}

impl ForeignRoutine {
    fn heading(&self, map: &SourceMap, shape: String) -> Heading {
        let text = map.text(self.heading).split_whitespace().collect::<Vec<_>>().join(" ");
        Heading { text, shape, origin: crate::origin(map, self.heading) }
    }
}

/// These make functions of their own, so they are called between those of the language.
impl Code {
    /// Makes `declared`, which takes `parameters` and gives `results`, call the routine of another language.
    pub fn import_foreign(
        &mut self,
        map: &SourceMap,
        routine: &ForeignRoutine,
        declared: FunctionId,
        (parameters, results): (&[Type], &[Type]),
    ) {
        let (name, own) = (&*routine.name, Function::new(&routine.name, parameters, results.iter().copied()));
        let Some(common) = Common::of(routine) else {
            self.module.functions[declared.index()] = own;
            return self.module.import(
                name,
                Item::Function(declared),
                routine.heading(map, "no import".into()),
            );
        };
        let imported = self.module.add_function(common.function(name));
        self.module.import(name, Item::Function(imported), routine.heading(map, common.shape()));
        let mut given = self.begin(own).into_iter();
        let arguments =
            common.parameters.iter().flat_map(|&parameter| self.pass_on(parameter, &mut given)).collect();
        let results =
            self.call(Callee::Function(imported), arguments, common.result.map(|(.., ty)| ty).as_slice());
        let result = common.result.map(|(form, own, ty)| self.convert_scalar(results[0], form, ty, own));
        self.ret(result);
        self.finish(declared);
    }

    /// Lets other languages call `function`.
    pub fn export_foreign(&mut self, map: &SourceMap, routine: &ForeignRoutine, function: FunctionId) {
        let Some(common) = Common::of(routine) else {
            return self.module.export(
                &routine.name,
                Item::Function(function),
                routine.heading(map, "no export".into()),
            );
        };
        let exported = self.declare();
        self.module.export(&routine.name, Item::Function(exported), routine.heading(map, common.shape()));
        let (mut given, mut lent) = (self.begin(common.function(&routine.name)).into_iter(), Vec::new());
        let arguments = common
            .parameters
            .iter()
            .flat_map(|&parameter| self.receive(parameter, &mut given, &mut lent))
            .collect();
        let results =
            self.call(Callee::Function(function), arguments, common.result.map(|(_, own, _)| own).as_slice());
        for (object, copy, bytes) in lent {
            self.copy(Place::at(object), Place::at(copy), bytes);
        }
        let result = common.result.map(|(form, own, ty)| self.convert_scalar(results[0], form, own, ty));
        self.ret(result);
        self.finish(exported);
    }

    fn convert_scalar(&mut self, value: Operand, form: &Form, from: Type, to: Type) -> Operand {
        match (from, to) {
            (Type::I16, Type::I32) if !form.is_signed() => self.convert(Conversion::ZeroExtend, value),
            _ => self.resize(value, from, to),
        }
    }

    /// The common arguments for those of this language.
    fn pass_on(&mut self, parameter: Known, given: &mut impl Iterator<Item = Operand>) -> Vec<Operand> {
        let (mut length, mut segment, mut offset) = (None, None, Operand::ZERO);
        for (&word, value) in parameter.own.words.iter().zip(given) {
            match word {
                Word::Value(own) => {
                    return vec![self.convert_scalar(
                        value,
                        parameter.form,
                        own,
                        parameter.by_value().unwrap_or(own),
                    )];
                }
                Word::Length { .. } => length = Some(value),
                Word::Segment => segment = Some(value),
                Word::Offset => offset = value,
            }
        }
        let address = segment.map_or(Address::near(offset), |segment| Address::far(segment, offset));
        match parameter.by_value() {
            Some(ty) => vec![self.load_scalar(Place::at(address), parameter.form.format(ty))],
            None => length.into_iter().chain(self.far(address)).collect(),
        }
    }

    /// The arguments of this language for the common ones. `lent` gets each object that is to have a copy back.
    fn receive(
        &mut self,
        parameter: Known,
        given: &mut impl Iterator<Item = Operand>,
        lent: &mut Vec<(Address, Address, Operand)>,
    ) -> Vec<Operand> {
        let Known { form, own } = parameter;
        let mut next = || given.next().expect("the function has the common parameters");
        let mut length = Operand::ZERO;
        let address = if let Some(ty) = parameter.by_value() {
            let value = next();
            if let [Word::Value(held)] = own.words[..] {
                return vec![self.convert_scalar(value, form, ty, held)];
            }
            let copy = Address::slot(self.slot(own.size));
            self.store_scalar(Place::at(copy), form.format(ty), value);
            copy
        } else {
            let is_open = *form == Form::String;
            length = if is_open { next() } else { Operand::word(form.bytes()) };
            let (segment, offset) = (next(), next());
            let object = Address::far(segment, offset);
            // The routine may write the padding, which the other language's object need not have.
            let overruns = own.access == Access::Write && !is_open && own.size > form.bytes();
            let is_copied = own.access == Access::Value || overruns;
            if own.words.contains(&Word::Segment) && !is_copied {
                object
            } else {
                let own_segment = self.value(Op::OwnSegment);
                let is_far = if is_copied {
                    Test::is_set(1.into())
                } else {
                    Test::word(segment, Condition::NotEqual, own_segment)
                };
                let room = self.temporary(if is_open { length } else { Operand::word(own.size) });
                let copied = self.choose(is_far, Type::I16, |_| length, |_| Operand::ZERO);
                self.copy(Place::at(room), Place::at(object), copied);
                lent.extend((own.access == Access::Write).then_some((object, room, copied)));
                Address::near(self.choose(is_far, Type::I16, |code| code.offset_of(room), |_| offset))
            }
        };
        let mut word = |word: &Word| match *word {
            Word::Length { most } => {
                self.check_range(Type::I16, length, 0, most, Fault::Range);
                length
            }
            Word::Segment => self.segment_of(address),
            Word::Offset | Word::Value(_) => self.offset_of(address),
        };
        own.words.iter().map(&mut word).collect()
    }
}
