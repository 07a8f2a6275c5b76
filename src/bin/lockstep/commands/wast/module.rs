//! A script's module, which runs in a VM of its own.
//!
//! A call of another module's function is a call of the host, which makes it in that module's VM. A memory or a mutable
//! global stays with the module that defined it, and is lent to one that imports it for as long as that runs. A table
//! cannot be lent, since what its cells mean depends on the program, so each module has its own.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::mem::swap;
use std::rc::Rc;
use std::sync::Arc;

use lockstep_bytecode::{Program, Type};
use lockstep_guest::{Callee, Instance};
use lockstep_runtime::{Engine, Stop};
use wasmparser::{ExternalKind, RefType};

/// Why a directive could not be carried out.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("{0}")]
    Unlinkable(String),
    #[error("trapped: {0}")]
    Trap(String),
    #[error("{0}")]
    Other(String),
}

pub struct Module {
    pub program: Arc<Program>,
    pub instance: RefCell<Box<Instance>>,
    pub engine: RefCell<Box<dyn Engine>>,
    pub links: Links,
}

/// What a module has to do with others. Those that it names were all made before it.
#[derive(Default)]
pub struct Links {
    /// What each import calls.
    pub functions: HashMap<u32, (Rc<Module>, Callee)>,
    /// The module that defined its memory, if it did not.
    pub memory: Option<Rc<Module>>,
    /// For each imported mutable global, the module that defined it and its cell there.
    pub globals: HashMap<u32, (Rc<Module>, u32)>,
    pub tables: Vec<Rc<Table>>,
    /// Whether one of those globals holds a function, which like a table's cell means nothing to another program.
    pub shares_functions: bool,
    /// All that it exports. Its program says nothing of memories and tables.
    pub exports: HashMap<String, (ExternalKind, u32)>,
    /// The length of the longest chain of imports that starts here.
    pub depth: u32,
}

/// What is known of a table that several modules may each have a copy of.
pub struct Table {
    pub element: RefType,
    pub maximum: Option<u64>,
    /// The size of the largest copy.
    pub size: Cell<u64>,
    /// How many modules could have changed it.
    pub users: Cell<u32>,
}

impl Module {
    /// Sets `is_doubtful` if the result may depend on what another module did to its copy of a table.
    pub fn call(
        &self,
        callee: Callee,
        arguments: Vec<u64>,
        is_doubtful: &mut bool,
    ) -> Result<Vec<u64>, Problem> {
        self.instance.borrow_mut().call(callee, &arguments).map_err(Problem::Other)?;
        self.run(is_doubtful)?;
        Ok(self.instance.borrow().machine.stack.cells().to_vec())
    }

    /// Does what the instance has yet to do.
    pub fn run(&self, is_doubtful: &mut bool) -> Result<(), Problem> {
        *is_doubtful |=
            self.links.shares_functions || self.links.tables.iter().any(|table| table.users.get() > 1);
        let instance = &mut **self.instance.borrow_mut();
        loop {
            self.exchange_loans(instance);
            let stop = instance.run(&mut **self.engine.borrow_mut());
            self.exchange_loans(instance);
            for (table, copy) in self.links.tables.iter().zip(&instance.machine.world.tables) {
                table.size.update(|size| size.max(copy.cells().len() as u64));
            }
            match stop {
                Stop::Host(import) => self.forward(import, instance, is_doubtful)?,
                Stop::Trapped(trap) => return Err(Problem::Trap(trap.message)),
                _ => return Ok(()),
            }
        }
    }

    fn forward(&self, import: u32, instance: &mut Instance, is_doubtful: &mut bool) -> Result<(), Problem> {
        let (module, callee) = &self.links.functions[&import];
        let (signature, stack) = (callee.signature(&module.program), &mut instance.machine.stack);
        let base = stack.height() - signature.parameters.len();
        check_passage(&signature.parameters, &stack.cells()[base..])?;
        let results = module.call(*callee, stack.cells()[base..].to_vec(), is_doubtful)?;
        check_passage(&signature.results, &results)?;
        stack.resize(base);
        results
            .into_iter()
            .try_for_each(|cell| stack.push(cell))
            .map_err(|kind| Problem::Trap(kind.to_string()))
    }

    /// Borrows what it imports, or gives that back.
    fn exchange_loans(&self, instance: &mut Instance) {
        if let Some(owner) = &self.links.memory {
            swap(&mut instance.machine.world.memory, &mut owner.instance.borrow_mut().machine.world.memory);
        }
        for (&cell, (owner, own)) in &self.links.globals {
            let globals = &mut owner.instance.borrow_mut().machine.world.globals;
            swap(&mut instance.machine.world.globals[cell as usize], &mut globals[*own as usize]);
        }
    }

    pub fn global(&self, cell: u32) -> u64 {
        match self.links.globals.get(&cell) {
            Some((owner, own)) => owner.global(*own),
            None => self.instance.borrow().machine.world.globals[cell as usize],
        }
    }

    /// For a module that only offers its tables, so that the first to import one has it to itself.
    pub fn forget_own_use_of_tables(&self) {
        self.links.tables.iter().for_each(|table| table.users.set(0));
    }
}

/// A function's token means nothing in another program.
fn check_passage(kinds: &[Type], cells: &[u64]) -> Result<(), Problem> {
    match kinds.iter().zip(cells).any(|(&kind, &cell)| kind == Type::FuncRef && cell != 0) {
        true => Err(Problem::Other("a call between modules cannot pass a reference to a function".into())),
        false => Ok(()),
    }
}
