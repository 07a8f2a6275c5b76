//! The differential harness itself: it must catch an engine that is wrong in any way that can be seen.

use lockstep::Language::Assembly;
use lockstep_bytecode::{Opcode, Program};
use lockstep_guest::Cause;
use lockstep_harness::{Contender, Difference};
use lockstep_runtime::{Engine, Machine, Stop, Width, reference};

use crate::support::{agreed, harness, output, run, run_with};

const PROGRAM: &str = "PUSH 3\nPRINT\nPUSH 20\nPUSH 22\nsum: ADD\nDUP\nSTORE 0\n";

/// The reference, but for a mistake that it makes after each `ADD`.
struct Wrong(fn(&mut Machine));

impl Engine for Wrong {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        loop {
            let instruction = program.instruction(machine.pc);
            if let Err(stop) = reference::step(program, machine) {
                return stop;
            }
            if instruction == Some(Opcode::Add.into()) {
                self.0(machine);
            }
        }
    }
}

#[track_caller]
fn catch(mistake: fn(&mut Machine)) -> Difference {
    let wrong = Contender::new("wrong", move || Box::new(Wrong(mistake)));
    let error = harness(Assembly, PROGRAM).input(&b"input"[..]).only([wrong]).check().err();
    match error.as_ref().map(|error| error.cause()) {
        Some(Cause::Difference(difference)) => difference.downcast_ref().cloned().unwrap(),
        other => panic!("the harness found {other:?}"),
    }
}

#[test]
fn a_wrong_sum_is_traced_to_its_instruction_and_line() {
    let report = catch(|machine| machine.stack.storage()[0] += 1).to_string();
    for wanted in
        ["42 against 43", "agree for 4 instructions", "ADD at offset 16", "test:5:6: sum: ADD", "stack [43]"]
    {
        assert!(report.contains(wanted), "no `{wanted}` in:\n{report}");
    }
}

#[test]
fn every_part_of_the_state_is_compared() {
    let blames = |part: &str, mistake| {
        let Difference { mismatch, agreed, .. } = catch(mistake);
        assert!(mismatch.starts_with(part), "{mismatch}");
        assert_eq!(agreed, Some(4));
    };
    blames("the output", |machine| machine.world.io.write(b"!").unwrap());
    blames("the next instruction", |machine| machine.pc += 1);
    blames("the side stack", |machine| machine.side.push(0).unwrap());
    blames("the return addresses", |machine| machine.returns.push(5));
    blames("the globals", |machine| machine.world.globals[200] = 1);
    blames("memory", |machine| machine.world.memory.store(Width::Byte, 60_000, 1).unwrap());
    blames("the bytes of input", |machine| _ = machine.world.io.read_byte());
    blames("the heap", |machine| _ = machine.world.heap.new_array(&[[0, 0]]));
}

#[test]
fn miscounted_fuel_is_caught() {
    let difference = catch(|machine| machine.fuel = machine.fuel.map(|fuel| fuel.saturating_sub(1)));
    assert_eq!(difference.agreed, Some(5));
}

#[test]
fn a_mistake_made_only_when_fuel_is_not_counted_is_caught() {
    let difference = catch(|machine| machine.world.globals[1] = machine.fuel.is_none().into());
    assert!(difference.to_string().contains("only without a limit"), "{difference}");
}

#[test]
fn an_engine_that_never_ends_is_caught() {
    assert_eq!(catch(|machine| machine.pc = 0).agreed, Some(4));
}

#[test]
fn cells_above_the_top_of_the_stack_do_not_count() {
    let untidy = Contender::new("untidy", || Box::new(Wrong(|machine| machine.stack.storage()[9] = 1)));
    assert_eq!(agreed(harness(Assembly, PROGRAM).only([untidy])).stdout, output(Assembly, PROGRAM));
}

#[test]
fn every_run_gets_the_same_input() {
    let seen = run_with(Assembly, "INPUT INPUT MUL", |harness| harness.input(&b"6\n7\n"[..]).hopping(1));
    assert_eq!(seen.stdout, "42\n");
    run(Assembly, "INPUT").assert_fails(1, &["the end of the input"]);
}
