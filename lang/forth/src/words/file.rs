//! The File-Access word set, but for the words that include source.
//!
//! The standard streams belong to a run. Everything else is a call to the outside, which runs may share.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use lockstep_host::OpenOptions;
use lockstep_runtime::Io;

use crate::data::flag;
use crate::data::layout::FILES;
use crate::data::throw::{Result, Throw, code};
use crate::outside::{OpenFiles, Outside, ask, ask_cells, read_line};
use crate::system::state::{Forth, TRUE, WordSet, word};

const STDIN: u64 = FILES;
const STDOUT: u64 = FILES + 1;
const STDERR: u64 = FILES + 2;

pub const SET: WordSet = WordSet {
    source: include_str!("file.fs"),
    natives: &[
        word("open-file", 3, 2, |f| open(f, false)),
        word("create-file", 3, 2, |f| open(f, true)),
        word("close-file", 1, 1, |f| match f.pop()? {
            [STDIN..=STDERR] => f.push([0]),
            [id] => {
                set_ended(f, id, false);
                answer(f, ("close", id), |outside| outside.files.close(id).map(|_| []))
            }
        }),
        word("delete-file", 2, 1, |f| {
            let name = f.pop_string()?;
            answer(f, ("delete", &name), |outside| outside.folders.remove(&name).map(|()| []))
        }),
        word("rename-file", 4, 1, |f| {
            let (to, from) = (f.pop_string()?, f.pop_string()?);
            answer(f, ("rename", &from, &to), |outside| outside.folders.rename(&from, &to).map(|()| []))
        }),
        word("file-status", 2, 2, |f| {
            let name = f.pop_string()?;
            let access =
                |found: lockstep_host::Metadata| [if found.permissions().readonly() { 0 } else { 2 }];
            answer(f, ("status", &name), |outside| outside.folders.metadata(&name).map(access))
        }),
        word("file-position", 1, 3, |f| {
            inquire(f, "tell the position in", |file| Ok([file.stream_position()?, 0]))
        }),
        word("file-size", 1, 3, |f| inquire(f, "measure", |file| Ok([file.get_ref().metadata()?.len(), 0]))),
        word("file-eof?", 1, 1, |f| {
            let [id] = f.pop()?;
            // It throws unless the file is open.
            read_from(f, id, "end", |_| Ok(Vec::new()))?;
            let ended = f.kept::<Ended>().0.contains(&id);
            f.push([flag(ended)])
        }),
        word("reposition-file", 3, 1, |f| {
            if let Some(&id) = f.machine.stack.cells().last() {
                set_ended(f, id, false);
            }
            set_offset(f, "move in", |files, id, verb, to| {
                files.with(id, verb, |file| file.seek(SeekFrom::Start(to))).map(drop)
            })
        }),
        word("resize-file", 3, 1, |f| {
            set_offset(f, "resize", |files, id, verb, size| files.change(id, verb, |file| file.set_len(size)))
        }),
        word("flush-file", 1, 1, |f| match f.machine.stack.cells().last() {
            Some(STDIN..=STDERR) => {
                f.machine.world.io.flush();
                f.pop::<1>().and_then(|_| f.push([0]))
            }
            _ => inquire(f, "flush", |_| Ok([])),
        }),
        word("read-file", 3, 2, read_file),
        word("read-line", 3, 3, read_file_line),
        word("write-file", 3, 1, write_file),
    ],
    answers: &[("file", TRUE), ("file-ext", TRUE)],
};

/// The files whose latest read has met their end.
#[derive(Clone, Default)]
struct Ended(BTreeSet<u64>);

fn set_ended(forth: &mut Forth, id: u64, ended: bool) {
    let Ended(files) = forth.kept();
    _ = if ended { files.insert(id) } else { files.remove(&id) };
}

/// Pushes the cells that a call gives, and its I/O result.
fn answer<const N: usize>(
    forth: &mut Forth,
    question: impl Hash,
    call: impl FnOnce(&mut Outside) -> io::Result<[u64; N]>,
) -> Result {
    let outcome = ask_cells(&mut forth.options.outside, question, call);
    forth.push(outcome.as_ref().map_or([0; N], |&cells| cells))?;
    forth.push_result(outcome.map(drop))
}

/// The same for a call on the file that is on the stack.
fn inquire<const N: usize>(
    forth: &mut Forth,
    verb: &str,
    call: fn(&mut io::BufReader<std::fs::File>) -> io::Result<[u64; N]>,
) -> Result {
    let [id] = forth.pop()?;
    answer(forth, (verb, id), |outside| outside.files.with(id, verb, call))
}

/// `( ud file -- ior )`
fn set_offset(
    forth: &mut Forth,
    verb: &str,
    call: fn(&mut OpenFiles, u64, &str, u64) -> io::Result<()>,
) -> Result {
    let [low, high, id] = forth.pop()?;
    // The system refuses the largest offset as it would any that is too large.
    let offset = if high == 0 { low } else { u64::MAX };
    answer(forth, (verb, id, offset), |outside| call(&mut outside.files, id, verb, offset).map(|()| []))
}

fn open(forth: &mut Forth, create: bool) -> Result {
    let ([access], name) = (forth.pop()?, forth.pop_string()?);
    answer(forth, ("open", &name, access, create), |outside| {
        if access > 5 {
            return Err(io::Error::other(format!("{} is not `r/o`, `r/w` or `w/o`", access as i64)));
        }
        let mut options = OpenOptions::new();
        options.read(access < 4).write(access >= 2 || create).create(create).truncate(create);
        Ok([outside.files.add(&name, outside.folders.open(&name, &options)?)])
    })
}

fn read_from(
    forth: &mut Forth,
    id: u64,
    question: impl Hash,
    read: impl FnOnce(&mut dyn BufRead) -> io::Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    if id == STDIN {
        let outcome = read(&mut StandardInput(&mut forth.machine.world.io));
        return outcome.map_err(|error| Throw::new(code::FILE_ERROR, error.to_string()));
    }
    ask(&mut forth.options.outside, (question, id), |outside| {
        outside.files.with(id, "read", |file| read(file))
    })
}

fn read_file(forth: &mut Forth) -> Result {
    let ([id], buffer) = (forth.pop()?, forth.pop_span()?);
    forth.bytes(buffer)?;
    let outcome = read_from(forth, id, ("read", buffer.length), |source| {
        let mut bytes = Vec::new();
        source.take(buffer.length).read_to_end(&mut bytes).map(|_| bytes)
    });
    let filled = forth.write(buffer.address, outcome.as_deref().unwrap_or_default())?;
    if outcome.is_ok() && buffer.length > 0 {
        set_ended(forth, id, filled.length < buffer.length);
    }
    forth.push([filled.length])?;
    forth.push_result(outcome.map(drop))
}

fn read_file_line(forth: &mut Forth) -> Result {
    let ([id], buffer) = (forth.pop()?, forth.pop_span()?);
    let room = forth.bytes(buffer)?.len();
    let outcome = read_from(forth, id, ("line", room), |mut source| read_line(&mut source, room));
    let (&ended, line) = outcome.as_deref().ok().and_then(<[u8]>::split_last).unwrap_or((&0, &[]));
    let filled = forth.write(buffer.address, line)?;
    if outcome.is_ok() && room > 0 {
        set_ended(forth, id, ended == 1);
    }
    forth.push([filled.length, flag(outcome.is_ok() && (ended == 0 || filled.length > 0))])?;
    forth.push_result(outcome.map(drop))
}

fn write_file(forth: &mut Forth) -> Result {
    let ([id], bytes) = (forth.pop()?, forth.pop_string()?);
    match id {
        STDOUT => forth.print(&bytes)?,
        STDERR => forth.machine.world.io.write_error(&bytes)?,
        _ => {
            let write =
                |outside: &mut Outside| outside.files.change(id, "write", |file| file.write_all(&bytes));
            return answer(forth, ("write", id, &bytes), |outside| write(outside).map(|()| []));
        }
    }
    forth.push([0])
}

struct StandardInput<'a>(&'a mut Io);

impl Read for StandardInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&count| self.consume(count))
    }
}

impl BufRead for StandardInput<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.peek_line().map_err(|fault| io::Error::other(fault.at(0).message))
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}
