//! One run of the program: it opens the image, tells every caveat, and keeps the heaviest.

use std::collections::HashSet;
use std::path::Path;

use super::options::{Options, Purpose};
use crate::advice;
use crate::disk::Disk;
use crate::export::Extraction;
use crate::image::Effort;
use crate::locate::Failure;
use crate::locate::place::Place;
use crate::query::{Answer, Caveat, Inspection, Placed, Prefer, Weight};
use crate::render::console::Console;
use crate::render::messages::{Messages, Tone};
use crate::render::{OutputError, progress};

pub type Result<T = ()> = std::result::Result<T, Stop>;

/// Why a command ended early.
pub enum Stop {
    Unanswered(Failure),
    Output(OutputError),
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Unanswered(failure)
    }
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Unanswered(error.into())
    }
}

impl From<OutputError> for Stop {
    fn from(error: OutputError) -> Self {
        Self::Output(error)
    }
}

pub struct Session<'o> {
    pub options: &'o Options,
    pub console: Console,
    messages: Messages,
    /// It only ever rises, so no later success can hide an earlier doubt.
    heaviest: Weight,
    /// Caveats that wait until the answer which they qualify has been drawn.
    held: Vec<Caveat>,
    told: HashSet<String>,
}

impl<'o> Session<'o> {
    pub fn new(options: &'o Options) -> Self {
        Self {
            options,
            console: Console::new(options.coloring()),
            messages: Messages::new(options.coloring()),
            heaviest: Weight::Note,
            held: Vec::new(),
            told: HashSet::new(),
        }
    }

    pub fn open(&mut self, image: &Path, purpose: Purpose) -> Result<Inspection> {
        let selection = self.options.selection(purpose)?;
        let disk = Disk::open(image, &self.options.opening(), selection)?;
        let inspection = Inspection::new(disk).watched(progress::watch());
        self.accept(inspection.table_limit())?;
        Ok(inspection)
    }

    /// Runs `work` on the image, then follows the wrapping's checksums as far as `effort` says.
    pub fn inspect(
        &mut self,
        image: &Path,
        effort: Effort,
        work: impl FnOnce(&mut Self, &Inspection) -> Result,
    ) -> Result {
        let inspection = self.open(image, Purpose::Volumes)?;
        self.work_on(&inspection, effort, work)
    }

    /// The same for an image that is open already.
    pub fn work_on(
        &mut self,
        inspection: &Inspection,
        effort: Effort,
        work: impl FnOnce(&mut Self, &Inspection) -> Result,
    ) -> Result {
        let outcome = work(self, inspection);

        // A corrupt stream may be the very reason why something seems not to be there.
        if matches!(outcome, Ok(()) | Err(Stop::Unanswered(Failure::Absent(_)))) {
            self.settle()?;
            self.console.flush()?;
            let effort = if self.options.no_verify {
                Effort::Margin
            } else {
                effort
            };
            self.accept(inspection.verify(effort))?;
        }
        outcome
    }

    /// Takes an answer's caveats, and returns its value. Premises are told at once, and the rest
    /// by the next `settle`.
    pub fn accept<T>(&mut self, answer: Answer<T>) -> Result<T> {
        let mut premises = Vec::new();
        let value = answer.open(|caveat| {
            self.heaviest = self.heaviest.max(caveat.weight());
            if caveat.is_premise() {
                premises.push(caveat)
            } else {
                self.held.push(caveat)
            }
        });

        for premise in &premises {
            self.tell(premise)?;
        }
        Ok(value?)
    }

    /// The same for one place of several: if it is not there, that is said and the rest go on.
    pub fn accept_if_there<T>(&mut self, answer: Answer<T>) -> Result<Option<T>> {
        match self.accept(answer) {
            Err(Stop::Unanswered(Failure::Absent(absence))) => {
                self.say(Weight::No, &advice::absence::message(&absence))?;
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// The places, with each pattern replaced by what it matches. One that matches nothing is told.
    pub fn matching<'d>(
        &mut self,
        inspection: &'d Inspection,
        places: Vec<Place>,
        prefer: Prefer,
    ) -> Result<Vec<Placed<'d>>> {
        let mut all = Vec::new();
        for placed in self.accept(inspection.places(places))? {
            all.extend(
                self.accept_if_there(inspection.expand(placed, prefer))?
                    .into_iter()
                    .flatten(),
            );
        }
        Ok(all)
    }

    /// Tells the caveats that were held back. It is done at the end of every command.
    pub fn settle(&mut self) -> Result {
        let mut outcome = Ok(());
        for caveat in std::mem::take(&mut self.held) {
            outcome = outcome.and(self.tell(&caveat));
        }
        outcome
    }

    /// Tells a caveat now, as a stream's are told when they are met.
    pub fn tell(&mut self, caveat: &Caveat) -> Result {
        self.heaviest = self.heaviest.max(caveat.weight());
        let Some(message) = advice::caveat::message(caveat) else {
            return Ok(());
        };

        // Two questions about one volume bring the same doubts. A listing's notes are too many to
        // keep.
        let is_repeat = !matches!(caveat, Caveat::Oddity(_) | Caveat::Damage(_))
            && !self.told.insert(message.clone());
        if is_repeat {
            return Ok(());
        }
        self.say(caveat.weight(), &message)
    }

    /// Tells why one job of several was not done, and returns those words.
    pub fn tell_failure(&mut self, failure: Failure) -> Result<String> {
        let (weight, message) = weigh(failure);
        self.say(weight, &message)?;
        Ok(message)
    }

    /// Tells of all that was not simply copied.
    pub fn tell_extraction(&mut self, extraction: &Extraction) -> Result {
        let mut outcome = match &extraction.untimed {
            Some(untimed) => self.say(Weight::Note, &advice::notice::untimed(untimed)),
            None => Ok(()),
        };
        for notice in &extraction.notices {
            let path = if notice.path.is_empty() {
                "/"
            } else {
                &notice.path
            };
            let message = format!("{path}: {}", advice::notice::message(notice));
            outcome = outcome.and(self.say(notice.outcome().weight(), &message));
        }
        outcome
    }

    /// The output so far goes first, so that the two streams read in order on one terminal.
    pub fn say(&mut self, weight: Weight, message: &str) -> Result {
        self.heaviest = self.heaviest.max(weight);
        let tone = match weight {
            Weight::Note => Tone::Note,
            Weight::Doubt => Tone::Warning,
            Weight::No | Weight::Failure => Tone::Error,
        };

        let flushed = self.console.flush();
        self.messages.tell(tone, message);
        Ok(flushed?)
    }

    /// Says all that is left to say, and returns the weight of the whole run.
    pub fn close(mut self, outcome: Result) -> Weight {
        let settled = self.settle();
        let flushed = self.console.flush().map_err(Stop::Output);

        let (weight, message) = match outcome.and(settled).and(flushed) {
            Ok(()) => return self.heaviest,
            Err(Stop::Output(error)) if error.is_closed_pipe() => return self.heaviest,
            Err(Stop::Output(error)) => (Weight::Failure, error.to_string()),
            Err(Stop::Unanswered(failure)) => weigh(failure),
        };
        self.messages.tell(Tone::Error, &message);
        self.heaviest.max(weight)
    }
}

fn weigh(failure: Failure) -> (Weight, String) {
    match failure {
        Failure::Stopped(error) => (Weight::Failure, advice::error::message(&error)),
        Failure::Absent(absence) => (Weight::No, advice::absence::message(&absence)),
    }
}
