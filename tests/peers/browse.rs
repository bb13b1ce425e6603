//! `browse` in a real terminal, which tmux provides.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use tempfile::TempDir;

use crate::support::*;
use crate::tools::{attempt, tool};

/// Only a failure waits for all of these.
const LOOKS: u32 = 1200;
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// Runs the line in `$BROWSE`, and notes its process, its status and the terminal's modes.
const SCRIPT: &str = r#"
stty -g > before
echo the usual screen
sh -c "echo \$\$ > pid; $BROWSE"
status=$?
stty -g > after
echo "ended with $status"
read -r line
"#;

/// A tmux server of its own, with the program in its one window.
struct Terminal {
    folder: TempDir,
}

impl Terminal {
    fn browse(image: &Path, rest: &str) -> Self {
        Self::run(&format!(
            "exec fatinspect browse '{}' {rest}",
            image.display()
        ))
    }

    fn run(line: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let program = Path::new(env!("CARGO_BIN_EXE_fatinspect"));
        let programs = program.parent().unwrap().display();
        let script = format!("ulimit -c 0; PATH='{programs}':$PATH; unset NO_COLOR\n{SCRIPT}");
        fs::write(folder.path().join("script"), script).unwrap();

        let terminal = Self { folder };
        let place = terminal.folder.path().to_str().unwrap();
        let setting = format!("BROWSE={line}");
        terminal.tmux(&[
            "new-session",
            "-d",
            "-x",
            "80",
            "-y",
            "24",
            "-c",
            place,
            "env",
            &setting,
            "sh",
            "script",
        ]);
        terminal
    }

    fn socket(&self) -> String {
        self.folder.path().join("socket").display().to_string()
    }

    fn tmux(&self, args: &[&str]) -> String {
        let socket = self.socket();
        let all = [&["-u", "-f", "/dev/null", "-S", &socket], args].concat();
        String::from_utf8(tool("tmux", &all)).unwrap()
    }

    fn noted(&self, name: &str) -> String {
        let text = fs::read_to_string(self.folder.path().join(name));
        text.unwrap().trim().to_owned()
    }

    /// Each is the name of a key, or else text.
    fn press(&self, keys: &[&str]) -> &Self {
        self.tmux(&[&["send-keys", "--"], keys].concat());
        self
    }

    fn screen(&self) -> String {
        self.tmux(&["capture-pane", "-p", "-J"])
    }

    #[track_caller]
    fn shows(&self, text: &str) -> &Self {
        for _ in 0..LOOKS {
            if self.screen().contains(text) {
                return self;
            }
            sleep(BETWEEN_LOOKS);
        }
        panic!("{text:?} never came:\n{}", self.screen());
    }

    /// The alternate screen, the cursor, and reports of the mouse.
    fn flags(&self) -> String {
        let format = "#{alternate_on}#{cursor_flag}#{mouse_any_flag}";
        self.tmux(&["display-message", "-p", format]).trim().into()
    }

    #[track_caller]
    fn ends_restored(&self, status: i32) -> &Self {
        self.shows(&format!("ended with {status}"));
        self.shows("the usual screen");
        assert_eq!(self.flags(), "010");
        assert_eq!(self.noted("before"), self.noted("after"));
        self
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        attempt("tmux", &["-S", &self.socket(), "kill-server"]);
    }
}

#[test]
fn a_tour_with_keys_the_mouse_and_resizing() {
    let terminal = Terminal::browse(&fixture("disk.img"), "");
    terminal.shows("RECYCLED").shows("DIR_Name");
    assert_eq!(terminal.flags(), "101");

    // A click on the sixth line.
    terminal
        .press(&["\x1B[<0;8;6M"])
        .shows("/RECYCLED  directory");
    terminal.press(&["g", "mbr", "Enter"]).shows("StartingLBA");
    terminal.press(&["Enter"]).shows("byte 0x1BE");
    terminal.press(&["Enter"]).shows("BPB_BytsPerSec");
    terminal.press(&["BSpace"]).shows("byte 0x1BE");
    terminal.press(&["?"]).shows("these keys");
    terminal.press(&["Escape"]).shows("StartingLBA");

    for (width, height) in [("3", "2"), ("200", "50")] {
        terminal.tmux(&["resize-window", "-x", width, "-y", height]);
    }
    terminal.shows("0D 0E 0F");

    terminal
        .press(&["/", "Tab", "playlist", "Enter"])
        .shows("1 name");
    terminal.press(&["Enter"]).shows("first cluster 0x100016");
    terminal.press(&["x", "out", "Enter"]).shows("1 file");
    assert!(terminal.noted("out/playlist.m3u").contains("Fragments"));
    terminal.press(&["q"]).ends_restored(0);
}

#[test]
fn the_commands_that_it_shows_run() {
    let terminal = Terminal::browse(&fixture("fat16.img"), "");
    terminal.shows("HELLO.TXT");
    terminal.tmux(&["resize-window", "-x", "250", "-y", "40"]);

    let views: [(&[&str], &str, &str); 6] = [
        (
            &["g", "/A long file name.txt", "Enter"],
            "clusters",
            "explain",
        ),
        (&["m"], "a cell", "map"),
        (&["/", "long", "Enter"], "of content", "grep"),
        (&["c"], "errors", "check"),
        (&["u", "Down"], "likely", "ls"),
        (&["u", "p"], "is deleted", "cat"),
    ];
    for (keys, sign, name) in views {
        terminal.press(keys).shows(sign).press(&[":"]);
        let screen = terminal.shows(&format!("fatinspect {name} ")).screen();
        for typed in screen
            .lines()
            .filter_map(|it| it.strip_prefix("fatinspect "))
        {
            assert!(!line(typed).ok().stdout.is_empty(), "{typed}");
        }
        terminal.press(&[":"]).shows("Fields");
    }
}

#[test]
fn the_examples_of_its_help_run() {
    let help = line("browse --help").ok();
    let examples = help
        .text()
        .lines()
        .filter(|it| it.starts_with("  fatinspect "));
    let examples: Vec<_> = examples.collect();
    assert!(!examples.is_empty());

    for example in examples {
        let terminal = Terminal::run(&format!("cd '{}'; {example}", fixture("").display()));
        terminal.shows("LBA 0x").press(&["C-c"]).ends_restored(0);
    }
}

#[test]
fn an_image_from_a_pipe_is_browsed_without_colour() {
    let image = fixture("fat12.img");
    let piped = format!(
        "gzip -c '{}' | NO_COLOR=1 fatinspect browse -",
        image.display()
    );
    let terminal = Terminal::run(&piped);
    terminal.shows("HELLO.TXT").press(&["g", "/DIR", "Enter"]);
    terminal.shows("fragmented.bin");

    let painted = terminal.tmux(&["capture-pane", "-p", "-e"]);
    assert!(
        painted.contains("7m") && !painted.contains("38;5;"),
        "{painted}"
    );
    terminal.press(&["q"]).ends_restored(0);
}

#[test]
fn a_wrong_place_is_told_on_the_usual_screen() {
    let terminal = Terminal::browse(&fixture("disk.img"), "/MP3");
    terminal.ends_restored(1).shows("fatinspect: error");
}

#[test]
fn a_signal_restores_the_terminal_and_is_still_the_cause() {
    for signal in [1, 2, 3, 6, 15] {
        let terminal = Terminal::browse(&fixture("disk.img"), "");
        terminal.shows("RECYCLED");
        let kill = format!("kill -{signal} {}", terminal.noted("pid"));
        tool("sh", &["-c", &kill]);
        terminal.ends_restored(128 + signal);
    }
}

#[test]
fn an_image_that_shrinks_restores_the_terminal_before_its_message() {
    let image = Image::new("fat32");
    let terminal = Terminal::browse(image.path(), "");
    terminal.shows("HELLO.TXT");

    image.cut(0);
    terminal
        .press(&["Down"])
        .ends_restored(2)
        .shows("cut short");
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_restores_the_terminal_before_its_message() {
    let terminal = Terminal::browse(&fixture("disk.img"), "");
    terminal.shows("RECYCLED");

    // The limit leaves room for a few more threads, but not for the cells of the next screen.
    let pid = terminal.noted("pid");
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let (_, rest) = status.split_once("VmData:").unwrap();
    let kib: u64 = rest.split_whitespace().next().unwrap().parse().unwrap();
    let limit = format!("--data={}", (kib << 10) + (14 << 20));
    tool("prlimit", &["--pid", &pid, &limit]);

    terminal.tmux(&["resize-window", "-x", "1000", "-y", "500"]);
    terminal.ends_restored(2).shows("no more memory");
}
