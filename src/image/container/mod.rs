//! Containers that are read in place. Each is a header and a table, so each supplies only a
//! `BlockMap`, and `blocks` does the reading.

mod android_sparse;
mod block_map;
mod blocks;
mod ewf;
mod parallels;
mod parent;
mod qcow;
mod qcow2;
mod qed;
mod vdi;
mod vhd;
mod vhdx;
mod vmdk;

use anyhow::{Result, bail};

use super::companions::Companions;
use super::format::Container;
use super::source::Shared;
pub use vhd::{Ending, by_ending};

/// The disk in `file`, which is a container of the given kind.
pub fn open(kind: Container, file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    match kind {
        Container::AndroidSparse => android_sparse::open(file),
        Container::Parallels => parallels::open(file),
        Container::Qed => qed::open(file, companions),
        Container::Qcow => qcow::open(file, companions),
        Container::Qcow2 => qcow2::open(file, companions),
        Container::Vhd => vhd::open(file, companions),
        Container::Vhdx => vhdx::open(file, companions),
        Container::Vmdk => vmdk::open(file, companions),
        Container::Vdi => vdi::open(file, companions),
        Container::Ewf => ewf::open(file, companions),
        Container::OtherEvidence => {
            bail!("Ex01, L01 and Lx01 evidence files are not supported; convert it with ewfexport")
        }
    }
}
