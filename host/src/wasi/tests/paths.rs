//! Paths, links and listings.

use std::os::unix::fs::symlink;

use super::*;

#[test]
fn opening_fails_for_the_right_reason() {
    let (_root, mut guest) = guest();
    guest.call("path_symlink", &[Path("file"), N(ROOT), Path("link")]);
    guest.call("path_symlink", &[Path("loop"), N(ROOT), Path("loop")]);
    for (errno, arguments) in [
        (Errno::NOENT, opening("none", 1, 0, 0)),
        (Errno::EXIST, opening("file", 1, CREATE | 4, BOTH)),
        (Errno::NOTDIR, opening("file", 1, DIRECTORY, 0)),
        (Errno::NOTDIR, opening("file/", 1, 0, 0)),
        (Errno::ISDIR, opening("folder", 1, DIRECTORY, BOTH)),
        (Errno::INVAL, opening("new", 1, CREATE | DIRECTORY, 0)),
        (Errno::INVAL, opening("file\0", 1, 0, 0)),
        (Errno::LOOP, opening("link", 0, 0, 0)),
        (Errno::LOOP, opening("loop", 1, 0, 0)),
    ] {
        guest.fails(errno, "path_open", &arguments);
    }
}

#[test]
fn names_are_made_moved_and_removed() {
    let (root, mut guest) = guest();
    guest.call("path_create_directory", &[N(ROOT), Path("new/")]);
    guest.call("path_link", &[N(ROOT), N(0), Path("file"), N(ROOT), Path("new/twin")]);
    guest.call("path_symlink", &[Path("twin"), N(ROOT), Path("new/link")]);
    guest.call("path_rename", &[N(ROOT), Path("new/"), N(ROOT), Path("old/")]);
    assert_eq!(guest.call("path_readlink", &[N(ROOT), Path("old/link"), N(BUFFER), N(3), N(OUT)]), 3);
    assert_eq!(guest.buffer(4), b"twi\0");
    for (follow, kind_links_and_size) in [(0, [7, 1, 4]), (1, [4, 2, 10])] {
        guest.call("path_filestat_get", &[N(ROOT), N(follow), Path("old/link"), N(OUT)]);
        assert_eq!([16, 24, 32].map(|offset| guest.word(OUT + offset)), kind_links_and_size);
    }
    guest.fails(Errno::NOTEMPTY, "path_remove_directory", &[N(ROOT), Path("old")]);
    guest.call("path_unlink_file", &[N(ROOT), Path("old/link")]);
    guest.call("path_unlink_file", &[N(ROOT), Path("old/twin")]);
    guest.call("path_remove_directory", &[N(ROOT), Path("old/")]);
    assert!(!root.path().join("in/old").exists());
}

#[test]
fn a_final_slash_asks_for_a_folder() {
    let (_root, mut guest) = guest();
    guest.call("path_symlink", &[Path("folder"), N(ROOT), Path("link")]);
    guest.call("path_filestat_get", &[N(ROOT), N(0), Path("link/"), N(OUT)]);
    assert_eq!(guest.word(OUT + 16), 3);
    guest.fails(Errno::NOTDIR, "path_filestat_get", &[N(ROOT), N(1), Path("file/"), N(OUT)]);
    guest.fails(Errno::NOTDIR, "path_unlink_file", &[N(ROOT), Path("file/")]);
    guest.fails(Errno::NOTDIR, "path_rename", &[N(ROOT), Path("file/"), N(ROOT), Path("new")]);
    guest.fails(Errno::NOTDIR, "path_rename", &[N(ROOT), Path("file"), N(ROOT), Path("new/")]);
}

#[test]
fn no_path_leads_out() {
    let (root, mut guest) = guest();
    let secret = root.path().join("secret");
    symlink("..", root.path().join("in/up")).unwrap();
    symlink(root.path(), root.path().join("in/root")).unwrap();
    for path in ["../secret", "folder/../../secret", "up/secret", "root/secret", secret.to_str().unwrap()] {
        guest.fails(Errno::PERM, "path_open", &opening(path, 1, 8, BOTH));
        guest.fails(Errno::PERM, "path_filestat_get", &[N(ROOT), N(1), Path(path), N(OUT)]);
        guest.fails(Errno::PERM, "path_link", &[N(ROOT), N(0), Path(path), N(ROOT), Path("new")]);
        guest.fails(Errno::PERM, "path_rename", &[N(ROOT), Path("file"), N(ROOT), Path(path)]);
        for name in ["path_unlink_file", "path_create_directory", "path_remove_directory"] {
            guest.fails(Errno::PERM, name, &[N(ROOT), Path(path)]);
        }
    }
    guest.fails(Errno::PERM, "path_symlink", &[Path("/"), N(ROOT), Path("new")]);
    assert_eq!(fs::read(secret).unwrap(), b"0123456789");
}

#[test]
fn a_listing_in_short_buffers_misses_nothing_though_files_are_removed() {
    let (_root, mut guest) = guest();
    for name in ["a", "b", "c"] {
        guest.open(name, CREATE, 0);
    }
    let (mut cookie, mut names) = (0, Vec::new());
    while guest.call("fd_readdir", &[N(ROOT), N(BUFFER), N(32), N(cookie), N(OUT)]) > 0 {
        cookie = guest.word(BUFFER);
        let (length, kind) = (guest.word(BUFFER + 16) & 0xffff_ffff, guest.word(BUFFER + 16) >> 32);
        let name = String::from_utf8(guest.buffer(24 + length)[24..].to_vec()).unwrap();
        if kind == 4 {
            guest.call("path_unlink_file", &[N(ROOT), Path(&name)]);
        }
        names.push(name);
    }
    names.sort();
    assert_eq!(names, [".", "..", "a", "b", "c", "file", "folder"]);
    assert_eq!(guest.call("fd_readdir", &[N(ROOT), N(BUFFER), N(999), N(0), N(OUT)]), 3 * 24 + 9);
}
