//! What a command writes to keeps all else that it had.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use super::shell;
use crate::support::Sandbox;

/// Each writes the file that is named after it.
const WRITERS: [&str; 4] = [
    "compile a.asm -o",
    "build a.asm -o",
    "profile a.asm --folded",
    "bench --rounds 1 --engine switch a.asm --html",
];

fn sandbox() -> Sandbox {
    Sandbox::with(&[("a.asm", "PUSH 1")])
}

#[test]
fn an_open_stream_is_written_to() {
    let sandbox = sandbox();
    for writer in [WRITERS[0], WRITERS[2], WRITERS[3]] {
        for target in ["/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/5 5>> log", "log >> log"] {
            sandbox.write("log", "earlier\n");
            assert!(
                shell(&sandbox, &format!("lockstep {writer} {target}")).output().unwrap().status.success()
            );
            let log = fs::read(sandbox.path("log")).unwrap();
            assert!(log.starts_with(b"earlier\n") && log.len() > 12, "{writer} {target}");
        }
    }
}

#[test]
fn a_file_keeps_its_permissions_and_a_link_stays_a_link() {
    let sandbox = sandbox();
    symlink("real", sandbox.path("link")).unwrap();
    for writer in WRITERS {
        assert_eq!(sandbox.lockstep(&format!("{writer} link")).status, 0);
        fs::set_permissions(sandbox.path("real"), Permissions::from_mode(0o640)).unwrap();
        assert_eq!(sandbox.lockstep(&format!("{writer} link")).status, 0);
        let mode = fs::metadata(sandbox.path("real")).unwrap().permissions().mode() & 0o777;
        assert_eq!(mode, if writer.starts_with("build") { 0o750 } else { 0o640 }, "{writer}");
        assert!(sandbox.path("link").is_symlink());
        fs::remove_file(sandbox.path("real")).unwrap();
    }
    symlink("loop", sandbox.path("loop")).unwrap();
    sandbox.lockstep("compile a.asm -o loop").assert_fails(2, &["form a loop"]);
}

#[test]
fn a_write_that_is_cut_short_leaves_only_the_old_file() {
    let sandbox = sandbox();
    sandbox.write("out", "old");
    for writer in WRITERS {
        let output = shell(&sandbox, &format!("ulimit -f 0; lockstep {writer} out")).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write out"), "{output:?}");
        assert_eq!(fs::read_to_string(sandbox.path("out")).unwrap(), "old");
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2, "{writer}");
    }
}
