//! Times calls in alternation, so that a change in the machine's load falls on all of them alike.

use std::time::{Duration, Instant};

use crate::call::{Call, Footprint};

// Rounds go on until both of these are reached.
const LEAST_ROUNDS: usize = 11;
const LEAST_TIME: Duration = Duration::from_secs(3);

// Slow jobs stop once both of these are.
const FEWEST_ROUNDS: usize = 3;
const LONG_TIME: Duration = Duration::from_secs(15);

/// Undoes what a run left behind. It is called before each run, and is not timed.
pub type Reset<'a> = &'a dyn Fn();

/// What one program took for a job.
pub struct Measured {
    /// One for each round.
    millis: Vec<f64>,
    pub footprint: Footprint,
}

impl Measured {
    pub fn median_millis(&self) -> f64 {
        median(self.millis.clone())
    }

    /// The median of the rounds' ratios of this time to the other's.
    pub fn ratio_to(&self, other: &Self) -> f64 {
        let rounds = self.millis.iter().zip(&other.millis);
        median(rounds.map(|(own, other)| own / other).collect())
    }
}

/// What a call took, and what the baseline took for it if it has one.
pub struct Outcome {
    pub own: Measured,
    pub baseline: Option<Measured>,
}

/// Measures two calls and their baselines in the same rounds.
pub fn in_turn(calls: [&Call; 2], reset: Reset) -> [Outcome; 2] {
    let mut entrants = calls.map(Entrant::new);
    for entrant in &entrants {
        entrant.warm_up(reset);
    }

    let began = Instant::now();
    let mut round = 0;
    let has_reached = |round, rounds, time| round >= rounds && began.elapsed() >= time;
    while !has_reached(round, LEAST_ROUNDS, LEAST_TIME)
        && !has_reached(round, FEWEST_ROUNDS, LONG_TIME)
    {
        for entrant in &mut entrants {
            entrant.take_turn(round, reset);
        }
        round += 1;
    }

    entrants.map(|entrant| entrant.finish(reset))
}

/// A call and its baseline, while the rounds go on.
struct Entrant {
    own: Series,
    baseline: Option<Series>,
}

impl Entrant {
    fn new(call: &Call) -> Self {
        Self {
            own: Series::new(call.clone()),
            baseline: call.baseline().map(Series::new),
        }
    }

    /// Brings the programs and the image into the page cache.
    fn warm_up(&self, reset: Reset) {
        self.own.time(reset);
        if let Some(baseline) = &self.baseline {
            baseline.time(reset);
        }
    }

    fn take_turn(&mut self, round: usize, reset: Reset) {
        let Some(baseline) = &mut self.baseline else {
            self.own.record(reset);
            return;
        };

        // The second finds the processor's caches warm, so each is second in half the rounds.
        if round.is_multiple_of(2) {
            self.own.record(reset);
            baseline.record(reset);
        } else {
            baseline.record(reset);
            self.own.record(reset);
        }
    }

    fn finish(self, reset: Reset) -> Outcome {
        Outcome {
            own: self.own.finish(reset),
            baseline: self.baseline.map(|series| series.finish(reset)),
        }
    }
}

/// The times of one program so far.
struct Series {
    call: Call,
    millis: Vec<f64>,
}

impl Series {
    fn new(call: Call) -> Self {
        Self {
            call,
            millis: Vec::new(),
        }
    }

    fn time(&self, reset: Reset) -> Duration {
        reset();
        self.call.time()
    }

    fn record(&mut self, reset: Reset) {
        let time = self.time(reset);
        self.millis.push(time.as_secs_f64() * 1000.0);
    }

    /// Memory is measured in a run of its own, since the program that measures it takes time.
    fn finish(self, reset: Reset) -> Measured {
        reset();
        Measured {
            millis: self.millis,
            footprint: self.call.footprint(),
        }
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
