//! Random expressions of each kind, written as templates.

use super::{Generator, Kind, SIGNATURES, Variable};

const INTEGERS: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "3",
    "7",
    "-8",
    "10",
    "64",
    "255",
    "1000003",
    "2147483647",
    "-2147483648",
    "4294967296",
    "9007199254740993",
    "9223372036854775807",
    "(-9223372036854775807 - 1)",
];
const FLOATS: &[&str] = &["0.0", "-0.0", "0.5", "1.0", "-2.25", "0.1", "3.0", "1000000000000.5"];
const STRINGS: &[&str] = &[
    r#""""#,
    r#""a""#,
    r#""né""#,
    r#""a,b,,c""#,
    r#""seven77""#,
    r#""a longer string""#,
    r#""z""#,
    r#"("a longer" + " string")"#,
];

// In a template, each capital letter stands for an expression: see `Generator::fill`. A string is built
// from one other at most, so that none can double in a loop.
const INT_FORMS: &[&str] = &[
    "(I + I)",
    "(I - I)",
    "(I * I)",
    "(I + I * I - I)",
    "(I / D)",
    "(I % D)",
    "(I % D)",
    "(-I)",
    "(I + 1)",
    "int(N)",
    "len(A)",
    "len(S)",
    "len(H)",
    "len(keys(H))",
    "len(split(S, \",\"))",
    "int(str(I))",
    "(C && I || I)",
];
const NUMBER_FORMS: &[&str] = &[
    "I",
    "(N + N)",
    "(N - N)",
    "(N * N)",
    "(N * 0.5 + N)",
    "(N / D)",
    "(N % D)",
    "(N / float(N))",
    "(-N)",
    "float(N)",
    "sqrt(N)",
    "floor(N)",
    "cos(N)",
    "first(A)",
    "last(A)",
    "A[0]",
    "(A[I % 5] || 0)",
    "(A[I] || N)",
    "(H[K] || N)",
    "[N, N][1]",
];
const STRING_FORMS: &[&str] = &[
    "(S + L)",
    "(L + S)",
    "str(N)",
    "(L + str(I % 100))",
    "type(V)",
    "join([N, S], L)",
    "last(split(L + \"z\", \"\"))",
];
const ARRAY_FORMS: &[&str] =
    &["[N]", "[N, N, N]", "push(A, N)", "push(A, N)", "rest(push(A, N))", "array(9, N)", "push(rest(A), N)"];
const HASH_FORMS: &[&str] = &["{}", "{K: N}", "{\"a\": N, K: N, 1: N,}"];
const ANY_FORMS: &[&str] =
    &["N", "S", "A", "H", "C", "null", "len", "[V, V]", "{K: V}", "(V || V)", "(V && V)", "[V, N][I % 3]"];
const CONDITIONS: &[&str] = &[
    "(I < I)",
    "(I % 2 == 0)",
    "(I % 7 != 3)",
    "(I >= I)",
    "(N < N)",
    "(N <= N)",
    "(N > N)",
    "(N >= N)",
    "(N == N)",
    "(N != N)",
    "(S < S)",
    "(S == S)",
    "(V == V)",
    "(V != V)",
    "(C && C)",
    "(C || C)",
    "(C || C && C)",
    "(!C)",
    "(!V)",
    "(I < I == C)",
];

impl Generator {
    /// Replaces each capital letter of a template.
    pub(super) fn fill(&mut self, template: &str) -> String {
        let mut text = String::new();
        for character in template.chars() {
            text += &match character {
                'I' => self.expression(Kind::Int),
                'N' => self.expression(Kind::Number),
                'S' => self.expression(Kind::String),
                'A' => self.expression(Kind::Array),
                'H' => self.expression(Kind::Hash),
                'V' => self.expression(Kind::Any),
                'L' => self.literal(Kind::String),
                'C' => self
                    .compound(|this| Some(this.fill_one(CONDITIONS)))
                    .unwrap_or_else(|| self.rng.bool().to_string()),
                // A key, and a divisor that is seldom zero.
                'K' => self.fill_one(&["L", "L", "(I % 20)", "I", "C", "(L + str(I % 12))"]),
                'D' if self.one_in(60) => self.expression(Kind::Int),
                'D' if self.one_in(4) => self.fill("(I % 5 + 6)"),
                'D' => self.pick(&INTEGERS[1..]).into(),
                other => other.into(),
            };
        }
        text
    }

    pub(super) fn fill_one(&mut self, templates: &[&str]) -> String {
        let template = self.pick(templates);
        self.fill(template)
    }

    pub(super) fn expression(&mut self, kind: Kind) -> String {
        let compound = if self.one_in(2) { self.compound(|this| this.operation(kind)) } else { None };
        compound.unwrap_or_else(|| if self.one_in(4) { self.literal(kind) } else { self.name_of(kind) })
    }

    fn operation(&mut self, kind: Kind) -> Option<String> {
        let forms = match (self.below(12), kind) {
            (0, _) => {
                return Some(format!(
                    "if ({}) {} else {}",
                    self.fill("C"),
                    self.block(kind),
                    self.block(kind)
                ));
            }
            (1..=3, _) => return self.call(kind),
            (4, Kind::Any) => {
                let kind = self.any_kind();
                return Some(self.expression(kind));
            }
            (_, Kind::Function(_)) => return Some(self.literal(kind)),
            (_, Kind::Int) => INT_FORMS,
            (_, Kind::Number) => NUMBER_FORMS,
            (_, Kind::String) => STRING_FORMS,
            (_, Kind::Array) => ARRAY_FORMS,
            (_, Kind::Hash) => HASH_FORMS,
            (_, Kind::Any) => ANY_FORMS,
        };
        Some(self.fill_one(forms))
    }

    /// A call that gives this kind, if there is such a function and the budget allows.
    pub(super) fn call(&mut self, result: Kind) -> Option<String> {
        let fits =
            |gives| gives == result || result == Kind::Any || (gives, result) == (Kind::Int, Kind::Number);
        let mut candidates: Vec<_> =
            (0..SIGNATURES.len()).filter(|&index| fits(SIGNATURES[index].result)).collect();
        self.rng.shuffle(&mut candidates);
        let index = candidates.into_iter().find(|&index| self.afford(SIGNATURES[index].cost))?;
        let kind = Kind::Function(index);
        let callee = if self.one_in(4) { self.expression(kind) } else { self.name_of(kind) };
        let mut arguments: Vec<_> =
            SIGNATURES[index].parameters.iter().map(|&kind| self.expression(kind)).collect();
        if self.one_in(500) {
            arguments.push("0".into());
        }
        Some(format!("{callee}({})", arguments.join(", ")))
    }

    /// A value that reads no variable, though a function's body may.
    pub(super) fn literal(&mut self, kind: Kind) -> String {
        match kind {
            Kind::Number if self.one_in(2) => self.pick(FLOATS).into(),
            Kind::Int | Kind::Number if self.one_in(2) => self.below(20).to_string(),
            Kind::Int | Kind::Number => self.pick(INTEGERS).into(),
            Kind::String => self.pick(STRINGS).into(),
            Kind::Array => self.pick(&["[1]", "[1, 2, 3]", "[0.5, 4]", "[9, 8, 7, 6, 5, 4, 3, 2]"]).into(),
            Kind::Hash => self.pick(&["{}", r#"{"a": 1, 2: 0.5, true: 3}"#]).into(),
            Kind::Any => self.pick(&["null", "true", "false", "[]"]).into(),
            Kind::Function(index) => self.function(index),
        }
    }

    fn function(&mut self, index: usize) -> String {
        let signature = &SIGNATURES[index];
        self.within(signature.cost, signature.result, |this| {
            let names: Vec<_> = signature.parameters.iter().map(|&kind| this.parameter(kind)).collect();
            format!("fn({}) {}", names.join(", "), this.block(signature.result))
        })
    }

    fn parameter(&mut self, kind: Kind) -> String {
        let name = if self.one_in(2) { self.common_name(kind) } else { self.fresh_name() };
        let writable = self.one_in(2);
        self.visible.push(Variable { name: name.clone(), kind, writable });
        name
    }
}
