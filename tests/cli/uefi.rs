//! uefi.
