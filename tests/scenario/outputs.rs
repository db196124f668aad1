//! No command loses what a user has, however its outputs are named and however it ends.

use std::collections::BTreeMap;
use std::fs;

use crate::project::{Project, SHELL};

fn contents(project: &Project) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(project.path("")).unwrap().map(Result::unwrap);
    entries
        .map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap_or_default()))
        .collect()
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let project = Project::with(&[SHELL, r#""golden": {"file": "golden.jsonl"}"#]);
    project.expect(0, "scenario @s.json --update --trace @t");
    project.expect(0, "build @shell.rtp");
    project.write("update.json", format!(r#"{{{SHELL}, "golden": {{"file": "shell.rtp"}}}}"#));
    fs::hard_link(project.path("shell.rtp"), project.path("link")).unwrap();
    let before = contents(&project);
    for command in [
        "scenario @s.json --trace @shell.rtp",
        "scenario @s.json --trace @new --stats @link",
        "scenario @s.json --junit @s.json",
        "scenario @s.json --pcap @golden.jsonl",
        "scenario @s.json --trace @x --pcap @./x",
        "scenario @s.json --screenshot @x --junit @x",
        "scenario @s.json --trace @new --junit @missing/report.xml",
        "scenario @update.json --update",
        "trace chart @t -o @t",
        "trace timeline @t -o @t",
        "build @shell.rtp -o @link",
        "build @shell.rtp -o @x --listing @x",
        "run @shell.rtp --stats @shell.rtp",
        "run @shell.rtp --listing @x --stats @x",
        "run @shell.img --stats @shell.img",
        "run @shell.rtp --screenshot @shell.rtp",
        "debug @shell.rtp --listing @shell.rtp",
    ] {
        project.expect(2, command);
        assert!(contents(&project) == before, "{command}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_sweep_reports_what_it_has() {
    use std::os::unix::process::ExitStatusExt;

    for signal in [libc::SIGINT, libc::SIGTERM] {
        let project = Project::with(&[SHELL, r#""expect": [{"node": "a", "contains": "missing"}]"#]);
        // The check of the fifth run sends the signal to the command, which is its parent.
        let count = project.path("count");
        let check =
            format!("echo >> '{count}'; [ $(wc -l < '{count}') -lt 5 ] || kill -{signal} $PPID; true");
        let (file, junit) = (project.path("s.json"), project.path("report.xml"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_rc3502"));
        // A shell's background job ignores SIGINT, and its children would inherit that.
        let heed_signal = move || {
            // SAFETY: the default action needs no handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
            Ok(())
        };
        // SAFETY: `signal` is async-signal-safe.
        unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, heed_signal) };
        let ran = command
            .args([
                "scenario", &file, "--seeds", "1..1000", "--jobs", "1", "--junit", &junit, "--check", &check,
            ])
            .output()
            .unwrap();
        let stdout = String::from_utf8(ran.stdout).unwrap();
        assert!(ran.status.signal() == Some(signal) && stdout.contains("(4 of 4 seeds failed)"), "{stdout}");
        assert!(project.read("report.xml").contains(r#"tests="4" failures="4" errors="0" time="#));
        assert!(contents(&project).keys().all(|name| !name.starts_with('.')));
    }
}
