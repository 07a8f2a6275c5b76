//! The loader of WebAssembly modules, in either format, and all that reads what it loaded.

#![no_main]

use lockstep_fuzz_targets::{disassemble, load, run};
use lockstep_guest::{Language, Script};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(script) = load(Language::WebAssembly, bytes) {
        assert!(is_structured(&script));
        disassemble(&script);
        run(script);
    }
});

/// A module with no function has no procedure, and so no structure.
fn is_structured(script: &Script) -> bool {
    let Script::Bytecode(program) = script else { return false };
    program.functions().is_empty() || program.structure().is_some()
}
