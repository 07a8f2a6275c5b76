//! The size of the terminal.

/// The rows and columns that output is taken to have where nothing says otherwise.
pub const USUAL_SCREEN: [u64; 2] = [24, 80];

/// The rows and columns of the terminal on standard output.
pub fn screen() -> [u64; 2] {
    #[cfg(unix)]
    if let Ok(size) = rustix::termios::tcgetwinsize(std::io::stdout())
        && size.ws_col > 0
    {
        return [size.ws_row.into(), size.ws_col.into()];
    }
    USUAL_SCREEN
}
