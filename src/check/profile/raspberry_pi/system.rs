//! The firmware's part of a boot: the kernel and its device tree.
//!
//! A kernel may be any program, such as U-Boot or one for the bare metal, so little is demanded.

use anyhow::Result;

use super::attempt::Attempt;
use super::board::{self, Loader};
use super::concern::{Doubt, Lack};
use super::config::Settings;
use super::flaw::{HEAD_LEN, Role};
use crate::check::profile::lookalike::word_at;

/// What `upstream_kernel=1` makes the default of `os_prefix`.
const UPSTREAM_PREFIX: &str = "upstream/";

// Where Linux's images have their magic numbers, and what those are.
const ZIMAGE_MAGIC_AT: usize = 0x24;
const ZIMAGE_MAGIC: u64 = 0x016F_2818;
const ARM64_MAGIC_AT: usize = 0x38;
const ARM64_MAGIC: u64 = 0x644D_5241;
/// The firmware unpacks only a kernel of 64 bits.
const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";

/// What a kernel's first bytes show it to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Program {
    Linux32,
    Linux64,
    Other,
}

impl Program {
    fn of(head: &[u8]) -> Self {
        if word_at(head, ZIMAGE_MAGIC_AT) == Some(ZIMAGE_MAGIC) {
            Self::Linux32
        } else if word_at(head, ARM64_MAGIC_AT) == Some(ARM64_MAGIC) || head.starts_with(GZIP_MAGIC)
        {
            Self::Linux64
        } else {
            Self::Other
        }
    }
}

pub fn load(attempt: &mut Attempt, settings: &Settings) -> Result<()> {
    let prefix = viable_prefix(attempt, settings);
    let kernel = kernel(attempt, settings, prefix);
    let program = match &kernel {
        Some(path) => Program::of(&attempt.head(path, HEAD_LEN)?),
        None => Program::Other,
    };

    if kernel.is_none() {
        without_kernel(attempt, settings, prefix)?;
    }
    load_tree(attempt, settings, prefix, program)?;
    let Some(path) = kernel else {
        return Ok(());
    };

    attempt.need(&path, Role::Other)?;
    if attempt.board.loader == Loader::SelfContained {
        attempt.read_by_eeprom(&path)?;
    }
    judge_choice(attempt, settings, prefix, path, program);
    Ok(())
}

/// The firmware drops a prefix under which it does not find both the kernel and the device tree.
fn viable_prefix<'s>(attempt: &Attempt, settings: &'s Settings) -> &'s str {
    let upstream = settings.is_on("upstream_kernel").then_some(UPSTREAM_PREFIX);
    let Some(prefix) = settings.text("os_prefix").or(upstream) else {
        return "";
    };

    let has_tree = settings.is_cleared("device_tree") || tree(attempt, settings, prefix).is_some();
    if has_tree && kernel(attempt, settings, prefix).is_some() {
        prefix
    } else {
        ""
    }
}

/// A name that starts with a slash takes no prefix.
fn prefixed(prefix: &str, name: &str) -> String {
    if name.starts_with('/') {
        name.to_owned()
    } else {
        format!("{prefix}{name}")
    }
}

fn is_64_bit_mode(attempt: &Attempt, settings: &Settings) -> bool {
    let board = attempt.board;
    let is_asked = settings.switch("arm_64bit").unwrap_or(board.prefers_64);
    board.kernels_32.is_empty() || (is_asked && !board.kernels_64.is_empty())
}

/// The names that the documentation has the firmware try, which are at least one.
fn documented_kernels<'s>(attempt: &Attempt, settings: &'s Settings) -> Vec<&'s str> {
    match settings.text("kernel") {
        Some(name) => vec![name],
        None if is_64_bit_mode(attempt, settings) => attempt.board.kernels_64.to_vec(),
        None => attempt.board.kernels_32.to_vec(),
    }
}

/// The path of a documented kernel, or else of another default that the model can run.
fn kernel(attempt: &Attempt, settings: &Settings, prefix: &str) -> Option<String> {
    let with_prefix = |name| prefixed(prefix, name);
    let documented = documented_kernels(attempt, settings).into_iter();
    let others = attempt.board.kernels().map(|name| prefixed(prefix, name));

    let mut paths = documented.map(with_prefix).chain(others);
    paths.find(|path| attempt.has(path))
}

/// Whether the kernel that was found is the documented one, and of a width that will run.
fn judge_choice(
    attempt: &mut Attempt,
    settings: &Settings,
    prefix: &str,
    path: String,
    program: Program,
) {
    let board = attempt.board;
    let documented = documented_kernels(attempt, settings);
    let is_documented = documented.iter().any(|name| prefixed(prefix, name) == path);

    // A known name sets the mode by itself.
    let has_64_bit_name = board.kernels_64.iter().any(|name| path.ends_with(name));
    let runs_as_64 = has_64_bit_name || is_64_bit_mode(attempt, settings);

    match program {
        Program::Linux32 if board.kernels_32.is_empty() => attempt.lack(Lack::OwnWidth(path)),
        Program::Linux64 if board.kernels_64.is_empty() => attempt.lack(Lack::OwnWidth(path)),
        Program::Linux64 if !runs_as_64 => attempt.doubt(Doubt::Mode(path)),
        _ if !is_documented => attempt.doubt(Doubt::Fallback {
            wanted: documented[0].to_owned(),
            found: path,
        }),
        _ => {}
    }
}

fn without_kernel(attempt: &mut Attempt, settings: &Settings, prefix: &str) -> Result<()> {
    // A stub of the user's own may be the whole program, as UEFI firmware is.
    if let Some(stub) = settings.text("armstub").filter(|stub| attempt.has(stub)) {
        return attempt.need(stub, Role::Other);
    }

    let wanted = prefixed(prefix, documented_kernels(attempt, settings)[0]);
    let mut of_any_model = board::ALL.iter().flat_map(board::Board::kernels);
    let is_meant_to_have_one =
        settings.text("kernel").is_some() || of_any_model.any(|name| attempt.has(name));
    if is_meant_to_have_one {
        attempt.lack(Lack::File(wanted));
    } else {
        attempt.doubt(Doubt::Missing(wanted));
    }
    Ok(())
}

fn tree(attempt: &Attempt, settings: &Settings, prefix: &str) -> Option<String> {
    match settings.text("device_tree") {
        Some(name) => Some(prefixed(prefix, name)).filter(|path| attempt.has(path)),
        None => default_tree(attempt, prefix),
    }
}

/// The path of a device tree for some variant of the model.
pub fn default_tree(attempt: &Attempt, prefix: &str) -> Option<String> {
    let (directory, name_prefix) = prefix.split_at(prefix.rfind('/').map_or(0, |slash| slash + 1));
    let name_prefix = name_prefix.to_lowercase();

    let is_own = |name: &String| {
        let rest = name.strip_prefix(&name_prefix).unwrap_or_default();
        let mut starts = attempt.board.trees.iter();
        rest.ends_with(".dtb") && starts.any(|start| rest.starts_with(start))
    };
    let name = attempt.names_in(directory).into_iter().find(is_own)?;
    Some(format!("{directory}{name}"))
}

/// The Pi 5 checks for one itself. Linux cannot do without, and no document says that a Pi 4 can.
fn load_tree(
    attempt: &mut Attempt,
    settings: &Settings,
    prefix: &str,
    program: Program,
) -> Result<()> {
    let board = attempt.board;
    let is_unchecked = settings.switch("os_check") == Some(false);
    let is_checked = board.loader == Loader::SelfContained && !is_unchecked;
    let is_cleared = settings.is_cleared("device_tree");
    if is_cleared && !is_checked {
        return Ok(());
    }

    let named = settings.text("device_tree");
    match (tree(attempt, settings, prefix), named) {
        (Some(path), _) if is_checked => {
            attempt.need(&path, Role::DeviceTree)?;
            attempt.read_by_eeprom(&path)?;
            if named.is_some() && is_for_another_model(attempt, &path) {
                attempt.lack(Lack::DeviceTree(board.trees[0]));
            }
        }
        (Some(path), _) => attempt.take(&path, Role::DeviceTree)?,
        (None, Some(name)) if is_checked => attempt.lack(Lack::File(prefixed(prefix, name))),
        (None, Some(name)) => attempt.doubt(Doubt::Missing(prefixed(prefix, name))),
        (None, None) if is_checked => attempt.lack(Lack::DeviceTree(board.trees[0])),
        (None, None) if program != Program::Other || board.loader == Loader::Eeprom => {
            attempt.doubt(Doubt::DeviceTree(board.trees[0]));
        }
        (None, None) => {}
    }
    Ok(())
}

fn is_for_another_model(attempt: &Attempt, tree: &str) -> bool {
    let others = board::ALL
        .iter()
        .filter(|other| other.name != attempt.board.name);
    let mut starts = others.flat_map(|other| other.trees);
    starts.any(|start| tree.to_lowercase().contains(start))
}
