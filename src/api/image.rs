//! Images in the public interface.

use std::fmt;
use std::sync::Arc;

use rc3502_driver::{HostFiles, Options, Source};

use crate::Error;

/// Programs linked with the nucleus, ready to boot. Clones share their contents.
#[derive(Clone)]
pub struct Image(pub(crate) Arc<rc3502_image::Image>);

impl Image {
    /// Compiles and links units, each given as a file name and the file's contents, as `rc3502 build` does
    /// without options. The root is the first program of the first unit. Included files are read from the
    /// folder in a unit's name.
    pub fn compile(units: &[(&str, impl AsRef<[u8]>)]) -> Result<Image, Error> {
        let sources: Vec<Source> =
            units.iter().map(|(name, bytes)| Source::new(*name, bytes.as_ref())).collect();
        let options = Options { files: Arc::new(HostFiles), ..Options::default() };
        let image = rc3502_driver::compile(&sources, &options).into_result().map_err(Error::new)?;
        Ok(Image(Arc::new(image)))
    }

    /// Reads the contents of an image file.
    pub fn from_bytes(file: &[u8]) -> Result<Image, Error> {
        Ok(Image(Arc::new(rc3502_image::Image::from_bytes(file).map_err(Error::new)?)))
    }

    /// The contents of an image file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("root", &self.0.root.program).finish_non_exhaustive()
    }
}
