//! gzip members in a row (RFC 1952). Zeros after one are padding, as from a tape or
//! `dd conv=sync`; flate2's own reader of several members refuses them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

pub struct Members<R> {
    /// `None` once the last has ended.
    current: Option<GzDecoder<R>>,
}

impl<R: BufRead> Members<R> {
    pub fn new(packed: R) -> Self {
        Self {
            current: Some(GzDecoder::new(packed)),
        }
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let got = member.read(buffer)?;
            if got > 0 || buffer.is_empty() {
                return Ok(got);
            }

            skip_zeros(member.get_mut())?;
            if member.get_mut().fill_buf()?.is_empty() {
                self.current = None;
            } else if let Some(ended) = self.current.take() {
                self.current = Some(GzDecoder::new(ended.into_inner()));
            }
        }
        Ok(0)
    }
}

fn skip_zeros(packed: &mut impl BufRead) -> io::Result<()> {
    loop {
        let ahead = packed.fill_buf()?;
        let zeros = ahead.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(());
        }
        packed.consume(zeros);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::gzip;

    fn unpack(pieces: &[Vec<u8>]) -> io::Result<String> {
        io::read_to_string(Members::new(&pieces.concat()[..]))
    }

    #[test]
    fn zeros_between_and_after_members_are_skipped() {
        let pieces = [gzip(b"ab"), vec![0; 9], gzip(b""), gzip(b"c"), vec![0; 9]];
        assert_eq!(unpack(&pieces).unwrap(), "abc");
    }

    #[test]
    fn other_bytes_after_a_member_are_an_error() {
        assert!(unpack(&[gzip(b"ab"), vec![0, 0, 1]]).is_err());
    }
}
