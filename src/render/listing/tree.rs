//! A listing drawn as a tree.

use super::form::{Form, style_of, totals_line};
use crate::base::words::size;
use crate::query::ls::{Row, Totals};
use crate::render::console::Console;
use crate::render::{Result, theme};
use crate::volume::Kind;

pub struct TreeForm {
    /// For each open directory, whether it was the last of its parent.
    was_last: Vec<bool>,
}

impl TreeForm {
    pub fn begin(console: &mut Console, top: &str) -> Result<Self> {
        console.line(theme::DIRECTORY, top)?;
        Ok(Self {
            was_last: Vec::new(),
        })
    }

    fn branch(&mut self, console: &mut Console, row: &Row) {
        self.was_last.truncate(row.depth - 1);
        let trunk: String = self
            .was_last
            .iter()
            .map(|&was_last| if was_last { "    " } else { "│   " })
            .collect();
        self.was_last.push(row.is_last);

        let twig = if row.is_last {
            "└── "
        } else {
            "├── "
        };
        console.put(theme::FAINT, &trunk).put(theme::FAINT, twig);
    }
}

impl Form for TreeForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        let entry = row.entry;
        let suffix = match entry.kind {
            Kind::File => format!("  {}", size(entry.size)),
            Kind::Dir => "/".to_owned(),
            _ => format!(" ({})", entry.noun()),
        };
        self.branch(console, row);
        console
            .put(style_of(entry), &entry.name)
            .put(theme::FAINT, &suffix);

        if let Some(digest) = row.digest {
            console.pad(2).put(theme::FAINT, digest);
        }
        if let Some(remains) = row.remains {
            let state = if remains.deleted { "deleted, " } else { "" };
            console.put(
                theme::of_rating(remains.rating),
                &format!("  {state}{}", remains.rating.name()),
            );
        }
        for finding in &entry.findings {
            console.put(theme::ODD, &format!("  ! {}", finding.code.name));
        }
        console.end_line()
    }

    fn end(self: Box<Self>, console: &mut Console, totals: Totals) -> Result {
        totals_line(console, totals)
    }

    fn needs_last(&self) -> bool {
        true
    }
}
