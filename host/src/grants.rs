//! What a guest is given: plain data, which holds nothing open.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use cap_std::fs::Dir;

/// All that a guest may know of the system and reach in it. By default, nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Grants {
    /// Its arguments. WASI expects the first to be the program's name.
    pub arguments: Vec<OsString>,
    /// Its environment, as names and values.
    pub variables: Vec<(OsString, OsString)>,
    /// The folders in which it may read and write.
    pub folders: Vec<Folder>,
}

impl Grants {
    /// Gives it a variable, in place of any of that name.
    pub fn set_variable(&mut self, name: OsString, value: OsString) {
        self.variables.retain(|(earlier, _)| *earlier != name);
        self.variables.push((name, value));
    }
}

/// A folder that a guest may use. It parses from `HOST[::GUEST]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder {
    /// Where it is.
    pub host: PathBuf,
    /// What the guest calls it.
    pub guest: String,
}

/// Why a folder cannot be given to a guest.
#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    /// One side of `HOST[::GUEST]` is empty.
    #[error("`{0}` lacks a name: a folder is given as HOST or HOST::GUEST")]
    Unnamed(String),
    /// The system refused it.
    #[error("cannot open the folder `{}`: {}", .0.display(), .1)]
    Unopened(PathBuf, io::Error),
}

impl Folder {
    pub(crate) fn open(&self) -> Result<Dir, FolderError> {
        Dir::open_ambient_dir(&self.host, cap_std::ambient_authority())
            .map_err(|error| FolderError::Unopened(self.host.clone(), error))
    }
}

impl FromStr for Folder {
    type Err = FolderError;

    fn from_str(text: &str) -> Result<Self, FolderError> {
        let (host, guest) = text.split_once("::").unwrap_or((text, text));
        if host.is_empty() || guest.is_empty() {
            return Err(FolderError::Unnamed(text.into()));
        }
        Ok(Folder { host: host.into(), guest: guest.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_keeps_its_name_unless_given_another() {
        for (text, host, guest) in [("data", "data", "data"), ("a/b::/", "a/b", "/")] {
            assert_eq!(text.parse::<Folder>().unwrap(), Folder { host: host.into(), guest: guest.into() });
        }
        for text in ["", "::", "a::", "::b"] {
            assert!(text.parse::<Folder>().unwrap_err().to_string().contains("HOST::GUEST"));
        }
    }

    #[test]
    fn a_folder_that_cannot_be_opened_is_named() {
        for name in ["no/such/folder", "Cargo.toml"] {
            let error = name.parse::<Folder>().unwrap().open().unwrap_err().to_string();
            assert!(error.starts_with(&format!("cannot open the folder `{name}`: ")), "{error}");
        }
    }
}
