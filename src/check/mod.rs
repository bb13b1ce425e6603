//! Judges a disk: is it sound, will it boot, and does it hold what it is expected to?
//!
//! Each question has its folder. Their findings meet in one [`Tally`], which puts them in order
//! and sums up those that come in thousands.

pub mod expect;
pub mod profile;
mod soundness;
mod tally;

use anyhow::Result;

use crate::base::code::{self, Code};
use crate::locate::Atlas;
use crate::recovery::Recoveries;
use expect::Expectations;
use profile::Profile;
pub use soundness::Survey;
pub use tally::Counted;
use tally::Tally;

/// What to check beyond the soundness of the disk.
pub struct Request<'a> {
    /// List every finding, however many there are of one code. The totals are the same either way.
    pub list_all: bool,
    pub profiles: &'a [&'static Profile],
    /// How FatFs is configured, for its profile.
    pub fatfs: &'a profile::reader::Build,
    /// They apply to the first selected volume.
    pub expected: Option<&'a Expectations>,
}

/// The outcome of a check.
pub struct Checked {
    /// One for each selected volume, unless the wrapping broke off first.
    pub surveys: Vec<Survey>,
    /// The gravest first.
    pub findings: Vec<Counted>,
}

/// Every code that a check can report.
pub fn all_codes() -> impl Iterator<Item = &'static Code> {
    let of_profiles = profile::ALL.iter().flat_map(|profile| profile.codes);
    code::CODES
        .iter()
        .chain(of_profiles)
        .chain(expect::CODES)
        .copied()
}

/// Checks the selected volumes. Damage is a finding; an error means that the check could not end.
pub fn run(atlas: &Atlas, recoveries: &Recoveries, request: &Request) -> Result<Checked> {
    let mut tally = if request.list_all {
        Tally::listing_all()
    } else {
        Tally::listing_some()
    };

    let surveys = soundness::check(atlas, &mut tally)?;
    let volumes = atlas.disk().volumes()?;

    for profile in request.profiles {
        atlas.watch().proceed()?;
        tally.extend((profile.check)(atlas, request.fatfs)?);
    }

    if let Some(expected) = request.expected
        && let Some(volume) = volumes.first()
        && let Some(survey) = surveys.first()
    {
        let report = |finding| tally.push(finding);
        expect::check(atlas, recoveries, volume, survey.usage, expected, report)?;
    }

    if let Some(expected) = request.expected {
        expect::check_disk(atlas, recoveries, expected, |finding| tally.push(finding))?;
    }

    let mut findings = tally.finish();
    if let Some(expected) = request.expected {
        for counted in &mut findings {
            expect::mask(expected, &mut counted.finding);
        }
    }
    Ok(Checked { surveys, findings })
}
