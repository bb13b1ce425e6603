//! Stands in for the event loop.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect, Size};
use tempfile::TempDir;
use unicode_width::UnicodeWidthStr;

use crate::advice::command::{DEFAULT_UNPACK_LIMIT, Invocation};
use crate::disk::{Disk, Selection};
use crate::query::Inspection;
use crate::tui::input::{Input, Key, Motion};
use crate::tui::state::State;
use crate::tui::work::{Job, Lane, Order, perform};
use crate::tui::{Setup, view};

/// No key sets off more jobs than this, unless two replies keep ordering each other.
const MAX_JOBS: usize = 200;

pub struct Driver {
    pub state: State,
    /// Jobs of these lanes stay under way.
    pub stalled: Vec<Lane>,
    /// Every extraction goes here, whatever was typed.
    pub folder: TempDir,
    inspection: Inspection,
    pending: BTreeMap<Lane, Job>,
}

pub fn fixture(name: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    root.join("fixtures").join(name)
}

pub fn open_disk(path: &Path) -> anyhow::Result<Disk> {
    let opening = crate::image::testing::opening(DEFAULT_UNPACK_LIMIT);
    Disk::open(path, &opening, Selection::default())
}

impl Driver {
    pub fn of_fixture(name: &str) -> Self {
        Self::open(&fixture(name), &[]).unwrap()
    }

    /// On a screen of 120 by 40. `None` where the command would not start.
    pub fn open(path: &Path, stalled: &[Lane]) -> Option<Self> {
        let inspection = Inspection::new(open_disk(path).ok()?);
        let opening = crate::image::testing::opening(DEFAULT_UNPACK_LIMIT);
        let mut caveats = Vec::new();
        let start = inspection.first_arrival().open(|it| caveats.push(it));
        let setup = Setup {
            invocation: Invocation::new(Path::new("IMAGE"), &opening, Selection::default()),
            start: start.ok()?,
            caveats,
            verifies: true,
        };

        let mut driver = Self {
            state: State::new(inspection.disk(), setup, Size::new(120, 40)),
            stalled: stalled.to_vec(),
            folder: tempfile::tempdir().unwrap(),
            inspection,
            pending: BTreeMap::new(),
        };
        driver.work();
        Some(driver)
    }

    pub fn work(&mut self) -> &mut Self {
        for _ in 0..MAX_JOBS {
            for order in self.state.take_orders() {
                match order {
                    Order::Start(job) => self.pending.insert(job.lane(), job),
                    Order::Cancel(lane) => self.pending.remove(&lane),
                };
            }

            let mut lanes = self.pending.keys().copied();
            let lane = lanes.rfind(|lane| !self.stalled.contains(lane));
            let Some(mut job) = lane.and_then(|lane| self.pending.remove(&lane)) else {
                return self;
            };
            if let Job::Extract { into, .. } = &mut job {
                *into = self.folder.path().to_owned();
            }
            perform(&self.inspection, job, &mut |it| self.state.take_reply(it));
        }
        panic!("the work never ends:\n{}", self.screen());
    }

    pub fn is_pending(&self, lane: Lane) -> bool {
        self.pending.contains_key(&lane)
    }

    pub fn input(&mut self, input: Input) -> &mut Self {
        self.state.take_input(input);
        self.work()
    }

    /// Enter is `\n`, Backspace `⌫`, Escape `⎋`, Tab `\t`, and the arrows are themselves.
    pub fn keys(&mut self, keys: &str) -> &mut Self {
        for c in keys.chars() {
            self.input(Input::Key(match c {
                '\n' => Key::Enter,
                '⌫' => Key::Backspace,
                '⎋' => Key::Escape,
                '\t' => Key::Tab,
                '↑' => Key::Move(Motion::Up),
                '↓' => Key::Move(Motion::Down),
                '←' => Key::Move(Motion::Left),
                '→' => Key::Move(Motion::Right),
                _ => Key::Char(c),
            }));
        }
        self
    }

    pub fn go(&mut self, place: &str) -> &mut Self {
        self.keys(&format!("g{place}\n"))
    }

    pub fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.state.resize(Size::new(width, height));
        self.work()
    }

    pub fn buffer(&self) -> Buffer {
        let size = self.state.size;
        let mut buffer = Buffer::empty(Rect::new(0, 0, size.width, size.height));
        view::draw(&self.state, None, &mut buffer);
        buffer
    }

    pub fn screen(&self) -> String {
        let buffer = self.buffer();
        let mut screen = String::new();
        for y in 0..buffer.area.height {
            let mut x = 0;
            while x < buffer.area.width {
                let symbol = buffer[(x, y)].symbol();
                screen.push_str(symbol);
                x += u16::try_from(symbol.width().max(1)).unwrap();
            }
            screen.push('\n');
        }
        screen
    }

    /// Where the text first stands on the screen.
    #[track_caller]
    pub fn find(&self, text: &str) -> Position {
        let screen = self.screen();
        let found = (0..).zip(screen.lines()).find_map(|(y, line)| {
            let (before, _) = line.split_once(text)?;
            Some(Position::new(u16::try_from(before.width()).unwrap(), y))
        });
        found.unwrap_or_else(|| panic!("{text:?} is not on the screen:\n{screen}"))
    }

    #[track_caller]
    pub fn shows(&mut self, texts: &[&str]) -> &mut Self {
        for text in texts {
            self.find(text);
        }
        self
    }

    #[track_caller]
    pub fn lacks(&mut self, text: &str) -> &mut Self {
        let screen = self.screen();
        assert!(!screen.contains(text), "{text:?} is shown:\n{screen}");
        self
    }

    #[track_caller]
    pub fn is_at(&mut self, byte: u64) -> &mut Self {
        assert_eq!(self.state.cursor.0, byte, "\n{}", self.screen());
        self
    }

    #[track_caller]
    pub fn selects(&mut self, path: &str) -> &mut Self {
        let selected = self.state.tree.selected();
        let handle = selected.and_then(|twig| twig.branch.handle());
        let shown = handle.map(|handle| handle.node.shown());
        assert_eq!(shown, Some(path), "\n{}", self.screen());
        self
    }
}
