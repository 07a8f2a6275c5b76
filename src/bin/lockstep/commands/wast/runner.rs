//! Obeys the directives of one script.

use std::collections::HashMap;
use std::rc::Rc;

use lockstep_bytecode::Type;
use lockstep_guest::{Callee, Variant, exported_global, text};
use wast::token::Id;
use wast::{QuoteWat, WastDirective, WastExecute, WastInvoke, Wat};

use super::expectation::{argument, check_results, is_trap, show};
use super::linking::link;
use super::module::{Module, Problem};

/// What scripts may import besides each other.
const SPECTEST: &str = r#"
    (func (export "print"))
    (func (export "print_i32") (param i32))
    (func (export "print_i64") (param i64))
    (func (export "print_f32") (param f32))
    (func (export "print_f64") (param f64))
    (func (export "print_i32_f32") (param i32 f32))
    (func (export "print_f64_f64") (param f64 f64))
    (global (export "global_i32") i32 (i32.const 666))
    (global (export "global_i64") i64 (i64.const 666))
    (global (export "global_f32") f32 (f32.const 666.6))
    (global (export "global_f64") f64 (f64.const 666.6))
    (table (export "table") 10 20 funcref)
    (memory (export "memory") 1 2)"#;

/// What became of a directive.
pub enum Verdict {
    /// It worked, and asserted nothing.
    Done,
    Passed,
    Skipped,
    Failed(String),
}

/// Values with their types.
pub type Values = Vec<(Type, u64)>;

pub struct Runner {
    variant: Variant,
    /// The last module, unless that failed.
    current: Option<Rc<Module>>,
    named: HashMap<String, Rc<Module>>,
    registered: HashMap<String, Rc<Module>>,
    /// Whether the present directive has run code that would see another module's changes to a table.
    is_doubtful: bool,
}

impl Runner {
    pub fn new(variant: Variant) -> Result<Runner, Problem> {
        let (named, registered) = Default::default();
        let mut runner = Runner { variant, current: None, named, registered, is_doubtful: false };
        let binary = text::tokens(SPECTEST).and_then(|tokens| wast::parser::parse::<Wat>(&tokens)?.encode());
        let spectest = runner.instantiate(binary)?;
        spectest.forget_own_use_of_tables();
        runner.registered.insert("spectest".into(), spectest);
        Ok(runner)
    }

    pub fn obey(&mut self, directive: WastDirective) -> Verdict {
        use WastDirective::*;
        self.is_doubtful = false;
        let done = |result: Result<(), Problem>| {
            result.map_or_else(|problem| Verdict::Failed(problem.to_string()), |()| Verdict::Done)
        };
        let checked = match directive {
            Module(module) => return done(self.define(module)),
            Register { name, module, .. } => {
                return done(self.find(module).map(|module| _ = self.registered.insert(name.into(), module)));
            }
            Invoke(invoke) => return done(self.invoke(&invoke).map(drop)),
            AssertReturn { exec, results, .. } => match self.execute(exec) {
                Ok(found) => check_results(&results, &found),
                Err(problem) => Err(problem.to_string()),
            },
            AssertTrap { exec, message, .. } => check_trap(message, self.execute(exec)),
            AssertExhaustion { call, message, .. } => check_trap(message, self.invoke(&call)),
            AssertMalformed { mut module, message, .. } | AssertInvalid { mut module, message, .. } => {
                match module.encode().map(|binary| lockstep_wasm::compile(&binary)) {
                    Ok(Ok(_)) => Err(format!("expected `{message}`, but the module is valid")),
                    _ => Ok(()),
                }
            }
            AssertUnlinkable { mut module, message, .. } => match self.instantiate(module.encode()) {
                Err(Problem::Unlinkable(found)) if found.starts_with(message) => Ok(()),
                Err(problem) => Err(format!("expected `{message}`, found: {problem}")),
                Ok(_) => Err(format!("expected `{message}`, but the module links")),
            },
            _ => Err("this directive belongs to a proposal that is not supported".into()),
        };
        match checked {
            Ok(()) => Verdict::Passed,
            Err(_) if self.is_doubtful => Verdict::Skipped,
            Err(reason) => Verdict::Failed(reason),
        }
    }

    fn define(&mut self, mut module: QuoteWat) -> Result<(), Problem> {
        let name = module.name().map(|id| id.name());
        self.current = None;
        self.named.remove(name.unwrap_or_default());
        let module = self.instantiate(module.encode())?;
        self.named.extend(name.map(|name| (name.into(), module.clone())));
        self.current = Some(module);
        Ok(())
    }

    fn instantiate(&mut self, binary: Result<Vec<u8>, wast::Error>) -> Result<Rc<Module>, Problem> {
        let binary = binary.map_err(|error| Problem::Other(error.message()))?;
        let module = link(&binary, &self.registered, self.variant)?;
        module.run(&mut self.is_doubtful)?;
        Ok(Rc::new(module))
    }

    fn find(&self, id: Option<Id>) -> Result<Rc<Module>, Problem> {
        let found = id.map_or(self.current.as_ref(), |id| self.named.get(id.name()));
        let name = id.map(|id| format!(" ${}", id.name())).unwrap_or_default();
        found.cloned().ok_or_else(|| Problem::Other(format!("there is no module{name}")))
    }

    fn execute(&mut self, action: WastExecute) -> Result<Values, Problem> {
        match action {
            WastExecute::Invoke(invoke) => self.invoke(&invoke),
            WastExecute::Wat(mut module) => self.instantiate(module.encode()).map(|_| Vec::new()),
            WastExecute::Get { module, global, .. } => {
                let module = self.find(module)?;
                let global = exported_global(&module.program, global).map_err(Problem::Other)?;
                Ok(vec![(global.kind, module.global(global.cell))])
            }
        }
    }

    fn invoke(&mut self, WastInvoke { module, name, args, .. }: &WastInvoke) -> Result<Values, Problem> {
        let module = self.find(*module)?;
        let callee = Callee::exported(&module.program, name).map_err(Problem::Other)?;
        let signature = callee.signature(&module.program);
        let arguments: Option<(Vec<_>, Vec<_>)> = args.iter().map(argument).collect();
        let Some((_, cells)) = arguments.filter(|(kinds, _)| *kinds == signature.parameters) else {
            return Err(Problem::Other(format!("the arguments do not fit `{name}`, which is {signature}")));
        };
        let results = module.call(callee, cells, &mut self.is_doubtful)?;
        Ok(signature.results.iter().copied().zip(results).collect())
    }
}

fn check_trap(expected: &str, found: Result<Values, Problem>) -> Result<(), String> {
    match found {
        Err(Problem::Trap(found)) if is_trap(expected, &found) => Ok(()),
        Err(problem) => Err(format!("expected the trap `{expected}`, found: {problem}")),
        Ok(values) => Err(format!("expected the trap `{expected}`, found {}", show(&values))),
    }
}
