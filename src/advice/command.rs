//! The one way to spell a command that the output suggests.

use crate::base::escape::shell_word;
use crate::base::units::{Cluster, Extent, Offset};
use crate::disk::Disk;
use crate::locate::place::Place;

/// The path as one word of a command line, and never as an option.
fn image_word(path: &str) -> String {
    let looks_like_option = path.len() > 1 && path.starts_with('-');
    let prefix = if looks_like_option { "./" } else { "" };
    shell_word(&format!("{prefix}{path}")).into_owned()
}

/// Shows some bytes of the disk.
pub fn hexdump(disk: &Disk, bytes: Extent) -> String {
    let image = image_word(&disk.name);
    let place = Place::Byte(bytes.start);
    let command = format!("fatinspect hexdump {image} {place} -n {}", bytes.len);
    match disk.selection.offset {
        Some(start) => format!("{command} --offset {start}"),
        None => command,
    }
}

/// The option that picks a volume, by its partition if it has one.
pub fn volume_option(partition: Option<u32>, start: Offset) -> String {
    match partition {
        Some(index) => format!("-p {index}"),
        None => format!("--offset {}", start.0),
    }
}

/// Lists a directory that no parent lists.
pub fn list_orphan(
    disk: &Disk,
    cluster: Cluster,
    partition: Option<u32>,
    volume_start: Offset,
) -> String {
    let image = image_word(&disk.name);
    let command = format!(
        "fatinspect ls {image} {} -R --deleted",
        Place::Cluster(cluster)
    );
    if partition.is_none() && volume_start == Offset(0) {
        return command;
    }
    format!("{command} {}", volume_option(partition, volume_start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_never_taken_for_an_option_or_for_shell() {
        assert_eq!(image_word("-"), "-");
        assert_eq!(image_word("-p"), "./-p");
        assert_eq!(image_word("a b;c"), "'a b;c'");
    }
}
