//! Opens a path and takes off its wrappings, one after the other.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::archive::{self, Chooser};
use super::companions::{Companions, Role};
use super::container::{self, Ending};
use super::disk::Image;
use super::file::HostFile;
use super::folder::{self, Folder};
use super::foreign::Foreign;
use super::format::{Archive, Container, Format, HEAD_SIZE};
use super::opening::Opening;
use super::refusal::Refusal;
use super::remarks::Remarks;
use super::source::Shared;
use super::{dmg, first_sector, pc98, split, stream};
use crate::base::units::Offset;
use crate::host::{self, Identity, Medium};

/// Wrappings inside one another. An archive can be made to hold itself, so there must be a limit.
const MAX_LAYERS: usize = 4;
/// Backing files behind one another, which can also form a loop.
const MAX_BACKING_FILES: usize = 16;

impl Image {
    /// Opens the disk in the file at `path`, where `-` is standard input.
    pub fn open(path: &Path, opening: &Opening) -> Result<Self> {
        let (mut opener, name) = if path == Path::new("-") {
            (Opener::new(None, opening), "standard input".to_owned())
        } else {
            (Opener::new(Some(path), opening), path.display().to_string())
        };

        let file = opener.open_given()?;
        let first_byte = file.read_vec(0, 1).with_context(|| name.clone())?;
        ensure!(
            !first_byte.is_empty(),
            "{name} is empty (0 bytes); check the step that made or copied it"
        );

        opener.into_image(file).context(name)
    }
}

/// The state of opening one image, with the files that it refers to.
struct Opener<'a> {
    /// `None` for standard input, which has no companions.
    path: Option<&'a Path>,
    opening: &'a Opening,
    files: Vec<Identity>,
    remarks: Remarks,
    below: Vec<Shared>,
    backing_files: usize,
    /// Files that the image names would be members of its archive, not the archive's companions.
    archive: Option<Archive>,
    chooser: Chooser<'a>,
}

/// What a look at one source finds.
enum Peeled {
    /// The name of a wrapping, and what it holds.
    Layer(&'static str, Shared),
    Disk(Shared),
}

impl<'a> Opener<'a> {
    fn new(path: Option<&'a Path>, opening: &'a Opening) -> Self {
        Self {
            path,
            opening,
            files: Vec::new(),
            remarks: Remarks::default(),
            below: Vec::new(),
            backing_files: 0,
            archive: None,
            chooser: Chooser::new(opening.member.as_deref()),
        }
    }

    fn open_given(&mut self) -> Result<Shared> {
        let Some(path) = self.path else {
            return self.open_standard_input();
        };
        let file = folder::open_given(path)?;
        self.add_file(file)
            .with_context(|| format!("cannot read {}", path.display()))
    }

    fn open_standard_input(&mut self) -> Result<Shared> {
        ensure!(
            !io::stdin().is_terminal(),
            "standard input is a terminal; pipe an image in, or give its path"
        );
        let file = host::stdin_file().context("cannot read standard input")?;
        self.add_file(file).context("cannot read standard input")
    }

    /// Makes a source of a host file, and records that the image is stored in it.
    fn add_file(&mut self, file: File) -> Result<Shared> {
        self.files.push(Identity::of(&file)?);

        let source: Shared = match host::medium_of(&file)? {
            Medium::File { size } => Arc::new(HostFile::regular(file, size)),
            Medium::Device { size, sector_size } => {
                Arc::new(HostFile::device(file, size, sector_size))
            }
            Medium::Stream => stream::open_pipe(file, self.opening)?,
        };

        self.below.push(source.clone());
        Ok(source)
    }

    fn into_image(mut self, mut source: Shared) -> Result<Image> {
        let mut layers = Vec::new();
        if let Some(joined) = split::open(&source, &mut self)? {
            source = joined;
            layers.push(split::NAME);
        }

        let source = self.peel(source, &mut layers)?;
        self.chooser.finish()?;

        Ok(Image {
            source,
            layers,
            is_levelled: false,
            below: self.below,
            files: Arc::new(self.files),
            remarks: self.remarks,
        })
    }

    /// Takes off wrappings until none is left, and adds their names to `layers`.
    fn peel(&mut self, mut source: Shared, layers: &mut Vec<&'static str>) -> Result<Shared> {
        loop {
            let (name, inner) = match self.peel_one(source)? {
                Peeled::Layer(name, inner) => (name, inner),
                Peeled::Disk(disk) => return Ok(disk),
            };

            layers.push(name);
            ensure!(
                layers.len() <= MAX_LAYERS,
                "it is wrapped more than {MAX_LAYERS} deep ({}); unpack it first",
                layers.join(" > ")
            );

            self.below.push(inner.clone());
            source = inner;
        }
    }

    fn peel_one(&mut self, source: Shared) -> Result<Peeled> {
        let head = source.read_vec(0, HEAD_SIZE)?;

        // Wear levelling can put any page first, and so the start of any file on the volume.
        if !first_sector::is_disk(&head) && is_levelled_dump(&source)? {
            return Ok(Peeled::Disk(source));
        }
        // A DMG starts with its first block, which can pass for a stream or for a raw disk.
        if let Some(disk) = dmg::open(&source, &head)? {
            return Ok(Peeled::Layer(dmg::NAME, disk));
        }
        if let Some(format) = Format::recognise(&head) {
            return Ok(Peeled::Layer(format.name(), self.open_as(format, source)?));
        }
        if first_sector::is_nothing(&head)
            && let Some(layer) = self.peel_unusual(&source, &head)?
        {
            return Ok(layer);
        }

        Ok(match container::by_ending(source, self)? {
            Ending::Vhd(disk) => Peeled::Layer(Format::Container(Container::Vhd).name(), disk),
            Ending::Raw(disk) => Peeled::Disk(disk),
        })
    }

    /// The wrappings that count only where the first sector is nothing else.
    fn peel_unusual(&mut self, source: &Shared, head: &[u8]) -> Result<Option<Peeled>> {
        if let Some(foreign) = Foreign::by_magic(head) {
            return Err(Refusal::Foreign(foreign).into());
        }
        if let Some(header) = pc98::Header::parse(head) {
            return Ok(Some(Peeled::Layer(header.name, header.open(source)?)));
        }
        if let Some((kind, archive)) = archive::behind_prefix(source, head)? {
            let format = Format::Archive(kind);
            return Ok(Some(Peeled::Layer(
                format.name(),
                self.open_as(format, archive)?,
            )));
        }
        if self.own_name().is_some_and(is_named_as_zip_part) && self.below.len() == 1 {
            return Err(Refusal::SplitZip.into());
        }
        match Foreign::by_weak_signs(head) {
            Some(foreign) => Err(Refusal::Foreign(foreign).into()),
            None => Ok(None),
        }
    }

    fn open_as(&mut self, format: Format, source: Shared) -> Result<Shared> {
        match format {
            Format::Stream(compression) => stream::open(compression, source, self.opening),
            Format::Archive(kind) => {
                self.archive = Some(kind);
                archive::open(kind, source, &mut self.chooser, self.opening)
            }
            Format::Container(kind) => container::open(kind, source, self),
        }
    }

    fn folder(&self) -> Option<Folder<'a>> {
        Folder::of(self.path?)
    }
}

/// True if all of `source` is one wear-levelled partition. The end of a stream is not looked for.
fn is_levelled_dump(source: &Shared) -> Result<bool> {
    if !source.is_end_near() {
        return Ok(false);
    }
    let bare = Image {
        source: source.clone(),
        layers: Vec::new(),
        is_levelled: false,
        below: Vec::new(),
        files: Arc::default(),
        remarks: Remarks::default(),
    };
    Ok(bare.levelled_size(Offset(0), [source.size()?]).is_some())
}

/// `NAME.z02` and so on. Such a file is the middle of packed data, so only its name can tell.
fn is_named_as_zip_part(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    matches!(name.as_bytes(), [.., b'.', b'z', b'0'..=b'9', b'0'..=b'9'])
}

impl Companions for Opener<'_> {
    fn own_name(&self) -> Option<&str> {
        self.path?.file_name()?.to_str()
    }

    fn names(&self) -> Vec<String> {
        self.folder().map_or_else(Vec::new, |folder| folder.names())
    }

    fn open(&mut self, name: &str, role: Role) -> Result<Shared> {
        if let Some(archive) = self.archive {
            bail!(
                "it needs another file, its {role}, which is not read from a {archive}; \
                 unpack the archive first"
            );
        }
        let Some(folder) = self.folder() else {
            bail!("its {role} {name} cannot be looked for from standard input")
        };

        let file = Arc::new(folder.open(name, role)?);
        self.files.push(file.identity());
        self.below.push(file.clone());
        Ok(file)
    }

    fn remarks(&self) -> &Remarks {
        &self.remarks
    }

    fn open_backing(&mut self, name: &str) -> Result<Shared> {
        let file = self.open_raw_backing(name)?;
        // The wrappings of a backing file are not among the image's layers.
        self.peel(file, &mut Vec::new())
    }

    fn open_raw_backing(&mut self, name: &str) -> Result<Shared> {
        self.backing_files += 1;
        ensure!(
            self.backing_files <= MAX_BACKING_FILES,
            "its chain of backing files is longer than {MAX_BACKING_FILES}, or loops"
        );
        self.open(name, Role::BackingFile)
    }
}
