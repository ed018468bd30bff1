//! The drawing commands of Modal, such as `line x1 y1 x2 y2 colour`, and which pixels each covers.
//!
//! The rewriter makes a [`Drawing`] from a command and its operands, and the I/O actor (`actor.rs`) draws it on the
//! [`Screen`]. Operands are integers of any size. Shapes are clipped exactly, and only their visible part is visited,
//! so the cost never depends on how far a shape reaches beyond the screen.

use std::ops::Range;

use dashu_int::IBig;
use dashu_int::ops::{Abs, DivRemEuclid};

use super::screen::{LONGEST_SIDE, Screen};
use crate::base::Stop;

/// Brings a coordinate to at most just outside the largest screen. Any point further out is just as invisible.
pub fn clamped(coordinate: &IBig) -> i32 {
    let far = if *coordinate < IBig::ZERO { i32::MIN } else { i32::MAX };
    i32::try_from(coordinate).unwrap_or(far).clamp(-1, LONGEST_SIDE + 1)
}

/// One command that changes the screen. Colours are `0xrrggbb`, and a shape that is not `filled` is only its outline.
#[derive(Clone, Debug)]
pub enum Drawing {
    /// Replaces the screen by a black one of this size.
    Size { width: i32, height: i32 },
    /// A rectangle, with its ranges [`clamped`]. A single pixel is drawn as one too.
    Rectangle { columns: Range<i32>, rows: Range<i32>, filled: bool, colour: u32 },
    /// A line that includes both its `ends`, which are `[x1, y1, x2, y2]`.
    Line { ends: Box<[IBig; 4]>, colour: u32 },
    /// A circle, whose `shape` is the x and the y of its centre, and then its radius.
    Circle { shape: Box<[IBig; 3]>, filled: bool, colour: u32 },
}

/// Returns the names of a screen command's operands, or None if the word is no screen command with operands.
pub fn operand_names(command: &str) -> Option<&'static [&'static str]> {
    Some(match command {
        "size" => &["width", "height"],
        "pixel" => &["x", "y", "colour"],
        "line" => &["x1", "y1", "x2", "y2", "colour"],
        "rect" | "fill-rect" => &["x", "y", "width", "height", "colour"],
        "circ" | "fill-circ" => &["x", "y", "radius", "colour"],
        "@pixel" => &["x", "y"],
        _ => return None,
    })
}

impl Drawing {
    /// Makes the drawing for a command. `operands` must be those that [`operand_names`] gives for it, since their
    /// number tells most commands apart.
    pub fn new(command: &str, operands: &[IBig]) -> Result<Self, Stop> {
        let filled = command.starts_with("fill-");
        let colour = operands.last().and_then(|colour| (colour & IBig::from(0xff_ffff)).try_into().ok()).unwrap_or(0);
        let span = |start: &IBig, length: &IBig| clamped(start)..clamped(&(start + length));
        Ok(match operands {
            [width, height] => {
                let (width, height) = (clamped(width), clamped(height));
                if [width, height].iter().any(|side| !(1..=LONGEST_SIDE).contains(side)) {
                    return Err(Stop::fault(format!("`size` needs a width and a height from 1 to {LONGEST_SIDE}")));
                }
                Self::Size { width, height }
            }
            [x, y, _] => {
                Self::Rectangle { columns: span(x, &IBig::ONE), rows: span(y, &IBig::ONE), filled: true, colour }
            }
            [x, y, radius, _] => Self::Circle { shape: Box::new([x, y, radius].map(IBig::clone)), filled, colour },
            [x, y, u, v, _] if command == "line" => {
                Self::Line { ends: Box::new([x, y, u, v].map(IBig::clone)), colour }
            }
            [x, y, width, height, _] => {
                Self::Rectangle { columns: span(x, width), rows: span(y, height), filled, colour }
            }
            _ => return Err(Stop::fault(format!("`{command}` has the wrong number of operands"))),
        })
    }

    /// Estimates how many pixels the drawing can touch.
    pub fn cost(&self) -> usize {
        match self {
            Self::Size { width, height } => (width * height) as usize,
            Self::Rectangle { columns, rows, .. } => columns.len() * rows.len(),
            Self::Line { .. } => LONGEST_SIDE as usize,
            Self::Circle { shape, .. } => (2 * clamped(&shape[2]).unsigned_abs() as usize + 32).pow(2),
        }
    }

    pub(super) fn draw(self, screen: &mut Screen) {
        match self {
            Self::Size { width, height } => screen.reset(width, height),
            Self::Rectangle { columns, rows, filled, colour } => {
                for row in rows.start.max(0)..rows.end.min(screen.height()) {
                    let is_solid = filled || row == rows.start || row == rows.end - 1;
                    let hole = if is_solid { 0..0 } else { columns.start + 1..columns.end - 1 };
                    fill_around(screen, row, columns.clone(), hole, colour);
                }
            }
            Self::Line { ends, colour } => line(screen, *ends, colour),
            Self::Circle { shape, filled, colour } => circle(screen, &shape, filled, colour),
        }
    }
}

/// Colours the `columns` of a row, except for those in `hole`, which must be empty or lie within them.
fn fill_around(screen: &mut Screen, row: i32, columns: Range<i32>, hole: Range<i32>, colour: u32) {
    if hole.is_empty() {
        screen.fill(row, columns, colour);
    } else {
        screen.fill(row, columns.start..hole.start, colour);
        screen.fill(row, hole.end..columns.end, colour);
    }
}

/// Draws a line by Bresenham's method: for each step *along* the longer axis, it colours the pixel that is nearest to
/// the true line *across* that axis. The pixels are the same whichever end is given first.
fn line(screen: &mut Screen, [x1, y1, x2, y2]: [IBig; 4], colour: u32) {
    let is_steep = (&y2 - &y1).abs() > (&x2 - &x1).abs();
    let mut ends = if is_steep { [(y1, x1), (y2, x2)] } else { [(x1, y1), (x2, y2)] };
    ends.sort();
    let [(start, across_start), (end, across_end)] = ends;
    let visible =
        clamped(&start).max(0)..(clamped(&end) + 1).min(if is_steep { screen.height() } else { screen.width() });
    // The run and the rise are doubled, so that half the run is whole. Adding that makes the division round to the nearest.
    let half_run = (&end - &start).max(IBig::ONE);
    let run: IBig = &half_run * 2;
    let rise: IBig = (across_end - &across_start) * 2;
    // One division skips the part of the line before the screen.
    let (offset, error) = ((visible.start - start) * &rise + half_run).div_rem_euclid(&run);
    let mut across = across_start + offset;
    let mut error = IBig::from(error);
    for along in visible {
        let (x, y) = if is_steep { (clamped(&across), along) } else { (along, clamped(&across)) };
        screen.fill(y, x..x + 1, colour);
        error += &rise;
        if error >= run {
            error -= &run;
            across += 1;
        } else if error < IBig::ZERO {
            error += &run;
            across -= 1;
        }
    }
}

/// Draws a disc, or only its edge. The disc is the pixels whose distance from the centre rounds to the radius or less.
/// Its edge is those of them that have a neighbour outside it, above, below or to a side.
fn circle(screen: &mut Screen, shape @ [x, y, radius]: &[IBig; 3], filled: bool, colour: u32) {
    let small = shape.each_ref().map(|value| i32::try_from(value).ok().map(i128::from));
    // A pixel is inside if (column - x)² + (row - y)² <= radius² + radius. For operands beyond 32 bits that is multiplied
    // out, so that only `slack`, which is the same for all pixels, needs products of two large numbers.
    let slack: IBig = radius * radius + radius - x * x - y * y;
    let is_inside = |column: i32, row: i32| match small {
        [Some(x), Some(y), Some(radius)] => {
            (i128::from(column) - x).pow(2) + (i128::from(row) - y).pow(2) <= radius * (radius + 1)
        }
        _ => (column - 2 * x) * column + (row - 2 * y) * row <= slack,
    };
    let (first, centre, last) = (clamped(&(x - radius)), clamped(x), clamped(&(x + radius)));
    // This gives the columns of a row that are inside the disc.
    let span = |row: i32| {
        let start = first_where(first..centre + 1, |column| is_inside(column, row));
        start..if start > centre { start } else { first_where(centre..last + 1, |column| !is_inside(column, row)) }
    };
    let rows = clamped(&(y - radius)).max(0)..(clamped(&(y + radius)) + 1).min(screen.height());
    if *radius < IBig::ZERO || rows.is_empty() {
        return;
    }
    let mut above = span(rows.start - 1);
    let mut current = span(rows.start);
    for row in rows {
        let below = span(row + 1);
        let hole =
            (current.start + 1).max(above.start).max(below.start)..(current.end - 1).min(above.end).min(below.end);
        fill_around(screen, row, current.clone(), if filled { 0..0 } else { hole }, colour);
        above = current;
        current = below;
    }
}

/// Finds by bisection the first value for which `holds` is true, or else returns the end of the range. Once true,
/// `holds` must stay true for all later values.
fn first_where(mut range: Range<i32>, holds: impl Fn(i32) -> bool) -> i32 {
    while !range.is_empty() {
        let middle = range.start + (range.end - range.start) / 2;
        range = if holds(middle) { range.start..middle } else { middle + 1..range.end };
    }
    range.start
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Guard;

    const SIDE: i32 = 9;

    fn assert_covers(command: &str, operands: &[IBig], is_covered: impl Fn(i32, i32) -> bool) {
        let mut screen = Screen::new(&Guard::new(Default::default()));
        screen.reset(SIDE, SIDE);
        Drawing::new(command, &[operands, &[IBig::NEG_ONE]].concat()).unwrap().draw(&mut screen);
        for (x, y) in (0..SIDE * SIDE).map(|pixel| (pixel % SIDE, pixel / SIDE)) {
            assert_eq!(
                screen.pixel(x, y),
                if is_covered(x, y) { 0xff_ffff } else { 0 },
                "{command} {operands:?} at {x} {y}"
            );
        }
    }

    fn edge(inside: impl Fn(i32, i32) -> bool) -> impl Fn(i32, i32) -> bool {
        move |x, y| inside(x, y) && !(inside(x - 1, y) && inside(x + 1, y) && inside(x, y - 1) && inside(x, y + 1))
    }

    /// Every combination of some coordinates on, beside and beyond the screen.
    fn combinations<const N: usize>() -> impl Iterator<Item = [i32; N]> {
        const VALUES: [i32; 9] = [-7, -1, 0, 1, 2, 5, 8, 9, 14];
        (0..9usize.pow(N as u32)).map(|index| std::array::from_fn(|place| VALUES[index / 9usize.pow(place as u32) % 9]))
    }

    #[test]
    fn clipped_shapes_equal_their_formulas() {
        for operands @ [left, top, width, height] in combinations() {
            let inside = |x, y| (left..left + width).contains(&x) && (top..top + height).contains(&y);
            assert_covers("fill-rect", &operands.map(IBig::from), inside);
            assert_covers("rect", &operands.map(IBig::from), edge(inside));
        }
        for operands @ [across, down, radius] in combinations() {
            let inside = |x: i32, y: i32| f64::from(x - across).hypot(f64::from(y - down)).round() as i32 <= radius;
            assert_covers("fill-circ", &operands.map(IBig::from), inside);
            assert_covers("circ", &operands.map(IBig::from), edge(inside));
        }
        for operands @ [x1, y1, x2, y2] in combinations() {
            let nearest = |along: i32, across: i32, [start, from, end, to]: [i32; 4]| {
                let exact =
                    if start == end { 0.0 } else { f64::from((along - start) * (to - from)) / f64::from(end - start) };
                (start.min(end)..=start.max(end)).contains(&along) && across == from + (exact + 0.5).floor() as i32
            };
            let is_steep = (y2 - y1).abs() > (x2 - x1).abs();
            let is_on = |x, y| if is_steep { nearest(y, x, [y1, x1, y2, x2]) } else { nearest(x, y, operands) };
            assert_covers("line", &operands.map(IBig::from), is_on);
        }
    }

    #[test]
    fn vast_shapes_are_exact_and_cheap() {
        let far = IBig::from(10).pow(40);
        assert_covers("line", &[-&far, 2 - &far, far.clone(), &far + 2], |x, y| y == x + 2);
        assert_covers("circ", &[4.into(), &far + 3, far.clone()], |_, y| y == 3);
        assert_covers("fill-circ", &[5 - &far, 0.into(), far.clone()], |x, _| x <= 5);
        assert_covers("rect", &[-&far, 1.into(), &far + 3, far.clone()], |x, y| x <= 2 && y == 1 || x == 2 && y >= 1);
    }
}
