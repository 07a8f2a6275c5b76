//! Seeded property tests of all engines, and tests of the fuzzer itself.

use std::time::Duration;

use lockstep::Language;
use lockstep_bytecode::{Opcode, Program, disassemble};
use lockstep_guest::Script;
use lockstep_harness::fuzz::{
    self, Agreement, Case, Conditions, Finding, InProcess, Judge, Origin, Symptom, Verdict, generate,
};
use lockstep_harness::{Contender, Harness};
use lockstep_runtime::{Engine, Machine, Stop, reference};

use crate::support::{Sandbox, script};

fn agrees(seed: u64, verdict: Result<Agreement, Box<(Case, Finding)>>) {
    if let Err(found) = verdict {
        panic!("seed {seed}: {}\n{}", found.1.report, found.0.file().1);
    }
}

#[test]
fn engines_agree_on_generated_programs() {
    let mut judge = InProcess::default();
    (0..160).for_each(|seed| agrees(seed, fuzz::try_seed(Origin::of(seed), seed, &mut judge)));
}

#[test]
fn engines_agree_on_invalid_bytecode() {
    let mut judge = InProcess::default();
    (0..400).for_each(|seed| agrees(seed, fuzz::try_script(generate::raw(seed).into(), seed, &mut judge)));
}

#[test]
fn generated_programs_run_long_and_mostly_halt() {
    let run =
        |seed| Harness::new(generate::program(seed)).only([]).fuel(fuzz::FUEL).input(&b"1 2 3"[..]).check();
    let outcomes: Vec<_> = (0..300).map(|seed| run(seed).unwrap()).collect();
    let halted = outcomes.iter().filter(|outcome| outcome.stop == Stop::Halted).count();
    let long = outcomes.iter().filter(|outcome| outcome.instructions > Some(300)).count();
    assert!(halted > 180 && long > 80, "{halted} halted, {long} ran long");
}

#[test]
fn structured_programs_are_so_and_run_long() {
    let programs: Vec<_> = (0..400).map(generate::structured).collect();
    let structures: Vec<_> = programs.iter().filter_map(Program::structure).collect();
    let procedures = || structures.iter().flat_map(|structure| &structure.procedures);
    assert!(structures.len() > 380, "only {} are structured", structures.len());
    assert!(procedures().any(|procedure| procedure.height > 128));

    let run = |program| Harness::new(program).only([]).fuel(fuzz::FUEL).input(&b"1 2 3"[..]).check().unwrap();
    let outcomes: Vec<_> = programs.into_iter().map(run).collect();
    let halted = outcomes.iter().filter(|outcome| outcome.stop == Stop::Halted).count();
    let long = outcomes.iter().filter(|outcome| outcome.instructions > Some(1000)).count();
    assert!(halted > 240 && long > 120, "{halted} halted, {long} ran long");
}

#[test]
fn collecting_at_every_allocation_changes_no_output() {
    let mut judge = InProcess::default();
    for seed in 0..30 {
        let script = script(Language::Monkey, &generate::heap(seed)).unwrap();
        let conditions =
            Conditions { eager: true, engines: vec!["switch/stack".into()], ..Conditions::default() };
        assert_eq!(judge.judge(&Case { script, conditions }).unwrap().ending, "halted", "seed {seed}");
    }
}

#[test]
fn every_opcode_is_generated() {
    let mut missing = Opcode::ALL.to_vec();
    for seed in 0..3000 {
        let program = generate::program(seed);
        for instruction in program.instructions().filter_map(|(_, instruction)| instruction) {
            missing.retain(|&opcode| opcode != instruction.opcode);
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("never generated: {missing:?}");
}

#[test]
fn generated_programs_survive_disassembly() {
    for program in
        (0..100).flat_map(|seed| [generate::program(seed), generate::structured(seed), generate::raw(seed)])
    {
        let Ok(Script::Bytecode(again)) = script(Language::Assembly, &disassemble::source(&program)) else {
            panic!("this does not assemble:\n{}", disassemble::source(&program));
        };
        let parts = |p: &Program| {
            let declared = (&p.signatures, &p.tables, &p.blobs, p.most_pages, p.edition());
            format!("{:?}", (p.code(), p.constants(), p.functions(), &p.data, p.limits, declared))
        };
        assert_eq!(parts(&again), parts(&program));
    }
}

/// The reference, but for the result of one opcode, which is off by one if it is negative.
struct Wrong(Opcode);

impl Engine for Wrong {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        machine.follow(program);
        loop {
            let opcode = program.instruction(machine.pc).map(|instruction| instruction.opcode);
            if let Err(stop) = reference::step(program, machine) {
                return stop;
            }
            if opcode == Some(self.0) {
                let top = machine.stack.pop().unwrap();
                machine.stack.push(top - (top >> 63)).unwrap();
            }
        }
    }
}

impl Judge for Wrong {
    fn judge(&mut self, case: &Case) -> Verdict {
        let opcode = self.0;
        let harness = case.harness().only([Contender::new("wrong", move || Box::new(Wrong(opcode)))]);
        let finding =
            |error: lockstep::Error| Finding { symptom: Symptom::Disagreement, report: error.to_string() };
        harness.check().map(|_| Agreement::default()).map_err(finding)
    }
}

#[test]
fn a_wrong_engine_is_found_and_shrunk() {
    for opcode in [Opcode::Sar, Opcode::FloorMod64, Opcode::Peek32, Opcode::GetLocal, Opcode::FMul] {
        let mut judge = Wrong(opcode);
        let found = (0..3000)
            .find_map(|seed| fuzz::try_script(generate::program(seed).into(), seed, &mut judge).err());
        let (case, finding) = *found.unwrap();
        let (small, finding) = fuzz::shrink(case, finding, &mut judge, Duration::from_secs(600));
        let (_, text) = small.file();
        let script = script(Language::Assembly, &text).unwrap();
        let size = script.start().unwrap().program().instructions().count();
        assert!(size <= 6 && finding.report.contains(opcode.mnemonic()), "{}\n{text}", finding.report);
        let conditions = Conditions::saved_in(&script).unwrap();
        assert!(judge.judge(&Case { script, conditions }).is_err());
    }
}

/// An engine that goes wrong only in structured programs, as one with a lowering for those might.
struct WrongIfStructured(Wrong);

impl Judge for WrongIfStructured {
    fn judge(&mut self, case: &Case) -> Verdict {
        let is_structured = case.script.start().is_ok_and(|guest| guest.program().structure().is_some());
        if is_structured { self.0.judge(case) } else { Ok(Agreement::default()) }
    }
}

#[test]
fn a_program_is_shrunk_without_losing_its_structure() {
    for opcode in [Opcode::Read16S, Opcode::Rol64, Opcode::SMul] {
        let mut judge = WrongIfStructured(Wrong(opcode));
        let found = (0..3000)
            .find_map(|seed| fuzz::try_script(generate::structured(seed).into(), seed, &mut judge).err());
        let (case, finding) = *found.unwrap();
        let (_, text) = fuzz::shrink(case, finding, &mut judge, Duration::from_secs(600)).0.file();
        let script = script(Language::Assembly, &text).unwrap();
        assert!(script.start().unwrap().program().instructions().count() <= 30, "{text}");
        let conditions = Conditions::saved_in(&script).unwrap();
        assert!(judge.judge(&Case { script, conditions }).is_err());
    }
}

#[cfg(feature = "wasm")]
#[test]
fn a_module_is_shrunk_to_text_that_replays() {
    for (opcode, operator) in [(Opcode::Rol64, "i64.rotl"), (Opcode::Read8S, "load8_s")] {
        let mut judge = Wrong(opcode);
        let (case, finding) =
            *(0..100).find_map(|seed| fuzz::try_seed(Origin::Module, seed, &mut judge).err()).unwrap();
        let (extension, text) = fuzz::shrink(case, finding, &mut judge, Duration::from_secs(600)).0.file();
        assert!(extension == "wat" && text.contains(operator) && text.matches('(').count() < 60, "{text}");
        let script = script(Language::WebAssembly, &text).unwrap();
        let conditions = Conditions::saved_in(&script).unwrap();
        assert!(judge.judge(&Case { script, conditions }).is_err());
        assert_eq!(Sandbox::with(&[("saved.wat", &text)]).lockstep("diff saved.wat").status, 0);
    }
}

#[test]
fn the_command_is_repeatable_whatever_the_jobs() {
    let sandbox = Sandbox::with(&[]);
    let [one, three] =
        [1, 3].map(|jobs| sandbox.lockstep(&format!("fuzz --seed 1000 --count 20 --jobs {jobs}")));
    assert_eq!((one.status, &one.stdout), (0, &three.stdout), "{}", one.stderr);
    assert!(one.stdout.contains("1000 to 1019") && one.stdout.contains("no disagreement"), "{}", one.stdout);
    assert_eq!(sandbox.lockstep("fuzz --seconds 0.1 --seed 18446744073709551615").status, 0);
    let only = sandbox.lockstep("fuzz --only structured --count 5").stdout;
    assert!(only.contains("5 (5 structured)") && only.contains("of over 1000 instructions"), "{only}");
    for bad in
        ["--count 0", "--jobs 0", "--seconds -1", "--seconds nan", "--count 1 --seconds 1", "--only lisp"]
    {
        assert_eq!(sandbox.lockstep(&format!("fuzz {bad}")).status, 2, "{bad}");
    }
}

#[test]
fn diff_replays_a_saved_case_under_its_conditions() {
    let saved = "; lockstep-replay {\"fuel\":7,\"input\":\"5\",\"hop\":2}\nINPUT\nagain: JMP again";
    let seen = Sandbox::with(&[("saved.asm", saved)]).lockstep("diff saved.asm");
    assert!(seen.status == 0 && seen.stdout.contains("out of fuel after 7 instructions"), "{seen:?}");
}
