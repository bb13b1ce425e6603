//! Holds the source to the rules of `docs/architecture.md`.

use std::path::PathBuf;

use crate::support::*;

struct SourceFile {
    path: PathBuf,
    /// Without its unit tests and its comments.
    code: String,
}

/// The folders of the page's first table, from the top down.
fn layers() -> Vec<String> {
    let page = std::fs::read_to_string(fixture("../docs/architecture.md")).unwrap();
    let (_, from_table) = page.split_once("## Layers").unwrap();
    let (table, _) = from_table.split_once("\n## ").unwrap();

    let folder_of = |row: &str| Some(row.strip_prefix("| `")?.split_once('`')?.0.to_owned());
    table.lines().filter_map(folder_of).collect()
}

fn files_of(layer: &str) -> Vec<SourceFile> {
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(fixture("../src").join(layer)) {
        let path = entry.unwrap().into_path();
        if path.is_dir() {
            continue;
        }

        let text = std::fs::read_to_string(&path).unwrap();
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines = before_tests
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        files.push(SourceFile {
            path,
            code: lines.collect::<Vec<_>>().join("\n"),
        });
    }
    files
}

#[test]
fn no_layer_imports_one_above_it() {
    let layers = layers();
    let entries = std::fs::read_dir(fixture("../src")).unwrap().flatten();
    assert_eq!(
        layers.len(),
        entries.filter(|entry| entry.path().is_dir()).count()
    );

    for (depth, layer) in layers.iter().enumerate() {
        for file in files_of(layer) {
            for above in &layers[..depth] {
                let imports = file.code.contains(&format!("crate::{above}"));
                assert!(!imports, "{} imports {above}", file.path.display());
            }
        }
    }
}

#[test]
fn only_cli_and_advice_know_a_flag() {
    let script = line("completions bash").ok();
    let words = script.text().split([' ', '"', '\n']);
    let flags: Vec<_> = words
        .filter(|word| word.len() > 2 && word.starts_with("--"))
        .collect();
    assert!(flags.contains(&"--offset") && flags.contains(&"--force"));

    for layer in layers() {
        if layer == "cli" || layer == "advice" {
            continue;
        }
        for file in files_of(&layer) {
            let known = flags.iter().find(|flag| file.code.contains(**flag));
            assert_eq!(known, None, "in {}", file.path.display());
        }
    }
}

#[test]
fn render_and_report_weigh_nothing_and_ask_nothing() {
    for file in ["render", "report"].into_iter().flat_map(files_of) {
        for word in ["Weight", "Caveat", "Inspection", "anyhow"] {
            assert!(
                !file.code.contains(word),
                "{word} in {}",
                file.path.display()
            );
        }
    }
}
