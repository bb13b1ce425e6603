//! The numbered steps of a worked example.

use anyhow::Result;

use super::console::{Console, width_of};
use super::hex::Dump;
use super::theme;
use crate::base::units::Offset;
use crate::layout::lesson::{Line, Step};

const INDENT: usize = 4;

pub fn steps(console: &mut Console, steps: &[Step]) -> Result<()> {
    let ends = steps
        .iter()
        .flat_map(|step| &step.lines)
        .filter_map(|line| match line {
            Line::Bytes(section) => Some(section.extent().last()),
            _ => None,
        });
    let last = ends.max().unwrap_or_default();
    for (number, step) in (1..).zip(steps) {
        console.end_line()?;
        console
            .put(theme::KEY, &format!("{:<INDENT$}", format!("{number}. ")))
            .wrapped(INDENT, theme::HEADING, &step.title)?;
        lines(console, step, last)?;
    }
    Ok(())
}

/// `last` is the highest offset of any bytes shown.
pub fn lines(console: &mut Console, step: &Step, last: Offset) -> Result<()> {
    for (index, line) in step.lines.iter().enumerate() {
        let is_bytes = |line: &Line| matches!(line, Line::Bytes(_));
        if index > 0 && (is_bytes(line) || is_bytes(&step.lines[index - 1])) {
            console.end_line()?;
        }
        match line {
            Line::Text(text) => console.pad(INDENT).wrapped(INDENT, theme::PLAIN, text)?,
            Line::Formula { name, terms } => formula(console, name, terms)?,
            Line::Bytes(section) => {
                Dump::new(console, last, None, false).excerpt(console, section)?
            }
        }
    }
    Ok(())
}

fn formula(console: &mut Console, name: &str, terms: &[String]) -> Result<()> {
    let indent = INDENT + width_of(name);
    console.pad(INDENT).put(theme::KEY, name);
    for (index, term) in terms.iter().enumerate() {
        let style = if index + 1 == terms.len() {
            theme::GOOD
        } else {
            theme::PLAIN
        };
        console
            .pad(if index == 0 { 0 } else { indent })
            .put(theme::FAINT, " = ")
            .wrapped(indent + 3, style, term)?;
    }
    Ok(())
}
