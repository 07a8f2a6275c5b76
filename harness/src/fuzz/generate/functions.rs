//! Functions, and the calls of them.
//!
//! A function calls those before it freely. It calls itself or a later one only if both are recursive:
//! then the last parameter is a depth, which each such call counts down.

use lockstep_bytecode::{Instruction, Label, Opcode};

use super::{Generator, Heights, Home, STEPS, Sort, Variable, paged};

#[derive(Clone)]
pub(super) struct Signature {
    pub entry: Label,
    pub parameters: Vec<Sort>,
    /// How many of the first parameters it leaves on the stack, perhaps overwritten.
    kept: usize,
    /// How many more cells it leaves above those, and under its result.
    extras: u32,
    result: Option<Sort>,
    convention: Convention,
    /// What its `PROC` names, if it starts with one.
    declared: Option<u32>,
}

impl Signature {
    /// What a call leaves in the place of the arguments.
    fn leaves(&self) -> Vec<Sort> {
        let kept = self.parameters[..self.kept].iter().copied();
        kept.chain((0..self.extras).map(|_| Sort::Int)).chain(self.result).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Convention {
    Plain,
    Recursive,
    /// It also works on the top cell of its caller's side stack.
    SharesSide,
    /// It returns either a cell and 1, or only 0.
    Optional,
    /// It is called through `CALLVALUE`, with one number and a closure.
    Closure,
}

fn cells(sorts: &[Sort]) -> u32 {
    sorts.iter().map(|sort| sort.cells()).sum()
}

impl Generator {
    pub(super) fn plan_functions(&mut self) {
        let closures = if self.features.dynamic > 0 { self.rng.u32(1..3) } else { 0 };
        for _ in 0..closures {
            self.plan(vec![Sort::Number, Sort::Function], 0, Some(Sort::Number), Convention::Closure);
        }
        for _ in 0..self.rng.u32(self.features.calls.min(1)..=self.features.calls) {
            let convention = self.weighted(&[
                (5, Convention::Plain),
                (3, Convention::Recursive),
                (self.features.side.min(1), Convention::SharesSide),
                (self.features.uneven, Convention::Optional),
            ]);
            let most = if self.features.structured { self.pick(&[3, 3, 8, 19]) } else { 3 };
            let mut parameters: Vec<_> = (0..self.rng.u32(..=most)).map(|_| self.any_sort()).collect();
            let kept = if self.one_in(3) { self.rng.usize(..=parameters.len()) } else { 0 };
            parameters.extend((convention == Convention::Recursive).then_some(Sort::Int));
            let result = (convention != Convention::Optional && !self.one_in(4)).then(|| self.any_sort());
            self.plan(parameters, kept, result, convention);
            // A twin lets one indirect call have two callees.
            if convention == Convention::Plain && self.one_in(4) {
                let last = self.functions[self.functions.len() - 1].clone();
                self.functions.push(Signature { entry: self.code.label(), ..last });
            }
        }
    }

    fn plan(&mut self, parameters: Vec<Sort>, kept: usize, result: Option<Sort>, convention: Convention) {
        let entry = self.code.label();
        let mut function =
            Signature { entry, parameters, kept, extras: 0, result, convention, declared: None };
        let is_regular = matches!(convention, Convention::Plain | Convention::Recursive);
        if self.features.structured || is_regular && self.features.frames > 0 && self.one_in(2) {
            function.extras = self.pick(&[0, 0, 0, 0, 1, 2, 9]);
            function.declared = Some(self.declare_signature(&function.parameters, &function.leaves()));
        }
        self.functions.push(function);
    }

    pub(super) fn function(&mut self, index: usize, globals: &[Variable]) {
        let Signature { entry, parameters, kept, result, convention, declared, .. } =
            self.functions[index].clone();
        self.begin(Some(index), globals);
        // A call through a variable could be of this very function, and would never end.
        self.variables.retain(|variable| variable.sort != Sort::Function);
        self.room =
            self.pick(if self.features.structured { &[0, 10, 30, 60, 100] } else { &[0, 4, 10, 20, 40] });
        self.code.bind(entry);
        if let Some(signature) = declared {
            self.emit_with(Opcode::Proc, signature);
        }
        for &sort in &parameters {
            self.heights.stack += sort.cells();
            let parameter = self.bind(sort, Home::Stack);
            self.variables.pop_if(|_| sort == Sort::Function);
            if convention == Convention::Closure && sort == Sort::Function {
                self.load(parameter);
                self.emit_with(Opcode::Field, 0);
                self.bind(Sort::Number, Home::Stack);
            }
        }
        if convention == Convention::SharesSide {
            self.heights.side = 1;
            self.variables.push(Variable { sort: Sort::Int, home: Home::Side, position: 0, counts_to: None });
        }
        let bottom = Heights { stack: cells(&parameters[..kept]), side: self.heights.side };
        if let (Convention::Recursive, Some(depth)) = (convention, self.variables.last_mut()) {
            depth.counts_to = Some(4);
            let depth = *depth;
            self.recurse(depth, bottom, result);
        }
        if self.room > 0 {
            let room = self.room;
            self.locals();
            self.room = room;
            if self.features.structured { self.procedure_body() } else { self.escapable(&Self::block) }
        }
        if convention == Convention::Optional {
            self.sometimes(&|g| {
                g.leave(bottom, Some(Sort::Int));
                g.apply(Opcode::Ret, 1);
            });
            self.leave(bottom, None);
            return self.apply(Opcode::Ret, 0);
        }
        self.finish(bottom, result);
    }

    /// Puts what follows many calls deep, so that even a tight return stack is a large one.
    pub(super) fn descend(&mut self) {
        let [again, deep] = [self.code.label(), self.code.label()];
        let depth = self.rng.i64(28..100);
        self.push(depth);
        self.code.bind(again);
        self.apply(Opcode::Sub, 1);
        self.emit(Opcode::Dup);
        self.jump(Opcode::Jz, deep);
        self.jump(Opcode::Call, again);
        self.code.bind(deep);
    }

    /// The base case, and then calls that go one level deeper.
    fn recurse(&mut self, depth: Variable, bottom: Heights, result: Option<Sort>) {
        let (deeper, heights) = (self.code.label(), self.heights);
        self.load(depth);
        self.apply(Opcode::Gt, 0);
        self.jump(Opcode::Jnz, deeper);
        self.leave(bottom, result);
        self.emit(Opcode::Ret);
        self.code.bind(deeper);
        self.heights = heights;
        for _ in 0..self.pick(&[1, 1, 2]) {
            let Some(callee) = self.callee(usize::MAX, |f| f.convention == Convention::Recursive) else {
                return;
            };
            self.call(callee, Some(depth));
            if let Some(sort) = self.functions[callee].result {
                self.bind(sort, Home::Stack);
            }
        }
    }

    /// Ends a function: with a return, or by jumping to the start of an earlier one that returns for it.
    fn finish(&mut self, bottom: Heights, result: Option<Sort>) {
        let takes_over = |f: &Signature| {
            (f.convention, f.kept, f.extras, f.result) == (Convention::Plain, 0, 0, result)
                && f.parameters.len() <= 1
        };
        match self.callee(self.callable(), takes_over) {
            Some(next) if !self.features.structured && self.extras() == 0 && self.one_in(2) => {
                self.leave(bottom, self.functions[next].parameters.first().copied());
                self.jump(Opcode::Jmp, self.functions[next].entry);
            }
            _ => {
                self.leave(bottom, result);
                if !self.features.structured && self.features.uneven > 0 && self.one_in(3) {
                    self.emit(Opcode::Unwind);
                }
                self.emit(Opcode::Ret);
            }
        }
    }

    /// Those of the function being written.
    fn extras(&self) -> u32 {
        self.current.map_or(0, |current| self.functions[current].extras)
    }

    /// Replaces all above `bottom` by the function's extras and a value.
    fn leave(&mut self, bottom: Heights, result: Option<Sort>) {
        if self.extras() > 0 || self.features.frames > 0 && self.one_in(2) {
            let height = self.heights.stack;
            for _ in 0..self.extras() {
                let sort = self.cell_sort();
                self.leaf(sort);
            }
            result.into_iter().for_each(|sort| self.expression(sort));
            self.slide(self.heights.stack - height, bottom.stack);
            return self.unwind(Heights { side: bottom.side, ..self.heights });
        }
        let Some(sort) = result else { return self.unwind(bottom) };
        self.room = self.room.max(4);
        self.expression(sort);
        let under = self.heights.stack - bottom.stack - sort.cells();
        if under >= sort.cells() {
            self.store(Variable { sort, home: Home::Stack, position: bottom.stack, counts_to: None });
        } else if under == 1 {
            self.emit(Opcode::Rot);
        }
        self.unwind(Heights { stack: bottom.stack + sort.cells(), ..bottom });
    }

    /// How many of the first functions the code being written may call.
    fn callable(&self) -> usize {
        self.current.unwrap_or(self.functions.len())
    }

    fn callee(&mut self, among: usize, fits: impl Fn(&Signature) -> bool) -> Option<usize> {
        let found: Vec<_> =
            (0..among.min(self.functions.len())).filter(|&i| fits(&self.functions[i])).collect();
        self.rng.choice(found)
    }

    /// A function to call from here, if the run can afford it.
    fn affordable(&mut self, fits: impl Fn(&Signature) -> bool) -> Option<usize> {
        // Earlier functions call nothing that is recursive, or two of them could call each other for ever.
        let may_recurse = self.current.is_none() && self.frequency < STEPS / 200;
        self.callee(self.callable(), |f| match f.convention {
            Convention::Closure => false,
            Convention::Recursive => may_recurse && fits(f),
            _ => fits(f),
        })
    }

    pub(super) fn call_for(&mut self, sort: Sort) {
        match self.affordable(|f| f.leaves() == [sort] && f.kept == 0) {
            Some(callee) => self.call(callee, None),
            None => self.leaf(sort),
        }
    }

    pub(super) fn call_statement(&mut self) {
        match self.affordable(|_| true) {
            Some(callee) => self.call_and_observe(callee),
            None => self.statement(),
        }
    }

    pub(super) fn call_and_observe(&mut self, callee: usize) {
        let height = self.heights.stack;
        self.call(callee, None);
        self.observe(self.heights.stack - height);
    }

    fn call(&mut self, index: usize, depth: Option<Variable>) {
        let Signature { entry, mut parameters, convention, .. } = self.functions[index].clone();
        let heights = self.heights;
        parameters.pop_if(|_| convention == Convention::Recursive);
        parameters.iter().for_each(|&sort| self.expression(sort));
        match (convention, depth) {
            (Convention::Recursive, Some(depth)) => {
                self.load(depth);
                self.apply(Opcode::Sub, 1);
            }
            (Convention::Recursive, None) => {
                self.leaf(Sort::Int);
                let (opcode, depth) = self.pick(&[(Opcode::And64, 3), (Opcode::Min64, 5), (Opcode::Mod, 7)]);
                self.emit(Opcode::Wrap);
                self.apply(opcode, depth);
            }
            (Convention::SharesSide, _) => {
                self.leaf(Sort::Int);
                self.emit(Opcode::ToSide);
            }
            _ => {}
        }
        if self.one_in(5) {
            self.call_token(index)
        } else {
            self.jump(Opcode::Call, entry)
        }
        self.heights.stack = heights.stack + cells(&self.functions[index].leaves());
        if convention == Convention::Optional {
            let absent = self.code.label();
            self.code.emit_to(Opcode::Jz, absent);
            self.heights.stack += 1;
            self.observe(1);
            self.code.bind(absent);
        }
        self.unwind(Heights { side: heights.side, ..self.heights });
    }

    /// Calls through a token, which may be that of another function of the same kind.
    fn call_token(&mut self, index: usize) {
        let Signature { parameters, kept, result, convention, declared, .. } = self.functions[index].clone();
        let alike = |f: &Signature| {
            (&f.parameters, f.kept, f.result) == (&parameters, kept, result)
                && (f.convention, f.declared) == (convention, declared)
        };
        let through_table = declared.is_some() && self.one_in(2);
        let name = |g: &mut Self, function| {
            g.emit_with(if through_table { Opcode::Push } else { Opcode::Token }, function as u32)
        };
        match self.callee(self.callable(), alike) {
            Some(other) if other != index => self.either(&|g| name(g, index), &|g| name(g, other)),
            _ => name(self, index),
        }
        if self.risk() {
            let offset = self.pick(&[-1, 1, 1 << 32]);
            self.apply(Opcode::Add64, offset);
        }
        if through_table {
            self.emit_with(Opcode::TabGet, paged::CALLEES);
        }
        match declared {
            Some(signature) if self.features.structured || !self.one_in(4) => {
                self.emit_with(Opcode::CallRef, signature)
            }
            _ if self.features.uneven > 0 && self.one_in(2) => self.emit(Opcode::Try),
            _ => self.emit(Opcode::CallToken),
        }
    }

    /// A new function value, if there is a function that may be called from here.
    pub(super) fn closure(&mut self) -> Option<()> {
        let function = self.callee(self.callable(), |f| f.convention == Convention::Closure)?;
        self.leaf(Sort::Number);
        self.emit(Instruction { opcode: Opcode::Closure, operands: [function as u32, 1] });
        Some(())
    }
}
