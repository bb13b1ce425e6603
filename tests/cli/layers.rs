//! Imports run one way, down the table in `docs/architecture.md`.

use crate::support::*;

#[test]
fn no_layer_imports_one_above_it() {
    let page = std::fs::read_to_string(fixture("../docs/architecture.md")).unwrap();
    let layers: Vec<_> = page
        .lines()
        .filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0))
        .collect();
    let folders = std::fs::read_dir(fixture("../src"))
        .unwrap()
        .flatten()
        .filter(|entry| entry.path().is_dir());
    assert_eq!(layers.len(), folders.count());
    for (depth, layer) in layers.iter().enumerate() {
        for file in walkdir::WalkDir::new(fixture("../src").join(layer))
            .into_iter()
            .flatten()
            .filter(|entry| entry.path().is_file())
        {
            let text = std::fs::read_to_string(file.path()).unwrap();
            let above = layers[..depth]
                .iter()
                .find(|above| text.contains(&format!("crate::{above}")));
            assert!(
                above.is_none(),
                "{} imports {above:?}",
                file.path().display()
            );
        }
    }
}
