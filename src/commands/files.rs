//! Writes files so that nothing is lost: not an old file to a crash, nor a log to a report.

use super::Failure;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The path, and each that a symbolic link leads on to. The last need not exist.
fn links_from(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(directory_of(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS)
}

fn identity(file: Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// However they are spelled, and whether or not the file exists yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let place = |path: &Path| {
        let last = links_from(path).last()?;
        Some(directory_of(&last).canonicalize().ok()?.join(last.file_name()?))
    };
    match (a.metadata(), b.metadata()) {
        (Ok(a), Ok(b)) => identity(a) == identity(b),
        _ => place(a).is_some_and(|own| place(b) == Some(own)),
    }
}

/// Standard output or error, if that is where the path leads. The copy shares its position.
fn standard_stream(path: &Path) -> Option<File> {
    let wanted = identity(path.metadata().ok()?);
    let copy = |stream: BorrowedFd| {
        let file = File::from(stream.try_clone_to_owned().ok()?);
        (identity(file.metadata().ok()?) == wanted).then_some(file)
    };
    copy(io::stdout().as_fd()).or_else(|| copy(io::stderr().as_fd()))
}

/// Whether others write there too: a device, a pipe, an open descriptor or a job's summary.
pub fn is_stream(path: &Path) -> bool {
    let is_summary =
        std::env::var_os("GITHUB_STEP_SUMMARY").is_some_and(|summary| is_same_file(path, summary.as_ref()));
    is_summary
        || path.metadata().is_ok_and(|file| !file.is_file())
        || links_from(path).any(|link| is_same_file(directory_of(&link), Path::new("/dev/fd")))
}

/// Adds to a stream, and replaces any other file whole.
pub fn write_file(path: &Path, text: &str) -> Result<(), Failure> {
    let written = match standard_stream(path) {
        Some(mut stream) => stream.write_all(text.as_bytes()),
        None if is_stream(path) => File::options()
            .create(true)
            .append(true)
            .open(path)
            .and_then(|mut own| own.write_all(text.as_bytes())),
        None => replace(&links_from(path).last().unwrap_or_default(), text),
    };
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write {}: {error}", path.display())))
        }
        _ => Ok(()),
    }
}

/// Writes under a temporary name and renames, so that neither a reader nor a crash meets half a file.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    if path.is_symlink() {
        return Err(io::Error::other("its symbolic links go round in a loop"));
    }
    let mut file = tempfile::Builder::new().make_in(directory_of(path), |name| File::create_new(name))?;
    file.write_all(text.as_bytes())?;
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    match file.as_file().sync_all() {
        // Some network and container mounts cannot sync.
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {}
        synced => synced?,
    }
    file.persist(path)?;
    // This makes the new name last too. The file is whole even if it fails.
    File::open(directory_of(path)).and_then(|directory| directory.sync_all()).ok();
    Ok(())
}
