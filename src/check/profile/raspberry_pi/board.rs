//! The models of Raspberry Pi, in what sets their boots apart.

/// What starts the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loader {
    /// The ROM loads `bootcode.bin`, and that `start.elf`.
    Bootcode,
    /// The loader in the EEPROM loads `start4.elf`.
    Eeprom,
    /// The EEPROM holds all the firmware.
    SelfContained,
}

pub struct Board {
    pub name: &'static str,
    /// The number in its name, and 0 for a Zero.
    pub generation: u8,
    pub loader: Loader,
    /// The filters of `config.txt` that it passes.
    pub filters: &'static [&'static str],
    /// Those that only some of its variants pass.
    pub variant_filters: &'static [&'static str],
    /// The setting that overrides `gpu_mem` for its usual amount of memory.
    pub gpu_mem_key: &'static str,
    /// The documented defaults in each mode, the preferred first. None for a mode that it lacks.
    pub kernels_32: &'static [&'static str],
    pub kernels_64: &'static [&'static str],
    pub prefers_64: bool,
    /// Older defaults that it can run. The firmware knows them, but no document says when.
    pub older_kernels: &'static [&'static str],
    /// How the names of its device trees start: Raspberry Pi's own, and those of upstream Linux.
    pub trees: &'static [&'static str],
}

/// What those with [`Loader::Bootcode`] are called together.
pub const BOOTCODE_BOARDS: &str = "Pi 1-3 and Zero";

const PI_1: Board = Board {
    name: "Pi 1",
    generation: 1,
    loader: Loader::Bootcode,
    filters: &["pi1"],
    variant_filters: &["cm1"],
    gpu_mem_key: "gpu_mem_512",
    kernels_32: &["kernel.img"],
    kernels_64: &[],
    prefers_64: false,
    older_kernels: &[],
    trees: &["bcm2708", "bcm2835"],
};

const PI_3: Board = Board {
    name: "Pi 3",
    generation: 3,
    filters: &["pi3"],
    variant_filters: &["pi3+", "cm3", "cm3+"],
    gpu_mem_key: "gpu_mem_1024",
    kernels_32: &["kernel7.img"],
    kernels_64: &["kernel8.img"],
    older_kernels: &["kernel8-32.img", "kernel.img"],
    trees: &["bcm2710", "bcm2837"],
    ..PI_1
};

pub static ALL: [Board; 7] = [
    PI_1,
    Board {
        name: "Pi 2",
        generation: 2,
        filters: &["pi2"],
        variant_filters: &[],
        kernels_64: &[],
        older_kernels: &["kernel.img"],
        trees: &["bcm2709", "bcm2836"],
        ..PI_3
    },
    PI_3,
    Board {
        name: "Zero",
        generation: 0,
        filters: &["pi0"],
        variant_filters: &["pi0w"],
        trees: &["bcm2708-rpi-zero", "bcm2835-rpi-zero"],
        ..PI_1
    },
    Board {
        name: "Zero 2 W",
        generation: 0,
        filters: &["pi0", "pi0w", "pi02"],
        variant_filters: &[],
        gpu_mem_key: "gpu_mem_512",
        trees: &["bcm2710-rpi-zero-2", "bcm2837-rpi-zero-2"],
        ..PI_3
    },
    Board {
        name: "Pi 4",
        generation: 4,
        loader: Loader::Eeprom,
        filters: &["pi4"],
        variant_filters: &["pi400", "cm4", "cm4s"],
        gpu_mem_key: "gpu_mem_1024",
        kernels_32: &["kernel7l.img"],
        kernels_64: &["kernel8.img"],
        prefers_64: true,
        older_kernels: &["kernel8-32.img", "kernel7.img", "kernel.img"],
        trees: &["bcm2711"],
    },
    Board {
        name: "Pi 5",
        generation: 5,
        loader: Loader::SelfContained,
        filters: &["pi5"],
        variant_filters: &["pi500", "cm5"],
        gpu_mem_key: "gpu_mem_1024",
        kernels_32: &[],
        kernels_64: &["kernel_2712.img", "kernel8.img"],
        prefers_64: true,
        older_kernels: &[],
        trees: &["bcm2712"],
    },
];

impl Board {
    /// Every default name of a kernel that it can run.
    pub fn kernels(&self) -> impl Iterator<Item = &'static str> {
        let documented = self.kernels_64.iter().chain(self.kernels_32);
        documented.chain(self.older_kernels).copied()
    }
}
