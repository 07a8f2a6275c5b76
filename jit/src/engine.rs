//! Runs machine code, and takes its calls back into Rust.

use std::collections::HashMap;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::{array, mem, ptr, slice};

use foldhash::fast::FixedState;
use lockstep_lower::{Backend, Layout, Probe, Registers, Run, SnapshotId, Unit};
use lockstep_runtime::Service;

use crate::abi::{Context, FLOAT_REGISTERS, FUEL, GLOBALS, MEMORY, SIDE, SP, integer_registers};
use crate::pages::Pages;
use crate::templates::{self, CallSite};

/// The words below the deepest guest call, where a signal handler of the host's may have to run.
const SIGNAL_ROOM: usize = 32 << 10;

pub(crate) struct Jit {
    pages: Pages,
    /// The addresses of the code that enters and the code that leaves, once they are installed.
    gateway: Option<[usize; 2]>,
    layout: Layout,
    /// By return address.
    call_sites: HashMap<usize, CallSite, FixedState>,
    /// Its spare capacity is the stack that guest calls use, a word for each return address. So their depth costs
    /// the thread's own stack nothing.
    calls: Vec<usize>,
    perf_map: Option<Box<dyn Write + Send>>,
}

impl Jit {
    pub fn new(perf_map: Option<Box<dyn Write + Send>>) -> Self {
        Jit {
            pages: Pages::default(),
            gateway: None,
            layout: Layout::default(),
            call_sites: HashMap::default(),
            calls: Vec::new(),
            perf_map,
        }
    }

    fn install(&mut self, code: &[u8], name: &str) -> usize {
        // Like running out of memory, this is the host's failure and not the guest's.
        let address = self
            .pages
            .install(code)
            .unwrap_or_else(|error| panic!("the JIT cannot map executable memory: {error}"));
        if let Some(map) = &mut self.perf_map {
            // A map that cannot be written spoils a profile, which is no reason to stop the program.
            let _ = map.write_all(format!("{address:x} {:x} {name}\n", code.len()).as_bytes());
        }
        address
    }
}

pub(crate) fn registers(layout: &Layout) -> Registers {
    Registers { integer: integer_registers(layout).count() as u8, float: FLOAT_REGISTERS }
}

impl Backend for Jit {
    fn registers(&self, layout: &Layout) -> Registers {
        registers(layout)
    }

    fn clear(&mut self) {
        (self.pages, self.gateway, self.call_sites) = Default::default();
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Vec<usize> {
        if self.gateway.is_none() {
            let (code, leave) = templates::gateway();
            let enter = self.install(&code, "lockstep gateway");
            (self.gateway, self.layout) = (Some([enter, enter + leave]), *layout);
        }
        let code = templates::compile(unit, layout);
        let start = self.install(&code.bytes, &unit.name);
        self.call_sites.extend(code.call_sites.into_iter().map(|(offset, site)| (start + offset, site)));
        unit.entry_steps().map(|step| start + code.steps[step]).collect()
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> SnapshotId {
        let [enter, leave] = self.gateway.expect("an address comes from a compiled unit");
        let machine = &mut *run.machine;
        let (stack_bottom, side_bottom) =
            (machine.stack.storage().as_mut_ptr(), machine.side.storage().as_mut_ptr());
        let mut registers = [0; 32];
        registers[usize::from(SP)] = stack_bottom.wrapping_offset(run.sp).expose_provenance() as u64;
        registers[usize::from(SIDE)] = side_bottom.wrapping_offset(run.side).expose_provenance() as u64;
        registers[usize::from(MEMORY)] =
            machine.world.memory.bytes_mut().as_mut_ptr().expose_provenance() as u64;
        registers[usize::from(GLOBALS)] = machine.globals.as_mut_ptr().expose_provenance() as u64;
        registers[usize::from(FUEL)] = run.fuel as u64;
        self.calls.reserve(SIGNAL_ROOM + self.layout.returns + 1);
        let stack = self.calls.spare_capacity_mut().as_mut_ptr_range();
        // The gateway's own call takes the top word.
        let base = stack.end.expose_provenance() - 8;
        let mut context = Context {
            call_limits: array::from_fn(|extra| base - 8 * run.frames + 8 * (extra + 1)),
            stack_bottom,
            side_bottom,
            units: run.links.units.as_ptr(),
            functions: run.links.functions.as_ptr(),
            function_count: run.links.functions.len(),
            arrays: ptr::null_mut(),
            array_count: 0,
            hashes: ptr::null_mut(),
            hash_count: 0,
            items: ptr::null_mut(),
            item_count: 0,
            free_arrays: ptr::null(),
            free_hashes: ptr::null(),
            leave,
            host_stack: 0,
            call_stack: base + 8,
            registers,
            world: &mut machine.world,
            profile: run.profile,
            panic: None,
        };
        context.refresh_heap();

        // SAFETY: `enter` is the gateway's code, which has this signature and keeps the System V convention. `address` is an
        // entry of a unit that is still mapped. Lowered code touches only what its checks cover, in the machine that the
        // context describes. Calls keep within `call_limits`, and so within the stack of calls.
        let outcome = unsafe {
            let enter: extern "sysv64" fn(&mut Context<'_>, usize) -> u64 =
                mem::transmute(ptr::with_exposed_provenance::<u8>(enter));
            enter(&mut context, address)
        };
        if let Some(payload) = context.panic {
            panic::resume_unwind(payload);
        }

        let position = |register: u8, bottom: *mut u64| {
            (context.registers[usize::from(register)] as usize).wrapping_sub(bottom.addr()) as isize / 8
        };
        // A return with no caller has already moved the stack pointer, and says by how much.
        run.sp = position(SP, stack_bottom) - (outcome as i64 >> 32) as isize;
        if self.layout.uses_side {
            run.side = position(SIDE, side_bottom);
        }
        if self.layout.metered {
            run.fuel = context.registers[usize::from(FUEL)] as i64;
        }
        for (number, register) in integer_registers(&self.layout).enumerate() {
            run.registers[number] = context.registers[usize::from(register)];
        }
        run.registers[16..].copy_from_slice(&context.registers[16..]);
        while context.call_stack < base {
            // SAFETY: the innermost call that has not been dealt with wrote its return address here.
            let address = unsafe { ptr::with_exposed_provenance::<usize>(context.call_stack).read() };
            let site = self.call_sites[&address];
            run.calls.push(site.returned);
            context.call_stack += 8 * site.frames as usize;
        }
        outcome as SnapshotId
    }
}

/// Does some work for machine code on the stack below `end`, and says whether that may go on.
#[inline(always)]
fn call_back(
    context: &mut Context<'_>,
    end: *mut u64,
    work: impl FnOnce(&mut Context<'_>, &mut [u64]) -> bool,
) -> bool {
    // SAFETY: a check has shown that `end` lies within the stack, and the machine code waits while the slice lives.
    let stack = unsafe {
        slice::from_raw_parts_mut(context.stack_bottom, end.offset_from_unsigned(context.stack_bottom))
    };
    panic::catch_unwind(AssertUnwindSafe(|| work(context, stack))).unwrap_or_else(|payload| {
        context.panic = Some(payload);
        false
    })
}

#[allow(improper_ctypes_definitions, reason = "machine code only passes the service's address along")]
pub(crate) extern "sysv64" fn serve(
    context: &mut Context<'_>,
    end: *mut u64,
    service: Service,
    operands: u64,
) -> bool {
    call_back(context, end, |context, stack| {
        let done = service(context.world, stack, [operands as u32, (operands >> 32) as u32]).is_ok();
        context.refresh_heap();
        done
    })
}

pub(crate) extern "sysv64" fn observe(context: &mut Context<'_>, end: *mut u64, probe: u64) -> bool {
    call_back(context, end, |context, stack| {
        context.profile.observe(Probe::from_bits(probe), stack, &context.world.heap)
    })
}
