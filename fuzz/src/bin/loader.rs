//! The `.bc` loader, and all that reads what it loaded.

#![no_main]

use lockstep_fuzz_targets::{disassemble, load, run};
use lockstep_guest::Language;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A mutation never gets the length and the checksum right, so each input is also tried with both mended.
    let mut mended = bytes.to_vec();
    if let Some((body, sum)) = mended.split_last_chunk_mut().filter(|(body, _)| body.len() >= 16) {
        body[12..16].copy_from_slice(&(bytes.len() as u32).to_le_bytes());
        *sum = crc32fast::hash(body).to_le_bytes();
    }
    for script in [bytes, &mended].into_iter().filter_map(|file| load(Language::Bytecode, file)) {
        disassemble(&script);
        run(script);
    }
});
