//! Prints the results as Markdown tables.

use crate::measure::{Measured, Outcome};

pub const PEER_COLUMNS: &[&str] = &[
    "Job",
    "fatinspect",
    "Peer",
    "Its time",
    "Speed-up",
    "Our peak",
    "Its peak",
];
pub const GROWTH_COLUMNS: &[&str] = &[
    "Job",
    "Time",
    "At ten times",
    "Growth",
    "Peak",
    "At ten times",
];
pub const READ_COLUMNS: &[&str] = &["Job", "Reads", "Bytes read"];
const BASELINE_COLUMNS: &[&str] = &[
    "Job",
    "Our time",
    "Baseline's time",
    "Ours / baseline",
    "Our peak",
    "Baseline's peak",
];

/// Prints each job's row as soon as it is measured. The baseline's rows wait for their own table.
#[derive(Default)]
pub struct Report {
    baseline_rows: Vec<String>,
}

impl Report {
    /// A row under `PEER_COLUMNS`.
    pub fn race(&mut self, job: &str, ours: &Outcome, peer_name: &str, peer: &Outcome) {
        let faults = ours.own.footprint.page_faults;
        let cells = [
            job.to_owned(),
            time(&ours.own),
            format!("`{peer_name}`"),
            time(&peer.own),
            format!("{:.2}x", peer.own.ratio_to(&ours.own)),
            format!("{}, {faults} faults", peak(&ours.own)),
            peak(&peer.own),
        ];
        println!("{}", row(&cells));

        self.keep_baseline(job, ours);
    }

    /// A row under `GROWTH_COLUMNS`.
    pub fn growth(&mut self, job: &str, small: &Outcome, large: &Outcome) {
        let cells = [
            job.to_owned(),
            time(&small.own),
            time(&large.own),
            format!("{:.1}x", large.own.ratio_to(&small.own)),
            peak(&small.own),
            peak(&large.own),
        ];
        println!("{}", row(&cells));

        self.keep_baseline(job, small);
        self.keep_baseline(&format!("{job}, at ten times"), large);
    }

    fn keep_baseline(&mut self, job: &str, outcome: &Outcome) {
        let Some(baseline) = &outcome.baseline else {
            return;
        };

        // Two builds differ by little, so their peaks get a decimal.
        let ours = &outcome.own;
        self.baseline_rows.push(row(&[
            job.to_owned(),
            time(ours),
            time(baseline),
            format!("{:.2}x", ours.ratio_to(baseline)),
            format!("{:.1} MiB", ours.footprint.peak_mib),
            format!("{:.1} MiB", baseline.footprint.peak_mib),
        ]));
    }

    /// Prints the comparison with the baseline, if there was one.
    pub fn finish(self) {
        if self.baseline_rows.is_empty() {
            return;
        }

        print_header(BASELINE_COLUMNS);
        for row in self.baseline_rows {
            println!("{row}");
        }
    }
}

/// A row under `READ_COLUMNS`, and one more for the baseline. Each has a count and its bytes.
pub fn reads(job: &str, own: (usize, u64), baseline: Option<(usize, u64)>) {
    let baseline = baseline.map(|reads| (format!("{job}, by the baseline"), reads));
    for (job, (count, bytes)) in [(job.to_owned(), own)].into_iter().chain(baseline) {
        let mib = bytes as f64 / f64::from(1 << 20);
        println!(
            "{}",
            row(&[job, count.to_string(), format!("{mib:.1} MiB")])
        );
    }
}

pub fn print_header(columns: &[&str]) {
    println!("\n| {} |", columns.join(" | "));
    println!("|{}", "---|".repeat(columns.len()));
}

fn row(cells: &[String]) -> String {
    format!("| {} |", cells.join(" | "))
}

fn time(measured: &Measured) -> String {
    format!("{:.2} ms", measured.median_millis())
}

fn peak(measured: &Measured) -> String {
    format!("{:.0} MiB", measured.footprint.peak_mib)
}
