//! Times fatinspect beside the fastest peer for each job, and on jobs ten times as large.
//!
//! `cargo bench` runs all; `cargo bench -- check` only the jobs with that word in their name.
//!
//! If `FATINSPECT_BASELINE` names another build of fatinspect, that does each of our jobs too, in
//! the same rounds, and a last table compares the two. A ratio above 1 there means we are slower.

mod call;
mod images;
mod measure;
mod races;
mod report;

use call::Call;
use measure::in_turn;
use races::Race;
use report::Report;

/// A row of a table. Its images are made only if it is run.
struct Job {
    name: &'static str,
    work: Work,
}

enum Work {
    Race(fn() -> Race),
    /// A race in which our call must also keep to the limit on the heap.
    LimitedRace(fn() -> Race),
    /// One command on an image and on one ten times its size, there within the limit on the heap.
    Growth {
        command: &'static str,
        options: &'static [&'static str],
        images: fn() -> [String; 2],
    },
    /// The same for a job whose memory may grow.
    FreeGrowth(fn() -> [Call; 2]),
    /// The reads that a command makes of a device.
    Reads {
        words: &'static [&'static str],
        image: fn() -> String,
    },
}

const BESIDE_PEERS: &[Job] = &[
    Job {
        name: "`ls -R`, 100,000 files",
        work: Work::Race(|| races::list_tree(&files())),
    },
    Job {
        name: "`check`, 100,000 files",
        work: Work::Race(|| races::check(&files())),
    },
    Job {
        name: "`check`, 2 TiB",
        work: Work::LimitedRace(|| races::check(&images::huge())),
    },
    Job {
        name: "`cat`, 1 GiB into a pipe",
        work: Work::Race(|| races::cat(&images::one_file())),
    },
    Job {
        name: "`extract`, 100,000 files",
        work: Work::Race(|| races::extract(&files())),
    },
    Job {
        name: "`ls /`, 2 TiB",
        work: Work::Race(|| races::list_root(&images::huge())),
    },
    Job {
        name: "`recover`, 1 GiB of photographs",
        work: Work::Race(|| races::recover(&images::formatted_card(1024, 4))),
    },
    Job {
        name: "`grep`, 1 GiB",
        work: Work::Race(|| races::grep(&images::full(1))),
    },
    Job {
        name: "`info`, 512 MiB in xz",
        work: Work::Race(|| races::in_download(&["info"], &images::download())),
    },
    Job {
        name: "`cat` from its last partition, in xz",
        work: Work::Race(|| {
            races::in_download(&["cat", "-p", "3", "/LIST.TXT"], &images::download())
        }),
    },
    Job {
        name: "`check`, 512 MiB in xz",
        work: Work::Race(|| races::in_download(&["check"], &images::download())),
    },
    Job {
        name: "`check`, 512 MiB of text in xz",
        work: Work::Race(|| races::in_download(&["check"], &images::download_of_text())),
    },
    Job {
        name: "`check`, 512 MiB in xz, beside 7-Zip",
        work: Work::Race(|| races::check_download(&images::download())),
    },
    Job {
        name: "`ls -R --deleted`, half of 100,000 files",
        work: Work::Race(|| races::list_deleted(&half_deleted())),
    },
    Job {
        name: "`ls --deleted`, a folder with none",
        work: Work::Race(|| races::list_without_deleted(&half_deleted())),
    },
];

const AT_TEN_TIMES: &[Job] = &[
    Job {
        name: "`ls -R`, from 100,000 files",
        work: Work::Growth {
            command: "ls",
            options: &["-R"],
            images: tenfold_files,
        },
    },
    Job {
        name: "`ls -R --json`, from 100,000 files",
        work: Work::Growth {
            command: "ls",
            options: &["-R", "--json"],
            images: tenfold_files,
        },
    },
    Job {
        name: "`check`, from 100,000 files",
        work: Work::Growth {
            command: "check",
            options: &[],
            images: tenfold_files,
        },
    },
    Job {
        name: "`check`, from 25,600 fragments",
        work: Work::Growth {
            command: "check",
            options: &[],
            images: tenfold_fragments,
        },
    },
    Job {
        name: "`cat`, from 25,600 fragments",
        work: Work::Growth {
            command: "cat",
            options: &["/BIG.BIN"],
            images: tenfold_fragments,
        },
    },
    Job {
        name: "`grep`, from 100,000 files",
        work: Work::Growth {
            command: "grep",
            options: &["-c", "mkfs.fat"],
            images: tenfold_files,
        },
    },
    Job {
        name: "`ls -R --deleted`, from 100,000 files",
        work: Work::FreeGrowth(|| {
            tenfold_half_deleted().map(|image| Call::ours(&["ls", &image, "-R", "--deleted"]))
        }),
    },
    Job {
        name: "`diff`, from 100,000 files",
        work: Work::FreeGrowth(|| {
            let (before, after) = (tenfold_files(), tenfold_half_deleted());
            [0, 1].map(|nth| Call::ours(&["diff", &before[nth], &after[nth]]).refuting())
        }),
    },
    Job {
        name: "`recover --dry-run`, from 100 MiB",
        work: Work::FreeGrowth(|| {
            [
                images::formatted_card(102, 4),
                images::formatted_card(1024, 4),
            ]
            .map(|image| Call::ours(&["recover", &image, "--dry-run"]))
        }),
    },
];

const ON_A_DEVICE: &[Job] = &[
    Job {
        name: "`ls -R`, a used card",
        work: Work::Reads {
            words: &["ls", "-R"],
            image: images::used_card,
        },
    },
    Job {
        name: "`ls -R --deleted`, a used card",
        work: Work::Reads {
            words: &["ls", "-R", "--deleted"],
            image: images::used_card,
        },
    },
    Job {
        name: "`check`, a used card",
        work: Work::Reads {
            words: &["check"],
            image: images::used_card,
        },
    },
];

fn half_deleted() -> String {
    images::half_deleted(100_000, 4)
}

fn tenfold_half_deleted() -> [String; 2] {
    [half_deleted(), images::half_deleted(1_000_000, 8)]
}

fn files() -> String {
    images::many_files(100_000, 4)
}

fn tenfold_files() -> [String; 2] {
    [files(), images::many_files(1_000_000, 8)]
}

fn tenfold_fragments() -> [String; 2] {
    [images::fragmented(100), images::fragmented(1000)]
}

fn main() {
    // Cargo passes flags of its own, such as `--bench`.
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();

    let mut report = Report::default();
    table(report::PEER_COLUMNS, BESIDE_PEERS, &words, &mut report);
    table(report::GROWTH_COLUMNS, AT_TEN_TIMES, &words, &mut report);
    table(report::READ_COLUMNS, ON_A_DEVICE, &words, &mut report);
    report.finish();
}

/// Runs the jobs that have all the words in their name.
fn table(columns: &[&str], jobs: &[Job], words: &[String], report: &mut Report) {
    let is_wanted = |job: &&Job| words.iter().all(|word| job.name.contains(word));
    let wanted: Vec<&Job> = jobs.iter().filter(is_wanted).collect();
    if wanted.is_empty() {
        return;
    }

    report::print_header(columns);
    for job in wanted {
        run(job, report);
    }
}

fn run(job: &Job, report: &mut Report) {
    match job.work {
        Work::Race(prepare) => run_race(job.name, &prepare(), report),
        Work::LimitedRace(prepare) => {
            let race = prepare();
            run_race(job.name, &race, report);
            assert_fits_in_64_mib(&race.ours);
        }
        Work::Growth {
            command,
            options,
            images,
        } => {
            let call = |image: String| Call::ours(&[command, &image]).with(options).piped();
            let [small_call, large_call] = images().map(call);

            let [small, large] = in_turn([&small_call, &large_call], &|| ());
            assert_fits_in_64_mib(&large_call);
            report.growth(job.name, &small, &large);
        }
        Work::FreeGrowth(calls) => {
            let [small_call, large_call] = calls().map(Call::piped);
            let [small, large] = in_turn([&small_call, &large_call], &|| ());
            report.growth(job.name, &small, &large);
        }
        Work::Reads { words, image } => {
            // This needs root.
            let device =
                Call::new("losetup", &["--find", "--show", "--read-only", &image()]).text();
            let call = Call::ours(&[words[0], device.trim()]).with(&words[1..]);
            let reads = call.reads();
            let of_baseline = call.baseline().map(|baseline| baseline.reads());
            Call::new("losetup", &["--detach", device.trim()]).output();
            report::reads(job.name, reads, of_baseline);
        }
    }
}

fn run_race(name: &str, race: &Race, report: &mut Report) {
    let [ours, peer] = in_turn([&race.ours, &race.peer], &|| race.reset());
    report.race(name, &ours, race.peer_name, &peer);
}

/// The limit is on the heap alone: mapped pages of the image do not count.
fn assert_fits_in_64_mib(call: &Call) {
    let script = "ulimit -d 65536 && exec \"$@\"";
    call.under("sh", &["-c", script, "sh"]).time();
}
