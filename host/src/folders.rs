//! Files by a guest's path, for languages that have no descriptors of folders.
//!
//! This only chooses the folder, by the rule of wasi-libc, so that a path means the same in every language. The rest
//! of the path goes to `cap-std` as it is, which lets no `..` and no link lead out.

use std::fs::File;
use std::io::{self, ErrorKind};

use cap_std::fs::{Dir, Metadata, OpenOptions};

use crate::{FolderError, Grants};

/// The granted folders, open. The default has none, and refuses every path.
///
/// An error keeps the system's [`ErrorKind`], and its message names the path. For a path outside the folders the kind
/// is `PermissionDenied`, and the message names `--dir`.
#[derive(Debug, Default)]
pub struct Folders(Vec<(String, Dir)>);

impl Folders {
    /// Opens each folder of `grants`.
    pub fn new(grants: &Grants) -> Result<Folders, FolderError> {
        let open = grants.folders.iter().map(|folder| Ok((folder.guest.clone(), folder.open()?)));
        open.collect::<Result<_, _>>().map(Folders)
    }

    /// Opens or creates a file.
    pub fn open(&self, path: &[u8], options: &OpenOptions) -> io::Result<File> {
        self.within("open", path, |folder, rest| Ok(folder.open_with(rest, options)?.into_std()))
    }

    /// What is known of a file, or of the one that a link leads to.
    pub fn metadata(&self, path: &[u8]) -> io::Result<Metadata> {
        self.within("find", path, |folder, rest| folder.metadata(rest))
    }

    /// Removes a file or a link.
    pub fn remove(&self, path: &[u8]) -> io::Result<()> {
        self.within("remove", path, |folder, rest| folder.remove_file(rest))
    }

    /// Moves a file, to another of the folders too, in place of any that is there.
    pub fn rename(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        let (target, name) = self.within("rename to", to, |folder, rest| Ok((folder, rest)))?;
        let verb = format!("give the name `{}` to", String::from_utf8_lossy(to));
        self.within(&verb, from, |folder, rest| folder.rename(rest, target, name))
    }

    /// Calls `action` with the folder that holds `path` and the rest of the path, and puts a failure into words.
    fn within<'a, T>(
        &'a self,
        verb: &str,
        path: &'a [u8],
        action: impl FnOnce(&'a Dir, &'a str) -> io::Result<T>,
    ) -> io::Result<T> {
        let attempt = || {
            let path = str::from_utf8(path).map_err(|_| ErrorKind::InvalidFilename)?;
            if path.is_empty() {
                return Err(ErrorKind::NotFound.into());
            }
            // The longest name leaves the shortest rest. Of equals, the last one given counts.
            let holders = self.0.iter().rev().filter_map(|(name, dir)| Some((name, dir, below(name, path)?)));
            let (name, folder, rest) = holders.min_by_key(|(.., rest)| rest.len()).ok_or_else(outside)?;
            action(folder, if rest.is_empty() { "." } else { rest }).map_err(|error| match error.kind() {
                // A refusal with no number is from `cap-std`, not from the system.
                ErrorKind::PermissionDenied if error.raw_os_error().is_none() => outside(),
                // `/etc/passwd` was sought below `.`, which is hardly what was meant.
                ErrorKind::NotFound if path.starts_with('/') && !name.starts_with('/') => outside(),
                _ => error,
            })
        };
        attempt().map_err(|error| {
            let path = String::from_utf8_lossy(path);
            io::Error::new(error.kind(), format!("cannot {verb} `{path:.4096}`: {error}"))
        })
    }
}

fn outside() -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, "it is outside the folders given with --dir")
}

/// What follows the folder's `name` in `path`, if it starts with that.
fn below<'a>(name: &str, path: &'a str) -> Option<&'a str> {
    let name = unrooted(name).trim_end_matches('/');
    let rest = unrooted(path).strip_prefix(name)?;
    (name.is_empty() || rest.is_empty() || rest.starts_with('/')).then(|| rest.trim_start_matches('/'))
}

/// A guest works in its root, so `/a`, `./a` and `a` are one file.
fn unrooted(mut path: &str) -> &str {
    while let Some(rest) = path.strip_prefix('/').or_else(|| path.strip_prefix("./")) {
        path = rest;
    }
    if path == "." { "" } else { path }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use tempfile::TempDir;

    use super::*;
    use crate::Folder;

    /// Grants a folder under each name. The nth is `n` on the host, and has a file `f` that holds `n`.
    fn granted(names: &[&str]) -> (TempDir, Folders) {
        let (root, mut grants) = (TempDir::new().unwrap(), Grants::default());
        for (number, &name) in names.iter().enumerate() {
            let host = root.path().join(number.to_string());
            fs::create_dir(&host).unwrap();
            fs::write(host.join("f"), number.to_string()).unwrap();
            grants.folders.push(Folder { host, guest: name.into() });
        }
        (root, Folders::new(&grants).unwrap())
    }

    fn read(folders: &Folders, path: &str) -> io::Result<String> {
        io::read_to_string(folders.open(path.as_bytes(), OpenOptions::new().read(true))?)
    }

    #[test]
    fn the_longest_name_that_starts_a_path_is_its_folder() {
        let (_root, folders) = granted(&["/data/deep/", ".", "data", "../up", "twice", "./twice"]);
        let paths = ["data/deep/f", "./f", "/data//f", "../up/f", "f", "twice/f"];
        assert_eq!(paths.map(|path| read(&folders, path).unwrap()), ["0", "1", "2", "3", "1", "5"]);
        assert!(folders.metadata(b"data").unwrap().is_dir());
        for missing in ["dataf", ""] {
            assert_eq!(read(&folders, missing).unwrap_err().kind(), ErrorKind::NotFound);
        }
    }

    #[test]
    fn files_are_created_moved_and_removed() {
        let (root, folders) = granted(&["a", "b"]);
        let mut file = folders.open(b"a/new", OpenOptions::new().write(true).create(true)).unwrap();
        file.write_all(b"text").unwrap();
        folders.rename(b"a/new", b"b/moved").unwrap();
        assert_eq!(fs::read(root.path().join("1/moved")).unwrap(), b"text");
        assert_eq!(folders.metadata(b"b/moved").unwrap().len(), 4);
        folders.remove(b"b/moved").unwrap();
        let error = folders.remove(b"b/moved").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFound);
        assert!(error.to_string().starts_with("cannot remove `b/moved`: "));
    }

    #[test]
    #[cfg(unix)]
    fn no_path_leads_out() {
        for name in [".", "data"] {
            let (root, folders) = granted(&[name]);
            let secret = root.path().join("secret");
            fs::write(&secret, "kept").unwrap();
            std::os::unix::fs::symlink("..", root.path().join("0/up")).unwrap();
            std::os::unix::fs::symlink(root.path(), root.path().join("0/root")).unwrap();
            let relative = ["../secret", "up/secret", "root/secret"].map(|path| format!("{name}/{path}"));
            for path in relative.iter().map(String::as_str).chain(secret.to_str()).map(str::as_bytes) {
                let errors = [
                    folders.open(path, OpenOptions::new().write(true).create(true).truncate(true)).err(),
                    folders.metadata(path).err(),
                    folders.remove(path).err(),
                    folders.rename(path, format!("{name}/taken").as_bytes()).err(),
                ];
                for error in errors.map(Option::unwrap) {
                    assert!(error.to_string().contains("--dir"), "{error}");
                }
                assert!(folders.rename(format!("{name}/f").as_bytes(), path).is_err());
            }
            assert_eq!(fs::read(secret).unwrap(), b"kept");
        }
    }
}
