//! Puts pixels into a window on X11.
//!
//! The crate softbuffer does this on other systems. It is not used here because one of its dependencies loads Xlib when the
//! process starts, which every run would pay for, with or without a window.

use std::error::Error;
use std::rc::Rc;

use winit::window::Window;
use x11rb::connection::Connection;
use x11rb::image::{BitsPerPixel, ColorComponent, Image, ImageOrder, PixelLayout, ScanlinePad};
use x11rb::protocol::xproto::{ConnectionExt, CreateGCAux, Gcontext};
use x11rb::rust_connection::RustConnection;

/// The drawing area of a window. It has a connection of its own to the X server, since any client may draw in any window.
pub struct Canvas {
    window: Rc<Window>,
    connection: RustConnection,
    drawable: u32,
    graphics_context: Gcontext,
    /// Where the window keeps red, green and blue in a pixel.
    layout: PixelLayout,
}

impl Canvas {
    pub fn new(window: Rc<Window>) -> Result<Self, Box<dyn Error>> {
        let (connection, _) = RustConnection::connect(None)?;
        // On X11, winit's id of a window is the server's.
        let drawable = u32::try_from(u64::from(window.id()))?;
        let visual_id = connection.get_window_attributes(drawable)?.reply()?.visual;
        let depths = connection.setup().roots.iter().flat_map(|screen| &screen.allowed_depths);
        let visual = depths.flat_map(|depth| &depth.visuals).find(|visual| visual.visual_id == visual_id);
        let layout = visual.and_then(|visual| PixelLayout::from_visual_type(*visual).ok());
        let layout = layout.ok_or("the display has no true colours")?;
        let graphics_context = connection.generate_id()?;
        connection.create_gc(graphics_context, drawable, &CreateGCAux::new().graphics_exposures(0))?;
        Ok(Self { window, connection, drawable, graphics_context, layout })
    }

    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Fills the window with `pixels`, which are `0xRRGGBB`, row by row from the top.
    pub fn present(&mut self, width: u32, height: u32, pixels: &[u32]) -> Result<(), Box<dyn Error>> {
        let bytes = Vec::from_iter(pixels.iter().flat_map(|pixel| pixel.to_le_bytes()));
        let (width, height) = (width.try_into()?, height.try_into()?);
        let image =
            Image::new(width, height, ScanlinePad::Pad32, 24, BitsPerPixel::B32, ImageOrder::LsbFirst, bytes.into())?;
        let rgb = PixelLayout::new(ColorComponent::new(8, 16)?, ColorComponent::new(8, 8)?, ColorComponent::new(8, 0)?);
        let image = image.reencode(rgb, self.layout, self.connection.setup())?;
        self.send(&image).map_err(|_| "the display has gone".into())
    }

    /// Waits until the server has drawn the image, so that frames do not pile up on the way.
    fn send(&self, image: &Image) -> Result<(), Box<dyn Error>> {
        // A request fails if the user has just closed the window. winit reports that, so the error is of no interest here.
        for request in image.put(&self.connection, self.drawable, self.graphics_context, 0, 0)? {
            request.ignore_error();
        }
        self.connection.get_input_focus()?.reply()?;
        Ok(())
    }
}
