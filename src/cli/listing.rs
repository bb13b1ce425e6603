//! What `ls` and `find` share: the forms of a listing, and the way from places to its rows.

use clap::ValueEnum;

use super::options::Formats;
use super::session::{Result, Session};
use crate::locate::place::Place;
use crate::query::ls::{Item, Listing, Part, Pass, Row, Totals, View};
use crate::query::{Caveat, Inspection, Placed, Prefer};
use crate::render::console::Console;
use crate::render::listing::{BodyfileForm, CsvForm, Form, JsonForm, PathsForm, TableForm};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    Paths,
    Bodyfile,
}

impl Formats for Format {
    const JSON: Self = Self::Json;
}

impl Format {
    pub fn begin(
        self,
        console: &mut Console,
        listing: &Listing,
        recursive: bool,
        view: &View,
    ) -> Result<Box<dyn Form>> {
        Ok(match self {
            Self::Table => Box::new(TableForm::begin(console, listing, recursive, view.hash)?),
            Self::Json => Box::new(JsonForm::begin(console, view.hash)),
            Self::Csv => Box::new(CsvForm::begin(console, view.hash)?),
            Self::Paths => Box::new(PathsForm::Paths),
            Self::Bodyfile => Box::new(BodyfileForm::in_local_zone()),
        })
    }
}

/// A place that is not there is told, and the rest go on.
pub fn parts<'d>(
    session: &mut Session,
    inspection: &'d Inspection,
    places: Vec<Place>,
    prefer: Prefer,
    recursive: bool,
) -> Result<Vec<Part<'d>>> {
    let mut places = session.matching(inspection, places, prefer)?;
    if recursive {
        Placed::keep_topmost(&mut places);
    }

    let mut parts = Vec::new();
    for placed in &places {
        parts.extend(session.accept_if_there(inspection.listed(placed, prefer, recursive))?);
    }
    Ok(parts)
}

pub fn show(
    session: &mut Session,
    listing: &Listing,
    mut form: Box<dyn Form>,
    recursive: bool,
    view: &View,
) -> Result<Totals> {
    let pass = Pass {
        recursive,
        marks_last: form.needs_last(),
    };
    let totals = listing.visit(pass, view, |item| match item {
        Item::Row(row) => show_row(session, &mut *form, &row),
        Item::Caveat(caveat) => session.tell(&caveat),
    })?;

    form.end(&mut session.console, totals)?;
    Ok(totals)
}

#[inline]
fn show_row(session: &mut Session, form: &mut dyn Form, row: &Row) -> Result {
    form.row(&mut session.console, row)?;

    // An odd entry is never hidden, whatever the form.
    let findings = &row.entry.findings;
    if !findings.is_empty() && !form.shows_findings(row) {
        for finding in findings {
            session.tell(&Caveat::Oddity(finding.clone().of_path(row.path)))?;
        }
    }
    Ok(())
}
