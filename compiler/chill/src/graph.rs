//! Questions about the graph of calls.

/// Marks every node that can be reached from those that are marked already.
pub fn spread(marked: &mut [bool], successors: &[Vec<usize>]) {
    let mut open: Vec<usize> = (0..marked.len()).filter(|&node| marked[node]).collect();
    while let Some(node) = open.pop() {
        open.extend(successors[node].iter().filter(|&&next| !std::mem::replace(&mut marked[next], true)));
    }
}

pub fn reversed(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (node, nexts) in successors.iter().enumerate() {
        nexts.iter().for_each(|&next| predecessors[next].push(node));
    }
    predecessors
}

/// For each node, a node that stands for its strongly connected component (Kosaraju's method).
pub fn components(count: usize, successors: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let mut unexplored: Vec<Vec<usize>> = (0..count).map(successors).collect();
    let predecessors = reversed(&unexplored);
    let (mut seen, mut finished) = (vec![false; count], Vec::new());
    for start in 0..count {
        let mut path = Vec::from_iter((!std::mem::replace(&mut seen[start], true)).then_some(start));
        while let Some(&node) = path.last() {
            match unexplored[node].pop() {
                Some(next) => path.extend((!std::mem::replace(&mut seen[next], true)).then_some(next)),
                None => finished.extend(path.pop()),
            }
        }
    }
    let mut component = vec![usize::MAX; count];
    for start in finished.into_iter().rev() {
        let mut open = vec![start];
        while let Some(node) = open.pop() {
            if component[node] == usize::MAX {
                component[node] = start;
                open.extend(&predecessors[node]);
            }
        }
    }
    component
}
