//! Generated programs print the same at both levels of optimisation, and the same as under Free Pascal.
//! `SEEDS=A..B` chooses other programs.

use std::process::Command;

use crate::generator::{Dialect, program};
use crate::{run, tools};

fn under_free_pascal(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.pas"), text).unwrap();
    let built = Command::new("fpc").args(["-v0", "-O-", "p.pas"]).current_dir(&folder).output().unwrap();
    assert!(built.status.success(), "{text}\n{}", String::from_utf8_lossy(&built.stdout));
    String::from_utf8(Command::new(folder.path().join("p")).output().unwrap().stdout).unwrap()
}

#[test]
fn three_translations_agree() {
    let seeds = std::env::var("SEEDS").unwrap_or("0..3".to_owned());
    let (first, end) =
        seeds.split_once("..").map(|(a, b)| (a.parse::<u64>().unwrap(), b.parse().unwrap())).unwrap();
    assert!(first < end);
    let has_peer = tools::is_installed("fpc");
    for seed in first..end {
        let text = program(seed, Dialect::Microsoft);
        let [optimised, plain] = ["--verify-ir", "-O0"].map(|option| run(&text, option, ""));
        assert!(optimised.status == 0 && optimised.stderr.is_empty(), "seed {seed}: {optimised:?}\n{text}");
        assert!(optimised.stdout.lines().count() > 3, "seed {seed} prints too little");
        assert_eq!(optimised.stdout, plain.stdout, "seed {seed}\n{text}");
        if has_peer {
            assert_eq!(
                optimised.stdout,
                under_free_pascal(&program(seed, Dialect::Free)),
                "seed {seed}\n{text}"
            );
        }
    }
}
