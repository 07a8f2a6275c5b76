//! The benchmark programs: engines agree on them, and run them by their own technique.

#[path = "../../benches/engines/workloads.rs"]
mod table;

use std::fs;
use std::sync::mpsc::{self, Sender};

use lockstep::{Form, Source};
use lockstep_bytecode::Program;
use lockstep_guest::{Variant, compile};
use lockstep_harness::{Contender, Harness};
use lockstep_runtime::{Engine, Machine, Stop};

use self::table::{WORKLOADS, Workload, setup};

/// A debug build runs only the start of each, where the reference has its largest share.
const DEBUG_FUEL: Option<u64> = if cfg!(debug_assertions) { Some(1_000_000) } else { None };

/// The instructions that the tiered form may take to find what is hot.
const WARMING_UP: u64 = 250_000;

/// An engine that says, as it is dropped, how many instructions it left to the reference.
struct Reporting(Variant, Box<dyn Engine>, Sender<(Variant, u64)>);

/// What any form leaves to the reference while the heap first grows.
const STARTING: u64 = 500;

impl Engine for Reporting {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        self.1.run(program, machine)
    }
}

impl Drop for Reporting {
    fn drop(&mut self) {
        _ = self.2.send((self.0, self.1.statistics().reference_steps));
    }
}

fn reference_steps_under_a_thousandth(language: &str) {
    for workload in WORKLOADS.iter().filter(|workload| workload.file.starts_with(language)) {
        let (sender, reports) = mpsc::channel();
        let contenders = Variant::fast().map(|variant| {
            let sender = sender.clone();
            Contender::new(variant.to_string(), move || {
                Box::new(Reporting(variant, variant.instantiate(), sender.clone()))
            })
        });
        let outcome =
            Harness::new(workload.scaled()).setup(setup()).fuel(DEBUG_FUEL).only(contenders).check().unwrap();
        let (file, instructions) = (workload.file, outcome.instructions.unwrap());
        assert_eq!(outcome.stop, if DEBUG_FUEL.is_some() { Stop::OutOfFuel } else { Stop::Halted }, "{file}");
        assert!(
            (1_000_000..40_000_000).contains(&instructions),
            "{file} is scaled to {instructions} instructions"
        );
        let reports: Vec<_> = reports.try_iter().collect();
        assert!(reports.len() >= Variant::fast().count());
        for (variant, steps) in reports {
            let allowed =
                instructions / 1000 + if variant.form == Form::Tiered { WARMING_UP } else { STARTING };
            assert!(steps < allowed, "{file}: {variant} left {steps} of {instructions} to the reference");
        }
    }
}

#[test]
fn the_reference_steps_under_a_thousandth_of_assembly() {
    reference_steps_under_a_thousandth("asm/");
}

#[test]
fn the_reference_steps_under_a_thousandth_of_forth() {
    reference_steps_under_a_thousandth("forth/");
}

#[test]
fn the_reference_steps_under_a_thousandth_of_monkey() {
    reference_steps_under_a_thousandth("monkey/");
}

#[test]
#[cfg(feature = "wasm")]
fn the_reference_steps_under_a_thousandth_of_a_module() {
    reference_steps_under_a_thousandth("wasm/");
}

/// The harness would add minutes on the reference, and these have an answer from outside the project's engines.
#[test]
#[cfg_attr(debug_assertions, ignore = "takes minutes in a debug build")]
fn at_full_size_each_prints_its_out_file() {
    let more = ["asm", "forth", "monkey"]
        .map(|language| format!("{}/benches/more/{language}", env!("CARGO_MANIFEST_DIR")));
    let more =
        more.iter().flat_map(|folder| fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    for path in
        WORKLOADS.iter().map(Workload::path).chain(more.filter(|path| lockstep_guest::is_source_name(path)))
    {
        let guest = compile(&Source::open(&path).unwrap(), &[]).unwrap().start_with(&setup()).unwrap();
        let stdout =
            String::from_utf8(guest.finish(&mut *Variant::default().instantiate()).stdout()).unwrap();
        let expected = fs::read_to_string(path.with_extension("out")).unwrap();
        assert_eq!(stdout.trim_end(), expected.trim_end(), "{}", path.display());
    }
}
