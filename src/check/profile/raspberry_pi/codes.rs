//! The codes of the Raspberry Pi profile.

use crate::base::code::codes;

codes! {
    NO_MODEL: Error "raspberry-pi-no-model",
        "No model finds boot files that it could run on a FAT volume that it reads.",
        "No Raspberry Pi boots from the image.";
    AUTOBOOT: Warning "raspberry-pi-autoboot",
        "autoboot.txt is over 512 bytes, or names a partition with no FAT volume.",
        "The firmware may boot another partition than was meant.";
    TABLE: Warning "raspberry-pi-table",
        "A model has its files on a volume that it is not known to find, as in a logical partition.",
        "That model may not boot; the ROMs are closed, so the rule is unconfirmed.";
    FILE: Warning "raspberry-pi-file",
        "A file that a model loads is empty, cut, of another kind, or in the last cluster.",
        "That model may not boot.";
    DOUBT: Warning "raspberry-pi-doubt",
        "Some model may boot, but the documentation supports it for none, as without a kernel.",
        "Whoever expects the card to boot by itself.";
    MODELS: Note "raspberry-pi-models",
        "Says which models will boot, which may, and what the others lack.",
        "Owners of the other models.";
}
