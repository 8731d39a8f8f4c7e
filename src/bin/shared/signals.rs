//! Ctrl-C and SIGTERM end the solving with its best results. A second Ctrl-C ends the program.

use std::io;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use inface::Interrupt;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Shells report a signal as this plus its number.
const SIGNAL_EXIT: i32 = 128;

/// Zero until a signal comes.
static EXIT_STATUS: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on, signals raise the returned interrupt.
pub fn catch() -> io::Result<Interrupt> {
    // A second SIGTERM is no such wish: `timeout` sends two at once.
    let had_ctrl_c = Arc::new(AtomicBool::new(false));
    flag::register_conditional_shutdown(SIGINT, SIGNAL_EXIT + SIGINT, had_ctrl_c.clone())?;
    flag::register(SIGINT, had_ctrl_c)?;
    let is_raised = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, EXIT_STATUS.clone(), (SIGNAL_EXIT + signal) as usize)?;
        flag::register(signal, is_raised.clone())?;
    }
    Ok(is_raised.into())
}

/// That of a run which has written its results.
pub fn exit_code() -> ExitCode {
    ExitCode::from(EXIT_STATUS.load(Ordering::SeqCst) as u8)
}
