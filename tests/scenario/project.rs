//! A folder with the programs of `programs/` and a test's own scenarios; and scenarios as values.

use std::fs;
use std::path::Path;

use rc3502_driver::{FrontOptions, Options, Source};
use rc3502_image::Image;
use rc3502_scenario::{Build, Library, Loader, Scenario};
use tempfile::TempDir;

use crate::common::{Ran, rc3502};

const PROGRAMS: &str = "tests/scenario/programs";

pub const SHELL: &str = r#""nodes": [{"name": "a", "program": "shell.rtp"}]"#;
pub const TEAM: &str = r#""nodes": [{"name": "a", "program": "team.rtp"}]"#;
/// `from` sends `to` a letter every 100 ms, three in all.
pub const LETTERS: &str = r#""nodes": [
    {"name": "from", "program": "letters.rtp", "args": [3]},
    {"name": "to", "program": "letters.rtp", "main": "receiver"}]"#;

pub struct Project(TempDir);

impl Project {
    /// A project whose `s.json` has these keys.
    pub fn with(keys: &[&str]) -> Project {
        let project = Project(TempDir::new().unwrap());
        for entry in fs::read_dir(PROGRAMS).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), project.0.path().join(entry.file_name())).unwrap();
        }
        project.write("s.json", text(keys));
        project
    }

    pub fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.0.path().display())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a command line in which `@` stands for the folder, as it does in the output.
    pub fn run(&self, command: &str) -> Ran {
        let folder = self.path("");
        let words: Vec<String> = command.split(' ').map(|word| word.replace('@', &folder)).collect();
        let ran = rc3502(&words.iter().map(String::as_str).collect::<Vec<_>>(), "");
        Ran { stdout: ran.stdout.replace(&folder, "@"), stderr: ran.stderr.replace(&folder, "@"), ..ran }
    }

    /// The output of a command that must end with this status.
    #[track_caller]
    pub fn expect(&self, status: i32, command: &str) -> String {
        let ran = self.run(command);
        assert_eq!(ran.status, status, "{command}\n{}{}", ran.stdout, ran.stderr);
        ran.stdout + &ran.stderr
    }
}

pub fn text(keys: &[&str]) -> String {
    format!("{{{}}}", keys.join(",\n"))
}

struct Compiler;

impl Loader for Compiler {
    fn compile(&mut self, build: &Build) -> Result<Image, String> {
        let path = &build.sources[0];
        let source = Source::new(path.file_name().unwrap().to_str().unwrap(), fs::read(path).unwrap());
        let options = Options {
            front: FrontOptions { main: build.main.clone(), ..FrontOptions::default() },
            optimise: build.optimise != Some(false),
            ..Options::default()
        };
        rc3502_driver::compile(&[source], &options).into_result().map_err(|report| report.to_string())
    }

    fn read_image(&mut self, path: &Path) -> Result<Image, String> {
        Image::from_bytes(&fs::read(path).unwrap()).map_err(|error| error.to_string())
    }
}

thread_local!(static LIBRARY: std::cell::RefCell<Library<Compiler>> = Library::new(Compiler).into());

pub fn scenario(keys: &[&str]) -> Scenario {
    let loaded =
        LIBRARY.with_borrow_mut(|library| library.load(&Path::new(PROGRAMS).join("s.json"), &text(keys)));
    loaded.unwrap_or_else(|error| panic!("{error}"))
}

/// Hides what changes with the speed of the compiled code: numbers that have a decimal point, and messages' segments.
pub fn timeless(text: &str) -> String {
    let words = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        let shown = |(place, word): (usize, &&str)| match word.split_once('.') {
            Some((whole, rest))
                if whole.parse::<u32>().is_ok() && rest.starts_with(|it: char| it.is_ascii_digit()) =>
            {
                format!("T{}", rest.trim_start_matches(|it: char| it.is_ascii_alphanumeric()))
            }
            _ if place > 0 && words[place - 1] == "message" && u16::from_str_radix(word, 16).is_ok() => {
                "M".to_owned()
            }
            _ => (*word).to_owned(),
        };
        let line = words.iter().enumerate().map(shown).collect::<Vec<_>>().join(" ");
        if line.trim_start().starts_with("T ") { format!("    {}", line.trim_start()) } else { line }
    };
    text.lines().map(words).collect::<Vec<_>>().join("\n")
}
