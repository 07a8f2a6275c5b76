//! Indirect threading, as in a classic Forth: a cell of code points to a word, and the word starts with the address
//! of its handler.
//!
//! A word is a code field and then parameters, here the instruction's fields. Code is a dense list of pointers, and
//! equal instructions share one word. The price, next to direct threading, is one more load before each dispatch
//! and before each field.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use lockstep_lower::{Backend, Layout, Run, SnapshotId, Unit};

use crate::code::Pointer;
use crate::context::Hot;
use crate::context::{Cells, Context};
use crate::handlers::{CODES, Fields, Flow, Instruction, caller, encode, for_each_code, perform};
use crate::hints::keep_apart;
use crate::trampoline::{CHAINS, Handler, bounce, park};

#[repr(C)]
struct Word {
    handler: Handler<Cell>,
    fields: Fields,
}

struct Cell(Pointer<Word>);

impl Instruction for Cell {
    #[inline(always)]
    fn fields(&self) -> &Fields {
        &self.0.get().fields
    }
}

/// Forth's `NEXT`.
#[inline(always)]
fn dispatch(ip: Pointer<Cell>, hot: Hot, context: &mut Context<'_>) -> usize {
    let word = ip.get().0.get();
    (word.handler)(ip, hot.sp, hot.acc, hot.fuel, context, hot.float_acc)
}

fn handler<const CODE: usize>(
    mut ip: Pointer<Cell>,
    sp: Cells,
    acc: u64,
    fuel: i64,
    context: &mut Context<'_>,
    float_acc: f64,
) -> usize {
    let mut hot = Hot { sp, fuel, acc, float_acc };
    match perform::<CODE, _>(&mut ip, &mut hot, context) {
        Flow::Next if CHAINS => dispatch(keep_apart::<CODE, 0, _>(ip), hot, context),
        Flow::Jump if CHAINS => dispatch(keep_apart::<CODE, 1, _>(ip), hot, context),
        flow => park(flow, ip, hot, context),
    }
}

static HANDLERS: [Handler<Cell>; CODES] = for_each_code!(CODE => [#(handler::<CODE>,)*]);

#[derive(Default)]
pub(crate) struct Indirect {
    dictionaries: Vec<Vec<Word>>,
    units: Vec<Vec<Cell>>,
    frames: Vec<usize>,
}

impl Backend for Indirect {
    fn clear(&mut self) {
        self.dictionaries.clear();
        self.units.clear();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        let (instructions, room) = encode(unit, layout);
        let (mut words, mut known) = (Vec::new(), HashMap::<_, _, FixedState>::default());
        let mut define = |(code, fields): (u16, Fields)| {
            *known.entry((code, fields.key())).or_insert_with(|| {
                words.push(Word { handler: HANDLERS[usize::from(code)], fields });
                words.len() - 1
            })
        };
        let thread: Vec<usize> = instructions.into_iter().map(&mut define).collect();
        let entries = room
            .install(thread.into_iter().map(|word| Cell(Pointer::into_unit(&words, word))), &mut self.units);
        self.dictionaries.push(words);
        entries
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        Context::enter(
            run,
            &mut self.frames,
            |context, sp, fuel| bounce(address, Hot::new(sp, fuel), context, dispatch),
            caller::<Cell>,
        )
    }
}
