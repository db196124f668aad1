//! Reading scenario files. Runs are tested from the root crate, which has a compiler.

use std::cell::RefCell;
use std::path::Path;

use rc3502_image::{Image, Notation, ParameterKind, RootParameter, RootParameters};
use rc3502_network::Cycles;

use crate::{Build, Library, Loader, Scenario, ScenarioError};

/// Gives every program an image that does nothing; `counter.rtp` takes a number from 0 to 2.
#[derive(Default)]
struct Shelf(RefCell<Vec<Build>>);

impl Loader for &Shelf {
    fn compile(&mut self, build: &Build) -> Result<Image, String> {
        self.0.borrow_mut().push(build.clone());
        let mut image = self.read_image(&build.sources[0])?;
        if build.sources[0].ends_with("counter.rtp") {
            let kind = ParameterKind::Ordinal { size: 1, low: 0, high: 2, notation: Notation::Number };
            let parameters = vec![RootParameter { name: "me".into(), offset: 0, kind }];
            image.root =
                RootParameters { program: "counter".into(), size: 1, parameters, ..Default::default() };
        }
        Ok(image)
    }

    fn read_image(&mut self, _: &Path) -> Result<Image, String> {
        const HLT: u8 = 0xF4;
        let (entry, root, debug) = Default::default();
        Ok(Image { bytes: vec![HLT; 16], load_segment: 0, entry, root, debug })
    }
}

fn load(text: &str) -> Result<Scenario, ScenarioError> {
    Library::new(&Shelf::default()).load(Path::new("net/s.json"), text)
}

/// A scenario with a hub and three leaves, and more keys on its second line.
fn with(more: &str) -> String {
    let nodes = r#"[{"name": "hub", "program": "a.rtp"}, {"name": "leaf", "program": "a.rtp", "count": 3}]"#;
    format!("{{\"nodes\": {nodes},\n{more}}}")
}

#[test]
fn each_mistake_is_placed_and_explained() {
    let whole = [
        "",
        "[]",
        "{}",
        "{\"nodes\": []}",
        "{\"nodes\": [{\"name\": \"a\", \"program\": \"a.rtp\"}",
        "{“nodes”: []}",
        "{'nodes': []}",
        "# a ring\n{}",
        r#"{"version": 2, "links": []}"#,
        r#"{"nodes": [{"name": "a"}]}"#,
        r#"{"nodes": [{"name": "a", "programme": "a.rtp"}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "image": "a.img"}]}"#,
        r#"{"nodes": [{"name": "a", "image": "a.img", "main": "b"}]}"#,
        r#"{"nodes": [{"name": "", "program": "a.rtp"}]}"#,
        r#"{"nodes": [{"name": "a", "program": []}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "count": 1000000000}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "count": -1}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "count": "3"}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "count": 2}, {"name": "a1", "image": "a"}]}"#,
        r#"{"nodes": [{"name": "a", "program": "counter.rtp"}]}"#,
        r#"{"nodes": [{"name": "a", "program": "counter.rtp", "count": 4, "args": ["$index"]}]}"#,
        r#"{"nodes": [{"name": "a", "program": "a.rtp", "count": 3, "drift": [0.1, 0]}]}"#,
    ];
    let parts = [
        r#""expcet": []"#,
        r#""seed": 1, "seed": 2"#,
        r#""seed": 1 "until": "1s""#,
        r#""until": 60"#,
        r#""until": "1 minute""#,
        r#""until": "3000000s""#,
        r#""network": {"loss": 10}"#,
        r#""network": {"bit_rate": 0}"#,
        r#""network": {"links": [{"between": ["hub", "leaf7"], "loss": 1}]}"#,
        r#""network": {"links": [{"from": "hub", "to": "hub", "loss": 1}]}"#,
        r#""wires": [{"from": {"node": "hub"}, "to": {"node": "leaf"}}]"#,
        r#""wires": [{"from": {"node": "hub", "line": "secnod"}, "to": {"node": "leaf0"}}]"#,
        r#""script": [{}]"#,
        r#""script": [{"crash": "hbu"}]"#,
        r#""script": [{"crash": "hub", "heal": true}]"#,
        r#""script": [{"heal": false}]"#,
        r#""script": [{"partition": [["hub", "leaf1"], ["leaf"]]}]"#,
        r#""script": [{"type": {"node": "hub", "text": "5 €"}}]"#,
        r#""script": [{"await": {"node": "hub"}}]"#,
        r#""faults": [{"at": "1s"}]"#,
        r#""chaos": {"crashes": 1001}"#,
        r#""chaos": {"crashes": 1, "from": "2s", "to": "1s"}"#,
        r#""expect": [{"node": "hub"}]"#,
        r#""expect": [{"contains": "x"}]"#,
        r#""expect": [{"node": "hub", "console": "x"}]"#,
        r#""expect": [{"node": "hub", "never": ""}]"#,
        r#""expect": [{"node": "hub", "matches": ["a", "(b"]}]"#,
        r#""expect": [{"node": "hub", "contains": "x", "count": 2}]"#,
        r#""expect": [{"node": "hub", "event": "letter_arived"}]"#,
        r#""expect": [{"node": "hub", "event": "signal", "where": {"port": "p"}}]"#,
        r#""expect": [{"node": "hub", "event": "disconnected", "where": {"reason": "network"}}]"#,
        r#""faults": [{"at": "1s", "crash": "hub", "spare": "leaf"}]"#,
        r#""chaos": {"drift": 5}"#,
        r#""chaos": {"crashes": 1, "spare": "*"}"#,
        r#""expect": [{"node": "*", "agree": "term (\\d+)"}]"#,
        r#""expect": [{"node": "*", "agree": "(?<key>.) (?<valeu>.)"}]"#,
        r#""expect": [{"node": "*", "agree": "(?<key>.)", "holds_for": "one"}]"#,
        r#""expect": [{"node": "hub", "file": "log", "lamps": 1}]"#,
        r#""expect": [{"node": "hub", "file": "log", "never": "x", "within": "1s"}]"#,
        r#""golden": {"file": "g.jsonl", "kinds": ["switch"]}"#,
    ];
    let texts = whole.map(str::to_owned).into_iter().chain(parts.map(with));
    let errors: Vec<String> = texts.map(|text| load(&text).err().expect(&text).to_string()).collect();
    insta::assert_snapshot!(errors.join("\n"));
}

#[test]
fn comments_and_trailing_commas_change_nothing() {
    let plain = load(&with(r#""seed": 7, "network": {"bit_rate": 1000000}"#)).unwrap();
    let loose = load(&with("/* \" */ \"seed\": 7, // }\n \"network\": {\"bit_rate\": 1e6,},")).unwrap();
    assert_eq!(plain.file, loose.file);
}

#[test]
fn deep_nesting_and_huge_selections_are_refused() {
    assert!(load(&"[".repeat(1_000_000)).err().unwrap().message.contains("nesting"));
    let all = r#"{"nodes": [{"name": "n", "image": "a", "count": 10000}], "script": [{"cut": {"from": "*", "to": "*"}}]}"#;
    assert_eq!(load(all).err().unwrap().message, "a scenario singles out at most 2,000,000 links");
}

#[test]
fn a_program_is_built_once_and_found_from_the_file() {
    let shelf = Shelf::default();
    let mut library = Library::new(&shelf);
    library.load(Path::new("net/one.json"), &with("")).unwrap();
    library.load(Path::new("net/two.json"), &with("")).unwrap();
    assert_eq!(
        shelf.0.borrow().iter().map(|build| &build.sources[..]).collect::<Vec<_>>(),
        [[Path::new("net/a.rtp")]]
    );
}

#[test]
fn a_step_beyond_the_end_draws_a_warning() {
    let scenario = load(&with(r#""until": "2s", "script": [{"at": "3s", "heal": true}]"#)).unwrap();
    assert_eq!(scenario.warnings()[0].message, "the run ends at 2s, so it never reaches this step");
}

#[test]
fn random_faults_keep_to_their_bounds_and_survive_being_written() {
    let chaos = r#""chaos": {"crashes": 3, "partitions": 2, "cuts": 1, "nodes": "leaf",
        "from": "1s", "to": "2s", "shortest": "5ms", "longest": "7ms"}, "expect": [{"node": "hub", "console": []}]"#;
    let scenario = load(&with(chaos)).unwrap();
    let mut counts = std::collections::BTreeSet::new();
    for seed in 0..200 {
        let drawn = scenario.with_seed(seed).unwrap();
        for fault in &drawn.file.faults {
            assert!((Cycles::from_secs(1)..=Cycles::from_secs(2)).contains(&fault.at.0));
            assert!((Cycles::from_millis(5)..=Cycles::from_millis(7)).contains(&fault.lasting.unwrap().0));
            assert!(fault.crash.iter().all(|victim| victim.0[0].starts_with("leaf")));
        }
        counts.insert(drawn.file.faults.len());
        let written = drawn.to_text(Path::new("/net"), Path::new("/net"));
        assert_eq!(load(&written).unwrap().file, drawn.file, "{written}");
    }
    assert_eq!(counts, (0..=6).collect());
}

#[test]
fn a_scenario_that_is_written_elsewhere_still_finds_its_programs() {
    let text = load(&with("")).unwrap().to_text(Path::new("/p/net"), Path::new("/p/out/failed"));
    assert!(text.contains(r#"{"name": "hub", "program": "../../net/a.rtp"}"#), "{text}");
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn an_error_in_a_damaged_file_points_into_it(at in 0..200usize, length in 0..4usize, patch in r#"[\[\]{}:,"\\/*0-9eå\n-]{0,3}"#) {
        let mut text = with(r#""script": [{"at": "2s", "partition": [["hub"], "leaf"]}], "expect": [{"node": "*", "never": "x"}]"#);
        text.replace_range(at.min(text.len())..(at + length).min(text.len()), &patch);
        if let Err(ScenarioError { place: Some(place), .. }) = load(&text) {
            let line = text.split('\n').nth(place.line - 1).unwrap();
            proptest::prop_assert!(place.column <= line.chars().count() + 1);
        }
    }
}

#[test]
fn what_would_fill_the_memory_is_refused() {
    let refusal = |text: &str| load(text).err().expect("a refusal").message;
    let typing = |length: usize| {
        let step = format!(r#"{{"type": {{"node": "*", "text": "{}"}}}}"#, "x".repeat(length));
        format!(r#"{{"nodes": [{{"name": "n", "program": "a.rtp", "count": 1000}}], "script": [{step}]}}"#)
    };
    assert!(load(&typing(50_000)).is_ok());
    assert!(refusal(&typing(50_001)).contains("types at most 50,000,000 characters"));

    let patterns = |list: &[&str]| with(&format!(r#""expect": [{{"node": "hub", "matches": {list:?}}}]"#));
    assert!(load(&patterns(&["[a-z]{1,200} .{200}"])).is_ok());
    assert!(refusal(&patterns(&["(a{1000}){100}"])).contains("size limit"));
    assert!(refusal(&patterns(&["0123456789"; 5001])).contains("at most 50,000 characters"));
}
