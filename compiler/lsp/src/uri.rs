//! Paths as `file:` URIs (RFC 8089).

use std::fmt::Write;
use std::path::{Path, PathBuf};

/// A document that is no file, such as `untitled:1`, gets a path that no file has.
pub(crate) fn to_path(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file:") else { return uri.replace(['/', '\\'], "_").into() };
    let path = rest.strip_prefix("//").map_or(rest, |rest| &rest[rest.find('/').unwrap_or(0)..]);
    let mut pieces = path.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece
            .split_at_checked(2)
            .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    let path = String::from_utf8_lossy(&bytes);
    path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
}

pub(crate) fn from_path(path: &Path) -> String {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "file:///" });
    for byte in path.bytes() {
        match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => uri.push(byte.into()),
            _ if byte.is_ascii_alphanumeric() => uri.push(byte.into()),
            _ => write!(uri, "%{byte:02X}").expect("a string takes any text"),
        }
    }
    uri
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn odd_characters_are_escaped_and_come_back() {
        let (path, uri) = (Path::new("/a b/æ#100%.rtp"), "file:///a%20b/%C3%A6%23100%25.rtp");
        assert_eq!((from_path(path).as_str(), to_path(uri).as_path()), (uri, path));
        assert_eq!(to_path("file://localhost/a%2/%zz"), Path::new("/a%2/%zz"));
    }
}
