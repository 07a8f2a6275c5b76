//! What a host sees of the system. The words themselves are tested on all engines, in the root package.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lockstep_bytecode::Program;
use lockstep_runtime::{Engine, Machine, Reference, Stop};
use lockstep_source::{Files, SourceFile};

use crate::{Forth, Options, generate, literal_includes};

fn source(text: &str) -> SourceFile {
    SourceFile { name: "dir/main.fs".into(), text: text.into() }
}

fn loaded(text: &str, options: Options) -> Forth {
    let mut forth = Forth::new(options).unwrap();
    forth.load(source(text));
    forth
}

fn finished(text: &str) -> Forth {
    let mut forth = loaded(text, Options::default());
    forth.run(&mut Reference);
    forth
}

fn output(forth: &Forth) -> String {
    String::from_utf8_lossy(forth.machine().world.io.captured()).into_owned()
}

fn backtrace(forth: &Forth) -> Vec<(&str, u32)> {
    let frames = forth.error().unwrap().backtrace.frames();
    frames.map(|frame| (frame.name.as_str(), frame.location.map_or(0, |at| at.line))).collect()
}

#[test]
fn generated_programs_do_the_same_with_inlining_on_and_off() {
    let mut halted = 0;
    for seed in 0..200 {
        let [on, off] = [true, false].map(|inline| {
            let mut forth = loaded(&generate::program(seed), Options { inline, ..Options::default() });
            forth.machine_mut().fuel = Some(20_000_000);
            assert_ne!(forth.run(&mut Reference), Stop::OutOfFuel, "seed {seed}");
            (output(&forth), forth.error().map(|error| error.code))
        });
        assert_eq!(on, off, "seed {seed}");
        halted += usize::from(on.1.is_none());
    }
    assert!(halted > 180, "only {halted} programs ran to their end");
}

#[test]
fn a_run_goes_on_exactly_after_each_instruction() {
    let text = r#": t s" : u 3 0 do i . loop 1 0 / ; u" evaluate ;  ' t catch . 70000 allot 5 , 6 ."#;
    let mut forth = loaded(text, Options::default());
    while forth.machine_mut().fuel.replace(1) != Some(1) && forth.run(&mut Reference) == Stop::OutOfFuel {}
    assert_eq!(output(&forth), "0 1 2 -10 6 ");
}

#[test]
fn fuel_ends_a_loop_of_the_interpreter_and_catch_cannot_swallow_it() {
    for text in
        ["0 >in !", ": spin begin again ; ' spin catch .", "1 0 1 0 4 restore-input", "[begin] [again]"]
    {
        let mut forth = loaded(text, Options::default());
        forth.machine_mut().fuel = Some(1000);
        assert_eq!((forth.run(&mut Reference), output(&forth)), (Stop::OutOfFuel, String::new()), "{text}");
    }
}

#[test]
fn reading_text_costs_no_fuel() {
    let mut forth = loaded(": square dup * ; 7 constant seven variable v seven v", Options::default());
    forth.machine_mut().fuel = Some(0);
    assert_eq!((forth.run(&mut Reference), forth.machine().stack.height()), (Stop::Halted, 2));
}

#[test]
fn an_interrupt_stops_the_interpreter_between_words() {
    let mut forth = loaded("1 2", Options::default());
    forth.machine_mut().interrupt = Some(Arc::new(AtomicBool::new(true)));
    assert_eq!(forth.run(&mut Reference), Stop::Interrupted);
    assert_eq!((forth.run(&mut Reference), forth.machine().stack.cells()), (Stop::Halted, &[1, 2][..]));
}

#[test]
fn host_words_stop_the_run() {
    let mut forth = Forth::new(Options::default()).unwrap();
    let ask = forth.define_host_word("Ask", 0, 1);
    forth.load(source(": twice ask ['] ask catch ; 9 value nine"));
    assert_eq!(forth.run(&mut Reference), Stop::Halted);
    assert!(forth.call("twice") && !forth.call("thrice"));
    assert_eq!(forth.run(&mut Reference), Stop::Host(ask));
    forth.machine_mut().stack.push(5).unwrap();
    assert_eq!(forth.run(&mut Reference), Stop::Host(ask));
    forth.machine_mut().stack.push(6).unwrap();
    assert_eq!(forth.run(&mut Reference), Stop::Halted);
    assert_eq!(forth.machine().stack.cells(), [5, 6, 0]);
    assert_eq!(forth.value_of("nine"), Some(9));
}

#[test]
fn a_prompt_takes_a_definition_in_pieces_and_outlives_an_error() {
    let mut forth = Forth::new(Options::default()).unwrap();
    let lines =
        [": a 1", "2 + ;", "0 [if] bad", "[then] a .", "7 : b oops", "depth . quit 5 .", "a . bye 6 ."];
    let states = lines.map(|line| {
        forth.load_typed(source(line));
        let halted = forth.run(&mut Reference) == Stop::Halted;
        (halted, halted && forth.is_defining(), forth.said_bye())
    });
    let (more, done) = ((true, true, false), (true, false, false));
    assert_eq!(states, [more, done, more, done, (false, false, false), done, (true, false, true)]);
    assert_eq!(output(&forth), "3 0 3 ");
}

#[test]
fn a_backtrace_names_inlined_words_and_evaluations() {
    let text = ": inner 0 / ;\n: middle 1 inner ;\n: outer middle ;\n: go s\" outer\" evaluate ;\n  go";
    let forth = finished(text);
    let frames =
        [("inner", 1), ("middle", 2), ("outer", 3), ("<evaluate>", 5), ("go", 4), ("<interpreter>", 5)];
    assert_eq!(backtrace(&forth), frames);
    let place = forth.error().unwrap().diagnostic.as_ref().unwrap();
    assert_eq!(place.to_string(), "dir/main.fs:1:11: division by zero, in `inner`");
}

#[test]
fn an_error_has_an_offset_only_if_bytecode_was_running() {
    assert_eq!(finished("nothing").error().map(|error| (error.code, error.offset)), Some((-13, None)));
    assert_eq!(finished("5 throw").error().map(|error| (error.code, error.offset)), Some((5, None)));
    assert!(
        finished(": t 5 throw ; t").error().is_some_and(|error| error.code == 5 && error.offset.is_some())
    );
}

#[test]
fn short_words_constants_and_does_bodies_leave_no_call() {
    let text = "3 constant c  : k create , does> @ ;  4 k four  : sq dup * ;  : t c four sq + ;  see t";
    let listing = output(&finished(text));
    assert!(
        listing.contains("MUL64") && listing.contains("PEEK64") && !listing.contains("CALL"),
        "{listing}"
    );
}

#[test]
fn a_long_case_is_searched_by_halves() {
    let arms: String = (0..200).map(|n| format!("{n} of {} endof ", 2 * n)).collect();
    let mut forth = loaded(&format!(": t case {arms} endcase ; 199 t 77 t"), Options::default());
    forth.machine_mut().fuel = Some(100);
    assert_eq!((forth.run(&mut Reference), forth.machine().stack.cells()), (Stop::Halted, &[398, 154][..]));
}

#[test]
fn without_inlining_words_are_counted_and_can_be_found_by_offset() {
    let mut forth = loaded(": sq dup * ; : t sq sq ;", Options { inline: false, ..Options::default() });
    forth.run(&mut Reference);
    let square = forth.usage().find(|usage| usage.name == "sq").unwrap();
    assert_eq!((square.compiled, forth.word_at(square.offset.unwrap())), (2, Some("sq")));
    assert_eq!(forth.word_at(square.offset.unwrap() + 5), None);
}

#[test]
fn a_small_program_keeps_a_small_memory() {
    let size = |text| finished(text).machine().world.memory.bytes().len();
    assert!(size("create big 16777216 allot  100 allocate") <= 1 << 18);
    assert!(size("create big 16777216 allot  1 ,") > 1 << 24);
}

#[test]
fn literal_includes_are_the_paths_that_a_run_asks_for() {
    struct Only(Vec<PathBuf>);
    impl Files for Only {
        fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
            if self.0.iter().any(|known| known == path) {
                Ok(b"1".into())
            } else {
                Err(io::ErrorKind::NotFound.into())
            }
        }
    }
    let text = "\\ include no.fs\n( require no.fs\n) .( include no.fs) \\\nINCLUDE a.fs require ../b.fs\n\
                s\" ./c d.fs\" included  : t s\" e.fs\" required ; t  ' include drop";
    let paths = literal_includes(&source(text), &[]).concat();
    assert_eq!(paths, ["dir/a.fs", "dir/../b.fs", "dir/c d.fs", "dir/e.fs"].map(PathBuf::from));
    let mut forth = loaded(text, Options { files: Box::new(Only(paths)), ..Options::default() });
    assert_eq!((forth.run(&mut Reference), forth.machine().stack.height()), (Stop::Halted, 4));
}

#[test]
fn allocate_keeps_to_the_limit_on_the_heap() {
    let mut forth =
        loaded("600000 allocate . 600000 allocate . drop free . 600000 allocate .", Options::default());
    forth.machine_mut().world.heap.set_limit(1 << 20);
    forth.run(&mut Reference);
    assert_eq!(output(&forth), "0 -59 0 0 ");
}

#[test]
fn small_blocks_that_were_freed_make_room_for_a_large_one() {
    let text = "variable chain  : grab 4000 0 do 200 allocate throw chain @ over ! chain ! loop ;
        : release begin chain @ ?dup while dup @ chain ! free throw repeat ;
        grab 900000 allocate . drop release 900000 allocate . free . grab";
    let mut forth = loaded(text, Options::default());
    forth.machine_mut().world.heap.set_limit(1 << 20);
    assert_eq!((forth.run(&mut Reference), output(&forth)), (Stop::Halted, "-59 0 0 ".into()));
}

#[test]
fn floats_and_locals_of_known_number_stay_out_of_memory() {
    let text = ": t { n f: x } 0e n 0 do x i s>f f* f+ loop x f< if 1e else x fdup f* then ; see t";
    let listing = output(&finished(text));
    assert!(listing.contains("FMUL") && !listing.contains("CALL") && !listing.contains("LOAD"), "{listing}");
}

#[test]
fn catch_needs_the_host_only_for_a_trap() {
    struct Counting(usize);
    impl Engine for Counting {
        fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
            self.0 += 1;
            Reference.run(program, machine)
        }
    }
    let runs = ["1 ['] odd", "1 ['] later", "1 ['] refuse", "1 0 ['] /"].map(|call| {
        let words = r#": odd 1 and throw ; defer later ' odd is later : refuse abort" no" ;"#;
        let text = format!("{words} : t 9 0 do {call} catch drop loop ; t");
        let mut engine = Counting(0);
        assert_eq!(loaded(&text, Options::default()).run(&mut engine), Stop::Halted);
        engine.0
    });
    assert_eq!(runs, [1, 1, 1, 10]);
}

/// gforth is the oracle, where it is installed.
#[test]
fn generated_programs_print_what_they_print_on_gforth() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..100 {
        let (path, text) = (folder.path().join("a.fs"), generate::portable_program(seed));
        std::fs::write(&path, &text).unwrap();
        let Ok(wanted) =
            Command::new("gforth").args(["-e", "warnings off"]).arg(path).args(["-e", "bye"]).output()
        else {
            return eprintln!("skipped: gforth is not installed");
        };
        assert_eq!(output(&finished(&text)), String::from_utf8_lossy(&wanted.stdout), "seed {seed}");
    }
}

#[test]
fn a_listing_can_have_every_named_word() {
    let mut forth = finished("3 constant three variable v");
    forth.compile_all_words();
    assert!(forth.program().debug.symbols.iter().map(|symbol| &symbol.name).eq(["three", "v"]));
}

#[test]
fn files_are_refused_unless_the_host_allows_them() {
    assert!(finished("include a.fs").error().unwrap().message.contains("does not allow"));
}

#[test]
fn each_floor_uses_only_those_below_it() {
    let floors = ["data", "outside", "code", "dictionary", "system", "compiler", "interpreter", "words"];
    for (height, floor) in floors.into_iter().enumerate() {
        for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(floor)).unwrap()
        {
            let path = file.unwrap().path();
            let text = std::fs::read_to_string(&path).unwrap();
            for import in text.lines().filter_map(|line| line.strip_prefix("use crate::")) {
                assert!(
                    floors[..height].iter().chain([&floor]).any(|below| import.starts_with(below)),
                    "{path:?}"
                );
            }
        }
    }
}
