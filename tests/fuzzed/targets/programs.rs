//! The programs that inputs are tried on. No input can name a real file.

use std::path::Path;
use std::sync::LazyLock;

use rc3502_driver::{Options, Source, compile};
use rc3502_image::Image;
use rc3502_scenario::{Build, Library, Loader};

fn build(name: &str, text: &str, optimise: bool) -> Image {
    compile(&[Source::new(name, text)], &Options { optimise, ..Options::default() }).into_result().unwrap()
}

pub static ACTOR: LazyLock<Image> = LazyLock::new(|| build("actor.rtp", include_str!("actor.rtp"), false));
pub static PIPELINE: LazyLock<Image> =
    LazyLock::new(|| build("pipeline.rtp", include_str!("../../debug/programs/pipeline.rtp"), false));
/// Without and with the optimiser.
pub static SHAPES: LazyLock<[Image; 2]> = LazyLock::new(|| {
    [false, true]
        .map(|optimise| build("shapes.rtp", include_str!("../../debug/programs/shapes.rtp"), optimise))
});

/// Gives `pipeline`, `shapes` and `optimised` by name, and the actor for every other.
pub struct Programs;

pub fn library() -> Library<Programs> {
    Library::new(Programs)
}

impl Loader for Programs {
    fn compile(&mut self, build: &Build) -> Result<Image, String> {
        self.read_image(build.sources.first().ok_or("no source")?)
    }

    fn read_image(&mut self, path: &Path) -> Result<Image, String> {
        match path.to_str() {
            Some("pipeline") => Ok(PIPELINE.clone()),
            Some("shapes") => Ok(SHAPES[0].clone()),
            Some("optimised") => Ok(SHAPES[1].clone()),
            Some("") => Err("does not\ncompile".to_owned()),
            _ => Ok(ACTOR.clone()),
        }
    }
}
