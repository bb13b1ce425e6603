//! The numbered steps of a worked example.

use super::console::{Console, width_of};
use super::hex::{Dump, Folding};
use super::{Result, theme};
use crate::base::units::Offset;
use crate::layout::lesson::{Line, Step};

/// Room for a step's number.
const INDENT: usize = 4;
const EQUALS: &str = " = ";

pub fn show(console: &mut Console, path: &str, steps: &[Step]) -> Result {
    console.wrapped(
        0,
        theme::HEADING,
        &format!("From sector 0 to the end of {path}"),
    )?;

    let highest = highest_offset(steps);
    for (number, step) in (1..).zip(steps) {
        console.end_line()?;
        console.put(theme::KEY, &format!("{:<INDENT$}", format!("{number}. ")));
        console.wrapped(INDENT, theme::HEADING, &step.title)?;
        lines(console, step, highest)?;
    }
    Ok(())
}

/// Every excerpt of a lesson gets a margin wide enough for this, so that they line up.
fn highest_offset(steps: &[Step]) -> Offset {
    let lines = steps.iter().flat_map(|step| &step.lines);
    let ends = lines.filter_map(|line| match line {
        Line::Bytes(section) => Some(section.extent().last()),
        _ => None,
    });
    ends.max().unwrap_or_default()
}

/// A step without its title. `highest` is the highest offset of any bytes shown.
pub(super) fn lines(console: &mut Console, step: &Step, highest: Offset) -> Result {
    let is_bytes = |line: &Line| matches!(line, Line::Bytes(_));

    let mut previous = None;
    for line in &step.lines {
        // Bytes stand apart from the text around them.
        if previous.is_some_and(|previous| is_bytes(previous) || is_bytes(line)) {
            console.end_line()?;
        }
        previous = Some(line);

        match line {
            Line::Text(text) => console.pad(INDENT).wrapped(INDENT, theme::PLAIN, text)?,
            Line::Formula { name, terms } => formula(console, name, terms)?,
            Line::Bytes(section) => {
                Dump::new(console, highest, None, Folding::Never).excerpt(console, section)?
            }
        }
    }
    Ok(())
}

/// One term a line, with the signs beneath each other and the result picked out.
fn formula(console: &mut Console, name: &str, terms: &[String]) -> Result {
    let indent = INDENT + width_of(name);
    console.pad(INDENT).put(theme::KEY, name);

    for (index, term) in terms.iter().enumerate() {
        if index > 0 {
            console.pad(indent);
        }
        let is_result = index + 1 == terms.len();
        let style = if is_result { theme::GOOD } else { theme::PLAIN };
        console
            .put(theme::FAINT, EQUALS)
            .wrapped(indent + EQUALS.len(), style, term)?;
    }
    Ok(())
}
