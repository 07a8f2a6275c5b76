//! What a program needs from whoever runs it: folders, variables, arguments, an entry and room.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use lockstep_guest::{MAIN, Script, Setup};
use lockstep_host::{Folder, Grants};

use crate::failure::{Failure, Result};
use crate::size::parse_size;

/// `build` saves these in the executable.
#[derive(Clone, Default, PartialEq, clap::Args, serde::Serialize, serde::Deserialize)]
pub struct Needs {
    /// Let the program use a folder, which it may know by another name
    #[arg(long, value_name = "HOST[::GUEST]", value_parser = parse_folder, value_hint = clap::ValueHint::DirPath)]
    pub dir: Vec<String>,
    /// Look in this folder too for included source
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub include: Vec<PathBuf>,
    /// Give the program an environment variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable)]
    env: Vec<(String, String)>,
    /// Call this export of a module with the arguments, and print its results
    #[arg(long, value_name = "NAME")]
    pub invoke: Option<String>,
    /// The most for stacks, globals, tables and linear memory together
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
    /// The program's arguments
    #[arg(last = true, value_name = "ARG")]
    pub arguments: Vec<OsString>,
}

impl Needs {
    /// Whether any of these options was used.
    pub fn are_any(&self) -> bool {
        *self != Needs::default()
    }

    /// These options as they would be written, but for the arguments.
    pub fn flags(&self) -> Vec<OsString> {
        let folders = self.dir.iter().map(|folder| format!("--dir={folder}"));
        let variables = self.env.iter().map(|(name, value)| format!("--env={name}={value}"));
        let invoke = self.invoke.iter().map(|name| format!("--invoke={name}"));
        let memory = self.max_memory.map(|bytes| format!("--max-memory={bytes}"));
        let includes = self.include.iter().flat_map(|folder| ["--include".into(), folder.into()]);
        folders.chain(variables).chain(invoke).chain(memory).map(OsString::from).chain(includes).collect()
    }

    /// How `script`, which is in `file`, is to start.
    pub fn setup(&self, file: &Path, script: &Script) -> Result<Setup> {
        let name = if file == "-" { "<stdin>".into() } else { file.display().to_string() };
        let invoke = match &self.invoke {
            None => script.is_module().then(|| (MAIN.into(), Vec::new())),
            Some(export) if script.is_module() => {
                let words = self.arguments.iter().map(|word| word.to_string_lossy().into_owned());
                Some((export.clone(), words.collect()))
            }
            Some(_) => {
                return Err(Failure::usage(format!(
                    "--invoke needs a WebAssembly module, and {name} is none"
                )));
            }
        };
        let own_name = file.file_name().unwrap_or_default().to_owned();
        let mut grants = Grants {
            arguments: [own_name].into_iter().chain(self.arguments.iter().cloned()).collect(),
            variables: Vec::new(),
            folders: self
                .dir
                .iter()
                .map(|text| text.parse().map_err(Failure::usage))
                .collect::<Result<_>>()?,
        };
        self.env.iter().for_each(|(name, value)| grants.set_variable(name.into(), value.into()));
        let (name, max_memory, include) = (Some(name), self.max_memory, self.include.clone());
        Ok(Setup {
            name,
            grants,
            include,
            wasi: true,
            invoke,
            max_memory,
            guard: script.is_module(),
            ..Setup::default()
        })
    }
}

fn parse_folder(text: &str) -> std::result::Result<String, String> {
    text.parse::<Folder>().map(|_| text.into()).map_err(|error| error.to_string())
}

fn parse_variable(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE")?;
    Ok((name.into(), value.into()))
}
