//! JUnit XML and GitHub workflow annotations.

use anyhow::Result;

use super::{details, sentence, summary};
use crate::base::code::Severity;
use crate::base::escape::{visible, xml};
use crate::base::words::joined;
use crate::render::console::Console;
use crate::render::theme::PLAIN;
use crate::report::check::{CheckedFinding, Verdict};

fn body(each: &CheckedFinding) -> impl Iterator<Item = String> {
    [sentence(each)].into_iter().chain(
        details(each)
            .into_iter()
            .map(|(name, text)| format!("{name}: {text}")),
    )
}

/// A test case for each finding, and one for the image as a whole so that a clean run is not empty.
pub fn junit(console: &mut Console, verdict: &Verdict) -> Result<()> {
    let (failures, skipped) = (
        verdict.findings.iter().filter(|each| each.fails).count(),
        verdict.allowed.len(),
    );
    let (image, tests) = (xml(verdict.image), verdict.findings.len() + skipped + 1);
    let counts = format!(r#"tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}""#);
    console.line(PLAIN, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    console.line(
        PLAIN,
        &format!(r#"<testsuites name="fatinspect" {counts}>"#),
    )?;
    console.line(PLAIN, &format!(r#"  <testsuite name="{image}" {counts}>"#))?;
    console.line(
        PLAIN,
        &format!(r#"    <testcase classname="{image}" name="can be read"/>"#),
    )?;
    let listed = verdict
        .findings
        .iter()
        .map(|each| (each, false))
        .chain(verdict.allowed.iter().map(|each| (each, true)));
    for (each, allowed) in listed {
        let (finding, message, body) = (
            &each.finding,
            xml(&sentence(each)),
            joined(body(each).map(|line| xml(&line)), "&#10;"),
        );
        let place = finding
            .path
            .map(str::to_owned)
            .or(finding.offset.map(|offset| offset.to_string()))
            .unwrap_or_default();
        let name = xml(format!("{} {place}", finding.code).trim_end());
        let outcome = match each.fails {
            true => format!(
                r#"<failure type="{}" message="{message}">{body}</failure>"#,
                finding.code
            ),
            false if allowed => format!(r#"<skipped message="allowed: {message}"/>"#),
            false => format!(
                "<system-out>{}: {body}</system-out>",
                finding.severity.name()
            ),
        };
        console.line(
            PLAIN,
            &format!(r#"    <testcase classname="{image}" name="{name}">{outcome}</testcase>"#),
        )?;
    }
    console.line(PLAIN, "  </testsuite>")?;
    console.line(PLAIN, "</testsuites>")
}

pub fn github(console: &mut Console, verdict: &Verdict) -> Result<()> {
    // The runner also acts on `##[command]` anywhere in a line.
    let data = |text: &str| visible(text).replace('%', "%25").replace("##[", "## [");
    let file = data(verdict.image).replace(':', "%3A").replace(',', "%2C");
    for each in &verdict.findings {
        let level = match each.finding.severity {
            _ if each.fails => "error",
            Severity::Note => "notice",
            _ => "warning",
        };
        let message = joined(body(each).map(|line| data(&line)), "%0A");
        console.line(
            PLAIN,
            &format!(
                "::{level} file={file},title={}::{message}",
                each.finding.code
            ),
        )?;
    }
    console.line(
        PLAIN,
        &format!(
            "{}: {}",
            if verdict.ok { "ok" } else { "FAILED" },
            summary(verdict)
        ),
    )
}
