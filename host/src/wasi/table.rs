//! The one table of functions, from which come their names, their types and the way to each.

use super::{Call, Failure, Result};

/// A function of WASI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Function(pub(super) Name);

/// The type of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// `i32`.
    I32,
    /// `i64`.
    I64,
}

/// The arguments of a call, cut to their types and followed by zeros.
pub(super) type Arguments = [u64; 9];

trait Parameter {
    const TYPE: Type;
}

impl Parameter for u32 {
    const TYPE: Type = Type::I32;
}

impl Parameter for u64 {
    const TYPE: Type = Type::I64;
}

impl Function {
    /// Whether it returns an `i32`, as all do but `proc_exit`.
    pub fn returns(self) -> bool {
        self.0 != Name::proc_exit
    }

    pub(super) fn arguments(self, cells: &[u64]) -> Result<Arguments> {
        let parameters = self.parameters();
        if cells.len() != parameters.len() {
            return Err(Failure::trap(format_args!("{} arguments for {}", cells.len(), parameters.len())));
        }
        let mut arguments = Arguments::default();
        for ((argument, &cell), parameter) in arguments.iter_mut().zip(cells).zip(parameters) {
            *argument = if *parameter == Type::I32 { u64::from(cell as u32) } else { cell };
        }
        Ok(arguments)
    }
}

/// A row is the signature of a method of [`Call`]. A choice or a set of flags has a bound, and traps at or above it.
macro_rules! functions {
    ($($name:ident($($parameter:ident: $type:ident $(< $bound:literal)?),*);)*) => {
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Name { $($name),* }

        impl Function {
            pub(super) const ALL: &[Function] = &[$(Function(Name::$name)),*];

            /// The function that is imported by this name.
            pub fn named(name: &str) -> Option<Function> {
                Self::ALL.iter().copied().find(|function| function.name() == name)
            }

            /// The name that it is imported by.
            pub fn name(self) -> &'static str {
                match self.0 { $(Name::$name => stringify!($name)),* }
            }

            /// The types of its parameters.
            pub fn parameters(self) -> &'static [Type] {
                match self.0 { $(Name::$name => &[$($type::TYPE),*]),* }
            }
        }

        impl Call<'_> {
            pub(super) fn make(&mut self, function: Function, arguments: Arguments) -> Result {
                match function.0 {
                    $(Name::$name => {
                        let [$($parameter,)* ..] = arguments;
                        $($(check_bound(stringify!($parameter), $parameter, $bound)?;)?)*
                        self.$name($($parameter as $type),*)
                    })*
                }
            }
        }
    };
}

fn check_bound(parameter: &str, value: u64, bound: u64) -> Result {
    if value >= bound {
        return Err(Failure::trap(format_args!("{value} is no value for `{parameter}`")));
    }
    Ok(())
}

functions! {
    args_get(pointers: u32, text: u32);
    args_sizes_get(count: u32, size: u32);
    environ_get(pointers: u32, text: u32);
    environ_sizes_get(count: u32, size: u32);
    clock_res_get(clock: u32 < 4, out: u32);
    clock_time_get(clock: u32 < 4, precision: u64, out: u32);
    fd_advise(fd: u32, offset: u64, length: u64, advice: u32 < 6);
    fd_allocate(fd: u32, offset: u64, length: u64);
    fd_close(fd: u32);
    fd_datasync(fd: u32);
    fd_fdstat_get(fd: u32, out: u32);
    fd_fdstat_set_flags(fd: u32, flags: u32 < 32);
    fd_fdstat_set_rights(fd: u32, rights: u64 < 0x4000_0000, inherited: u64 < 0x4000_0000);
    fd_filestat_get(fd: u32, out: u32);
    fd_filestat_set_size(fd: u32, size: u64);
    fd_filestat_set_times(fd: u32, accessed: u64, modified: u64, flags: u32 < 16);
    fd_pread(fd: u32, vectors: u32, count: u32, offset: u64, out: u32);
    fd_prestat_dir_name(fd: u32, buffer: u32, room: u32);
    fd_prestat_get(fd: u32, out: u32);
    fd_pwrite(fd: u32, vectors: u32, count: u32, offset: u64, out: u32);
    fd_read(fd: u32, vectors: u32, count: u32, out: u32);
    fd_readdir(fd: u32, buffer: u32, room: u32, cookie: u64, out: u32);
    fd_renumber(from: u32, to: u32);
    fd_seek(fd: u32, offset: u64, whence: u32 < 3, out: u32);
    fd_sync(fd: u32);
    fd_tell(fd: u32, out: u32);
    fd_write(fd: u32, vectors: u32, count: u32, out: u32);
    path_create_directory(fd: u32, path: u32, length: u32);
    path_filestat_get(fd: u32, follow: u32 < 2, path: u32, length: u32, out: u32);
    path_filestat_set_times(
        fd: u32, follow: u32 < 2, path: u32, length: u32, accessed: u64, modified: u64, flags: u32 < 16
    );
    path_link(fd: u32, follow: u32 < 2, path: u32, length: u32, new_fd: u32, new_path: u32, new_length: u32);
    path_open(
        fd: u32, follow: u32 < 2, path: u32, length: u32, how: u32 < 16,
        rights: u64 < 0x4000_0000, inherited: u64 < 0x4000_0000, flags: u32 < 32, out: u32
    );
    path_readlink(fd: u32, path: u32, length: u32, buffer: u32, room: u32, out: u32);
    path_remove_directory(fd: u32, path: u32, length: u32);
    path_rename(fd: u32, path: u32, length: u32, new_fd: u32, new_path: u32, new_length: u32);
    path_symlink(target: u32, target_length: u32, fd: u32, path: u32, length: u32);
    path_unlink_file(fd: u32, path: u32, length: u32);
    poll_oneoff(subscriptions: u32, events: u32, count: u32, out: u32);
    proc_exit(status: u32);
    proc_raise(signal: u32 < 31);
    random_get(buffer: u32, length: u32);
    sched_yield();
    sock_accept(fd: u32, flags: u32 < 32, out: u32);
    sock_recv(fd: u32, vectors: u32, count: u32, flags: u32 < 4, out: u32, out_flags: u32);
    sock_send(fd: u32, vectors: u32, count: u32, flags: u32 < 0x1_0000, out: u32);
    sock_shutdown(fd: u32, how: u32 < 4);
}
