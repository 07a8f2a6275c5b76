//! The machine as the interpreters reach it: through raw pointers, with no checks but those in the lowered code.
//!
//! These types never leave the crate, and are used only to run lowered code on the machine that it was lowered
//! for. Lowering promises that such code touches no slot, side cell or global that it has not checked, and no
//! absolute address outside memory. Each `unsafe` block here rests on that promise.

use std::ptr::NonNull;
use std::slice;

use lockstep_lower::{FunctionLink, Home, Key, Links, Probe, Profile, Run, Signature, SnapshotId};
use lockstep_runtime::{Service, Value, Width, World, succeeded, zeroed};

/// A pointer into a stack or the globals. Offsets from it are in bytes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Cells(*mut u64);

/// The offset in bytes of a cell.
pub(crate) const fn bytes(cells: i32) -> i32 {
    8 * cells
}

impl Cells {
    #[inline(always)]
    pub fn moved(self, offset: i32) -> Cells {
        Cells(self.0.wrapping_byte_offset(offset as isize))
    }

    #[inline(always)]
    pub fn get(self, offset: i32) -> u64 {
        // SAFETY: lowered code reads only cells that a check has covered, and temporaries, for which the driver has made room.
        unsafe { self.moved(offset).0.read() }
    }

    #[inline(always)]
    pub fn set(self, offset: i32, cell: u64) {
        // SAFETY: as for `get`.
        unsafe { self.moved(offset).0.write(cell) }
    }

    /// Writes zeros to this many bytes of cells from here up.
    #[inline(always)]
    pub fn clear(self, bytes: i32) {
        // A volatile write keeps this a loop. It is mostly short, and a call would cost a handler its registers.
        for cell in 0..bytes / 8 {
            // SAFETY: as for `get`.
            unsafe { self.moved(8 * cell).0.write_volatile(0) }
        }
    }

    /// `ROT` on the three cells from here up.
    #[inline(always)]
    pub fn rotate(self) {
        let [a, b, c] = [self.get(0), self.get(8), self.get(16)];
        [(0, b), (8, c), (16, a)].into_iter().for_each(|(offset, cell)| self.set(offset, cell));
    }

    /// How many bytes it lies above `bottom`. Below it, that wraps to a huge number.
    #[inline(always)]
    fn above(self, bottom: Cells) -> usize {
        self.0.addr().wrapping_sub(bottom.0.addr())
    }
}

/// The state that stays in machine registers from one handler to the next.
#[derive(Clone, Copy)]
pub(crate) struct Hot {
    pub sp: Cells,
    pub fuel: i64,
    pub acc: u64,
    pub float_acc: f64,
}

impl Hot {
    pub fn new(sp: Cells, fuel: i64) -> Self {
        Hot { sp, fuel, acc: 0, float_acc: 0.0 }
    }
}

/// What handlers need beyond the few values that they keep in registers.
pub(crate) struct Context<'a> {
    pub side: Cells,
    pub globals: Cells,
    /// The snapshot to report, once a handler has stopped.
    pub exit: SnapshotId,
    /// The hot state, whenever it is not in registers. The closure engine keeps its fuel here throughout.
    pub parked: Hot,
    stack_bottom: Cells,
    side_bottom: Cells,
    memory: NonNull<u8>,
    /// For each width: the lowest address at which an access does not fit.
    address_limits: [u64; 4],
    /// The calls in progress. One that stands for `n` return addresses takes `n` entries, and uses the last.
    frames: &'a mut [usize],
    depth: usize,
    units: &'a [usize],
    functions: &'a [FunctionLink],
    world: &'a mut World,
    profile: &'a mut Profile,
}

/// How a stay in the interpreter ended.
pub(crate) struct Ending {
    pub sp: Cells,
    pub fuel: i64,
}

impl Context<'_> {
    /// Calls `interpret` with a context, the stack pointer and the fuel, and then hands the outcome to the driver.
    /// `caller` turns what a call pushed into its `returned` snapshot and its number of frames.
    #[inline(always)]
    pub fn enter(
        run: &mut Run<'_>,
        frames: &mut Vec<usize>,
        interpret: impl FnOnce(&mut Context<'_>, Cells, i64) -> Ending,
        caller: impl Fn(usize) -> (SnapshotId, usize),
    ) -> Option<SnapshotId> {
        let machine = &mut *run.machine;
        if frames.len() < run.frames {
            *frames = zeroed(machine.return_room(), "return addresses").ok()?;
        }
        let Links { units, functions } = run.links;
        let (stack_bottom, side_bottom) =
            (Cells(machine.stack.storage().as_mut_ptr()), Cells(machine.side.storage().as_mut_ptr()));
        let mut context = Context {
            side: Cells(side_bottom.0.wrapping_offset(run.side)),
            globals: Cells(machine.world.globals.as_mut_ptr()),
            exit: 0,
            parked: Hot::new(stack_bottom, run.fuel),
            stack_bottom,
            side_bottom,
            memory: NonNull::dangling(),
            address_limits: [0; 4],
            frames: &mut frames[..run.frames],
            depth: 0,
            units,
            functions,
            world: &mut machine.world,
            profile: run.profile,
        };
        context.find_memory();
        let ending = interpret(&mut context, Cells(stack_bottom.0.wrapping_offset(run.sp)), run.fuel);

        run.sp = ending.sp.above(stack_bottom) as isize / 8;
        run.side = context.side.above(side_bottom) as isize / 8;
        run.fuel = ending.fuel;
        while let Some(call) = context.latest_call() {
            let (returned, frames) = caller(call);
            run.calls.push(returned);
            context.pop_call(frames);
        }
        Some(context.exit)
    }

    /// Points at a global or a side cell.
    #[inline(always)]
    pub fn cell(&self, home: Home) -> Cells {
        match home {
            Home::Global(index) => self.globals.moved(bytes(index as i32)),
            Home::Side(slot) | Home::Slot(slot) => self.side.moved(bytes(slot)),
        }
    }

    /// Pays from the parked fuel, and says whether there was enough.
    #[inline(always)]
    pub fn pay(&mut self, cost: i32) -> bool {
        self.parked.fuel -= i64::from(cost);
        self.parked.fuel >= 0
    }

    /// The check of the data stack, given its lowest offset and its [`span`](lockstep_lower::Layout::span).
    #[inline(always)]
    pub fn stack_fits(&self, sp: Cells, low: i32, span: u64) -> bool {
        (sp.moved(low).above(self.stack_bottom) as u64) < span
    }

    #[inline(always)]
    pub fn side_fits(&self, low: i32, span: u64) -> bool {
        (self.side.moved(low).above(self.side_bottom) as u64) < span
    }

    /// Notes where memory is, and how large. It is asked again whenever memory may have grown.
    #[inline(never)]
    pub fn find_memory(&mut self) {
        let memory = self.world.memory.bytes_mut();
        self.address_limits = [1, 2, 4, 8].map(|size| (memory.len() as u64 + 1).saturating_sub(size));
        self.memory = NonNull::from(memory).cast();
    }

    #[inline(always)]
    pub fn is_in_memory(&self, width: Width, address: u64) -> bool {
        address < self.address_limits[width.size().ilog2() as usize]
    }

    /// Reads at an address that [is in memory](Self::is_in_memory).
    #[inline(always)]
    pub fn load(&mut self, width: Width, address: u64) -> u64 {
        width.read(self.memory_at(width, address)).unwrap_or_default()
    }

    #[inline(always)]
    pub fn store(&mut self, width: Width, address: u64, cell: u64) {
        width.write(self.memory_at(width, address), cell);
    }

    #[inline(always)]
    fn memory_at(&mut self, width: Width, address: u64) -> &mut [u8] {
        debug_assert!(self.is_in_memory(width, address));
        // SAFETY: the handler has compared the address with the limit, or lowering has, and memory has not moved since it was found.
        unsafe {
            slice::from_raw_parts_mut(self.memory.add(address as usize).as_ptr(), width.size() as usize)
        }
    }

    #[inline(always)]
    pub fn lookup(&self, table: u32, index: u64) -> Option<u64> {
        self.world.tables.get(table as usize)?.cells().get(index as u32 as usize).copied()
    }

    #[inline(always)]
    pub fn length(&self, array: u64) -> Option<u64> {
        self.world.heap.length(array)
    }

    /// An item of an array, or with a key the value of a hash's entry.
    #[inline(always)]
    pub fn element(&mut self, object: u64, index: u64, key: Option<Key>) -> Option<Value> {
        if key.is_some() {
            self.element_mut(object, index, key).copied()
        } else {
            self.world.heap.item(object, index)
        }
    }

    /// The same, but null for a sought key that is missing, or an item that an array which is not stale does not have.
    #[inline(always)]
    pub fn element_or_null(&mut self, object: u64, index: u64, key: Option<Key>) -> Option<Value> {
        let is_missing = |context: &Self| match key {
            Some(key) => matches!(key, Key::Sought(_)),
            None => context.length(object).is_some(),
        };
        self.element(object, index, key).or_else(|| is_missing(self).then_some(Value::NULL))
    }

    #[inline(always)]
    pub fn element_mut(&mut self, object: u64, index: u64, key: Option<Key>) -> Option<&mut Value> {
        let heap = &mut self.world.heap;
        match key {
            Some(Key::Named(key)) => heap.entry(object, index, key),
            Some(Key::Sought(tag)) => heap.value_mut(object, Value { payload: index, tag: tag.into() }),
            Some(Key::Hinted) => heap.value_mut(object, Value::string(index)),
            None => heap.own_item(object, index),
        }
    }

    /// The data stack from its bottom up to `end`. It must be let go before a slot is next touched.
    #[inline(always)]
    fn stack_below<'s>(&self, end: Cells) -> &'s mut [u64] {
        // SAFETY: a check has shown that `end` lies within the stack, and nothing else refers to it meanwhile.
        unsafe { slice::from_raw_parts_mut(self.stack_bottom.0, end.above(self.stack_bottom) / 8) }
    }

    #[inline(always)]
    pub fn serve(&mut self, service: Service, end: Cells, operands: [u32; 2]) -> bool {
        let stack = self.stack_below(end);
        succeeded(service(self.world, stack, operands))
    }

    pub fn observe(&mut self, probe: Probe, end: Cells) -> bool {
        let stack = self.stack_below(end);
        self.profile.observe(probe, stack, &self.world.heap)
    }

    /// The address of a unit, if it has been compiled.
    #[inline(always)]
    pub fn unit(&self, link: u32) -> Option<usize> {
        self.units.get(link as usize).copied().filter(|&address| address != 0)
    }

    /// The address of a function, if it has been compiled and has this signature.
    #[inline(always)]
    pub fn function(&self, index: u64, signature: Signature) -> Option<usize> {
        let function = self.functions.get(usize::try_from(index).ok()?)?;
        // A function that has not been compiled has no arity or effect either.
        let suits = match signature {
            Signature::Any => function.address != 0,
            Signature::Arity(arity) => function.arity == arity,
            Signature::Net(net) => function.net == net,
            Signature::Declared(index) => function.declared == index,
        };
        suits.then_some(function.address)
    }

    /// How many return addresses the calls in progress stand for.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Records a call, if there is room for its return addresses.
    #[inline(always)]
    pub fn push_call(&mut self, call: usize, frames: usize) -> bool {
        let depth = self.depth + frames;
        self.frames.get_mut(depth.wrapping_sub(1)).map(|entry| (*entry, self.depth) = (call, depth)).is_some()
    }

    #[inline(always)]
    pub fn latest_call(&self) -> Option<usize> {
        self.frames.get(self.depth.wrapping_sub(1)).copied()
    }

    /// Drops the calls since the latest that catches, and says whether there is one. If not, it drops none.
    /// `describe` gives the number of a call's frames, and whether it catches.
    #[inline(always)]
    pub fn unwind(&mut self, describe: impl Fn(usize) -> (usize, bool)) -> bool {
        let mut depth = self.depth;
        while let Some((frames, catches)) = self.frames.get(depth.wrapping_sub(1)).map(|&call| describe(call))
        {
            if catches {
                self.depth = depth;
                return true;
            }
            depth -= frames;
        }
        false
    }

    #[inline(always)]
    pub fn pop_call(&mut self, frames: usize) {
        self.depth -= frames;
    }
}
