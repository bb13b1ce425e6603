//! JSON output: one object, whole or streamed.

use std::io::{self, Write};

use serde::Serialize;

use super::Result;
use super::console::Console;
use crate::base::escape::is_unsafe;
use crate::report::{Document, SCHEMA, Streamed};

/// serde_json escapes the controls below the space. From this one on it leaves all as it is.
const DELETE: u8 = 0x7F;

/// An answer, as one object with the version of its shape.
pub fn document(console: &mut Console, body: &impl Serialize) -> Result {
    value(
        console,
        &Document {
            schema: SCHEMA,
            body,
        },
    )
}

/// The same on one line, for one of several.
pub fn document_line(console: &mut Console, body: &impl Serialize) -> Result {
    let document = Document {
        schema: SCHEMA,
        body,
    };
    serde_json::to_writer(Escaping(console), &document).map_err(io::Error::from)?;
    console.end_line()
}

/// Any value, indented, on lines of its own.
pub fn value(console: &mut Console, value: &impl Serialize) -> Result {
    serde_json::to_writer_pretty(Escaping(console), value).map_err(io::Error::from)?;
    console.end_line()
}

/// An object whose first key after `schema` holds a list of any length, one item a line.
pub struct Stream {
    has_items: bool,
}

impl Stream {
    pub fn begin<Item: Streamed>(console: &mut Console) -> Self {
        let opening = format!("{{\n  \"schema\": {SCHEMA},\n  \"{}\": [", Item::KEY);
        console.buffer.extend_from_slice(opening.as_bytes());
        Self { has_items: false }
    }

    pub fn item(&mut self, console: &mut Console, item: &impl Streamed) -> Result {
        if self.has_items {
            console.buffer.push(b',');
        }
        self.has_items = true;
        console.buffer.extend_from_slice(b"\n    ");

        let start = console.buffer.len();
        serde_json::to_writer(&mut console.buffer, item).map_err(io::Error::from)?;
        escape_from(&mut console.buffer, start);
        console.flush_if_full()
    }

    /// `rest` holds the object's other keys.
    pub fn end(self, console: &mut Console, rest: &impl Serialize) -> Result {
        if self.has_items {
            console.buffer.extend_from_slice(b"\n  ");
        }
        console.buffer.extend_from_slice(b"],");

        // Its own opening brace is left out, since the object is open already.
        let rest = serde_json::to_vec_pretty(rest).map_err(io::Error::from)?;
        Escaping(console).write_all(&rest[1..])?;
        console.end_line()
    }
}

/// Passes text on as it is written. serde hands over whole characters, so each piece can be escaped
/// by itself.
struct Escaping<'c>(&'c mut Console);

impl Write for Escaping<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let console = &mut *self.0;
        let start = console.buffer.len();
        console.buffer.extend_from_slice(bytes);
        escape_from(&mut console.buffer, start);

        console.flush_if_full().map_err(|error| error.0)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Escapes the characters from `start` on that JSON allows raw, but that a terminal would act on.
fn escape_from(buffer: &mut Vec<u8>, start: usize) {
    // Nearly all text is ASCII, and a loop that cannot stop early is the quicker.
    let is_plain = buffer[start..]
        .iter()
        .fold(true, |plain, &byte| plain & (byte < DELETE));
    if is_plain {
        return;
    }

    let tail = buffer.split_off(start);
    for c in String::from_utf8_lossy(&tail).chars() {
        if c >= char::from(DELETE) && is_unsafe(c) {
            buffer.extend_from_slice(format!("\\u{:04x}", u32::from(c)).as_bytes());
        } else {
            buffer.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaping_hides_what_is_unsafe_and_keeps_the_value() {
        let name = "é\x1B\x7F\u{9B}\u{202E}語";
        let mut json = serde_json::to_vec(name).unwrap();
        escape_from(&mut json, 0);

        assert_eq!(
            str::from_utf8(&json),
            Ok(r#""é\u001b\u007f\u009b\u202e語""#)
        );
        assert_eq!(serde_json::from_slice::<String>(&json).unwrap(), name);
    }
}
