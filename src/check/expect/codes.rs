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
    GEOMETRY: Error "expect-geometry",
        "The sector size or the cluster size is not the one expected.",
        "Drivers and flash layouts that count on that size.";
    MODEL: Error "expect-raspberry-pi-model",
        "A Raspberry Pi model that is expected to boot will not.",
        "Owners of that model.";
    FORBIDDEN: Error "expect-forbidden",
        "Forbidden text is on the disk: in a file, a deleted file, slack or free space.",
        "Anyone who gets the image can read it.";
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
    UNVERIFIED: Error "expect-unverified",
        "Damage keeps a rule from being judged: it may hide a file, or puts its bytes in doubt.",
        "Whoever relies on the rule, which may or may not hold.";
    ELSEWHERE: Warning "expect-other-volume",
        "A file that must be absent is, or may be, on another volume than the one that is judged.",
        "Anyone who gets the image can read that volume too.";
    MODEL_UNSURE: Warning "expect-raspberry-pi-doubt",
        "A Raspberry Pi model that is expected to boot may, but its documents do not promise it.",
        "Owners of that model, until it has been tried.";
    VACUOUS: Warning "expect-vacuous",
        "The expectations assert nothing, or a path names the root or what no file can be called.",
        "Whoever takes a pass for proof: the rule does not check what was meant.";
    CONTRADICTION: Warning "expect-contradiction",
        "Two expectations cannot both hold.",
        "Whoever builds the image: none can pass.";
    TRIVIAL: Note "expect-trivial",
        "A limit cannot be missed: no free space is asked for, or no file can be that large.",
        "Nobody, unless another number was meant.";
}
