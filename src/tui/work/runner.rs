//! Gives each job a thread, and drops the replies of those that are no longer wanted.
//!
//! A job waits until the last one of its lane has stopped. So there are never more threads than
//! lanes, however fast the keys come and however slow the disk is.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::perform::perform;
use super::progress::{Activity, Meter};
use super::{Job, Lane, Order, Reply};
use crate::base::watch::{Watch, Watcher};
use crate::query::Inspection;

/// Work that is done by then is never shown as under way.
const DELAY: Duration = Duration::from_millis(150);

/// A reply that the runner has not seen yet.
pub struct Report(Reply);

struct Running {
    doing: &'static str,
    began: Instant,
    meter: Arc<Meter>,
    /// The job that takes its place once it has stopped.
    next: Option<Job>,
}

impl Running {
    fn is_wanted(&self) -> bool {
        !self.meter.is_cancelled() || self.next.is_some()
    }
}

pub struct Runner {
    inspection: Inspection,
    report: Arc<dyn Fn(Report) + Send + Sync>,
    lanes: BTreeMap<Lane, Running>,
}

impl Runner {
    /// Whatever `report` is given, on any thread, must come back through [`Self::take`].
    pub fn new(inspection: &Inspection, report: impl Fn(Report) + Send + Sync + 'static) -> Self {
        Self {
            inspection: inspection.clone(),
            report: Arc::new(report),
            lanes: BTreeMap::new(),
        }
    }

    pub fn obey(&mut self, orders: Vec<Order>) {
        for order in orders {
            let (lane, next) = match order {
                Order::Start(job) => (job.lane(), Some(job)),
                Order::Cancel(lane) => (lane, None),
            };
            match (self.lanes.get_mut(&lane), next) {
                (Some(running), next) => {
                    running.meter.cancel();
                    running.next = next;
                }
                (None, Some(job)) => self.start(job),
                (None, None) => {}
            }
        }
    }

    pub fn cancel_all(&mut self) {
        self.obey(self.lanes.keys().copied().map(Order::Cancel).collect());
    }

    /// The reply, if its job is still wanted.
    pub fn take(&mut self, Report(reply): Report) -> Option<Reply> {
        let lane = reply.lane();
        let is_cancelled = self.lanes.get(&lane)?.meter.is_cancelled();
        if reply.is_last()
            && let Some(job) = self.lanes.remove(&lane)?.next
        {
            self.start(job);
        }
        (!is_cancelled).then_some(reply)
    }

    fn start(&mut self, job: Job) {
        let meter = Arc::new(Meter::default());
        let inspection = self.inspection.watched(Watch::new(meter.clone()));
        let running = Running {
            doing: job.doing(),
            began: Instant::now(),
            meter,
            next: None,
        };
        self.lanes.insert(job.lane(), running);

        let report = Arc::clone(&self.report);
        let job = Mutex::new(Some(job));
        let work = Arc::new(move || {
            let job = job.lock().unwrap_or_else(PoisonError::into_inner).take();
            if let Some(job) = job {
                perform(&inspection, job, &mut |reply| report(Report(reply)));
            }
        });

        // Where no thread can be had, the screen has to wait.
        let for_thread = Arc::clone(&work);
        if thread::Builder::new().spawn(move || for_thread()).is_err() {
            work();
        }
    }

    pub fn is_idle(&self) -> bool {
        self.lanes.is_empty()
    }

    pub fn is_busy(&self, lanes: &[Lane]) -> bool {
        self.is_younger(lanes, Duration::MAX)
    }

    /// True if one of the lanes has been at its job for less than `age`.
    pub fn is_younger(&self, lanes: &[Lane], age: Duration) -> bool {
        let mut running = lanes.iter().filter_map(|lane| self.lanes.get(lane));
        running.any(|running| running.began.elapsed() < age)
    }

    pub fn activity(&self) -> Option<Activity> {
        let is_shown = |it: &Running| it.is_wanted() && it.began.elapsed() >= DELAY;
        let (lane, running) = self.lanes.iter().find(|(_, running)| is_shown(running))?;

        let doing = running.next.as_ref().map_or(running.doing, Job::doing);
        let can_cancel = !matches!(lane, Lane::Look | Lane::Outline | Lane::Marks);
        let elapsed = running.began.elapsed();
        Some(running.meter.activity(doing, elapsed, can_cancel))
    }
}
