//! Puts pixels into a window on Windows and macOS, through the crate softbuffer.

use std::error::Error;
use std::rc::Rc;

use softbuffer::{Context, Surface};
use winit::window::Window;

/// The drawing area of a window.
pub struct Canvas(Surface<Rc<Window>, Rc<Window>>);

impl Canvas {
    pub fn new(window: Rc<Window>) -> Result<Self, Box<dyn Error>> {
        Ok(Self(Surface::new(&Context::new(Rc::clone(&window))?, window)?))
    }

    pub fn window(&self) -> &Window {
        self.0.window()
    }

    /// Fills the window with `pixels`, which are `0xRRGGBB`, row by row from the top.
    pub fn present(&mut self, width: u32, height: u32, pixels: &[u32]) -> Result<(), Box<dyn Error>> {
        self.0.resize(width.try_into()?, height.try_into()?)?;
        let mut buffer = self.0.buffer_mut()?;
        buffer.copy_from_slice(pixels);
        Ok(buffer.present()?)
    }
}
