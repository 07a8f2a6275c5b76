//! All that a Forth system holds, and the form in which a word set is given to it.

use std::any::Any;
use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;

use lockstep_bytecode::{Location, Program};
use lockstep_host::{Calls, Grants};
use lockstep_runtime::Machine;
use lockstep_source::{Files, NoFiles};

use crate::code::body::{Op, WordId};
use crate::code::control::Structure;
use crate::code::definition::Definition;
use crate::data::Map;
use crate::data::heap::Heap;
use crate::data::layout::Span;
use crate::data::throw::{Result, Throw};
use crate::data::uncaught::Error;
use crate::dictionary::names::{Dictionary, ListId};
use crate::outside::Outside;

/// How to set up a [`Forth`].
pub struct Options {
    /// Whether short words are copied into their callers. If not, every word that runs is a call.
    pub inline: bool,
    /// Where `include` finds files.
    pub files: Box<dyn Files>,
    /// Where else it looks, if a file is not beside the one that includes it.
    pub include: Vec<PathBuf>,
    /// The arguments, of which the first is the program's name, and the environment.
    pub grants: Grants,
    /// The way to files, clocks and the terminal.
    pub outside: Calls<Outside>,
    /// The most bytes of stacks, globals and memory. A system starts however few they are, and only does not grow.
    pub max_memory: Option<u64>,
    /// Whether the stacks start small.
    pub frugal: bool,
}

impl Default for Options {
    /// Inlining, and nothing granted.
    fn default() -> Self {
        Options {
            inline: true,
            files: Box::new(NoFiles),
            include: Vec::new(),
            grants: Grants::default(),
            outside: Calls::direct(Outside::default()),
            max_memory: None,
            frugal: false,
        }
    }
}

/// A Forth system: a dictionary, the program that it has compiled to, and the machine that runs it.
pub struct Forth {
    pub(crate) options: Options,
    pub(crate) recipes: &'static Recipes,
    pub(crate) program: Program,
    pub(crate) machine: Machine,
    pub(crate) dictionary: Dictionary,
    pub(crate) heap: Heap,
    /// How many global cells are in use.
    pub(crate) globals: u32,
    /// What is behind each import, unless the application is.
    pub(crate) imports: Vec<Option<Recipe>>,
    /// The word behind each execution token.
    pub(crate) tokens: Vec<WordId>,
    /// Where each word's code starts, in ascending order.
    pub(crate) entries: Vec<(u32, WordId)>,
    /// The copies of words inside other words, by ascending end.
    pub(crate) inlined: Vec<Inlined>,
    /// Each `catch` in the code, in ascending order.
    pub(crate) catches: Vec<Catch>,
    pub(crate) open: Option<Open>,
    /// The name of the next word to be defined, if it is not to be parsed.
    pub(crate) next_name: Option<Vec<u8>>,

    pub(crate) jobs: VecDeque<Job>,
    pub(crate) floor: Floor,
    /// The sources being interpreted, outermost first.
    pub(crate) inputs: Vec<Input>,
    /// How many sources there have been.
    pub(crate) inputs_begun: u64,
    /// Whether bytecode has control, and not the text interpreter.
    pub(crate) running: bool,
    /// How many `[then]`s the text still owes to a false `[if]`.
    pub(crate) skipping: u64,
    /// The latest exception to be caught or given as a result, whose message serves again if its code is thrown.
    pub(crate) caught: Option<Throw>,
    pub(crate) error: Option<Error>,
    pub(crate) said_bye: bool,
    pub(crate) exit_status: Option<i32>,

    /// The latest text of each file, as an index into the program's files.
    /// Where the host has been told to call some names. Only a run can change what they mean.
    pub(crate) shortcuts: Map<Box<str>, u32>,
    pub(crate) sources: Map<String, u32>,
    /// The files that `require` passes over, each with the number of words there were before it.
    pub(crate) included: Map<PathBuf, usize>,
    /// What word sets keep for themselves: at most one value of each type.
    pub(crate) kept: Vec<Box<dyn Kept>>,
}

/// State that a word set keeps.
pub trait Kept: Any + Send {
    fn duplicate(&self) -> Box<dyn Kept>;
}

impl<T: Any + Send + Clone> Kept for T {
    fn duplicate(&self) -> Box<dyn Kept> {
        Box::new(self.clone())
    }
}

/// What belongs to work that waits for a host word, and so is out of reach of the word that that has called back.
#[derive(Clone, Copy)]
pub struct Floor {
    pub inputs: usize,
    pub returns: usize,
    pub side: usize,
    pub locals_top: u64,
}

impl Forth {
    /// A word set's own state, which is made when it is first wanted.
    pub(crate) fn kept<T: Kept + Default>(&mut self) -> &mut T {
        if !self.kept.iter().any(|state| (&**state as &dyn Any).is::<T>()) {
            self.kept.push(Box::new(T::default()));
        }
        self.kept
            .iter_mut()
            .find_map(|state| (&mut **state as &mut dyn Any).downcast_mut())
            .expect("it is there now")
    }
}

/// Work that the host has asked for.
#[derive(Clone)]
pub enum Job {
    File(u32),
    Typed(u32),
    Call(WordId),
}

/// The colon definition that is being compiled.
#[derive(Clone)]
pub struct Open {
    /// The word that `:` or `:noname` began.
    pub word: WordId,
    pub ending: Ending,
    /// The word that gets the code now being compiled: `word` itself, or its latest `does>` part.
    pub part: WordId,
    pub definition: Definition,
    /// How many definitions had been begun before it.
    pub serial: u64,
    /// The data-space pointer as it began.
    pub here: u64,
}

/// What `;` does with a word.
#[derive(Clone)]
pub enum Ending {
    Reveal(Vec<u8>, ListId),
    PushToken,
    /// Makes it the `does>` code of another.
    Attach(WordId),
    Nothing,
}

/// The call that a `catch` makes.
#[derive(Clone, Copy)]
pub struct Catch {
    pub call: u32,
    /// Where it goes on, with the code on the stack.
    pub end: u32,
}

/// Code that is a copy of `word`, put where the source calls it.
#[derive(Clone)]
pub struct Inlined {
    pub code: Range<u32>,
    pub word: WordId,
    pub call: Location,
}

#[derive(Clone, Copy)]
pub enum Source {
    /// One of the program's files, or what was typed at a prompt. The offsets are those of the current
    /// line and the next in its text.
    Text { typed: bool, start: usize, next: usize },
    /// The string of an `evaluate`.
    String,
    /// Standard input, after `quit`.
    Terminal,
    /// No text: the host has called a word.
    Host,
}

#[derive(Clone)]
pub struct Input {
    pub source: Source,
    /// Tells this source from all others, for `restore-input`.
    pub serial: u64,
    /// What `source` gives.
    pub line: Span,
    /// The heap block that lines are copied to.
    pub buffer: Span,
    /// The name that the interpreter read last.
    pub word: Span,
    /// The place of that name. A string keeps the place of the word that evaluates it.
    pub location: Location,
    /// The byte of the line that the location's column has been counted to.
    pub counted: usize,
    /// What `>in` was in the source below.
    pub outer_position: u64,
    /// Where bytecode goes on when this source ends, if bytecode started it.
    pub resume: Option<u32>,
    /// How many calls were in progress as it started.
    pub returns: usize,
    /// The definition that was open as it started.
    pub open: Option<WordId>,
}

impl Input {
    pub fn is_typed(&self) -> bool {
        matches!(self.source, Source::Text { typed: true, .. })
    }
}

/// Some standard words. Each is built when a program first names it, so that starting costs almost nothing.
pub struct WordSet {
    /// Those that are bytecode, in the library's dialect of Forth.
    pub source: &'static str,
    pub natives: &'static [Native],
    /// What `environment?` answers.
    pub answers: &'static [(&'static str, &'static [Op])],
}

/// The answer to a question whose answer is yes.
pub const TRUE: &[Op] = &[Op::Push(u64::MAX)];

/// The standard words of all sets.
pub struct Recipes {
    pub sets: &'static [WordSet],
    /// Those that programs can name, in order.
    pub names: Vec<&'static str>,
    pub by_name: Map<&'static [u8], (&'static str, Recipe)>,
}

#[derive(Clone, Copy)]
pub enum Recipe {
    /// The text between the name and the `;`.
    Source(&'static str),
    Native(&'static Native),
    Control(Structure),
}

/// What a word does when the interpreter meets it in a definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// It is compiled.
    Ordinary,
    /// It runs.
    Immediate,
    /// It runs, and does something else than outside a definition. It tells which by `state`.
    Dual,
}

pub type Run = fn(&mut Forth) -> Result;

/// A word that is written in Rust, because it needs the dictionary, the input or the host.
pub struct Native {
    pub name: &'static str,
    /// With `pushes`, its usual stack effect. Engines take it as a forecast.
    pub pops: u8,
    pub pushes: u8,
    pub timing: Timing,
    /// Whether it uses the float stack, or runs text that may.
    pub floats: bool,
    pub run: Run,
}

pub const fn word(name: &'static str, pops: u8, pushes: u8, run: Run) -> Native {
    Native { name, pops, pushes, timing: Timing::Ordinary, floats: false, run }
}

pub const fn immediate(name: &'static str, pops: u8, pushes: u8, run: Run) -> Native {
    Native { timing: Timing::Immediate, ..word(name, pops, pushes, run) }
}

pub const fn dual(name: &'static str, run: Run) -> Native {
    Native { timing: Timing::Dual, ..word(name, 0, 0, run) }
}

impl Native {
    pub const fn with_floats(self) -> Native {
        Native { floats: true, ..self }
    }
}
