//! VMware's VMDK, after its "Virtual Disk Format" technical note: a text descriptor that lists flat
//! and sparse extents, or one sparse extent that holds its own descriptor.

mod descriptor;
mod parent_link;
mod space_efficient;
mod sparse;

use anyhow::{Result, ensure};

use crate::image::companions::{Companions, Role};
use crate::image::format::VMDK_SPARSE_MAGIC;
use crate::image::joined::{Piece, join};
use crate::image::source::{SIZE_LIMIT, Shared};
use descriptor::{Descriptor, ExtentKind};
use sparse::NAME;

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    open_by(&Descriptor::of(&file)?, file, companions)
}

fn open_by(
    descriptor: &Descriptor,
    file: Shared,
    companions: &mut dyn Companions,
) -> Result<Shared> {
    ensure!(
        !descriptor.is_encrypted(),
        "the VMDK file is encrypted, which is not supported"
    );
    let parent = match parent_link::find(descriptor, companions)? {
        Some(parent) => Some(open_by(&parent.descriptor, parent.file, companions)?),
        None => None,
    };

    let head = file.read_vec(0, sparse::HEADER_SIZE)?;
    if head.starts_with(VMDK_SPARSE_MAGIC) && !sparse::holds_no_grains(&head) {
        sparse::open(file, parent, companions.remarks())
    } else {
        join_extents(descriptor, parent.as_ref(), companions)
    }
}

fn join_extents(
    descriptor: &Descriptor,
    parent: Option<&Shared>,
    companions: &mut dyn Companions,
) -> Result<Shared> {
    let mut pieces = Vec::new();
    let mut size = 0u64;
    for extent in descriptor.extents()? {
        let behind = parent.map(|parent| window(parent, size)).transpose()?;
        let mut open_file = || companions.open(extent.file_name, Role::Extent);
        let source = match extent.kind {
            ExtentKind::Zero => None,
            ExtentKind::Flat => Some(open_file()?),
            ExtentKind::Sparse => Some(sparse::open(open_file()?, behind, companions.remarks())?),
            ExtentKind::SpaceEfficient => Some(space_efficient::open(open_file()?, behind)?),
        };

        pieces.push(Piece {
            source,
            skip: extent.skip,
            len: extent.len,
        });
        size = size.saturating_add(extent.len);
    }

    ensure!(
        !pieces.is_empty() && size < SIZE_LIMIT,
        "the VMDK descriptor lists no usable extents"
    );
    Ok(join(NAME, pieces))
}

/// A parent disk from `start` on, as an extent sees it, which counts from its own start.
fn window(parent: &Shared, start: u64) -> Result<Shared> {
    let piece = Piece {
        source: Some(parent.clone()),
        skip: start,
        len: parent.size()?.saturating_sub(start),
    };
    Ok(join(NAME, vec![piece]))
}
