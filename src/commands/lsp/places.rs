//! Files as an editor names them.

use super::text::Text;
use counterlemma::builtins::LIBRARY;
use counterlemma_rules::source::{Span, read_file};
use lsp_types::{Location, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::cell::OnceCell;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let is_file = uri.scheme().is_some_and(|scheme| scheme.eq_lowercase("file"));
    is_file.then(|| OsString::from_vec(percent_decode_str(uri.path().as_str()).collect()).into())
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    format!("file://{}", percent_encode(path.canonicalize().ok()?.as_os_str().as_bytes(), ESCAPED))
        .parse()
        .ok()
}

/// The files that are not open.
#[derive(Default)]
pub struct Places {
    /// Read-only copies of built-in files, for as long as the server runs.
    copies: OnceCell<Option<TempDir>>,
}

impl Places {
    /// Every file on disk is loaded by its absolute path, so any other name is of a built-in one.
    pub fn file(&self, name: &str) -> Option<PathBuf> {
        if Path::new(name).is_absolute() {
            return Some(name.into());
        }
        let (_, text) = LIBRARY.files.iter().find(|(own, _)| name.strip_suffix(".rules") == Some(own))?;
        let folder =
            self.copies.get_or_init(|| TempDir::with_prefix("counterlemma-built-in-").ok()).as_ref()?;
        let path = folder.path().join(name);
        if !path.exists() {
            std::fs::create_dir_all(path.parent()?).ok()?;
            std::fs::write(&path, text).ok()?;
            std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o444)).ok();
        }
        Some(path)
    }

    pub fn locate(&self, span: &Span) -> Option<Location> {
        let path = self.file(&span.origin().source.name).filter(|path| path.is_file())?;
        Some(Location::new(uri_of(&path)?, Text::new(&read_file(&path).ok()?).range(span)?))
    }
}
