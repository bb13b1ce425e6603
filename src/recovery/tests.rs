//! The steps that place deleted entries, run together on small volumes with 512-byte clusters.

use super::budget::Budget;
use super::ground::Ground;
use super::reason::{Doubt, Loss, Reason, Support};
use super::{Remains, anchor, gather, replay, topmost};
use crate::base::units::{Cluster, Offset};
use crate::base::watch::Watch;
use crate::volume::FsType;
use crate::volume::testing::{Builder, ROOT};

/// Where a FAT32 entry has the high word of its first cluster: `DIR_FstClusHI`.
const HIGH_WORD: u64 = 20;

fn place_within(builder: &Builder, budget: &Budget) -> Vec<Remains> {
    let volume = builder.open();
    let watch = Watch::default();
    let ground = Ground::survey(&volume, budget, &watch).unwrap();

    let mut all = gather::gather(&ground, &[]).unwrap();
    let unplaced = anchor::anchor_files(&ground, &mut all).unwrap();
    replay::replay(&ground, &mut all, &unplaced).unwrap();
    all
}

fn place(builder: &Builder) -> Vec<Remains> {
    place_within(builder, &Budget::default())
}

/// Text of this length, with no zeros in it.
fn text(len: usize) -> Vec<u8> {
    vec![b'x'; len]
}

fn add_deleted(builder: &mut Builder, name: &str, clusters: &[u32], len: usize) -> Offset {
    let entry = builder.file(ROOT, name, clusters, &text(len));
    builder.delete(entry, clusters);
    entry
}

fn clusters(remains: &Remains) -> Vec<u32> {
    let clusters = remains.runs.iter().flat_map(|run| run.clusters());
    clusters.map(|cluster| cluster.0).collect()
}

#[test]
fn a_file_goes_around_a_live_one() {
    let mut builder = Builder::new(FsType::Fat12);
    builder.file(ROOT, "LIVE.TXT", &[4, 5], &text(600));
    add_deleted(&mut builder, "GONE.TXT", &[3, 6, 7], 1100);

    let file = &place(&builder)[0];
    assert_eq!(clusters(file), [3, 6, 7]);
    assert_eq!(
        file.reason,
        Reason::Confirmed(Support::AroundOthers { fragments: 2 })
    );
}

#[test]
fn a_file_goes_around_a_deleted_one() {
    let mut builder = Builder::new(FsType::Fat12);
    add_deleted(&mut builder, "INNER.TXT", &[4, 5], 600);
    add_deleted(&mut builder, "OUTER.TXT", &[3, 6, 7], 1100);

    let all = place(&builder);
    assert_eq!(clusters(&all[0]), [4, 5]);
    assert_eq!(clusters(&all[1]), [3, 6, 7]);
}

#[test]
fn a_file_goes_around_one_whose_entry_is_gone() {
    let mut builder = Builder::new(FsType::Fat12);
    builder.file(ROOT, "PADDED.TXT", &[2], &text(10));
    builder.write(&[4, 5], &text(900));
    add_deleted(&mut builder, "GONE.TXT", &[3, 6, 7], 1100);

    let file = &place(&builder)[0];
    assert_eq!(clusters(file), [3, 6, 7]);
    assert_eq!(file.reason, Reason::Doubted(Doubt::EndFoundBySize));
}

#[test]
fn a_chain_in_the_second_fat_needs_no_guess() {
    let mut builder = Builder::new(FsType::Fat16);
    let entry = builder.file(ROOT, "GONE.TXT", &[9, 4], &text(1024));
    builder.delete(entry, &[]).link_in(0, 9, 0).link_in(0, 4, 0);

    let file = &place(&builder)[0];
    assert_eq!(clusters(file), [9, 4]);
    assert_eq!(file.reason, Reason::Supported(Support::Chain { copy: 1 }));
}

#[test]
fn a_zeroed_high_word_is_found_from_the_content() {
    let mut builder = Builder::new(FsType::Fat32);
    let entry = add_deleted(&mut builder, "GONE.TXT", &[0x1_0005, 0x1_0006], 700);
    builder.patch(entry + HIGH_WORD, &[0, 0]);

    let file = &place(&builder)[0];
    assert_eq!(clusters(file), [0x1_0005, 0x1_0006]);
    assert_eq!(file.reason, Reason::Confirmed(Support::FreeRun));
}

#[test]
fn a_file_that_follows_on_from_the_last_shares_its_high_word_if_its_bytes_agree() {
    let second_start = |written_at: &[u32]| {
        let mut builder = Builder::new(FsType::Fat32);
        let first = add_deleted(&mut builder, "FIRST.TXT", &[0x1_0005, 0x1_0006], 700);
        builder.patch(first + HIGH_WORD, &[0, 0]);

        let second = builder.entry(ROOT, "SECOND.TXT", 0, 7, 100);
        builder.delete(second, &[]);
        for &cluster in written_at {
            builder.write(&[cluster], &[text(100), vec![0; 412]].concat());
        }
        clusters(&place(&builder)[1])
    };

    assert_eq!(second_start(&[7, 0x1_0007]), [0x1_0007]);
    assert_eq!(second_start(&[7]), [7]);
}

#[test]
fn a_file_cannot_run_past_the_volume() {
    let mut builder = Builder::with_clusters(FsType::Fat12, 100);
    let entry = builder.entry(ROOT, "GONE.TXT", 0, 100, 1100);
    builder.write(&[100], &text(512)).delete(entry, &[]);

    assert_eq!(
        place(&builder)[0].reason,
        Reason::Doubted(Doubt::VolumeEndsFirst)
    );
}

#[test]
fn an_exhausted_budget_leaves_a_file_uncertain() {
    let mut builder = Builder::new(FsType::Fat12);
    add_deleted(&mut builder, "GONE.TXT", &[3, 4], 700);

    let file = &place_within(&builder, &Budget::of(1))[0];
    assert_eq!(clusters(file), [3]);
    assert_eq!(file.reason, Reason::Doubted(Doubt::BudgetExhausted));
}

#[test]
fn the_later_of_two_entries_gets_a_renamed_directory() {
    let mut builder = Builder::new(FsType::Fat12);
    let old = builder.directory(ROOT, "OLD", 3);
    let new = builder.entry(ROOT, "NEW", 0x10, 3, 0);
    builder.file(3, "A.TXT", &[], &[]);
    builder.delete(old, &[]).delete(new, &[3]);

    let all = place(&builder);
    let paths: Vec<_> = all.iter().map(|remains| remains.path.as_str()).collect();
    assert_eq!(paths, ["/?LD", "/?EW", "/?EW/A.TXT"]);

    let owner = "/?EW".to_owned();
    assert_eq!(
        all[0].reason,
        Reason::Lost(Loss::ToDeletedDirectory { owner })
    );
    assert_eq!(
        all[1].reason,
        Reason::Supported(Support::Entries { clusters: 1 })
    );
    assert!(all[2].deleted);
}

#[test]
fn a_full_directory_goes_on_in_a_later_cluster() {
    let mut builder = Builder::new(FsType::Fat12);
    let directory = builder.directory(ROOT, "DIR", 3);
    // With `.` and `..`, these fill the 16 slots of a cluster.
    for number in 0..14 {
        builder.file(3, &format!("F{number}"), &[], &[]);
    }
    builder.file(8, "LAST", &[], &[]);
    builder.delete(directory, &[3]);

    let all = place(&builder);
    assert_eq!(clusters(&all[0]), [3, 8]);
    assert_eq!(all.last().unwrap().path, "/?IR/LAST");
}

#[test]
fn the_climb_from_an_orphan_stops_below_a_live_directory() {
    let mut builder = Builder::new(FsType::Fat12);
    builder.directory(ROOT, "LIVE", 3);
    builder.directory(3, "TOP", 4);
    builder.directory(4, "DEEP", 5);
    builder.link(4, 0).link(5, 0);

    assert_eq!(topmost(&builder.open(), Cluster(5)), Cluster(4));
}
