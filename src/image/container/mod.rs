//! Containers that are read in place. Each is a header and a table, so each supplies only a `BlockMap`, and
//! `blocks` does the reading.

mod android_sparse;
mod blocks;
mod ewf;
mod qcow2;
mod vdi;
pub mod vhd;
mod vhdx;
mod vmdk;

use anyhow::bail;

use super::open::Format;

pub const FORMATS: &[Format] = &[
    Format {
        name: "android-sparse",
        recognises: |head| head.starts_with(b"\x3A\xFF\x26\xED"),
        open: |file, _| android_sparse::open(file),
    },
    Format {
        name: "qcow2",
        recognises: |head| head.starts_with(b"QFI\xFB"),
        open: qcow2::open,
    },
    Format {
        name: "vhd",
        recognises: |head| head.starts_with(vhd::COOKIE),
        open: |file, _| vhd::open(file),
    },
    Format {
        name: "vhdx",
        recognises: |head| head.starts_with(b"vhdxfile"),
        open: |file, _| vhdx::open(file),
    },
    Format {
        name: "vmdk",
        recognises: vmdk::recognises,
        open: vmdk::open,
    },
    Format {
        name: "vdi",
        recognises: |head| head.get(0x40..0x44) == Some(b"\x7F\x10\xDA\xBE"),
        open: |file, _| vdi::open(file),
    },
    Format {
        name: "e01",
        recognises: |head| head.starts_with(ewf::MAGIC),
        open: ewf::open,
    },
    Format {
        name: "ex01",
        recognises: |head| {
            [b"EVF2\r\n", b"LVF\t\r\n", b"LEF2\r\n"]
                .iter()
                .any(|magic| head.starts_with(*magic))
        },
        open: |_, _| {
            bail!("Ex01, L01 and Lx01 evidence files are not supported; convert it with ewfexport")
        },
    },
];
