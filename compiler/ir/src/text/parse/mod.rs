//! Reads the text form.

mod statements;

use std::fmt;

use rustc_hash::FxHashMap;

use super::words::{Word, fault_word};
use crate::{
    Address, BlockId, Creation, Edge, Fault, FaultCode, Function, FunctionId, Global, Heading, Item, Module,
    Operand, Origin, Owner, Program, ProgramId, Segment, Slot, Symbol, Type, Value,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    pub line: usize,
    pub message: String,
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} of the IR: {}", self.line, self.message)
    }
}

impl std::error::Error for ParseError {}

type Parsed<T> = Result<T, String>;

pub fn parse_module(text: &str) -> Result<Module, ParseError> {
    let mut module = Module::default();
    parse_into(&mut module, text)?;
    Ok(module)
}

/// Adds what a text defines to a module, and gives its functions by name. They can call each other
/// but nothing that was there before. A global without an owner belongs to the first program.
pub fn parse_into<'a>(
    module: &mut Module,
    text: &'a str,
) -> Result<FxHashMap<&'a str, FunctionId>, ParseError> {
    let lines: Vec<Vec<&str>> = text.lines().map(tokens).collect();
    let names = lines.iter().filter_map(|line| match line[..] {
        ["function", "@", name, ..] | ["import" | "export", "function", "@", name, ..] => Some(name),
        _ => None,
    });
    let functions = names.zip((module.functions.len()..).map(FunctionId::at)).collect();
    let mut parser = Parser {
        module,
        functions,
        symbols: FxHashMap::default(),
        rest: &[],
        function: Function::new("", &[], None),
        values: FxHashMap::default(),
        blocks: FxHashMap::default(),
        current: Function::ENTRY,
    };
    for (number, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_empty()) {
        parser.rest = line;
        parser.line().map_err(|message| ParseError { line: number + 1, message })?;
    }
    Ok(parser.functions)
}

pub(super) fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.' | '-' | '>')
}

fn tokens(line: &str) -> Vec<&str> {
    if let Some((code, meaning)) = line.strip_prefix("fault ").and_then(|rest| rest.split_once(' '))
        && number(code).is_some()
    {
        return vec!["fault", code, meaning];
    }
    let mut rest = line.split(';').next().unwrap_or_default().trim_start();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let length = if is_in_word(first) {
            rest.find(|letter| !is_in_word(letter)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    tokens
}

fn number(token: &str) -> Option<i32> {
    match token.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(|bits| bits as i32),
        None => token.parse().ok(),
    }
}

fn word<T: Word>(token: &str) -> Parsed<T> {
    T::from_word(token).ok_or_else(|| format!("unknown word `{token}`"))
}

struct Parser<'a, 'b> {
    module: &'b mut Module,
    functions: FxHashMap<&'a str, FunctionId>,
    symbols: FxHashMap<&'a str, Symbol>,
    /// What is left of the line.
    rest: &'b [&'a str],
    function: Function,
    values: FxHashMap<&'a str, Value>,
    blocks: FxHashMap<&'a str, BlockId>,
    current: BlockId,
}

impl<'a> Parser<'a, '_> {
    fn next(&mut self) -> Parsed<&'a str> {
        self.rest.split_off_first().copied().ok_or_else(|| "the line ends too soon".to_owned())
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.first() == Some(&token) && self.next().is_ok()
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(format!("expected `{token}`")) }
    }

    fn number(&mut self) -> Parsed<i32> {
        number(self.next()?).ok_or_else(|| "expected a number".to_owned())
    }

    /// Items between parentheses, if there are any.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        if self.eat("(") {
            while !self.eat(")") {
                items.push(item(self)?);
                self.eat(",");
            }
        }
        Ok(items)
    }

    fn line(&mut self) -> Parsed<()> {
        match self.rest {
            [.., ":"] => {
                self.current = self.block()?;
                self.parameters()?;
                self.expect(":")?;
            }
            [_, "=" | ":" | "," | "{", ..] => self.statement()?,
            &["fault", code, meaning] if let Some(code) = number(code) => {
                self.module.name_fault(FaultCode(code as u16), meaning);
                self.rest = &[];
            }
            ["import" | "export", ..] => self.linkage()?,
            ["global" | "data" | "slot" | "program" | "function" | "}", ..] => self.declaration()?,
            _ => self.statement()?,
        }
        self.rest.first().map_or(Ok(()), |token| Err(format!("unexpected `{token}`")))
    }

    /// A function or global that other modules know by its name.
    fn linkage(&mut self) -> Parsed<()> {
        let is_import = self.next()? == "import";
        let (name, item) = match *self.rest {
            ["global", name, ..] => (name, Item::Global(crate::GlobalId::at(self.module.globals.len()))),
            ["function", "@", name, ..] => (name, Item::Function(self.functions[name])),
            _ => return Err("expected a function or a global".to_owned()),
        };
        if !is_import {
            self.module.export(name, item, Heading::default());
            return self.declaration();
        }
        self.module.import(name, item, Heading::default());
        if let Item::Global(_) = item {
            return self.declaration();
        }
        self.rest = &self.rest[3..];
        let parameters = self.list(|parser| word(parser.next()?))?;
        let results = self.result_types()?;
        self.module.add_function(Function::new(name, &parameters, results));
        Ok(())
    }

    fn result_types(&mut self) -> Parsed<Vec<Type>> {
        let mut types = Vec::new();
        while self.eat(if types.is_empty() { "->" } else { "," }) {
            types.push(word(self.next()?)?);
        }
        Ok(types)
    }

    /// The rest of the line, in hexadecimal.
    fn bytes(&mut self) -> Parsed<Vec<u8>> {
        let byte = |token: &&str| u8::from_str_radix(token, 16).map_err(|error| error.to_string());
        std::mem::take(&mut self.rest).iter().map(byte).collect()
    }

    fn global(&mut self, name: &str) -> Parsed<Global> {
        let size = self.number()? as u16;
        let owner = match () {
            _ if self.eat("node") => Owner::Node,
            _ if self.eat("every_process") => Owner::EveryProcess,
            _ if self.eat("program") => Owner::Program(ProgramId(self.number()? as u32)),
            _ => Owner::Program(ProgramId(0)),
        };
        let (is_constant, is_volatile) = (self.eat("constant"), self.eat("volatile"));
        let initial = if self.eat("zero") || self.eat("=") { Some(self.bytes()?) } else { None };
        Ok(Global { initial, is_constant, is_volatile, ..Global::new(name, owner, size) })
    }

    fn declaration(&mut self) -> Parsed<()> {
        let keyword = self.next()?;
        if keyword == "}" {
            let function = std::mem::replace(&mut self.function, Function::new("", &[], None));
            self.module.add_function(function);
            self.values.clear();
            self.blocks.clear();
            return Ok(());
        }
        self.eat("@");
        let name = self.next()?;
        let symbol = match keyword {
            "global" => {
                let global = self.global(name)?;
                let id = self.module.add_global(global);
                if self.module.global(id).owner == Owner::Node {
                    Symbol::Node(id)
                } else {
                    Symbol::Global(id)
                }
            }
            "slot" => {
                let size = self.number()? as u16;
                Symbol::Slot(self.function.add_slot(Slot { size, cells: Vec::new() }))
            }
            "data" => {
                let bytes = self.bytes()?;
                Symbol::Data(self.module.add_data(bytes))
            }
            "program" => return self.program(name),
            _ => {
                self.function.name = name.into();
                self.current = Function::ENTRY;
                self.parameters()?;
                self.function.results = self.result_types()?;
                self.function.is_interrupt = self.eat("interrupt");
                return self.expect("{");
            }
        };
        self.symbols.insert(name, symbol);
        Ok(())
    }

    fn program(&mut self, name: &str) -> Parsed<()> {
        let entry = self.function_name()?;
        let exception = if self.eat("exception") { Some(self.function_name()?) } else { None };
        let creation = Creation { linkable: true, ..Creation::default() };
        self.module.add_program(Program { exception, creation, ..Program::new(name, entry) });
        Ok(())
    }

    fn function_name(&mut self) -> Parsed<FunctionId> {
        self.expect("@")?;
        let name = self.next()?;
        self.functions.get(name).copied().ok_or_else(|| format!("unknown function `{name}`"))
    }

    fn parameters(&mut self) -> Parsed<()> {
        self.function.block_mut(self.current).parameters = self.list(Self::definition)?;
        Ok(())
    }

    fn value(&mut self, name: &'a str) -> Value {
        *self.values.entry(name).or_insert_with(|| self.function.add_value(Type::I16))
    }

    fn set_type(&mut self, value: Value, ty: Type) {
        if self.function.type_of(value) != ty {
            self.function.values[value.index()] = crate::ValueData { ty, range: ty.range() };
        }
    }

    fn definition(&mut self) -> Parsed<Value> {
        let name = self.next()?;
        let value = self.value(name);
        if self.eat(":") {
            let ty = word(self.next()?)?;
            self.set_type(value, ty);
        }
        if self.eat("{") {
            let (low, _, high) = (self.number()?, self.expect(",")?, self.number()?);
            self.function.values[value.index()].range = (low, high);
            self.expect("}")?;
        }
        Ok(value)
    }

    fn block(&mut self) -> Parsed<BlockId> {
        let name = self.next()?;
        Ok(*self.blocks.entry(name).or_insert_with(|| self.function.add_block(Origin::default())))
    }

    /// An operand, and the comma after it if there is one.
    fn operand(&mut self) -> Parsed<Operand> {
        let token = self.next()?;
        self.eat(",");
        Ok(number(token).map_or_else(|| self.value(token).into(), Operand::Constant))
    }

    /// An operand of a known type, so that `0xFFFF` can stand for -1.
    fn typed(&mut self, ty: Type) -> Parsed<Operand> {
        Ok(match self.operand()? {
            Operand::Constant(constant) => ty.wrap(constant.into()).into(),
            value => value,
        })
    }

    fn edge(&mut self) -> Parsed<Edge> {
        let edge = Edge { target: self.block()?, arguments: self.list(Self::operand)? };
        self.eat(",");
        Ok(edge)
    }

    fn symbol(&mut self) -> Parsed<Symbol> {
        self.expect("&")?;
        let name = self.next()?;
        self.symbols.get(name).copied().ok_or_else(|| format!("unknown symbol `{name}`"))
    }

    fn address(&mut self) -> Parsed<Address> {
        let mut address = Address::near(0);
        if self.eat("far") {
            address.segment = Segment::Far(self.operand()?);
        } else if self.eat("foreign") {
            address.segment = Segment::Foreign(self.operand()?);
        }
        self.expect("[")?;
        while !self.eat("]") {
            if self.rest.first() == Some(&"&") {
                address.symbol = Some(self.symbol()?);
            } else {
                match self.operand()? {
                    Operand::Constant(bytes) => address = address.plus(bytes),
                    index if address.index == Operand::ZERO => address.index = index,
                    _ => return Err("an address has at most one index".to_owned()),
                }
            }
            self.eat("+");
        }
        self.eat(",");
        Ok(address)
    }

    fn fault(&mut self) -> Parsed<FaultCode> {
        self.expect("!")?;
        let name = self.next()?;
        let standard = || Fault::ALL.iter().map(|&fault| fault.into()).find(|&code| fault_word(code) == name);
        (name.parse().ok().map(FaultCode).or_else(standard)).ok_or_else(|| format!("unknown fault `{name}`"))
    }
}
