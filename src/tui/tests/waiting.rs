//! What the browser does while work is under way.

use std::io::Write;
use std::sync::mpsc;

use super::driver::{Driver, fixture, open_disk};
use crate::locate::place::Place;
use crate::query::Inspection;
use crate::tui::work::{Job, Lane, Order, Reply, Runner};
use crate::volume::FsType;
use crate::volume::testing::{Builder, ROOT};

#[test]
fn a_file_is_followed_without_any_index() {
    let mut driver = Driver::open(&fixture("disk.img"), &[Lane::Study]).unwrap();
    assert!(!driver.is_pending(Lane::Study));

    driver.go("/MP3S/02 - Fragments.mp3");
    driver.shows(&["DIR_FstClusLO", "0x100018"]);
    driver.keys("\n]").shows(&["Fragments.mp3 +16384"]);
    driver.keys("\n").shows(&["FAT 1, for /MP3S/02"]);
}

#[test]
fn an_owner_is_filled_in_later_and_a_cancelled_search_for_it_stays_so() {
    let mut driver = Driver::open(&fixture("disk.img"), &[Lane::Study]).unwrap();
    driver
        .go("cluster:0x100017")
        .shows(&["owner not yet known"]);
    assert!(driver.is_pending(Lane::Study));
    assert!(!driver.keys("⎋↓").is_pending(Lane::Study));

    driver.stalled.clear();
    driver.keys("r").selects("/MP3S/ABOUT.TXT");
}

#[test]
fn escape_cancels_a_check_a_search_and_an_undelete() {
    let mut driver = Driver::open(&fixture("disk.img"), &[Lane::Task]).unwrap();
    for keys in ["c", "/x\n", "u", "c"] {
        assert!(driver.keys(keys).shows(&["Working"]).is_pending(Lane::Task));
        assert!(!driver.keys("⎋").is_pending(Lane::Task));
        driver.shows(&["cancelled", "RECYCLED"]);
    }
}

#[test]
fn a_check_goes_on_behind_the_panes_and_the_help() {
    let mut driver = Driver::open(&fixture("disk.img"), &[Lane::Task]).unwrap();
    driver.keys("c⌫").go("/MP3S").selects("/MP3S").keys("?⎋");
    assert!(driver.is_pending(Lane::Task));

    driver.stalled.clear();
    driver.work().keys("c").shows(&["Check: 0 errors"]);
}

#[test]
fn a_stream_is_unpacked_for_an_index_only_when_asked() {
    // Too large for a flash chip's, which is read whole on opening. Only its start is needed.
    let mut builder = Builder::with_clusters(FsType::Fat32, 300_000);
    builder.file(ROOT, "FILE", &[9], b"data");
    let end = builder.cluster_offset(5_000);
    let bytes = builder.cut_at(end).bytes();

    let mut file = tempfile::NamedTempFile::new().unwrap();
    let mut packer = flate2::write::GzEncoder::new(&mut file, flate2::Compression::fast());
    packer.write_all(&bytes).unwrap();
    packer.finish().unwrap();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver.go("cluster:9").shows(&["owner not yet known"]);
    driver.keys("r").selects("/FILE");
}

#[test]
fn only_the_last_job_of_a_lane_is_answered() {
    let inspection = Inspection::new(open_disk(&fixture("disk.img")).unwrap());
    let (sender, reports) = mpsc::channel();
    let mut runner = Runner::new(&inspection, move |it| sender.send(it).unwrap());

    let go = |path: &str| Order::Start(Job::Go(Place::Path(path.to_owned()), None));
    let check = [Order::Start(Job::Check), Order::Cancel(Lane::Task)];
    runner.obey(["/Ozzy", "/RECYCLED", "/MP3S"].map(go).into());
    runner.obey(check.into());

    let mut replies = Vec::new();
    while !runner.is_idle() {
        replies.extend(runner.take(reports.recv().unwrap()));
    }
    let [Reply::Arrival(told)] = &replies[..] else {
        panic!("{} replies", replies.len());
    };
    assert_eq!(told.value.as_ref().unwrap().at.0, 0x99_6020);
}
