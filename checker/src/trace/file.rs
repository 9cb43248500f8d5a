//! Reading and writing trace files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Trace;
use crate::error::Error;
use crate::words::printable;

const SIZE_LIMIT_MIB: u64 = 8;

impl Trace {
    /// Reads a trace file of at most 8 MiB: UTF-8, or UTF-16 with a byte-order mark.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        read_text(path)
            .and_then(|text| Self::from_json(&text))
            .map_err(|error| error.at(shown(path)))
    }

    /// Writes the trace whole or not at all: a file that is already there survives a failure.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        write_whole(path, self.to_json().as_bytes()).map_err(|cause| unwritable(path, &cause))
    }
}

/// Fails now if saving to `path` would fail after a long search. Leaves nothing behind.
#[cfg(feature = "cli")]
pub(crate) fn check_destination(path: &Path) -> Result<(), Error> {
    stage(path).map(drop).map_err(|cause| unwritable(path, &cause))
}

fn read_text(path: &Path) -> Result<String, Error> {
    let limit = SIZE_LIMIT_MIB << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(format!("cannot read it: {cause}")))?;
    if bytes.len() as u64 > limit {
        return Err(Error::new(format!("the trace is over the limit of {SIZE_LIMIT_MIB} MiB")));
    }
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok()
    };
    let text = match &bytes[..] {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8(bytes).ok(),
    };
    text.ok_or_else(|| Error::new("not a trace: the file is not UTF-8 text"))
}

fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let Some((mut draft, target)) = stage(path)? else { return fs::write(path, bytes) };
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

/// A file to write to, and the name to give it once it is whole. `None` for a pipe or a device,
/// which must be written to and not replaced.
fn stage(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if names_a_folder || existing.as_ref().is_some_and(fs::Metadata::is_dir) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if existing.as_ref().is_some_and(|file| !file.is_file()) {
        return Ok(None);
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
    // Not `NamedTempFile::new_in`, whose files only their owner can read.
    let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(Some((draft, target)))
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::new(format!("cannot write the trace to {}: {cause}", shown(path)))
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}
