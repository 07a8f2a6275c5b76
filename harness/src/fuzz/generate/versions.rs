//! Monkey programs in which arrays and strings grow from one another and so share their parts, and hashes lose keys.

use fastrand::Rng;

/// In each, `A` stands for any of the arrays, `S` for a string and `K` for a key. `a` and `s` are the one that was named last.
const STATEMENTS: &[&str] = &[
    "A = push(a, i);",
    "A = push(a, [i]); a[0] = i;",
    "A = push(a, 0.5); a[i % len(a)] = S;",
    "A = push(A, -i);",
    "A = A;",
    "if (len(A) > 1) { a = rest(a) }",
    "A = rest(push(A, 7));",
    "A[len(a) - 1] = i;",
    "A[i % len(a)] = last(A);",
    "total = total + len(A);",
    "total = total + len(old); old = A; a = push(a, i); a[0] = i;",
    "seen = [first(A), A[i], last(A)];",
    "puts(A[1]);",
    "S = s + str(i);",
    "S = \"<\" + s + \">\";",
    "S = S + \"!\";",
    "S = S;",
    "if (S < S) { total = total + len(s) }",
    "h[K] = i;",
    "h[K] = S; h[i] = [i];",
    "puts(h[K]);",
    "seen = delete(h, K);",
    "if (len(h) > 12) { delete(h, keys(h)[i % 12]) }",
    "total = total + (h[\"kept\"] || 0) + len(h);",
    "if (i % 9 == 0) { h[\"kept\"] = i } else if (i % 9 == 5) { delete(h, \"kept\") }",
    "seen = args();",
    "if (total > 3000) { exit(i) }",
];
const KEYS: &[&str] = &["i", "i - 1", "i % 7", "i / 2", "\"kept\"", "\"a long key \" + str(i % 5)"];
const VARIABLES: usize = 3;

/// The source for a seed. It runs a few such statements in a loop, and then prints all that it has.
pub fn versions(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut lines =
        vec!["let h = {\"kept\": 0}; let seen = 0; let old = []; let total = 0; let i = 0;".to_owned()];
    // Only a long array is written to in place while another shares it.
    let least = if rng.u8(..4) == 0 { 60 } else { 0 };
    lines.extend(
        (0..VARIABLES)
            .map(|n| format!("let v{n} = array({}, {n}); let t{n} = str(v{n});", least + rng.u8(1..16))),
    );
    lines.push(format!("while (i < {}) {{", rng.u8(5..40)));
    for _ in 0..rng.u8(2..9) {
        let statement = STATEMENTS[rng.usize(..STATEMENTS.len())];
        lines.push(fill(statement, &mut rng));
    }
    lines.push("i = i + 1 }".into());
    lines.extend((0..VARIABLES).map(|n| format!("puts(v{n}, t{n});")));
    let body = lines.join("\n") + "\nputs(h, seen, total);";
    if rng.bool() { format!("fn() {{\n{body}\n}}();\n") } else { body }
}

fn fill(statement: &str, rng: &mut Rng) -> String {
    let (mut array, mut string) = (0, 0);
    let is_word = |c: char| c.is_alphanumeric() || c == '"';
    let pieces = statement.split_inclusive(|c| !is_word(c)).map(|piece| {
        let (word, rest) = piece.split_at(piece.trim_end_matches(|c| !is_word(c)).len());
        match word {
            "A" => array = rng.usize(..VARIABLES),
            "S" => string = rng.usize(..VARIABLES),
            _ => {}
        }
        match word {
            "A" | "a" => format!("v{array}{rest}"),
            "S" | "s" => format!("t{string}{rest}"),
            "K" => format!("{}{rest}", KEYS[rng.usize(..KEYS.len())]),
            _ => piece.into(),
        }
    });
    pieces.collect()
}
