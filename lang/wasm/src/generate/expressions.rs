//! Code that leaves one number on the stack.

use lockstep_bytecode::Type::{self, I32};

use super::{Generator, Mix, Role, get, int};

impl Generator {
    pub(super) fn expression(&mut self, kind: Type) -> String {
        self.spend();
        if self.body.room < 0 || self.rng.u8(..100) < 42 {
            return self.leaf(kind);
        }
        let Mix { memory, bulk, tables, branches, calls, values, .. } = self.mix;
        let (name, is_i32) = (kind.name(), u32::from(kind == I32));
        self.choose(&[
            (20, &|g| g.binary(kind)),
            (5, &|g| g.unary(kind)),
            (8, &|g| g.conversion(kind)),
            (3 * u32::from(!kind.is_float()), &|g| g.division(kind)),
            (3 * is_i32, &Self::condition),
            (3 * memory, &|g| g.load(kind)),
            (bulk.min(1) * is_i32, &Self::memory_size),
            (tables.min(1) * is_i32, &Self::table_query),
            (calls, &|g| g.call_for(kind)),
            (values, &|g| g.valued_block(&[kind])),
            (3, &|g| {
                let typed = if g.one_in(4) { format!(" (result {name})") } else { String::new() };
                format!("(select{typed} {} {})", g.expressions(&[kind, kind]), g.condition())
            }),
            (branches.min(2), &|g| {
                let (condition, first, second) = (g.condition(), g.expression(kind), g.expression(kind));
                format!("(if (result {name}) {condition} (then {first}) (else {second}))")
            }),
            (3, &|g| match g.free_local(kind) {
                Some(local) => format!("(local.tee $v{local} {})", g.expression(kind)),
                None => g.leaf(kind),
            }),
            // The value waits on the stack while its variable may be overwritten.
            (1, &|g| format!("(block (result {name}) {}\n{})", g.leaf(kind), g.statement())),
        ])
    }

    pub(super) fn expressions(&mut self, kinds: &[Type]) -> String {
        kinds.iter().map(|&kind| self.expression(kind)).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn leaf(&mut self, kind: Type) -> String {
        let local = self.local(|local| local.kind == kind && local.role != Role::Private);
        match (self.rng.u8(..20), local, self.global(kind)) {
            (0, ..) if kind == I32 => "(global.get $fixed)".into(),
            (..16, Some(local), _) => get(local),
            (..17, _, Some(global)) => format!("(global.get $g{global})"),
            _ => self.constant(kind),
        }
    }

    pub(super) fn global(&mut self, kind: Type) -> Option<usize> {
        let found: Vec<_> = (0..self.globals.len()).filter(|&index| self.globals[index] == kind).collect();
        self.rng.choice(found)
    }

    /// A local that counts, and how high it goes.
    pub(super) fn counter(&mut self) -> Option<(usize, u32)> {
        let local = self.local(|local| matches!(local.role, Role::Counter(_)))?;
        if let Role::Counter(most) = self.body.locals[local].role { Some((local, most)) } else { None }
    }

    /// An `i32` to branch on.
    pub(super) fn condition(&mut self) -> String {
        self.spend();
        let counter = self.counter();
        self.choose(&[
            (8, &Self::comparison),
            (1, &|g| g.expression(I32)),
            (3, &|g| format!("(i32.and {} {})", g.expression(I32), int(g.pick(&[1, 2, 3, 128, i32::MIN])))),
            (2, &|g| format!("(i32.eqz {})", g.condition())),
            (1, &|g| {
                format!("(i32.{} {} {})", g.pick(&["and", "or", "xor"]), g.comparison(), g.comparison())
            }),
            // This changes its mind in the course of a loop.
            (5 * u32::from(counter.is_some()), &|g| {
                let (local, most) = counter.unwrap_or_default();
                let operator = g.pick(&["lt_u", "gt_s", "eq", "ne", "and"]);
                format!("(i32.{operator} {} {})", get(local), int(g.rng.u32(..=most)))
            }),
        ])
    }

    /// An `i32` from 0 to `count - 1`.
    pub(super) fn below(&mut self, count: u32) -> String {
        let value = match self.counter() {
            Some((local, _)) if self.one_in(2) => get(local),
            _ => self.expression(I32),
        };
        match count {
            _ if count.is_power_of_two() => format!("(i32.and {value} {})", int(count - 1)),
            _ => format!("(i32.rem_u {value} {})", int(count)),
        }
    }
}
