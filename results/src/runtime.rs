//! The ways to run a real program as a whole process.

use std::fs;
use std::path::Path;

use anyhow::Result;
use lockstep_guest::Variant;

use crate::lab::{Lab, root};
use crate::process::{Invocation, installed, skipped};

#[derive(Clone, Copy, PartialEq)]
pub enum Runtime {
    Lockstep(Variant),
    Native,
    Wasmi,
    /// With the compiler of this name.
    Wasmtime(&'static str),
}

impl Runtime {
    pub const WINCH: Runtime = Runtime::Wasmtime("Winch");

    /// Those that are installed, and a note of those that are not.
    pub fn peers() -> (Vec<Runtime>, String) {
        let has_wasmtime =
            on_wasmtime().args(["--help"]).command().output().is_ok_and(|run| run.status.success());
        let (mut peers, mut notes) = (vec![Runtime::Native], String::new());
        match installed("wasmi") {
            true => peers.push(Runtime::Wasmi),
            false => notes += &skipped("wasmi", "its command"),
        }
        match has_wasmtime {
            true => peers.extend([Runtime::WINCH, Runtime::Wasmtime("Cranelift")]),
            false => notes += &skipped("Winch and Cranelift", "the Python package wasmtime"),
        }
        (peers, notes)
    }

    pub fn name(self) -> String {
        match self {
            Runtime::Lockstep(variant) => variant.to_string(),
            Runtime::Native => "native".into(),
            Runtime::Wasmi => "wasmi".into(),
            Runtime::Wasmtime(compiler) => compiler.into(),
        }
    }

    pub fn invocation(self, lab: &Lab, module: &Path) -> Result<Invocation> {
        Ok(match self {
            Runtime::Lockstep(variant) => lab.run(variant, module)?,
            Runtime::Native => Invocation::new(module.with_extension("")),
            Runtime::Wasmi => Invocation::new("wasmi").args([module]),
            Runtime::Wasmtime(compiler) => {
                on_wasmtime().args([compiler]).args([&lab.scratch("times"), module])
            }
        })
    }

    /// The milliseconds that its last run says it took to compile and to run, if it says.
    pub fn own_account(self, lab: &Lab) -> Result<Option<[f64; 2]>> {
        let Runtime::Wasmtime(_) = self else { return Ok(None) };
        Ok(Some(serde_json::from_str(&fs::read_to_string(lab.scratch("times"))?)?))
    }
}

fn on_wasmtime() -> Invocation {
    Invocation::new(root().join("results/on_wasmtime.py"))
}
