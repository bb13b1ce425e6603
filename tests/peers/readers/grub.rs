//! GRUB's own drivers, as `grub-fstest` runs them.

use super::{Answer, REPORTS, TRIALS, Trial, assert_agreement};
use crate::tools::attempt;

const REFUSALS: [&str; 2] = ["unknown filesystem", "no such partition"];

fn ask(trial: &Trial) -> Answer {
    let device = match trial.partition {
        0 => "(loop0)".to_owned(),
        number => format!("(loop0,{number})"),
    };

    let mut crcs = Vec::new();
    for (path, _) in &trial.volume.files {
        let args = [trial.volume.image.name(), "cat", &format!("{device}{path}")];
        let output = attempt("grub-fstest", &args);
        let said = String::from_utf8_lossy(&output.stderr);
        if REFUSALS.iter().any(|refusal| said.contains(refusal)) {
            return None;
        }
        crcs.push(
            output
                .status
                .success()
                .then(|| crc32fast::hash(&output.stdout)),
        );
    }
    Some(crcs)
}

#[test]
fn grub_agrees() {
    let answers: Vec<_> = TRIALS.iter().map(ask).collect();
    assert_agreement("grub", "GRUB", &REPORTS, &answers);
}
