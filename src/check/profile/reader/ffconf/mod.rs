//! How FatFs is built, as its `ffconf.h` says.
//!
//! `source` makes directives of the text, `macros` obeys them as a C preprocessor would, and
//! `expression` works out their values. This file picks the options that change a verdict.

mod expression;
mod macros;
mod source;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::base::words::grouped;
use crate::volume::SECTOR_SIZES;
use macros::Macros;

/// Far more than any header of options has.
const LARGEST_FILE: u64 = 4 << 20;
/// The value 0 leaves the choice to the running program.
const CODE_PAGES: [u64; 23] = [
    0, 1, 437, 720, 737, 771, 775, 850, 852, 855, 857, 860, 861, 862, 863, 864, 865, 866, 869, 932,
    936, 949, 950,
];
/// Releases before R0.12 take Windows' pages too.
const WINDOWS_CODE_PAGES: [u64; 11] = [
    858, 874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258,
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Build {
    /// The user's files gave these.
    pub is_given: bool,
    pub(super) min_sector: u64,
    pub(super) max_sector: u64,
    pub(super) long_names: bool,
    pub(super) longest_name: u64,
    /// Names are passed in Unicode, and not in the code page.
    pub(super) unicode: bool,
    pub(super) code_page: u64,
    pub(super) exfat: bool,
    pub(super) lba64: bool,
    pub(super) multi_partition: bool,
}

/// As FatFs is shipped, but with long names on.
impl Default for Build {
    fn default() -> Self {
        Self {
            is_given: false,
            min_sector: 512,
            max_sector: 512,
            long_names: true,
            longest_name: 255,
            unicode: false,
            code_page: 932,
            exfat: false,
            lba64: false,
            multi_partition: false,
        }
    }
}

impl Build {
    /// Reads the headers in order, as if each included those before it. None gives the default.
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let Some(last) = paths.last() else {
            return Ok(Self::default());
        };

        let mut macros = Macros::new(paths.len() > 1);
        for path in paths {
            let name = path.display().to_string();
            macros.obey(&text_of(path).with_context(|| name.clone())?, &name)?;
        }
        Self::of(&macros, &last.display().to_string())
    }

    fn of(macros: &Macros, file: &str) -> Result<Self> {
        let mut is_any_set = false;
        // Before R0.13 the names had no FF.
        let mut get = |name: &str, default: u64, allows: fn(u64) -> bool, needed: &str| {
            for name in [format!("FF{name}"), name.to_owned()] {
                let Some((value, place)) = macros.value_of(&name)? else {
                    continue;
                };
                is_any_set = true;
                return match u64::try_from(value).ok().filter(|&value| allows(value)) {
                    Some(value) => Ok(value),
                    None => bail!("{place}: {name} is {value}, where FatFs takes {needed}"),
                };
            }
            Ok(default)
        };

        let shipped = Self::default();
        let is_sector = |size| SECTOR_SIZES.contains(&size);
        let sectors = "512, 1024, 2048 or 4096";
        let is_page = |page| CODE_PAGES.contains(&page) || WINDOWS_CODE_PAGES.contains(&page);
        let mut build = Self {
            is_given: true,
            min_sector: get("_MIN_SS", shipped.min_sector, is_sector, sectors)?,
            max_sector: get("_MAX_SS", shipped.max_sector, is_sector, sectors)?,
            // To a compiler, a switch that is not defined is off.
            long_names: get("_USE_LFN", 0, |mode| mode <= 3, "0 to 3")? != 0,
            longest_name: get(
                "_MAX_LFN",
                255,
                |most| (12..=255).contains(&most),
                "12 to 255",
            )?,
            unicode: get("_LFN_UNICODE", 0, |mode| mode <= 3, "0 to 3")? != 0,
            code_page: get("_CODE_PAGE", shipped.code_page, is_page, "a DOS code page")?,
            ..shipped
        };
        let mut is_on = |name| anyhow::Ok(get(name, 0, |_| true, "0 or 1")? != 0);
        build.exfat = is_on("_FS_EXFAT")?;
        build.lba64 = is_on("_LBA64")?;
        build.multi_partition = is_on("_MULTI_PARTITION")?;

        ensure!(
            is_any_set,
            "{file}: it defines no option of FatFs, such as FF_USE_LFN"
        );
        if let Some(conflict) = build.conflict() {
            bail!("{file}: FatFs does not compile with these options: {conflict}");
        }
        Ok(build)
    }

    fn conflict(&self) -> Option<&'static str> {
        if self.min_sector > self.max_sector {
            Some("FF_MIN_SS is more than FF_MAX_SS")
        } else if self.exfat && !self.long_names {
            Some("FF_FS_EXFAT needs FF_USE_LFN")
        } else if self.lba64 && !self.exfat {
            Some("FF_LBA64 needs FF_FS_EXFAT")
        } else {
            None
        }
    }

    pub(super) fn allows_sectors_of(&self, size: u64) -> bool {
        size.is_power_of_two() && (self.min_sector..=self.max_sector).contains(&size)
    }

    pub(super) fn sector_range(&self) -> String {
        let [least, most] = [self.min_sector, self.max_sector].map(grouped);
        if least == most {
            least
        } else {
            format!("{least} to {most}")
        }
    }

    /// What would make it allow sectors of this size.
    pub(super) fn option_for_sectors(&self, size: u64) -> String {
        let name = if size < self.min_sector {
            "FF_MIN_SS"
        } else {
            "FF_MAX_SS"
        };
        format!("set {name} {size}")
    }
}

/// Comments may be in any code page, and an editor may have saved the file as UTF-16.
fn text_of(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(LARGEST_FILE + 1)
        .read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= LARGEST_FILE,
        "it is too large for a C header"
    );

    let encoding = match bytes[..] {
        [1..=u8::MAX, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=u8::MAX, ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    // A byte order mark overrides the guess.
    Ok(encoding.decode(&bytes).0.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn build(text: &str) -> Result<Build> {
        let mut macros = Macros::new(false);
        macros.obey(text, "ffconf.h")?;
        Build::of(&macros, "ffconf.h")
    }

    fn error(text: &str) -> String {
        format!("{:#}", build(text).unwrap_err())
    }

    #[test]
    fn comments_and_dead_branches_set_nothing() {
        let text = "/* #define FF_MAX_SS 1024\n*/ # define FF_USE_LFN (2U) // on\r\n\
                    // #define FF_LBA64 1\n#if 0\n#define FF_FS_EXFAT 1\n#elif FF_USE_LFN > 1\n\
                    #define FF_MAX_SS \\\n 0x1000\n#else\n#define FF_MAX_SS 2048\n#endif";
        let expected = Build {
            is_given: true,
            max_sector: 4096,
            ..Build::default()
        };
        assert_eq!(build(text).unwrap(), expected);
    }

    #[test]
    fn the_names_of_old_releases_count() {
        let old = build(
            "#ifndef _FFCONF\n#define _FFCONF 68300\n#include \"main.h\"\n\
                         #define _USE_LFN 0\n#define _CODE_PAGE 850\n#endif",
        )
        .unwrap();
        assert!(!old.long_names);
        assert_eq!(old.code_page, 850);
    }

    #[test]
    fn what_another_header_decides_is_not_guessed() {
        let text = "#include \"sdkconfig.h\"\n#ifdef CONFIG_LFN\n#define FF_USE_LFN 2\n#else\n\
                    #define FF_USE_LFN 0\n#endif";
        assert!(error(text).starts_with("ffconf.h:5: FF_USE_LFN depends on CONFIG_LFN"));
        assert!(error("#define FF_MAX_SS SIZE").contains("depends on SIZE"));

        let idle = "#include \"a.h\"\n#if A\n#define FF_FS_TINY 1\n#endif\n\
                    #ifndef FF_USE_LFN\n#define FF_USE_LFN 1\n#endif";
        assert!(build(idle).unwrap().long_names);
    }

    #[test]
    fn what_would_not_compile_is_refused() {
        assert!(error("\n#define FF_MAX_SS 513").starts_with("ffconf.h:2: FF_MAX_SS is 513"));
        assert!(error("#define FF_FS_EXFAT 1").ends_with("needs FF_USE_LFN"));
        assert!(error("int main;").contains("no option"));
        assert!(error("#if 1\n#define FF_USE_LFN 1").contains("no #endif"));
        assert!(error("#define FF_USE_LFN FF_USE_LFN").contains("too deep"));
    }
}
