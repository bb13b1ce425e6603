//! What covers the three panes for a while: the keys, a list, the map, or a page of text.

use super::State;
use crate::base::escape::is_unsafe;
use crate::base::units::{Cluster, to_u32, to_usize};
use crate::base::words::{counted, size};
use crate::locate::place::Place;
use crate::query::browse::{Handle, Preview, VolumeId};
use crate::query::map::{Grid, Shade};
use crate::tui::input::Motion;
use crate::tui::panes::inside;
use crate::tui::text::{Note, Tone, cut};
use crate::tui::view;
use crate::tui::work::{Job, Lane, Told};

const TAB: &str = "    ";

pub enum Panel {
    Help { top: usize },
    Results,
    Map(Map),
    Page(Page),
}

pub struct Map {
    pub volume: VolumeId,
    pub lit: Option<Handle>,
    pub grid: Option<Grid>,
    pub cell: usize,
}

pub enum Topic {
    Preview(Handle),
    Commands,
    Extraction,
}

pub struct Page {
    pub topic: Topic,
    pub title: String,
    pub top: usize,
    /// The paragraphs, in the width of the screen.
    pub lines: Vec<Note>,
    paragraphs: Vec<Note>,
}

impl Page {
    /// It is to be copied, so it has no border at its sides and the mouse selects.
    pub fn is_for_copying(&self) -> bool {
        matches!(self.topic, Topic::Commands)
    }
}

impl State {
    pub fn show(&mut self, panel: Panel) {
        self.close_panel();
        self.panel = Some(panel);
    }

    pub fn close_panel(&mut self) {
        self.panel = None;
        self.cancel(Lane::Panel);
    }

    pub fn wants_mouse(&self) -> bool {
        !matches!(&self.panel, Some(Panel::Page(page)) if page.is_for_copying())
    }

    /// True if a panel is shown that has nothing in it yet.
    pub fn awaits_panel(&self) -> bool {
        match (&self.panel, &self.results) {
            (Some(Panel::Results), Some(results)) => {
                results.rows.is_empty() && self.is_busy(Lane::Task)
            }
            _ => self.is_busy(Lane::Panel),
        }
    }

    /// The file or directory that a key is about.
    pub(super) fn file_in_view(&self) -> Option<Handle> {
        let handle = match (&self.panel, &self.results) {
            (Some(Panel::Results), Some(results)) => results.chosen_handle(),
            (
                Some(Panel::Page(Page {
                    topic: Topic::Preview(handle),
                    ..
                })),
                _,
            ) => Some(handle),
            _ => self.chosen_handle(),
        };
        handle.cloned()
    }

    pub(super) fn show_page(&mut self, topic: Topic, title: String, paragraphs: Vec<Note>) {
        self.show(Panel::Page(Page {
            topic,
            title,
            top: 0,
            lines: Vec::new(),
            paragraphs,
        }));
        self.refit_panel();
    }

    /// Makes the panel's content suit the size of the screen.
    pub(super) fn refit_panel(&mut self) {
        let (area, _) = self.panes().panel();
        match &mut self.panel {
            Some(Panel::Page(page)) => {
                page.lines.clear();
                for paragraph in &page.paragraphs {
                    if page.is_for_copying() && !paragraph.text.is_empty() {
                        let lines = cut(&paragraph.text, self.size.width.into()).into_iter();
                        page.lines
                            .extend(lines.map(|it| Note::new(paragraph.tone, it)));
                    } else {
                        page.lines.extend(paragraph.wrapped(area.width.into()));
                    }
                }
            }
            Some(Panel::Map(map)) => {
                let cells = view::map::columns(area) * usize::from(area.height);
                map.grid = None;
                let job = Job::Map {
                    volume: map.volume,
                    cells: to_u32(cells as u64),
                    lit: map.lit.clone(),
                };
                self.order(job);
            }
            _ => {}
        }
        self.move_in_panel_by(0);
    }

    pub fn move_in_panel(&mut self, motion: Motion) {
        let panes = self.panes();
        let (area, _) = panes.panel();
        let columns = isize::try_from(view::map::columns(area)).unwrap_or(1);
        let step = match (&self.panel, motion) {
            (Some(Panel::Map(_)), Motion::Left) => -1,
            (Some(Panel::Map(_)), Motion::Right) => 1,
            (Some(Panel::Map(_)), _) => motion.rows(area.height.into()).saturating_mul(columns),
            (Some(Panel::Results), _) => motion.rows(area.height.into()),
            _ => motion.rows(inside(panes.body).height.into()),
        };
        self.move_in_panel_by(step);
    }

    fn move_in_panel_by(&mut self, step: isize) {
        let inner = inside(self.panes().body);
        let last_top = |lines: usize| lines.saturating_sub(inner.height.into());
        let (position, last) = match (&mut self.panel, &mut self.results) {
            (Some(Panel::Help { top }), _) => (top, last_top(view::help::lines(inner.width).len())),
            (Some(Panel::Page(page)), _) => (&mut page.top, last_top(page.lines.len())),
            (Some(Panel::Map(map)), _) => {
                let cells = map.grid.as_ref().map_or(0, |grid| grid.cells.len());
                (&mut map.cell, cells.saturating_sub(1))
            }
            (Some(Panel::Results), Some(results)) => (
                &mut results.scroll.row,
                results.rows.len().saturating_sub(1),
            ),
            _ => return,
        };
        *position = position.saturating_add_signed(step).min(last);
    }

    pub fn enter_in_panel(&mut self) {
        match &self.panel {
            Some(Panel::Results) => self.visit_result(0),
            Some(Panel::Map(map)) => {
                if let Some(grid) = &map.grid {
                    let place = Place::Cluster(self.cluster_of_cell(grid, map.cell));
                    self.order(Job::Go(place, Some(map.volume)));
                }
            }
            _ => self.close_panel(),
        }
    }

    /// A lit cell stands for the chosen file's first cluster in it, and any other for its first.
    fn cluster_of_cell(&self, grid: &Grid, cell: usize) -> Cluster {
        let first = grid.first_cluster_of(cell);
        let end = grid.first_cluster_of(cell + 1);
        let is_lit = grid.cells.get(cell) == Some(&Shade::Highlighted);

        let outline = self.chosen.as_ref().and_then(|it| it.outline.as_ref());
        let mut runs = outline.iter().flat_map(|outline| &outline.runs);
        let run = runs.find(|run| is_lit && run.first < end && run.end() > first);
        run.map_or(first, |run| run.first.max(first))
    }

    pub fn toggle_map(&mut self) {
        if matches!(self.panel, Some(Panel::Map(_))) {
            return self.close_panel();
        }
        let lit = self.file_in_view();
        let Some(volume) = lit.as_ref().map(|lit| lit.volume).or(self.volume) else {
            return self.say(Tone::Plain, "go to a volume to see its map");
        };

        self.show(Panel::Map(Map {
            volume,
            lit,
            grid: None,
            cell: 0,
        }));
        self.refit_panel();
    }

    /// The map opens at the cursor's cluster if that is the lit file's, and else at that file.
    pub(super) fn take_map(&mut self, told: Told<Grid>) {
        let Some(grid) = self.tell(told) else {
            return self.close_panel();
        };

        let cluster = self.spot().and_then(|spot| spot.cluster);
        let cell_of = |it| to_usize((it - grid.first_cluster_of(0)) / grid.clusters_per_cell);
        let at_cursor = cluster.map(cell_of).filter(|&cell| cell < grid.cells.len());
        let lit_at_cursor = at_cursor.filter(|&cell| grid.cells[cell] == Shade::Highlighted);
        let first_lit = grid.cells.iter().position(|&it| it == Shade::Highlighted);

        if let Some(Panel::Map(map)) = &mut self.panel {
            map.cell = lit_at_cursor.or(first_lit).or(at_cursor).unwrap_or(0);
            map.grid = Some(grid);
        }
    }

    pub fn toggle_preview(&mut self) {
        if let Some(Panel::Page(Page {
            topic: Topic::Preview(_),
            ..
        })) = self.panel
        {
            return self.close_panel();
        }
        let Some(handle) = self.file_in_view().filter(|it| !it.node.is_dir()) else {
            return self.say(Tone::Plain, "choose a file to preview");
        };

        let title = handle.node.shown().to_owned();
        self.show_page(Topic::Preview(handle.clone()), title, Vec::new());
        self.order(Job::Preview(handle));
    }

    pub(super) fn take_preview(&mut self, told: Told<Preview>) {
        let Some(Panel::Page(page)) = &mut self.panel else {
            return;
        };

        page.paragraphs = told.notes;
        if let Some(preview) = told.value {
            page.title += &match preview.is_cut {
                true => format!(", the first {}", size(preview.bytes_read)),
                false => format!(", {}", counted(preview.bytes_read, "byte")),
            };
            if !page.paragraphs.is_empty() {
                page.paragraphs.push(Note::new(Tone::Plain, ""));
            }
            page.paragraphs.extend(preview.text.lines().map(as_line));
        }
        self.refit_panel();
    }

    /// One that went as planned needs only a line.
    pub(super) fn take_extraction(&mut self, told: Told<String>) {
        let is_plain = told.notes.is_empty();
        let tone = if is_plain { Tone::Good } else { Tone::Plain };
        let summary = told.value.map(|summary| Note::new(tone, summary));
        if is_plain {
            self.message = summary;
        } else {
            let paragraphs = summary.into_iter().chain(told.notes).collect();
            self.show_page(Topic::Extraction, "Extract".to_owned(), paragraphs);
        }
    }
}

/// Spelt out, the controls of a binary file would bury what text it has.
fn as_line(line: &str) -> Note {
    Note::new(Tone::Plain, line.replace('\t', TAB).replace(is_unsafe, "·"))
}
