//! Lowered units that the engines of many machines share, so that each is lowered once.
//!
//! Only a unit that owes nothing to what has run is kept. It numbers its snapshots and its links as the engine did that
//! lowered it, so any other renumbers them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lockstep_bytecode::Opcode;

use crate::lowering::{Lowering, by_procedures};
use crate::{Callee, Layout, Map, Op, Options, Registers, Snapshot, SnapshotId, Unit};

/// All that such a unit depends on: the program's revision, how it is lowered, and where it starts.
type Key = (u64, Options, Layout, Registers, u32);

/// The units of any programs that do not grow.
#[derive(Default)]
pub struct Stock(Mutex<Map<Key, Arc<Kept>>>);

struct Kept {
    unit: Unit,
    first_snapshot: SnapshotId,
    snapshots: Vec<Snapshot>,
}

impl Stock {
    /// The unit that starts at `start`, and whether it had to be lowered.
    pub(super) fn unit(&self, lowering: &mut Lowering<'_>, start: u32) -> (Unit, bool) {
        let Lowering { program, options, layout, registers, .. } = *lowering;
        let is_blank =
            lowering.profile.discoveries == 0 && !lowering.is_thrifty() && !program.uses(Opcode::CallToken);
        if !is_blank && by_procedures(program, &options).is_none() {
            return (lowering.unit(start), true);
        }
        let key = (program.revision(), options, layout, registers, start);
        let kept = self.units().get(&key).cloned();
        if let Some(kept) = kept {
            return (kept.renumbered(lowering, start), false);
        }
        let first = lowering.tables.snapshots.len();
        let unit = lowering.unit(start);
        let snapshots = lowering.tables.snapshots[first..].to_vec();
        let kept = Kept { unit: unit.clone(), first_snapshot: first as SnapshotId, snapshots };
        self.units().insert(key, Arc::new(kept));
        (unit, true)
    }

    fn units(&self) -> MutexGuard<'_, Map<Key, Arc<Kept>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kept {
    fn renumbered(&self, lowering: &mut Lowering<'_>, start: u32) -> Unit {
        let shift = (lowering.tables.snapshots.len() as SnapshotId).wrapping_sub(self.first_snapshot);
        lowering.tables.snapshots.extend_from_slice(&self.snapshots);
        lowering.tables.lowered += self.unit.instructions;
        let (mut unit, mut reaches) = (self.unit.clone(), self.unit.reaches.iter());
        unit.link = lowering.link(start);
        for step in &mut unit.steps {
            step.exit = step.exit.map(|exit| exit.wrapping_add(shift));
            if let Op::Call { returned, .. } = &mut step.op {
                *returned = returned.wrapping_add(shift);
            }
            if let Op::Call { callee: Callee::Unit(link), .. } | Op::Goto { unit: link, .. } = &mut step.op {
                *link = lowering.link(*reaches.next().expect("each such step has a start"));
            }
        }
        unit
    }
}
