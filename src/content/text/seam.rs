//! Whether lines and columns run on from one piece of text into another.
//!
//! The end of the first piece shows what is usual in its file: which words, marks and lengths of
//! numbers follow which, and how far each column moves from one line to the next. A seam is held to
//! that. All evidence is the natural logarithm of a likelihood ratio, against a piece from
//! elsewhere in a like file.

use foldhash::{HashMap, HashMapExt};

use super::tokens::{Number, Shape, Token, mix, tokens};

/// How much of the first piece is learnt from, and how much of the second is looked at.
const LEARNT: usize = 4096;
const LOOKED_AT: usize = 320;
/// A longer line is cut to this before the seam.
const LONGEST_LINE: usize = 1024;

/// The tokens from the seam on whose order is weighed.
const WEIGHED_TOKENS: usize = 3;
/// How often two pieces that do not belong together still make a known token, or a usual line.
const CHANCE_OF_A_FIT: f64 = 0.3;
/// No single sign is taken to prove or refute more than this.
const MOST_EVIDENCE: f64 = 8.0;
/// A column needs this many steps before its habits count.
const LEAST_STEPS: usize = 3;

/// The end of a piece of text, ready to be tried against many others.
pub struct Tail {
    /// Its last line, which the seam cuts.
    open_line: Vec<u8>,
    /// Each token, each pair and each triple.
    counts: HashMap<Shape, u32>,
    tokens: u32,
    /// The share of tokens that came only once, and so of those to come that will be new.
    novelty: f64,
    /// How many lines have each number of tokens.
    line_lengths: HashMap<usize, u32>,
    columns: HashMap<Shape, Column>,
}

/// The numbers that follow the same words and marks in their lines.
struct Column {
    last: f64,
    usual_step: f64,
    /// How far steps stray from the usual one.
    scatter: f64,
    /// How far apart its values lie.
    range: f64,
    /// The most that a step can say: a habit seen a few times is easily broken.
    most_evidence: f64,
}

/// Where in its line a token stands.
#[derive(Clone, Copy, Default)]
struct Context {
    previous: Shape,
    before_previous: Shape,
    /// The words and marks before it.
    column: Shape,
    tokens_before: usize,
}

impl Context {
    fn pair(self, token: &Token) -> Shape {
        mix(mix(1, self.previous), token.shape)
    }

    fn triple(self, token: &Token) -> Shape {
        mix(self.pair(token), self.before_previous)
    }

    fn after(self, token: &Token) -> Self {
        if token.is_line_end {
            return Self::default();
        }
        Self {
            previous: token.shape,
            before_previous: self.previous,
            column: mix(
                self.column,
                if token.number.is_some() {
                    1
                } else {
                    token.shape
                },
            ),
            tokens_before: self.tokens_before + 1,
        }
    }

    /// The keys under which the contexts themselves are counted.
    fn pair_base(self) -> Shape {
        mix(2, self.previous)
    }

    fn triple_base(self) -> Shape {
        mix(self.pair_base(), self.before_previous)
    }
}

impl Tail {
    /// `text` is the first piece, or as much of its end as there is.
    pub fn of(text: &[u8]) -> Self {
        let text = &text[text.len().saturating_sub(LEARNT)..];
        let line_start = text
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |at| at + 1);
        let first_line_end = text
            .iter()
            .position(|&byte| byte == b'\n')
            .map_or(0, |at| at + 1);
        let open_line = &text[line_start.max(text.len().saturating_sub(LONGEST_LINE))..];

        let mut tail = Self {
            open_line: open_line.to_vec(),
            counts: HashMap::new(),
            tokens: 0,
            novelty: 1.0,
            line_lengths: HashMap::new(),
            columns: HashMap::new(),
        };
        // The first line is cut at its start, and would teach wrong columns.
        tail.learn(&text[first_line_end..line_start]);
        tail
    }

    fn learn(&mut self, lines: &[u8]) {
        let mut values: HashMap<Shape, Vec<Number>> = HashMap::new();
        let mut shapes = Vec::new();
        let mut context = Context::default();

        for token in tokens(lines) {
            let keys = [
                token.shape,
                context.pair(&token),
                context.triple(&token),
                context.pair_base(),
                context.triple_base(),
            ];
            for key in keys {
                *self.counts.entry(key).or_default() += 1;
            }
            shapes.push(token.shape);
            self.tokens += 1;

            if let Some(number) = token.number {
                values.entry(context.column).or_default().push(number);
            }
            if token.is_line_end {
                *self.line_lengths.entry(context.tokens_before).or_default() += 1;
            }
            context = context.after(&token);
        }

        // Marks are about half of all tokens, and are never new.
        let lone = shapes
            .iter()
            .filter(|&&shape| self.count(shape) == 1.0)
            .count();
        self.novelty = ((2 * lone + 1) as f64 / f64::from(self.tokens + 1)).min(1.0);
        self.columns = values
            .into_iter()
            .filter_map(|(key, numbers)| Some((key, Column::of(&numbers)?)))
            .collect();
    }

    fn count(&self, key: Shape) -> f64 {
        self.counts.get(&key).copied().map_or(0.0, f64::from)
    }

    /// The evidence that `head`, which is all text, follows on. 0 where nothing can be told.
    pub fn affinity(&self, head: &[u8]) -> f64 {
        let seam = self.open_line.len();
        let joined = [&self.open_line, &head[..head.len().min(LOOKED_AT)]].concat();

        let mut evidence = 0.0;
        let mut weighed = 0;
        let mut token_start = 0;
        let mut is_in_cut_line = true;
        let mut crossed = Vec::new();
        let mut own: Vec<(Shape, f64)> = Vec::new();
        let mut context = Context::default();

        for token in tokens(&joined) {
            // The last token may be cut short.
            if token.end == joined.len() && !token.is_line_end {
                break;
            }

            // A token that ends at the seam might have gone on, so the seam bears on it too.
            if token.end >= seam && weighed < WEIGHED_TOKENS {
                evidence += self.order_evidence(context, &token);
                weighed += 1;
            }
            if token.is_line_end && is_in_cut_line {
                evidence += self.length_evidence(context.tokens_before);
                is_in_cut_line = false;
            }

            if let (Some(number), Some(column)) = (token.number, self.columns.get(&context.column))
            {
                if token.end > seam && !crossed.contains(&context.column) {
                    let in_cut_line = own.iter().rfind(|(key, _)| *key == context.column);
                    let last = in_cut_line.map_or(column.last, |&(_, value)| value);
                    evidence += column.evidence(number.value - last);
                }

                // A number that the seam cuts is half the first piece's, so the next must fit too.
                if token_start < seam {
                    own.push((context.column, number.value));
                } else {
                    crossed.push(context.column);
                }
            }
            context = context.after(&token);
            token_start = token.end;
        }
        evidence
    }

    /// Whether the token is usual after those before it, against how usual it is anywhere.
    fn order_evidence(&self, context: Context, token: &Token) -> f64 {
        let anywhere = self.count(token.shape) / f64::from(self.tokens.max(1));
        if anywhere == 0.0 {
            return self.novelty.ln().max(-MOST_EVIDENCE);
        }

        // Each longer context is trusted as far as it has been seen, and as the text is regular.
        let doubt = 1.0 + 20.0 * self.novelty;
        let refine = |shorter: f64, key, base| {
            (self.count(key) + doubt * shorter) / (self.count(base) + doubt)
        };
        let after_one = refine(anywhere, context.pair(token), context.pair_base());
        let after_two = refine(after_one, context.triple(token), context.triple_base());
        (after_two / anywhere)
            .ln()
            .clamp(-MOST_EVIDENCE, -CHANCE_OF_A_FIT.ln())
    }

    fn length_evidence(&self, tokens: usize) -> f64 {
        let lines: u32 = self.line_lengths.values().sum();
        let kinds = self.line_lengths.len() as f64;
        if lines == 0 {
            return 0.0;
        }

        // Where lines have many lengths, a new one says nothing.
        let share_of_new = (kinds / f64::from(lines)).powi(2).min(1.0);
        match self.line_lengths.get(&tokens) {
            Some(_) => (1.0 / kinds / CHANCE_OF_A_FIT).ln().max(0.0),
            None => share_of_new.ln().max(-MOST_EVIDENCE),
        }
    }
}

impl Column {
    fn of(numbers: &[Number]) -> Option<Self> {
        let mut steps: Vec<_> = numbers
            .windows(2)
            .map(|pair| pair[1].value - pair[0].value)
            .collect();
        if steps.len() < LEAST_STEPS {
            return None;
        }
        let usual_step = quantile(&mut steps, 2);

        let mut strays: Vec<_> = steps.iter().map(|step| (step - usual_step).abs()).collect();
        let last = numbers.last()?;
        let scatter = quantile(&mut strays, 3).max(last.step / 2.0);

        let values = numbers.iter().map(|number| number.value);
        let range = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
        Some(Self {
            last: last.value,
            usual_step,
            scatter,
            range,
            most_evidence: (steps.len() as f64)
                .ln()
                .mul_add(1.5, -1.0)
                .min(MOST_EVIDENCE),
        })
    }

    /// A usual step proves much in a column that moves on steadily, as a clock does, and little in
    /// one that only wavers. A wild step refutes in both. The tail is heavy, since clocks wrap.
    fn evidence(&self, step: f64) -> f64 {
        let sharpness = (self.range / self.scatter).max(1.0).ln();
        let stray = (step - self.usual_step) / self.scatter;
        let evidence = sharpness - (1.0 + stray * stray).ln();
        if evidence.is_nan() {
            0.0
        } else {
            evidence.clamp(-self.most_evidence, self.most_evidence)
        }
    }
}

/// The value that so many quarters of them lie below.
fn quantile(values: &mut [f64], quarters: usize) -> f64 {
    let index = (values.len() - 1) * quarters / 4;
    *values.select_nth_unstable_by(index, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    type Line = fn(&mut Rng, u32) -> String;

    fn clock(seconds: u32) -> String {
        format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60
        )
    }

    const KINDS: [Line; 4] = [
        |random, at| {
            format!(
                "{};{:.3};{}\r\n",
                5000 + at * 250,
                random.f64() - 0.5,
                random.u8(..)
            )
        },
        |random, at| {
            let event =
                ["link up", "link down", "sent 12 bytes to node 7", "retry"][random.usize(..4)];
            format!(
                "May  1 {} gate[{}]: {event}\n",
                clock(at * 3 + random.u32(..3)),
                random.u16(..)
            )
        },
        |random, at| {
            format!(
                "{{\"t\":{at},\"volts\":{:.2},\"ok\":{}}}\n",
                3.0 + random.f64(),
                random.bool()
            )
        },
        |random, at| {
            format!(
                "$GPGGA,{},48{:07.4},N,{}*{:02X}\n",
                clock(at).replace(':', ""),
                f64::from(at) / 999.0,
                random.u8(4..12),
                random.u8(..)
            )
        },
    ];

    /// Two loggers of one kind write at the same times, which is the hardest case.
    #[test]
    fn a_logs_own_next_piece_beats_its_twins_and_its_own_later_ones() {
        const PIECE: usize = 2048;

        for (kind, line) in KINDS.into_iter().enumerate() {
            let mut random = Rng::with_seed(1);
            let mut log = |first: u32| {
                (first..first + 3000)
                    .flat_map(|at| line(&mut random, at).into_bytes())
                    .collect::<Vec<_>>()
            };
            let own = log(40_000);
            let twin = log(40_007);

            let mut wins = 0;
            for seam in (1..=20).map(|nth| nth * PIECE) {
                let tail = Tail::of(&own[seam - PIECE..seam]);
                let rivals = [&twin[seam..], &twin[seam - PIECE..], &own[seam + PIECE..]];
                let right = tail.affinity(&own[seam..]);
                wins += u32::from(rivals.iter().all(|rival| tail.affinity(rival) < right));
            }
            assert!(wins >= 19, "kind {kind}: {wins} of 20");
        }
    }

    #[test]
    fn any_bytes_give_a_finite_answer() {
        let mut random = Rng::with_seed(2);
        let pieces = [
            "9",
            "99999999999999999999",
            "-",
            ".",
            ":",
            "\n",
            " ",
            "a",
            "é",
        ];
        let mut text = || {
            (0..random.usize(..900))
                .flat_map(|_| pieces[random.usize(..pieces.len())].bytes())
                .collect::<Vec<_>>()
        };
        for _ in 0..200 {
            assert!(Tail::of(&text()).affinity(&text()).is_finite());
        }
    }
}
