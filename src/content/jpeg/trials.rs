//! What the tests of every picture format ask of its judge.

use super::super::judge::{Judge, Proof, Verdict};
use super::super::stepper::trials::run;

pub type Maker = fn() -> Box<dyn Judge>;

pub fn verdict(judge: Maker, bytes: &[u8]) -> Verdict {
    run(&judge, bytes, usize::MAX).0
}

pub fn complete(file: &[u8], proof: Proof) -> Verdict {
    Verdict::Complete {
        len: file.len() as u64,
        proof,
    }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// The file is complete in any pieces and before any slack.
pub fn assert_whole(judge: Maker, file: &[u8], proof: Proof) {
    for piece in [1, 7, 512, usize::MAX] {
        assert_eq!(
            run(&judge, file, piece).0,
            complete(file, proof),
            "pieces of {piece}"
        );
    }
    for slack in [&[0; 600][..], &noise(1, 600), file, &file[file.len() / 2..]] {
        assert_eq!(
            verdict(judge, &[file, slack].concat()),
            complete(file, proof)
        );
    }
}

pub fn assert_cuts_are_broken(judge: Maker, file: &[u8]) {
    for len in (0..file.len() - 2).rev().step_by(file.len() / 23) {
        assert_eq!(
            verdict(judge, &file[..len]),
            Verdict::Broken,
            "cut to {len}"
        );
    }
}

/// Damage never causes a panic, nor a verdict that depends on the pieces.
pub fn assert_steady_under_damage(judge: Maker, file: &[u8]) {
    let mut rng = fastrand::Rng::with_seed(file.len() as u64);
    for round in 0..60 {
        let mut damaged = file.to_vec();
        for _ in 0..rng.usize(1..4) {
            let near_an_end = rng.usize(..file.len().min(250));
            let places = [
                near_an_end,
                file.len() - 1 - near_an_end,
                rng.usize(..file.len()),
            ];
            let values = [0, 0xFF, rng.u8(..), rng.u8(b'0'..=b'9')];
            damaged[places[rng.usize(..3)]] = values[rng.usize(..4)];
        }

        let (in_pieces, judged) = run(&judge, &damaged, rng.usize(1..300));
        assert_eq!(in_pieces, verdict(judge, &damaged), "round {round}");
        assert!(judged.support().is_finite());
        assert!(judged.proven() <= file.len() as u64);
    }
}

/// What `next` does to the support after `before`. Minus infinity if it breaks the file.
pub fn gain(judge: Maker, before: &[u8], next: &[u8]) -> f64 {
    let mut judge = judge();
    assert_eq!(judge.feed(before), Verdict::Open);
    let support = judge.support();
    match judge.feed(next) {
        Verdict::Broken => f64::NEG_INFINITY,
        _ => judge.support() - support,
    }
}
