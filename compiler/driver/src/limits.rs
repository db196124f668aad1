//! Refuses a module that would take too long to compile.

use std::fmt;

use rc3502_image::Origin;
use rc3502_ir::Module;
use rc3502_ir::graph::Loops;

/// Instructions and blocks, as the front end makes them. So many are far more than a node has room for, and
/// finding that out by compiling them takes a gigabyte.
pub(crate) const MAX_OPERATIONS: usize = 1_000_000;

/// Much of the work on a block is repeated for each loop around it. The parser's limit on nesting does not see
/// the loops that are made with `GOTO`.
const MAX_LOOP_DEPTH: u32 = 250;

pub(crate) enum Excess {
    Code(Origin),
    Loops(Origin),
}

pub(crate) fn check(module: &Module) -> Result<(), Excess> {
    let mut operations = 0;
    for function in &module.functions {
        operations += function.blocks.iter().map(|block| block.instructions.len() + 1).sum::<usize>();
        if operations > MAX_OPERATIONS {
            return Err(Excess::Code(function.origin));
        }
        if let Some(header) = Loops::first_within(function, MAX_LOOP_DEPTH) {
            let origin = function.block(header).origin;
            return Err(Excess::Loops(if origin.line == 0 { function.origin } else { origin }));
        }
    }
    Ok(())
}

impl Excess {
    pub(crate) fn origin(&self) -> Option<Origin> {
        let (Excess::Code(origin) | Excess::Loops(origin)) = *self;
        Some(origin).filter(|origin| origin.line != 0)
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Excess::Code(_) => write!(
                f,
                "with this block the build has more than {MAX_OPERATIONS} operations, too many for a node"
            ),
            Excess::Loops(_) => {
                write!(f, "loops nest more than {MAX_LOOP_DEPTH} deep here, counting those made with `GOTO`")
            }
        }
    }
}
