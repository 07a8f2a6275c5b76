//! Every engine and form. The input is the seed of a generated program, and then changes to its code.

#![no_main]

use lockstep::fuzz::generate;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&seed, edits)) = bytes.split_first_chunk() {
        lockstep_fuzz_targets::compare(generate::edited(u64::from_le_bytes(seed), edits));
    }
});
