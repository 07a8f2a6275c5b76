//! The Monkey compiler.

#![no_main]

use lockstep_fuzz_targets::{load, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    load(lockstep_guest::Language::Monkey, bytes).into_iter().for_each(run);
});
