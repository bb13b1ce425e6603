//! Decodes one scan as its bytes arrive, and counts its MCUs (ITU-T T.81, annexes A.2 and E.2).

use std::sync::Arc;

use super::blocks::{self, Addition, Nonzero};
use super::headers::{Band, Frame, Member, Process, ScanHeader, Tables};
use super::huffman::{Bits, Class, LONGEST_CODE, Table};
use super::seams::{Edges, Seams, Tally};

/// Hardware encoders fill their last word or burst with zeros before a marker.
const MOST_SPARE_BYTES: usize = 32;
const MOST_LINES: usize = 65535;
/// A restart marker has one chance in eight to bear the right number, which is about this.
const RESTART_EVIDENCE: f32 = 2.0;

/// How a component's blocks are coded in this scan.
#[derive(Clone)]
enum Coding {
    Sequential { dc: Arc<Table>, ac: Arc<Table> },
    FirstDc(Arc<Table>),
    RefineDc,
    FirstAc(Arc<Table>),
    RefineAc(Arc<Table>),
}

impl Coding {
    fn new(frame: &Frame, tables: &Tables, member: &Member, band: Band) -> Option<Coding> {
        let dc = tables.huffman(Class::Dc, member.dc_table);
        let ac = tables.huffman(Class::Ac, member.ac_table);
        if frame.process == Process::Sequential {
            return Some(Coding::Sequential { dc: dc?, ac: ac? });
        }
        Some(match (band.first, band.refines) {
            (0, None) => Coding::FirstDc(dc?),
            (0, Some(_)) => Coding::RefineDc,
            (_, None) => Coding::FirstAc(ac?),
            (_, Some(_)) => Coding::RefineAc(ac?),
        })
    }
}

/// A component's share in the scan.
#[derive(Clone)]
struct Part {
    coding: Coding,
    across: usize,
    down: usize,
    /// The rows of blocks that show. Those below only fill the last MCUs, and join nothing.
    rows: usize,
    predictor: i32,
    largest_dc: i32,
    weights: [i16; 7],
    seams: Seams,
}

impl Part {
    fn new(frame: &Frame, tables: &Tables, scan: &ScanHeader, member: &Member) -> Option<Part> {
        let component = &frame.components[member.component];
        let quantiser = tables.quantisers[component.quantiser]
            .as_deref()
            .unwrap_or(&[1; 64]);
        let (columns, rows) = frame.blocks(component.across, component.down);
        let is_interleaved = scan.members.len() > 1;

        // Half as much again as pure white or black, for encoders that overshoot on purpose.
        let dc_range = 6 << frame.precision;
        let dc_step = i32::from(quantiser[0].max(1)) << scan.band.shift;
        Some(Part {
            coding: Coding::new(frame, tables, member, scan.band)?,
            across: if is_interleaved { component.across } else { 1 },
            down: if is_interleaved { component.down } else { 1 },
            rows: if rows == 0 { usize::MAX } else { rows },
            predictor: 0,
            largest_dc: dc_range / dc_step + 2,
            weights: Edges::weights(quantiser),
            seams: Seams::new(columns),
        })
    }

    #[inline(always)]
    fn dc(&self, bits: &mut Bits, table: &Table) -> Option<i32> {
        let dc = self.predictor + blocks::dc(bits, table)?;
        (dc.abs() <= self.largest_dc).then_some(dc)
    }
}

/// A block's place in an MCU.
#[derive(Clone, Copy)]
struct Slot {
    part: usize,
    right: usize,
    below: usize,
}

/// What was read from one block.
enum Block {
    Levels { dc: i32, edges: Edges },
    Detail(Addition),
    Bit,
}

/// How the bits before a marker were filled up.
#[derive(PartialEq, Eq)]
pub enum Padding {
    Ones,
    /// Against the standard, but some cameras do it.
    Zeros,
}

#[derive(Clone)]
pub struct Scan {
    parts: Vec<Part>,
    slots: Vec<Slot>,
    band: Band,
    largest_ac: u16,
    columns: usize,
    /// `None` if a DNL segment is to tell.
    rows: Option<usize>,
    restart_interval: usize,

    /// Unstuffed bytes that are not decoded yet, and how many bits of the first one are.
    pending: Vec<u8>,
    used_bits: usize,
    slot: usize,
    column: usize,
    row: usize,
    /// The MCUs up to the next marker.
    due: usize,
    empty_run: u32,

    /// Of the component of a progressive AC scan, which borrows it from the picture.
    pub nonzero: Nonzero,
    pub tally: Tally,
}

impl Scan {
    pub fn new(frame: &Frame, tables: &Tables, header: &ScanHeader) -> Option<Scan> {
        let mut parts = Vec::new();
        let mut slots = Vec::new();
        for member in &header.members {
            let part = Part::new(frame, tables, header, member)?;
            for below in 0..part.down {
                for right in 0..part.across {
                    slots.push(Slot {
                        part: parts.len(),
                        right,
                        below,
                    });
                }
            }
            parts.push(part);
        }

        let (columns, rows) = mcus(frame, header);
        let mut scan = Scan {
            parts,
            slots,
            band: header.band,
            largest_ac: (4 << frame.precision) - 1,
            columns,
            rows: (rows > 0).then_some(rows),
            restart_interval: tables.restart_interval,
            pending: Vec::new(),
            used_bits: 0,
            slot: 0,
            column: 0,
            row: 0,
            due: 0,
            empty_run: 0,
            nonzero: Nonzero::default(),
            tally: if header.band.first == 0 {
                Tally::of_levels(columns)
            } else {
                Tally::of_detail()
            },
        };
        scan.begin_interval();
        Some(scan)
    }

    fn begin_interval(&mut self) {
        let rows = self.rows.unwrap_or(MOST_LINES.div_ceil(8));
        let left = (rows - self.row) * self.columns - self.column;
        self.due = match self.restart_interval {
            0 => left,
            interval => left.min(interval),
        };
        for part in &mut self.parts {
            part.predictor = 0;
        }
    }

    pub fn push(&mut self, unstuffed: &[u8]) {
        self.pending.extend_from_slice(unstuffed);
    }

    /// Decodes the whole blocks among the bytes pushed. `None` if they break a rule.
    pub fn decode(&mut self) -> Option<()> {
        let mut pending = std::mem::take(&mut self.pending);
        let len = pending.len();
        pending.extend([0; Bits::PADDING]);

        let position = self.decode_blocks(Bits::new(&pending, self.used_bits), 8 * len)?;

        pending.truncate(len);
        pending.drain(..position / 8);
        self.pending = pending;
        self.used_bits = position % 8;
        let overruns = self.due == 0 && self.padding().is_none();
        (!overruns).then_some(())
    }

    /// Returns the position after the last whole block.
    fn decode_blocks(&mut self, mut bits: Bits, end: usize) -> Option<usize> {
        while self.due > 0 {
            let start = bits.position;
            let slot = self.slots[self.slot];
            match self.read_block(&mut bits, slot) {
                Some(block) if bits.position <= end => {
                    let evidence = self.place(block, slot);
                    self.tally.add(evidence, bits.position - start);
                    self.step();
                }
                None if bits.position + LONGEST_CODE <= end => return None,
                _ => return Some(start),
            }
        }
        Some(bits.position)
    }

    fn mcu(&self) -> usize {
        self.row * self.columns + self.column
    }

    #[inline(always)]
    fn read_block(&self, bits: &mut Bits, slot: Slot) -> Option<Block> {
        let part = &self.parts[slot.part];
        if let Coding::Sequential { dc, ac } = &part.coding {
            let dc = part.dc(bits, dc)?;
            let vertical = blocks::sequential_ac(bits, ac, self.largest_ac)?;
            let edges = Edges::new(dc, vertical, &part.weights);
            return Some(Block::Levels { dc, edges });
        }

        // A copy, so that the sequential path can keep the reader in registers.
        let mut copy = *bits;
        let block = self.read_progressive_block(&mut copy, part);
        *bits = copy;
        block
    }

    #[inline(never)]
    fn read_progressive_block(&self, bits: &mut Bits, part: &Part) -> Option<Block> {
        let addition = match &part.coding {
            Coding::Sequential { .. } => return None,
            Coding::FirstDc(table) => {
                let dc = part.dc(bits, table)?;
                return Some(Block::Levels {
                    dc,
                    edges: Edges::flat(dc, part.predictor),
                });
            }
            Coding::RefineDc => {
                bits.skip(1);
                return Some(Block::Bit);
            }
            // In a first scan no coefficient of the band is there to be corrected.
            Coding::FirstAc(_) | Coding::RefineAc(_) if self.empty_run > 0 => {
                blocks::correct(bits, self.band, self.nonzero.get(self.mcu()));
                Addition {
                    nonzero: 0,
                    empty_run: self.empty_run - 1,
                }
            }
            Coding::FirstAc(table) => blocks::first_ac(bits, table, self.band, self.largest_ac)?,
            Coding::RefineAc(table) => {
                blocks::refine_ac(bits, table, self.band, self.nonzero.get(self.mcu()))?
            }
        };
        let run_fits = (addition.empty_run as usize) < self.due;
        run_fits.then_some(Block::Detail(addition))
    }

    /// Takes a block for good, and returns the evidence of its seam.
    #[inline(always)]
    fn place(&mut self, block: Block, slot: Slot) -> f32 {
        let edges = match block {
            Block::Bit => return 0.0,
            Block::Levels { dc, edges } => {
                self.parts[slot.part].predictor = dc;
                edges
            }
            Block::Detail(addition) => {
                self.empty_run = addition.empty_run;
                self.nonzero.add(self.mcu(), addition.nonzero);
                Edges::busy(addition.nonzero)
            }
        };

        let part = &mut self.parts[slot.part];
        let row = self.row * part.down + slot.below;
        if row >= part.rows {
            return 0.0;
        }
        // Inside an MCU a stranger's blocks join each other as well as any.
        if slot.below > 0 {
            part.seams
                .put(self.column * part.across + slot.right, edges);
            return 0.0;
        }
        part.seams
            .join(self.column * part.across + slot.right, row, edges)
    }

    #[inline(always)]
    fn step(&mut self) {
        self.slot += 1;
        if self.slot < self.slots.len() {
            return;
        }
        self.slot = 0;
        self.due -= 1;
        self.column += 1;
        if self.column == self.columns {
            self.column = 0;
            self.row += 1;
        }
    }

    /// What the undecoded bits are, if they can be mere filling.
    fn padding(&self) -> Option<Padding> {
        let (spare, is_ones) = match self.pending.split_first() {
            Some((&partial, spare)) if self.used_bits > 0 => {
                let mask = 0xFF >> self.used_bits;
                if partial & mask != mask && partial & mask != 0 {
                    return None;
                }
                (spare, partial & mask == mask)
            }
            _ => (&self.pending[..], true),
        };

        if spare.len() > MOST_SPARE_BYTES || spare.iter().any(|&byte| byte != 0) {
            return None;
        }
        Some(if is_ones && spare.is_empty() {
            Padding::Ones
        } else {
            Padding::Zeros
        })
    }

    /// A restart marker has come. `None` if none is due here.
    pub fn restart(&mut self) -> Option<Padding> {
        self.decode()?;
        if self.due > 0 {
            return None;
        }
        let padding = self.padding()?;

        self.pending.clear();
        self.used_bits = 0;
        self.tally.add(RESTART_EVIDENCE, 0);
        self.begin_interval();
        Some(padding)
    }

    /// Another marker has come. `None` if the scan cannot end here.
    pub fn end(&mut self) -> Option<Padding> {
        self.decode()?;
        let is_between_rows = self.slot == 0 && self.column == 0;
        if !is_between_rows || self.rows.is_some_and(|rows| rows != self.row) {
            return None;
        }
        self.tally.settle();
        self.padding()
    }

    pub fn rows_done(&self) -> usize {
        self.row
    }
}

/// The columns and rows of MCUs in a scan.
pub fn mcus(frame: &Frame, header: &ScanHeader) -> (usize, usize) {
    match &header.members[..] {
        [only] => {
            let component = &frame.components[only.component];
            frame.blocks(component.across, component.down)
        }
        _ => frame.blocks(1, 1),
    }
}
