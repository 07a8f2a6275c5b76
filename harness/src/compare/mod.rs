//! The differential harness: it runs a program on the reference and on every other engine, and compares all
//! that can be seen.
//!
//! An engine compiles different code when it need not count fuel, so each runs twice where the program is known
//! to end. The counted run comes first, since a wrong engine cannot make that one loop for ever.

mod difference;
mod hopping;
mod tape;

use std::io::{self, BufReader, Read};

use lockstep_guest::{Cause, Error, Guest, Journal, Outcome, Script, Setup, Variant};
use lockstep_runtime::{Engine, Heap, Reference, Stop};

pub use difference::Difference;
pub use hopping::Hopping;
pub use tape::Tape;

/// Fuel beyond what the reference needed. With none to spare, an engine would hand its last block to the
/// reference, and that block would go untested.
const SPARE_FUEL: u64 = 1 << 20;

/// An engine under test.
pub struct Contender {
    name: String,
    make: Box<dyn Fn() -> Box<dyn Engine>>,
}

impl Contender {
    /// `make` is called for each run.
    pub fn new(name: impl Into<String>, make: impl Fn() -> Box<dyn Engine> + 'static) -> Self {
        Contender { name: name.into(), make: Box::new(make) }
    }

    /// Every fast engine in every form.
    pub fn all() -> Vec<Contender> {
        Variant::fast().map(Contender::from).collect()
    }

    /// All engines and forms in turn, for at most `longest` instructions at a time.
    pub fn hopping(longest: u64) -> Contender {
        Contender::new(format!("hopping/{longest}"), move || {
            Box::new(Hopping::new(Variant::all().map(Variant::instantiate).collect(), longest))
        })
    }
}

impl From<Variant> for Contender {
    fn from(variant: Variant) -> Self {
        Contender::new(variant.to_string(), move || variant.instantiate())
    }
}

/// Sets a fresh guest up for a host, and runs it with its calls answered.
type Host = Box<dyn Fn(&mut Guest, &mut dyn Engine) -> Result<Stop, String>>;

/// One program, and the conditions under which engines are compared on it.
pub struct Harness {
    script: Script,
    setup: Setup,
    contenders: Vec<Contender>,
    input: Tape,
    fuel: Option<u64>,
    max_heap: u64,
    eager: bool,
    guarded: bool,
    host: Host,
}

impl Harness {
    /// Compares every engine and form, with no input and no limit on fuel.
    pub fn new(script: impl Into<Script>) -> Harness {
        Harness {
            script: script.into(),
            setup: Setup::default(),
            contenders: Contender::all(),
            input: Tape::new(io::empty()),
            fuel: None,
            max_heap: Heap::DEFAULT_LIMIT as u64,
            eager: false,
            guarded: false,
            host: Box::new(|guest, engine| Ok(guest.run(engine))),
        }
    }

    /// Starts each run so. A call to the system is made once, and its answer is replayed to the other runs. Memory
    /// is guarded only for runs that do not count fuel, so that both ways of bounding it are compared.
    pub fn setup(self, setup: Setup) -> Harness {
        Harness { setup: Setup { journal: Some(Journal::default()), ..setup }, ..self }
    }

    /// Stops each run after this many instructions.
    pub fn fuel(self, fuel: impl Into<Option<u64>>) -> Harness {
        Harness { fuel: fuel.into(), ..self }
    }

    /// Gives each run this input. It is read only as far as some run asks.
    pub fn input(self, input: impl Read + Send + 'static) -> Harness {
        Harness { input: Tape::new(input), ..self }
    }

    /// Limits the heap to this many bytes.
    pub fn max_heap(self, max_heap: u64) -> Harness {
        Harness { max_heap, ..self }
    }

    /// Collects the heap at every allocation.
    pub fn collecting_eagerly(self) -> Harness {
        Harness { eager: true, ..self }
    }

    /// Guards memory for every run, or only as the setup says.
    pub fn guarded(self, guarded: bool) -> Harness {
        Harness { guarded, ..self }
    }

    /// Also compares a run that changes engine after at most `longest` instructions, again and again.
    pub fn hopping(mut self, longest: u64) -> Harness {
        self.contenders.push(Contender::hopping(longest));
        self
    }

    /// Compares these engines with the reference, and no others.
    pub fn only(self, contenders: impl IntoIterator<Item = Contender>) -> Harness {
        Harness { contenders: contenders.into_iter().collect(), ..self }
    }

    /// Has `host` set each guest up and run it, answering its calls.
    pub fn hosted(
        self,
        host: impl Fn(&mut Guest, &mut dyn Engine) -> Result<Stop, String> + 'static,
    ) -> Harness {
        Harness { host: Box::new(host), ..self }
    }

    /// A fresh guest under the harness's conditions.
    pub fn start(&self) -> Result<Guest, Error> {
        self.start_with(&self.setup, self.fuel)
    }

    fn start_with(&self, setup: &Setup, fuel: Option<u64>) -> Result<Guest, Error> {
        let mut guest = self.script.start_with(setup)?;
        let machine = guest.machine_mut();
        machine.fuel = fuel;
        machine.world.io.read_from(Box::new(BufReader::new(self.input.rewound())));
        machine.world.heap.set_limit(self.max_heap);
        if self.eager {
            machine.world.heap.collect_eagerly();
        }
        Ok(guest)
    }

    /// What the reference did, with its instructions counted, if every contender did the same.
    /// Otherwise the error holds the first [`Difference`].
    pub fn check(&self) -> Result<Outcome, Error> {
        let expected = self.run(Box::new(Reference), self.fuel.or(Some(u64::MAX)))?;
        let needed = expected.instructions.unwrap_or_default();
        let enough = self.fuel.unwrap_or(needed.saturating_add(SPARE_FUEL));
        let runs = if expected.stop == Stop::OutOfFuel { &[Some(enough)][..] } else { &[Some(enough), None] };
        for contender in &self.contenders {
            for &fuel in runs {
                let found = self.run((contender.make)(), fuel)?;
                if let Some(mismatch) = difference::first(&expected, &found) {
                    let whole_run = Difference::new(&contender.name, mismatch, &expected, &found);
                    let located = fuel.map(|fuel| self.bisect(contender, fuel)).transpose()?.flatten();
                    return Err(Cause::Difference(located.unwrap_or(whole_run).into()).into());
                }
            }
        }
        Ok(expected)
    }

    fn run(&self, mut engine: Box<dyn Engine>, fuel: Option<u64>) -> Result<Outcome, Error> {
        let setup = Setup { guard: self.guarded || self.setup.guard && fuel.is_none(), ..self.setup.clone() };
        let mut guest = self.start_with(&setup, fuel)?;
        let stop = (self.host)(&mut guest, &mut *engine).map_err(|reason| setup.refuse(reason))?;
        Ok(Outcome::new(guest, stop, fuel))
    }

    /// Finds the fuel at which `contender` parts from the reference, given one at which they differ.
    fn bisect(&self, contender: &Contender, mut differs: u64) -> Result<Option<Difference>, Error> {
        let compare = |fuel| -> Result<Option<Difference>, Error> {
            let expected = self.run(Box::new(Reference), Some(fuel))?;
            let found = self.run((contender.make)(), Some(fuel))?;
            let mismatch = difference::first(&expected, &found);
            Ok(mismatch.map(|mismatch| Difference::new(&contender.name, mismatch, &expected, &found)))
        };
        // The step doubles from the start before it halves, so that an early fault in a long run is found by
        // short runs, and ahead of later ones.
        let mut agrees: u64 = 0;
        while agrees + 1 < differs {
            let middle = agrees + ((differs - agrees) / 2).min(agrees + 1);
            if compare(middle)?.is_some() {
                differs = middle;
            } else {
                agrees = middle;
            }
        }
        let before = self.run(Box::new(Reference), Some(agrees))?;
        Ok(compare(differs)?.map(|difference| difference.after(&before)))
    }
}
