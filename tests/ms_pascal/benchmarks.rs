//! The programs in `benchmarks/ms-pascal` against the original compiler. `--nocapture` shows the figures.

use crate::with_files;

/// Clocks of what Microsoft Pascal 3.31 made of each program.
const ORIGINAL: [(&str, u64); 4] =
    [("integer", 36_436_464), ("lstring", 49_405_625), ("real4", 26_821_684), ("real8", 46_311_532)];

fn busy_clocks(name: &str) -> u64 {
    let path = format!("benchmarks/ms-pascal/{name}");
    let (ran, folder) =
        with_files::<&str>(&[], &format!("run {path}.pas --dialect ms-pascal --stats @stats"), "");
    assert_eq!(ran.stdout, std::fs::read_to_string(format!("{path}.out")).unwrap());
    let stats: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("stats")).unwrap()).unwrap();
    stats["busy_cycles"].as_u64().unwrap()
}

#[test]
fn programs_are_faster_than_the_originals() {
    let (empty, mut product) = (busy_clocks("empty"), 1.0);
    for (name, original) in ORIGINAL {
        let ours = busy_clocks(name) - empty;
        let ratio = ours as f64 / original as f64;
        println!("| {name} | {ours} | {original} | {ratio:.2} |");
        assert!(ratio < 0.6, "{name}: {ratio}");
        product *= ratio;
    }
    let mean = product.powf(1.0 / ORIGINAL.len() as f64);
    println!("| geometric mean | | | {mean:.2} |");
    assert!(mean < 0.5);
}
