//! What is timed: an engine, or an outside command.

use std::ffi::OsString;
use std::fmt;
use std::str::FromStr;

use lockstep::Form;
use lockstep_guest::Variant;

/// Where a peer's command has the file.
const PLACEHOLDER: &str = "{}";

#[derive(Clone, PartialEq)]
pub enum Runner {
    Engine(Variant),
    Peer(Peer),
}

/// A command line, which is split into words as a shell would, but is run without one.
#[derive(Clone, PartialEq)]
pub struct Peer {
    text: String,
    words: Vec<String>,
}

impl Runner {
    pub const REFERENCE: Runner = Runner::Engine(Variant::REFERENCE);

    /// The engine, or the command.
    pub fn name(&self) -> &str {
        match self {
            Runner::Engine(variant) => variant.engine.name(),
            Runner::Peer(peer) => &peer.text,
        }
    }

    pub fn form(&self) -> Option<Form> {
        match self {
            Runner::Engine(variant) if *self != Runner::REFERENCE => Some(variant.form),
            _ => None,
        }
    }
}

impl fmt::Display for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Runner::Engine(variant) => variant.fmt(f),
            Runner::Peer(peer) => write!(f, "`{}`", peer.text),
        }
    }
}

impl Peer {
    /// Its words for a file, which comes last if it has no place.
    pub fn words(&self, file: &str) -> Vec<OsString> {
        let last = Some(file.into()).filter(|_| !self.text.contains(PLACEHOLDER));
        self.words.iter().map(|word| word.replace(PLACEHOLDER, file).into()).chain(last).collect()
    }
}

impl FromStr for Peer {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Peer, Self::Err> {
        let words = shlex::split(text).ok_or("a quote is not closed")?;
        if words.is_empty() {
            Err("write a command, such as 'wasmi {}'")
        } else {
            Ok(Peer { text: text.into(), words })
        }
    }
}
