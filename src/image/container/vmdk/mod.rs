//! VMware's VMDK, after its "Virtual Disk Format" technical note: a text descriptor that lists flat
//! and sparse extents, or one sparse extent that holds its own descriptor.

mod descriptor;
mod sparse;

use anyhow::{Result, ensure};

use crate::image::companions::{Companions, Role};
use crate::image::format::VMDK_SPARSE_MAGIC;
use crate::image::joined::{Piece, join};
use crate::image::source::{SIZE_LIMIT, Shared};
use descriptor::{Descriptor, ExtentKind};
use sparse::NAME;

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let head = file.read_vec(0, sparse::HEADER_SIZE)?;
    let is_sparse_extent = head.starts_with(VMDK_SPARSE_MAGIC);
    let descriptor = if is_sparse_extent {
        Descriptor::embedded(&file, sparse::descriptor_place(&head))?
    } else {
        Descriptor::whole_file(&file)?
    };
    ensure!(
        !descriptor.is_encrypted(),
        "the VMDK file is encrypted, which is not supported"
    );

    let parent = match descriptor.parent_name() {
        Some(name) => Some(companions.open_backing(name)?),
        None => None,
    };
    if is_sparse_extent {
        sparse::open(file, parent)
    } else {
        join_extents(&descriptor, parent.as_ref(), companions)
    }
}

fn join_extents(
    descriptor: &Descriptor,
    parent: Option<&Shared>,
    companions: &mut dyn Companions,
) -> Result<Shared> {
    ensure!(descriptor.is_whole(), "the VMDK descriptor is cut short");

    let mut pieces = Vec::new();
    let mut size = 0u64;
    for extent in descriptor.extents() {
        let extent = extent?;
        let source = match extent.kind {
            ExtentKind::Zero => None,
            ExtentKind::Flat => Some(companions.open(extent.file_name, Role::Extent)?),
            ExtentKind::Sparse => {
                let file = companions.open(extent.file_name, Role::Extent)?;
                let behind = parent.map(|parent| window(parent, size, extent.len));
                Some(sparse::open(file, behind)?)
            }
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

/// The part of a parent disk that lies behind one extent, which counts from its own start.
fn window(parent: &Shared, start: u64, len: u64) -> Shared {
    let piece = Piece {
        source: Some(parent.clone()),
        skip: start,
        len,
    };
    join(NAME, vec![piece])
}
