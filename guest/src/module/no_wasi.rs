//! Stands for WASI in a build without WebAssembly, which starts no module.

use lockstep_bytecode::Program;
use lockstep_runtime::Machine;

use super::Answer;
use crate::setup::Setup;

pub enum System {}

impl System {
    pub fn link(_: &Program, _: &Setup) -> Result<System, String> {
        Err(super::LEFT_OUT.into())
    }

    pub(super) fn answer(&mut self, _: u32, _: &mut Machine) -> Option<Answer> {
        match *self {}
    }
}
