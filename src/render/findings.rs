//! Findings, as a line or two each.

use super::console::Console;
use super::{Result, theme};
use crate::advice::finding::sentence;
use crate::base::finding::Finding;

/// Room for the longest severity and a gap.
const INDENT: usize = 9;

/// `warning  the volume was not unmounted cleanly [dirty]`, after a blank line if there are any.
pub fn list(console: &mut Console, findings: &[Finding]) -> Result {
    if !findings.is_empty() {
        console.end_line()?;
    }

    for finding in findings {
        let severity = finding.code.severity;
        console
            .put(theme::of_severity(severity), severity.name())
            .pad(INDENT - severity.name().len());

        let text = format!("{} [{}]", sentence(finding), finding.code.name);
        console.wrapped(INDENT, theme::PLAIN, &text)?;
    }
    Ok(())
}
