//! Times every engine and form on the workloads, preparing apart from running.
//!
//! A benchmark is named `PHASE/LANGUAGE/FILE/ENGINE/FORM`, and a filter picks any part of that:
//!
//! ```text
//! cargo bench -- run/asm/mix
//! cargo bench -- 'prepare/.*/jit'
//! ```

mod workloads;

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use lockstep::internal::{Outcome, Script, Stopwatch, Variant};
use lockstep_runtime::Stop;

use workloads::WORKLOADS;

/// Runs a program from its start on a fresh engine, and checks its result against the reference's.
fn timed_run(script: &Script, variant: Variant, expected: &Outcome) -> Stopwatch {
    let mut stopwatch = Stopwatch::new(variant.instantiate());
    let outcome = script.start().unwrap().finish(&mut stopwatch);
    assert_eq!((&outcome.stop, outcome.stdout()), (&Stop::Halted, expected.stdout()), "{variant} is wrong");
    stopwatch
}

fn engines(criterion: &mut Criterion) {
    for workload in WORKLOADS {
        let script = workload.scaled();
        // A workload that the filter leaves out is never run.
        let expected =
            LazyCell::new(|| script.start().unwrap().finish(&mut *Variant::REFERENCE.instantiate()));
        // Forth hands its code to the engine as it runs, so preparing too is timed within whole runs.
        let mut measure = |phase: &str, variants: Vec<Variant>, part: fn(Stopwatch) -> Duration| {
            let mut group = criterion.benchmark_group(phase);
            group.sampling_mode(SamplingMode::Flat);
            for variant in variants {
                group.bench_function(format!("{}/{variant}", workload.file), |bencher| {
                    bencher.iter_custom(|runs| {
                        (0..runs).map(|_| part(timed_run(&script, variant, &expected))).sum()
                    })
                });
            }
        };
        // The tiered form prepares nothing: what it compiles counts as running.
        let eager = Variant::fast().filter(|variant| variant.form != lockstep::Form::Tiered);
        measure("prepare", eager.collect(), |stopwatch| stopwatch.preparing);
        measure("run", Variant::all().collect(), |stopwatch| stopwatch.running);
    }
}

fn main() {
    // There are over 350 benchmarks, so each gets about a second. `--measurement-time` gives more.
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(5_000)
        .warm_up_time(Duration::from_millis(150))
        .measurement_time(Duration::from_millis(750))
        .configure_from_args();
    engines(&mut criterion);
    criterion.final_summary();
}
