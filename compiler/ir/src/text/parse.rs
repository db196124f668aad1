//! Reads the text form.

use std::fmt;

use rustc_hash::FxHashMap;

use super::words::{Word, fault_word};
use crate::{
    Address, BinaryOp, BlockId, Callee, CellId, Condition, Conversion, Creation, Edge, Fault, Function,
    FunctionId, Global, Heading, Instruction, Item, Module, Op, Operand, Origin, Program, ProgramId, Segment,
    Service, Slot, SwitchArm, Symbol, Terminator, Type, Value,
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
/// but nothing that was there before. Globals belong to the first program.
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

fn tokens(line: &str) -> Vec<&str> {
    let in_word = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.' | '-' | '>');
    let mut rest = line.split(';').next().unwrap_or_default().trim_start();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let length = if in_word(first) {
            rest.find(|letter| !in_word(letter)).unwrap_or(rest.len())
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
            [_, "=" | ":" | ",", ..] => self.statement()?,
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
        let result = if self.eat("->") { Some(word(self.next()?)?) } else { None };
        self.module.add_function(Function::new(name, &parameters, result));
        Ok(())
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
                let size = self.number()? as u16;
                Symbol::Global(self.module.add_global(Global {
                    name: name.into(),
                    program: ProgramId(0),
                    size,
                    cells: Vec::new(),
                }))
            }
            "slot" => {
                let size = self.number()? as u16;
                Symbol::Slot(self.function.add_slot(Slot { size, cells: Vec::new() }))
            }
            "data" => {
                let bytes: Result<_, _> =
                    std::mem::take(&mut self.rest).iter().map(|byte| u8::from_str_radix(byte, 16)).collect();
                Symbol::Data(self.module.add_data(bytes.map_err(|error| error.to_string())?))
            }
            "program" => return self.program(name),
            _ => {
                self.function.name = name.into();
                self.current = Function::ENTRY;
                self.parameters()?;
                self.function.result = if self.eat("->") { Some(word(self.next()?)?) } else { None };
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
        self.function.values[value.index()] = crate::ValueData { ty, range: ty.range() };
    }

    fn definition(&mut self) -> Parsed<Value> {
        let name = self.next()?;
        let value = self.value(name);
        if self.eat(":") {
            let ty = word(self.next()?)?;
            self.set_type(value, ty);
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

    fn fault(&mut self) -> Parsed<Fault> {
        self.expect("!")?;
        let name = self.next()?;
        Fault::ALL
            .iter()
            .copied()
            .find(|&fault| fault_word(fault) == name)
            .ok_or_else(|| format!("unknown fault `{name}`"))
    }

    fn comparison(&mut self) -> Parsed<(Condition, Type, Operand, Operand)> {
        let (condition, ty) = self.next()?.split_once('.').ok_or("expected a condition and a type")?;
        let ty = word(ty)?;
        Ok((word(condition)?, ty, self.typed(ty)?, self.typed(ty)?))
    }

    fn statement(&mut self) -> Parsed<()> {
        let mut origin = Origin::default();
        if let [rest @ .., "line", line] = self.rest {
            origin.line = line.parse().map_err(|_| "expected a line number")?;
            self.rest = rest;
        }
        let mut results = smallvec::SmallVec::new();
        if self.rest.contains(&"=") {
            while !self.eat("=") {
                results.push(self.definition()?);
                self.eat(",");
            }
        }
        let token = self.next()?;
        let (name, suffix) = token.split_once('.').unwrap_or((token, ""));
        if let Some(terminator) = self.terminator(name, suffix)? {
            let block = self.function.block_mut(self.current);
            (block.terminator, block.origin) = (terminator, origin);
            return Ok(());
        }
        let op = self.operation(name, suffix)?;
        if let (Some(ty), Some(&result)) = (op.result_type(), results.first()) {
            self.set_type(result, ty);
        }
        self.function.block_mut(self.current).instructions.push(Instruction { op, results, origin });
        Ok(())
    }

    fn terminator(&mut self, name: &str, suffix: &str) -> Parsed<Option<Terminator>> {
        Ok(Some(match name {
            "jump" => Terminator::Jump(self.edge()?),
            "branch" => {
                let (condition, ty, left, right) = self.comparison()?;
                Terminator::Branch { condition, ty, left, right, then: self.edge()?, otherwise: self.edge()? }
            }
            "switch" => {
                let (ty, value, mut arms) = (word(suffix)?, self.operand()?, Vec::new());
                while !self.eat("else") {
                    let low = self.number()?;
                    let high = if self.eat("to") { self.number()? } else { low };
                    self.expect(":")?;
                    arms.push(SwitchArm { low, high, edge: self.edge()? });
                }
                Terminator::Switch { ty, value, arms, otherwise: self.edge()? }
            }
            "return" => Terminator::Return(self.function.result.map(|ty| self.typed(ty)).transpose()?),
            "fault" => Terminator::Fault(self.fault()?),
            "unreachable" => Terminator::Unreachable,
            _ => return Ok(None),
        }))
    }

    fn operation(&mut self, name: &str, suffix: &str) -> Parsed<Op> {
        if let Some(op) = BinaryOp::from_word(name) {
            let ty = word(suffix)?;
            let (left, right) = (self.typed(ty)?, self.typed(ty)?);
            let overflow = if self.rest.is_empty() { None } else { Some(self.fault()?) };
            return Ok(Op::Binary { op, ty, left, right, overflow });
        }
        if let Some(conversion) = Conversion::from_word(name) {
            return Ok(Op::Convert { conversion, value: self.operand()? });
        }
        Ok(match name {
            "compare" => {
                let (condition, ty, left, right) = self.comparison()?;
                Op::Compare { condition, ty, left, right }
            }
            "check" => {
                let (condition, ty, left, right) = self.comparison()?;
                Op::Check { condition, ty, left, right, fault: self.fault()? }
            }
            "check_range" => {
                let ty = word(suffix)?;
                Op::CheckRange {
                    ty,
                    value: self.operand()?,
                    low: self.operand()?,
                    high: self.operand()?,
                    fault: self.fault()?,
                }
            }
            "address" => Op::AddressOf(self.address()?),
            "own_segment" => Op::OwnSegment,
            "data_segment" => match self.symbol()? {
                Symbol::Data(data) => Op::DataSegment(data),
                _ => return Err("expected the name of data".to_owned()),
            },
            "program_handle" => Op::ProgramHandle(ProgramId(self.number()? as u32)),
            "load" => Op::Load { width: word(suffix)?, address: self.address()? },
            "store" => {
                let width: crate::Width = word(suffix)?;
                Op::Store { width, address: self.address()?, value: self.typed(width.ty())? }
            }
            "copy" => Op::Copy { to: self.address()?, from: self.address()?, bytes: self.operand()? },
            "fill" => Op::Fill {
                width: word(suffix)?,
                to: self.address()?,
                value: self.operand()?,
                count: self.operand()?,
            },
            "same_bytes" => {
                Op::SameBytes { left: self.address()?, right: self.address()?, bytes: self.operand()? }
            }
            "call" => Op::Call {
                callee: Callee::Function(self.function_name()?),
                arguments: self.list(Self::operand)?,
            },
            "service" => {
                let service = Service::from_name(self.next()?).ok_or("unknown service")?;
                Op::Call { callee: Callee::Service(service), arguments: self.list(Self::operand)? }
            }
            "stack_allocate" => Op::StackAllocate { bytes: self.operand()? },
            "stack_mark" => Op::StackMark,
            "stack_release" => Op::StackRelease { mark: self.operand()? },
            "in" => Op::PortIn { width: word(suffix)?, port: self.operand()? },
            "out" => Op::PortOut { width: word(suffix)?, port: self.operand()?, value: self.operand()? },
            "note" => {
                let cell = CellId(self.number()? as u32);
                let value = if self.eat(",") { Some(self.operand()?) } else { None };
                Op::Note { cell, inlined: None, value }
            }
            _ => return Err(format!("unknown operation `{name}`")),
        })
    }
}
