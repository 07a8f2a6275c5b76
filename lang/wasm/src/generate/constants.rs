//! The constants at which arithmetic, conversions and encodings change their behaviour.

use lockstep_bytecode::Type;

use super::Generator;

impl Generator {
    pub(super) fn constant(&mut self, kind: Type) -> String {
        let value = match kind {
            Type::I32 => (self.integer(32) as i32).to_string(),
            Type::I64 => self.integer(64).to_string(),
            _ => self.float(kind == Type::F32),
        };
        format!("({}.const {value})", kind.name())
    }

    pub(super) fn integer(&mut self, bits: u32) -> i64 {
        let (power, least) = (1i64 << self.rng.u32(..bits), -1i64 << (bits - 1));
        match self.rng.u8(..14) {
            0..3 => self.pick(&[0, 1, -1, least, !least, i32::MIN.into(), u32::MAX.into(), 255, 65535]),
            3..7 => self.rng.i64(-3..17),
            7 => self.pick(&[31, 32, 33, 63, 64, 127, 128, -128, -129, 256, 32767, 32768]),
            8 => self.pick(&[power, power.wrapping_neg()]),
            9 => power.wrapping_add(self.rng.i64(-1..=1)),
            // Halfway between two singles or two doubles, or just beside that.
            10 => (power | power >> self.pick(&[24, 53])).wrapping_add(self.rng.i64(-1..=1)),
            11 => self.rng.i64(-1000..1000),
            _ => self.rng.i64(..) >> self.rng.u32(..bits / 2),
        }
    }

    fn float(&mut self, single: bool) -> String {
        let sign = self.pick(&["", "", "-"]);
        let edge = (1u128 << self.pick(&[0, 23, 24, 31, 31, 32, 52, 63, 64])) as f64;
        let magnitude = match (self.rng.u8(..16), single) {
            (0, _) => self.pick(&["inf", "nan", "nan:0x1", "nan:0x654321"]).into(),
            (1, true) => self.pick(&["0x1p-149", "0x1p-126", "0x1.fffffep127", "0x1.fffffep-2"]).into(),
            (1, false) => {
                self.pick(&["0x1p-1074", "0x1p-150", "0x1.ffffffp127", "0x1.fffffffffffffp1023"]).into()
            }
            (2..4, _) => self.pick(&["0", "0", "0.5", "1"]).into(),
            (4..6, true) => {
                let edge = edge as f32;
                self.pick(&[edge.next_down(), edge, edge.next_up()]).to_string()
            }
            (4..6, false) => {
                self.pick(&[edge.next_down(), edge, edge.next_up(), edge + 0.5, edge + 1.0]).to_string()
            }
            (6..12, _) => (f64::from(self.rng.u8(..40)) / 4.0).to_string(),
            _ => format!("{:.4}", self.rng.f64() * 100.0),
        };
        format!("{sign}{magnitude}")
    }
}
