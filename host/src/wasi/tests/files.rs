//! Descriptors, and the files and streams behind them.

use std::io::{self, ErrorKind};

use super::*;

#[test]
fn a_file_has_a_position_that_only_some_calls_use() {
    let (root, mut guest) = guest();
    let fd = guest.open("file", 0, BOTH);
    assert_eq!(guest.read(fd, 3), b"012");
    assert_eq!(guest.call("fd_write", &[fd, Data(&["a", "", "b"]), N(OUT)]), 2);
    guest.call("fd_pwrite", &[fd, Data(&["x", "y"]), N(8), N(OUT)]);
    assert_eq!(guest.call("fd_pread", &[fd, Room(99), N(7), N(OUT)]), 3);
    assert_eq!(guest.buffer(3), b"7xy");
    assert_eq!(guest.call("fd_tell", &[fd, N(OUT)]), 5);
    assert_eq!(guest.call("fd_seek", &[fd, N(-1_i64 as u64), N(2), N(OUT)]), 9);
    guest.fails(Errno::INVAL, "fd_seek", &[fd, N(-10_i64 as u64), N(1), N(OUT)]);
    guest.call("fd_filestat_set_size", &[fd, N(9)]);
    assert_eq!(guest.read(fd, 3), b"");
    guest.call("fd_sync", &[fd]);
    guest.fails(Errno::NOTSUP, "fd_allocate", &[fd, N(0), N(99)]);
    assert_eq!(fs::read(root.path().join("in/file")).unwrap(), b"012ab567x");
}

#[test]
fn appending_can_be_turned_on_and_off() {
    let (root, mut guest) = guest();
    let fd = guest.open("file", 0, rights::WRITE);
    guest.call("fd_fdstat_set_flags", &[fd, N(1)]);
    assert_eq!(guest.call("fd_fdstat_get", &[fd, N(OUT)]), 4 | 1 << 16);
    assert_eq!(guest.word(OUT + 8) & BOTH, rights::WRITE);
    guest.write(fd, "end");
    assert_eq!(guest.call("fd_tell", &[fd, N(OUT)]), 13);
    guest.call("fd_fdstat_set_flags", &[fd, N(0)]);
    guest.call("fd_seek", &[fd, N(0), N(0), N(OUT)]);
    guest.write(fd, "go");
    guest.fails(Errno::BADF, "fd_read", &[fd, Room(1), N(OUT)]);
    assert_eq!(fs::read(root.path().join("in/file")).unwrap(), b"go23456789end");
}

#[test]
fn a_granted_folder_has_a_name_until_it_is_replaced() {
    let (_root, mut guest) = guest();
    assert_eq!(guest.call("fd_prestat_get", &[N(ROOT), N(OUT)]), 5 << 32);
    guest.fails(Errno::NAMETOOLONG, "fd_prestat_dir_name", &[N(ROOT), N(BUFFER), N(4)]);
    guest.call("fd_prestat_dir_name", &[N(ROOT), N(BUFFER), N(5)]);
    assert_eq!(guest.buffer(5), b"/work");
    guest.fails(Errno::BADF, "fd_seek", &[N(ROOT), N(0), N(0), N(OUT)]);

    let folder = guest.open("folder", DIRECTORY, 0);
    guest.fails(Errno::BADF, "fd_renumber", &[folder, N(9)]);
    guest.call("fd_renumber", &[folder, N(ROOT)]);
    guest.fails(Errno::BADF, "fd_prestat_get", &[N(ROOT), N(OUT)]);
    guest.fails(Errno::BADF, "fd_close", &[folder]);
    guest.open("inner", 0, 0);
}

#[test]
fn the_standard_streams_go_through_io_under_any_number() {
    let (root, mut guest) = guest();
    guest.io.read_from(Box::new(&b"a\nb\0c"[..]));
    guest.io.set_terminals([false, true, false]);
    assert_eq!([0, 1, 2].map(|fd| guest.call("fd_fdstat_get", &[N(fd), N(OUT)])), [0, 2, 0]);
    assert_eq!(guest.read(N(0), 99), b"a\nb\0c");
    guest.fails(Errno::SPIPE, "fd_tell", &[N(0), N(OUT)]);
    guest.fails(Errno::BADF, "fd_write", &[N(0), Data(&["x"]), N(OUT)]);
    guest.write(N(2), "error");

    guest.call("fd_renumber", &[N(1), N(2)]);
    guest.write(N(2), "output");
    let fd = guest.open("log", CREATE, BOTH);
    assert!(matches!(fd, N(1)));
    guest.write(fd, "logged");
    guest.call("fd_close", &[N(2)]);
    guest.fails(Errno::BADF, "fd_write", &[N(2), Data(&["x"]), N(OUT)]);
    assert_eq!((guest.io.captured(), guest.io.captured_errors()), (&b"output"[..], &b"error"[..]));
    assert_eq!(fs::read(root.path().join("in/log")).unwrap(), b"logged");
}

#[test]
fn a_closed_output_stops_the_program() {
    let (_root, mut guest) = guest();
    guest.io.write_to(Box::new(io::pipe().unwrap().1), true);
    guest.write(N(1), "lost");
    guest.traps("cannot write the output", "fd_write", &[N(1), Data(&["more"]), N(OUT)]);
    assert_eq!(guest.io.failure().unwrap().kind(), ErrorKind::BrokenPipe);
}

#[test]
fn times_are_set_one_by_one() {
    let (_root, mut guest) = guest();
    for path in ["file", "folder"] {
        let fd = guest.open(path, 0, 0);
        guest.call("fd_filestat_set_times", &[fd, N(7_000_000_000), N(1), N(1)]);
        guest.call("path_filestat_set_times", &[N(ROOT), N(0), Path(path), N(1), N(9_000_000_000), N(4)]);
        guest.call("fd_filestat_get", &[fd, N(OUT)]);
        assert_eq!([guest.word(OUT + 40), guest.word(OUT + 48)], [7_000_000_000, 9_000_000_000]);
        guest.fails(Errno::INVAL, "fd_filestat_set_times", &[fd, N(0), N(0), N(4 | 8)]);
    }
}
