//! JSON output: one object, whole or streamed.

use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;

use super::console::Console;
use crate::base::escape::is_unsafe;
use crate::report::{Document, SCHEMA, Streamed};

/// JSON allows these characters raw, but a terminal would act on them.
fn escape_from(buffer: &mut Vec<u8>, start: usize) {
    if buffer[start..]
        .iter()
        .fold(true, |plain, &byte| plain & (byte < 0x7F))
    {
        return;
    }
    let tail = buffer.split_off(start);
    for c in String::from_utf8_lossy(&tail).chars() {
        let _ = if c > '~' && is_unsafe(c) {
            write!(buffer, "\\u{:04x}", u32::from(c))
        } else {
            write!(buffer, "{c}")
        };
    }
}

/// Passes a document on as it is written. serde hands over whole characters, so each piece can be escaped.
struct Escaping<'c> {
    console: &'c mut Console,
    failure: Option<anyhow::Error>,
}

impl Write for Escaping<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = self.console.buffer.len();
        self.console.buffer.extend_from_slice(bytes);
        escape_from(&mut self.console.buffer, start);
        self.failure = self.console.flush_if_full().err();
        self.failure
            .as_ref()
            .map_or(Ok(bytes.len()), |_| Err(io::ErrorKind::Other.into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn document(console: &mut Console, body: &impl Serialize) -> Result<()> {
    let mut out = Escaping {
        console,
        failure: None,
    };
    serde_json::to_writer_pretty(
        &mut out,
        &Document {
            schema: SCHEMA,
            body,
        },
    )
    .map_err(|error| out.failure.take().unwrap_or(error.into()))?;
    console.end_line()
}

/// An object whose first key after `schema` holds a list of any length, one item a line.
pub struct Stream {
    empty: bool,
}

impl Stream {
    pub fn begin<Item: Streamed>(console: &mut Console) -> Self {
        let _ = write!(
            console.buffer,
            "{{\n  \"schema\": {SCHEMA},\n  \"{}\": [",
            Item::KEY
        );
        Self { empty: true }
    }

    pub fn item(&mut self, console: &mut Console, item: &impl Streamed) -> Result<()> {
        console
            .buffer
            .extend_from_slice(if std::mem::take(&mut self.empty) {
                b"\n    "
            } else {
                b",\n    "
            });
        let start = console.buffer.len();
        serde_json::to_writer(&mut console.buffer, item)?;
        escape_from(&mut console.buffer, start);
        console.flush_if_full()
    }

    pub fn end(self, console: &mut Console, rest: &impl Serialize) -> Result<()> {
        console
            .buffer
            .extend_from_slice(if self.empty { b"]," } else { b"\n  ]," });
        let start = console.buffer.len();
        console
            .buffer
            .extend_from_slice(&serde_json::to_vec_pretty(rest)?[1..]);
        escape_from(&mut console.buffer, start);
        console.end_line()
    }
}
