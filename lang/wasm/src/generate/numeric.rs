//! Every numeric operator and conversion.

use lockstep_bytecode::Type::{self, F32, F64, I32, I64};

use super::{Generator, Role, get};

const INTEGER_UNARY: [&str; 5] = ["clz", "ctz", "popcnt", "extend8_s", "extend16_s"];
const INTEGER_BINARY: [&str; 14] =
    ["add", "add", "add", "sub", "mul", "and", "or", "xor", "xor", "shl", "shr_s", "shr_u", "rotl", "rotr"];
const INTEGER_COMPARISONS: [&str; 10] =
    ["eq", "ne", "lt_s", "lt_u", "le_s", "le_u", "gt_s", "gt_u", "ge_s", "ge_u"];
const FLOAT_UNARY: [&str; 7] = ["abs", "neg", "sqrt", "ceil", "floor", "trunc", "nearest"];
const FLOAT_BINARY: [&str; 9] = ["add", "add", "sub", "mul", "mul", "div", "min", "max", "copysign"];
const FLOAT_COMPARISONS: [&str; 6] = ["eq", "ne", "lt", "le", "gt", "ge"];

impl Generator {
    pub(super) fn unary(&mut self, kind: Type) -> String {
        let operator = match kind {
            F32 | F64 => self.pick(&FLOAT_UNARY),
            I64 if self.one_in(6) => "extend32_s",
            _ => self.pick(&INTEGER_UNARY),
        };
        format!("({}.{operator} {})", kind.name(), self.expression(kind))
    }

    pub(super) fn binary(&mut self, kind: Type) -> String {
        let operator = self.pick(if kind.is_float() { &FLOAT_BINARY[..] } else { &INTEGER_BINARY });
        format!("({}.{operator} {})", kind.name(), self.operands(kind))
    }

    pub(super) fn comparison(&mut self) -> String {
        let kind = self.number();
        if !kind.is_float() && self.one_in(6) {
            return format!("({}.eqz {})", kind.name(), self.expression(kind));
        }
        let operator = self.pick(if kind.is_float() { &FLOAT_COMPARISONS[..] } else { &INTEGER_COMPARISONS });
        format!("({}.{operator} {})", kind.name(), self.operands(kind))
    }

    fn operands(&mut self, kind: Type) -> String {
        match self.rng.u8(..12) {
            0..4 => format!("{} {}", self.expression(kind), self.constant(kind)),
            4 => format!("{} {}", self.constant(kind), self.expression(kind)),
            _ => self.expressions(&[kind, kind]),
        }
    }

    /// An operator whose result keeps something of both operands.
    pub(super) fn mixer(&mut self, kind: Type) -> String {
        let operator = self.pick(if kind.is_float() { &["add", "sub"][..] } else { &["add", "sub", "xor"] });
        format!("{}.{operator}", kind.name())
    }

    pub(super) fn division(&mut self, kind: Type) -> String {
        let (name, operator) = (kind.name(), self.pick(&["div_s", "div_u", "rem_s", "rem_u"]));
        let dividend = self.expression(kind);
        let divisor = match self.integer(if kind == I32 { 32 } else { 64 }) {
            _ if self.risk() => self.expression(kind),
            n if self.one_in(2) && n as i32 != 0 && (n as i32 != -1 || operator != "div_s") => {
                format!("({name}.const {})", if kind == I32 { (n as i32).into() } else { n })
            }
            // With one bit set it is not zero, and with another clear it is not -1.
            _ => {
                let mask = if operator == "div_s" { -3 } else { self.pick(&[-1, 255]) };
                format!(
                    "({name}.or ({name}.and {} ({name}.const {mask})) ({name}.const 1))",
                    self.expression(kind)
                )
            }
        };
        format!("({name}.{operator} {dividend} {divisor})")
    }

    pub(super) fn conversion(&mut self, kind: Type) -> String {
        let (source, sign) = (self.number(), self.pick(&["s", "u"]));
        let from = source.name();
        let operator = match (source, kind) {
            _ if source == kind => return self.binary(kind),
            (I64, I32) => "wrap_i64".into(),
            (I32, I64) => format!("extend_i32_{sign}"),
            (F64, F32) => "demote_f64".into(),
            (F32, F64) => "promote_f32".into(),
            _ if source.is_narrow() == kind.is_narrow() && self.one_in(3) => format!("reinterpret_{from}"),
            (I32 | I64, _) => format!("convert_{from}_{sign}"),
            _ if self.one_in(2) => format!("trunc_sat_{from}_{sign}"),
            _ => {
                return format!(
                    "({}.trunc_{from}_{sign} {})",
                    kind.name(),
                    self.convertible(source, kind, sign)
                );
            }
        };
        format!("({}.{operator} {})", kind.name(), self.expression(source))
    }

    /// A float that an integer can hold the whole part of.
    fn convertible(&mut self, float: Type, integer: Type, sign: &str) -> String {
        let (name, value) = (float.name(), self.expression(float));
        if self.risk() {
            return value;
        }
        let bits = if integer == I32 { 32 } else { 64 } - u32::from(sign == "s");
        let (above, least) = if sign == "s" { ("ge", format!("-0x1p{bits}")) } else { ("gt", "-1".into()) };
        let copy = self.declare(float, Role::Private);
        let low = format!("({name}.{above} {} ({name}.const {least}))", get(copy));
        let high = format!("({name}.lt {} ({name}.const 0x1p{bits}))", get(copy));
        format!("(select (local.tee $v{copy} {value}) ({name}.const 1.5) (i32.and {low} {high}))")
    }
}
