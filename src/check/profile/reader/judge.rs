//! Takes one reader through its steps: choose a volume, find it, mount it, read its files.

use anyhow::Result;

use super::boot::Boot;
use super::driver::{Driver, settled};
use super::outcome::{Judgement, Outcome, Reading};
use super::subject::Subject;
use super::{compare, consistency};
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::FORMAT_AGAIN;
use crate::locate::Atlas;

pub fn all(driver: &dyn Driver, atlas: &Atlas) -> Result<Vec<Judgement>> {
    let subjects = Subject::all(atlas.disk())?;
    if subjects.is_empty() {
        return Ok(Vec::new());
    }

    let judge = |subject: &Subject, remark| {
        Ok(Judgement {
            partition: subject.partition,
            outcome: outcome(driver, atlas, subject)?,
            remark,
        })
    };
    match driver.choose(atlas.disk(), &subjects)? {
        Some(choice) => Ok(vec![judge(&subjects[choice.index], choice.remark)?]),
        None => subjects.iter().map(|each| judge(each, None)).collect(),
    }
}

fn outcome(driver: &dyn Driver, atlas: &Atlas, subject: &Subject) -> Result<Outcome> {
    let disk = atlas.disk();
    let device = match settled(driver.find(disk, subject))? {
        Ok(device) => device,
        Err(why) => return Ok(Outcome::Unseen(why)),
    };

    if subject.volume.is_ok_and(|it| it.identity.geometry_inferred) {
        let why = Objection::at(subject.start, "no boot sector describes the volume");
        let remedy = "copy the files to a new volume";
        return Ok(Outcome::Refused(why.mended_by(remedy)));
    }

    let boot = Boot::read(&disk.image, device, subject.is_exfat())?;
    let layout = match settled(driver.mount(&boot))? {
        Ok(layout) => layout,
        Err(why) if subject.volume.is_ok_and(|it| it.backup_in_use.is_some()) => {
            let remedy = "restore the boot sector from its backup, which is not tried";
            return Ok(Outcome::Refused(why.mended_by(remedy)));
        }
        Err(why) => return Ok(Outcome::Refused(why)),
    };

    let reading = match subject.volume {
        Ok(volume) => compare::files(driver, &layout, volume, atlas)?,
        Err(damage) => {
            let title = driver.title();
            let problem = format!("{title} trusts a boot sector that is unusable: {damage}");
            let why = Objection::at(damage.offset.unwrap_or(subject.start), problem);
            let why = why.mended_by(FORMAT_AGAIN);
            let mut reading = Reading::new(layout.fs_type, Some(why.clone()));
            if !consistency::holds(driver, &layout, &disk.image)? {
                reading.add("", &why);
            }
            reading
        }
    };
    Ok(Outcome::Mounted(reading))
}
