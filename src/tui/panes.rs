//! Where each pane lies on a screen of any size. The keys, the mouse and the views all go by this.

use ratatui::layout::{Margin, Position, Rect, Size};

/// The bytes in a row of hex, with the columns that its pane takes on a disk of 2 TiB.
const ROW_WIDTHS: [(u64, u16); 3] = [(32, 146), (16, WIDE_HEX), (8, NARROW_HEX)];
const WIDE_HEX: u16 = 80;
const NARROW_HEX: u16 = 47;
const FEWEST_ROW_BYTES: u64 = 4;

const NARROWEST_TREE: u16 = 24;
/// A tree that could have this much beside wide hex gives up no more for it.
const USUAL_TREE: u16 = 32;
const WIDEST_TREE: u16 = 42;
/// The fields stand beside the hex if they get this much there.
const NARROWEST_FIELDS_BESIDE: u16 = 56;
/// From this height on, there is room for a ruler and a second line of arithmetic.
const TALL: u16 = 30;
/// The share of the height, in fifths, that the hex gets above the fields.
const HEX_FIFTHS: u16 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Tree,
    Hex,
    Fields,
}

/// The panes include their borders. One that is not shown is empty.
#[derive(Clone, Copy, Debug)]
pub struct Panes {
    /// All three, which a panel covers.
    pub body: Rect,
    pub tree: Rect,
    pub hex: Rect,
    pub fields: Rect,
    pub position: Rect,
    pub message: Rect,
    pub footer: Rect,
    pub row_bytes: u64,
    pub has_ruler: bool,
}

impl Panes {
    /// A screen that is too narrow for all shows the side that has the focus.
    pub fn of(size: Size, focus: Pane, hides_tree: bool) -> Self {
        let is_tall = size.height >= TALL;
        let screen = Rect::new(0, 0, size.width, size.height);
        let (rest, footer) = off_bottom(screen, 1);
        let (rest, message) = off_bottom(rest, 1 + u16::from(is_tall));
        let (body, position) = off_bottom(rest, 1);

        let tree_width = match size.width {
            _ if hides_tree => 0,
            width if width >= WIDE_HEX + USUAL_TREE => (width - WIDE_HEX).min(WIDEST_TREE),
            width if width >= NARROW_HEX + NARROWEST_TREE => (width - NARROW_HEX).min(WIDEST_TREE),
            width if focus == Pane::Tree => width,
            _ => 0,
        };
        let (tree, right) = off_left(body, tree_width);

        let leaves_room = |&(_, width): &(u64, u16)| {
            width >= WIDE_HEX && right.width >= width + NARROWEST_FIELDS_BESIDE
        };
        let (hex, fields) = match ROW_WIDTHS.into_iter().find(leaves_room) {
            Some((_, width)) => off_left(right, width),
            None => off_bottom(right, right.height - right.height / 5 * HEX_FIFTHS),
        };

        let fitting = ROW_WIDTHS.into_iter().find(|&(_, it)| it <= hex.width);
        Self {
            body,
            tree,
            hex,
            fields,
            position,
            message,
            footer,
            row_bytes: fitting.map_or(FEWEST_ROW_BYTES, |(bytes, _)| bytes),
            has_ruler: is_tall,
        }
    }

    /// The part of the hex pane that has bytes.
    pub fn hex_rows(&self) -> Rect {
        let inner = inside(self.hex);
        off_bottom(inner, inner.height.saturating_sub(self.has_ruler.into())).1
    }

    /// A panel's own area, and the lines below it for what it says besides.
    pub fn panel(&self) -> (Rect, Rect) {
        let inner = inside(self.body).inner(Margin::new(1, 0));
        off_bottom(inner, (inner.height / 4).min(6))
    }

    pub fn at(&self, position: Position) -> Option<Pane> {
        let all = [
            (Pane::Tree, self.tree),
            (Pane::Hex, self.hex),
            (Pane::Fields, self.fields),
        ];
        let found = all.into_iter().find(|(_, area)| area.contains(position));
        found.map(|(pane, _)| pane)
    }
}

/// Without its border.
pub fn inside(pane: Rect) -> Rect {
    pane.inner(Margin::new(1, 1))
}

fn off_bottom(area: Rect, height: u16) -> (Rect, Rect) {
    let kept = area.height.saturating_sub(height);
    let bottom = Rect::new(area.x, area.y + kept, area.width, area.height - kept);
    (Rect::new(area.x, area.y, area.width, kept), bottom)
}

fn off_left(area: Rect, width: u16) -> (Rect, Rect) {
    let width = width.min(area.width);
    let right = Rect::new(area.x + width, area.y, area.width - width, area.height);
    (Rect::new(area.x, area.y, width, area.height), right)
}

/// The row of a list that is chosen, and the first that is seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scroll {
    pub row: usize,
    pub top: usize,
}

impl Scroll {
    pub fn step(&mut self, rows: isize, len: usize) {
        let last = len.saturating_sub(1);
        self.row = self.row.saturating_add_signed(rows).min(last);
    }

    /// Scrolls as little as shows the chosen row and leaves no room unused.
    pub fn fit(&mut self, len: usize, height: usize) {
        self.step(0, len);
        let lowest = (self.row + 1).saturating_sub(height.max(1));
        let highest = self.row.min(len.saturating_sub(height));
        self.top = self.top.min(highest).max(lowest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_panes_fill_any_screen_once() {
        for width in 0..320 {
            for height in [0, 1, 3, 7, 24, 30, 61] {
                let panes = Panes::of(Size::new(width, height), Pane::Hex, false);
                let Panes {
                    tree,
                    hex,
                    fields,
                    position,
                    message,
                    footer,
                    ..
                } = panes;
                let areas = [tree, hex, fields, position, message, footer].map(|it| it.area());

                assert_eq!(
                    areas.iter().sum::<u32>(),
                    u32::from(width) * u32::from(height)
                );
            }
        }
    }

    #[test]
    fn wider_screens_get_wider_rows_and_then_a_third_column() {
        let of = |width| Panes::of(Size::new(width, 40), Pane::Tree, false);

        assert_eq!(
            [80, 120, 200, 260].map(|it| of(it).row_bytes),
            [8, 16, 16, 32]
        );
        assert_eq!(of(120).fields.x, of(120).hex.x);
        assert_eq!(of(200).fields.x, of(200).hex.right());
    }

    #[test]
    fn a_list_scrolls_only_when_it_must() {
        let mut scroll = Scroll::default();
        let tops = [3, 1, -2, isize::MAX, isize::MIN].map(|rows| {
            scroll.step(rows, 10);
            scroll.fit(10, 4);
            scroll.top
        });
        assert_eq!(tops, [0, 1, 1, 6, 0]);
    }
}
