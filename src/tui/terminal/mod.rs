//! The terminal: taken, drawn on, and given back on every way out.
//!
//! Quitting and errors drop the [`Screen`]. A panic, which in a release build unwinds nothing, goes
//! through a hook; signals through handlers; and a lack of memory calls [`restore`] itself.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::io::{self, IsTerminal, Write};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use ratatui::backend::{Backend, ClearType, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::crossterm::style::force_color_output;
use ratatui::layout::{Rect, Size};
use ratatui::style::Color;

use crate::host;

/// For a terminal that does not say, such as a serial line.
const USUAL_SIZE: Size = Size::new(80, 24);
/// A terminal may claim any size. No more than this is drawn.
const LARGEST_SIZE: Size = Size::new(1000, 500);
/// How many milliseconds one thread waits for another to finish with the terminal.
const TURN_WAIT: u32 = 200;

static IS_HELD: AtomicBool = AtomicBool::new(false);
static IS_IN_USE: AtomicBool = AtomicBool::new(false);

pub fn is_held() -> bool {
    IS_HELD.load(SeqCst)
}

/// Gives the terminal back, if it is held. It is safe in a signal handler and on any thread.
pub fn restore() {
    if is_held() {
        in_turn(|| {
            if is_held() {
                platform::leave();
                IS_HELD.store(false, SeqCst);
            }
        });
    }
}

/// Keeps a frame from landing on a terminal that another thread has just restored. It is no lock,
/// since a handler may have interrupted the very thread that has the turn.
fn in_turn<T>(work: impl FnOnce() -> T) -> T {
    for _ in 0..TURN_WAIT {
        if !IS_IN_USE.swap(true, SeqCst) {
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    let outcome = work();
    IS_IN_USE.store(false, SeqCst);
    outcome
}

fn enter() -> io::Result<()> {
    // Held first, so that a signal in between finds something to undo.
    IS_HELD.store(true, SeqCst);
    platform::enter()
}

pub struct Screen {
    has_colour: bool,
    reports_mouse: bool,
    /// What the terminal shows, if that is known.
    shown: Option<Buffer>,
}

impl Screen {
    pub fn take(has_colour: bool) -> io::Result<Self> {
        static GUARDS: Once = Once::new();

        if !host::allow_escapes(&io::stdout()) {
            let message = "it takes no escape sequences; use another, such as Windows Terminal";
            return Err(io::Error::other(message));
        }

        platform::remember()?;
        GUARDS.call_once(|| {
            platform::restore_on_signals();
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                restore();
                report(panic);
            }));
        });

        // Whether to use colour is settled, and crossterm must not ask the environment again.
        force_color_output(true);
        let screen = Self {
            has_colour,
            reports_mouse: false,
            shown: None,
        };
        enter()?;
        Ok(screen)
    }

    pub fn size(&self) -> Size {
        let Some((width, height)) = terminal_size::terminal_size() else {
            return USUAL_SIZE;
        };
        Size::new(
            width.0.min(LARGEST_SIZE.width),
            height.0.min(LARGEST_SIZE.height),
        )
    }

    /// The next frame is drawn in full.
    pub fn forget(&mut self) {
        self.shown = None;
    }

    /// Sends the cells that have changed, in one write.
    pub fn draw(&mut self, size: Size, paint: impl FnOnce(&mut Buffer)) -> io::Result<()> {
        let area = Rect::new(0, 0, size.width, size.height);
        let mut next = Buffer::empty(area);
        paint(&mut next);
        if !self.has_colour {
            for cell in &mut next.content {
                cell.fg = Color::Reset;
            }
        }

        let mut bytes = Vec::new();
        let mut backend = CrosstermBackend::new(&mut bytes);
        let shown = match self.shown.take().filter(|shown| shown.area == area) {
            Some(shown) => shown,
            None => {
                backend.clear_region(ClearType::All)?;
                Buffer::empty(area)
            }
        };
        let changes = shown.diff(&next);
        if !changes.is_empty() {
            backend.draw(changes.into_iter())?;
        }

        self.shown = Some(next);
        send(&bytes)
    }

    /// While the mouse is not reported, the terminal selects text with it.
    pub fn report_mouse(&mut self, is_wanted: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.reports_mouse, is_wanted) == is_wanted {
            return Ok(());
        }
        while_held(|| platform::report_mouse(is_wanted))
    }

    /// Stops the process as a shell expects, and returns when it is continued.
    pub fn suspend(&mut self) -> io::Result<()> {
        restore();
        platform::suspend();
        self.reports_mouse = false;
        self.forget();
        enter()
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

fn send(bytes: &[u8]) -> io::Result<()> {
    while_held(|| {
        let mut out = io::stdout().lock();
        out.write_all(bytes)?;
        out.flush()
    })
}

/// Fails once the terminal has hung up, or a thread that panicked has given it back.
fn while_held(work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    in_turn(|| {
        if is_held() && io::stdout().is_terminal() {
            work()
        } else {
            Err(io::ErrorKind::NotConnected.into())
        }
    })
}
