//! The terminal's modes on Unix. crossterm's own way back takes a lock and allocates, which a
//! signal handler may not, so the modes are kept here.
#![allow(unsafe_code)]

use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::OnceLock;

use libc::{STDOUT_FILENO, c_int};

/// The alternate screen, and no cursor.
const ENTER: &str = "\x1B[?1049h\x1B[?25l";
/// Buttons and the wheel, in the form that has no limit on columns. Motion would only wake us.
const MOUSE_ON: &str = "\x1B[?1000h\x1B[?1006h";
const MOUSE_OFF: &str = "\x1B[?1006l\x1B[?1000l";
/// Plain text, the cursor, and the usual screen.
const LEAVE: &str = "\x1B[0m\x1B[?25h\x1B[?1049l";

/// Those that can be caught and that end a process, by default or by a handler of ours.
const FATAL: [c_int; 13] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGILL,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGSEGV,
    libc::SIGALRM,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGXCPU,
];

static MODES: OnceLock<libc::termios> = OnceLock::new();
/// What each of `FATAL` did before.
static ACTIONS: OnceLock<[libc::sigaction; FATAL.len()]> = OnceLock::new();

fn checked(status: c_int) -> io::Result<()> {
    match status {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

pub fn remember() -> io::Result<()> {
    let mut modes = MaybeUninit::zeroed();
    // SAFETY: the pointer is to room for one `termios`, for which zeros are valid too.
    let modes = unsafe {
        checked(libc::tcgetattr(STDOUT_FILENO, modes.as_mut_ptr()))?;
        modes.assume_init()
    };
    MODES.get_or_init(|| modes);
    Ok(())
}

pub fn enter() -> io::Result<()> {
    let mut raw = *MODES.get().ok_or(io::ErrorKind::NotConnected)?;
    // SAFETY: both calls get a pointer to a whole `termios`.
    unsafe {
        libc::cfmakeraw(&raw mut raw);
        checked(libc::tcsetattr(
            STDOUT_FILENO,
            libc::TCSANOW,
            &raw const raw,
        ))?;
    }
    send(ENTER)
}

pub fn report_mouse(is_wanted: bool) -> io::Result<()> {
    send(if is_wanted { MOUSE_ON } else { MOUSE_OFF })
}

fn send(codes: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(codes.as_bytes())?;
    out.flush()
}

/// A failure is ignored, since it means that there is no terminal left to restore.
pub fn leave() {
    for codes in [MOUSE_OFF, LEAVE] {
        // SAFETY: the pointer and length are those of a constant.
        unsafe { libc::write(STDOUT_FILENO, codes.as_ptr().cast(), codes.len()) };
    }
    if let Some(modes) = MODES.get() {
        // SAFETY: the pointer is to a whole `termios`.
        unsafe { libc::tcsetattr(STDOUT_FILENO, libc::TCSANOW, modes) };
    }
}

/// As the terminal would on its own key, it stops the whole job.
pub fn suspend() {
    // SAFETY: the call takes no pointer.
    unsafe { libc::kill(0, libc::SIGTSTP) };
}

/// Puts a handler before whatever each fatal signal does now. One that is ignored stays so.
pub fn restore_on_signals() {
    let actions = ACTIONS.get_or_init(|| {
        FATAL.map(|signal| {
            let mut action = MaybeUninit::zeroed();
            // SAFETY: this only reads the action, into room for one. Zeros are the default action.
            unsafe {
                libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
                action.assume_init()
            }
        })
    });

    for (signal, before) in FATAL.into_iter().zip(actions) {
        if before.sa_sigaction == libc::SIG_IGN {
            continue;
        }
        let mut action = *before;
        action.sa_sigaction = on_signal as *const () as libc::sighandler_t;
        // A stack that has overflowed has no room for a handler.
        action.sa_flags = libc::SA_ONSTACK;
        // SAFETY: the handler has the signature that these flags ask for.
        unsafe { libc::sigaction(signal, &raw const action, ptr::null_mut()) };
    }
}

/// The signal is raised again, and does what it did before once this returns. So the message about
/// an image that has shrunk lands on the usual screen, and a parent sees the true cause.
extern "C" fn on_signal(signal: c_int) {
    super::restore();

    let index = FATAL.iter().position(|&fatal| fatal == signal);
    if let Some((actions, index)) = ACTIONS.get().zip(index) {
        // SAFETY: both calls are safe in a signal handler, and the action is one that was in force.
        unsafe {
            libc::sigaction(signal, &raw const actions[index], ptr::null_mut());
            libc::raise(signal);
        }
    }
}
