//! Who calls whom in the whole image.

use rc3502_ir::{Callee, FunctionId, Module, Op, Service};

/// What the call graph says about a function.
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub callees: Vec<FunctionId>,
    /// Its place in [`CallGraph::groups`].
    pub group: usize,
    pub is_recursive: bool,
    /// The nucleus or an interrupt calls it.
    pub is_entry: bool,
    /// An exception procedure or an interrupt routine may run it while an earlier activation is still on the stack.
    pub runs_after_fault: bool,
    /// A program other than the root's may run it.
    pub runs_in_children: bool,
    /// It takes stack space whose size is known only at run time.
    pub has_dynamic_frame: bool,
    /// How many places take such space without `create` having added it to the size of the process.
    pub uncounted_allocations: u32,
    /// It may be called from a dynamic frame, which a fault report can find only through BP.
    pub keeps_bp: bool,
    pub calls_new: bool,
    /// What the handwritten routines that it calls use of the argument area.
    pub scratch_bytes: u16,
}

pub struct CallGraph {
    nodes: Vec<Node>,
    /// The functions that can run, those that call each other together, callees before callers.
    pub groups: Vec<Vec<FunctionId>>,
}

impl CallGraph {
    pub fn new(module: &Module) -> CallGraph {
        let describe = |function: &rc3502_ir::Function| {
            let mut node = Node::default();
            for instruction in function.instructions() {
                match instruction.op {
                    Op::Call { callee: Callee::Function(callee), .. } => node.callees.push(callee),
                    Op::Call { callee: Callee::Service(Service::New), .. } => node.calls_new = true,
                    Op::Call { callee: Callee::Handwritten(routine), .. } => {
                        node.scratch_bytes = node.scratch_bytes.max(routine.scratch_bytes);
                        node.calls_new |= routine.uses_heap;
                    }
                    Op::StackAllocate { .. } => {
                        node.has_dynamic_frame = true;
                        node.uncounted_allocations += 1;
                    }
                    Op::StackRelease { .. } => node.has_dynamic_frame = true,
                    _ => {}
                }
            }
            node.callees.sort_unstable();
            node.callees.dedup();
            node
        };
        let mut graph =
            CallGraph { nodes: module.functions.iter().map(describe).collect(), groups: Vec::new() };
        let entries = module.entry_points();
        graph.find_groups(entries.iter().copied());
        for entry in entries {
            graph.nodes[entry.index()].is_entry = true;
        }
        for program in &module.programs {
            let allocations = &mut graph.nodes[program.entry.index()].uncounted_allocations;
            *allocations = allocations.saturating_sub(program.creation.counted_allocations);
        }
        let programs = || module.programs.iter().enumerate();
        let handlers = programs().filter_map(|(_, program)| program.exception);
        graph
            .spread(handlers.chain(module.interrupt_routines()).collect(), |node| &mut node.runs_after_fault);
        let children = programs().filter(|(index, _)| *index != module.root.index());
        graph.spread(children.map(|(_, program)| program.entry).collect(), |node| &mut node.runs_in_children);
        let dynamic =
            graph.groups.iter().flatten().filter(|&&function| graph.node(function).has_dynamic_frame);
        graph.spread(dynamic.copied().collect(), |node| &mut node.keeps_bp);
        graph
    }

    pub fn node(&self, function: FunctionId) -> &Node {
        &self.nodes[function.index()]
    }

    /// Sets a flag on some functions and on all that they reach.
    fn spread(&mut self, mut pending: Vec<FunctionId>, flag: impl Fn(&mut Node) -> &mut bool) {
        while let Some(function) = pending.pop() {
            let node = &mut self.nodes[function.index()];
            if !std::mem::replace(flag(node), true) {
                pending.extend(&node.callees);
            }
        }
    }

    /// Tarjan's strongly connected components, without recursion.
    fn find_groups(&mut self, roots: impl Iterator<Item = FunctionId>) {
        const UNSEEN: usize = 0;
        const GROUPED: usize = usize::MAX;
        // The least depth in `ungrouped`, from 1, that each function is known to reach.
        let mut reach = vec![UNSEEN; self.nodes.len()];
        let mut ungrouped: Vec<FunctionId> = Vec::new();
        for root in roots {
            // Each with its depth in `ungrouped` and the number of callees that are done.
            let mut path: Vec<(FunctionId, usize, usize)> = Vec::new();
            let mut entering = (reach[root.index()] == UNSEEN).then_some(root);
            loop {
                if let Some(function) = entering.take() {
                    ungrouped.push(function);
                    reach[function.index()] = ungrouped.len();
                    path.push((function, ungrouped.len(), 0));
                }
                let Some((function, depth, done)) = path.last_mut() else { break };
                match self.nodes[function.index()].callees.get(*done) {
                    Some(&callee) if reach[callee.index()] == UNSEEN => entering = Some(callee),
                    Some(&callee) => {
                        reach[function.index()] = reach[function.index()].min(reach[callee.index()]);
                        *done += 1;
                    }
                    None => {
                        if reach[function.index()] == *depth {
                            let group = ungrouped.split_off(*depth - 1);
                            group.iter().for_each(|member| reach[member.index()] = GROUPED);
                            self.add_group(group);
                        }
                        path.pop();
                    }
                }
            }
        }
    }

    fn add_group(&mut self, group: Vec<FunctionId>) {
        for member in &group {
            let node = &mut self.nodes[member.index()];
            node.group = self.groups.len();
            node.is_recursive = group.len() > 1 || node.callees.contains(member);
        }
        self.groups.push(group);
    }
}
