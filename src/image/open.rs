//! Opens a path and takes off its wrappings, telling each by its content.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use same_file::Handle;

use super::file::HostFile;
use super::stream::Spool;
use super::{Image, Shared, container, split, stream};

/// Wrappings inside one another, and backing files behind one another.
const MAX_LAYERS: usize = 4;
const MAX_BACKING: usize = 16;

/// Makes something that is told how many bytes have been unpacked, and is dropped when unpacking pauses.
pub type Meter = fn() -> Box<dyn Fn(u64)>;

#[derive(Clone)]
pub struct Opening {
    /// The most that a stream may unpack to.
    pub unpack_limit: u64,
    /// Which file of a zip archive to open.
    #[cfg_attr(not(feature = "zip"), expect(dead_code))]
    pub member: Option<String>,
    pub meter: Meter,
}

/// The state of opening one image, with the files that it refers to.
pub struct Opener<'a> {
    pub opening: &'a Opening,
    /// `None` for standard input, which has no neighbours.
    path: Option<PathBuf>,
    files: Vec<Handle>,
    below: Vec<Shared>,
    backing_depth: usize,
    /// The files that it names would be other members of its archive, not the archive's neighbours.
    pub in_archive: bool,
}

impl Image {
    /// `-` is standard input.
    pub fn open(path: &Path, opening: &Opening) -> Result<Self> {
        let own = (path != Path::new("-")).then(|| path.to_owned());
        let name = own.as_ref().map_or("standard input".to_owned(), |path| {
            path.display().to_string()
        });
        let mut opener = Opener {
            opening,
            path: own,
            files: Vec::new(),
            below: Vec::new(),
            backing_depth: 0,
            in_archive: false,
        };
        let (mut source, mut layers) = (opener.own_file(&name)?, Vec::new());
        let is_empty = source
            .read_vec(0, 1)
            .with_context(|| name.clone())?
            .is_empty();
        ensure!(
            !is_empty,
            "{name} is empty (0 bytes); check the step that made or copied it"
        );
        if let Some(joined) = split::open(&source, &mut opener).with_context(|| name.clone())? {
            (source, layers) = (joined, vec!["split"]);
        }
        let source = opener.unwrap(source, &mut layers).context(name)?;
        Ok(Self {
            source,
            layers,
            below: opener.below,
            files: Arc::new(opener.files),
        })
    }
}

fn explain(error: io::Error, name: &str) -> anyhow::Error {
    let advice = match error.kind() {
        ErrorKind::PermissionDenied if name.starts_with("/dev/") => {
            "; run it with sudo, or join the group that owns the device"
        }
        ErrorKind::PermissionDenied => "; give yourself read permission, or run it with sudo",
        _ => "",
    };
    anyhow!("cannot open {name}: {error}{advice}")
}

impl Opener<'_> {
    fn own_file(&mut self, name: &str) -> Result<Shared> {
        let Some(path) = &self.path else {
            ensure!(
                !io::stdin().is_terminal(),
                "standard input is a terminal; pipe an image in, or give its path"
            );
            let file = Handle::stdin()?.as_file().try_clone()?;
            return self.source_of(file).context("cannot read standard input");
        };
        ensure!(
            !path.is_dir(),
            "{name} is a directory; give a disk image, such as a .img file in it"
        );
        let file = File::open(path).map_err(|error| explain(error, name))?;
        self.source_of(file)
            .with_context(|| format!("cannot read {name}"))
    }

    /// What cannot seek, as a pipe, is kept in a temporary file as it is read.
    fn source_of(&mut self, mut file: File) -> Result<Shared> {
        self.files.push(Handle::from_file(file.try_clone()?)?);
        let source: Shared = match file.stream_position() {
            Ok(0) => Arc::new(HostFile::new(file)?),
            _ => Arc::new(Spool::new(
                None,
                Box::new(file) as Box<dyn Read + Send>,
                Box::new(|_| None),
                self.opening,
            )?),
        };
        self.below.push(source.clone());
        Ok(source)
    }

    pub fn file_name(&self) -> Option<&str> {
        self.path.as_ref()?.file_name()?.to_str()
    }

    fn folder(&self) -> Option<&Path> {
        self.path.as_ref()?.parent().map(|folder| {
            if folder.as_os_str().is_empty() {
                Path::new(".")
            } else {
                folder
            }
        })
    }

    /// The names of the files in the image's folder.
    pub fn neighbours(&self) -> Vec<String> {
        let entries = self
            .folder()
            .into_iter()
            .flat_map(std::fs::read_dir)
            .flatten()
            .flatten();
        entries
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect()
    }

    /// Opens a file that the image names. An image from a stranger must not get to read the host's files, so
    /// it has to be a regular file in the image's own folder, after links are resolved.
    pub fn sibling(&mut self, name: &str, role: &str) -> Result<Shared> {
        ensure!(
            !self.in_archive,
            "it needs another file, its {role}, which is not read from a zip archive; unpack the archive first"
        );
        let Some(folder) = self.folder() else {
            bail!("its {role} {name} cannot be looked for from standard input")
        };
        let missing = |error: io::Error| match error.kind() {
            ErrorKind::NotFound => {
                anyhow!("its {role} {name} is missing; put it in the same folder")
            }
            _ => explain(error, name),
        };
        let (folder, path) = (
            folder.canonicalize()?,
            folder.join(name).canonicalize().map_err(missing)?,
        );
        ensure!(
            path.parent() == Some(&folder) && path.is_file(),
            "its {role} {name} is not a file in the image's own folder, so it is not opened"
        );
        self.source_of(File::open(path).map_err(missing)?)
    }

    /// The disk that lies behind an overlay. A `raw` one is not taken for a container, whatever it holds.
    pub fn backing(&mut self, name: &str, raw: bool) -> Result<Shared> {
        self.backing_depth += 1;
        ensure!(
            self.backing_depth <= MAX_BACKING,
            "its chain of backing files is longer than {MAX_BACKING}, or loops"
        );
        let file = self.sibling(name, "backing file")?;
        if raw {
            Ok(file)
        } else {
            self.unwrap(file, &mut Vec::new())
        }
    }

    fn unwrap(&mut self, mut source: Shared, layers: &mut Vec<&'static str>) -> Result<Shared> {
        loop {
            let head = source.read_vec(0, 512)?;
            let found = stream::FORMATS
                .iter()
                .chain(container::FORMATS)
                .find(|format| (format.recognises)(&head));
            let (name, inner) = match found {
                Some(format) => (format.name, (format.open)(source, self)?),
                None => match container::vhd::by_footer(&source)? {
                    (inner, true) => ("vhd", inner),
                    (inner, false) => return Ok(inner),
                },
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
}

/// A wrapping that is told by its first 512 bytes.
pub struct Format {
    pub name: &'static str,
    pub recognises: fn(&[u8]) -> bool,
    pub open: fn(Shared, &mut Opener) -> Result<Shared>,
}
