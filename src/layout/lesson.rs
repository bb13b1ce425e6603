//! The steps of a worked example, before they are laid out.

use std::fmt::Display;

use super::section::Section;

pub enum Line {
    Text(String),
    /// `name = terms[0] = terms[1] = ...`: the formula, then the same with this disk's numbers,
    /// then the result.
    Formula {
        name: String,
        terms: Vec<String>,
    },
    /// Only the rows that hold an annotated field are shown, or all if there is none.
    Bytes(Section),
}

/// One thing that a driver does, such as reading the boot sector. Each method adds a line.
pub struct Step {
    pub title: String,
    pub lines: Vec<Line>,
}

impl Step {
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            lines: Vec::new(),
        }
    }

    pub fn text(&mut self, text: impl Into<String>) -> &mut Self {
        self.push(Line::Text(text.into()))
    }

    /// A term that only repeats the one before it is left out: `a = b = 2`, not `a = b = 2 = 2`.
    pub fn formula(
        &mut self,
        name: &str,
        formula: &str,
        numbers: impl Display,
        result: impl Display,
    ) -> &mut Self {
        let mut terms = vec![formula.to_owned(), numbers.to_string(), result.to_string()];
        terms.dedup();

        self.push(Line::Formula {
            name: name.to_owned(),
            terms,
        })
    }

    pub fn bytes(&mut self, section: Section) -> &mut Self {
        self.push(Line::Bytes(section))
    }

    fn push(&mut self, line: Line) -> &mut Self {
        self.lines.push(line);
        self
    }
}
