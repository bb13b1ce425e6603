//! Findings, as a line or two each.

use anyhow::Result;

use super::console::Console;
use super::theme;
use crate::base::finding::Finding;

/// `warning dirty: the volume was not unmounted cleanly`.
pub fn brief(console: &mut Console, finding: &Finding) -> Result<()> {
    let severity = finding.code.severity;
    console
        .put(theme::of_severity(severity), severity.name())
        .pad(9 - severity.name().len());
    console.wrapped(
        9,
        theme::PLAIN,
        &format!(
            "{} [{}]",
            crate::advice::finding::sentence(finding),
            finding.code.name
        ),
    )
}

pub fn list(console: &mut Console, findings: &[Finding]) -> Result<()> {
    if !findings.is_empty() {
        console.end_line()?;
    }
    findings
        .iter()
        .try_for_each(|finding| brief(console, finding))
}
