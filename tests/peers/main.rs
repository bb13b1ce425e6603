//! Comparisons with other tools, which must be installed: `cargo test --test peers`.

#[allow(
    dead_code,
    unused_imports,
    reason = "shared with the other test target"
)]
#[path = "../cli/support/mod.rs"]
mod support;

mod agreement;
#[cfg(all(unix, feature = "browse"))]
mod browse;
mod fsck;
mod fsck_exfat;
mod mtools;
mod ovmf;
mod qemu_img;
mod random_tree;
mod readers;
mod recover;
mod tools;
mod undelete;
