//! The tree pane: the branches that have been listed, which of them are open, and the way to one
//! that has not been listed yet.

use std::ops::Range;

use crate::base::units::Offset;
use crate::query::browse::{Branch, Fork, Handle, VolumeId};
use crate::tui::panes::Scroll;

/// An index into `Tree::twigs`, which only grows.
pub type TwigId = usize;

pub struct Twig {
    pub branch: Branch,
    pub depth: usize,
    pub is_open: bool,
    /// `None` until its row has been seen.
    pub has_faulty_chain: Option<bool>,
    parent: Option<TwigId>,
    /// `None` until it is listed.
    children: Option<Range<TwigId>>,
}

impl Twig {
    pub fn is_listed(&self) -> bool {
        self.children.is_some()
    }
}

/// What the tree is to select, once it has listed the way there.
#[derive(Clone)]
pub enum Goal {
    Entry {
        handle: Handle,
        /// A directory is to show what it holds.
        opens: bool,
    },
    /// The structure that holds a byte, or else its partition.
    Byte { at: Offset, site: VolumeId },
}

/// How a twig stands to a goal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Bearing {
    Aside,
    /// It has the path of a directory on the way, but is deleted and the goal is not.
    Namesake,
    OnTheWay,
    There,
}

#[derive(Default)]
pub struct Tree {
    pub scroll: Scroll,
    twigs: Vec<Twig>,
    /// The branches of the disk itself.
    trunk: Option<Range<TwigId>>,
    /// The twigs that are seen, from the top down.
    rows: Vec<TwigId>,
    goal: Option<Goal>,
    /// Whose branches are awaited. The inner `None` is the disk.
    listing: Option<Option<TwigId>>,
    /// It was opened, and its branches are to be scrolled into view.
    unfolding: Option<TwigId>,
}

impl Tree {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn rows_from(&self, top: usize) -> impl Iterator<Item = &Twig> {
        self.rows.iter().skip(top).map(|&id| &self.twigs[id])
    }

    pub fn selected_id(&self) -> Option<TwigId> {
        self.rows.get(self.scroll.row).copied()
    }

    pub fn selected(&self) -> Option<&Twig> {
        Some(&self.twigs[self.selected_id()?])
    }

    /// The directory that lists the selected row.
    pub fn directory(&self) -> Option<&Handle> {
        self.twigs[self.selected()?.parent?].branch.handle()
    }

    /// The partition that the selected row is, or lies in.
    pub fn site(&self) -> Option<(VolumeId, &str)> {
        let upwards = std::iter::successors(self.selected_id(), |&id| self.twigs[id].parent);
        match &self.twigs[upwards.last()?].branch {
            Branch::Site { id, content, .. } => Some((*id, content)),
            _ => None,
        }
    }

    /// The entries in view whose chains have not been followed.
    pub fn unmarked(&self, height: usize) -> Vec<(TwigId, Handle)> {
        let seen = self.rows.iter().skip(self.scroll.top).take(height);
        seen.filter(|&&id| self.twigs[id].has_faulty_chain.is_none())
            .filter_map(|&id| Some((id, self.twigs[id].branch.handle()?.clone())))
            .collect()
    }

    pub fn mark(&mut self, verdicts: Vec<(TwigId, bool)>) {
        for (id, is_faulty) in verdicts {
            self.twigs[id].has_faulty_chain = Some(is_faulty);
        }
    }

    pub fn seek(&mut self, goal: Option<Goal>) {
        self.goal = goal;
    }

    /// Opens what lies above the twig.
    pub fn select(&mut self, id: TwigId) {
        let mut has_opened = false;
        let mut above = self.twigs[id].parent;
        while let Some(parent) = above {
            has_opened |= !std::mem::replace(&mut self.twigs[parent].is_open, true);
            above = self.twigs[parent].parent;
        }
        if has_opened {
            self.lay_out();
        }
        if self.selected_id() != Some(id) {
            self.scroll.row = self.row_of(id).unwrap_or(self.scroll.row);
        }
    }

    /// False at the top.
    pub fn select_parent(&mut self) -> bool {
        let parent = self.selected().and_then(|twig| twig.parent);
        parent.map(|parent| self.select(parent)).is_some()
    }

    /// Opens or closes the selected row. False if it was so already, or has no branches.
    pub fn set_open(&mut self, is_open: bool) -> bool {
        let Some(id) = self.selected_id() else {
            return false;
        };
        let twig = &mut self.twigs[id];
        if twig.is_open == is_open || twig.branch.fork().is_none() {
            return false;
        }

        twig.is_open = is_open;
        self.unfolding = is_open.then_some(id);
        self.lay_out();
        true
    }

    /// Takes the branches that `advance` last asked for.
    pub fn grow(&mut self, branches: Vec<Branch>) {
        let Some(parent) = self.listing.take() else {
            return;
        };

        let depth = parent.map_or(0, |parent| self.twigs[parent].depth + 1);
        let first = self.twigs.len();
        self.twigs.extend(branches.into_iter().map(|branch| Twig {
            branch,
            depth,
            is_open: false,
            has_faulty_chain: None,
            parent,
            children: None,
        }));

        let children = Some(first..self.twigs.len());
        match parent {
            Some(parent) => self.twigs[parent].children = children,
            None => self.trunk = children,
        }
        self.lay_out();
    }

    /// The branches that were asked for will not come.
    pub fn give_up(&mut self) {
        self.goal = None;
        self.unfolding = None;
        match self.listing.take() {
            Some(Some(id)) => self.twigs[id].is_open = false,
            Some(None) => self.trunk = Some(0..0),
            None => {}
        }
    }

    /// Goes as far towards the goal as is listed, and scrolls. Returns what has to be listed next,
    /// unless that is on its way.
    pub fn advance(&mut self, height: usize) -> Option<Fork> {
        let unlisted = match self.trunk {
            Some(_) => self
                .pursue(height)
                .or_else(|| self.unfold(height))
                .map(Some),
            None => Some(None),
        };
        self.scroll.fit(self.rows.len(), height);

        let wanted = unlisted.filter(|&wanted| Some(wanted) != self.listing)?;
        if let Some(Some(overtaken)) = self.listing.replace(wanted) {
            self.twigs[overtaken].is_open = false;
        }
        wanted.map_or(Some(Fork::Disk), |id| self.twigs[id].branch.fork())
    }

    /// Returns the twig whose branches it needs to go on.
    fn pursue(&mut self, height: usize) -> Option<TwigId> {
        let goal = self.goal.clone()?;
        let mut level = self.trunk.clone()?;
        let mut nearest = None;

        // Of equals the first is taken, and `max` takes the last.
        while let Some((bearing, id)) = level
            .rev()
            .map(|id| (bearing(&self.twigs[id].branch, &goal), id))
            .filter(|(bearing, _)| *bearing != Bearing::Aside)
            .max_by(|(ours, _), (theirs, _)| ours.cmp(theirs))
        {
            nearest = Some(id);
            let twig = &self.twigs[id];
            if bearing == Bearing::There || twig.branch.fork().is_none() {
                break;
            }
            match twig.children.clone() {
                Some(children) => level = children,
                None => return Some(id),
            }
        }

        self.goal = None;
        self.select(nearest?);

        // A row that comes from afar is shown among its neighbours, and not at an edge.
        let Scroll { row, top } = self.scroll;
        if !(top..top + height).contains(&row) {
            self.scroll.top = row.saturating_sub(height / 2);
        }
        if let Goal::Entry { opens: true, .. } = goal {
            self.set_open(true);
        }
        None
    }

    /// Shows as much as fits of the twig that was opened. Returns it if it is not listed yet.
    fn unfold(&mut self, height: usize) -> Option<TwigId> {
        let id = self.unfolding?;
        let Some(children) = &self.twigs[id].children else {
            return Some(id);
        };

        self.unfolding = None;
        let row = self.row_of(id)?;
        let top_for_last = (row + children.len() + 1).saturating_sub(height);
        self.scroll.top = self.scroll.top.max(top_for_last).min(row);
        None
    }

    fn row_of(&self, id: TwigId) -> Option<usize> {
        self.rows.iter().position(|&row| row == id)
    }

    /// The selected twig stays selected, wherever it comes to lie.
    fn lay_out(&mut self) {
        let selected = self.selected_id();
        self.rows.clear();

        let mut levels = Vec::from_iter(self.trunk.clone());
        while let Some(level) = levels.last_mut() {
            let Some(id) = level.next() else {
                levels.pop();
                continue;
            };
            self.rows.push(id);
            let twig = &self.twigs[id];
            levels.extend(twig.children.clone().filter(|_| twig.is_open));
        }
        self.scroll.row = selected.and_then(|id| self.row_of(id)).unwrap_or(0);
    }
}

fn bearing(branch: &Branch, goal: &Goal) -> Bearing {
    match (branch, goal) {
        (Branch::Structure { extent, .. }, Goal::Byte { at, .. }) if extent.contains(*at) => {
            Bearing::There
        }
        (Branch::Site { id, .. }, Goal::Byte { site, .. }) if id == site => Bearing::OnTheWay,
        (Branch::Site { id, .. }, Goal::Entry { handle, .. }) if *id == handle.volume => {
            Bearing::OnTheWay
        }
        (Branch::Entry { handle: own, .. }, Goal::Entry { handle, .. }) => {
            let below = handle.node.path.strip_prefix(&own.node.path);
            if own.is(handle) {
                Bearing::There
            } else if !own.node.is_dir() || !below.is_some_and(|rest| rest.starts_with('/')) {
                Bearing::Aside
            } else if own.is_lost && !handle.is_lost {
                Bearing::Namesake
            } else {
                Bearing::OnTheWay
            }
        }
        _ => Bearing::Aside,
    }
}
