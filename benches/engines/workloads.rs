//! The programs in benches/workloads, scaled down.
//!
//! At full size one run takes the reference many seconds, and criterion needs ten of each. Cutting a run short with
//! fuel would time other code than users run, since engines leave out the counting when there is no limit. So
//! each program has its sizes replaced by smaller ones, and runs to its end. `lockstep bench` times them whole.

use std::path::{Path, PathBuf};

use lockstep::{Language, Source};
use lockstep_guest::{Script, Setup, compile};

pub struct Workload {
    pub file: &'static str,
    /// Texts in the source, each with what takes its place.
    sizes: &'static [(&'static str, &'static str)],
}

const fn workload(file: &'static str, sizes: &'static [(&'static str, &'static str)]) -> Workload {
    Workload { file, sizes }
}

/// Each comes to about 15 million instructions.
pub const WORKLOADS: &[Workload] = &[
    workload("asm/calls.asm", &[("PUSH 38", "PUSH 29")]),
    workload("asm/mix.asm", &[("PUSH 100000000", "PUSH 800000")]),
    workload("asm/pile.asm", &[("PUSH 40000", "PUSH 900")]),
    workload("asm/primes.asm", &[("PUSH 1000000", "PUSH 60000")]),
    workload("forth/fft.fs", &[("0e 200 0", "0e 2 0")]),
    workload("forth/fib.fs", &[("38 fib", "29 fib")]),
    workload("forth/matmul.fs", &[("200 constant", "36 constant")]),
    workload("forth/nbody.fs", &[("300000 0", "4000 0")]),
    workload("forth/queens.fs", &[("8191 constant", "1023 constant")]),
    workload("forth/sieve.fs", &[("1500 0 do", "8 0 do")]),
    workload("forth/sort.fs", &[("20000 constant", "1400 constant")]),
    workload("forth/spectral.fs", &[("700 constant", "100 constant")]),
    workload("forth/tokens.fs", &[("1000000 0 do", "14000 0 do")]),
    workload("monkey/closures.mon", &[("i < 1500000", "i < 130000")]),
    workload("monkey/collatz.mon", &[("i < 300000", "i < 8000")]),
    workload("monkey/fib.mon", &[("fib(36)", "fib(29)")]),
    workload("monkey/mandelbrot.mon", &[("y < 700", "y < 100"), ("x < 700", "x < 100"), ("280.0", "40.0")]),
    workload("monkey/sieve.mon", &[("round < 300", "round < 6")]),
    workload("monkey/trees.mon", &[("grow(16)", "grow(13)"), ("round < 600", "round < 60")]),
    workload("monkey/words.mon", &[("i < 4000000", "i < 250000")]),
    workload("wasm/life.wat", &[("i32.const 1000)", "i32.const 12)")]),
];

pub fn setup() -> Setup {
    Setup { wasi: true, ..Setup::default() }
}

impl Workload {
    pub fn path(&self) -> PathBuf {
        // This file is part of the benchmarks' package, and of the tests of the one above it.
        let mut folders =
            Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().map(|root| root.join("benches/workloads"));
        folders.find(|folder| folder.exists()).expect("it runs in a checkout").join(self.file)
    }

    pub fn scaled(&self) -> Script {
        let mut text = std::fs::read_to_string(self.path()).unwrap();
        for (full, scaled) in self.sizes {
            assert!(text.contains(full), "{} has no `{full}`", self.file);
            text = text.replace(full, scaled);
        }
        let language = match self.file.split_once('/') {
            Some(("asm", _)) => Language::Assembly,
            Some(("forth", _)) => Language::Forth,
            Some(("wasm", _)) => Language::WebAssembly,
            _ => Language::Monkey,
        };
        compile(&Source::new(language, text).named(self.file), &[]).unwrap()
    }
}
