//! All that the browser knows. It reads nothing: it orders jobs, and takes in their replies.
//!
//! The three panes follow each other through two things. The cursor is a byte of the disk, and the
//! chosen file is the one that this byte belongs to. A move in the tree sets both. Any other move
//! sets the cursor, and the reply that says what is there brings the tree along.

mod commands;
mod cursor;
mod jumps;
mod panel;
mod prompt;
mod replies;
mod results;
mod tree;
mod tree_moves;

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::path::Path;
use std::sync::Arc;

use ratatui::layout::Size;

use super::Setup;
use super::panes::{Pane, Panes, inside};
use super::text::{Note, Tone};
use super::work::{Job, Lane, Order};
use crate::advice::command::Invocation;
use crate::base::units::{Extent, Offset};
use crate::disk::Disk;
use crate::query::browse::{Gaze, Handle, Outline, Sight, Spot, Study, VolumeId};
pub use jumps::Jump;
use jumps::Mark;
pub use panel::{Map, Page, Panel};
pub use prompt::{Asking, Prompt};
pub use results::{Question, Results};
pub use tree::{Tree, Twig};

pub struct State {
    /// The image's name, without its folders.
    pub name: String,
    pub size: Size,
    pub focus: Pane,
    pub hides_tree: bool,
    pub has_quit: bool,

    pub tree: Tree,
    pub cursor: Offset,
    /// The first byte in the hex pane.
    pub top: Offset,
    /// It may be of an earlier window, until the next arrives.
    pub sight: Option<Sight>,
    pub sight_notes: Vec<Note>,
    pub chosen: Option<Chosen>,

    pub jump: Option<Jump>,
    /// It stands in the place of the jump until the next key.
    pub message: Option<Note>,
    pub prompt: Option<Prompt>,
    pub panel: Option<Panel>,
    /// The last list, which outlasts its panel.
    pub results: Option<Results>,

    invocation: Invocation,
    verifies: bool,
    /// A command has to be told which partition is meant.
    has_several_sites: bool,
    /// The last that the cursor was in.
    volume: Option<VolumeId>,
    /// Where the image ends, once that has been seen.
    end: Option<Offset>,
    /// The cursor is where the tree's row put it, so the tree need not follow.
    tree_leads: bool,
    history: VecDeque<Mark>,

    /// The window and the cursor that were last asked about. `None` asks again.
    looked: Option<(Extent, Offset)>,
    studying: Option<Study>,
    /// Cancelled or failed, and not to start again unasked.
    declined: HashSet<Study>,
    may_unpack: bool,
    busy: BTreeSet<Lane>,
    orders: Vec<Order>,
}

/// The file or directory that is being followed.
pub struct Chosen {
    pub handle: Handle,
    pub outline: Option<Arc<Outline>>,
    pub notes: Vec<Note>,
}

impl State {
    pub fn new(disk: &Disk, setup: Setup, size: Size) -> Self {
        let file_name = Path::new(&disk.name).file_name();
        let mut state = Self {
            name: file_name.map_or(disk.name.clone(), |name| name.display().to_string()),
            size,
            focus: Pane::Tree,
            hides_tree: false,
            has_quit: false,
            tree: Tree::default(),
            cursor: Offset(0),
            top: Offset(0),
            sight: None,
            sight_notes: Vec::new(),
            chosen: None,
            jump: None,
            message: setup.caveats.iter().find_map(Note::of_caveat),
            prompt: None,
            panel: None,
            results: None,
            invocation: setup.invocation,
            verifies: setup.verifies,
            has_several_sites: disk.candidates.len() > 1,
            volume: None,
            end: None,
            tree_leads: false,
            history: VecDeque::new(),
            looked: None,
            studying: None,
            declined: HashSet::new(),
            may_unpack: false,
            busy: BTreeSet::new(),
            orders: Vec::new(),
        };
        state.land(setup.start);
        state.settle();
        state
    }

    pub fn panes(&self) -> Panes {
        Panes::of(self.size, self.focus, self.hides_tree)
    }

    pub fn resize(&mut self, size: Size) {
        if std::mem::replace(&mut self.size, size) != size {
            self.refit_panel();
            self.settle();
        }
    }

    /// What is under the cursor, unless that is still being read.
    pub fn spot(&self) -> Option<&Spot> {
        let spot = self.sight.as_ref()?.spot.as_ref();
        spot.filter(|spot| spot.at == self.cursor)
    }

    pub fn end(&self) -> Option<Offset> {
        self.end
    }

    pub fn is_busy(&self, lane: Lane) -> bool {
        self.busy.contains(&lane)
    }

    pub fn can_go_back(&self) -> bool {
        !self.history.is_empty()
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        std::mem::take(&mut self.orders)
    }

    fn order(&mut self, job: Job) {
        self.busy.insert(job.lane());
        self.orders.push(Order::Start(job));
    }

    /// False if the lane had nothing to do.
    fn cancel(&mut self, lane: Lane) -> bool {
        let was_busy = self.busy.remove(&lane);
        if was_busy {
            self.orders.push(Order::Cancel(lane));
        }
        was_busy
    }

    fn say(&mut self, tone: Tone, text: impl Into<String>) {
        self.message = Some(Note::new(tone, text));
    }

    /// Follows every change: it scrolls to what is chosen, and orders what the screen lacks.
    pub(super) fn settle(&mut self) {
        if self.hides_tree && self.focus == Pane::Tree {
            self.focus = Pane::Hex;
        }
        let panes = self.panes();

        // The tree is hidden only for its width, so the body has its height.
        let tree_height = usize::from(inside(panes.body).height);
        let selected = self.tree.selected_id();
        if let Some(fork) = self.tree.advance(tree_height) {
            self.order(Job::Branches(fork));
        }
        if self.tree.selected_id() != selected {
            self.looked = None;
        }
        let unmarked = self.tree.unmarked(tree_height);
        if !unmarked.is_empty() && !self.is_busy(Lane::Marks) {
            self.order(Job::Marks(unmarked));
        }

        if let Some(results) = &mut self.results {
            let height = usize::from(panes.panel().0.height);
            results.scroll.fit(results.rows.len(), height);
        }

        self.show_cursor();
        let view = (self.window(), self.cursor);
        if self.looked.replace(view) != Some(view) {
            self.order(Job::Look(Gaze {
                window: self.window(),
                cursor: self.cursor,
                chosen: self.chosen.as_ref().and_then(|it| it.outline.clone()),
                directory: self.tree.directory().cloned(),
            }));
        }
    }

    fn choose(&mut self, handle: Option<Handle>) {
        let Some(handle) = handle else {
            self.chosen = None;
            self.cancel(Lane::Outline);
            return;
        };
        if self.chosen.as_ref().is_some_and(|it| it.handle.is(&handle)) {
            return;
        }

        self.volume = Some(handle.volume);
        self.order(Job::Outline(handle.clone()));
        self.chosen = Some(Chosen {
            handle,
            outline: None,
            notes: Vec::new(),
        });
    }

    fn chosen_handle(&self) -> Option<&Handle> {
        self.chosen.as_ref().map(|chosen| &chosen.handle)
    }

    /// Asks again about what is on the screen, since more may be known of it now.
    fn refresh(&mut self) {
        self.looked = None;
        if let Some(handle) = self.chosen_handle().cloned() {
            self.order(Job::Outline(handle));
        }
    }

    fn want(&mut self, study: Option<Study>) {
        let study = study.filter(|study| !self.declined.contains(study));
        if let (Some(study), None) = (study, self.studying) {
            self.studying = Some(study);
            let may_unpack = self.may_unpack;
            self.order(Job::Study { study, may_unpack });
        }
    }

    pub(super) fn resume(&mut self) {
        self.declined.clear();
        self.may_unpack = true;
        self.refresh();
    }

    /// Closes or stops the one thing that is foremost.
    pub(super) fn escape(&mut self) {
        let shows_task = matches!(self.panel, Some(Panel::Results)) && self.is_busy(Lane::Task);
        if self.panel.is_some() && !shows_task {
            self.close_panel();
        } else if !shows_task && self.cancel(Lane::Export) {
            self.say(Tone::Odd, "! cancelled; what was written so far stays");
        } else if !shows_task && self.cancel(Lane::Go) {
            self.say(Tone::Plain, "cancelled");
        } else if self.cancel(Lane::Task) {
            self.cut_results_short();
        } else if self.cancel(Lane::Tree) {
            self.tree.give_up();
            self.say(Tone::Plain, "cancelled");
        } else if self.cancel(Lane::Study) {
            self.declined.extend(self.studying.take());
            self.say(Tone::Plain, "cancelled; r resumes it");
        }
    }
}
