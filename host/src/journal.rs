//! Calls to the system, made once and answered to many runs.
//!
//! Runs that are to be compared must see the same clock and the same files, and must not each append to a log. So
//! the first to reach a call makes it, and the others are given its answer. Any run may be first, and may be overtaken
//! later, so open files and the like belong to the journal and not to a run.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

/// A journal that has grown to this takes no further call.
const MAX_RECORDED: usize = 1 << 30;

/// The calls that some runs have made to one system, whose state is an `S`. A clone is the same journal.
pub struct Journal<S>(Arc<Mutex<Record<S>>>);

struct Record<S> {
    system: S,
    entries: Vec<Entry>,
    answers: Vec<u8>,
    limit: usize,
}

struct Entry {
    digest: u64,
    answer: std::ops::Range<usize>,
}

/// One run's way to the system: through a journal, or direct.
pub struct Calls<S>(Route<S>);

enum Route<S> {
    Direct(S),
    Journal { journal: Journal<S>, position: usize },
    Lost(ReplayError),
}

/// Why a run gets no answer, now or later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayError {
    /// Its call of this number, counting from 1, is not the recorded one.
    #[error("host call {0} is not the one that another run made")]
    Diverged(usize),
    /// There is no room to record the call, so it was not made.
    #[error("out of memory: the record of host calls has reached 1 GiB")]
    Full,
}

impl<S> Journal<S> {
    /// An empty journal, whose calls will be made on `system`.
    pub fn new(system: S) -> Self {
        let record = Record { system, entries: Vec::new(), answers: Vec::new(), limit: MAX_RECORDED };
        Journal(Arc::new(Mutex::new(record)))
    }

    /// The calls of a further run, from the first on.
    pub fn start(&self) -> Calls<S> {
        Calls(Route::Journal { journal: self.clone(), position: 0 })
    }

    fn answer(
        &self,
        position: usize,
        digest: u64,
        call: impl FnOnce(&mut S) -> Vec<u8>,
    ) -> Result<Vec<u8>, ReplayError> {
        let record = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match record.entries.get(position) {
            Some(entry) if entry.digest == digest => Ok(record.answers[entry.answer.clone()].to_vec()),
            Some(_) => Err(ReplayError::Diverged(position + 1)),
            None if record.answers.len() + size_of_val(&*record.entries) >= record.limit => {
                Err(ReplayError::Full)
            }
            None => {
                let (start, answer) = (record.answers.len(), call(&mut record.system));
                record.answers.extend_from_slice(&answer);
                record.entries.push(Entry { digest, answer: start..record.answers.len() });
                Ok(answer)
            }
        }
    }
}

impl<S> Clone for Journal<S> {
    fn clone(&self) -> Self {
        Journal(Arc::clone(&self.0))
    }
}

impl<S> Calls<S> {
    /// The calls of a run that has `system` to itself. Nothing is digested or recorded.
    pub fn direct(system: S) -> Self {
        Calls(Route::Direct(system))
    }

    /// The system, if this run has it to itself, for a caller that can then do without an answer in bytes.
    pub fn unshared(&mut self) -> Option<&mut S> {
        match &mut self.0 {
            Route::Direct(system) => Some(system),
            _ => None,
        }
    }

    /// The answer to the run's next call, from `call` unless another run has been here.
    ///
    /// `question` is all that the call depends on: its name, its arguments, the data that it writes. A failure of the
    /// call is an answer like any other.
    pub fn ask(
        &mut self,
        question: impl Hash,
        call: impl FnOnce(&mut S) -> Vec<u8>,
    ) -> Result<Vec<u8>, ReplayError> {
        match &mut self.0 {
            Route::Direct(system) => Ok(call(system)),
            Route::Lost(error) => Err(*error),
            Route::Journal { journal, position } => {
                let mut digest = DefaultHasher::new();
                question.hash(&mut digest);
                let answer = journal.answer(*position, digest.finish(), call);
                *position += 1;
                answer.inspect_err(|&error| self.0 = Route::Lost(error))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tick(count: &mut u8) -> Vec<u8> {
        *count += 1;
        vec![*count]
    }

    #[test]
    fn whichever_run_is_ahead_makes_the_call() {
        let journal = Journal::new(0);
        let mut runs = [journal.start(), journal.start()];
        let answers = [1, 0, 0, 0, 1, 1, 1].map(|run| runs[run].ask("tick", tick).unwrap()[0]);
        assert_eq!(answers, [1, 1, 2, 3, 2, 3, 4]);
    }

    #[test]
    fn a_run_that_asks_something_else_never_reaches_the_system() {
        let journal = Journal::new(0);
        let (mut first, mut second) = (journal.start(), journal.start());
        first.ask(("write", b"a"), tick).unwrap();
        for data in [b"b", b"a"] {
            assert_eq!(second.ask(("write", data), tick), Err(ReplayError::Diverged(1)));
        }
        assert_eq!(first.ask("tick", tick), Ok(vec![2]));
    }

    #[test]
    fn a_full_journal_stops_every_run_at_the_same_call() {
        let journal = Journal::new(0);
        journal.0.lock().unwrap().limit = 1;
        for mut run in [journal.start(), journal.start()] {
            assert_eq!([run.ask((), tick), run.ask((), tick)], [Ok(vec![1]), Err(ReplayError::Full)]);
        }
    }

    #[test]
    fn a_direct_run_makes_every_call() {
        let mut run = Calls::direct(0);
        assert_eq!([run.ask((), tick), run.ask((), tick)], [Ok(vec![1]), Ok(vec![2])]);
        assert_eq!(run.unshared(), Some(&mut 2));
    }
}
