//! `rc3502 lsp`, as an editor sees it. `editors/` has the tests with real clients.
#![cfg(unix)]

mod client;

use std::fs;
use std::path::{Path, PathBuf};

use client::{Client, uri};
use rc3502_imc::Random;
use serde_json::json;

fn in_tree(name: &str) -> (PathBuf, String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    let text = fs::read_to_string(&path).unwrap();
    (path, text)
}

#[test]
fn every_family_has_types_definitions_an_outline_and_errors() {
    let mut client = Client::start();
    for (name, type_name) in [("sum.rtp", "integer"), ("sum.pas", "INTEGER"), ("sum.ch", "INT")] {
        let (path, text) = in_tree(&format!("editors/samples/{name}"));
        client.open(&path, &text);
        let hover = client.ask("hover", &path, (6, 15));
        assert!(hover["contents"]["value"].as_str().unwrap().contains(type_name), "{hover}");
        assert!(client.diagnostics.is_empty(), "{:?}", client.diagnostics);
        assert_eq!(client.ask("definition", &path, (6, 4))["range"]["start"]["line"], 1);
        let outline = client.ask("documentSymbol", &path, (0, 0));
        assert_eq!([&outline[0]["name"], &outline[0]["children"][0]["name"]], ["sum", "total"], "{outline}");

        client.change(&path, &text.replace("total + i", "totl + i"));
        assert_eq!(client.ask("definition", &path, (6, 4))["range"]["start"]["line"], 1);
        let places: Vec<_> = client.diagnostics.iter().map(|it| &it["range"]["start"]).collect();
        assert_eq!(places, [&json!({"line": 6, "character": 13})], "{name}");
    }
    client.finish();
}

#[test]
fn a_scenario_supplies_contexts_and_switches() {
    let (mut client, (path, text)) = (Client::start(), in_tree("editors/samples/node.rtp"));
    client.open(&path, &text);
    assert_eq!(client.ask("definition", &path, (3, 11))["uri"], uri(&path.with_file_name("limits.rtp")));
    assert!(client.diagnostics.is_empty(), "{:?}", client.diagnostics);
    client.finish();
}

#[test]
fn an_included_file_is_read_as_its_includer_reads_it_and_columns_count_utf16_units() {
    let folder = tempfile::tempdir().unwrap();
    let [main, piece] = ["MAIN.PAS", "BODY.INC"].map(|name| folder.path().canonicalize().unwrap().join(name));
    fs::write(&main, "PROGRAM p;\nVAR n: WORD;\nBEGIN\n{$INCLUDE:'body.inc'}\nEND.").unwrap();
    fs::write(&piece, "").unwrap();
    let mut client = Client::start();
    client.open(&piece, "{ æ𝄞 } n := m");
    assert_eq!(client.ask("definition", &piece, (0, 8))["uri"], uri(&main));
    assert_eq!(client.diagnostics[0]["range"]["start"], json!({"line": 0, "character": 13}));
    client.finish();
}

#[test]
fn half_typed_text_is_answered() {
    let (mut client, mut random) = (Client::start(), Random::keyed(&[1]));
    let mut below = |bound: usize| random.below(bound as u64) as usize;
    for name in ["scenarios/raft/raft.rtp", "editors/samples/sum.pas", "editors/samples/sum.ch"] {
        let (path, text) = in_tree(name);
        let mut faulty = 0;
        client.open(&path, &text);
        for _ in 0..100 {
            let gap = below(text.len());
            let rest = if below(2) == 0 { text.len() } else { text.len().min(gap + below(40)) };
            client.change(&path, &[&text[..gap], &text[rest..]].concat());
            let place = (text[..gap].matches('\n').count(), below(200));
            for question in ["hover", "definition", "references"] {
                client.ask(question, &path, place);
            }
            assert!(client.ask("documentSymbol", &path, place).is_array());
            faulty += usize::from(!client.diagnostics.is_empty());
        }
        assert!(faulty > 50, "{name}: {faulty}");
    }
    client.finish();
}
