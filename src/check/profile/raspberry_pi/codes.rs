//! The codes of the Raspberry Pi profile.

use crate::base::code::codes;

codes! {
    NO_MODEL: Error "raspberry-pi-no-model",
        "No model finds its boot files on a FAT volume that it reads.",
        "No Raspberry Pi boots from the image.";
    AUTOBOOT: Warning "raspberry-pi-autoboot",
        "autoboot.txt is over 512 bytes, or names a partition with no FAT volume.",
        "The firmware may boot another partition than was meant.";
    TABLE: Warning "raspberry-pi-table",
        "The disk has a GPT, or no partition table.",
        "Older models may not find the boot files; the rule is unconfirmed.";
    MODELS: Note "raspberry-pi-models",
        "Says which models will boot, and what the others lack.",
        "Owners of the other models.";
}
