//! The programs of benches/real, where they can be built.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const NAMES: [&str; 6] = ["bzip2", "lua", "opus", "pcre2", "sqlite", "zstd"];

/// The folder of the modules. Building them takes some minutes, once.
pub fn build() -> Option<PathBuf> {
    let mut script = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("real/build.py"));
    let built =
        script.arg("--wasi-only").stderr(Stdio::inherit()).output().ok().filter(|run| run.status.success());
    if built.is_none() {
        eprintln!(
            "Leaving out the real programs. They need Python 3.11 and a clang for WASI. On Debian:\n    \
             apt-get install python3 clang lld wasi-libc libclang-rt-dev-wasm32"
        );
    }
    Some(String::from_utf8(built?.stdout).ok()?.trim_end().into())
}
