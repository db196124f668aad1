//! The clean-up stack: what must be done on every way out of a statement.

use rc3502_ir::BlockId;

use crate::Emit;

/// Clean-ups are emitted in line at each exit, so nothing is unwound at run time.
pub trait Unwind: Emit {
    /// A statement that the current one is inside: a lock, a region, or a loop that only marks a depth.
    type Enclosing: Clone;

    /// Outermost first.
    fn enclosing(&mut self) -> &mut Vec<Self::Enclosing>;

    /// Emits what leaving one statement takes.
    fn clean_up(&mut self, enclosing: Self::Enclosing);

    /// Emits the body of a statement and cleans up after it, on the line of the statement itself.
    fn inside(&mut self, enclosing: Self::Enclosing, body: impl FnOnce(&mut Self)) {
        let origin = self.code().origin;
        self.enclosing().push(enclosing.clone());
        body(self);
        self.enclosing().pop();
        self.code().origin = origin;
        self.clean_up(enclosing);
    }

    /// Cleans up after all but the outermost `kept` statements, innermost first.
    fn unwind(&mut self, kept: usize) {
        for index in (kept..self.enclosing().len()).rev() {
            let enclosing = self.enclosing()[index].clone();
            self.clean_up(enclosing);
        }
    }

    /// Jumps out of all but the outermost `kept` statements.
    fn leave(&mut self, kept: usize, target: BlockId) {
        self.unwind(kept);
        self.code().jump(target);
    }

    /// Jumps out of the innermost statement for which `target` gives a block, and out of those within it.
    fn leave_innermost(&mut self, target: impl Fn(&Self::Enclosing) -> Option<BlockId>) {
        let mut outwards = self.enclosing().iter().enumerate().rev();
        let found = outwards.find_map(|(index, enclosing)| Some((index, target(enclosing)?)));
        let (kept, target) = found.expect("the checker has found the statement to leave");
        self.leave(kept, target);
    }
}
