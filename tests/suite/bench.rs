//! `lockstep bench`. No test here asserts a time.

use std::fs;

use serde_json::Value;

use lockstep_guest::Variant;

use crate::support::Sandbox;

/// With an input of 50, it completes 201 instructions.
const COUNTDOWN: &str = "INPUT\nagain: PUSH 1 SUB DUP JNZ again\n";

#[test]
fn the_table_has_a_row_for_each_engine_and_form() {
    let sandbox =
        Sandbox::with(&[("a.asm", COUNTDOWN), ("b.mon", "puts(1 + 2)"), ("c.fs", ": f 1 2 + . ; f")]);
    let seen = sandbox.lockstep_with_input("bench a.asm b.mon c.fs --rounds 6", "50");
    assert_eq!(seen.status, 0, "{}", seen.stderr);
    let tables: Vec<_> = seen.stdout.split("\n\n").skip(1).collect();
    assert!(
        tables[0].starts_with("a.asm: 201 instructions; medians of 6 rounds, with 96% confidence"),
        "{}",
        tables[0]
    );
    assert_eq!(
        tables.iter().map(|table| table.lines().count() - 2).collect::<Vec<_>>(),
        [Variant::all().count(); 3]
    );
}

#[test]
fn json_holds_the_samples_that_its_figures_come_from() {
    let seen =
        Sandbox::with(&[("a.asm", COUNTDOWN)]).lockstep_with_input("bench a.asm --json --rounds 3", "50");
    assert!(seen.stderr.contains("needs 6 rounds"), "{}", seen.stderr);
    let report: Value = serde_json::from_str(&seen.stdout).unwrap();
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(report["machine"]["arch"], std::env::consts::ARCH);
    let results = report["programs"][0]["results"].as_array().unwrap();
    assert_eq!(results.len(), Variant::all().count());
    for result in results {
        let mut samples: Vec<f64> = serde_json::from_value(result["run_samples_ns"].clone()).unwrap();
        samples.sort_by(f64::total_cmp);
        let figure = |name: &str| result[name].as_f64().unwrap();
        assert_eq!(samples, ["run_low_ns", "run_ns", "run_high_ns"].map(figure));
        let is_cold = result["engine"] == "reference" || result["form"] == "tiered";
        assert!(
            if is_cold { figure("reference_share") > 0.99 } else { figure("reference_share") < 0.05 },
            "{result}"
        );
        assert!((figure("ns_per_instruction") * 201.0 / samples[1] - 1.0).abs() < 1e-9);
        assert!((figure("ratio") * results[0]["run_ns"].as_f64().unwrap() / samples[1] - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_name_stays_text_in_a_spreadsheet_and_in_the_page() {
    let name = "=SUM(1,2)<script>&.asm";
    let sandbox = Sandbox::with(&[(name, "PUSH 1")]);
    let seen =
        sandbox.lockstep(&format!("bench {name} --csv --html page.html --rounds 1 --engine reference"));
    let [header, row] = seen.stdout.lines().collect::<Vec<_>>()[..] else { panic!("{seen:?}") };
    assert!(
        header.starts_with("file,instructions,") && header.contains(",version,") && header.contains(",cpu,")
    );
    assert!(row.starts_with("\"'=SUM(1,2)<script>&.asm\",1,1,"), "{row}");
    let page = fs::read_to_string(sandbox.path("page.html")).unwrap();
    assert!(page.contains("<h2>=SUM(1,2)&lt;script&gt;&amp;.asm</h2>") && page.contains("<svg"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
}

#[test]
fn nothing_is_timed_that_traps_or_would_be_overwritten() {
    let sandbox = Sandbox::with(&[("a.asm", COUNTDOWN), ("loop.asm", "a: JMP a")]);
    sandbox.lockstep("bench a.asm").assert_fails(1, &["bad input", "a.asm:1:1"]);
    sandbox.lockstep("bench a.asm --html a.asm").assert_fails(2, &["input of this command"]);
    sandbox.lockstep("bench a.asm --json --csv").assert_fails(2, &["cannot be used with"]);
    assert!(sandbox.lockstep("bench loop.asm --fuel 1000 --rounds 1").stdout.contains("1,000 instructions"));
}

#[test]
fn the_reference_is_in_the_table_but_does_not_set_the_scale_of_the_charts() {
    let sandbox = Sandbox::with(&[("a.asm", "PUSH 1")]);
    assert_eq!(
        sandbox.lockstep("bench a.asm --html page.html --rounds 1 --engine reference,switch").status,
        0
    );
    let page = fs::read_to_string(sandbox.path("page.html")).unwrap();
    let (charts, table) = page[page.find("<svg").unwrap()..].rsplit_once("</svg>").unwrap();
    assert!(charts.contains("switch/stack") && !charts.contains("reference"), "{charts}");
    assert!(table.contains("<td>reference</td>"), "{table}");
}

#[test]
#[cfg(unix)]
fn a_peer_gets_the_file_the_input_and_the_arguments() {
    let twin = "#!/bin/sh\nread n; test -f $1 && echo $n$2";
    let sandbox = Sandbox::with(&[("a.mon", "puts(input() + args()[0])"), ("twin.sh", twin)]);
    let command = r"bench a.mon --json --rounds 2 --engine threaded --form tiered --peer ./tw\in.sh -- 2";
    fs::set_permissions(sandbox.path("twin.sh"), std::os::unix::fs::PermissionsExt::from_mode(0o700))
        .unwrap();
    let seen = sandbox.lockstep_with_input(command, "4\n");
    assert_eq!(seen.status, 0, "{}", seen.stderr);
    let report: Value = serde_json::from_str(&seen.stdout).unwrap();
    let results = report["programs"][0]["results"].as_array().unwrap();
    let mut names: Vec<_> = results.iter().map(|result| result["engine"].as_str().unwrap()).collect();
    names.sort();
    assert_eq!(names, [r"./tw\in.sh", "threaded"]);
    assert!(results.iter().all(|row| row["whole_process"] == true && row["run_samples_ns"][1].is_number()));
}

#[test]
#[cfg(unix)]
fn a_peer_that_is_wrong_or_missing_is_not_timed() {
    let sandbox = Sandbox::with(&[("a.mon", "puts(42)")]);
    for (peer, status, complaint) in [
        ("cat", 3, r#"a.mon: `cat` printed "puts(42)" in line 1, not "42""#),
        ("false", 3, "a.mon: `false` ended with exit status: 1, not 0"),
        ("./absent", 2, "a.mon: cannot run `./absent`"),
        ("'open", 2, "a quote is not closed"),
    ] {
        let seen = sandbox.lockstep(&format!("bench a.mon --peer {peer}"));
        assert_eq!((seen.status, &*seen.stdout), (status, ""));
        assert!(seen.stderr.contains(complaint), "{}", seen.stderr);
    }
    sandbox
        .lockstep("bench /dev/null --lang monkey --peer cat")
        .assert_fails(2, &["--peer needs a regular file"]);
}
