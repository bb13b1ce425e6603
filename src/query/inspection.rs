//! An open disk and all that has been worked out about it.

use std::sync::Arc;

use anyhow::Context;

use super::answer::Answer;
use super::caveat::Caveat;
use crate::base::units::Cluster;
use crate::base::watch::Watch;
use crate::disk::Disk;
use crate::image::{Effort, Integrity};
use crate::locate::Atlas;
use crate::recovery::{Recoveries, Recovery};
use crate::volume::Volume;

/// The owners of clusters and the state of deleted files are worked out once, on first need.
///
/// A clone is cheap and shares both, so a worker thread can take one.
#[derive(Clone)]
pub struct Inspection {
    pub(super) atlas: Atlas,
    pub(super) recoveries: Arc<Recoveries>,
}

impl Inspection {
    pub fn new(disk: Disk) -> Self {
        Self {
            atlas: Atlas::new(disk),
            recoveries: Arc::default(),
        }
    }

    /// A clone whose long work reports to `watch`, and stops when that is cancelled.
    pub fn watched(&self, watch: Watch) -> Self {
        Self {
            atlas: self.atlas.watched(watch),
            recoveries: Arc::clone(&self.recoveries),
        }
    }

    pub fn disk(&self) -> &Disk {
        self.atlas.disk()
    }

    pub fn watch(&self) -> &Watch {
        self.atlas.watch()
    }

    pub(super) fn recovery(
        &self,
        volume: &Volume,
        orphans: &[Cluster],
    ) -> anyhow::Result<Arc<Recovery>> {
        self.recoveries.of(&self.atlas, volume, orphans)
    }

    /// Says so if the table is larger than is read, which leaves any answer in doubt.
    pub fn table_limit(&self) -> Answer<()> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            if disk.selection.offset.is_none() {
                caveats.extend(disk.table.limit_met.clone().map(Caveat::PartitionsMissing));
            }
            Ok(())
        })
    }

    /// Follows the wrapping's checksums over what has been read so far. Ask it last.
    pub fn verify(&self, effort: Effort) -> Answer<()> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            for finding in disk.image.findings() {
                caveats.push(Caveat::Oddity(finding));
            }
            match disk
                .image
                .verify(effort)
                .with_context(|| disk.name.clone())?
            {
                Integrity::Sound => {}
                Integrity::Unreached(format) => caveats.push(Caveat::ChecksumUnreached(format)),
                Integrity::Failed(why) => caveats.push(Caveat::CorruptWrapping {
                    disk: disk.name.clone(),
                    why,
                }),
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicBool, Ordering};

    use tempfile::NamedTempFile;

    use super::*;
    use crate::base::watch::{Cancelled, Stage, Watcher};
    use crate::disk::Selection;
    use crate::locate::Failure;
    use crate::locate::place::Place;
    use crate::query::Prefer;
    use crate::query::whatis::Detail;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    /// A volume with /DIR/LIVE in clusters 4 and 6, and a deleted file in cluster 8.
    fn inspection() -> (Inspection, NamedTempFile) {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "DIR", 3);
        builder.file(3, "LIVE", &[4, 6], &[1; 1000]);
        let gone = builder.file(ROOT, "GONE", &[8], b"gone");
        let file = builder.delete(gone, &[8]).save();

        let opening = crate::image::testing::opening(0);
        let disk = Disk::open(file.path(), &opening, Selection::default()).unwrap();
        (Inspection::new(disk), file)
    }

    #[derive(Default)]
    struct Recorder {
        cancelled: AtomicBool,
        ended: Mutex<Vec<Stage>>,
        advanced: AtomicBool,
    }

    impl Watcher for Recorder {
        fn begin(&self, _: Stage, _: Option<u64>) {}

        fn advance(&self, _: Stage, _: u64) {
            self.advanced.store(true, Ordering::Relaxed);
        }

        fn end(&self, stage: Stage) {
            self.ended.lock().unwrap().push(stage);
        }

        fn is_cancelled(&self) -> bool {
            self.cancelled.load(Ordering::Relaxed)
        }
    }

    fn was_cancelled<T>(answer: Answer<T>) -> bool {
        matches!(answer.open(drop), Err(Failure::Stopped(error)) if error.is::<Cancelled>())
    }

    #[test]
    fn a_worker_thread_shares_what_it_works_out() {
        let (inspection, _file) = inspection();
        let indexes = |inspection: &Inspection| {
            let volume = inspection.disk().first_volume().unwrap();
            let owners = inspection.atlas.owners(volume).unwrap();
            (owners, inspection.recovery(volume, &[]).unwrap())
        };

        let clone = inspection.clone();
        let (owners, recovery) = std::thread::spawn(move || indexes(&clone)).join().unwrap();

        assert!(Arc::ptr_eq(&owners, &indexes(&inspection).0));
        assert!(Arc::ptr_eq(&recovery, &indexes(&inspection).1));
    }

    #[test]
    fn long_work_reports_its_stages() {
        let (inspection, _file) = inspection();
        let recorder = Arc::new(Recorder::default());
        let watched = inspection.watched(Watch::new(recorder.clone()));

        assert!(watched.scan().open(drop).unwrap().complete);

        assert!(recorder.advanced.load(Ordering::Relaxed));
        assert_eq!(
            *recorder.ended.lock().unwrap(),
            [Stage::SeekingVolumes, Stage::SeekingDirectories]
        );
    }

    #[test]
    fn cancelled_work_fails_and_spoils_nothing_for_the_next_question() {
        let (inspection, _file) = inspection();
        let recorder = Arc::new(Recorder::default());
        recorder.cancelled.store(true, Ordering::Relaxed);
        let watched = inspection.watched(Watch::new(recorder));
        let cluster = Place::Cluster(Cluster(6));
        let request = crate::check::Request {
            fatfs: &Default::default(),
            list_all: false,
            profiles: &[],
            expected: None,
        };
        let standard = crate::query::check::Standard {
            strict: false,
            allowed: &[],
        };

        assert!(was_cancelled(watched.whatis(&cluster, Prefer::LiveOnly)));
        assert!(was_cancelled(
            watched.stat(&Place::Path("/".into()), Prefer::Deleted)
        ));
        assert!(was_cancelled(watched.check(&request, standard)));
        assert!(was_cancelled(watched.map(16, None)));
        assert!(was_cancelled(watched.scan()));

        let detail = inspection
            .whatis(&cluster, Prefer::LiveOnly)
            .open(drop)
            .unwrap()
            .detail;
        assert!(
            matches!(detail, Detail::Data { path, file_offset: 512, .. } if path == "/DIR/LIVE")
        );
    }
}
