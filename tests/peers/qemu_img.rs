//! Whatever qemu-img and ewfacquire write is read as the raw disk, and the files that the other
//! tests make by hand are read alike by QEMU or libvhdi.
//!
//! Debian packages: qemu-utils, ewf-tools, python3-libvhdi.

use std::fs;

use tempfile::TempDir;

use crate::support::virtual_disks::*;
use crate::support::*;
use crate::tools::tool;

/// Writes the disk of the first file, whose parents are the others, to standard output.
const LIBVHDI: &str = "
import pyvhdi, sys
chain = [pyvhdi.open(name) for name in sys.argv[1:]]
for child, parent in reversed(list(zip(chain, chain[1:]))):
    child.set_parent(parent)
sys.stdout.buffer.write(chain[0].read_buffer(chain[0].get_media_size()))
";

/// A folder with the `fat16` fixture as `raw`.
struct Bench {
    folder: TempDir,
    disk: Vec<u8>,
}

impl Bench {
    /// Free space at the end gets bytes that do not compress, so that there are several segments.
    fn new() -> Self {
        let mut disk = Image::new("fat16").bytes();
        let mut random = fastrand::Rng::with_seed(1);
        disk.extend((0..4 * MIB).map(|_| random.u8(..)));

        let folder = tempfile::tempdir().unwrap();
        let bench = Self { folder, disk };
        bench.write("raw", &bench.disk);
        bench
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn shell(&self, script: &str) {
        tool("sh", &["-ec", &format!("cd {}; {script}", self.path(""))]);
    }

    #[track_caller]
    fn assert_same(&self, name: &str, other: &str, how_made: &str) {
        let run = fatinspect(["diff", &self.path(name), &self.path(other)]);
        assert_eq!(run.status, 0, "{how_made}: {}{}", run.text(), run.stderr);
        assert_eq!(run.stderr, "", "{how_made}");
    }

    /// Runs a script that makes `image`, which then has to read as it does for QEMU.
    #[track_caller]
    fn assert_as_qemu(&self, script: &str, format: &str) {
        self.shell(&format!("rm -f image*; {script}"));
        self.shell(&format!("qemu-img convert -f {format} image expected"));
        self.assert_same("image", "expected", script);
    }
}

#[test]
fn every_option_of_convert() {
    let bench = Bench::new();
    for arguments in [
        "qcow",
        "qcow2 -o compat=0.10",
        "qcow2 -o cluster_size=512",
        "qcow2 -o cluster_size=512 -c",
        "qcow2 -o cluster_size=2M",
        "qcow2 -o cluster_size=2M,compression_type=zstd -c",
        "qcow2 -o cluster_size=16K,extended_l2=on",
        "qcow2 -o extended_l2=on -c",
        "qcow2 -o extended_l2=on,preallocation=metadata",
        "qcow2 -o preallocation=metadata",
        "qcow2 -o preallocation=full,lazy_refcounts=on,refcount_bits=1",
        "qcow2 -o data_file=image.data",
        "qcow2 -o data_file=image.data,data_file_raw=on",
        "qcow2 -o data_file=image.data,extended_l2=on",
        "qed",
        "qed -o cluster_size=4K,table_size=2",
        "parallels",
        "parallels -o cluster_size=64K",
        "vdi",
        "vdi -o static=on",
        "vpc",
        "vpc -o force_size=on",
        "vpc -o subformat=fixed",
        "vhdx",
        "vhdx -o subformat=fixed,block_size=1M",
        "vhdx -o block_size=256M,log_size=8M,block_state_zero=off",
        "vmdk -o zeroed_grain=on,adapter_type=lsilogic,hwversion=7",
        "vmdk -o subformat=monolithicFlat,compat6=on",
        "vmdk -o subformat=twoGbMaxExtentFlat",
        "vmdk -o subformat=twoGbMaxExtentSparse",
        "vmdk -o subformat=streamOptimized",
    ] {
        let format = arguments.split(' ').next().unwrap();
        bench.assert_as_qemu(
            &format!("qemu-img convert -O {arguments} raw image"),
            format,
        );
    }
}

#[test]
fn overlays_of_any_size_on_any_format() {
    const WRITES: &str = "-c 'write -P 7 9M 5k' -c 'write -z 8M 128k' -c 'write -z 8400k 4k'";

    let bench = Bench::new();
    let bases = [
        "raw",
        "qcow",
        "qcow2",
        "qed",
        "parallels",
        "vdi",
        "vpc",
        "vhdx",
        "vmdk",
    ];
    let others = [
        ("qcow2 -o extended_l2=on", "raw"),
        ("qcow", "qcow2"),
        ("qed", "raw"),
        ("qed", "qcow2"),
        ("vmdk -o zeroed_grain=on", "vmdk"),
        ("vmdk -o subformat=twoGbMaxExtentSparse", "vmdk"),
    ];

    for (overlay, base) in bases.map(|base| ("qcow2", base)).into_iter().chain(others) {
        let format = overlay.split(' ').next().unwrap();
        bench.shell(&format!("qemu-img convert -O {base} raw base"));
        for size in ["10M", "30M"] {
            let create = format!("qemu-img create -f {overlay} -b base -F {base} image {size}");
            bench.assert_as_qemu(&format!("{create}; qemu-io {WRITES} image"), format);
        }
    }
}

#[test]
fn snapshots_and_compressed_writes() {
    let bench = Bench::new();
    bench.assert_as_qemu(
        "qemu-img convert -O qcow2 raw image; qemu-img snapshot -c first image; \
         qemu-io -c 'write -P 7 9M 70k' -c 'discard 10M 1M' image; qemu-img resize image 20M",
        "qcow2",
    );
    bench.assert_as_qemu(
        "qemu-img create -f qcow -b raw -F raw image; qemu-io -c 'write -c -P 7 9M 512' image",
        "qcow",
    );
}

#[test]
fn every_format_of_ewfacquire() {
    let bench = Bench::new();
    // ewfacquire takes no name without an extension.
    bench.shell("ln raw disk.raw");
    let formats = "ewf smart ftk encase1 encase2 encase3 encase4 encase5 encase6 encase7 \
                   linen5 linen6 linen7 ewfx";
    let options = [
        "-c none",
        "-c fast -S 1MiB",
        "-c empty-block -b 16",
        "-c best -b 32768",
        "-c none -b 1024 -S 2MiB -P 2048",
    ];

    for format in formats.split(' ') {
        for options in options {
            let script =
                format!("rm -f set.*; ewfacquire -q -u -f {format} {options} -t set disk.raw");
            bench.shell(&script);

            let names = ["set.E01", "set.e01", "set.s01"];
            let first = names
                .iter()
                .find(|name| fs::exists(bench.path(name)).unwrap());
            bench.assert_same(first.unwrap(), "raw", &script);
        }
    }
}

#[test]
fn libvhdi_reads_the_differencing_files_alike() {
    type Make = fn(State, Option<Link>) -> Vec<u8>;

    let bench = Bench::new();
    let oldest = earlier(&bench.disk, 1);
    let parent = State {
        disk: &oldest,
        id: 1,
    };
    let top = State {
        disk: &bench.disk,
        id: 2,
    };

    let makers: [Make; 2] = [
        |state, link| vhd(state, link, 0, 0),
        |state, link| vhdx(state, link, SECTOR_LEN),
    ];
    for make in makers {
        bench.write("base", make(parent, None));
        bench.write(
            "top",
            make(
                top,
                Some(Link {
                    parent,
                    path: r"C:\base",
                }),
            ),
        );
        bench.assert_same("top", "raw", "by hand");

        let arguments = ["-c", LIBVHDI, &bench.path("top"), &bench.path("base")];
        assert!(tool("/usr/bin/python3", &arguments) == bench.disk);
    }
}

#[test]
fn qemu_replays_the_log_alike() {
    let bench = Bench::new();
    let mut file = vhdx(
        State {
            disk: &bench.disk,
            id: 1,
        },
        None,
        SECTOR_LEN,
    );
    interrupt_vhdx(&mut file);
    bench.write("image", file);

    bench.shell("qemu-img check -r all image; qemu-img compare image raw");
}

#[test]
fn qemu_reads_the_snapshots_of_esxi_alike() {
    let bench = Bench::new();
    let oldest = earlier(&bench.disk, 1);
    let parent = State {
        disk: &oldest,
        id: 1,
    };
    let link = Link {
        parent,
        path: "base",
    };
    let top = State {
        disk: &bench.disk,
        id: 2,
    };
    bench.write("flat", &oldest);
    bench.write("base", vmdk_descriptor(parent, None, "VMFS \"flat\""));

    for (extent, delta) in [
        ("VMFSSPARSE \"delta\"", cowd(top.disk, link)),
        ("SESPARSE \"delta\"", sesparse(top.disk, link)),
    ] {
        bench.write("delta", delta);
        bench.write("top", vmdk_descriptor(top, Some(link), extent));
        bench.shell("qemu-img compare top raw");
        bench.assert_same("top", "raw", extent);
    }
}
