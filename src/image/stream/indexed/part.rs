//! One block of xz or frame of zstd.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use crate::base::units::Offset;
use crate::image::dmg;
use crate::image::foreign::Foreign;
use crate::image::format::Format;
use crate::image::refusal::{Refusal, Retold};
use crate::image::source::Shared;
use crate::image::stream::decoder::Decoder;
use crate::image::stream::input::{Input, is_from_below};

/// How much is unpacked at once. All but a part's last step have this size.
pub const STEP: usize = 64 << 10;

pub struct Part {
    pub packed: Range<u64>,
    /// Where on the disk its bytes belong, and how many there are.
    pub start: u64,
    pub len: u64,
    pub kind: Kind,
}

/// What it takes to unpack a part, besides its bytes.
#[derive(Clone, Copy)]
pub enum Kind {
    #[cfg(feature = "xz")]
    Xz(super::xz::Block),
    #[cfg(feature = "zstd")]
    Zstd { listed_checksum: Option<u32> },
}

#[derive(Clone)]
pub enum Fault {
    Damaged(Retold),
    /// The part may be sound, but the host lacks memory or room for it.
    Refused(Retold),
}

impl Part {
    /// Gives `take` its bytes a step at a time. A fault may show only after the last.
    pub fn unpack(
        &self,
        format: Format,
        packed: &Shared,
        is_last: bool,
        take: &mut dyn FnMut(&[u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let fault = |error: io::Error| self.fault(format, &error);
        let mut decoder = self.decoder(packed).map_err(fault)?;

        let mut step = Vec::with_capacity(STEP);
        let mut last = Vec::new();
        let mut left = self.len;
        while left > 0 {
            step.clear();
            let wanted = left.min(STEP as u64);
            let outcome = decoder.by_ref().take(wanted).read_to_end(&mut step);
            take(&step)?;
            if outcome.map_err(fault)? as u64 != wanted {
                return Err(fault(io::Error::other("it is shorter than its index says")));
            }

            left -= wanted;
            if left < dmg::TRAILER_SIZE as u64 {
                last.extend_from_slice(&step);
            }
        }

        // A decoder checks a part only when asked for the byte after it.
        if decoder.read(&mut [0]).map_err(fault)? > 0 {
            return Err(fault(io::Error::other("it is longer than its index says")));
        }
        let last = &last[last.len().saturating_sub(dmg::TRAILER_SIZE)..];
        if is_last && dmg::ends_packed_image(last, self.start + self.len) {
            return Err(Fault::Refused(Refusal::Foreign(Foreign::Dmg).into()));
        }
        Ok(())
    }

    fn decoder(&self, packed: &Shared) -> io::Result<Decoder> {
        let input = Input::new(
            packed.clone(),
            self.packed.start,
            self.packed.end - self.packed.start,
        );
        match self.kind {
            #[cfg(feature = "xz")]
            Kind::Xz(block) => super::xz::decoder(input, block, self.len),
            #[cfg(feature = "zstd")]
            Kind::Zstd { listed_checksum } => super::zstd::decoder(input, listed_checksum),
        }
    }

    fn fault(&self, format: Format, error: &io::Error) -> Fault {
        let format = format.name();
        if error.kind() == ErrorKind::OutOfMemory {
            return Fault::Refused(Refusal::NoMemory { format }.into());
        }
        if is_from_below(error) {
            return Fault::Damaged(Retold::new(error.to_string(), error));
        }

        let (first, last) = (Offset(self.start), Offset(self.start + self.len - 1));
        let message = format!(
            "the {format} stream is corrupt in its part for bytes {first} to {last}: {error}"
        );
        Fault::Damaged(Retold::new(message, error))
    }
}

#[cfg(all(test, feature = "zstd"))]
mod tests {
    use anyhow::{Result, bail};

    use super::*;
    use crate::image::format::Compression;
    use crate::image::source::Source;

    struct Scratched;

    impl Source for Scratched {
        fn size(&self) -> Result<u64> {
            Ok(100)
        }

        fn read_at(&self, _: u64, _: &mut [u8]) -> Result<usize> {
            bail!("a sector is unreadable")
        }
    }

    #[test]
    fn a_part_that_cannot_be_read_is_not_called_corrupt() {
        let part = Part {
            packed: 0..100,
            start: 0,
            len: 1000,
            kind: Kind::Zstd {
                listed_checksum: None,
            },
        };
        let packed: Shared = std::sync::Arc::new(Scratched);

        let format = Format::Stream(Compression::Zstd);
        let Err(Fault::Damaged(why)) = part.unpack(format, &packed, false, &mut |_| Ok(())) else {
            panic!("the part is not reported as damaged");
        };
        assert_eq!(why.to_string(), "a sector is unreadable");
    }
}
