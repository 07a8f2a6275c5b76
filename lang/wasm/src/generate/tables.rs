//! Tables and references. Each table of functions keeps to one type, so that calls through it seldom trap.

use lockstep_bytecode::Type::I32;

use super::{Generator, int};

/// The tables of functions. Table `$tN` holds the functions `$f2N` and `$f2N+1`, which are of type `$sN`.
pub(super) const TABLES: usize = 2;
/// How many elements each table starts with, and each passive segment has.
const SIZE: u32 = 4;

impl Generator {
    pub(super) fn tables(&mut self) -> String {
        if self.mix.tables == 0 {
            return String::new();
        }
        let mut text =
            format!("(table $objects {SIZE} 9 externref)\n(global $callee (mut funcref) (ref.func $f1))\n");
        for table in 0..TABLES {
            let (a, b, most) = (2 * table, 2 * table + 1, self.pick(&[SIZE, 6, 40]));
            text += &format!("(table $t{table} {SIZE} {most} funcref)\n");
            text += &format!("(elem (table $t{table}) {} func $f{a} $f{b} $f{b} $f{a})\n", int(0));
            let items = [b, a, a, b].map(|function| format!("(ref.func $f{function})"));
            text += &format!("(elem $e{table} funcref {})\n", items.join(" "));
        }
        text
    }

    /// The index of the first of `count` elements.
    fn element(&mut self, count: u32) -> String {
        if self.risk() {
            int(self.pick(&[SIZE - count + 1, 40, u32::MAX]))
        } else {
            self.below(SIZE - count + 1)
        }
    }

    /// The index of a function to call.
    pub(super) fn callee(&mut self, table: usize) -> String {
        match self.rng.u8(..6) {
            0 => format!("(i32.sub (table.size $t{table}) {})", int(1)),
            1 => int(self.rng.u32(..SIZE)),
            _ => self.element(1),
        }
    }

    /// A function that belongs in a table.
    fn reference(&mut self, table: usize) -> String {
        self.spend();
        match self.rng.u8(..8) {
            _ if self.risk() => self.pick(&["(ref.null func)", "(ref.func $f0)", "(ref.func $f3)"]).into(),
            0 | 1 => format!("(table.get $t{table} {})", self.callee(table)),
            2 if table == 0 => "(global.get $callee)".into(),
            3 => {
                let (first, second) = (self.reference(table), self.reference(table));
                format!("(select (result funcref) {first} {second} {})", self.condition())
            }
            _ => format!("(ref.func $f{})", 2 * table + self.rng.usize(..2)),
        }
    }

    /// An `i32` that tells something of a table or a reference.
    pub(super) fn table_query(&mut self) -> String {
        let (table, more) = (self.rng.usize(..TABLES), int(self.pick(&[0, 1, 1, 3, 50, -1])));
        match self.rng.u8(..6) {
            0 => format!("(table.size $t{table})"),
            1 => format!("(table.grow $objects (ref.null extern) {more})"),
            2 => format!("(ref.is_null (table.get $objects {}))", self.element(1)),
            3 => format!("(ref.is_null {})", self.reference(table)),
            _ => format!("(table.grow $t{table} {} {more})", self.reference(table)),
        }
    }

    pub(super) fn table_statement(&mut self) -> String {
        let (table, count) = (self.rng.usize(..TABLES), self.rng.u32(..=SIZE));
        match self.rng.u8(..8) {
            _ if self.risk() => format!("(elem.drop $e{table})"),
            0 => format!("(global.set $callee {})", self.reference(0)),
            1 => format!(
                "(table.fill $t{table} {} {} {})",
                self.element(count),
                self.reference(table),
                int(count)
            ),
            2 => {
                let from = if self.risk() { TABLES - 1 - table } else { table };
                format!(
                    "(table.copy $t{table} $t{from} {} {} {})",
                    self.element(count),
                    self.element(count),
                    int(count)
                )
            }
            3 => format!(
                "(table.init $t{table} $e{table} {} {} {})",
                self.element(count),
                self.element(count),
                int(count)
            ),
            4 => {
                let query = self.table_query();
                self.consume(&query, &[I32])
            }
            _ => format!("(table.set $t{table} {} {})", self.element(1), self.reference(table)),
        }
    }
}
