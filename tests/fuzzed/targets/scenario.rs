//! Scenario files: read, planned, run briefly, judged and written out again.

use std::path::Path;
use std::sync::LazyLock;

use rc3502_network::Cycles;
use rc3502_scenario::{Run, explain, is_other_json};

use super::programs::{ACTOR, library};

/// Larger and longer scenarios are only read: they are slow by right.
const MOST_NODES: usize = 6;
const LONGEST_RUN: Cycles = Cycles::from_secs(60);
/// Enough for steps at the start, and for a line or two on a console.
const RUN: Cycles = Cycles::from_millis(400);

/// Returns whether the input is a scenario.
pub fn scenario(input: &[u8]) -> bool {
    LazyLock::force(&ACTOR);
    let text = String::from_utf8_lossy(input);
    is_other_json(&text);
    let (path, folder) = (Path::new("input.json"), Path::new("/"));
    let scenario = match library().load(path, &text) {
        Ok(scenario) => scenario,
        Err(error) => {
            assert!(error.to_string().starts_with("input.json"), "{error}");
            return false;
        }
    };
    scenario.warnings();
    let written = scenario.to_text(folder, folder);
    if let Err(error) = library().load(path, &written) {
        panic!("a scenario that was written cannot be read: {error}\n{written}");
    }
    if scenario.node_names().len() <= MOST_NODES && scenario.until() <= LONGEST_RUN {
        let mut run = Run::new(&scenario);
        run.advance_to(if input.len().is_multiple_of(4) { LONGEST_RUN } else { RUN });
        explain(run.clone(), &run.verdict());
    }
    true
}
