//! Finds the parent of a VMDK, and holds it to what the child recorded of it.

use anyhow::{Context, Result, ensure};

use super::descriptor::Descriptor;
use crate::image::companions::Companions;
use crate::image::container::parent::{has_changed, name_by_uuid};
use crate::image::source::Shared;

/// The `parentCID` of a disk without a parent.
const NO_PARENT: u32 = u32::MAX;

/// A file, not yet opened as a disk.
pub struct Parent {
    pub file: Shared,
    pub descriptor: Descriptor,
}

/// VMware names a parent by its path, and VirtualBox by its UUID.
pub fn find(child: &Descriptor, companions: &mut dyn Companions) -> Result<Option<Parent>> {
    if let Some(name) = child.setting("parentFileNameHint") {
        return by_name(name, child, companions).map(Some);
    }
    if let Some(wanted) = uuid(child, "ddb.uuid.parent") {
        return by_uuid(&wanted, child, companions).map(Some);
    }

    if !matches!(content_id(child, "parentCID"), None | Some(0 | NO_PARENT)) {
        let why = "the VMDK descriptor has a parentCID but names no parent";
        companions.remarks().doubt(why);
    }
    Ok(None)
}

/// A disk gets a new CID when it is first written to, each time that it is opened.
fn by_name(name: &str, child: &Descriptor, companions: &mut dyn Companions) -> Result<Parent> {
    let parent = open(name, companions)?;

    let recorded = content_id(child, "parentCID").unwrap_or(NO_PARENT);
    let found = content_id(&parent.descriptor, "CID")
        .with_context(|| format!("its backing file {name} is no VMDK with a CID"))?;
    ensure!(
        recorded == found,
        has_changed(
            name,
            "CID",
            &format!("{recorded:08x}"),
            &format!("{found:08x}")
        )
    );
    Ok(parent)
}

fn by_uuid(wanted: &str, child: &Descriptor, companions: &mut dyn Companions) -> Result<Parent> {
    let own_uuid = |file: &Shared| uuid(&Descriptor::of(file).ok()?, "ddb.uuid.image");
    let is_parent = |file: &Shared| own_uuid(file).as_deref() == Some(wanted);
    let name = name_by_uuid(wanted, ".vmdk", companions, is_parent)?;
    let parent = open(&name, companions)?;

    let found = uuid(&parent.descriptor, "ddb.uuid.modification");
    if let Some(recorded) = uuid(child, "ddb.uuid.parentmodification")
        && Some(&recorded) != found.as_ref()
    {
        let found = found.as_deref().unwrap_or("unset");
        let why = has_changed(&name, "modification UUID", &recorded, found);
        companions.remarks().doubt(why);
    }
    Ok(parent)
}

fn open(name: &str, companions: &mut dyn Companions) -> Result<Parent> {
    let file = companions.open_raw_backing(name)?;
    let descriptor = Descriptor::of(&file).with_context(|| format!("its backing file {name}"))?;
    Ok(Parent { file, descriptor })
}

fn content_id(descriptor: &Descriptor, key: &str) -> Option<u32> {
    u32::from_str_radix(descriptor.setting(key)?, 16).ok()
}

/// `None` also if it is all zeros.
fn uuid(descriptor: &Descriptor, key: &str) -> Option<String> {
    let text = descriptor.setting(key)?;
    let is_nil = text.chars().all(|it| matches!(it, '0' | '-'));
    (!is_nil).then(|| text.to_uppercase())
}
