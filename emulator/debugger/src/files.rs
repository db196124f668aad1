//! Which source files a name stands for, when several nodes have files of one name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rc3502_image::{FileId, Image, SourceFile};
use rc3502_network::{Network, Node};

/// Files are not read beyond this to be compared with an image's.
const LARGEST_SOURCE: u64 = 16 << 20;

/// The images of a network, each once.
pub fn images(network: &Network) -> Vec<&Arc<Image>> {
    let mut seen = BTreeSet::new();
    network.nodes().iter().filter_map(Node::image).filter(|image| seen.insert(Arc::as_ptr(image))).collect()
}

pub fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The fullest name that a file has.
pub fn path_of(file: &SourceFile) -> String {
    file.path.as_ref().map_or_else(|| file.name.clone(), |path| path.display().to_string())
}

/// Whether the file at a path is the one that was compiled, whatever its encoding.
pub fn has_text(path: &Path, file: &SourceFile) -> bool {
    let is_small = path.metadata().is_ok_and(|it| it.is_file() && it.len() <= LARGEST_SOURCE);
    let essence = |bytes: &[u8]| -> Vec<u8> {
        bytes.iter().copied().filter(|byte| byte.is_ascii_alphanumeric() || *byte == b'\n').collect()
    };
    is_small
        && std::fs::read(path)
            .is_ok_and(|bytes| essence(&bytes).trim_ascii() == essence(file.text.as_bytes()).trim_ascii())
}

/// How well a name fits a file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// The name has more folders than the image knows of.
    Possible,
    /// So it has, but the texts are the same.
    SameText,
    /// It is the file's path, or the end of it.
    Certain,
}

fn fit(name: &str, real: Option<&PathBuf>, file: &SourceFile) -> Option<Fit> {
    fn parts(path: &str) -> Vec<&str> {
        path.rsplit(['/', '\\'])
            .take_while(|&part| part != "..")
            .filter(|part| !matches!(*part, "" | "."))
            .collect()
    }
    let path = path_of(file);
    let own_real = Path::new(&path).canonicalize().ok();
    let whole =
        file.path.as_ref().and_then(|path| std::path::absolute(path).ok()).map(|it| it.display().to_string());
    let (given, own) = (parts(name), parts(&path));
    let ends_so = |own: &[&str]| !given.is_empty() && own.starts_with(&given);
    if real.is_some() && real == own_real.as_ref()
        || ends_so(&own)
        || whole.is_some_and(|it| ends_so(&parts(&it)))
    {
        return Some(Fit::Certain);
    }
    // A file that was read just now is known to be another.
    let is_possible = file.path.is_none() && !own.is_empty() && given.starts_with(&own);
    let is_same = || real.is_some_and(|real| has_text(real, file));
    is_possible.then(|| if is_same() { Fit::SameText } else { Fit::Possible })
}

/// The files that a name fits best.
pub struct NamedFiles<'a>(Vec<(&'a Image, FileId)>);

impl<'a> NamedFiles<'a> {
    pub fn find(network: &'a Network, name: &str) -> Self {
        let real = Path::new(name).canonicalize().ok();
        let mut fits = Vec::new();
        for image in images(network) {
            let files = image.debug.source.files.iter().enumerate();
            fits.extend(
                files.filter_map(|(at, file)| {
                    Some((fit(name, real.as_ref(), file)?, &**image, FileId::at(at)))
                }),
            );
        }
        let best = fits.iter().map(|&(fit, ..)| fit.min(Fit::SameText)).max();
        NamedFiles(
            fits.into_iter()
                .filter(|&(fit, ..)| Some(fit) >= best)
                .map(|(_, image, id)| (image, id))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of_image(&self, image: &Image) -> Vec<FileId> {
        self.0.iter().filter(|(own, _)| std::ptr::eq(*own, image)).map(|&(_, id)| id).collect()
    }

    /// That of the given image if it has one, or else any.
    pub fn preferring(&self, image: Option<&Image>) -> Option<&'a SourceFile> {
        let own = self.0.iter().find(|(own, _)| image.is_some_and(|image| std::ptr::eq(*own, image)));
        own.or(self.0.first()).map(|&(image, id)| &image.debug.source.files[id.index()])
    }
}

/// How files are called in what the debugger says: by their paths, where names would not tell them apart.
#[derive(Default)]
pub struct FileNames {
    ambiguous: BTreeSet<String>,
}

impl FileNames {
    pub fn new(network: &Network) -> Self {
        let (mut first, mut names) = (BTreeMap::new(), FileNames::default());
        for file in images(network).into_iter().flat_map(|image| &image.debug.source.files) {
            if *first.entry(&file.name).or_insert(&file.path) != &file.path {
                names.ambiguous.insert(file.name.clone());
            }
        }
        names
    }

    pub fn of(&self, file: &SourceFile) -> String {
        if self.ambiguous.contains(&file.name) { path_of(file) } else { file.name.clone() }
    }
}
