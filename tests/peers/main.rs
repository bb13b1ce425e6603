//! Comparisons with other tools, which must be installed: `cargo test --test peers`.

#[allow(dead_code, reason = "shared with the other test target")]
#[path = "../cli/support/mod.rs"]
mod support;

mod fsck;
mod fsck_exfat;
mod mtools;
mod tools;
mod undelete;
