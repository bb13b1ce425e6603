//! The segments that say how scans are coded (ITU-T T.81, annex B.2).

use std::sync::{Arc, LazyLock};

use super::huffman::{Class, LONGEST_CODE, Table};
use super::typical;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Process {
    Sequential,
    Progressive,
    /// Arithmetic, lossless or hierarchical: only its markers are followed.
    Undecoded,
}

#[derive(Clone)]
pub struct Component {
    id: u8,
    /// Its blocks in one MCU of an interleaved scan.
    pub across: usize,
    pub down: usize,
    pub quantiser: usize,
    /// For each coefficient, the lowest bit that a scan has coded.
    lowest_bit: [Option<u8>; 64],
}

#[derive(Clone)]
pub struct Frame {
    pub process: Process,
    pub precision: u8,
    pub width: usize,
    /// Zero until a DNL segment gives it, if the frame's header did not.
    pub height: usize,
    pub components: Vec<Component>,
}

impl Frame {
    pub fn parse(process: Process, body: &[u8]) -> Option<Frame> {
        let (&[precision, y1, y0, x1, x0, count], rest) = body.split_first_chunk()?;
        let width = usize::from(u16::from_be_bytes([x1, x0]));
        let height = usize::from(u16::from_be_bytes([y1, y0]));
        let precision_exists = match process {
            Process::Undecoded => (2..=16).contains(&precision),
            _ => precision == 8 || precision == 12,
        };
        if !precision_exists || width == 0 || count == 0 || rest.len() != 3 * usize::from(count) {
            return None;
        }

        let mut components = Vec::new();
        for &[id, sampling, quantiser] in rest.as_chunks().0 {
            let across = usize::from(sampling >> 4);
            let down = usize::from(sampling & 15);
            if !(1..=4).contains(&across) || !(1..=4).contains(&down) || quantiser > 3 {
                return None;
            }
            let quantiser = usize::from(quantiser);
            components.push(Component {
                id,
                across,
                down,
                quantiser,
                lowest_bit: [None; 64],
            });
        }
        Some(Frame {
            process,
            precision,
            width,
            height,
            components,
        })
    }

    /// The columns and rows of blocks that a component with this sampling needs.
    pub fn blocks(&self, across: usize, down: usize) -> (usize, usize) {
        let most_across = self
            .components
            .iter()
            .map(|each| each.across)
            .fold(1, usize::max);
        let most_down = self
            .components
            .iter()
            .map(|each| each.down)
            .fold(1, usize::max);
        let columns = (self.width * across).div_ceil(8 * most_across);
        let rows = (self.height * down).div_ceil(8 * most_down);
        (columns, rows)
    }

    /// Notes what a scan codes. `None` if that is not what the scans before it left to do.
    pub fn enter(&mut self, scan: &ScanHeader) -> Option<()> {
        let band = scan.band;
        for member in &scan.members {
            let lowest_bit = &mut self.components[member.component].lowest_bit;
            if band.first > 0 && lowest_bit[0].is_none() {
                return None;
            }
            for lowest in &mut lowest_bit[band.first..=band.last] {
                if *lowest != band.refines && self.process != Process::Undecoded {
                    return None;
                }
                *lowest = Some(band.shift);
            }
        }
        Some(())
    }

    pub fn is_covered(&self) -> bool {
        self.height > 0
            && self
                .components
                .iter()
                .all(|each| each.lowest_bit[0].is_some())
    }
}

/// The coefficients that a scan codes, and which bits of them.
#[derive(Clone, Copy)]
pub struct Band {
    pub first: usize,
    pub last: usize,
    /// The lowest bit that earlier scans coded, if any did.
    pub refines: Option<u8>,
    pub shift: u8,
}

impl Band {
    const WHOLE: Band = Band {
        first: 0,
        last: 63,
        refines: None,
        shift: 0,
    };

    fn parse([first, last, bits]: [u8; 3], members: usize) -> Option<Band> {
        let high = bits >> 4;
        let shift = bits & 15;
        let is_dc = first == 0 && last == 0;
        let is_ac = first > 0 && first <= last && last <= 63 && members == 1;
        if !(is_dc || is_ac) || shift > 13 || (high > 0 && high != shift + 1) {
            return None;
        }
        let refines = (high > 0).then_some(high);
        Some(Band {
            first: first.into(),
            last: last.into(),
            refines,
            shift,
        })
    }
}

pub struct Member {
    pub component: usize,
    pub dc_table: usize,
    pub ac_table: usize,
}

pub struct ScanHeader {
    pub members: Vec<Member>,
    pub band: Band,
}

impl ScanHeader {
    pub fn parse(frame: &Frame, body: &[u8]) -> Option<ScanHeader> {
        let (&count, rest) = body.split_first()?;
        let (selectors, &band) = rest.split_last_chunk()?;
        if !(1..=4).contains(&count) || selectors.len() != 2 * usize::from(count) {
            return None;
        }

        let mut members: Vec<Member> = Vec::new();
        for &[id, tables] in selectors.as_chunks().0 {
            // Some encoders give every component the same id, and mean them in order.
            let is_free = |index: usize| members.iter().all(|member| member.component != index);
            let mut indices = 0..frame.components.len();
            let component = indices.find(|&at| frame.components[at].id == id && is_free(at))?;
            let dc_table = usize::from(tables >> 4);
            let ac_table = usize::from(tables & 15);
            members.push(Member {
                component,
                dc_table,
                ac_table,
            });
        }

        // A sequential scan has no choice of band, and some phones leave the fields zero.
        let band = match frame.process {
            Process::Progressive => Band::parse(band, members.len())?,
            _ => Band::WHOLE,
        };
        Some(ScanHeader { members, band })
    }
}

/// The tables in force.
#[derive(Clone, Default)]
pub struct Tables {
    dc: [Option<Arc<Table>>; 4],
    ac: [Option<Arc<Table>>; 4],
    /// In zigzag order.
    pub quantisers: [Option<Arc<[u16; 64]>>; 4],
    pub restart_interval: usize,
}

impl Tables {
    pub fn typical() -> Tables {
        static TYPICAL: LazyLock<Tables> = LazyLock::new(|| {
            let mut tables = Tables::default();
            tables.define_huffman(typical::TABLES);
            tables
        });
        TYPICAL.clone()
    }

    pub fn huffman(&self, class: Class, slot: usize) -> Option<Arc<Table>> {
        match class {
            Class::Dc => self.dc.get(slot)?.clone(),
            Class::Ac => self.ac.get(slot)?.clone(),
        }
    }

    pub fn define_huffman(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&target, rest)) = body.split_first() {
            let (counts, rest) = rest.split_at_checked(LONGEST_CODE)?;
            let total = counts.iter().map(|&count| usize::from(count)).sum();
            let (values, rest) = rest.split_at_checked(total)?;
            let (class, slots) = match target >> 4 {
                0 => (Class::Dc, &mut self.dc),
                1 => (Class::Ac, &mut self.ac),
                _ => return None,
            };
            if total > 256 {
                return None;
            }

            let slot = slots.get_mut(usize::from(target & 15))?;
            *slot = Some(Arc::new(Table::new(class, counts, values)?));
            body = rest;
        }
        Some(())
    }

    pub fn define_quantisers(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&target, rest)) = body.split_first() {
            let width = match target >> 4 {
                0 => 1,
                1 => 2,
                _ => return None,
            };
            let (values, rest) = rest.split_at_checked(64 * width)?;

            let mut steps = [0; 64];
            for (step, bytes) in steps.iter_mut().zip(values.chunks(width)) {
                *step = bytes
                    .iter()
                    .fold(0, |high, &low| high << 8 | u16::from(low));
            }
            *self.quantisers.get_mut(usize::from(target & 15))? = Some(Arc::new(steps));
            body = rest;
        }
        Some(())
    }
}
