//! Joins the state to a terminal and to threads.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ratatui::crossterm::event;

use super::input::{Input, Key, inputs_of};
use super::state::State;
use super::terminal::Screen;
use super::work::{Lane, Report, Runner};
use super::{Setup, view};
use crate::query::Inspection;
use crate::render::messages::Coloring;

/// Between two frames while work is under way. Work that is quicker never shows as unfinished.
const FRAME: Duration = Duration::from_millis(80);
/// How often an idle browser makes sure that its terminal is still there.
const PULSE: Duration = Duration::from_millis(500);
/// How long a key waits for the answer that it is to act on, as when keys are typed ahead.
const PATIENCE: Duration = Duration::from_millis(700);
/// How long quitting waits for an extraction to stop and to mark its unfinished file.
const GRACE: Duration = Duration::from_secs(3);

/// The lanes whose answers move the cursor, and those that say what it is on.
const MOVING: [Lane; 2] = [Lane::Go, Lane::Tree];
const SEEING: [Lane; 2] = [Lane::Look, Lane::Outline];
const LISTING: [Lane; 2] = [Lane::Task, Lane::Panel];

enum Event {
    Terminal(io::Result<event::Event>),
    Work(Report),
}

struct Browser {
    state: State,
    runner: Runner,
    screen: Screen,
    events: Receiver<Event>,
    typed: VecDeque<Input>,
}

/// Returns when the user quits, with the terminal as it was.
pub fn run(inspection: &Inspection, setup: Setup, coloring: Coloring) -> Result<()> {
    let screen = Screen::take(coloring.applies(true)).context("cannot use the terminal")?;
    let (sender, events) = mpsc::channel();
    listen(sender.clone()).context("cannot start a thread to read the keys")?;

    let mut browser = Browser {
        state: State::new(inspection.disk(), setup, screen.size()),
        runner: Runner::new(inspection, move |it| drop(sender.send(Event::Work(it)))),
        screen,
        events,
        typed: VecDeque::new(),
    };
    let outcome = browser.serve();
    browser.finish();
    outcome.context("the terminal is gone")
}

fn listen(sender: Sender<Event>) -> io::Result<()> {
    // This sets the reader up, so that no resize goes unseen and a failure is told at once.
    event::poll(Duration::ZERO)?;

    let pass_on = move || {
        loop {
            let event = event::read();
            let has_failed = event.is_err();
            if sender.send(Event::Terminal(event)).is_err() || has_failed {
                return;
            }
        }
    };
    thread::Builder::new().spawn(pass_on).map(drop)
}

impl Browser {
    fn serve(&mut self) -> io::Result<()> {
        // When the screen first fell behind the state.
        let mut stale_since = Some(Instant::now());
        loop {
            self.state.resize(self.screen.size());
            self.take_typed()?;
            self.runner.obey(self.state.take_orders());
            if self.state.has_quit {
                return Ok(());
            }

            let is_settled = !self.runner.is_busy(&MOVING) && !self.runner.is_busy(&SEEING);
            let is_streaming = self.runner.is_busy(&LISTING);
            let is_due = stale_since.is_none_or(|since| since.elapsed() >= FRAME);
            if is_due || (is_settled && !is_streaming) {
                self.draw()?;
                stale_since = None;
            }

            let wait = match stale_since {
                Some(since) => FRAME.saturating_sub(since.elapsed()),
                None if self.runner.is_idle() && self.typed.is_empty() => PULSE,
                None => FRAME,
            };
            if let Ok(event) = self.events.recv_timeout(wait) {
                stale_since.get_or_insert_with(Instant::now);
                self.take(event)?;
                while let Ok(event) = self.events.try_recv() {
                    self.take(event)?;
                }
            }
        }
    }

    fn take(&mut self, event: Event) -> io::Result<()> {
        match event {
            Event::Terminal(event) => match event? {
                event::Event::Resize(..) => self.screen.forget(),
                event => self.typed.extend(inputs_of(&event)),
            },
            Event::Work(report) => {
                if let Some(reply) = self.runner.take(report) {
                    self.state.take_reply(reply);
                    self.runner.obey(self.state.take_orders());
                }
            }
        }
        Ok(())
    }

    fn take_typed(&mut self) -> io::Result<()> {
        loop {
            self.runner.obey(self.state.take_orders());
            let input = match self.typed.front() {
                Some(&input) if !self.state.has_quit && !self.must_wait(input) => input,
                _ => return Ok(()),
            };

            self.typed.pop_front();
            match input {
                Input::Key(Key::Control('l')) => self.screen.forget(),
                Input::Key(Key::Control('z')) => self.screen.suspend()?,
                _ => self.state.take_input(input),
            }
        }
    }

    fn must_wait(&self, input: Input) -> bool {
        let is_young = |lanes: &[Lane]| self.runner.is_younger(lanes, PATIENCE);
        match input {
            Input::Key(Key::Control('c')) => false,
            Input::Key(Key::Char('q')) if self.state.prompt.is_none() => false,
            _ if is_young(&MOVING) => true,
            Input::Key(Key::Escape) => false,
            _ if self.state.awaits_panel() && is_young(&LISTING) => true,
            _ => self.state.needs_sight_for(input) && is_young(&SEEING),
        }
    }

    fn draw(&mut self) -> io::Result<()> {
        let activity = self.runner.activity();
        let state = &self.state;
        self.screen.report_mouse(state.wants_mouse())?;
        self.screen.draw(state.size, |buffer| {
            view::draw(state, activity.as_ref(), buffer)
        })
    }

    /// Other work only reads, and may end with the process.
    fn finish(mut self) {
        drop(self.screen);
        self.runner.cancel_all();

        let began = Instant::now();
        while self.runner.is_busy(&[Lane::Export]) && began.elapsed() < GRACE {
            if let Ok(Event::Work(report)) = self.events.recv_timeout(FRAME) {
                self.runner.take(report);
            }
        }
    }
}
