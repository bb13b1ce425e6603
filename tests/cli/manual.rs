//! The examples in the README, the docs and `--help` run as written.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::support::*;

fn paths_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
}

fn pages() -> Vec<PathBuf> {
    let mut pages: Vec<_> = paths_in(&fixture("../docs"))
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect();
    pages.push(fixture("../README.md"));
    pages
}

/// A `$ fatinspect` line of a `console` block, and the lines after it.
struct Example<'a> {
    typed: &'a str,
    /// Its output at 80 columns. A line of `...` stands for any lines.
    shown: &'a str,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples = Vec::new();
    for rest in page.split("```console").skip(1) {
        let (block, _) = rest.split_once("```").unwrap();
        for example in block.split("\n$ fatinspect ").skip(1) {
            let (typed, shown) = example.split_once('\n').unwrap_or((example, ""));
            examples.push(Example { typed, shown });
        }
    }
    examples
}

fn assert_is_real(example: &Example, page: &Path) {
    let Example { typed, shown } = example;
    let args = split_words(typed);
    let run = finish(command().args(args).env("COLUMNS", "80"));
    let output = format!("{}{}", run.text(), run.stderr).replace('\r', "");

    let shown_lines: Vec<_> = shown.split_inclusive('\n').collect();
    let mut rest = output.as_str();
    for part in shown_lines.split(|line| line.trim() == "...") {
        let Some((_, after)) = rest.split_once(part.concat().trim_end()) else {
            panic!("{page:?}: {typed} gives\n{output}");
        };
        rest = after;
    }

    let may_go_on = shown.trim_end().ends_with("...");
    assert!(
        may_go_on || rest.trim().is_empty(),
        "{page:?}: {typed} goes on:\n{rest}"
    );
}

#[test]
fn console_blocks_show_real_output() {
    let mut count = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for example in examples(&text) {
            assert_is_real(&example, &page);
            count += 1;
        }
    }
    assert!(count >= 3);
}

/// The commands that `--help` lists.
fn commands() -> Vec<String> {
    let help = line("--help").ok();
    let (_, list) = help.text().split_once("Look at a disk:\n").unwrap();
    let (list, _) = list.split_once("Options of every command").unwrap();

    let names: Vec<_> = list
        .lines()
        .filter(|line| line.starts_with("  ") && !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .map(str::to_owned)
        .collect();
    assert!(names.len() > 7);
    names
}

/// A folder in which examples find the fixtures by their bare names, and may write.
fn copy_of_fixtures() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for path in paths_in(&fixture("")) {
        if path.is_file() {
            fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
        }
    }
    folder
}

#[test]
fn every_command_has_examples_that_run() {
    for name in commands() {
        let help = line(&format!("{name} --help")).ok();
        let examples: Vec<_> = help
            .text()
            .lines()
            .filter_map(|line| line.strip_prefix("  fatinspect "))
            .collect();
        assert!(!examples.is_empty(), "{name}");

        let folder = copy_of_fixtures();
        for example in examples {
            let args = split_words(example);
            let run = finish(command().current_dir(folder.path()).args(args));

            // Its arguments are understood before that. The peer tests run these in a terminal.
            if name == "browse" {
                run.exits(2).says("needs a terminal");
                continue;
            }
            assert!(run.status < 2, "{example}: {}", run.stderr);
            assert!(!run.stderr.contains("error:"), "{example}: {}", run.stderr);
        }
    }
}

#[test]
fn completions_and_man_pages_cover_every_command() {
    let folder = tempfile::tempdir().unwrap();
    fatinspect(["man", "-o", folder.path().to_str().unwrap()]).ok();
    let shells = ["bash", "zsh", "fish", "powershell", "elvish"];
    let scripts = shells.map(|shell| fatinspect(["completions", shell]).ok());

    for name in commands() {
        let written = fs::read(folder.path().join(format!("fatinspect-{name}.1"))).unwrap();
        line(&format!("man {name}"))
            .ok()
            .prints(".SH \"EXAMPLES\"\n.nf\n  fatinspect ")
            .gives(&written);

        for script in &scripts {
            assert!(script.text().contains(&name), "{name}");
        }
    }

    line("man").ok().prints(".SH \"EXIT STATUS\"");
    line("man nothing").exits(2).says("hexdump");
}

#[test]
#[should_panic = "breaks its schema"]
fn a_schema_refuses_another_commands_output() {
    let mut run = line("info fixtures/fat12.img --json");
    run.stdout = line("scan fixtures/fat12.img --json").stdout;

    run.json();
}
