//! Puts the outlook of each model into findings.

use super::board::{BOOTCODE_BOARDS, Board, Loader};
use super::codes::{DOUBT, FILE, MODELS, NO_MODEL, TABLE};
use super::concern::{Concern, Doubt, FlawedFile};
use super::flaw::Flaw;
use crate::base::finding::Finding;
use crate::base::words::joined;
use crate::volume::Volume;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Chance {
    Will,
    May,
    WillNot,
}

/// How a model fares with the volume that it takes.
pub struct Outlook<'d> {
    pub board: &'static Board,
    pub volume: &'d Volume,
    pub concerns: Vec<Concern>,
}

impl Outlook<'_> {
    pub fn chance(&self) -> Chance {
        if self.concerns.iter().any(Concern::is_fatal) {
            Chance::WillNot
        } else if self.concerns.is_empty() {
            Chance::Will
        } else {
            Chance::May
        }
    }

    /// The first thing that stops it, or else its volume and the first doubt.
    pub fn reason(&self) -> String {
        if let Some(fatal) = self.concerns.iter().find(|concern| concern.is_fatal()) {
            return fatal.to_string();
        }

        let title = self.volume.title();
        match self.concerns.first() {
            Some(doubt) => format!("from {title}, but {doubt}"),
            None => format!("from {title}"),
        }
    }
}

/// It is an error only if no model can boot.
pub fn findings(outlooks: &[Outlook]) -> Vec<Finding> {
    let has = |chance| outlooks.iter().any(|outlook| outlook.chance() == chance);
    let is_hopeless = !has(Chance::Will) && !has(Chance::May);

    let mut findings = flawed_files(outlooks, is_hopeless);
    if is_hopeless {
        let message = format!(
            "no model will boot: {}; copy the boot files to the root",
            listed(outlooks, Chance::WillNot)
        );
        let finding = NO_MODEL.says(message);
        findings.push(finding.versus("one model's boot files", "none whole"));
        return findings;
    }

    let in_doubt = outlooks.iter().filter(|each| each.chance() == Chance::May);
    let doubts = distinct(in_doubt.flat_map(|outlook| &outlook.concerns));
    findings.extend(doubts.iter().filter_map(|doubt| misplacement(doubt)));
    // A card is seldom meant for every model, so one that is sure to boot is enough.
    if !has(Chance::Will) {
        findings.extend(no_sure_model(&doubts));
    }

    findings.push(summary(outlooks));
    findings
}

fn distinct<'c>(concerns: impl Iterator<Item = &'c Concern>) -> Vec<&'c Concern> {
    let mut distinct = Vec::new();
    for concern in concerns {
        if !distinct.contains(&concern) {
            distinct.push(concern);
        }
    }
    distinct
}

/// A model that lacks something else is not meant to boot, so its other files matter little.
fn flawed_files(outlooks: &[Outlook], is_hopeless: bool) -> Vec<Finding> {
    let mut files: Vec<&FlawedFile> = Vec::new();
    for outlook in outlooks {
        let first_fatal = outlook.concerns.iter().find(|concern| concern.is_fatal());
        for concern in &outlook.concerns {
            let Concern::File(file) = concern else {
                continue;
            };

            let is_cause = first_fatal == Some(concern);
            let is_worth_telling = first_fatal.is_none() || (is_cause && !is_hopeless);
            let is_same = |told: &&FlawedFile| told.entry == file.entry && told.flaw == file.flaw;
            if is_worth_telling && !files.iter().any(is_same) {
                files.push(file);
            }
        }
    }
    files.into_iter().map(flawed_file).collect()
}

fn flawed_file(file: &FlawedFile) -> Finding {
    let remedy = if file.flaw == Flaw::InLastCluster {
        "make the volume a little larger"
    } else {
        "copy it in again from its source"
    };
    FILE.at(file.entry, format!("{}; {remedy}", file.flaw))
        .of_path(&format!("/{}", file.path))
        .of_partition(file.partition)
}

fn misplacement(concern: &Concern) -> Option<Finding> {
    let Concern::Place(place) = concern else {
        return None;
    };
    let message = format!(
        "{place}; every model finds an MBR's first partition, of type 0x0C and 512-byte sectors"
    );
    Some(TABLE.says(message))
}

/// The doubts about files, places and `autoboot.txt` have findings of their own.
fn no_sure_model(doubts: &[&Concern]) -> Option<Finding> {
    let mut untold = Vec::new();
    for concern in doubts {
        if let Concern::Doubt(doubt) = concern
            && *doubt != Doubt::Autoboot
        {
            untold.push(doubt);
        }
    }
    if untold.is_empty() {
        return None;
    }

    let message = format!("no model is sure to boot: {}", joined(untold, "; "));
    Some(DOUBT.says(message))
}

fn summary(outlooks: &[Outlook]) -> Finding {
    let mut parts = Vec::new();
    for (chance, heading) in [
        (Chance::Will, "will boot"),
        (Chance::May, "may boot"),
        (Chance::WillNot, "will not"),
    ] {
        let models = listed(outlooks, chance);
        if !models.is_empty() {
            parts.push(format!("{heading}: {models}"));
        }
    }
    MODELS.says(joined(parts, "; "))
}

/// The models that have this chance, each with its reason. The older ones go by one name if they
/// fare alike.
fn listed(outlooks: &[Outlook], chance: Chance) -> String {
    let is_old = |outlook: &&Outlook| outlook.board.loader == Loader::Bootcode;
    let old_reasons: Vec<_> = outlooks
        .iter()
        .filter(is_old)
        .map(Outlook::reason)
        .collect();
    let old_fare_alike = old_reasons.windows(2).all(|pair| pair[0] == pair[1]);

    let mut models = Vec::new();
    for outlook in outlooks.iter().filter(|each| each.chance() == chance) {
        let name = if old_fare_alike && is_old(&outlook) {
            BOOTCODE_BOARDS
        } else {
            outlook.board.name
        };
        models.push(format!("{name} ({})", outlook.reason()));
    }
    models.dedup();
    joined(models, ", ")
}
