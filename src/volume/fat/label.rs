//! Compares the label in the boot sector with the one in the root directory.
//!
//! Only the root's counts: it is what Windows shows and what blkid gives as `LABEL`.

use anyhow::Result;

use super::boot_fields as bpb;
use super::entry_fields::{DELETED, ESCAPED_E5};
use super::variant::extended;
use crate::base::code;
use crate::base::codepage::{CodePage, unpadded};
use crate::base::finding::Finding;
use crate::volume::fold::fold_by_unicode;
use crate::volume::{Event, Include, Volume, Walk};

/// What the boot sector of a volume without a label holds.
const NO_LABEL: &str = "NO NAME";

/// mtools writes in this code page unless it is told otherwise.
const MTOOLS_CODEPAGE: &str = "850";

/// `boot` is the boot sector in use.
pub fn fault(volume: &Volume, boot: &[u8], codepage: CodePage) -> Result<Option<Finding>> {
    let field = extended(bpb::LABEL, boot);
    let in_boot = field.map_or(Vec::new(), |field| text_of(field.bytes(boot)));
    let in_root = stored_in_root(volume)?;
    if in_boot == in_root {
        return Ok(None);
    }

    let boot_text = codepage.decode(&in_boot);
    let root_text = codepage.decode(&in_root);
    let boot_has_one = !in_boot.is_empty() && boot_text != NO_LABEL;
    let (code, message) = if in_root.is_empty() {
        if !boot_has_one || !root_is_sound(volume) {
            return Ok(None);
        }
        let message = format!("only the boot sector has the label \"{boot_text}\"");
        (&code::LABEL_NOT_IN_ROOT, message)
    } else if !boot_has_one {
        let message = format!("only the root directory has the label \"{root_text}\"");
        (&code::BOOT_LABEL, message)
    } else {
        let message = format!(
            "the root directory's label is \"{root_text}\", the boot sector's \"{boot_text}\""
        );
        if differ_only_in_case(&in_boot, &in_root, codepage) {
            (&code::BOOT_LABEL, message)
        } else {
            (&code::LABEL_MISMATCH, message)
        }
    };

    let origin = volume.boot_origin();
    let at = field.map_or(origin, |field| field.offset(origin));
    let or_else = |text: String, none: &str| if text.is_empty() { none.into() } else { text };
    let due = or_else(root_text, NO_LABEL);
    let found = or_else(boot_text, "none");
    Ok(Some(code.at(at, message).versus(due, found)))
}

/// Empty if the root directory has no label.
fn stored_in_root(volume: &Volume) -> Result<Vec<u8>> {
    let Some(entry) = volume.label() else {
        return Ok(Vec::new());
    };
    let slot = volume.slot_bytes(&entry)?.pop().unwrap_or_default();
    Ok(text_of(&slot[..bpb::LABEL.width]))
}

/// A label without its padding. Firmware ends one with a NUL, and may leave anything after that.
fn text_of(stored: &[u8]) -> Vec<u8> {
    let end = stored.iter().position(|&byte| byte == 0);
    let mut text = unpadded(&stored[..end.unwrap_or(stored.len())]).to_vec();

    // Only a directory needs this escape, but some tools copy it to the boot sector.
    if let Some(first @ &mut ESCAPED_E5) = text.first_mut() {
        *first = DELETED;
    }
    text
}

/// mformat and mlabel put a label in the boot sector as it was typed, and in the root in capitals.
fn differ_only_in_case(one: &[u8], other: &[u8], codepage: CodePage) -> bool {
    let folded = |page: CodePage, label| {
        let mut folded = String::new();
        fold_by_unicode(&page.decode(label), &mut folded);
        folded
    };
    let pages = [codepage, MTOOLS_CODEPAGE.parse().unwrap_or(codepage)];
    pages
        .into_iter()
        .any(|page| folded(page, one) == folded(page, other))
}

/// False if damage, which has its own finding, may have taken the label.
fn root_is_sound(volume: &Volume) -> bool {
    let mut walk = Walk::of_root(volume, Include::Live);
    while let Some(event) = walk.next() {
        let is_sound = match event {
            Event::Entry => walk.entry.findings.is_empty(),
            Event::Leave(fault) => fault.is_none(),
        };
        if !is_sound {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::{CodePage, differ_only_in_case, text_of};

    #[test]
    fn padding_and_escapes_are_not_part_of_a_label() {
        assert_eq!(text_of(b"A B        "), b"A B");
        assert_eq!(text_of(b"AB \0junk   "), b"AB");
        assert_eq!(text_of(b"\x05B         "), b"\xE5B");
    }

    #[test]
    fn case_is_judged_in_the_code_page_of_mtools_too() {
        let alike = |one, other| differ_only_in_case(one, other, CodePage::default());

        assert!(alike(b"boot", b"BOOT"));
        assert!(alike(b"b\x9Bt", b"B\x9DT"));
        assert!(!alike(b"boot", b"BOOTS"));
    }
}
