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
];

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
