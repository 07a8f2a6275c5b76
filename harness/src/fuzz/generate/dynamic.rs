//! Dynamic values: of the right type, of a type that changes from pass to pass, and forged.

use lockstep_bytecode::{Builtin, Constant, Instruction, Opcode, tag};

use super::{Generator, Sort, constants};

impl Generator {
    pub(super) fn dynamic_constant(&mut self, sort: Sort) {
        let (integer, float) = (constants::integer(&mut self.rng), constants::float(&mut self.rng));
        let text = constants::text(&mut self.rng);
        match sort {
            Sort::Number if self.one_in(3) => self.pooled(Opcode::Literal, Constant::Float(float)),
            Sort::Number if i32::try_from(integer).is_ok() => self.emit_with(Opcode::Int, integer as u32),
            Sort::Number => self.pooled(Opcode::Literal, Constant::Int(integer)),
            Sort::Text => self.pooled(Opcode::Literal, Constant::String(text.into())),
            Sort::Array => {
                let length = self.rng.u32(2..4);
                (0..length).for_each(|_| self.leaf(Sort::Number));
                self.emit_with(Opcode::Array, length);
            }
            Sort::Hash => self.emit_with(Opcode::Hash, 0),
            Sort::Function => {
                if self.one_in(6) || self.closure().is_none() {
                    let builtin = self.pick(&[Builtin::Float, Builtin::Int, Builtin::Floor]);
                    self.push(0);
                    self.push(builtin.tag() as i64);
                }
            }
            _ if self.one_in(3) => self.emit(Opcode::Null),
            _ => {
                let sort = self.pick(&Sort::DYNAMIC);
                self.leaf(sort);
            }
        }
    }

    /// An operand, which at a risk is of any type.
    fn operand(&mut self, sort: Sort) {
        let sort = if self.risk() { Sort::Any } else { sort };
        self.expression(sort);
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Sort]) {
        arguments.iter().for_each(|&sort| self.operand(sort));
        self.call_builtin(builtin, arguments.len() as u32);
    }

    pub(super) fn call_builtin(&mut self, builtin: Builtin, arguments: u32) {
        self.emit(Instruction { opcode: Opcode::Builtin, operands: [builtin as u32, arguments] });
    }

    pub(super) fn dynamic_operation(&mut self, sort: Sort) {
        match sort {
            Sort::Number => self.number(),
            Sort::Text => self.choose(&[
                (4, &|g| {
                    g.operand(Sort::Text);
                    g.constant(Sort::Text);
                    g.emit(Opcode::VAdd);
                }),
                (2, &|g| g.builtin(Builtin::Str, &[Sort::Number])),
                (1, &|g| g.builtin(Builtin::Type, &[Sort::Any])),
                (1, &|g| g.builtin(Builtin::Join, &[Sort::Array, Sort::Text])),
            ]),
            Sort::Array => self.choose(&[
                (3, &|g| g.builtin(Builtin::Push, &[Sort::Array, Sort::Any])),
                (1, &|g| g.constant(Sort::Array)),
                (1, &|g| {
                    let length = g.rng.u32(2..12);
                    g.emit_with(Opcode::Int, length);
                    g.operand(Sort::Number);
                    g.call_builtin(Builtin::Array, 2);
                }),
            ]),
            Sort::Hash => {
                let pairs = self.rng.u32(1..3);
                for _ in 0..pairs {
                    self.key();
                    self.expression(Sort::Any);
                }
                self.emit_with(Opcode::Hash, pairs);
            }
            Sort::Function => self.constant(sort),
            _ => self.anything(),
        }
    }

    fn number(&mut self) {
        use Opcode::{VAdd, VDiv, VMod, VMul, VSub};
        self.choose(&[
            (10, &|g| {
                let opcode = g.pick(&[VAdd, VAdd, VSub, VMul, VDiv, VMod]);
                g.operand(Sort::Number);
                if matches!(opcode, VDiv | VMod) {
                    g.divisor();
                    let tag = g.pick(&[tag::INT, tag::INT, tag::INT, tag::FLOAT]);
                    g.push(tag as i64);
                } else {
                    g.operand(Sort::Number);
                }
                g.emit(opcode);
            }),
            (1, &|g| {
                g.operand(Sort::Number);
                g.emit(Opcode::VNeg);
            }),
            (2, &|g| {
                let (sort, tag) =
                    g.pick(&[(Sort::Int, tag::INT), (Sort::Int, tag::INT), (Sort::Float, tag::FLOAT)]);
                g.expression(sort);
                g.push(tag as i64);
            }),
            (2, &|g| g.either(&|g| g.leaf(Sort::Number), &|g| g.constant(Sort::Number))),
            (1, &|g| {
                use Builtin::{Cos, Float, Floor, Int, Sin, Sqrt};
                let builtin = g.pick(&[Int, Float, Sqrt, Sin, Cos, Floor]);
                g.builtin(builtin, &[Sort::Number]);
            }),
            (1, &|g| {
                let sized = |g: &mut Self| {
                    let sort = g.pick(&[Sort::Array, Sort::Array, Sort::Text, Sort::Hash]);
                    g.operand(sort);
                };
                g.one_or_either(&sized);
                g.call_builtin(Builtin::Len, 1);
            }),
            (3, &|g| {
                g.operand(Sort::Array);
                if g.one_in(3) {
                    let field = g.field();
                    return g.emit_with(Opcode::Field, field);
                }
                g.index(1);
                g.emit(Opcode::Index);
            }),
            (2, &|g| {
                g.operand(Sort::Number);
                g.operand(Sort::Function);
                g.emit_with(Opcode::CallValue, 1);
                g.heights.stack -= 2;
            }),
        ]);
    }

    /// Writes `operands` once, or twice as the arms of a branch, so that the next instruction sees several types.
    fn one_or_either(&mut self, operands: &dyn Fn(&mut Self)) {
        if self.one_in(3) { self.either(operands, operands) } else { operands(self) }
    }

    fn alike_pair(&mut self) {
        let sort = self.pick(&[Sort::Number, Sort::Number, Sort::Text]);
        self.operand(sort);
        self.leaf(sort);
    }

    fn anything(&mut self) {
        self.choose(&[
            (6, &|g| {
                let sort = g.pick(&Sort::DYNAMIC[..5]);
                g.expression(sort);
            }),
            (1, &|g| {
                g.dynamic_condition();
                g.emit(Opcode::Bool);
            }),
            (1, &|g| {
                g.one_or_either(&Self::alike_pair);
                g.emit(Opcode::VAdd);
            }),
            (4, &|g| {
                g.one_or_either(&|g| g.place(7));
                g.emit(Opcode::Index);
            }),
            (2, &|g| {
                let builtin = g.pick(&[Builtin::First, Builtin::Last, Builtin::Rest, Builtin::Rest]);
                g.builtin(builtin, &[Sort::Array]);
            }),
            (1, &|g| match g.rng.u8(..3) {
                0 => g.builtin(Builtin::Keys, &[Sort::Hash]),
                1 => g.builtin(Builtin::Split, &[Sort::Text, Sort::Text]),
                _ => g.builtin(Builtin::Input, &[]),
            }),
            (2, &|g| g.forgery()),
        ]);
    }

    /// A pair of cells that no instruction made: a handle that is stale, another's or nobody's, or an unknown tag.
    fn forgery(&mut self) {
        self.choose(&[
            (2, &|g| g.expression(Sort::Int)),
            (3, &|g| {
                let handle = g.rng.i64(0..6) | g.pick(&[0, 0, 0, 1 << 32, 0x80 << 56, 0x81 << 56]);
                g.push(handle);
            }),
        ]);
        let unknown = [3, 9, tag::BUILTINS - 1, tag::BUILTINS + 40, tag::FUNCTIONS + 9, 1 << 32 | tag::INT];
        let tag = match self.rng.u8(..4) {
            0 => self.pick(&unknown),
            1 => tag::FUNCTIONS,
            _ => self.rng.u64(..=tag::HASH),
        };
        self.push(tag as i64);
    }

    fn field(&mut self) -> u32 {
        if self.risk() { self.pick(&[2, 3, u32::MAX]) } else { self.rng.u32(..2) }
    }

    /// An integer value that is at most `mask`.
    fn index(&mut self, mask: i64) {
        self.expression(Sort::Int);
        if !self.risk() {
            self.apply(Opcode::And64, mask);
        }
        self.push(tag::INT as i64);
    }

    fn key(&mut self) {
        if self.one_in(2) { self.index(7) } else { self.operand(Sort::Text) }
    }

    /// A container, and a key for it.
    fn place(&mut self, mask: i64) {
        match self.rng.u8(..8) {
            0..4 => self.operand(Sort::Array),
            4 if mask > 1 => {
                let handle = self.rng.i64(-1..8);
                self.push(handle);
                self.push(tag::ARRAY as i64);
            }
            _ => {
                self.operand(Sort::Hash);
                return self.key();
            }
        }
        self.index(mask);
    }

    pub(super) fn dynamic_condition(&mut self) {
        use Opcode::{Truthy, VEq, VGe, VGt, VLe, VLt, VNe};
        let opcode = self.pick(&[Truthy, VEq, VNe, VLt, VLe, VGt, VGe]);
        match opcode {
            Truthy => self.expression(Sort::Any),
            VEq | VNe if self.one_in(2) => (0..2).for_each(|_| self.expression(Sort::Any)),
            _ => self.one_or_either(&Self::alike_pair),
        }
        self.emit(opcode);
    }

    /// The payload of a value or its tag, as a plain cell.
    pub(super) fn part_of_value(&mut self) {
        let sort = self.pick(&[Sort::Number, Sort::Any]);
        self.expression(sort);
        let opcode = self.pick(&[Opcode::Pop, Opcode::Xor64]);
        self.emit(opcode);
    }

    pub(super) fn dynamic_statement(&mut self) {
        self.choose(&[
            (4, &|g| {
                g.one_or_either(&|g| g.place(1));
                g.operand(Sort::Number);
                g.emit(Opcode::SetIndex);
            }),
            (2, &|g| {
                g.operand(Sort::Hash);
                g.key();
                g.expression(Sort::Any);
                g.emit(Opcode::SetIndex);
            }),
            (2, &|g| {
                g.operand(Sort::Number);
                g.operand(Sort::Array);
                let field = g.field();
                g.emit_with(Opcode::SetField, field);
            }),
            (u32::from(self.features.risk > 0), &|g| {
                g.sometimes(&|g| g.pooled(Opcode::Undefined, Constant::String("name".into())));
            }),
            (u32::from(self.frequency < 50), &|g| {
                g.builtin(Builtin::Puts, &[Sort::Any]);
                g.observe(2);
            }),
        ]);
    }
}
