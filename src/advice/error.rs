//! The message for work that could not go on.

use super::vacancy;
use crate::base::words::{size, some_of};
use crate::image::{ArchiveMember, Refusal};

/// How many members of an archive are offered by name. The rest are counted.
const MAX_MEMBERS_OFFERED: usize = 12;

/// The error and its causes, outermost first, and what to try.
pub fn message(error: &anyhow::Error) -> String {
    let advice = match Refusal::behind(error.as_ref()) {
        Some(refusal) => Some(way_past(refusal)),
        None => vacancy::advice(error),
    };
    match advice {
        Some(advice) => format!("{error:#}; {advice}"),
        None => format!("{error:#}"),
    }
}

fn way_past(refusal: &Refusal) -> String {
    match refusal {
        Refusal::OverLimit { .. } => "--unpack-limit raises that".to_owned(),
        Refusal::NoSuchMember { members, .. }
        | Refusal::NoDiskMember { members }
        | Refusal::SeveralDisks { members } => format!("--member picks one of {}", offer(members)),
        Refusal::SevenZip => "pipe `7z e -so` into fatinspect with - as the image".to_owned(),
    }
}

fn offer(members: &[ArchiveMember]) -> String {
    let choices = members
        .iter()
        .map(|member| format!("{} ({})", member.name, size(member.size)));
    some_of(choices, MAX_MEMBERS_OFFERED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn about(refusal: Refusal) -> String {
        message(&anyhow::Error::new(refusal).context("disk"))
    }

    #[test]
    fn the_limit_names_its_flag() {
        assert_eq!(
            about(Refusal::OverLimit { limit: 9 << 20 }),
            "disk: it unpacks to more than the limit of 9 MiB; --unpack-limit raises that"
        );
    }

    #[test]
    fn an_archive_offers_its_members() {
        let members = vec![ArchiveMember {
            name: "card".to_owned(),
            size: 8 << 20,
        }];
        let missing = Refusal::NoSuchMember {
            name: "cart".to_owned(),
            members: members.clone(),
        };
        let unclear = Refusal::NoDiskMember {
            members: members.clone(),
        };
        let ambiguous = Refusal::SeveralDisks { members };

        for (refusal, holds) in [
            (missing, "no cart"),
            (unclear, "no disk image that can be told as one"),
            (ambiguous, "several disk images"),
        ] {
            assert_eq!(
                about(refusal),
                format!("disk: the zip archive holds {holds}; --member picks one of card (8 MiB)")
            );
        }
    }

    #[test]
    fn other_errors_get_no_advice() {
        let error = anyhow::anyhow!("cause").context("disk");
        assert_eq!(message(&error), "disk: cause");
    }
}
