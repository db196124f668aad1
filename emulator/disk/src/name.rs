//! Names of files. A guest's are Latin-1, and each is also a plain name in a host's folder.

use rc3502_board::disk::MAX_NAME;

/// A guest's bytes as text, without the padding of a string of fixed length.
pub fn decoded(bytes: &[u8]) -> String {
    let text: String = bytes.iter().copied().map(char::from).collect();
    text.trim_end_matches([' ', '\0']).to_owned()
}

pub fn is_valid(name: &str) -> bool {
    let is_allowed = |c: char| c <= 'ÿ' && !c.is_control() && !matches!(c, '/' | '\\');
    !matches!(name, "" | "." | "..")
        && !name.ends_with(' ')
        && name.chars().count() <= MAX_NAME
        && name.chars().all(is_allowed)
}

/// What names that match have in common.
pub fn key(name: &str) -> String {
    name.to_lowercase()
}
