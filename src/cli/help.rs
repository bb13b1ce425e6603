//! The examples under each command's help.

pub const MAIN: &str = "\
Examples:
  fatinspect info disk.img
  fatinspect ls disk.img /MP3S
  fatinspect chain disk.img 0x10000A

Places:
  /MP3S/a.mp3      a path, in any letter case, by long or short names
  cluster:0x10000A a cluster of the volume
  lba:0x4CAF       a sector of the disk
  byte:0x7E00      a byte of the disk
  entry:0x9960E0   the directory entry at that byte
  mbr, gpt, boot, fsinfo, backup-boot, fat, root

Exit status:
  0  done, and the answer is whole
  1  the answer is no, or damage left it incomplete or doubtful
  2  the job could not be done";

pub const INFO: &str = "\
Examples:
  fatinspect info disk.img
  fatinspect info disk.img -p 1 --json";

pub const LS: &str = "\
Attr is the kind (d directory, v volume label), then r read-only, h hidden,
s system and a archive.

Examples:
  fatinspect ls disk.img /MP3S
  fatinspect ls disk.img --tree
  fatinspect ls disk.img -R --deleted
  fatinspect ls disk.img -R --format csv";

pub const CAT: &str = "\
Examples:
  fatinspect cat disk.img /MP3S/playlist.m3u
  fatinspect cat disk.img entry:0x9960E0
  fatinspect cat disk.img --deleted /README.TXT";

pub const CHAIN: &str = "\
Examples:
  fatinspect chain disk.img 0x10000A
  fatinspect chain disk.img /ffastun.ffl --json";

pub const HEXDUMP: &str = "\
Examples:
  fatinspect hexdump disk.img
  fatinspect hexdump disk.img boot
  fatinspect hexdump disk.img 0x205F
  fatinspect hexdump disk.img /THISIS~1 -n 1KiB";

pub const STAT: &str = "\
Examples:
  fatinspect stat disk.img /THISIS~1
  fatinspect stat disk.img entry:0x9960E0 --json";

pub const EXPLAIN: &str = "\
Examples:
  fatinspect explain disk.img /THISIS~1";

pub const CHECK: &str = "\
The status is 1 if there is an error, or with --strict a warning.

Examples:
  fatinspect check disk.img --strict
  fatinspect check gpt.img --profile uefi --format junit
  fatinspect check disk.img --expect expect.toml --allow dirty
  fatinspect check --list";

pub const DIFF: &str = "\
The status is 0 only if the two are the same: byte for byte, or with --content
in their files' names and bytes.

Examples:
  fatinspect diff fat12.img fat32.img
  fatinspect diff fat12.img fat32.img --content";

pub const EXTRACT: &str = "\
Each PATH lands in DIR under its own name, as with cp -r. A file that is not
sure to be whole ends in .partial, .uncertain or .overwritten.

Examples:
  fatinspect extract disk.img /MP3S -o music
  fatinspect extract disk.img --deleted -o everything";

pub const WHATIS: &str = "\
Examples:
  fatinspect whatis disk.img 0x2004DCF
  fatinspect whatis disk.img byte:0x7E0D
  fatinspect whatis disk.img cluster:0x5F09D";

pub const MAP: &str = "\
A cell shows the rarest state among its clusters.

Examples:
  fatinspect map fat16.img
  fatinspect map fat12.img /DIR/fragmented.bin --svg map.svg";

pub const SCAN: &str = "\
Examples:
  fatinspect scan disk.img";

pub const COMPLETIONS: &str = "\
For bash, add `source <(fatinspect completions bash)` to ~/.bashrc.

Examples:
  fatinspect completions bash
  fatinspect completions zsh";

pub const MAN: &str = "\
To read a page, pipe it into `man -l -`. To install them all, give -o ~/.local/share/man/man1.

Examples:
  fatinspect man hexdump
  fatinspect man -o man1";

pub const SCHEMA: &str = "\
Examples:
  fatinspect schema ls";
