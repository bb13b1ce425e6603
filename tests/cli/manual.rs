//! The examples in the README, the docs and `--help` run as written.

use std::path::PathBuf;

use crate::support::*;

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(fixture("../docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([fixture("../README.md")])
        .collect()
}

/// In a `console` block, the lines after `$ fatinspect ...` are its output at 80 columns; `...` skips lines.
#[test]
fn console_blocks_show_real_output() {
    let mut examples = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split_once("```").unwrap().0);
        for example in blocks.flat_map(|block| block.split("\n$ fatinspect ").skip(1)) {
            let (typed, shown) = example.split_once('\n').unwrap_or((example, ""));
            let run = finish(
                command()
                    .args(shlex::split(typed).unwrap())
                    .env("COLUMNS", "80"),
            );
            let output = format!("{}{}", run.text(), run.stderr).replace('\r', "");
            let mut rest = output.as_str();
            for part in shown
                .split_inclusive('\n')
                .collect::<Vec<_>>()
                .split(|line| line.trim() == "...")
            {
                let part = part.concat();
                rest = rest
                    .split_once(part.trim_end())
                    .unwrap_or_else(|| panic!("{page:?}: {typed} gives\n{output}"))
                    .1;
            }
            assert!(
                rest.trim().is_empty() || shown.trim_end().ends_with("..."),
                "{page:?}: {typed} goes on:\n{rest}"
            );
            examples += 1;
        }
    }
    assert!(examples >= 3);
}

fn commands() -> Vec<String> {
    let help = line("--help").ok();
    let listed = help
        .text()
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    let names: Vec<_> = names
        .filter(|&name| name != "help")
        .map(str::to_owned)
        .collect();
    assert!(names.len() > 7);
    names
}

#[test]
fn every_command_has_examples_that_run() {
    for name in commands() {
        let (help, folder) = (
            line(&format!("{name} --help")).ok(),
            tempfile::tempdir().unwrap(),
        );
        for file in std::fs::read_dir(fixture(""))
            .unwrap()
            .map(|entry| entry.unwrap())
            .filter(|entry| entry.path().is_file())
        {
            std::fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        let examples: Vec<_> = help
            .text()
            .lines()
            .filter_map(|line| line.strip_prefix("  fatinspect "))
            .collect();
        assert!(!examples.is_empty(), "{name}");
        for example in examples {
            let run = finish(
                command()
                    .current_dir(folder.path())
                    .args(shlex::split(example).unwrap()),
            );
            assert!(
                run.status < 2 && !run.stderr.contains("error:"),
                "{example}: {}",
                run.stderr
            );
        }
    }
}

#[test]
fn completions_and_man_pages_cover_every_command() {
    let folder = tempfile::tempdir().unwrap();
    fatinspect(["man", "-o", folder.path().to_str().unwrap()]).ok();
    let scripts = ["bash", "zsh", "fish", "powershell", "elvish"]
        .map(|shell| fatinspect(["completions", shell]).ok());
    for name in commands() {
        let page = line(&format!("man {name}"))
            .ok()
            .prints(".SH \"EXAMPLES\"\n.nf\n  fatinspect ");
        assert_eq!(
            std::fs::read(folder.path().join(format!("fatinspect-{name}.1"))).unwrap(),
            page.stdout
        );
        assert!(
            scripts.iter().all(|script| script.text().contains(&name)),
            "{name}"
        );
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
