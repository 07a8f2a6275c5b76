//! Calls as a guest makes them, on a temporary folder.

mod files;
mod paths;
mod process;
mod replay;

use std::fs;

use lockstep_runtime::Io;
use tempfile::TempDir;

use super::descriptors::rights;
use super::failure::Errno;
use super::memory::field;
use super::{Function, Reply, Wasi};
use crate::{Folder, Grants};

/// The descriptor of the granted folder.
const ROOT: u64 = 3;
/// Where calls put their results, and what they read.
const OUT: u64 = 64;
const BUFFER: u64 = 1024;

const CREATE: u64 = 1;
const DIRECTORY: u64 = 2;
const BOTH: u64 = rights::READ | rights::WRITE;

/// Grants `in`, which holds `file` and `folder/inner`. Beside it is `secret`.
fn grants() -> (TempDir, Grants) {
    let root = TempDir::new().unwrap();
    fs::create_dir_all(root.path().join("in/folder")).unwrap();
    for name in ["in/file", "in/folder/inner", "secret"] {
        fs::write(root.path().join(name), "0123456789").unwrap();
    }
    let grants = Grants {
        arguments: vec!["app".into(), "a b".into()],
        variables: vec![("A".into(), "1".into())],
        folders: vec![Folder { host: root.path().join("in"), guest: "/work".into() }],
    };
    (root, grants)
}

fn guest() -> (TempDir, Guest) {
    let (root, grants) = grants();
    (root, Guest::new(Wasi::new(&grants).unwrap()))
}

/// An argument, or the two that stand for a path or for some buffers.
#[derive(Clone, Copy)]
enum Argument<'a> {
    Number(u64),
    Path(&'a str),
    Data(&'a [&'a str]),
    Room(u32),
}
use Argument::{Data, Number as N, Path, Room};

struct Guest {
    wasi: Wasi,
    memory: Vec<u8>,
    io: Io,
}

impl Guest {
    fn new(wasi: Wasi) -> Guest {
        Guest { wasi, memory: vec![0; 1 << 16], io: Io::default() }
    }

    fn reply(&mut self, name: &str, arguments: &[Argument]) -> Reply {
        let mut free = 1 << 15;
        let mut put = |bytes: &[u8]| {
            free = (free - bytes.len()) & !7;
            self.memory[free..][..bytes.len()].copy_from_slice(bytes);
            [free as u32, bytes.len() as u32]
        };
        let mut cells = Vec::new();
        for &argument in arguments {
            let vectors: Vec<[u32; 2]> = match argument {
                N(number) => {
                    cells.push(number);
                    continue;
                }
                Path(path) => {
                    cells.extend(put(path.as_bytes()).map(u64::from));
                    continue;
                }
                Data(pieces) => pieces.iter().map(|piece| put(piece.as_bytes())).collect(),
                Room(length) => vec![[BUFFER as u32, length]],
            };
            let bytes: Vec<u8> = vectors.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect();
            cells.extend([put(&bytes)[0].into(), vectors.len() as u64]);
        }
        self.wasi.call(Function::named(name).unwrap(), &cells, &mut self.memory, &mut self.io)
    }

    #[track_caller]
    fn fails(&mut self, errno: Errno, name: &str, arguments: &[Argument]) {
        assert_eq!(self.reply(name, arguments), Reply::Errno(errno.0), "{name}");
    }

    #[track_caller]
    fn traps(&mut self, words: &str, name: &str, arguments: &[Argument]) {
        let reply = self.reply(name, arguments);
        assert!(matches!(&reply, Reply::Trap(reason) if reason.contains(words)), "{reply:?}");
    }

    /// Makes a call that is to succeed, and gives the first word at `OUT`.
    #[track_caller]
    fn call(&mut self, name: &str, arguments: &[Argument]) -> u64 {
        self.memory[OUT as usize..][..8].fill(0);
        self.fails(Errno(0), name, arguments);
        self.word(OUT)
    }

    fn word(&self, address: u64) -> u64 {
        u64::from_le_bytes(field(&self.memory, address as usize))
    }

    fn buffer(&self, length: u64) -> &[u8] {
        &self.memory[BUFFER as usize..][..length as usize]
    }

    #[track_caller]
    fn open(&mut self, path: &str, how: u64, rights: u64) -> Argument<'static> {
        N(self.call("path_open", &opening(path, 1, how, rights)))
    }

    #[track_caller]
    fn read(&mut self, fd: Argument, room: u32) -> &[u8] {
        let length = self.call("fd_read", &[fd, Room(room), N(OUT)]);
        self.buffer(length)
    }

    #[track_caller]
    fn write(&mut self, fd: Argument, text: &str) {
        assert_eq!(self.call("fd_write", &[fd, Data(&[text]), N(OUT)]), text.len() as u64);
    }
}

fn opening(path: &str, follow: u64, how: u64, rights: u64) -> [Argument<'_>; 8] {
    [N(ROOT), N(follow), Path(path), N(how), N(rights), N(0), N(0), N(OUT)]
}
