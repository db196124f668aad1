//! An image, and its form as a file.

use serde::{Deserialize, Serialize};

use crate::{DebugInfo, FarAddress, RootParameters, validate, version1};

/// The format that this release writes.
pub const FORMAT_VERSION: u32 = 2;

/// The first byte is not text in any encoding, so no source file looks like an image.
const MAGIC: &[u8; 8] = b"\x89RC3502\n";
/// The magic, then version, length of the memory contents, length of the description and checksum.
const HEADER_BYTES: usize = MAGIC.len() + 4 * 4;

/// A nucleus and programs, linked and ready to boot.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Image {
    /// What the boot ROM copies to `load_segment:0000`.
    #[serde(skip)]
    pub bytes: Vec<u8>,
    pub load_segment: u16,
    pub entry: FarAddress,
    pub root: RootParameters,
    pub debug: DebugInfo,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ImageError {
    #[error("not an rc3502 image")]
    NotAnImage,
    #[error("the image is truncated: it has {found} bytes of {}", if *.expected == 0 { "its header".to_owned() } else { .expected.to_string() })]
    Truncated { found: u64, expected: u64 },
    #[error("the image has format version {0}, and this rc3502 reads versions up to {FORMAT_VERSION}")]
    Newer(u32),
    #[error("the image is damaged: {0}")]
    Damaged(String),
}

impl Image {
    /// That of the root program's language.
    pub fn character_set(&self) -> crate::CharacterSet {
        let source = &self.debug.source;
        let root = self.debug.programs.iter().find(|program| program.is_root);
        let file =
            root.and_then(|root| source.files.get(source.routines.get(root.routine?.index())?.file.index()));
        match file.map(|file| file.language) {
            Some(crate::Language::MsPascal) => crate::CharacterSet::CodePage437,
            _ => crate::CharacterSet::Latin1,
        }
    }

    /// Whether a file is meant to be an image, however short or damaged, and not source text.
    pub fn is_image(file: &[u8]) -> bool {
        let shared = file.len().min(MAGIC.len() - 1);
        shared > 0 && file[..shared] == MAGIC[..shared]
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let description = serde_json::to_vec(self).expect("an image holds only strings, numbers and lists");
        let mut file = Vec::with_capacity(HEADER_BYTES + self.bytes.len() + description.len());
        file.extend_from_slice(MAGIC);
        let checksum = checksum(&self.bytes, &description);
        for field in [FORMAT_VERSION, self.bytes.len() as u32, description.len() as u32, checksum] {
            file.extend_from_slice(&field.to_le_bytes());
        }
        file.extend_from_slice(&self.bytes);
        file.extend_from_slice(&description);
        file
    }

    pub fn from_bytes(file: &[u8]) -> Result<Image, ImageError> {
        if !Image::is_image(file) {
            return Err(ImageError::NotAnImage);
        }
        let found = file.len() as u64;
        let Some((header, body)) = file.split_first_chunk::<HEADER_BYTES>() else {
            return Err(ImageError::Truncated { found, expected: 0 });
        };
        let damaged = |cause: &str| Err(ImageError::Damaged(cause.to_owned()));
        if !header.starts_with(MAGIC) {
            return damaged("its line ends were converted, as if it were text");
        }
        let (fields, _) = header[MAGIC.len()..].as_chunks::<4>();
        let [version, memory_length, description_length, sum] =
            [0, 1, 2, 3].map(|n| u32::from_le_bytes(fields[n]));
        match version {
            0 => return damaged("there is no format version 0"),
            1..=FORMAT_VERSION => {}
            _ => return Err(ImageError::Newer(version)),
        }
        let expected = HEADER_BYTES as u64 + u64::from(memory_length) + u64::from(description_length);
        if found < expected {
            return Err(ImageError::Truncated { found, expected });
        }
        if found > expected {
            return damaged(&format!("{} bytes follow its end", found - expected));
        }
        let (memory, description) = body.split_at(memory_length as usize);
        if checksum(memory, description) != sum {
            return damaged("its checksum does not match");
        }
        let mut image: Image = serde_json::from_slice(description)
            .map_err(|error| ImageError::Damaged(format!("its description cannot be read ({error})")))?;
        image.bytes = memory.to_vec();
        if version == 1 {
            version1::migrate(&mut image);
        }
        validate::check(&image).map_err(|cause| ImageError::Damaged(cause.to_owned()))?;
        Ok(image)
    }
}

fn checksum(memory: &[u8], description: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(memory);
    hasher.update(description);
    hasher.finalize()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{FileId, Routine, RoutineKind};

    fn image() -> Image {
        Image {
            bytes: vec![0xF4, 0x90],
            load_segment: 0x60,
            entry: FarAddress { segment: 0x60, offset: 0 },
            ..Image::default()
        }
    }

    #[test]
    fn survives_a_round_trip() {
        assert_eq!(Image::from_bytes(&image().to_bytes()), Ok(image()));
    }

    #[test]
    fn every_truncation_is_named() {
        let file = image().to_bytes();
        for length in 1..file.len() {
            assert!(
                matches!(Image::from_bytes(&file[..length]), Err(ImageError::Truncated { .. })),
                "{length}"
            );
        }
    }

    #[test]
    fn every_flipped_bit_is_refused() {
        let file = image().to_bytes();
        for bit in 0..file.len() * 8 {
            let mut changed = file.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(Image::from_bytes(&changed).is_err(), "{bit}");
        }
    }

    #[test]
    fn a_newer_version_is_named() {
        let mut file = image().to_bytes();
        file[MAGIC.len()] = 7;
        assert_eq!(Image::from_bytes(&file), Err(ImageError::Newer(7)));
    }

    #[test]
    fn a_dangling_index_is_refused() {
        let mut image = image();
        image.debug.source.routines.push(Routine {
            name: "p".into(),
            kind: RoutineKind::Program,
            parent: None,
            static_link: None,
            file: FileId(3),
            first_line: 1,
            body_line: 1,
            last_line: 1,
            variables: vec![],
        });
        assert!(matches!(Image::from_bytes(&image.to_bytes()), Err(ImageError::Damaged(_))));
    }
}
