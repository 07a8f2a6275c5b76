//! Sets `cfg(jit)` where the JIT is both wanted and possible.

use std::env::var;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(jit)");
    println!("cargo::rerun-if-changed=build.rs");
    let x86_64 = var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "x86_64");
    if x86_64 && var("CARGO_CFG_UNIX").is_ok() && var("CARGO_FEATURE_JIT").is_ok() {
        println!("cargo::rustc-cfg=jit");
    }
}
