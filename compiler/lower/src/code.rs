//! The module and the function that are being made, their constants and their calls.

use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use rc3502_ir::{Address, Builder, Callee, DataId, Function, FunctionId, Module, Operand, Service, Type};
use rustc_hash::FxHashMap;

use crate::BitOrder;
use crate::temporaries::Temporaries;

/// It is also the [`Builder`] of the present function.
pub struct Code {
    pub module: Module,
    pub(crate) bit_order: BitOrder,
    pub(crate) body: Body,
    data: FxHashMap<Rc<[u8]>, DataId>,
    /// Spares hashing a large constant at each use. Holding on to it keeps its address its own.
    data_by_address: FxHashMap<*const u8, (Rc<[u8]>, DataId)>,
    written: FxHashMap<&'static str, FunctionId>,
}

/// What belongs to one function under construction.
pub(crate) struct Body {
    pub builder: Builder,
    pub temporaries: Temporaries,
}

impl Body {
    pub fn new(function: Function) -> Body {
        Body { builder: Builder::new(function), temporaries: Temporaries::default() }
    }
}

impl Deref for Code {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.body.builder
    }
}

impl DerefMut for Code {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.body.builder
    }
}

fn placeholder() -> Function {
    Function::new("", &[], None)
}

impl Code {
    /// `bit_order` is that of the language's sets.
    pub fn new(bit_order: BitOrder) -> Code {
        Code {
            module: Module::default(),
            bit_order,
            body: Body::new(placeholder()),
            data: FxHashMap::default(),
            data_by_address: FxHashMap::default(),
            written: FxHashMap::default(),
        }
    }

    /// The number of a function that can be called before [`Code::finish`] has given it its code.
    pub fn declare(&mut self) -> FunctionId {
        self.module.add_function(placeholder())
    }

    /// Starts in the entry block of a function, and gives its parameters.
    pub fn begin(&mut self, function: Function) -> Vec<Operand> {
        self.body = Body::new(function);
        self.function.parameters().iter().map(|&value| value.into()).collect()
    }

    /// Makes the present function the declared one.
    pub fn finish(&mut self, declared: FunctionId) {
        self.module.functions[declared.index()] = std::mem::replace(&mut self.function, placeholder());
    }

    /// Constant bytes in the image. Equal ones are kept once.
    pub fn constant_data(&mut self, bytes: &Rc<[u8]>) -> Address {
        let by_content = || {
            let data = self.data.entry(bytes.clone()).or_insert_with(|| self.module.add_data(bytes.to_vec()));
            (bytes.clone(), *data)
        };
        Address::data(self.data_by_address.entry(bytes.as_ptr()).or_insert_with(by_content).1)
    }

    /// Calls one of the functions that `text` has in the IR's text form, and gives its result, or 0 if it has
    /// none. The text joins the module at the first such call.
    pub fn call_written(&mut self, text: &'static str, name: &str, arguments: Vec<Operand>) -> Operand {
        if !self.written.contains_key(name) {
            let functions =
                rc3502_ir::text::parse_into(&mut self.module, text).expect("the text is well formed");
            self.written.extend(functions);
        }
        let function = self.written[name];
        let results = self.module.function(function).results.clone();
        self.call(Callee::Function(function), arguments, &results).first().copied().unwrap_or(Operand::ZERO)
    }

    /// Calls a service, and gives its result, or 0 if it has none.
    pub fn service(&mut self, service: Service, arguments: Vec<Operand>) -> Operand {
        let types = vec![Type::I16; service.signature().results.len()];
        match self.call(Callee::Service(service), arguments, &types)[..] {
            [low, high] => self.join_words(low, high),
            [word] => word,
            _ => Operand::ZERO,
        }
    }

    /// The segment and the offset.
    pub fn far(&mut self, address: Address) -> [Operand; 2] {
        [self.segment_of(address), self.offset_of(address)]
    }
}
