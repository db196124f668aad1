//! From a scenario file to nodes with their programs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rc3502_disk::Files;
use rc3502_image::Image;
use rc3502_network::Firmware;
use rustc_hash::FxHashMap;

use crate::bare::{Address, BareFiles, Placed};
use crate::cast::{self, Role, Software};
use crate::error::{Mistake, Place, ScenarioError};
use crate::file::{NodeGroup, OneOrMore, ScenarioFile, VERSION, json};
use crate::plan::{Directory, Plan};
use crate::scenario::{Scenario, Source};

/// What the emulator cannot do for itself. An error is a message for the user.
pub trait Loader {
    fn compile(&mut self, build: &Build) -> Result<Image, String>;
    fn read_image(&mut self, path: &Path) -> Result<Image, String>;

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, String> {
        Err(format!("{}: no ROM can be loaded here", path.display()))
    }

    fn read_disk(&mut self, folder: &Path) -> Result<Files, String> {
        Err(format!("{}: no disk can be loaded here", folder.display()))
    }
}

/// Source files and how to compile them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Build {
    pub sources: Vec<PathBuf>,
    pub contexts: Vec<PathBuf>,
    pub main: Option<String>,
    pub dialect: Option<String>,
    pub charset: Option<String>,
    pub switches: BTreeMap<String, i16>,
    /// `None` if the scenario leaves it open.
    pub optimise: Option<bool>,
}

#[derive(PartialEq, Eq, Hash)]
enum Program {
    Sources(Build),
    Image(PathBuf),
}

/// Loads scenarios. A program that several nodes or scenarios name is built once.
pub struct Library<L> {
    loader: L,
    images: FxHashMap<Program, Arc<Image>>,
    switches: Vec<(String, i16)>,
}

/// Whether a text is JSON of some other purpose, which a folder of scenarios may well hold.
pub fn is_other_json(text: &str) -> bool {
    json::lacks_keys(text, &["nodes", "node", "script", "expect", "network", "until"])
}

/// The programs that a scenario would have compiled; none if its nodes cannot be read.
pub fn builds(path: &Path, text: &str) -> Vec<Build> {
    #[derive(serde::Deserialize)]
    struct Nodes {
        nodes: Vec<NodeGroup>,
    }
    let groups = json::from_text::<Nodes>(text).map_or(Vec::new(), |file| file.nodes);
    let folder = path.parent().unwrap_or(Path::new(""));
    groups.iter().filter_map(|group| Some(group.build(group.program.as_ref()?, folder))).collect()
}

impl<L: Loader> Library<L> {
    pub fn new(loader: L) -> Self {
        Library { loader, images: FxHashMap::default(), switches: Vec::new() }
    }

    /// Sets these in the programs of all nodes, whatever their scenarios say.
    pub fn with_switches(self, switches: &[(String, i16)]) -> Self {
        Library { switches: switches.to_vec(), ..self }
    }

    /// One of those switches that no source loaded so far mentions.
    pub fn unknown_switch(&self) -> Option<&str> {
        let files = || self.images.values().flat_map(|image| &image.debug.source.files);
        let words =
            || files().flat_map(|file| file.text.split(|it: char| !it.is_alphanumeric() && it != '_'));
        let mut names = self.switches.iter().map(|(name, _)| name.as_str());
        names.find(|name| !words().any(|word| word.eq_ignore_ascii_case(name)))
    }

    /// `text` is the contents of the file at `path`, to which its own paths are relative.
    pub fn load(&mut self, path: &Path, text: &str) -> Result<Scenario, ScenarioError> {
        let source = Source { path: path.to_owned(), text: text.to_owned() };
        let mut file = read(&source)?;
        for group in file.nodes.iter_mut().filter(|group| group.program.is_some()) {
            group
                .set
                .retain(|name, _| !self.switches.iter().any(|(other, _)| other.eq_ignore_ascii_case(name)));
            group.set.extend(self.switches.iter().cloned());
        }
        let directory = Directory::new(&file.nodes).map_err(|mistake| source.error(mistake))?;
        let plan = Plan::new(&file, &directory).map_err(|mistake| source.error(mistake))?;
        let role = |(number, group)| self.role(group, source.folder(), &format!("/nodes/{number}"));
        let roles = file.nodes.iter().enumerate().map(role).collect::<Result<Vec<Role>, Mistake>>();
        let roles = roles.map_err(|mistake| source.error(mistake))?;
        let nodes = cast::nodes(&file.nodes, &roles, &directory, plan.seed)
            .map_err(|mistake| source.error(mistake))?;
        Ok(Scenario::new(source, directory, roles, nodes, file, plan))
    }

    fn role(&mut self, group: &NodeGroup, folder: &Path, at: &str) -> Result<Role, Mistake> {
        let software = if group.rom.is_some() || group.load.is_some() {
            Software::Bare(self.bare(group, folder, at)?)
        } else if group.start.is_some() || group.board.is_some() || group.labels.is_some() {
            return Err(Mistake::new(
                at,
                "`start`, `board` and `labels` are for a node with a `rom` or `load`",
            ));
        } else {
            Software::Image(self.image(group, folder, at)?)
        };
        let disk = group.disk.as_ref().map(|name| self.loader.read_disk(&resolve(folder, name))).transpose();
        let disk = disk.map_err(|cause| Mistake::new(format!("{at}/disk"), cause))?;
        Ok(Role { software, disk: disk.unwrap_or_default() })
    }

    fn bare(&mut self, group: &NodeGroup, folder: &Path, at: &str) -> Result<Firmware, Mistake> {
        if group.program.is_some()
            || group.image.is_some()
            || group.has_compiler_options()
            || !group.args.is_empty()
        {
            return Err(Mistake::new(
                at,
                "a node with a `rom` or `load` has no `program`, `image`, `args` or compiler options",
            ));
        }
        let place = |key: &str, text: &String| {
            Placed::parse(text.replace('\\', "/").as_ref(), folder)
                .map_err(|cause| Mistake::new(format!("{at}/{key}"), cause))
        };
        let all = |key, texts: &Option<OneOrMore>| -> Result<Vec<Placed>, Mistake> {
            texts.iter().flat_map(|texts| &texts.0).map(|text| place(key, text)).collect()
        };
        let start = group.start.as_deref().map(str::parse::<Address>).transpose();
        let files = BareFiles {
            rom: group.rom.as_ref().map(|text| place("rom", text)).transpose()?,
            load: all("load", &group.load)?,
            start: start.map_err(|cause| Mistake::new(format!("{at}/start"), cause))?.map(|start| start.0),
            board: group.board.as_ref().map(|name| resolve(folder, name)),
            labels: all("labels", &group.labels)?,
        };
        files.load(&mut |path| self.loader.read_file(path)).map_err(|cause| Mistake {
            cause: Some(cause),
            ..Mistake::new(at, format!("the files of `{}` cannot be loaded", group.name))
        })
    }

    fn image(&mut self, group: &NodeGroup, folder: &Path, at: &str) -> Result<Arc<Image>, Mistake> {
        let (program, key) = match (&group.program, &group.image) {
            (Some(sources), None) => (Program::Sources(group.build(sources, folder)), "program"),
            (None, Some(image)) if !group.has_compiler_options() => {
                (Program::Image(resolve(folder, image)), "image")
            }
            (None, Some(_)) => {
                return Err(Mistake::new(at, "an image is compiled already, and takes no compiler options"));
            }
            (Some(_), Some(_)) => {
                return Err(Mistake::new(at, "a node has a `program` or an `image`, not both"));
            }
            (None, None) => {
                return Err(Mistake::new(
                    at,
                    "a node needs a `program` or an `image`, or else a `rom` or `load`",
                ));
            }
        };
        if let Some(image) = self.images.get(&program) {
            return Ok(image.clone());
        }
        let image = match &program {
            Program::Sources(build) => self.loader.compile(build),
            Program::Image(path) => self.loader.read_image(path),
        };
        let image = Arc::new(image.map_err(|cause| {
            let at = format!("{at}/{key}");
            match cause.trim_end().contains('\n') {
                true => Mistake {
                    cause: Some(cause),
                    ..Mistake::new(at, format!("the program of `{}` does not compile", group.name))
                },
                false => Mistake::new(at, cause),
            }
        })?);
        self.images.insert(program, image.clone());
        Ok(image)
    }
}

fn read(source: &Source) -> Result<ScenarioFile, ScenarioError> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: Option<u32>,
    }
    // A newer file is refused for its version, not for the first key that is new in it.
    if let Ok(Versioned { version: Some(version) }) = json::from_text(&source.text)
        && !(1..=VERSION).contains(&version)
    {
        let message = format!(
            "this scenario has format version {version}; the newest that this release reads is {VERSION}"
        );
        return Err(source.error(Mistake::new("/version", message)));
    }
    json::from_text(&source.text).map_err(|error| ScenarioError {
        file: source.path.clone(),
        place: error.offset.map(|offset| Place::at(&source.text, offset)),
        message: error.message,
        cause: None,
    })
}

/// A path written on Windows works everywhere.
pub(crate) fn resolve(folder: &Path, name: &str) -> PathBuf {
    folder.join(name.replace('\\', "/"))
}

impl NodeGroup {
    fn build(&self, sources: &OneOrMore, folder: &Path) -> Build {
        let paths = |names: &OneOrMore| names.0.iter().map(|name| resolve(folder, name)).collect();
        Build {
            sources: paths(sources),
            contexts: self.context.as_ref().map(paths).unwrap_or_default(),
            main: self.main.clone(),
            dialect: self.dialect.clone(),
            charset: self.charset.clone(),
            switches: self.set.clone(),
            optimise: self.optimise,
        }
    }

    fn has_compiler_options(&self) -> bool {
        let texts = [&self.main, &self.dialect, &self.charset];
        texts.iter().any(|text| text.is_some())
            || self.context.is_some()
            || self.optimise.is_some()
            || !self.set.is_empty()
    }
}
