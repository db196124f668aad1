//! Finding the fewest faults that still make a run fail in the same way, and ending the run there.

use std::ops::ControlFlow;

use rc3502_imc::Random;
use rc3502_network::Cycles;

use crate::check::Verdict;
use crate::file::{Network, ScenarioFile, Time};
use crate::in_order;
use crate::run::Ending;
use crate::scenario::Scenario;

/// Runs that may be spent on trying every smaller set of faults, after no single one can be dropped.
const MOST_EXHAUSTIVE_RUNS: usize = 256;
/// Seeds that are tried with half of the faults, if more than `FEW_ENOUGH` are left.
const MOST_OTHER_SEEDS: u64 = 500;
const FEW_ENOUGH: usize = 3;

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
/// if it can, and is called by up to `threads` threads.
pub fn shrink(
    scenario: &Scenario,
    verdict: &Verdict,
    threads: usize,
    run: impl Fn(&Scenario) -> Option<Verdict> + Sync,
) -> Shrunk {
    let subject = |verdict: &Verdict| verdict.failures.first().map(|failure| failure.subject);
    let fails_alike = |scenario: &Scenario| run(scenario).filter(|tried| subject(tried) == subject(verdict));
    let mut search = Search { fails_alike: &fails_alike, threads, runs: 0 };
    let mut best = search.under_same_seed(scenario, verdict);
    while let Some((smaller, verdict)) = search.under_other_seeds(&best) {
        best = search.under_same_seed(&smaller, &verdict);
    }
    let faults = parts(&best).into_iter().map(|(_, words)| words).collect();
    Shrunk { scenario: best, started_with: parts(scenario).len(), faults, runs: search.runs }
}

struct Search<'a> {
    fails_alike: &'a (dyn Fn(&Scenario) -> Option<Verdict> + Sync),
    threads: usize,
    runs: usize,
}

impl Search<'_> {
    fn under_same_seed(&mut self, scenario: &Scenario, verdict: &Verdict) -> Scenario {
        let (scenario, mut verdicts) = (shortened(scenario, verdict), rustc_hash::FxHashMap::default());
        let kept = fewest(parts(&scenario).len(), |kept| {
            self.runs += 1;
            let alike = (self.fails_alike)(&keeping(&scenario, kept));
            alike.map(|tried| verdicts.insert(kept.to_vec(), tried)).is_some()
        });
        shortened(&keeping(&scenario, &kept), verdicts.get(&kept).unwrap_or(verdict))
    }

    /// Where luck matters, any fault changes all that follows it, so that none can go although few are to blame.
    /// Half of them may then do with other luck.
    fn under_other_seeds(&mut self, scenario: &Scenario) -> Option<(Scenario, Verdict)> {
        let all = parts(scenario);
        let (noises, faults): (Vec<_>, Vec<_>) =
            (0..all.len()).partition(|&number| matches!(all[number].0, Part::Noise(..)));
        if faults.len() <= FEW_ENOUGH {
            return None;
        }
        let fails_alike = self.fails_alike;
        let attempt = |number: u64| {
            let seed = scenario.seed().wrapping_add(number + 1);
            let (mut random, mut kept) = (Random::keyed(&[seed]), faults.clone());
            while kept.len() > faults.len().div_ceil(2) {
                kept.swap_remove(random.below(kept.len() as u64) as usize);
            }
            kept.extend(&noises);
            let smaller = keeping(scenario, &kept).with_seed(seed).ok()?;
            fails_alike(&smaller).map(|verdict| (smaller, verdict))
        };
        let mut found = None;
        in_order(self.threads, MOST_OTHER_SEEDS, attempt, |_, outcome| {
            self.runs += 1;
            found = outcome;
            if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        found
    }
}

/// With only these of its [`parts`].
fn keeping(scenario: &Scenario, kept: &[usize]) -> Scenario {
    scenario.changed(|file| {
        file.golden = None;
        let mut drifts = scenario.plan.drifts.clone();
        for (number, (part, _)) in parts(scenario).iter().enumerate().rev() {
            match *part {
                _ if kept.contains(&number) => {}
                Part::Timed(fault) => drop(file.faults.remove(fault)),
                Part::Noise(nth, noise) => drop(group(file, nth).map(|network| noise.take(network))),
                Part::Drift(node) => drifts[node] = 0.0,
            }
        }
        file.set_drifts(&drifts);
    })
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
    // Among many parts the runs would not reach even the pairs.
    let smaller = (1..kept.len())
        .filter(|_| count <= 10 || kept.len() <= FEW_ENOUGH)
        .flat_map(|size| subsets(count, size));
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
