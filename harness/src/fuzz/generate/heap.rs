//! Monkey programs for the collector: objects of every kind that only one other object keeps alive.

use fastrand::Rng;

const VARIABLES: usize = 3;

/// The source for a seed. It builds nested values, overwrites some, and at last prints all that it can reach.
pub fn heap(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut lines = vec!["let keep = fn(x) { fn() { x } };".to_owned()];
    lines.extend((0..VARIABLES).map(|n| format!("let v{n} = [0];")));
    let mut results: Vec<_> = (0..VARIABLES).map(|n| format!("v{n}")).collect();
    for step in 0..rng.u32(2..8) {
        let (variable, value) = (rng.usize(..VARIABLES), value(&mut rng, 2));
        lines.push(match rng.u8(..5) {
            0 => {
                results.push(format!("f{step}()"));
                format!("let f{step} = keep({value});")
            }
            1 => format!("v{variable}[0] = {value};"),
            2 => format!("v{variable} = push(v{variable}, {value});"),
            _ => format!("v{variable} = [ {value} ];"),
        });
    }
    lines.extend(results.iter().map(|result| format!("puts({result});")));
    let body = lines.join("\n");
    // In a function the variables are on the stack, and outside one they are globals.
    if rng.bool() { format!("fn() {{\n{body}\n}}();\n") } else { body }
}

fn value(rng: &mut Rng, depth: u32) -> String {
    let kind = rng.u8(..if depth == 0 { 3 } else { 9 });
    let (n, variable) = (rng.u8(..), rng.usize(..VARIABLES));
    let mut part = || value(rng, depth - 1);
    match kind {
        0 => format!("v{variable}"),
        1 => format!("[{n}]"),
        2 => format!("\"a long string \" + str({n})"),
        3 => format!("[ {}, {} ]", part(), part()),
        4 | 5 => format!("{{ {n}: {} }}", part()),
        6 => format!("{{ \"a long key \" + str({n}): {} }}", part()),
        7 => format!("rest([ 1, 2, 3, 4, 5, {} ])", part()),
        _ => format!("push([ {} ], {})", part(), part()),
    }
}
