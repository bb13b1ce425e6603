//! EDK2 2022.11 as a reader of any file. The `uefi` profile has its partition and FAT drivers.

use super::boot::{Boot, no_exfat};
use super::chain::{Link, Links};
use super::driver::{Driver, Habits, Step};
use super::layout::Layout;
use super::listing::{Directory, Listed};
use super::names::{self, upper};
use super::subject::{Device, Subject};
use crate::base::units::Cluster;
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::FORMAT_AGAIN;
use crate::check::profile::uefi::chain::Next;
use crate::check::profile::uefi::devices::{self, Medium};
use crate::check::profile::uefi::lookup::short_name;
use crate::check::profile::uefi::mount::Mount;
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::volume::{FsType, Root};

const TITLE: &str = "EDK2";

pub struct Edk2;

impl Driver for Edk2 {
    fn title(&self) -> &'static str {
        TITLE
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        let medium = match disk.table.scheme {
            Scheme::ElTorito => Medium::Cd,
            Scheme::Esp => return Ok(subject.as_listed(disk)?),
            _ => Medium::Disk,
        };
        let offer = devices::offer(disk, medium)?;
        if let Some(hang) = &offer.hang {
            return Err(Objection::from(hang).into());
        }

        match offer
            .devices
            .iter()
            .find(|device| device.start == subject.start)
        {
            Some(&extent) => Ok(Device::new(disk, extent)?),
            None => {
                let unlisted = || Objection::at(subject.start, "EDK2 finds no partition here");
                let why = offer.why_withheld(subject.start).map(Objection::from);
                Err(why.unwrap_or_else(unlisted).into())
            }
        }
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        if boot.is_exfat {
            return Err(no_exfat(boot, TITLE, FORMAT_AGAIN).into());
        }

        let mount = Mount::open(boot.image, boot.device.extent)?;
        let mount = mount.map_err(|refusal| refusal.objection)?;
        let root = match mount.fs_type {
            FsType::Fat32 => Root::Chain(Cluster(mount.root_cluster)),
            _ => Root::Fixed(mount.fixed_root),
        };
        Ok(Layout {
            fs_type: mount.fs_type,
            fat: mount.fat,
            root,
            data_start: mount.data_start,
            cluster_size: mount.cluster_size,
            clusters: mount.clusters,
            reach: mount.reach(),
        })
    }

    fn habits(&self, _: FsType) -> Habits {
        Habits {
            measures_directories: true,
            ..Habits::default()
        }
    }

    /// A short name in small letters fits only where there is no long name.
    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        let entries = directory.short_slots().map(|(index, slot)| {
            let short = short_name(slot);
            let long = directory.long_name(index, names::is_long_without_cluster);
            let is_undecoded = long.is_none() && !short.is_ascii();

            let shown = upper(long.as_ref().unwrap_or(&short));
            let entry = directory.entry(index, [shown, short]);
            if is_undecoded {
                entry.flawed(names::undecoded(TITLE))
            } else {
                entry
            }
        });
        Ok(entries.collect())
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        names::require_legal(name, TITLE)?;
        names::require_plain_end(name, &['.', ' '], TITLE)?;
        Ok(upper(name.trim_start_matches(' ')))
    }
}

impl Links for Edk2 {
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        match Next::of(entry, layout.fs_type) {
            Next::Cluster(next) if layout.has(next) => Link::Next(next),
            // A cluster that the volume does not have counts as the last.
            Next::Cluster(_) | Next::End => Link::End,
            Next::FreeOrBad => Link::Broken,
        }
    }
}
