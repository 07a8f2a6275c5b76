//! The input is the seed of a generated program, a byte that picks an engine and form, and then changes to the code.

#![no_main]

use lockstep_harness::fuzz::generate;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&seed, [choice, edits @ ..])) = bytes.split_first_chunk() {
        lockstep_fuzz_targets::compare(generate::edited(u64::from_le_bytes(seed), edits), *choice);
    }
});
