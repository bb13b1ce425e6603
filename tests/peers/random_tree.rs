//! Fills an image with a seeded random tree, through mtools.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::support::Image;
use crate::tools::{mtool, tool};

const STEPS: usize = 70;
/// No directory's path is this long, which leaves room for a file's name below it.
const DIRECTORY_PATH_LIMIT: usize = 120;

/// One of the choices, by one draw.
pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

/// Fills the image, deleting as it goes so that files fragment. Returns the files that are left.
pub fn random_tree(image: &Image, seed: u64) -> BTreeMap<String, Vec<u8>> {
    let mut random = Rng::with_seed(seed);
    let mut directories = vec![String::new()];
    let mut files = BTreeMap::<String, Vec<u8>>::new();

    for serial in 0..STEPS {
        let parent = pick(&mut random, &directories);
        let path = format!("{parent}/{}", random_name(&mut random, serial));

        match random.u8(..10) {
            0 | 1 if path.len() < DIRECTORY_PATH_LIMIT => {
                mtool("mmd", image, &path);
                directories.push(path);
            }
            2 | 3 if !files.is_empty() => {
                let paths: Vec<_> = files.keys().cloned().collect();
                let victim = pick(&mut random, &paths);
                mtool("mdel", image, &victim);
                files.remove(&victim);
            }
            _ => {
                let bytes = random_bytes(&mut random);
                let source = Image::from_bytes(&bytes);
                let target = format!("::{path}");
                tool("mcopy", &["-i", image.name(), source.name(), &target]);
                files.insert(path, bytes);
            }
        }
    }
    files
}

/// Some fit a short entry and some need a long name. The serial keeps them apart.
fn random_name(random: &mut Rng, serial: usize) -> String {
    let alphabet = pick(random, &["ABCXYZ019", "abcxyz", "aB c.d+é=Жß語"]);
    let letters: Vec<char> = alphabet.chars().collect();
    let longest = pick(random, &[4, 12, 60]);

    let mut name = serial.to_string();
    for _ in 0..random.usize(..longest) {
        name.push(pick(random, &letters));
    }
    name + pick(random, &["_", ".TXT", ".dat", ".jpeg"])
}

/// Often empty, or as long as a sector or a cluster.
fn random_bytes(random: &mut Rng) -> Vec<u8> {
    let sizes = [0, 512, 4096, random.usize(..30_000), random.usize(..30_000)];
    let size = pick(random, &sizes);
    (0..size).map(|_| random.u8(..)).collect()
}
