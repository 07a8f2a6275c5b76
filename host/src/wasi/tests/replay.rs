//! Runs that share their calls.

use std::io::Read;

use super::*;

fn two_runs() -> (TempDir, [Guest; 2]) {
    let (root, grants) = grants();
    let replay = Wasi::replayable(&grants).unwrap();
    (root, [replay.start(), replay.start()].map(Guest::new))
}

#[test]
fn clocks_and_random_numbers_agree() {
    let (_root, mut runs) = two_runs();
    for run in &mut runs {
        assert_ne!(run.call("clock_time_get", &[N(0), N(0), N(OUT)]), 0);
        run.call("random_get", &[N(BUFFER), N(32)]);
        assert_ne!(run.buffer(32), [0; 32]);
    }
    assert!(runs[0].memory == runs[1].memory);
}

#[test]
fn a_file_is_written_once_by_whichever_run_is_ahead() {
    let (root, [mut first, mut second]) = two_runs();
    let fd = second.open("new", CREATE | 4, BOTH);
    second.write(fd, "one ");
    first.open("new", CREATE | 4, BOTH);
    first.write(fd, "one ");
    first.write(fd, "two");
    second.write(fd, "two");
    assert_eq!(fs::read(root.path().join("in/new")).unwrap(), b"one two");
}

#[test]
fn other_data_or_another_path_is_noticed() {
    let (root, [mut first, mut second]) = two_runs();
    let fd = first.open("file", 0, BOTH);
    first.write(fd, "same");
    second.open("file", 0, BOTH);
    second.traps("host call 2 is not the one", "fd_write", &[fd, Data(&["sane"]), N(OUT)]);
    assert_eq!(fs::read(root.path().join("in/file")).unwrap(), b"same456789");

    let (_root, [mut first, mut second]) = two_runs();
    first.call("path_rename", &[N(ROOT), Path("file"), N(ROOT), Path("a")]);
    second.traps("host call 1", "path_rename", &[N(ROOT), Path("file"), N(ROOT), Path("b")]);
}

#[test]
fn each_run_prints_its_own_bytes_though_another_has_closed_the_stream() {
    let (_root, mut runs) = two_runs();
    for (run, text) in runs.iter_mut().zip(["one", "other"]) {
        run.write(N(1), text);
        run.call("fd_close", &[N(1)]);
        run.fails(Errno::BADF, "fd_write", &[N(1), Data(&["late"]), N(OUT)]);
        assert_eq!(run.io.captured(), text.as_bytes());
    }
}

#[test]
fn each_run_takes_its_own_input_in_the_pieces_that_the_first_got() {
    let (_root, mut runs) = two_runs();
    runs[0].io.read_from(Box::new(b"ab".chain(&b"cde"[..])));
    runs[1].io.read_from(Box::new(b"a".chain(&b"bcde"[..])));
    for run in &mut runs {
        for piece in ["ab", "cde", ""] {
            assert_eq!(run.read(N(0), 99), piece.as_bytes());
        }
        assert_eq!(run.io.consumed(), 5);
    }
}
