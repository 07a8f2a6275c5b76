//! Code that leaves the stack as it found it. Each statement ends its line.

use lockstep_bytecode::Type;

use super::{Generator, Mix, Role, get, int};

impl Generator {
    pub(super) fn statement(&mut self) -> String {
        self.spend();
        if self.body.room < 0 {
            return self.assignment() + "\n";
        }
        let Mix { memory, bulk, tables, branches, switches, loops, calls, values, host, .. } = self.mix;
        self.choose(&[
            (16, &Self::assignment),
            (2, &Self::rotation),
            (3, &|g| {
                let kind = g.number();
                observe(kind, &g.expression(kind))
            }),
            (3 * memory, &Self::memory_statement),
            (bulk, &Self::bulk_statement),
            (tables, &Self::table_statement),
            (host, &Self::host_call),
            (2 * branches, &Self::branch),
            (branches, &Self::escape),
            (switches, &|g| g.switch(&Self::selector)),
            (switches.min(1), &Self::interpreter),
            (loops, &|g| g.repeat(&Self::statements)),
            (2 * calls, &Self::call_statement),
            (values, &|g| {
                let count = g.rng.usize(1..4);
                let kinds = g.numbers(count);
                let values = g.valued_block(&kinds);
                g.consume(&values, &kinds)
            }),
            (1, &Self::assertion),
        ]) + "\n"
    }

    pub(super) fn statements(&mut self) -> String {
        let mut text = self.statement();
        while self.body.room > 0 && !self.one_in(3) {
            text += &self.statement();
        }
        text
    }

    fn assignment(&mut self) -> String {
        let kind = self.number();
        let (class, name) = match (self.free_local(kind), self.global(kind)) {
            (Some(local), _) if !self.one_in(8) => ("local", format!("$v{local}")),
            (_, Some(global)) => ("global", format!("$g{global}")),
            _ => return observe(kind, &self.expression(kind)),
        };
        // A float that only ever accumulates soon is a NaN for good.
        let accumulates = if kind.is_float() { self.one_in(3) } else { !self.one_in(3) };
        let value = self.expression(kind);
        match accumulates {
            true => format!("({class}.set {name} ({} ({class}.get {name}) {value}))", self.mixer(kind)),
            false => format!("({class}.set {name} {value})"),
        }
    }

    /// Passes values round a ring of locals. In a loop, that makes a cycle among the moves at its edge.
    fn rotation(&mut self) -> String {
        let kind = self.number();
        let ring: Vec<_> = (0..self.rng.u32(2..6)).filter_map(|_| self.free_local(kind)).collect();
        let gets = ring.iter().map(|&local| get(local));
        let sets = ring.iter().map(|local| format!("(local.set $v{local})"));
        format!("(block {})", gets.chain(sets).collect::<Vec<_>>().join(" "))
    }

    /// A statement that puts the values that some code leaves into locals, or sees them, or now and then drops them.
    pub(super) fn consume(&mut self, code: &str, kinds: &[Type]) -> String {
        let mut text = format!("(block {code}");
        for &kind in kinds.iter().rev() {
            text += &match (self.rng.u8(..8), self.free_local(kind)) {
                (0, _) => " (drop)".into(),
                (..5, Some(local)) => format!(" (local.set $v{local})"),
                _ => format!(" {}", observe(kind, "")),
            };
        }
        text + ")"
    }

    /// A trap that is seldom reached, unless the module takes a risk.
    fn assertion(&mut self) -> String {
        let condition = match self.risk() {
            true => self.condition(),
            false => format!("(i32.eq {} {})", self.leaf(Type::I32), int(7777)),
        };
        format!("(if {condition} (then (unreachable)) (else (nop)))")
    }

    /// Reads the free locals, which keeps them alive through all that comes before.
    pub(super) fn observe_locals(&mut self) -> String {
        let mut text = String::new();
        for (index, local) in self.body.locals.clone().into_iter().enumerate() {
            if local.role == Role::Free && !self.one_in(5) {
                text += &(observe(local.kind, &get(index)) + "\n");
            }
        }
        text
    }
}

/// Folds the bits of a value into `$sum`. With no code for it, that is the value on top of the stack.
pub(super) fn observe(kind: Type, value: &str) -> String {
    let bits = match kind {
        Type::I32 => format!("(i64.extend_i32_u {value})"),
        Type::F32 => format!("(i64.extend_i32_s (i32.reinterpret_f32 {value}))"),
        Type::F64 => format!("(i64.reinterpret_f64 {value})"),
        _ => value.into(),
    };
    format!("(global.set $sum (i64.add {bits} (i64.rotl (global.get $sum) (i64.const 7))))")
}
