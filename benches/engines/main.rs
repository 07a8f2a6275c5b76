//! Times engines and forms, preparing apart from running. The report is in target/criterion/report/index.html.
//!
//! A benchmark is named `PHASE/FOLDER/FILE/ENGINE/FORM`. A plain run takes one kernel of each language on every engine and
//! form, and the real programs on `threaded` and `jit`. A filter picks from all that there are:
//!
//! ```text
//! cargo bench -- run/asm/mix
//! cargo bench -- 'prepare/.*/jit'
//! cargo bench -- .
//! ```

mod real;
mod workloads;

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use lockstep_guest::{Form, Script, Setup, Source, Variant, compile};
use lockstep_harness::Stopwatch;
use lockstep_runtime::Stop;

use workloads::{WORKLOADS, setup};

const PLAIN_KERNELS: [&str; 4] = ["asm/primes.asm", "forth/sort.fs", "monkey/words.mon", "wasm/life.wat"];
/// A real program has no smaller size, so it is cut short after so many instructions. Its time includes counting them.
const REAL_FUEL: u64 = 20_000_000;

/// Times a program on some engines. Each run starts afresh, and must end as the reference's does.
fn measure(
    criterion: &mut Criterion,
    name: &str,
    script: &Script,
    fuel: Option<u64>,
    variants: &[Variant],
    is_plain: bool,
) {
    let run = |variant: Variant| {
        let mut guest = script.start_with(&Setup { guard: script.is_module(), ..setup() }).unwrap();
        guest.machine_mut().fuel = fuel;
        let mut stopwatch = Stopwatch::new(variant.instantiate());
        let outcome = guest.finish(&mut stopwatch);
        assert_eq!(outcome.stop, if fuel.is_some() { Stop::OutOfFuel } else { Stop::Halted }, "on {variant}");
        (stopwatch, (outcome.stdout(), outcome.guest.machine().pc))
    };
    // A program that the filter leaves out is never run.
    let expected = LazyCell::new(|| run(Variant::REFERENCE).1);
    for phase in ["prepare", "run"] {
        let mut group = criterion.benchmark_group(format!("{phase}/{name}"));
        group.sampling_mode(SamplingMode::Flat);
        // The tiered form prepares nothing: what it compiles counts as running.
        let prepares = |variant: Variant| {
            variant != Variant::REFERENCE
                && variant.form != Form::Tiered
                && (!is_plain || is_headline(variant))
        };
        for &variant in variants.iter().filter(|&&variant| phase == "run" || prepares(variant)) {
            // Forth hands its code to the engine as it runs, so preparing too is timed within whole runs.
            let time = |_| {
                let (stopwatch, ending) = run(variant);
                assert_eq!(ending, *expected, "{variant} is wrong");
                if phase == "run" { stopwatch.running } else { stopwatch.preparing }
            };
            group.bench_function(variant.to_string(), |bencher| {
                LazyCell::force(&expected);
                bencher.iter_custom(|runs| (0..runs).map(time).sum())
            });
        }
    }
}

fn is_headline(variant: Variant) -> bool {
    matches!(variant.engine.name(), "threaded" | "jit") && variant.form != Form::Stack
}

fn main() {
    // Each benchmark gets under a second. `--measurement-time` gives more.
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2_000)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    let is_plain = std::env::args().skip(1).all(|argument| argument.starts_with('-'));
    let mut variants: Vec<_> = Variant::all().collect();
    for workload in WORKLOADS.iter().filter(|workload| !is_plain || PLAIN_KERNELS.contains(&workload.file)) {
        measure(&mut criterion, workload.file, &workload.scaled(), None, &variants, is_plain);
    }
    variants.retain(|&variant| !is_plain || is_headline(variant));
    // `cargo test --benches` does not pass this flag, and should not wait for clang.
    if let Some(folder) = std::env::args().any(|argument| argument == "--bench").then(real::build).flatten() {
        for file in real::NAMES.map(|name| format!("{name}.wasm")) {
            let script = compile(&Source::open(folder.join(&file)).unwrap(), &[]).unwrap();
            measure(&mut criterion, &format!("real/{file}"), &script, Some(REAL_FUEL), &variants, is_plain);
        }
    }
    criterion.final_summary();
}
