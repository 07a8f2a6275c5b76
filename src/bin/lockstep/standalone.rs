//! A standalone executable: a copy of this one, then a program, then a checksum of both.
//!
//! A stamp inside the copy says where the program starts. So the plain command never has to look at its own
//! file, and a copy that has been cut short still knows that it is not the plain command.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, hint, io};

use lockstep::Form;
use lockstep_bytecode::SourceFile;
use lockstep_bytecode::file::{self, Version};
use lockstep_forth::identity;
use lockstep_guest::{Script, Setup, instantiate};
use lockstep_source::{Disk, Files};

use crate::ending::conclude;
use crate::failure::{Failure, Result};
use crate::needs::Needs;
use crate::options::EngineChoice;
use crate::output::{connect_input, connect_output};

/// Text to find it by, and eight bytes for the offset of the program.
static STAMP: [u8; 40] = *b"the program in this file starts:\0\0\0\0\0\0\0\0";
const OFFSET_AT: usize = STAMP.len() - size_of::<u64>();

/// The stamp as it is in the running file, which may not be as the compiler saw it.
fn stamp() -> &'static [u8; 40] {
    hint::black_box(&STAMP)
}

/// The files that a Forth program carries, each under its [`identity`]. Any other is read from the disk.
#[derive(Clone, Default)]
pub struct Embedded(pub BTreeMap<PathBuf, Vec<u8>>);

impl Files for Embedded {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(&identity(path)).cloned().map_or_else(|| Disk.read(path), Ok)
    }
}

/// The bytes of an executable that runs `script`.
pub fn create(script: &Script, includes: &Embedded, choice: &EngineChoice, needs: &Needs) -> Result<Vec<u8>> {
    let mut bytes = own_bytes()?;
    let Some(at) = bytes.windows(STAMP.len()).position(|window| window == stamp()) else {
        return Err(Failure::usage("this copy of lockstep has been packed or changed, and cannot build"));
    };
    let offset = bytes.len() as u64;
    bytes[at..][OFFSET_AT..STAMP.len()].copy_from_slice(&offset.to_le_bytes());

    let mut add = |field: &[u8]| {
        bytes.extend((field.len() as u32).to_le_bytes());
        bytes.extend(field);
    };
    add(&serde_json::to_vec(&(choice, needs)).map_err(Failure::usage)?);
    match script {
        Script::Bytecode(program) => add(&file::write(program, Version::V3).map_err(Failure::usage)?),
        Script::Forth { source, .. } => {
            add(source.name.as_bytes());
            add(source.text.as_bytes());
            for (path, contents) in &includes.0 {
                add(path.to_string_lossy().as_bytes());
                add(contents);
            }
        }
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

/// Runs the program that this executable carries, unless it is the plain command.
pub fn run() -> Option<Result> {
    let offset = u64::from_le_bytes(*stamp().last_chunk()?);
    (offset != 0).then(|| {
        let Some((choice, mut needs, script, includes)) = unpack(&own_bytes()?, offset) else {
            return Err(Failure::usage("this executable is damaged: copy it or build it again"));
        };
        let mut words = env::args_os();
        let name = PathBuf::from(words.next().unwrap_or_default());
        needs.arguments.extend(words);
        let setup = Setup {
            files: Some(Arc::new(move || Box::new(includes.clone()))),
            ..needs.setup(&name, &script)?
        };
        let mut guest = script.start_with(&setup)?;
        connect_input(guest.machine_mut());
        connect_output(guest.machine_mut());
        conclude(&guest.finish(&mut *instantiate(choice.engine()?, Form::default())))
    })
}

fn unpack(bytes: &[u8], offset: u64) -> Option<(EngineChoice, Needs, Script, Embedded)> {
    let (checked, checksum) = bytes.split_last_chunk()?;
    if crc32fast::hash(checked).to_le_bytes() != *checksum {
        return None;
    }
    let mut rest = checked.get(usize::try_from(offset).ok()?..)?;
    let mut fields = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk() {
        let field;
        (field, rest) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        fields.push(field);
    }

    let text = |field| String::from_utf8_lossy(field).into_owned();
    let (options, program) = fields.split_first()?;
    let (choice, needs) = serde_json::from_slice(options).ok()?;
    let (script, includes) = match *program {
        [bytecode] => (Script::from(file::read(bytecode).ok()?), Embedded::default()),
        [name, source, ref includes @ ..] => {
            let files =
                includes.as_chunks().0.iter().map(|&[path, contents]| (text(path).into(), contents.into()));
            let source = SourceFile { name: text(name), text: text(source) };
            (Script::Forth { source, includes: true, inline: true }, Embedded(files.collect()))
        }
        [] => return None,
    };
    Some((choice, needs, script, includes))
}

fn own_bytes() -> Result<Vec<u8>> {
    (env::current_exe().and_then(fs::read))
        .map_err(|error| Failure::usage(format!("cannot read this executable's own file: {error}")))
}
