//! Compares two versions of an on-disk structure, such as a boot sector or a GPT header, and names
//! each field that differs.

use std::borrow::Cow;
use std::fmt;

use super::kind::Kind;
use super::ledger::{Difference, Ledger};
use super::sides::{Side, Sides};
use crate::base::units::Offset;
use crate::base::words::counted;
use crate::layout::field::Role;
use crate::layout::section::{Annotation, Record};

/// What changes a checksum, a free count or a hint.
const CHANGING_DERIVED_FIELDS: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Content,
    Kind::Placement,
    Kind::Geometry,
    Kind::Serial,
    Kind::BootCode,
    Kind::Partition,
];

pub struct Structure<'a> {
    pub name: &'a str,
    /// It is meant to repeat a structure that is compared before it.
    pub is_backup: bool,
    /// Where, on the first disk, the copy starts that it belongs to: the primary or the backup.
    pub origin: Offset,
    pub versions: Sides<Version<'a>>,
}

/// A structure, or a part of one, as one side has it.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    /// Where `bytes` lie on that side's disk.
    pub start: Offset,
    pub bytes: &'a [u8],
    pub records: &'a [Record],
}

impl<'a> Version<'a> {
    /// The narrowest field that holds this one of its bytes.
    fn field_at(self, index: usize) -> Option<&'a Annotation> {
        let offset = self.start + index as u64;
        self.records
            .iter()
            .flat_map(|record| &record.fields)
            .filter(|field| field.extent.contains(offset))
            .min_by_key(|field| field.extent.len)
    }
}

/// What became of one field. A change to a structure and the same change to its backup are equal.
#[derive(PartialEq, Eq)]
struct Change {
    field: Cow<'static, str>,
    /// How far into its copy of the structure the first changed byte lies.
    position: u64,
    /// The field's bytes, since other changes can be put in the same words.
    bytes: Sides<Option<Vec<u8>>>,
    how: How,
}

#[derive(PartialEq, Eq)]
enum How {
    /// Both sides have the field. The values are as [`Annotation::change_to`] gives them.
    Altered {
        values: String,
    },
    /// The second has another layout, with another field in this place.
    Displaced,
    OnlyIn {
        side: Side,
        value: String,
    },
}

impl Change {
    /// `field` is the first side's, if that has one in this place.
    fn of(field: &Annotation, fields: Sides<Option<&Annotation>>, position: u64) -> Self {
        let only_in = |side| How::OnlyIn {
            side,
            value: field.meaning.clone(),
        };
        let how = match (fields.first, fields.second) {
            (Some(before), Some(after)) if before.name == after.name => How::Altered {
                values: before.change_to(after),
            },
            (Some(_), Some(_)) => How::Displaced,
            (Some(_), None) => only_in(Side::First),
            (None, _) => only_in(Side::Second),
        };
        Self {
            field: field.name.clone(),
            position,
            bytes: fields.map(|field| field.map(|field| field.raw.clone())),
            how,
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let field = &self.field;
        match &self.how {
            How::Altered { values } => write!(f, "{field} {values}"),
            How::Displaced => write!(f, "{field}: another field lies there in the second"),
            How::OnlyIn { side, value } => write!(f, "{field} {value} only in the {side}"),
        }
    }
}

/// Compares the structures of one volume or one partition table, each before its backup.
pub struct FieldComparer {
    /// The kind for bytes outside every field, and for fields whose role gives none.
    fallback: Kind,
    /// A backup that repeats one of these is not told again.
    told: Vec<Change>,
}

impl FieldComparer {
    pub fn new(fallback: Kind) -> Self {
        Self {
            fallback,
            told: Vec::new(),
        }
    }

    /// Tells each field that differs, at its first differing byte, and sums up the other bytes.
    pub fn compare(&mut self, structure: &Structure, ledger: &mut Ledger) {
        let Sides { first, second } = structure.versions;
        let mut outside_fields = Vec::new();
        let mut fields_seen = Vec::new();

        for (index, (before, after)) in first.bytes.iter().zip(second.bytes).enumerate() {
            if before == after {
                continue;
            }
            let offset = first.start + index as u64;
            let fields = structure.versions.map(|version| version.field_at(index));
            let Some(field) = fields.either() else {
                outside_fields.push(offset);
                continue;
            };

            if !fields_seen.contains(&field.extent) {
                fields_seen.push(field.extent);
                let change = Change::of(field, fields, offset - structure.origin);
                self.tell(structure, change, field.role, offset, ledger);
            }
        }

        if let Some(&offset) = outside_fields.first() {
            let bytes = counted(outside_fields.len() as u64, "byte");
            let detail = format!("{}: {bytes} outside its fields", structure.name);
            ledger.tell(Difference::new(self.fallback, Some(offset), detail));
        }
    }

    fn tell(
        &mut self,
        structure: &Structure,
        change: Change,
        role: Role,
        offset: Offset,
        ledger: &mut Ledger,
    ) {
        if structure.is_backup && self.told.contains(&change) {
            return;
        }

        let kind = match Kind::of_role(role) {
            Kind::Other => self.fallback,
            kind => kind,
        };
        let detail = format!("{}: {change}", structure.name);
        let difference = Difference::new(kind, Some(offset), detail);

        if role == Role::Derived {
            ledger.echo(difference, CHANGING_DERIVED_FIELDS);
        } else if change.how == How::Displaced {
            ledger.echo(difference, &[Kind::Geometry]);
        } else {
            ledger.tell(difference);
        }
        self.told.push(change);
    }
}
