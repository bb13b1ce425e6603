//! The verdict as the annotations of a GitHub workflow.

use super::wording::{lines, outcome, totals};
use crate::base::code::Severity;
use crate::base::escape::visible;
use crate::base::words::joined;
use crate::render::Result;
use crate::render::console::Console;
use crate::report::check::{CheckedFinding, Verdict};

/// Among several images, the last line says which one it is about.
pub fn github(console: &mut Console, verdict: &Verdict, is_one_of_several: bool) -> Result {
    let file = property(verdict.image);
    if let Some(why) = verdict.error {
        return console.plain_line(&format!(
            "::error file={file},title=cannot be checked::{}",
            data(why)
        ));
    }

    for each in &verdict.findings {
        let level = level(each);
        let title = each.finding.code;
        let message = joined(lines(each).iter().map(|line| data(line)), "%0A");
        console.plain_line(&format!("::{level} file={file},title={title}::{message}"))?;
    }
    let image = if is_one_of_several {
        format!(" in {}", data(verdict.image))
    } else {
        String::new()
    };
    console.plain_line(&format!("{}: {}{image}", outcome(verdict), totals(verdict)))
}

fn level(each: &CheckedFinding) -> &'static str {
    if each.fails {
        "error"
    } else if each.finding.severity == Severity::Note {
        "notice"
    } else {
        "warning"
    }
}

/// Text in a command's message. The runner also acts on `##[command]` anywhere in a line.
fn data(text: &str) -> String {
    visible(text).replace('%', "%25").replace("##[", "## [")
}

/// Text in a command's property, where these two characters would end it.
fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_command_of_its_own() {
        assert_eq!(
            data("100%0A\n::error::##[group]"),
            r"100%250A\x0A::error::## [group]"
        );
        assert_eq!(property("a,b::c"), "a%2Cb%3A%3Ac");
    }
}
