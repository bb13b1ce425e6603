//! Huffman tables, and the reading of symbols with them (ITU-T T.81, annexes C and F.2.2).

/// Codes up to this long are found by one look-up.
const QUICK_BITS: u32 = 10;
/// The largest AC value of a picture of 8 bits. Symbols for larger ones are not paired.
const USUAL_MASK: u16 = 1023;
pub const LONGEST_CODE: usize = 16;
/// The `advance` of an end of block. An end of several blocks adds its run's width in bits.
pub const END_OF_BLOCK: u8 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Dc,
    Ac,
}

/// A code and what it means, in the form that the innermost loop wants.
#[derive(Clone, Copy, Default)]
#[repr(C, align(4))]
pub struct Symbol {
    /// The bits of the code and of the value behind it. Zero where there is no code.
    bits: u8,
    /// How many coefficients further on the value belongs.
    pub advance: u8,
    /// As many ones as the value has bits.
    pub mask: u16,
}

impl Symbol {
    fn new(class: Class, code_bits: u8, byte: u8) -> Symbol {
        let run = byte >> 4;
        let size = byte & 15;
        let ends_block = class == Class::Ac && size == 0 && run < 15;
        Symbol {
            bits: code_bits + size,
            advance: if ends_block {
                END_OF_BLOCK + run
            } else {
                run + 1
            },
            mask: (1 << size) - 1,
        }
    }
}

/// Two AC symbols found by one look-up. Most codes are short, so this nearly halves the look-ups.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct Pair {
    /// The second symbol, with the first one's bits and advance added in.
    pub both: Symbol,
    /// Zero if the second symbol stands alone.
    pub first_bits: u8,
    pub first_advance: u8,
    pub first_value: i16,
}

impl Pair {
    fn single(symbol: Symbol) -> Pair {
        // A first value of zero for the next coefficient changes nothing, and saves a branch.
        Pair {
            both: symbol,
            first_bits: 0,
            first_advance: 1,
            first_value: 0,
        }
    }

    fn new(quick: &[Symbol; 1 << QUICK_BITS], index: usize) -> Pair {
        let first = quick[index];
        if first.mask > USUAL_MASK {
            return Pair::default();
        }
        let spare = QUICK_BITS.saturating_sub(first.bits.into());
        if first.bits == 0 || spare == 0 || first.advance >= END_OF_BLOCK {
            return Pair::single(first);
        }

        let second = quick[(index << first.bits) % quick.len()];
        let second_code = u32::from(second.bits) - second.mask.count_ones();
        if second.bits == 0 || second_code > spare || second.mask > USUAL_MASK {
            return Pair::single(first);
        }
        let both = Symbol {
            bits: first.bits + second.bits,
            advance: first.advance + second.advance,
            mask: second.mask,
        };
        let first_value = signed(
            u16::try_from(index >> spare).unwrap_or_default(),
            first.mask,
        );
        Pair {
            both,
            first_bits: first.bits,
            first_advance: first.advance,
            first_value,
        }
    }

    pub fn ends_block(self) -> bool {
        let first_advance = if self.first_bits > 0 {
            self.first_advance
        } else {
            0
        };
        self.both.advance - first_advance == END_OF_BLOCK
    }
}

/// The value that the bits of `raw` under `mask` stand for.
#[inline(always)]
fn signed(raw: u16, mask: u16) -> i16 {
    let raw = raw & mask;
    let complement = raw ^ mask;
    std::hint::select_unpredictable(raw > complement, raw, complement.wrapping_neg()).cast_signed()
}

pub struct Table {
    pairs: [Pair; 1 << QUICK_BITS],
    quick: [Symbol; 1 << QUICK_BITS],
    /// The longer codes in rising order, each with the highest 16 bits that begin with it.
    long: Vec<(u32, Symbol)>,
}

impl Table {
    /// `counts` has the number of codes of each length. `None` if they are too many to exist.
    pub fn new(class: Class, counts: &[u8], values: &[u8]) -> Option<Table> {
        let mut quick = [Symbol::default(); 1 << QUICK_BITS];
        let mut long = Vec::new();
        let mut values = values.iter();
        let mut first = 0_u32;

        for (length, &count) in (1..=16_u8).zip(counts) {
            for _ in 0..count {
                let symbol = Symbol::new(class, length, *values.next()?);
                let end = first + (1 << (16 - length));
                if end > 1 << 16 {
                    return None;
                }
                if u32::from(length) <= QUICK_BITS {
                    let index = |code: u32| (code >> (16 - QUICK_BITS)) as usize;
                    quick[index(first)..index(end)].fill(symbol);
                } else {
                    long.push((end - 1, symbol));
                }
                first = end;
            }
        }

        let pairs = match class {
            Class::Dc => [Pair::default(); _],
            Class::Ac => std::array::from_fn(|index| Pair::new(&quick, index)),
        };
        Some(Table { pairs, quick, long })
    }

    #[inline(always)]
    fn symbol(&self, window: u64) -> Option<Symbol> {
        let symbol = self.quick[(window >> (64 - QUICK_BITS)) as usize];
        if symbol.bits == 0 {
            self.long_symbol(window)
        } else {
            Some(symbol)
        }
    }

    #[cold]
    fn long_symbol(&self, window: u64) -> Option<Symbol> {
        let code = (window >> 48) as u32;
        let found = self.long.iter().find(|(last, _)| code <= *last)?;
        Some(found.1)
    }
}

/// Reads unstuffed bytes as bits. It reads zeros near and past the end, so the caller pads the
/// bytes with `PADDING` more and asks afterwards how far it went.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    bytes: &'a [u8],
    pub position: usize,
    /// At least the next 16 bits, at the top. With them a look-up need not wait for the next load.
    ahead: u64,
}

impl<'a> Bits<'a> {
    pub const PADDING: usize = 8;

    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        let mut bits = Bits {
            bytes,
            position,
            ahead: 0,
        };
        bits.ahead = bits.window();
        bits
    }

    #[inline(always)]
    fn window(&self) -> u64 {
        let start = self.position / 8;
        match self
            .bytes
            .get(start..start + 8)
            .and_then(<[u8]>::first_chunk)
        {
            Some(&eight) => u64::from_be_bytes(eight) << (self.position % 8),
            None => 0,
        }
    }

    /// Passes up to 32 bits, and returns a number that ends in the last 16 of them.
    #[inline(always)]
    fn pass(&mut self, count: u8) -> u16 {
        self.ahead = self.window().rotate_left(count.into());
        self.position += usize::from(count);
        (self.ahead & 0xFFFF) as u16
    }

    /// A number of up to 15 bits.
    pub fn number(&mut self, width: u8) -> u16 {
        self.pass(width) & ((1 << width) - 1)
    }

    pub fn skip(&mut self, count: u32) {
        self.position += count as usize;
        self.ahead = self.window();
    }

    /// The next symbol and the signed value behind it, or `None` if the table has no such code.
    #[inline(always)]
    pub fn symbol(&mut self, table: &Table) -> Option<(Symbol, i16)> {
        let symbol = table.symbol(self.ahead)?;
        Some((symbol, signed(self.pass(symbol.bits), symbol.mask)))
    }

    /// The next one or two AC symbols and the last one's value, which must not exceed `largest`.
    #[inline(always)]
    pub fn pair(&mut self, table: &Table, largest: u16) -> Option<(Pair, i16)> {
        let mut pair = table.pairs[(self.ahead >> (64 - QUICK_BITS)) as usize];
        if pair.both.bits == 0 {
            pair = Pair::single(table.symbol(self.ahead).filter(|it| it.mask <= largest)?);
        }
        Some((pair, signed(self.pass(pair.both.bits), pair.both.mask)))
    }

    /// Goes back to between the two symbols of the pair just read.
    pub fn unread_second(&mut self, pair: Pair) {
        self.position -= usize::from(pair.both.bits - pair.first_bits);
        self.ahead = self.window();
    }
}
