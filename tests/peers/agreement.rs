//! Counts how many of the faults that another checker finds `check` finds too.

use serde_json::json;

use crate::support::Image;

/// Whether `check` has a finding, or refuses the image.
pub fn check_objects(image: &Image) -> bool {
    let run = image.run("check --json");
    run.status == 2 || run.json()["findings"] != json!([])
}

#[derive(Default)]
pub struct Agreement {
    pub agreed: u32,
    /// A description of each fault that only the other found.
    pub missed: Vec<String>,
}

impl Agreement {
    /// Asserts that nothing was missed, and that the damage gave enough faults to show that.
    pub fn assert_complete(&self, more_than: u32) {
        let Self { agreed, missed } = self;
        println!("{agreed} faults found by both");

        assert!(
            missed.is_empty(),
            "{} missed:\n{}",
            missed.len(),
            missed.join("\n")
        );
        assert!(*agreed > more_than, "only {agreed} faults");
    }
}
