//! A function's shape: the order of its blocks, its regions (the loop nesting forest), and a guess at how often each
//! block runs (static block frequencies).

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{BlockId, Condition, Function, Terminator};

/// How often something runs, where a function's entry counts [`ENTRY_FREQUENCY`].
pub type Frequency = u32;

pub const ENTRY_FREQUENCY: Frequency = 256;
/// The frequency of a way that leads only to a fault.
pub const COLD: Frequency = 0;
const HIGHEST_FREQUENCY: Frequency = 1 << 28;
const ASSUMED_ITERATIONS: Frequency = 10;

/// A loop without the loops inside it, or with [`OUTERMOST`] what lies in no loop.
pub type RegionId = usize;

pub const OUTERMOST: RegionId = 0;

/// How regions nest. An inner region has a higher number than those around it.
#[derive(Clone)]
pub struct Regions {
    parents: Vec<RegionId>,
}

impl Regions {
    pub fn count(&self) -> usize {
        self.parents.len()
    }

    pub fn parent(&self, region: RegionId) -> RegionId {
        self.parents[region]
    }

    /// Whether `inner` is `outer` or lies within it.
    pub fn contains(&self, outer: RegionId, mut inner: RegionId) -> bool {
        while inner > outer {
            inner = self.parents[inner];
        }
        inner == outer
    }
}

pub struct Shape {
    /// Each block comes after its dominators, and the blocks of a loop are together.
    pub order: Vec<BlockId>,
    pub dominators: Dominators,
    pub regions: Regions,
    pub region_of: Vec<RegionId>,
    pub frequency: Vec<Frequency>,
    /// For each block, the frequency of each of its edges.
    pub edge_frequencies: Vec<Vec<Frequency>>,
}

impl Shape {
    pub fn new(function: &Function) -> Shape {
        let graph = FlowGraph::new(function);
        let dominators = Dominators::new(&graph);
        let loops = Loops::new(&graph, &dominators);
        let region = |inner: Option<usize>| inner.map_or(OUTERMOST, |index| loops.loops.len() - index);
        let parents = loops.loops.iter().rev().map(|inner| region(inner.parent));
        let mut shape = Shape {
            order: loops_together(&graph, &loops),
            dominators,
            regions: Regions { parents: [OUTERMOST].into_iter().chain(parents).collect() },
            region_of: function.block_ids().map(|block| region(loops.innermost(block))).collect(),
            frequency: vec![COLD; function.blocks.len()],
            edge_frequencies: vec![Vec::new(); function.blocks.len()],
        };
        shape.guess_frequencies(function);
        shape
    }

    fn guess_frequencies(&mut self, function: &Function) {
        let doomed = doomed_blocks(function, &self.order);
        let mut exits = vec![0; self.regions.count()];
        for &block in &self.order {
            for next in function.block(block).terminator.successors().filter(|next| !doomed[next.index()]) {
                if let Some(region) = self.outermost_left(block, next) {
                    exits[region] += 1;
                }
            }
        }
        let mut entered: Vec<Option<Frequency>> = vec![None; self.regions.count()];
        let mut done = vec![false; function.blocks.len()];
        self.frequency[0] = ENTRY_FREQUENCY;
        entered[OUTERMOST] = Some(ENTRY_FREQUENCY);
        for &block in &self.order {
            done[block.index()] = true;
            let mut frequency = self.frequency[block.index()];
            let region = self.region_of[block.index()];
            if entered[region].is_none() {
                entered[region] = Some(frequency);
                frequency = (frequency * ASSUMED_ITERATIONS).min(HIGHEST_FREQUENCY);
                self.frequency[block.index()] = frequency;
            }
            // An edge out of a loop takes its part of the loop's entries; the others share the rest.
            let terminator = &function.block(block).terminator;
            let branches = !matches!(terminator, Terminator::Jump(_));
            let settled = |next: BlockId| match self.outermost_left(block, next) {
                _ if !branches => None,
                _ if doomed[next.index()] && !doomed[block.index()] => Some(COLD),
                Some(left) => {
                    Some((entered[left].unwrap_or(0) / exits[left].max(1)).max(1).min(frequency / 2))
                }
                None => None,
            };
            let weights = edge_weights(terminator);
            let edges = || terminator.successors().map(settled).enumerate();
            let taken: u64 = edges().filter_map(|(_, share)| share).map(u64::from).sum();
            let rest = u64::from(frequency).saturating_sub(taken).max(u64::from(frequency / 2));
            let total: u64 =
                edges().filter(|(_, share)| share.is_none()).map(|(edge, _)| weights(edge)).sum();
            let least = frequency.min(1);
            let shares: Vec<Frequency> = edges()
                .map(|(edge, share)| {
                    share.unwrap_or_else(|| least.max((rest * weights(edge) / total) as u32))
                })
                .collect();
            for (next, share) in terminator.successors().zip(&shares) {
                if !done[next.index()] {
                    let sum = &mut self.frequency[next.index()];
                    *sum = (*sum + share).min(HIGHEST_FREQUENCY);
                }
            }
            self.edge_frequencies[block.index()] = shares;
        }
    }

    /// The outermost loop that an edge leaves.
    fn outermost_left(&self, from: BlockId, to: BlockId) -> Option<RegionId> {
        let (mut region, mut left) = (self.region_of[from.index()], None);
        while !self.regions.contains(region, self.region_of[to.index()]) {
            left = Some(region);
            region = self.regions.parent(region);
        }
        left
    }
}

/// The relative likelihood of each edge: numbers are less often equal than not, and seldom negative.
fn edge_weights(terminator: &Terminator) -> impl Fn(usize) -> u64 {
    let weights = match terminator {
        Terminator::Branch { condition, right, .. } => match (condition, right.constant()) {
            (Condition::Equal, _) => [3, 5],
            (Condition::NotEqual, _) => [5, 3],
            (Condition::Less, Some(0)) => [1, 3],
            (Condition::GreaterOrEqual, Some(0)) => [3, 1],
            _ => [1, 1],
        },
        _ => [1, 1],
    };
    move |edge| weights[edge.min(1)]
}

/// The blocks from which every way ends in a fault, loops apart.
fn doomed_blocks(function: &Function, order: &[BlockId]) -> Vec<bool> {
    let mut doomed = vec![false; function.blocks.len()];
    for &block in order.iter().rev() {
        let terminator = &function.block(block).terminator;
        doomed[block.index()] = !matches!(terminator, Terminator::Return(_))
            && terminator.successors().all(|next| doomed[next.index()]);
    }
    doomed
}

fn loops_together(graph: &FlowGraph, loops: &Loops) -> Vec<BlockId> {
    let mut order = Vec::with_capacity(graph.order.len());
    let mut open = vec![(None, graph.order.iter())];
    while let Some((current, blocks)) = open.last_mut() {
        let Some(&block) = blocks.next() else {
            open.pop();
            continue;
        };
        match loops.innermost(block) {
            innermost if innermost == *current => order.push(block),
            Some(inner) if loops.loops[inner].header == block && loops.loops[inner].parent == *current => {
                open.push((Some(inner), loops.loops[inner].blocks.iter()));
            }
            _ => {}
        }
    }
    order
}
