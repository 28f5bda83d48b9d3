//! Writing files so that a failure never leaves half of one, or half of several.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::Error;

/// Replaces `path` with `content` in one step, creating its folder if need be.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    replace(path, content.as_ref()).map_err(write_error(path))
}

/// Turns an I/O failure at `path` into the error that names it.
pub fn write_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Write { path: path.into(), source }
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    // A temporary file is private by default; the result should follow the umask.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    fill(file.as_file_mut(), content)?;
    file.persist(path)?;
    Ok(())
}

fn fill(file: &mut File, content: &[u8]) -> io::Result<()> {
    // A write beyond `ulimit -f` would kill the process before it could clean up.
    #[cfg(unix)]
    if rustix::process::getrlimit(rustix::process::Resource::Fsize)
        .current
        .is_some_and(|limit| content.len() as u64 > limit)
    {
        return Err(ErrorKind::FileTooLarge.into());
    }
    file.write_all(content)
}

/// The files that a command reads, and so must never write.
#[derive(Clone, Default)]
pub struct Inputs(Vec<Identity>);

/// The same for every path that leads to one file.
#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = PathBuf;

/// `None` for a device or a pipe, which loses nothing by being both read and written.
fn identity(path: &Path) -> Option<Identity> {
    let found = path.metadata().ok().filter(fs::Metadata::is_file)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Some((found.dev(), found.ino()))
    }
    #[cfg(not(unix))]
    path.canonicalize().ok()
}

impl Inputs {
    /// `-` is the file that standard input comes from, if there is one.
    pub fn new<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let named = |path: &'a PathBuf| match path.to_str() {
            Some("-") => Path::new("/dev/stdin"),
            _ => path,
        };
        Self(paths.into_iter().map(named).filter_map(identity).collect())
    }

    pub fn include(&self, path: &Path) -> bool {
        // Writing creates missing folders, after which `new/../file` leads to `file`.
        let mut reached = PathBuf::new();
        for part in path.components() {
            if part == std::path::Component::ParentDir
                && reached.file_name().is_some()
                && !reached.exists()
            {
                reached.pop();
            } else {
                reached.push(part);
            }
        }
        identity(&reached).is_some_and(|file| self.0.contains(&file))
    }

    /// Fails if writing `path`, which `option` has chosen, would destroy an input.
    pub fn protect_from(&self, option: &str, path: &Path) -> Result<(), Error> {
        if !self.include(path) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{option} would overwrite {}, which this command reads\nhelp: give {option} another name",
            path.display()
        )))
    }
}

/// Changes to one folder, which are all undone unless `commit` is reached.
pub struct Transaction {
    /// Holds new files until they are placed, and old ones until the end.
    aside: TempDir,
    files_aside: usize,
    /// From where, and to where.
    moves: Vec<(PathBuf, PathBuf)>,
    new_folders: Vec<PathBuf>,
}

impl Transaction {
    pub fn begin(folder: &Path) -> Result<Self, Error> {
        let aside = TempDir::with_prefix_in(".dssynth-", folder).map_err(write_error(folder))?;
        Ok(Self { aside, files_aside: 0, moves: Vec::new(), new_folders: Vec::new() })
    }

    /// Writes the `content` that is meant for `path` out of sight, and says where.
    pub fn stage(&mut self, path: &Path, content: impl AsRef<[u8]>) -> Result<PathBuf, Error> {
        let staged = self.name_aside();
        let written = File::create(&staged).and_then(|mut file| fill(&mut file, content.as_ref()));
        written.map(|()| staged).map_err(write_error(path))
    }

    /// Moves the file `from` to `to`, in place of any file that is there.
    pub fn place(&mut self, from: &Path, to: &Path) -> Result<(), Error> {
        self.remove(to)?;
        let missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let missing: Vec<_> = to.ancestors().skip(1).take_while(missing).collect();
        for folder in missing.into_iter().rev() {
            fs::create_dir(folder).map_err(write_error(folder))?;
            self.new_folders.push(folder.into());
        }
        self.rename(from, to).map_err(write_error(to))
    }

    /// Removes the file at `path`, if there is one.
    pub fn remove(&mut self, path: &Path) -> Result<(), Error> {
        let Ok(found) = path.symlink_metadata() else { return Ok(()) };
        if found.is_dir() {
            return Err(write_error(path)(ErrorKind::IsADirectory.into()));
        }
        let aside = self.name_aside();
        self.rename(path, &aside).map_err(write_error(path))
    }

    pub fn commit(mut self) {
        self.moves.clear();
        self.new_folders.clear();
    }

    fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to).map(|()| self.moves.push((from.into(), to.into())))
    }

    fn name_aside(&mut self) -> PathBuf {
        self.files_aside += 1;
        self.aside.path().join(self.files_aside.to_string())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let stuck = self.moves.iter().rev().filter(|(from, to)| fs::rename(to, from).is_err());
        // An old file that cannot be put back is at least not deleted.
        self.aside.disable_cleanup(stuck.count() > 0);
        for folder in self.new_folders.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}
