//! `rc3502 cpu`, and the fast engine on compiled code.

#[path = "../common/mod.rs"]
mod common;
mod fast_engine;
#[path = "../common/tools.rs"]
mod tools;

use serde_json::{Value, json};

use common::{Ran, rc3502};

/// `mov [bx], al` at 0100:0001 with a full queue, written from the timing rules in docs/cpu.md.
fn case() -> Value {
    let clock = |address: u32, bhe: u8, data: u16, status: &str, t_state: &str, queue: &str, byte: u8| {
        json!([
            u8::from(t_state == "T1"),
            address,
            "--",
            "---",
            "---",
            bhe,
            data,
            status,
            t_state,
            queue,
            byte
        ])
    };
    let quiet = |t_state: &str, data: u16| clock(0, 0, data, "PASV", t_state, "-", 0);
    let mut cycles = vec![clock(0, 0, 0, "PASV", "Ti", "F", 0x88), clock(0, 0, 0, "PASV", "Ti", "S", 0x07)];
    cycles.extend([
        clock(0x1006, 0, 0, "CODE", "T1", "-", 0),
        quiet("T2", 0),
        quiet("T3", 0x9090),
        quiet("T4", 0),
    ]);
    cycles.extend(vec![quiet("Ti", 0); 5]);
    cycles.extend([clock(0x2001, 0, 0, "MEMW", "T1", "-", 0), quiet("T2", 0), quiet("T3", 0x3400)]);
    json!({
        "name": "mov byte [ds:bx], al",
        "bytes": [0x88, 0x07],
        "initial": {
            "regs": {"ax": 0x1234, "bx": 0x2001, "cs": 0x100, "ip": 1, "flags": 0xF002},
            "ram": [[0x1001, 0x88], [0x1002, 0x07]],
            "queue": [0x88, 0x07, 0x90, 0x90, 0x90],
        },
        "final": {"regs": {"ip": 3}, "ram": [[0x2001, 0x34]], "queue": [0x90, 0x90, 0x90, 0x90]},
        "cycles": cycles,
    })
}

fn test_folder(files: &[(&str, &[u8])]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    rc3502(&["cpu", "test", folder.path().to_str().unwrap()], "")
}

fn test_altered(alter: impl FnOnce(&mut Value)) -> Ran {
    let mut altered = case();
    alter(&mut altered);
    test_folder(&[("88.json", json!([case(), altered]).to_string().as_bytes()), ("metadata.json", b"{}")])
}

fn run_binary(code: &[u8], options: &[&str]) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, code).unwrap();
    rc3502(&[&["cpu", "run", file.path().to_str().unwrap()], options].concat(), "")
}

fn last_line(ran: &Ran) -> Value {
    serde_json::from_str(ran.stdout.lines().last().unwrap()).unwrap()
}

#[test]
fn each_kind_of_difference_counts_in_its_own_column() {
    let counts = |alter: fn(&mut Value)| {
        let ran = test_altered(alter);
        let line = last_line(&ran);
        assert_eq!(line["cases"], 2);
        (ran.status, ["state", "cycles", "bus"].map(|column| line[column].as_u64().unwrap()))
    };
    assert_eq!(counts(|_| {}), (0, [2, 2, 2]));
    assert_eq!(counts(|case| case["final"]["regs"]["flags"] = json!(0xF012)), (1, [1, 2, 2]));
    assert_eq!(counts(|case| case["final"]["ram"] = json!([])), (1, [1, 2, 2]));
    let lengthen = |case: &mut Value| {
        let idle = case["cycles"][7].clone();
        case["cycles"].as_array_mut().unwrap().push(idle);
    };
    assert_eq!(counts(lengthen), (1, [2, 1, 2]));
    assert_eq!(counts(|case| case["cycles"][2][1] = json!(0x1008)), (1, [2, 2, 1]));
    assert_eq!(counts(|case| case["cycles"][4][6] = json!(0x9091)), (1, [2, 2, 1]));
    assert_eq!(counts(|case| case["cycles"][11][7] = json!("IOW")), (1, [2, 2, 1]));
    assert_eq!(counts(|case| case["cycles"][13][6] = json!(0x3500)), (1, [2, 2, 1]));
    assert_eq!(counts(|case| case["cycles"].as_array_mut().unwrap()[2..7].rotate_right(1)), (1, [2, 2, 1]));
}

#[test]
fn a_mismatch_shows_both_traces() {
    let ran = test_altered(|case| {
        case["final"]["regs"]["ax"] = json!(1);
        case["cycles"][11][1] = json!(0x2003);
    });
    for line in [
        "case 1: mov byte [ds:bx], al (88 07)",
        "  AX: hardware 0001, emulator 1234",
        "       2   T1 CODE 01006 9090          T1 CODE 01006 9090",
        "      11 * T1 MEMW 02003 34            T1 MEMW 02001 34",
    ] {
        assert!(ran.stdout.lines().any(|shown| shown == line), "{line}\n{}", ran.stdout);
    }
}

#[test]
fn bad_input_is_named() {
    for (ran, message) in [
        (test_folder(&[]), "no test cases"),
        (test_folder(&[("00.json", b"[]")]), "no test cases"),
        (test_folder(&[("00.json", b"[{\"name\": 1}]")]), "00.json: not a list of test cases"),
        (test_folder(&[("00.json.gz", &[0x1F, 0x8B, 8, 0])]), "00.json.gz: cannot be read"),
        (rc3502(&["cpu", "test", "nowhere"], ""), "nowhere: cannot be read"),
        (rc3502(&["cpu", "run", "nowhere"], ""), "nowhere: cannot be read"),
        (run_binary(&[], &[]), "is empty"),
        (run_binary(&vec![0; 1 << 20], &[]), "do not fit"),
    ] {
        assert!(
            ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(message),
            "{message}: {ran:?}"
        );
    }
}

#[test]
fn a_flat_binary_is_counted_up_to_its_hlt() {
    // mov ax, sp; aad; hlt. From an empty queue the second opcode comes one bus cycle after the first.
    let ran = run_binary(&[0x89, 0xE0, 0xD5, 0, 0xF4], &[]);
    let line = last_line(&ran);
    assert_eq!((ran.status, &line["instructions"], &line["ax"]), (0, &json!(2), &json!(0xFE)));
    assert_eq!(line["cycles"], 4 + 59);
    assert!(line["host_seconds"].is_f64());
}

#[test]
fn a_binary_that_never_halts_is_given_up() {
    let ran = run_binary(&[0xEB, 0xFE], &["--max-cycles", "100000"]);
    assert!(ran.status == 3 && ran.stderr.contains("stopped at 1000:0100"), "{ran:?}");
}

#[test]
fn the_benchmark_reports_each_workload() {
    let ran = rc3502(&["cpu", "bench", "--runs", "1"], "");
    let names: Vec<_> = ran.stdout.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!((ran.status, names), (0, vec!["workload", "sieve", "crc", "calls", "mix", "geomean"]));
}

#[test]
fn the_workloads_are_what_nasm_makes_of_their_sources() {
    if !tools::is_installed("nasm") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("out.bin");
    for workload in rc3502_cpu_suite::WORKLOADS {
        let source = format!("emulator/cpu-suite/workloads/{}.asm", workload.name);
        let status = std::process::Command::new("nasm").arg("-o").arg(&output).arg(&source).status();
        assert!(status.unwrap().success());
        assert_eq!(std::fs::read(&output).unwrap(), workload.code, "assemble {source} again");
    }
}
