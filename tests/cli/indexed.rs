//! Of a stream with an index only what is read is unpacked, and never given without its checksum.

use crate::support::*;

const STREAMS: [&str; 4] = ["blocks.xz", "streams.xz", "frames.zst", "seekable.zst"];

fn packed(name: &str) -> Image {
    Image::from_bytes(&read_fixture(&format!("indexed/{name}")))
}

#[test]
fn it_is_the_same_disk_and_needs_no_temporary_file() {
    for name in STREAMS {
        let image = packed(name);
        let mut command = command();
        command.env(TEMPORARY_FOLDER, "/no/such/folder");

        finish(command.args(["diff", image.name(), "fixtures/fat16.img"])).ok();
        assert_eq!(image.run("ls -R -p 1").ok().stderr, "", "{name}");
        image.run("check").ok();
    }
}

#[test]
fn a_changed_byte_never_gives_other_bytes_with_status_0() {
    let mut random = fastrand::Rng::with_seed(1);
    let questions = ["ls -R --json", "cat /DIR/fragmented.bin"];
    let due = questions.map(|question| Image::new("fat16").run(question).stdout);

    for name in STREAMS {
        let mut unharmed_answers = 0;
        for _ in 0..12 {
            let image = packed(name);
            let at = random.u64(..image.len());
            image.write(at, &[image.byte(at) ^ 0x10]);

            for (question, due) in questions.iter().zip(&due) {
                let run = image.run(question);
                assert!(
                    run.status != 0 || run.stdout == *due,
                    "{name}: {question} after byte {at}"
                );
                unharmed_answers += u32::from(run.status == 0);
            }
        }
        assert!(unharmed_answers < 24, "{name}");
    }
}

#[test]
fn only_check_looks_at_a_part_that_no_question_needs() {
    // Each with its magic number, and how far before the next one a part has its checksum.
    let streams = [
        ("streams.xz", &b"\xFD7zXZ"[..], 40),
        ("frames.zst", b"\x28\xB5\x2F\xFD", 1),
    ];
    for (name, magic, distance) in streams {
        let image = packed(name);
        let bytes = image.bytes();
        let mut starts = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(magic));
        let at = starts.nth(4).unwrap() as u64 - distance;
        image.write(at, &[image.byte(at) ^ 1]);

        image.run("cat /HELLO.TXT").ok().gives(&content(13));
        image.run("check").exits(1).prints("corrupt in its part");
    }
}
