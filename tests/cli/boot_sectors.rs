//! boot_sectors.
