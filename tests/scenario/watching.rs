//! The host's view of a nucleus, the profile and the front panel.

use rc3502_network::{Cycles, NodeId};
use rc3502_scenario::Run;
use rc3502_trace::Profile;
use rc3502_trace::nucleus::{Nucleus, who_waits};

use crate::project::{LETTERS, Project, TEAM, scenario};

const NODE: NodeId = NodeId(0);

#[test]
fn processes_objects_and_backtraces_have_their_source_names() {
    for nodes in [TEAM.to_owned(), TEAM.replace("}]", r#", "optimise": false}]"#)] {
        let mut run = Run::new(&scenario(&[&nodes]));
        run.complete();
        let node = run.network().node(NODE);
        let expected = [
            "boss waits for a message in mailbox done at team.rtp:25",
            "bent waits for a message in mailbox desks(2) of boss at team.rtp:33",
        ];
        assert_eq!(who_waits(node), expected);
        let seen = Nucleus::of(node).map(|nucleus| {
            let frames = nucleus.backtrace(nucleus.processes()[1].handle);
            let frames: Vec<String> =
                frames.map(|frame| format!("{} {}", frame.name, frame.line.unwrap())).collect();
            (frames, nucleus.objects().into_iter().map(|object| object.name).collect::<Vec<_>>())
        });
        let (frames, objects) = seen.unwrap();
        assert_eq!(frames, ["fetch team.rtp:33", "worker team.rtp:38"]);
        assert_eq!(objects, ["desks(1)", "desks(2)", "done", "jobs"]);
    }
}

#[test]
fn damaged_memory_is_read_without_a_panic_or_a_hang() {
    let mut run = Run::new(&scenario(&[TEAM]));
    run.complete();
    let handles = Nucleus::of(run.network().node(NODE)).map(|nucleus| nucleus.processes()).unwrap();
    let handles: Vec<u16> = handles.iter().map(|process| process.handle.0).collect();
    let mut random = rc3502_imc::Random::keyed(&[1]);
    for _ in 0..200 {
        let mut damaged = run.clone();
        damaged.network_mut().alter(NODE, |cpu| {
            for _ in 0..20 {
                let mut handle = || handles[random.below(handles.len() as u64) as usize];
                let (place, link) = (u32::from(handle()) * 16, handle());
                let value = if random.chance(0.5) { link } else { random.bits() as u16 };
                cpu.memory_mut().write_word(place + random.below(64) as u32 * 2, value);
            }
        });
        let seen = Nucleus::of(damaged.network().node(NODE)).map(|nucleus| {
            let deepest =
                nucleus.processes().iter().map(|process| nucleus.backtrace(process.handle).count()).max();
            (deepest.unwrap(), nucleus.objects().len())
        });
        assert!(seen.is_some_and(|(frames, objects)| frames < 1 << 16 && objects < 1 << 16));
    }
}

#[test]
fn each_table_of_a_profile_sums_to_the_busy_clocks() {
    let mut run = Run::new(&scenario(&[TEAM]));
    let profile = Profile::new(run.network().node(NODE));
    run.network_mut().watch(NODE, profile);
    let busy = run.complete().statistics.busy_cycles;
    assert_eq!(Run::new(&scenario(&[TEAM])).complete().statistics.busy_cycles, busy);

    let report = run.network_mut().unwatch::<Profile>(NODE).unwrap().report(6);
    let tables: Vec<&str> = report.split("\n\n").skip(1).collect();
    for table in &tables {
        let clocks =
            |row: &str| Cycles(row.split_whitespace().next().unwrap().replace(',', "").parse().unwrap());
        assert_eq!(table.lines().skip(1).map(clocks).sum::<Cycles>(), busy, "{table}");
    }
    assert!(["boss", "anna", "bent", "(interrupts)"].iter().all(|name| tables[0].contains(name)), "{report}");
    assert!(tables[1].contains("nucleus: ") && tables[2].contains("team.rtp:12"), "{report}");
}

#[test]
fn a_screenshot_needs_no_display_and_is_the_same_each_time() {
    let project = Project::with(&[LETTERS]);
    let take = |options: &str| {
        project.expect(0, &format!("scenario @s.json --screenshot @panel.png{options}"));
        std::fs::read(project.path("panel.png")).unwrap()
    };
    let at_the_end = take("");
    assert!(at_the_end.starts_with(b"\x89PNG"));
    assert!(take("") == at_the_end && take(" --screenshot-at 150ms") != at_the_end);
}

#[cfg(target_os = "linux")]
#[test]
fn a_window_without_a_display_is_refused_in_words() {
    let project = Project::with(&[LETTERS]);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_rc3502"));
    let ran = command
        .args(["scenario", &project.path("s.json"), "--window"])
        .env_remove("DISPLAY")
        .output()
        .unwrap();
    assert_eq!(ran.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&ran.stderr).contains("--window needs a display"));
}
