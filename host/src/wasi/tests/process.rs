//! Arguments, clocks, polling and the end, and calls that make no sense.

use super::*;
use crate::wasi::Type;

#[test]
fn the_table_knows_every_function_by_name() {
    assert_eq!(Function::ALL.len(), 46);
    let seek = Function::named("fd_seek").unwrap();
    assert_eq!(seek.parameters(), [Type::I32, Type::I64, Type::I32, Type::I32]);
    assert!(seek.returns() && !Function::named("proc_exit").unwrap().returns());
    assert_eq!(Function::named("fork"), None);
}

#[test]
fn arguments_and_variables_are_strings_of_c() {
    let (_root, mut guest) = guest();
    assert_eq!(guest.call("args_sizes_get", &[N(OUT), N(OUT + 4)]), 2 | 8 << 32);
    assert_eq!(guest.call("args_get", &[N(OUT), N(BUFFER)]), BUFFER | (BUFFER + 4) << 32);
    assert_eq!(guest.buffer(8), b"app\0a b\0");
    assert_eq!(guest.call("environ_sizes_get", &[N(OUT), N(OUT + 4)]), 1 | 4 << 32);
    guest.call("environ_get", &[N(OUT), N(BUFFER)]);
    assert_eq!(guest.buffer(4), b"A=1\0");
}

#[test]
fn a_program_can_exit_but_has_no_signals_or_sockets() {
    let (_root, mut guest) = guest();
    assert_eq!(guest.reply("proc_exit", &[N(0xdead << 32 | 7)]), Reply::Exit(7));
    guest.fails(Errno::NOTSUP, "proc_raise", &[N(2)]);
    guest.fails(Errno::NOTSOCK, "sock_shutdown", &[N(1), N(1)]);
    guest.fails(Errno::BADF, "sock_shutdown", &[N(9), N(1)]);
}

/// Polls for each kind of event, on a clock or descriptor, with a timeout. Gives the indices of those that came.
fn poll(guest: &mut Guest, subscriptions: &[[u64; 3]]) -> Vec<u64> {
    for (index, &[kind, subject, timeout]) in subscriptions.iter().enumerate() {
        let record = [index as u64, kind, subject, timeout, 0, 0].map(u64::to_le_bytes);
        guest.memory[256 + 48 * index..][..48].copy_from_slice(record.as_flattened());
    }
    let count = guest.call("poll_oneoff", &[N(256), N(BUFFER), N(subscriptions.len() as u64), N(OUT)]);
    (0..count).map(|index| guest.word(BUFFER + 32 * index)).collect()
}

#[test]
fn a_poll_reports_what_comes_first() {
    let (_root, mut guest) = guest();
    let N(file) = guest.open("file", 0, BOTH) else { unreachable!() };
    assert_eq!(poll(&mut guest, &[[0, 1, u64::MAX], [0, 0, 1000]]), [1]);
    assert_eq!(poll(&mut guest, &[[1, file, 0], [0, 1, u64::MAX], [2, 1, 0], [1, 0, 0]]), [0, 2, 3]);
    guest.fails(Errno::INVAL, "poll_oneoff", &[N(256), N(BUFFER), N(0), N(OUT)]);
    guest.call("fd_close", &[N(file)]);
    guest.fails(Errno::BADF, "poll_oneoff", &[N(256), N(BUFFER), N(1), N(OUT)]);
    guest.fails(Errno::BADF, "clock_time_get", &[N(2), N(0), N(OUT)]);
}

#[test]
fn a_bad_argument_is_named() {
    let (_root, mut guest) = guest();
    guest.traps("memory out of bounds: 9 bytes at 0xfff8, in `random_get`", "random_get", &[N(0xfff8), N(9)]);
    guest.traps("not aligned", "clock_res_get", &[N(0), N(4)]);
    guest.traps("3 is no value for `whence`", "fd_seek", &[N(0), N(0), N(3), N(OUT)]);
    guest.traps("0 arguments for 1", "fd_close", &[]);
    guest.fails(Errno::NOMEM, "fd_write", &[N(1), N(0), N(u64::MAX), N(OUT)]);
}

#[test]
fn wild_arguments_get_the_same_reply_when_replayed() {
    const WILD: [u64; 12] = [0, 0, 1, 2, 3, 4, 8, 0xfff8, 0x10000, 0xffff_fff8, 1 << 63, u64::MAX];
    let (_root, grants) = grants();
    let mut seed = 1_u64;
    for &function in Function::ALL {
        let replay = Wasi::replayable(&grants).unwrap();
        let mut guests = [replay.start(), replay.start()].map(Guest::new);
        for guest in &mut guests {
            guest.open("file", 0, rights::READ);
        }
        for _ in 0..300 {
            let wild = function.parameters().iter().map(|_| {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                N(WILD[(seed >> 33) as usize % WILD.len()])
            });
            let arguments: Vec<_> = wild.collect();
            let [first, second] = guests.each_mut().map(|guest| guest.reply(function.name(), &arguments));
            assert_eq!(first, second);
        }
        assert!(guests[0].memory == guests[1].memory, "{}", function.name());
    }
}
