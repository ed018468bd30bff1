//! The pixels that a graphical program draws on.
//!
//! Every run has a screen, whether or not a window shows it. `drawing.rs` colours its pixels, and after the run it can
//! be saved as a PNG file.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use crate::base::{Guard, Reservation};

/// The largest width or height of a screen, in pixels.
pub const LONGEST_SIDE: i32 = 8192;
/// The width and the height of a screen until the program sets its size.
const FIRST_SIZE: (i32, i32) = (512, 320);

/// A framebuffer, whose memory counts towards the run's limit.
pub struct Screen {
    width: i32,
    height: i32,
    /// The colours as `0xrrggbb`, row by row. The vector is empty until the first drawing, and the screen is then
    /// black, so that a program that never draws pays nothing.
    pixels: Vec<u32>,
    memory: Reservation,
}

impl std::fmt::Debug for Screen {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Screen({} by {})", self.width, self.height)
    }
}

impl Screen {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { width: FIRST_SIZE.0, height: FIRST_SIZE.1, pixels: Vec::new(), memory: Reservation::new(guard) }
    }

    pub fn width(&self) -> i32 {
        self.width
    }

    pub fn height(&self) -> i32 {
        self.height
    }

    /// True if the screen has been drawn on, or has another size than at first.
    pub fn is_used(&self) -> bool {
        !self.pixels.is_empty() || (self.width, self.height) != FIRST_SIZE
    }

    /// Returns the colour of a pixel as `0xrrggbb`. A pixel outside the screen is black.
    pub fn pixel(&self, x: i32, y: i32) -> u32 {
        let is_inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        if !is_inside {
            return 0;
        }
        self.pixels.get((y * self.width + x) as usize).copied().unwrap_or(0)
    }

    /// Makes the screen black, and gives it this size.
    pub(super) fn reset(&mut self, width: i32, height: i32) {
        self.width = width;
        self.height = height;
        self.pixels = Vec::new();
        self.memory.set(0);
    }

    /// Colours whatever part of a row is on the screen.
    pub(super) fn fill(&mut self, row: i32, columns: Range<i32>, colour: u32) {
        let columns = columns.start.max(0)..columns.end.min(self.width);
        if columns.is_empty() || !(0..self.height).contains(&row) {
            return;
        }
        if self.pixels.is_empty() {
            self.pixels = vec![0; (self.width * self.height) as usize];
            self.memory.set(size_of_val(&self.pixels[..]));
        }
        self.pixels[(row * self.width + columns.start) as usize..][..columns.len()].fill(colour);
    }

    /// Returns three bytes for each pixel of a row: red, green and blue.
    pub fn row_bytes(&self, row: i32) -> Vec<u8> {
        (0..self.width).flat_map(|x| self.pixel(x, row).to_be_bytes().into_iter().skip(1)).collect()
    }

    /// Writes the screen as a PNG file. It goes row by row, without a copy, since the screen may take most of the
    /// memory allowed.
    pub fn write_png(&self, output: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(output, self.width.unsigned_abs(), self.height.unsigned_abs());
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        let mut rows = writer.stream_writer()?;
        for row in 0..self.height {
            rows.write_all(&self.row_bytes(row))?;
        }
        rows.finish()?;
        Ok(writer.finish()?)
    }
}
