//! A volume's portrait, as a file of expectations.

use std::fmt::Write;

use crate::base::escape::is_unsafe;
use crate::query::expectations::Portrait;
use crate::render::Result;
use crate::render::console::Console;

pub fn expectations(console: &mut Console, portrait: &Portrait) -> Result {
    console.plain_line("# Delete what may change from one build to the next.")?;
    console.plain_line(&format!("fs_type = {}", quoted(portrait.fs_type.name())))?;
    console.plain_line(&format!("label = {}", quoted(&portrait.label)))?;
    console.plain_line(&format!("sector_size = {}", portrait.sector_size))?;
    console.plain_line(&format!("cluster_size = {}", portrait.cluster_size))?;

    for entry in &portrait.entries {
        console.end_line()?;
        console.plain_line("[[file]]")?;
        console.plain_line(&format!("path = {}", quoted(&entry.path)))?;
        if let Some((size, sha256)) = &entry.content {
            console.plain_line(&format!("size = {size}"))?;
            console.plain_line(&format!("sha256 = \"{sha256}\""))?;
        }
    }
    Ok(())
}

/// A basic string of TOML, with nothing in it that a terminal would act on.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if is_unsafe(c) => {
                let _ = write!(quoted, "\\u{:04X}", u32::from(c));
            }
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_name_comes_back_from_its_quotes() {
        let letters = [
            'a', '"', '\\', '\'', '#', '\n', '\x7F', '\u{202E}', 'é', '🔑', ' ',
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let name: String = (0..8)
                .map(|_| letters[random.usize(..letters.len())])
                .collect();
            let table: toml::Table = format!("a = {}", super::quoted(&name)).parse().unwrap();
            assert_eq!(table["a"].as_str(), Some(&*name));
        }
    }
}
