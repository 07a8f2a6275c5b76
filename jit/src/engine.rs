//! Installs machine code and runs it.

use std::collections::HashMap;
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::{array, mem, panic, ptr};

use foldhash::fast::FixedState;
use lockstep_lower::{Backend, Layout, Options, Registers, Run, SnapshotId, Unit};

use crate::abi::{Context, FLOAT_REGISTERS, Features, HINTS, integer_registers};
use crate::pages::{Pages, aim};
use crate::templates::{self, CallSite, Code};
use crate::{call_stack, faults};

pub(crate) struct Jit {
    features: Features,
    code: Installed,
    layout: Layout,
    perf_map: Option<Box<dyn Write + Send>>,
    /// Dropped code that the map has named. It stays mapped, so that no address ever has two names.
    retired: Vec<Pages>,
    /// Empty until there is any code.
    hints: Vec<u8>,
}

/// All the machine code, and what is known about it.
#[derive(Default)]
struct Installed {
    pages: Pages,
    /// The addresses of the code that enters, with the float registers and without, and of the code that leaves.
    gateway: Option<[usize; 3]>,
    /// By return address.
    call_sites: HashMap<usize, CallSite, FixedState>,
    fault_sites: Vec<faults::Site>,
    /// By link: the address of each procedure, and the return addresses of the calls that wait for one.
    procedures: HashMap<u32, usize, FixedState>,
    waiting: HashMap<u32, Vec<usize>, FixedState>,
}

impl Jit {
    pub fn new(options: Options, perf_map: Option<Box<dyn Write + Send>>) -> Self {
        let (code, layout, retired, hints) = Default::default();
        Jit { features: Features::of_this_processor(options), code, layout, perf_map, retired, hints }
    }

    fn make_gateway(&mut self, layout: &Layout) -> io::Result<()> {
        let (mut code, [without_floats, leave]) = templates::gateway(layout);
        let enter = self.code.pages.install(&mut code, |_, _| {})?;
        self.announce(enter, code.len(), "lockstep gateway");
        self.hints.resize(HINTS, 0);
        self.code.gateway = Some([enter, enter + without_floats, enter + leave]);
        self.layout = Layout { guarded: layout.guarded && faults::install(), ..*layout };
        Ok(())
    }

    fn install(&mut self, unit: &Unit) -> io::Result<Vec<usize>> {
        let Code { mut bytes, steps, call_sites, fault_sites, links } =
            templates::compile(unit, &self.layout, self.features);
        let Installed { pages, procedures, waiting, .. } = &mut self.code;
        let start = pages.install(&mut bytes, |bytes, start| {
            for (end, link) in links {
                match procedures.get(&link) {
                    Some(&callee) => aim(bytes, start, end, callee),
                    None => waiting.entry(link).or_default().push(start + end),
                }
            }
        })?;
        if unit.is_procedure {
            procedures.insert(unit.link, start);
            pages.redirect(&waiting.remove(&unit.link).unwrap_or_default(), start)?;
        }
        self.code.call_sites.extend(call_sites.into_iter().map(|(offset, site)| (start + offset, site)));
        self.code.fault_sites.extend(fault_sites.into_iter().map(|(offset, exit)| (start + offset, exit)));
        self.announce(start, bytes.len(), &unit.name);
        Ok(unit.entry_steps().map(|step| start + steps[step]).collect())
    }

    fn announce(&mut self, address: usize, size: usize, name: &str) {
        if let Some(map) = &mut self.perf_map {
            // A map that cannot be written spoils a profile, which is no reason to stop the program.
            let _ = map.write_all(format!("{address:x} {size:x} {}\n", name.replace('\n', " ")).as_bytes());
        }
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
        let dropped = mem::take(&mut self.code).pages;
        self.retired.extend(self.perf_map.is_some().then_some(dropped));
    }

    fn compile(&mut self, unit: &Unit, layout: &Layout) -> Option<Vec<usize>> {
        if self.code.gateway.is_none() {
            self.make_gateway(layout).ok()?;
        }
        self.install(unit).ok()
    }

    fn execute(&mut self, address: usize, run: &mut Run<'_>) -> Option<SnapshotId> {
        call_stack::lend(run.frames, |top| self.stay(address, run, top))
    }
}

impl Jit {
    /// Runs machine code until it exits, with its calls on the stack that ends at `top`.
    #[inline(always)]
    fn stay(&mut self, address: usize, run: &mut Run<'_>, top: usize) -> SnapshotId {
        let [with_floats, without, leave] = self.code.gateway.expect("an address comes from a compiled unit");
        let enter = if run.loads_floats { with_floats } else { without };
        let machine = &mut *run.machine;
        let (stack_bottom, side_bottom) =
            (machine.stack.storage().as_mut_ptr(), machine.side.storage().as_mut_ptr());
        // The gateway's own call takes the top word.
        let base = top - 8;
        let mut context = Context {
            call_limits: array::from_fn(|extra| base - 8 * run.frames + 8 * (extra + 1)),
            stack_bottom,
            side_bottom,
            stack_end: stack_bottom.wrapping_add(self.layout.stack),
            leave,
            globals: machine.world.globals.as_mut_ptr(),
            memory: ptr::null_mut(),
            memory_size: 0,
            tables: machine.world.tables.as_ptr(),
            units: run.links.units.as_ptr(),
            functions: run.links.functions.as_ptr(),
            function_count: run.links.functions.len(),
            hints: self.hints.as_mut_ptr(),
            arrays: ptr::null_mut(),
            array_count: 0,
            hashes: ptr::null_mut(),
            hash_count: 0,
            items: ptr::null_mut(),
            item_count: 0,
            free_arrays: ptr::null(),
            free_hashes: ptr::null(),
            host_stack: 0,
            call_stack: top,
            catcher: 0,
            sp: stack_bottom.wrapping_offset(run.sp),
            side: side_bottom.wrapping_offset(run.side),
            fuel: run.fuel,
            registers: run.registers,
            spills: MaybeUninit::uninit(),
            world: &mut machine.world,
            profile: run.profile,
            panic: None,
        };
        context.refresh_heap();
        context.refresh_memory();

        // SAFETY: `enter` is the gateway's code, which has this signature and keeps the System V convention. `address` is an
        // entry of a unit that is still mapped. Lowered code touches only what its checks cover, in the machine that the
        // context describes. Calls keep within `call_limits`, and so within the stack of calls.
        let outcome = faults::catching(&self.code.fault_sites, leave, || unsafe {
            let enter: extern "sysv64" fn(&mut Context<'_>, usize) -> u64 =
                mem::transmute(ptr::with_exposed_provenance::<u8>(enter));
            enter(&mut context, address)
        });
        if let Some(payload) = context.panic {
            panic::resume_unwind(payload);
        }

        let position =
            |pointer: *mut u64, bottom: *mut u64| pointer.addr().wrapping_sub(bottom.addr()) as isize >> 3;
        // A return with no caller has already moved the stack pointer, and says by how much.
        run.sp = position(context.sp, stack_bottom) - (outcome as i64 >> 32) as isize;
        (run.side, run.fuel) = (position(context.side, side_bottom), context.fuel);
        while context.call_stack < base {
            // SAFETY: the innermost call that has not been dealt with wrote its return address here.
            let address = unsafe { ptr::with_exposed_provenance::<usize>(context.call_stack).read() };
            let site = self.code.call_sites[&address];
            run.calls.push(site.returned);
            context.call_stack += 8 * site.frames as usize;
        }
        outcome as SnapshotId
    }
}
