//! Programs that keep to a habit for long enough to be compiled for it, and then break it: hashes used as
//! records, indirect calls with a few callees, and calls that seldom throw.

use fastrand::Rng;

const KEYS: [&str; 4] = ["x", "y", "next", "a rather long key"];
const VALUES: [&str; 8] = ["1", "i", "2.5", "null", "\"x\"", "\"a rather long key\"", "[i]", "true"];
/// Keys for a large hash. Some have the payload of a key of another type, and some the same home in its index.
const ENTRIES: [&str; 7] = [
    "i % 2",
    "i % 2 == 0",
    "i * 64",
    "-i",
    "[\"\", \"x\"][i % 2]",
    "str(i)",
    "\"made as it runs \" + str(i % 3)",
];
const NUMBERS: [&str; 7] = ["i", "-3", "0.0", "1.5", "i / 4.0", "-67108864", "i / 12 * 94906267 + 1"];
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
        let [first, second] = [rng.u8(..3), rng.u8(..4)];
        match rng.u8(..19) {
            0 => format!("r[\"{key}\"] = {value};"),
            1 => format!("r[\"{key}\"] = s[\"{other}\"];"),
            2 => format!("if (r[\"{key}\"] == s[\"{other}\"]) {{ n = n + 1; }}"),
            3 => format!("s[\"{key}\"] = f[i % {}](r[\"{other}\"]);", functions.len()),
            4 => format!("if (i == {late}) {{ r = {}; }}", record(rng)),
            5 => format!("if (i > {late}) {{ r = s; }}"),
            6 => format!("puts([r[k], if (i > 0) {{ s[\"{key}\"] = i; r[\"{other}\"] = i; r[k] }}]);"),
            7 => format!("k = [\"{key}\", \"made as it runs \" + str(i % 3)][i % 2]; puts(r[k]); r[k] = i;"),
            8 | 9 => format!(
                "puts([a[{first}], a[{second}]]); if (i == {late}) {{ a = array({}, 4); array(4, 5); }}",
                rng.u8(1..4)
            ),
            10 => format!("if (i == {late}) {{ delete(r, \"{key}\"); r[\"{other}\"] = {value}; }}"),
            11 => format!("puts([\"\", \"y\", \"{key}\"][i % 3] + [\"{other}\", \"seventh\"][i % 2]);"),
            12 | 13 => {
                let [read, written] = [(); 2].map(|()| pick(rng, &ENTRIES));
                format!("puts(d[{read}]); d[{written}] = {value};")
            }
            14 => format!("puts(delete(d, {}));", pick(rng, &ENTRIES)),
            15 => format!("if (fn(v) {{ v && v != {value} }}(r[\"{key}\"])) {{ n = n + 1; }}"),
            16 | 17 => {
                let [a, b] = [(); 2].map(|()| some(rng, 4, |rng| pick(rng, &NUMBERS).into()).join(", "));
                let operator = pick(rng, &["+", "-", "*", "/", "<", "==", "* -"]);
                format!("puts(([{a}][i % 3] || 2) {operator} ([{b}][i % 4] || 0.25));")
            }
            _ => format!("puts(r[\"{key}\"]);"),
        }
    });
    let (r, s, functions, body) = (record(rng), record(rng), functions.join(", "), body.join("\n"));
    format!(
        "let i = 0; let n = 0; let k = \"x\"; let a = [0, 1, 2, 3]; let r = {r}; let s = {s}; let f = [{functions}];\n\
         let d = {{true: 1, false: 2, 2: 3, 3: 4, 4: 5, 5: 6, 6: 7, 7: 8, 64: 9}};\nwhile (i < 14) {{\n{body}\ni = i + 1;\n}}\nputs(n, r, s, d);\n"
    )
}

/// Forth source for a seed, which calls through a table.
pub fn tokens(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let usual = &WORDS[..rng.usize(1..=WORDS.len())];
    let words = some(rng, 8, |rng| format!(":noname {} ;", pick(rng, usual)));
    let (count, late) = (words.len(), rng.u8(8..30));
    let last = if rng.bool() { "drop" } else { pick(rng, &WORDS) };
    // A word that is too long to inline leaves its callers to trust what they were told of its effect.
    let padding = "1+ 1- ".repeat(if rng.bool() { 0 } else { 70 });
    format!(
        "{}\ncreate table {}\n:noname {last} ; constant late\n\
         : step {count} mod cells {padding}table + @ execute ;\n\
         : main 50 0 do i {late} = if late table ! then i step i + loop ;\n1 2 3 4 5 6 main .s\n",
        words.join("\n"),
        ", ".repeat(count),
    )
}

/// Forth source for a seed, whose words call and catch the ones before them.
pub fn throws(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let mut text = String::from(": w0 dup 5 mod 0= if 1 throw then 1+ ;\n");
    let count = rng.u8(1..5);
    for word in 1..=count {
        let body = some(rng, 3, |rng| match (rng.u8(..5), rng.u8(..word)) {
            (0, _) => format!("dup {} mod 0= if {} throw then", rng.u8(3..9), word + 1),
            (1, callee) => format!("w{callee}"),
            (2, callee) => format!("dup ['] w{callee} execute +"),
            (_, callee) => format!("dup ['] w{callee} catch nip +"),
        });
        text += &format!(": w{word} {} ;\n", body.join(" "));
    }
    text + &format!(": main 30 0 do i ['] w{count} catch . drop loop ;\nmain\n")
}

/// A module for a seed. It calls two functions through a table, and at last may call each as the other's type.
#[cfg(feature = "wasm")]
pub fn callees(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let is_late = format!("(i32.eq (local.get $i) (i32.const {}))", rng.u8(8..40));
    let calls = some(rng, 4, |rng| {
        let call = match rng.bool() {
            true => format!("(call_indirect (param i32) (result i64) (local.get $i) {is_late})"),
            false => {
                format!("(call_indirect (param i64) (result i64) (global.get $sum) (i32.eqz {is_late}))")
            }
        };
        format!("(global.set $sum (i64.add (global.get $sum) {call}))")
    });
    format!(
        "(module (global $sum (mut i64) (i64.const 1)) (table funcref (elem $narrow $wide))\n\
         (func $narrow (param i32) (result i64) (i64.extend_i32_u (local.get 0)))\n\
         (func $wide (param i64) (result i64) (local.get 0))\n\
         (func (export \"_start\") (local $i i32) (loop $again\n{}\n\
         (br_if $again (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 30))))))\n",
        calls.join("\n"),
    )
}
