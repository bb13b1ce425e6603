//! The message for work that could not go on.

use super::vacancy;
use crate::base::words::{size, some_of};
use crate::host::{SYSTEM, remedy};
use crate::image::{Archive, ArchiveMember, Foreign, Refusal};

/// How many members of an archive are offered by name. The rest are counted.
const MAX_MEMBERS_OFFERED: usize = 12;

/// The error and its causes, outermost first, and what to try.
pub fn message(error: &anyhow::Error) -> String {
    let advice = match Refusal::behind(error.as_ref()) {
        Some(refusal) => Some(way_past(refusal)),
        None => vacancy::advice(error),
    };
    match advice {
        Some(advice) => format!("{error:#}; {advice}"),
        None => format!("{error:#}"),
    }
}

fn way_past(refusal: &Refusal) -> String {
    match refusal {
        Refusal::OverLimit { .. } => "--unpack-limit raises that".to_owned(),
        Refusal::NoMemory { .. } => "allow more, or unpack it on another machine".to_owned(),
        Refusal::NoRoom { .. } => remedy::for_temporary_room(SYSTEM).to_owned(),
        Refusal::NoSuchMember { members, .. }
        | Refusal::NoDiskMember { members, .. }
        | Refusal::SeveralDisks { members, .. } => {
            format!("--member picks one of {}", offer(members))
        }
        Refusal::Encrypted { archive } | Refusal::UnknownMethod { archive, .. } => {
            format!("unpack it with `{}`", unpacker(*archive))
        }
        Refusal::SplitZip => "unpack it with `7z x NAME.zip`, beside its other parts".to_owned(),
        Refusal::Foreign(format) => format!("convert it with `{}`", converter(*format)),
        Refusal::Pc98Disk { header, .. } => format!(
            "convert it with `tail -c +{} FILE > disk.img`, in which `scan` finds the volumes",
            header + 1
        ),
    }
}

fn unpacker(archive: Archive) -> &'static str {
    match archive {
        Archive::Zip | Archive::SevenZip => "7z x FILE",
        Archive::Tar => "tar -xf FILE",
        Archive::Uf2 => "uf2conv.py -c FILE -o disk.img",
    }
}

/// A command that gives the raw disk, or the files among which it is.
fn converter(format: Foreign) -> &'static str {
    use Foreign::*;

    match format {
        Lzop => "lzop -dc FILE > disk.img",
        Lzip => "lzip -dc FILE > disk.img",
        Lzma => "xz -dc -F lzma FILE > disk.img",
        Compress => "gzip -dc < FILE > disk.img",
        Zlib => "pigz -dzc < FILE > disk.img",
        Rar => "unrar x FILE",
        Cab | Wim | Cpio | Xar | Lha | Arj => "7z x FILE",
        Dmg => "dmg2img FILE disk.img",
        AppleSparse | EncryptedDmg => "hdiutil convert FILE -format UDTO -o disk",
        DiskCopy => "tail -c +85 FILE > disk.img",
        Bochs | VmfsSparse => "qemu-img convert -O raw FILE disk.img",
        Chd => "chdman extracthd -i FILE -o disk.img",
        Vma => "vma extract FILE FOLDER",
        Aff => "affcat FILE > disk.img",
        Ffu => "dism /Apply-Ffu /ImageFile:FILE /ApplyDrive:DRIVE",
        Partclone => "partclone.restore -C -W -s FILE -o disk.img",
        IntelHex => "objcopy -I ihex -O binary FILE disk.img",
        SRecords => "objcopy -I srec -O binary FILE disk.img",
        Imd | Teledisk | CopyQm | CpcDsk => "dsktrans -otype raw FILE disk.img",
        Msa => "hmsa FILE",
        D88 | Hfe | Scp | Pasti => "hxcfe -finput:FILE -conv:RAW_LOADER -foutput:disk.img",
        Nfd => "gw convert FILE disk.img",
    }
}

fn offer(members: &[ArchiveMember]) -> String {
    let choices = members
        .iter()
        .map(|member| format!("{} ({})", member.name, size(member.size)));
    some_of(choices, MAX_MEMBERS_OFFERED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn about(refusal: Refusal) -> String {
        message(&anyhow::Error::new(refusal).context("disk"))
    }

    #[test]
    fn the_limit_names_its_flag() {
        assert_eq!(
            about(Refusal::OverLimit { limit: 9 << 20 }),
            "disk: it unpacks to more than the limit of 9 MiB; --unpack-limit raises that"
        );
    }

    #[test]
    fn an_archive_offers_its_members() {
        let members = vec![ArchiveMember {
            name: "card".to_owned(),
            size: 8 << 20,
        }];
        let archive = Archive::Zip;
        let missing = Refusal::NoSuchMember {
            archive,
            name: "cart".to_owned(),
            members: members.clone(),
        };
        let unclear = Refusal::NoDiskMember {
            archive,
            members: members.clone(),
        };
        let ambiguous = Refusal::SeveralDisks { archive, members };

        for (refusal, holds) in [
            (missing, "no cart"),
            (unclear, "no disk image that can be told as one"),
            (ambiguous, "several disk images"),
        ] {
            assert_eq!(
                about(refusal),
                format!("disk: the zip archive holds {holds}; --member picks one of card (8 MiB)")
            );
        }
    }

    #[test]
    fn other_errors_get_no_advice() {
        let error = anyhow::anyhow!("cause").context("disk");
        assert_eq!(message(&error), "disk: cause");
    }
}
