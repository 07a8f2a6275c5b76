//! The assembler.

#![no_main]

use lockstep_fuzz_targets::{disassemble, load, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(script) = load(lockstep_guest::Language::Assembly, bytes) {
        disassemble(&script);
        run(script);
    }
});
