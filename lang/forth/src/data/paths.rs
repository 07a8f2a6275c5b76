//! The names of included files.

use std::path::{Component, Path, PathBuf};

/// The paths that the file called `includer` may mean by `name`, in order: beside itself, and in each of the folders.
pub fn resolve(includer: &str, name: &[u8], folders: &[PathBuf]) -> Vec<PathBuf> {
    let beside = Path::new(includer).parent().unwrap_or(Path::new(""));
    let folders = [beside].into_iter().chain(folders.iter().map(PathBuf::as_path));
    folders.map(|folder| folder.join(&*String::from_utf8_lossy(name)).components().collect()).collect()
}

/// A spelling that is the same for `a.fs`, `./a.fs` and `b/../a.fs`, by which `require` knows a file.
pub fn identity(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            other => plain.push(other),
        }
    }
    plain
}
