//! The REPL and the debugger at a terminal.

use crate::support::Sandbox;

const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

#[track_caller]
fn converse(terminal: &str, arguments: &str, exchanges: &[(&str, &str)]) {
    let sandbox = Sandbox::with(&[("a.mon", "puts(111 * 3);\nlet s = input();\nputs(s + s)")]);
    sandbox.converse(terminal, arguments, exchanges);
}

#[test]
fn ctrl_c_ends_a_wait_for_input() {
    let monkey = ("monkey", "puts(111 * 3); input()\r", "111 * 4\r");
    let forth = ("forth", "111 3 * . pad 9 accept\r", "111 4 * .\r");
    for terminal in ["xterm", "dumb"] {
        for (language, wait, go_on) in [monkey, forth] {
            let exchanges = [
                (">> ", wait),
                ("333", CTRL_C),
                ("interrupted", ""),
                (">> ", go_on),
                ("444", ""),
                (">> ", CTRL_D),
            ];
            converse(terminal, &format!("repl --lang {language}"), &exchanges);
        }
        let exchanges = [
            ("(debug) ", "continue\r"),
            ("333", CTRL_C),
            ("interrupted in", ""),
            ("(debug) ", "continue\rab\r"),
            ("abab", ""),
        ];
        converse(terminal, "debug a.mon", &exchanges);
    }
}

#[test]
fn lines_that_are_typed_ahead_go_to_whoever_asks_next() {
    let typed = "100 + 1\rlet s = input()\rab\rs + s\r300 + 3\r";
    converse("xterm", "repl", &[(">> ", typed), ("101", ""), ("abab", ""), ("303", ""), (">> ", CTRL_D)]);
}

#[test]
fn a_tab_parts_words_and_a_paste_is_one_input() {
    let paste = |text: &str| format!("\x1b[200~{text}\x1b[201~\r");
    let monkey = paste("if (false) { 100 + 1 }\nelse { 200 + 2 }");
    converse("xterm", "repl", &[(">> ", &monkey), ("202", ""), (">> ", CTRL_D)]);
    let forth = paste(": f \\ a comment\n 200 2 + ;\nf .");
    let exchanges = [(">> ", "40\t2\t+\t.\r"), ("42 ", ""), (">> ", &forth), ("202 ", ""), (">> ", CTRL_D)];
    converse("xterm", "repl --lang forth", &exchanges);
}

#[test]
fn the_debugger_has_editing_and_a_history() {
    let [up, left] = ["\x1b[A", "\x1b[D"];
    let exchanges = [
        ("(debug) ", &*format!("brak 3{}e\r", left.repeat(4))),
        ("breakpoint 1 set", ""),
        ("(debug) ", &format!("{up}\r")),
        ("breakpoint 2 set", ""),
        ("(debug) ", CTRL_D),
    ];
    converse("xterm", "debug a.mon", &exchanges);
}
