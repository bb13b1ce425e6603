//! gzip members in a row. Zeros after one are padding, as from a tape or `dd conv=sync`; flate2 refuses them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

pub struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Members<R> {
    pub fn new(packed: R) -> Self {
        Self(Some(GzDecoder::new(packed)))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let got = member.read(buffer)?;
            if got > 0 || buffer.is_empty() {
                return Ok(got);
            }
            let packed = member.get_mut();
            while let zeros @ 1.. = packed
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                packed.consume(zeros);
            }
            let goes_on = !packed.fill_buf()?.is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| goes_on)
                .map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
