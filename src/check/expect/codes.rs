//! The codes for expectations that are not met.

use crate::base::code::codes;

codes! {
    FS_TYPE: Error "expect-fs-type",
        "The file system is not the one expected.",
        "Whoever relies on the expectation.";
    LABEL: Error "expect-label",
        "The root directory's label is not the one expected.",
        "Whoever mounts by that label.";
    MIN_FREE: Error "expect-min-free",
        "There is less free space than expected.",
        "Whatever is to be written there later.";
    MISSING: Error "expect-missing",
        "An expected file is not there.",
        "Whatever reads that file.";
    SIZE: Error "expect-size",
        "A file has another size than expected, or is over its limit.",
        "Whatever reads that file.";
    SHA256: Error "expect-sha256",
        "A file has other bytes than expected.",
        "Whatever reads that file.";
    CONTIGUOUS: Error "expect-contiguous",
        "A file is fragmented where it should not be, or the reverse.",
        "Loaders that read it as one run of sectors.";
    ABSENT: Error "expect-absent",
        "A file that must be absent is there, or a deleted copy can be recovered.",
        "Anyone who gets the image can read it.";
}
