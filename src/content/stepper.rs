//! Makes a judge of a parser that steps from field to field and need not care how bytes are cut.

use std::io::Read;

use super::judge::{Judge, Proof, Verdict};

/// Why a step took no bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The same step is to be tried again with this many. The parser's state has not changed.
    Need(usize),
    Complete {
        len: u64,
        proof: Proof,
    },
    Broken,
}

/// How many bytes were taken. A step that takes none must change the parser's state.
pub type Step = Result<usize, Halt>;

/// A format's parser. Methods that `Judge` has too mean what they mean there.
pub trait Parser: Clone + Send + Sync + 'static {
    /// Takes some of `bytes`, which lie `at` this offset in the file and may be empty.
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step;

    /// The file ends with `rest`, which lies `at` this offset and was too short for a step.
    fn finish(&mut self, _at: u64, _rest: &[u8]) -> Verdict {
        Verdict::Broken
    }

    fn evidence(&self) -> Evidence;

    fn extension(&self) -> &'static str;

    fn stated_length(&self) -> Option<u64> {
        None
    }

    fn index_ahead(&self) -> Option<u64> {
        None
    }

    fn with_index(&self, _bytes: &mut dyn Read) -> Option<Self> {
        None
    }
}

/// A judge's `support` and `proven`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    pub support: f64,
    pub proven: u64,
}

impl Evidence {
    /// Counts a landmark that ends at `end`.
    pub fn landmark(&mut self, end: u64) {
        self.support += super::judge::LANDMARK;
        self.proven = end;
    }
}

/// A judge that drives `parser`.
pub fn judge(parser: impl Parser) -> Box<dyn Judge> {
    Box::new(Stepper {
        parser,
        at: 0,
        held: Vec::new(),
        needed: 0,
    })
}

#[derive(Clone)]
struct Stepper<P> {
    parser: P,
    at: u64,
    /// The bytes from `at` on that were too few for the next step.
    held: Vec<u8>,
    needed: usize,
}

impl<P: Parser> Stepper<P> {
    /// Steps until the parser halts, and says how many bytes it took.
    fn run(&mut self, bytes: &[u8]) -> (usize, Halt) {
        let mut used = 0;
        loop {
            match self.parser.step(self.at, &bytes[used..]) {
                Ok(count) => {
                    used += count;
                    self.at += count as u64;
                }
                Err(halt) => return (used, halt),
            }
        }
    }
}

impl<P: Parser> Judge for Stepper<P> {
    fn feed(&mut self, bytes: &[u8]) -> Verdict {
        let mut fed = 0;
        while fed < bytes.len() {
            let halt;
            if self.held.len() <= fed {
                // Whatever is held came from `bytes`, so they can be read where they lie.
                let rest = &bytes[fed - self.held.len()..];
                let used;
                (used, halt) = self.run(rest);
                self.held.clear();
                if matches!(halt, Halt::Need(_)) {
                    self.held.extend_from_slice(&rest[used..]);
                }
                fed = bytes.len();
            } else {
                let count = (self.needed - self.held.len()).min(bytes.len() - fed);
                self.held.extend_from_slice(&bytes[fed..fed + count]);
                fed += count;
                if self.held.len() < self.needed {
                    break;
                }
                let mut held = std::mem::take(&mut self.held);
                let used;
                (used, halt) = self.run(&held);
                held.drain(..used);
                self.held = held;
            }

            match halt {
                Halt::Need(count) => self.needed = count,
                Halt::Complete { len, proof } => return Verdict::Complete { len, proof },
                Halt::Broken => return Verdict::Broken,
            }
        }
        Verdict::Open
    }

    fn finish(&mut self) -> Verdict {
        self.parser.finish(self.at, &self.held)
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        self.parser.evidence().support
    }

    fn proven(&self) -> u64 {
        self.parser.evidence().proven
    }

    fn stated_length(&self) -> Option<u64> {
        self.parser.stated_length()
    }

    fn extension(&self) -> &'static str {
        self.parser.extension()
    }

    fn index_ahead(&self) -> Option<u64> {
        self.parser.index_ahead()
    }

    fn with_index(&self, bytes: &mut dyn Read) -> Option<Box<dyn Judge>> {
        self.parser.with_index(bytes).map(judge)
    }
}

/// The first `count` bytes, once they are there.
pub fn need(bytes: &[u8], count: usize) -> Result<&[u8], Halt> {
    bytes.get(..count).ok_or(Halt::Need(count))
}

/// The next bytes of a stretch of which `left` remain. Empty only if none remain.
pub fn up_to(bytes: &[u8], left: u64) -> Result<&[u8], Halt> {
    if bytes.is_empty() && left > 0 {
        return Err(Halt::Need(1));
    }
    Ok(&bytes[..at_most(left, bytes.len())])
}

/// The smaller of the two.
pub fn at_most(count: u64, limit: usize) -> usize {
    usize::try_from(count).map_or(limit, |count| count.min(limit))
}

/// The file is broken unless `rule` holds.
pub fn require(rule: bool) -> Result<(), Halt> {
    if rule { Ok(()) } else { Err(Halt::Broken) }
}

/// The big-endian number in up to eight bytes.
pub fn big(bytes: &[u8]) -> u64 {
    let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    bytes.iter().fold(0, append)
}

/// The little-endian number in up to eight bytes.
pub fn little(bytes: &[u8]) -> u64 {
    let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    bytes.iter().rev().fold(0, append)
}

/// The four-character code that `bytes` begin with. There must be four.
pub fn code(bytes: &[u8]) -> [u8; 4] {
    [bytes[0], bytes[1], bytes[2], bytes[3]]
}

/// Whether all are ASCII characters that print, or spaces.
pub fn is_printable(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// The properties that every judge must have, to be tried on sample files.
#[cfg(test)]
pub mod trials {
    use super::{Judge, Proof, Verdict};

    pub type Maker<'a> = &'a dyn Fn() -> Box<dyn Judge>;

    pub fn noise(seed: u64, len: usize) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..len).map(|_| random.u8(..)).collect()
    }

    /// Feeds `bytes` in pieces, each to a fresh fork, and finishes.
    pub fn run(make: Maker, bytes: &[u8], piece: usize) -> (Verdict, Box<dyn Judge>) {
        let mut judge = make();
        for piece in bytes.chunks(piece) {
            judge = judge.fork();
            let verdict = judge.feed(piece);
            if verdict != Verdict::Open {
                return (verdict, judge);
            }
        }
        (judge.finish(), judge)
    }

    pub fn verdict(make: Maker, bytes: &[u8]) -> Verdict {
        run(make, bytes, 4096).0
    }

    /// The support after `bytes`, which is minus infinity if they are broken.
    pub fn support(make: Maker, bytes: &[u8]) -> f64 {
        let mut judge = make();
        match judge.feed(bytes) {
            Verdict::Broken => f64::NEG_INFINITY,
            _ => judge.support(),
        }
    }

    /// `file` is complete however it is cut and whatever follows, and mutations do no harm.
    pub fn accepts(make: Maker, file: &[u8], proof: Proof, extension: &str) {
        let len = file.len() as u64;
        let stale = &file[file.len() / 3..];
        for slack in [&[][..], &[0; 700], &noise(1, 700), stale] {
            let bytes = [file, slack].concat();
            for piece in [1, 13, 512, usize::MAX] {
                let (verdict, judge) = run(make, &bytes, piece);
                assert_eq!(verdict, Verdict::Complete { len, proof }, "by {piece}");
                assert_eq!(judge.extension(), extension);
                assert!(judge.proven() <= len);
            }
        }

        let mut random = fastrand::Rng::with_seed(len);
        for _ in 0..150 {
            let mut bytes = file.to_vec();
            for _ in 0..random.usize(1..5) {
                let near_edge = random.usize(..file.len().min(700));
                let anywhere = random.usize(..file.len());
                let places = [near_edge, file.len() - 1 - near_edge, anywhere];
                let values = [0, 1, 0xFF, random.u8(..)];
                bytes[places[random.usize(..3)]] = values[random.usize(..4)];
            }
            let (in_pieces, judge) = run(make, &bytes, random.usize(20..300));
            assert_eq!(in_pieces, verdict(make, &bytes));
            assert!(judge.support().is_finite());
        }
    }

    /// No beginning of `file` passes for a whole one.
    pub fn refuses_cuts(make: Maker, file: &[u8]) {
        for len in (1..file.len()).rev().step_by(211) {
            assert_eq!(verdict(make, &file[..len]), Verdict::Broken, "at {len}");
        }
    }

    /// Noise in the place of `len` bytes `at` this offset breaks `file`, or lowers its proof.
    pub fn notices_noise(make: Maker, file: &[u8], at: usize, len: usize) {
        let mut bytes = file.to_vec();
        bytes[at..at + len].copy_from_slice(&noise(2, len));
        let (verdict, judge) = run(make, &bytes, 512);
        match verdict {
            Verdict::Complete { proof, .. } => assert_eq!(proof, Proof::Headers, "at {at}"),
            _ => assert!(judge.proven() <= at as u64, "at {at}"),
        }
    }
}
