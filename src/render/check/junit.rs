//! The verdict as JUnit XML.

use std::fmt;

use super::wording::{lines, sentence};
use crate::base::escape::xml;
use crate::base::words::joined;
use crate::render::Result;
use crate::render::console::Console;
use crate::report::check::{CheckedFinding, Verdict};

/// A suite for each image. The totals come first in the document, so it is written at the end.
#[derive(Default)]
pub struct Junit {
    lines: Vec<String>,
    totals: Counts,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    tests: usize,
    failures: usize,
    errors: usize,
    skipped: usize,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            tests,
            failures,
            errors,
            skipped,
        } = self;
        write!(
            f,
            r#"tests="{tests}" failures="{failures}" errors="{errors}" skipped="{skipped}""#
        )
    }
}

impl Junit {
    /// A test case for each finding, and one for the image as a whole so that a clean run is not
    /// empty.
    pub fn add(&mut self, verdict: &Verdict) {
        let image = xml(verdict.image);
        let counts = Counts {
            tests: verdict.findings.len() + verdict.allowed.len() + 1,
            failures: verdict.findings.iter().filter(|each| each.fails).count(),
            errors: usize::from(verdict.error.is_some()),
            skipped: verdict.allowed.len(),
        };
        self.totals.tests += counts.tests;
        self.totals.failures += counts.failures;
        self.totals.errors += counts.errors;
        self.totals.skipped += counts.skipped;

        let lines = &mut self.lines;
        lines.push(format!(r#"  <testsuite name="{image}" {counts}>"#));
        let opening = format!(r#"    <testcase classname="{image}" name="can be read""#);
        lines.push(match verdict.error {
            Some(why) => format!(r#"{opening}><error message="{}"/></testcase>"#, xml(why)),
            None => format!("{opening}/>"),
        });

        for each in &verdict.findings {
            lines.push(test_case(&image, each, &result_of(each)));
        }
        for each in &verdict.allowed {
            let result = format!(r#"<skipped message="allowed: {}"/>"#, xml(&sentence(each)));
            lines.push(test_case(&image, each, &result));
        }
        lines.push("  </testsuite>".to_owned());
    }

    pub fn write(&self, console: &mut Console) -> Result {
        console.plain_line(r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        console.plain_line(&format!(
            r#"<testsuites name="fatinspect" {}>"#,
            self.totals
        ))?;
        for line in &self.lines {
            console.plain_line(line)?;
        }
        console.plain_line("</testsuites>")
    }
}

/// `image` and `result` are XML already.
fn test_case(image: &str, each: &CheckedFinding, result: &str) -> String {
    let finding = &each.finding;
    let name = match (finding.path, finding.offset) {
        (Some(path), _) => format!("{} {path}", finding.code),
        (None, Some(offset)) => format!("{} {offset}", finding.code),
        (None, None) => finding.code.to_owned(),
    };

    let name = xml(name.trim_end());
    format!(r#"    <testcase classname="{image}" name="{name}">{result}</testcase>"#)
}

fn result_of(each: &CheckedFinding) -> String {
    let body = joined(lines(each).iter().map(|line| xml(line)), "&#10;");
    if !each.fails {
        return format!(
            "<system-out>{}: {body}</system-out>",
            each.finding.severity.name()
        );
    }

    let code = each.finding.code;
    let message = xml(&sentence(each));
    format!(r#"<failure type="{code}" message="{message}">{body}</failure>"#)
}
