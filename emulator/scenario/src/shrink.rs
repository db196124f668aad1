//! Finding the fewest faults that still make a run fail in the same way, and ending the run there.

use rc3502_network::Cycles;

use crate::check::Verdict;
use crate::file::{Network, ScenarioFile, Time};
use crate::run::Ending;
use crate::scenario::Scenario;

/// Runs that may be spent on trying every smaller set of faults, after no single one can be dropped.
const MOST_EXHAUSTIVE_RUNS: usize = 256;

/// A failing scenario with nothing left in it that the failure can do without.
pub struct Shrunk {
    pub scenario: Scenario,
    /// How many faults it had before.
    pub started_with: usize,
    /// Those that are left, in words.
    pub faults: Vec<String>,
    pub runs: usize,
}

/// What can be taken out of a scenario. No step of the script can, since expectations count on it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Timed(usize),
    /// One property of the nth group of links in the file's `network`.
    Noise(usize, Noise),
    /// That of the nth node.
    Drift(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Noise {
    Jitter,
    Loss,
    Duplicate,
    Corrupt,
}

impl Noise {
    const ALL: [Noise; 4] = [Noise::Jitter, Noise::Loss, Noise::Duplicate, Noise::Corrupt];

    /// Takes this property out of `network`, and says what it was unless it was nothing.
    fn take(self, network: &mut Network) -> Option<String> {
        let (name, chance) = match self {
            Noise::Jitter => {
                return network.jitter.take_if(|it| it.0.0 > 0).map(|it| format!("jitter {}", it.0));
            }
            Noise::Loss => ("loss", &mut network.loss),
            Noise::Duplicate => ("duplicate", &mut network.duplicate),
            Noise::Corrupt => ("corrupt", &mut network.corrupt),
        };
        chance.take_if(|it| it.0 > 0.0).map(|it| format!("{name} {}", it.0))
    }
}

/// The file's `network` for 0, and otherwise one of its `links`.
fn group(file: &mut ScenarioFile, nth: usize) -> Option<&mut Network> {
    let network = file.network.as_mut()?;
    if nth == 0 { Some(network) } else { network.links.get_mut(nth - 1) }
}

/// Every part, with its description.
fn parts(scenario: &Scenario) -> Vec<(Part, String)> {
    let timed = scenario.plan.faults.iter().enumerate().map(|(number, fault)| {
        let lasting = fault.lasting.map(|lasting| format!(" for {lasting}")).unwrap_or_default();
        (Part::Timed(number), format!("{} at {}{lasting}", fault.describe(scenario.node_names()), fault.at))
    });
    let mut parts: Vec<_> = timed.collect();
    for (node, (drift, name)) in scenario.plan.drifts.iter().zip(scenario.node_names()).enumerate() {
        parts.extend((*drift != 0.0).then(|| (Part::Drift(node), format!("drift {drift} of {name}"))));
    }
    let mut scratch = ScenarioFile::clone(&scenario.file);
    for nth in 0.. {
        let Some(network) = group(&mut scratch, nth) else { break };
        parts.extend(
            Noise::ALL.into_iter().filter_map(|noise| Some((Part::Noise(nth, noise), noise.take(network)?))),
        );
    }
    parts
}

/// Shrinks a scenario whose random faults have been drawn, and whose run gave `verdict`. `run` runs another,
/// if it can.
pub fn shrink(
    scenario: &Scenario,
    verdict: &Verdict,
    mut run: impl FnMut(&Scenario) -> Option<Verdict>,
) -> Shrunk {
    let started_with = parts(scenario).len();
    let subject = |verdict: &Verdict| verdict.failures.first().map(|failure| failure.subject);
    let (scenario, mut runs) = (shortened(scenario, verdict), 0);
    let all = parts(&scenario);
    let keeping = |kept: &[usize]| {
        scenario.changed(|file| {
            file.golden = None;
            let mut drifts = scenario.plan.drifts.clone();
            for (number, (part, _)) in all.iter().enumerate().rev() {
                match *part {
                    _ if kept.contains(&number) => {}
                    Part::Timed(fault) => drop(file.faults.remove(fault)),
                    Part::Noise(nth, noise) => drop(group(file, nth).map(|network| noise.take(network))),
                    Part::Drift(node) => drifts[node] = 0.0,
                }
            }
            file.set_drifts(&drifts);
        })
    };
    let mut verdicts = rustc_hash::FxHashMap::default();
    let kept = fewest(all.len(), |kept| {
        runs += 1;
        let alike = run(&keeping(kept)).filter(|tried| subject(tried) == subject(verdict));
        alike.map(|tried| verdicts.insert(kept.to_vec(), tried)).is_some()
    });
    let scenario = shortened(&keeping(&kept), verdicts.get(&kept).unwrap_or(verdict));
    let faults = parts(&scenario).into_iter().map(|(_, words)| words).collect();
    Shrunk { scenario, started_with, faults, runs }
}

/// Without what comes after a failure has stopped the run.
fn shortened(scenario: &Scenario, verdict: &Verdict) -> Scenario {
    if !matches!(verdict.ending, Some(Ending::Failed | Ending::Overdue)) {
        return scenario.clone();
    }
    let end = Cycles::from_micros(verdict.end.0.div_ceil(Cycles::from_micros(1).0));
    scenario.changed(|file| {
        file.until = Some(Time(end));
        file.faults.retain(|fault| fault.at.0 <= end);
        for expectation in file.expect.iter_mut().filter(|it| it.after.is_none()) {
            expectation.within.take_if(|within| within.0 > end);
        }
        let reached = file.script.iter().take_while(|step| step.at.is_none_or(|at| at.0 <= end)).count();
        file.script.truncate(reached);
    })
}

/// A small subset of `0..count` that `fails`, given that the whole does.
fn fewest(count: usize, mut fails: impl FnMut(&[usize]) -> bool) -> Vec<usize> {
    let mut known = rustc_hash::FxHashMap::default();
    let mut fails = |subset: &[usize]| *known.entry(subset.to_vec()).or_insert_with(|| fails(subset));
    let mut kept: Vec<usize> = (0..count).collect();
    // Halves first, then ever smaller stretches, and single parts until none can go.
    let mut stretch = count;
    while stretch > 0 {
        let (before, mut start) = (kept.len(), 0);
        while start < kept.len() {
            let without = [&kept[..start], &kept[kept.len().min(start + stretch)..]].concat();
            if fails(&without) {
                kept = without;
            } else {
                start += stretch;
            }
        }
        if stretch > 1 || kept.len() == before {
            stretch /= 2;
        }
    }
    // Two faults may matter only together with each other, so that neither can go alone although both can.
    let smaller = (1..kept.len()).flat_map(|size| subsets(count, size));
    smaller.take(MOST_EXHAUSTIVE_RUNS).find(|subset| fails(subset)).unwrap_or(kept)
}

/// The subsets of `0..count` that have `size` members, in lexical order.
fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some((0..size).collect::<Vec<_>>()), move |last| {
        let place = (0..size).rfind(|&place| last[place] < count - size + place)?;
        Some(last[..place].iter().copied().chain(last[place] + 1..).take(size).collect())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_culprits_are_found_among_many_in_few_runs() {
        let mut runs = 0;
        let kept = fewest(200, |kept| {
            runs += 1;
            kept.contains(&17) && kept.contains(&150)
        });
        assert_eq!(kept, [17, 150]);
        assert!(runs < 250, "{runs} runs");
    }

    #[test]
    fn a_failure_that_needs_no_fault_keeps_none() {
        assert_eq!(fewest(5, |_| true), [0; 0]);
    }

    #[test]
    fn a_set_from_which_no_single_fault_can_go_is_not_the_end() {
        assert_eq!(fewest(4, |kept| kept.len() == 4 || kept == [1, 2]), [1, 2]);
    }

    #[test]
    fn subsets_are_complete() {
        assert_eq!(subsets(4, 2).collect::<Vec<_>>(), [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]);
    }
}
