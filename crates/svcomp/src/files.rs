//! Reading files within a size limit, however they were saved, and writing them all at once.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use super::Error;

pub const MEGABYTE: u64 = 1_000_000;

/// Reads a text file of at most `limit` bytes.
pub fn read_text(path: &Path, limit: u64) -> Result<String, Error> {
    read_bytes(path, limit).map(decode)
}

pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let bytes = File::open(path).and_then(|file| read_within(file, limit)).map_err(|e| Error::io(path, "read", &e))?;
    bytes.ok_or_else(|| Error::new(path, format!("the file is larger than the limit of {} MB", limit / MEGABYTE)))
}

/// All of `source`, or `None` if it is longer than `limit`.
pub fn read_within(source: impl Read, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Text without a byte-order mark and with `\n` for every line end. UTF-16 is known by its mark, and what is
/// not UTF-8 is taken for Windows-1252, as spreadsheets save it.
pub fn decode(bytes: Vec<u8>) -> String {
    let encoding = if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, _, _) = encoding.decode(&bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Replaces the file in one step, so that nobody ever sees a part of it. Missing folders are made.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let write = || -> io::Result<()> {
        // Renaming would replace a device or a link itself, not what it leads to.
        if path.exists() && !path.is_file() {
            return fs::write(path, contents);
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = folder_of(&path);
        fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(contents)?;
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|error| Error::io(path, "write", &error))
}

/// Whether both paths lead to one existing file, however they are spelled or linked.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The paths that match a glob written in `file`, relative to its folder, in sorted order.
pub(super) fn expand(file: &Path, pattern: &str) -> Result<Vec<PathBuf>, String> {
    let folder = file.parent().unwrap_or(Path::new(""));
    let literal = folder.join(pattern);
    if literal.exists() {
        return Ok(vec![without_dots(&literal)]);
    }
    let escaped = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let matches = glob::glob_with(&escaped.to_string_lossy(), options).map_err(|error| error.msg.to_owned())?;
    matches.map(|path| path.map_err(|error| error.to_string())).collect()
}

fn without_dots(path: &Path) -> PathBuf {
    let cleaned: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
    if cleaned.as_os_str().is_empty() { path.to_owned() } else { cleaned }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_the_same_however_it_was_saved() {
        let utf16: Vec<u8> = "\u{feff}é\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["é\nb".as_bytes(), "\u{feff}é\r\nb".as_bytes(), b"\xe9\rb", &utf16] {
            assert_eq!(decode(bytes.to_vec()), "é\nb");
        }
    }

    #[test]
    fn a_file_over_the_limit_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/large");
        write_atomically(&path, &vec![b' '; MEGABYTE as usize + 1]).unwrap();
        assert!(read_text(&path, MEGABYTE).unwrap_err().to_string().contains("limit of 1 MB"));
        assert!(read_text(&path, 2 * MEGABYTE).is_ok());
        assert_eq!(fs::read_dir(folder.path().join("new")).unwrap().count(), 1);
    }
}
