//! Programs that keep to a habit for long enough to be compiled for it, and then break it: hashes used as
//! records, and indirect calls with a few callees.

use fastrand::Rng;

const KEYS: [&str; 4] = ["x", "y", "next", "a rather long key"];
const VALUES: [&str; 8] = ["1", "i", "2.5", "null", "\"x\"", "\"a rather long key\"", "[i]", "true"];
const FUNCTIONS: [&str; 5] =
    ["fn(v) { v }", "fn(v) { [v] }", "fn(v) { v == \"x\" }", "fn(v) { if (v) { n } }", "type"];
const WORDS: [&str; 8] =
    ["1+", "dup *", "3 xor", "dup 0< if negate then", "dup", "over +", "swap", "depth 3 > if drop then"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// A list of one to `most` things.
fn some(rng: &mut Rng, most: usize, mut make: impl FnMut(&mut Rng) -> String) -> Vec<String> {
    (0..rng.usize(1..=most)).map(|_| make(rng)).collect()
}

fn record(rng: &mut Rng) -> String {
    format!(
        "{{{}}}",
        some(rng, 4, |rng| format!("\"{}\": {}", pick(rng, &KEYS), pick(rng, &VALUES))).join(", ")
    )
}

/// Monkey source for a seed.
pub fn records(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let functions = some(rng, 4, |rng| pick(rng, &FUNCTIONS).into());
    let body = some(rng, 5, |rng| {
        let (key, other, value, late) =
            (pick(rng, &KEYS), pick(rng, &KEYS), pick(rng, &VALUES), rng.u8(3..12));
        match rng.u8(..7) {
            0 => format!("r[\"{key}\"] = {value};"),
            1 => format!("r[\"{key}\"] = s[\"{other}\"];"),
            2 => format!("if (r[\"{key}\"] == s[\"{other}\"]) {{ n = n + 1; }}"),
            3 => format!("s[\"{key}\"] = f[i % {}](r[\"{other}\"]);", functions.len()),
            4 => format!("if (i == {late}) {{ r = {}; }}", record(rng)),
            5 => format!("if (i > {late}) {{ r = s; }}"),
            _ => format!("puts(r[\"{key}\"]);"),
        }
    });
    let (r, s, functions, body) = (record(rng), record(rng), functions.join(", "), body.join("\n"));
    format!(
        "let i = 0; let n = 0; let r = {r}; let s = {s}; let f = [{functions}];\nwhile (i < 14) {{\n{body}\ni = i + 1;\n}}\nputs(n, r, s);\n"
    )
}

/// Forth source for a seed.
pub fn tokens(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let usual = &WORDS[..rng.usize(1..=WORDS.len())];
    let words = some(rng, 8, |rng| format!(":noname {} ;", pick(rng, usual)));
    let (count, late, last) = (words.len(), rng.u8(8..30), pick(rng, &WORDS));
    format!(
        "{}\ncreate table {}\n:noname {last} ; constant late\n\
         : main 30 0 do i {late} = if late table ! then table i {count} mod cells + @ execute loop ;\n1 2 3 main .s\n",
        words.join("\n"),
        ", ".repeat(count),
    )
}
