//! The judges of file formats. They are not public, so their source is built into this target.
#![no_main]

#[expect(
    dead_code,
    unused_imports,
    reason = "some of it serves the search for fragments alone"
)]
#[path = "../../src/content/mod.rs"]
mod content;

use content::text::{self, Tail};
use content::{Format, Judge, Verdict};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Format::starting(&bytes[..bytes.len().min(512)]) {
        Some(format) => as_file(format, bytes),
        None => as_text(bytes),
    }
});

fn as_file(format: &Format, bytes: &[u8]) {
    let at_once = verdict((format.judge)(), bytes, bytes.len());
    assert_eq!(at_once, verdict((format.judge)(), bytes, 509));
    if let Verdict::Complete { len, .. } = at_once {
        assert!(len <= bytes.len() as u64);
    }

    let mut scout = (format.judge)();
    scout.feed(&bytes[..bytes.len().min(128)]);
    let index = scout
        .index_ahead()
        .and_then(|at| bytes.get(usize::try_from(at).ok()?..));
    if let Some(guided) = index.and_then(|mut index| scout.with_index(&mut index)) {
        verdict(guided, bytes, 4096);
    }
}

/// Goes on with a fork after each piece, as a search does.
fn verdict(mut judge: Box<dyn Judge>, bytes: &[u8], piece: usize) -> Verdict {
    for piece in bytes.chunks(piece) {
        let verdict = judge.feed(piece);
        assert!(judge.support().is_finite());
        if verdict != Verdict::Open {
            return verdict;
        }
        judge = judge.fork();
    }
    judge.finish()
}

fn as_text(bytes: &[u8]) {
    assert!(text::ending(bytes).len <= bytes.len());
    text::extension(bytes);

    let (first, second) = bytes.split_at(bytes.len() / 2);
    assert!(Tail::of(first).affinity(second).is_finite());
}
