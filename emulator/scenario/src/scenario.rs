//! A scenario that is ready to run.

use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rc3502_network::{Cycles, Firmware, NodeSetup};
use rc3502_trace::Name;

use crate::cast::{self, Role};
use crate::chaos;
use crate::error::{Mistake, Place, ScenarioError};
use crate::file::{Chaos, NodeGroup, ScenarioFile, Time, json};
use crate::library::resolve;
use crate::plan::{Directory, Golden, Plan};
use crate::run::Run;

/// A checked file and its programs. A clone shares everything.
#[derive(Clone)]
pub struct Scenario {
    shared: Arc<Shared>,
    nodes: Arc<[NodeSetup]>,
    pub(crate) file: Arc<ScenarioFile>,
    pub(crate) plan: Arc<Plan>,
}

/// What is the same whatever the seed and the faults.
struct Shared {
    source: Source,
    directory: Directory,
    roles: Vec<Role>,
    /// The file's own seed, and the nodes for that.
    seed: u64,
    nodes: Arc<[NodeSetup]>,
    calm_end: OnceLock<Cycles>,
}

pub(crate) struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn error(&self, mistake: Mistake) -> ScenarioError {
        let place = json::locate(&self.text, &mistake.pointer).map(|offset| Place::at(&self.text, offset));
        ScenarioError { file: self.path.clone(), place, message: mistake.message, cause: mistake.cause }
    }
}

impl Scenario {
    pub(crate) fn new(
        source: Source,
        directory: Directory,
        roles: Vec<Role>,
        nodes: Arc<[NodeSetup]>,
        file: ScenarioFile,
        plan: Plan,
    ) -> Self {
        let shared = Shared {
            source,
            directory,
            roles,
            seed: plan.seed,
            nodes: nodes.clone(),
            calm_end: OnceLock::new(),
        };
        Scenario { shared: Arc::new(shared), nodes, file: Arc::new(file), plan: Arc::new(plan) }
    }

    /// One node and no script. `title` stands for the file's path.
    pub fn single(title: &Path, name: &str, firmware: Firmware, until: Cycles) -> Scenario {
        let nodes = vec![NodeGroup { name: name.to_owned(), ..NodeGroup::default() }];
        let file = ScenarioFile { nodes, until: Some(Time(until)), ..ScenarioFile::default() };
        let directory = Directory::of_one(name);
        let plan =
            Plan::new(&file, &directory).expect("a file without a script or expectations has no mistakes");
        let source = Source { path: title.to_owned(), text: String::new() };
        Scenario::new(
            source,
            directory,
            Vec::new(),
            [NodeSetup { name: name.to_owned(), region: 0, firmware }].into(),
            file,
            plan,
        )
    }

    pub fn path(&self) -> &Path {
        &self.shared.source.path
    }

    /// The file's name without its folder.
    pub fn name(&self) -> String {
        self.path().file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn description(&self) -> Option<&str> {
        self.file.description.as_deref()
    }

    pub fn seed(&self) -> u64 {
        self.plan.seed
    }

    pub fn until(&self) -> Cycles {
        self.plan.until
    }

    /// Whether there is more to passing than having no fault.
    pub fn expects_something(&self) -> bool {
        !self.plan.expectations.is_empty() || self.plan.steps.iter().any(|step| step.wait.is_some())
    }

    pub fn node_names(&self) -> &[Name] {
        &self.shared.directory.names
    }

    pub(crate) fn nodes(&self) -> &[NodeSetup] {
        &self.nodes
    }

    /// The golden trace and its path. It speaks only for the seed and the faults of the file.
    pub fn golden(&self) -> Option<(&Golden, PathBuf)> {
        let golden = self.plan.golden.as_ref()?;
        Some((golden, resolve(self.shared.source.folder(), &golden.file)))
    }

    pub(crate) fn error(&self, mistake: Mistake) -> ScenarioError {
        self.shared.source.error(mistake)
    }

    /// `file:line:column` of the value at a path such as `/expect/2`.
    pub(crate) fn place_of(&self, pointer: &str) -> String {
        match self.shared.source.error(Mistake::new(pointer, "")).place {
            Some(place) => format!("{}:{}:{}", self.path().display(), place.line, place.column),
            None => self.path().display().to_string(),
        }
    }

    /// The same scenario with other numbers of random faults.
    pub fn with_chaos(&self, crashes: Option<u32>, partitions: Option<u32>) -> Scenario {
        if (crashes, partitions) == (None, None) {
            return self.clone();
        }
        self.changed(|file| {
            let chaos = file.chaos.get_or_insert_with(Chaos::default);
            (chaos.crashes, chaos.partitions) = (crashes.or(chaos.crashes), partitions.or(chaos.partitions));
            file.golden = None;
        })
    }

    /// The run that a seed stands for: the random faults are drawn, and have become timed ones.
    ///
    /// Fails if an argument cannot take the seed.
    pub fn with_seed(&self, seed: u64) -> Result<Scenario, ScenarioError> {
        let mut seeded = self.drawn(seed);
        if seed != self.seed() && cast::depends_on_seed(&self.file.nodes) {
            let nodes = cast::nodes(&self.file.nodes, &self.shared.roles, &self.shared.directory, seed);
            seeded.nodes = nodes.map_err(|mistake| self.error(mistake))?;
        }
        Ok(seeded)
    }

    pub(crate) fn drawn(&self, seed: u64) -> Scenario {
        if seed == self.seed() && self.plan.chaos.is_none() {
            return self.clone();
        }
        self.changed(|file| {
            file.golden.take_if(|_| seed != self.seed());
            (file.seed, file.chaos) = (Some(seed), None);
            let Some(chaos) = &self.plan.chaos else { return };
            let to = chaos.to.unwrap_or_else(|| self.calm_end());
            file.faults.extend(chaos::draw(chaos, to, self.node_names(), seed));
            if chaos.drift > 0.0 {
                let mut drifts = self.plan.drifts.clone();
                chaos::add_drift(chaos, &mut drifts, seed);
                file.set_drifts(&drifts);
            }
        })
    }

    /// When the run with the file's seed and no random faults ends, or half of `until` if that is sooner.
    fn calm_end(&self) -> Cycles {
        *self.shared.calm_end.get_or_init(|| {
            let calm = self.changed(|file| (file.seed, file.chaos) = (Some(self.shared.seed), None));
            let mut run = Run::new(&Scenario { nodes: self.shared.nodes.clone(), ..calm });
            run.advance_to(Cycles(self.until().0 / 2));
            run.now()
        })
    }

    /// The same nodes under a changed file. The change must leave it without mistakes.
    pub(crate) fn changed(&self, change: impl FnOnce(&mut ScenarioFile)) -> Scenario {
        let mut file = ScenarioFile::clone(&self.file);
        change(&mut file);
        let plan = Plan::derived(&file, &self.shared.directory).expect("a checked file stays valid");
        Scenario { file: Arc::new(file), plan: Arc::new(plan), ..self.clone() }
    }

    /// The text of a file that holds this scenario. Both folders are absolute and free of links.
    pub fn to_text(&self, own_folder: &Path, new_folder: &Path) -> String {
        let mut file = ScenarioFile { schema: None, golden: None, ..ScenarioFile::clone(&self.file) };
        let shared = own_folder.components().zip(new_folder.components()).take_while(|(a, b)| a == b).count();
        let up = new_folder.components().skip(shared).map(|_| Component::ParentDir);
        let way: PathBuf = up.chain(own_folder.components().skip(shared)).collect();
        let moved = |name: &str| resolve(&way, name).to_string_lossy().into_owned();
        for group in &mut file.nodes {
            let lists = group.program.iter_mut().chain(&mut group.context).flat_map(|names| &mut names.0);
            for name in lists.chain(&mut group.image).chain(&mut group.disk).chain(&mut group.board) {
                *name = moved(name);
            }
            let lists = group.load.iter_mut().chain(&mut group.labels).flat_map(|names| &mut names.0);
            for name in lists.chain(&mut group.rom) {
                let halves = name.split_once(',').filter(|(even, _)| resolve(own_folder, even).is_file());
                *name = halves
                    .map_or_else(|| moved(name), |(even, odd)| format!("{},{}", moved(even), moved(odd)));
            }
        }
        file.to_text()
    }
}
