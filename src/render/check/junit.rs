//! The verdict as JUnit XML.

use super::wording::{lines, sentence};
use crate::base::escape::xml;
use crate::base::words::joined;
use crate::render::Result;
use crate::render::console::Console;
use crate::report::check::{CheckedFinding, Verdict};

/// A test case for each finding, and one for the image as a whole so that a clean run is not empty.
pub fn junit(console: &mut Console, verdict: &Verdict) -> Result {
    let image = xml(verdict.image);
    let failures = verdict.findings.iter().filter(|each| each.fails).count();
    let skipped = verdict.allowed.len();
    let tests = verdict.findings.len() + skipped + 1;
    let counts = format!(r#"tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}""#);

    console.plain_line(r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    console.plain_line(&format!(r#"<testsuites name="fatinspect" {counts}>"#))?;
    console.plain_line(&format!(r#"  <testsuite name="{image}" {counts}>"#))?;
    console.plain_line(&format!(
        r#"    <testcase classname="{image}" name="can be read"/>"#
    ))?;

    for each in &verdict.findings {
        console.plain_line(&test_case(&image, each, &result_of(each)))?;
    }
    for each in &verdict.allowed {
        let result = format!(r#"<skipped message="allowed: {}"/>"#, xml(&sentence(each)));
        console.plain_line(&test_case(&image, each, &result))?;
    }

    console.plain_line("  </testsuite>")?;
    console.plain_line("</testsuites>")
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
