//! How FatFs finds a name, after `create_name`, `dir_find`, `cmp_lfn` and `load_xdir`.

use encoding_rs::Encoding;

use super::{FatFs, TITLE};
use crate::base::codepage::CodePage;
use crate::check::profile::Objection;
use crate::check::profile::reader::exfat::{REPAIR, Set, slot_type};
use crate::check::profile::reader::listing::{Directory, Listed, Slot};
use crate::check::profile::reader::names::{self, BASE_LEN, COPY_AGAIN, LONG_NAME, RENAME, upper};
use crate::volume::{dirent, exfat_entry, exfat_type};

const EXTENSION_LEN: usize = 3;
/// A file entry, a stream and 17 entries of a name.
const MOST_SET_SLOTS: usize = 19;

/// The characters of FF_CODE_PAGE.
pub enum Alphabet {
    SingleByte(CodePage, String),
    DoubleByte(CodePage, &'static Encoding),
    /// The program sets the code page as it runs, or this one has no table for it.
    Unknown,
}

impl Alphabet {
    pub fn of(number: u64) -> Self {
        let Ok(page) = number.to_string().parse::<CodePage>() else {
            return Self::Unknown;
        };
        match number {
            932 => Self::DoubleByte(page, encoding_rs::SHIFT_JIS),
            936 => Self::DoubleByte(page, encoding_rs::GBK),
            949 => Self::DoubleByte(page, encoding_rs::EUC_KR),
            950 => Self::DoubleByte(page, encoding_rs::BIG5),
            _ => Self::SingleByte(page, page.decode(&Vec::from_iter(0x80..=0xFF))),
        }
    }

    fn page(&self) -> Option<CodePage> {
        match self {
            Self::SingleByte(page, _) | Self::DoubleByte(page, _) => Some(*page),
            Self::Unknown => None,
        }
    }

    fn has(&self, c: char) -> bool {
        match self {
            _ if c.is_ascii() => true,
            Self::SingleByte(_, letters) => letters.contains(c),
            Self::DoubleByte(_, encoding) => {
                let (_, _, is_unmapped) = encoding.encode(c.encode_utf8(&mut [0; 4]));
                !is_unmapped
            }
            Self::Unknown => true,
        }
    }
}

impl FatFs {
    pub(super) fn sought(&self, name: &str) -> Result<String, Objection> {
        let build = &self.build;
        names::require_legal(name, TITLE)?;
        if name.contains('\x7F') {
            return Err(Objection::new("FatFs takes no DEL in a name").mended_by(RENAME));
        }
        if !build.long_names && !fits_short_name(name) {
            let objection = Objection::new("FF_USE_LFN is 0, so only its short name opens it");
            let remedy = "set FF_USE_LFN 1, or give it a name of 8.3 characters";
            return Err(objection
                .versus("FF_USE_LFN", "1 to 3", 0)
                .mended_by(remedy));
        }
        names::require_plain_end(name, &['.', ' '], TITLE)?;

        let length = name.encode_utf16().count() as u64;
        if build.long_names && length > build.longest_name {
            let most = build.longest_name;
            let problem = format!("its name has {length} characters, and FF_MAX_LFN is {most}");
            let objection = Objection::new(problem).versus("FF_MAX_LFN", length, most);
            return Err(objection.mended_by("raise FF_MAX_LFN, or rename it"));
        }

        let takes_unicode = build.long_names && build.unicode;
        if let Some(c) = name
            .chars()
            .find(|&c| !takes_unicode && !self.alphabet.has(c))
        {
            let page = build.code_page;
            let problem = format!("code page {page} has no '{c}', so only its short name opens it");
            let objection = Objection::new(problem).versus("FF_LFN_UNICODE", "1 to 3", 0);
            return Err(objection.mended_by("set FF_LFN_UNICODE 2, or rename it in ASCII"));
        }
        Ok(upper(name))
    }

    pub(super) fn list_fat(&self, directory: &Directory) -> Vec<Listed> {
        let page = self.alphabet.page().unwrap_or(directory.codepage);
        let entries = directory.short_slots().map(|(index, slot)| {
            // A space in the name that is sought makes it a long one.
            let short = names::exact_short_name(slot, page).filter(|name| !name.contains(' '));
            let units = directory
                .long_units(index, is_long)
                .filter(|_| self.build.long_names);

            if units.as_deref().is_some_and(is_badly_padded) {
                let problem = "its long name is not padded with 0xFFFF, which FatFs insists on";
                let why = Objection::new(problem).mended_by(COPY_AGAIN);
                return directory.entry(index, short).flawed(why);
            }

            let is_oem = units.is_none() && !names::dotted(slot).is_ascii();
            let long = units.map(|units| upper(&names::until_zero(&units)));
            let entry = directory.short_or_long(index, long, short, TITLE);
            if is_oem && page != directory.codepage {
                entry.flawed(other_page(page, directory.codepage))
            } else {
                entry
            }
        });
        entries.collect()
    }
}

fn other_page(built: CodePage, written: CodePage) -> Objection {
    let [built, written] = [built, written].map(CodePage::number);
    let problem = format!("FF_CODE_PAGE is {built}, and its short name is in code page {written}");
    let objection = Objection::new(problem).versus("FF_CODE_PAGE", written, built);
    objection.mended_by(format!("set FF_CODE_PAGE {written}, or rename it in ASCII"))
}

fn fits_short_name(name: &str) -> bool {
    let (base, extension) = name.split_once('.').unwrap_or((name, ""));
    let fits = |part: &str, most| part.chars().count() <= most;
    let is_plain = !name.contains([' ', '+', ',', ';', '=', '[', ']']) && !extension.contains('.');
    is_plain && !base.is_empty() && fits(base, BASE_LEN) && fits(extension, EXTENSION_LEN)
}

/// The reserved bits of the attributes are masked.
fn is_long(slot: &Slot) -> bool {
    let attributes = dirent::ATTRIBUTES.u8(slot) & !dirent::ATTR_RESERVED;
    attributes == LONG_NAME && dirent::LONG_CLUSTER.u16(slot) == 0
}

fn is_badly_padded(units: &[u16]) -> bool {
    let after_name = units.iter().skip_while(|&&unit| unit != dirent::TERMINATOR);
    after_name.skip(1).any(|&unit| unit != dirent::PADDING)
}

/// A faulty set ends the search, so it hides all that follow it too.
pub fn list_exfat(directory: &Directory) -> Vec<Listed> {
    let mut entries = Vec::new();
    let mut blocker: Option<Objection> = None;

    for set in directory.sets() {
        let entry = set.listed(upper(&set.name()));
        let at = directory.slots.places[entry.index];
        entries.push(if let Some(blocker) = &blocker {
            entry.hidden(blocker.clone())
        } else if let Some(fault) = set_fault(&set) {
            let problem = format!("FatFs stops at the faulty set at {at:#}, which comes before it");
            blocker = Some(Objection::at(at, problem).mended_by(REPAIR));
            entry.hidden(fault)
        } else if let Some(why) = set.wrong_usual_hash(directory) {
            entry.hidden(why)
        } else {
            entry
        });
    }
    entries
}

fn set_fault(set: &Set) -> Option<Objection> {
    if let Some(gap) = set.gap() {
        return Some(gap);
    }

    let name_slots = &set.slots[2..];
    let is_name = |slot| slot_type(slot) == exfat_type::FILE_NAME;
    let least = set.name_length().div_ceil(exfat_entry::NAME_UNITS).max(1);
    if name_slots.len() < least || set.slots.len() > MOST_SET_SLOTS {
        let problem = "the set's SecondaryCount does not fit its NameLength";
        return Some(Objection::new(problem).mended_by(REPAIR));
    }
    if !name_slots.iter().all(is_name) {
        let problem = "the set has an entry after its name, which FatFs takes for damage";
        return Some(Objection::new(problem).mended_by(COPY_AGAIN));
    }
    set.wrong_checksum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_page_has_only_its_own_letters() {
        let has = |page| ['a', 'ü', '日'].map(|c| Alphabet::of(page).has(c));
        assert_eq!(has(437), [true, true, false]);
        assert_eq!(has(932), [true, false, true]);
        assert_eq!(has(0), [true, true, true]);
    }

    #[test]
    fn a_short_name_has_one_dot_and_no_space() {
        assert!(["kernel7.img", "A"].into_iter().all(fits_short_name));
        for name in ["kernel_2712.img", "a.html", "a b", ".a", "a.b.c", "a+b"] {
            assert!(!fits_short_name(name), "{name}");
        }
    }
}
