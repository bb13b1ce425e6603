//! How a wrapping gets at the other files that it is made of.

use std::fmt;

use anyhow::Result;

use super::remarks::Remarks;
use super::source::Shared;

/// What another file is to the image that names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Of a split raw image.
    Part,
    /// Of a VMDK.
    Extent,
    /// Of an E01 set.
    Segment,
    /// Of an overlay.
    BackingFile,
    /// Of a qcow2 that holds only the tables.
    DataFile,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Part => "part",
            Self::Extent => "extent",
            Self::Segment => "segment",
            Self::BackingFile => "backing file",
            Self::DataFile => "data file",
        })
    }
}

/// The last part of a path that was recorded on any system.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The files beside an image.
pub trait Companions {
    /// The name of the file that the user gave. `None` for standard input, or a name that is not
    /// UTF-8.
    fn own_name(&self) -> Option<&str>;

    /// The names of all files in the image's folder, in no order.
    fn names(&self) -> Vec<String>;

    /// The bytes of a file that the image names, as they lie. It must be in the image's folder.
    fn open(&mut self, name: &str, role: Role) -> Result<Shared>;

    /// The disk that lies behind an overlay, with its own wrappings taken off.
    fn open_backing(&mut self, name: &str) -> Result<Shared>;

    /// The same file as it lies, for an overlay that knows its format. A raw one must not be taken
    /// for a container, since the disk's user could have written any header there.
    fn open_raw_backing(&mut self, name: &str) -> Result<Shared>;

    /// Where to tell of damage that was read around.
    fn remarks(&self) -> &Remarks;
}
