//! A window on the user's desktop, which shows the screen that a Modal program draws on and collects mouse and key events.
//!
//! The I/O actor (`actor.rs`), which serves a program's requests for input and output, owns the window, and calls
//! [`Window::wait`] whenever it has time. winit opens the window and delivers the events, and a [`Canvas`] puts the
//! pixels in. The system's libraries are loaded only when a window opens.

#[cfg_attr(any(windows, target_os = "macos"), path = "softbuffer_canvas.rs")]
#[cfg_attr(not(any(windows, target_os = "macos")), path = "x11_canvas.rs")]
mod canvas;
#[cfg(target_os = "linux")]
mod connection;
mod input;

use std::error::Error;
use std::rc::Rc;
use std::time::{Duration, Instant};

use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::platform::pump_events::{EventLoopExtPumpEvents, PumpStatus};
use winit::window::{Window as SystemWindow, WindowId};

use self::canvas::Canvas;
use self::input::Controls;
use super::events::{Awaited, Event};
use super::screen::Screen;
use crate::base::contain;

/// A small screen is scaled up until it would pass this size, or most of the monitor's.
const COMFORTABLE: (f64, f64) = (1280.0, 800.0);

pub struct Window {
    event_loop: EventLoop<()>,
    view: View,
}

/// All of a window that its events can change.
struct View {
    title: String,
    /// This is none until winit allows the window to be created.
    canvas: Option<Canvas>,
    /// The size of the screen that the window was last fitted to.
    screen: (i32, i32),
    /// The size of the window is kept here, because asking for it takes a round trip to the display.
    size: PhysicalSize<u32>,
    controls: Controls,
    is_closed: bool,
    /// An error met while an event was handled. The next [`Window::wait`] returns it.
    failure: Option<Box<dyn Error>>,
}

/// Takes in winit's events. It borrows the screen, because winit says when to draw.
struct Handler<'a> {
    view: &'a mut View,
    screen: &'a Screen,
}

/// Where the screen lies in the window.
struct Placement {
    scale: i32,
    left: i32,
    top: i32,
}

impl Window {
    /// Opens the window. winit allows that only on the main thread, and once in a process.
    pub fn open(title: &str, screen: &Screen) -> Result<Self, Box<dyn Error>> {
        #[cfg(target_os = "linux")]
        if std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty()) {
            return Err("there is no display".into());
        } else if xkbcommon_dl::xkbcommon_option().is_none() || xkbcommon_dl::x11::xkbcommon_x11_option().is_none() {
            // winit would panic.
            return Err("the library libxkbcommon-x11 is not installed".into());
        }
        let view = View {
            title: title.to_owned(),
            canvas: None,
            screen: (screen.width(), screen.height()),
            size: PhysicalSize::default(),
            controls: Controls::default(),
            is_closed: false,
            failure: None,
        };
        let event_loop = EventLoop::new().map_err(|_| "the display, or one of its libraries, cannot be opened")?;
        #[cfg(target_os = "linux")]
        connection::watch(&event_loop);
        let mut window = Self { event_loop, view };
        window.wait(Duration::ZERO, screen).map(|()| window)
    }

    /// Returns a function that cuts a [`Self::wait`] short from any thread.
    pub fn waker(&self) -> Box<dyn Fn() + Send + Sync> {
        let proxy = std::sync::Mutex::new(self.event_loop.create_proxy());
        Box::new(move || drop(proxy.lock().map(|proxy| proxy.send_event(()))))
    }

    /// Sleeps until something happens, and takes it in. Any drawing is done in here.
    pub fn wait(&mut self, at_most: Duration, screen: &Screen) -> Result<(), Box<dyn Error>> {
        // winit panics at some requests that a broken connection fails.
        let status =
            contain(|| self.event_loop.pump_app_events(Some(at_most), &mut Handler { view: &mut self.view, screen }));
        #[cfg(target_os = "linux")]
        let status = status.ok().filter(|_| !connection::is_broken()).ok_or(());
        self.view.is_closed |= matches!(status.map_err(|_| "the display has gone")?, PumpStatus::Exit(_));
        self.view.failure.take().map_or(Ok(()), Err)
    }

    /// Returns the next event of the awaited kind. If there is none yet, the error says how long it is to the next tick
    /// of the clock, or is None if ticks are not awaited.
    pub fn next_event(&mut self, awaited: Awaited, now: Instant) -> Result<Event, Option<Duration>> {
        self.view.controls.next(awaited, now)
    }

    pub fn is_closed(&self) -> bool {
        self.view.is_closed
    }

    /// Makes the next [`Self::wait`] show the screen, and fits the window to it if its size has changed.
    pub fn request_redraw(&mut self, screen: &Screen) {
        let Some(window) = self.view.canvas.as_ref().map(Canvas::window) else { return };
        let size = (screen.width(), screen.height());
        if std::mem::replace(&mut self.view.screen, size) != size {
            // If it is granted, the window hears of it like of any other change.
            let _ = window.request_inner_size(fitting_size(size, window.current_monitor()));
        }
        window.request_redraw();
    }
}

impl View {
    fn create(&mut self, event_loop: &ActiveEventLoop) -> Result<(), Box<dyn Error>> {
        let size = fitting_size(self.screen, event_loop.primary_monitor());
        let window = Rc::new(
            event_loop
                .create_window(SystemWindow::default_attributes().with_title(&self.title).with_inner_size(size))?,
        );
        self.size = window.inner_size();
        self.canvas = Some(Canvas::new(window)?);
        Ok(())
    }

    /// Shows the screen in the middle of the window, enlarged by a whole factor, with black around it.
    fn draw(&mut self, screen: &Screen) -> Result<(), Box<dyn Error>> {
        let PhysicalSize { width, height } = self.size;
        let Some(canvas) = self.canvas.as_mut().filter(|_| width > 0 && height > 0) else { return Ok(()) };
        let Placement { scale, left, top } = Placement::of((screen.width(), screen.height()), self.size);
        let mut pixels = Vec::with_capacity(width as usize * height as usize);
        // Several lines of the window show the same row of the screen, so a line is made again only for a new row.
        let mut line = Vec::new();
        let mut row_in_line = None;
        for y in 0..height as i32 {
            let row = (y - top).div_euclid(scale);
            if row_in_line.replace(row) != Some(row) {
                line.clear();
                line.resize(left as usize, 0);
                for x in 0..screen.width() {
                    line.extend(std::iter::repeat_n(screen.pixel(x, row), scale as usize));
                }
                line.resize(width as usize, 0);
            }
            pixels.extend_from_slice(&line);
        }
        canvas.window().pre_present_notify();
        canvas.present(width, height, &pixels)
    }
}

/// Returns the size for a window that shows a screen of this size: a whole multiple of it, unless the monitor is too
/// small.
fn fitting_size((width, height): (i32, i32), monitor: Option<winit::monitor::MonitorHandle>) -> PhysicalSize<i32> {
    let monitor = monitor.map(|monitor| (monitor.size().cast::<f64>(), monitor.scale_factor()));
    let (whole, density) =
        monitor.filter(|(size, _)| size.width > 1.0).unwrap_or((PhysicalSize::new(1920.0, 1080.0), 1.0));
    let room = ((0.9 * whole.width).min(density * COMFORTABLE.0), (0.9 * whole.height).min(density * COMFORTABLE.1));
    let scale = (room.0 as i32 / width).min(room.1 as i32 / height).max(1);
    PhysicalSize::new((scale * width).min(whole.width as i32), (scale * height).min(whole.height as i32))
}

impl Placement {
    fn of((width, height): (i32, i32), window: PhysicalSize<u32>) -> Self {
        let window = window.cast::<i32>();
        let scale = (window.width / width).min(window.height / height).max(1);
        Self {
            scale,
            left: (window.width - scale * width).max(0) / 2,
            top: (window.height - scale * height).max(0) / 2,
        }
    }
}

impl ApplicationHandler for Handler<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let view = &mut *self.view;
        if view.canvas.is_none() {
            view.failure = view.create(event_loop).err();
        }
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let view = &mut *self.view;
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => view.is_closed = true,
            WindowEvent::RedrawRequested => view.failure = view.draw(self.screen).err(),
            WindowEvent::Resized(size) => {
                view.size = size;
                if let Some(canvas) = &view.canvas {
                    canvas.window().request_redraw();
                }
            }
            WindowEvent::MouseInput { button, state, .. } => view.controls.click(button, state.is_pressed()),
            // Keys that are down when the window gets the focus were meant for another one.
            WindowEvent::KeyboardInput { event, is_synthetic, .. } if !(is_synthetic && event.state.is_pressed()) => {
                view.controls.press(&event.logical_key, event.state.is_pressed());
            }
            WindowEvent::CursorMoved { position, .. } => {
                let Placement { scale, left, top } = Placement::of(view.screen, view.size);
                let pixel =
                    |position: f64, margin: i32, side: i32| ((position as i32 - margin) / scale).clamp(0, side - 1);
                view.controls.point((pixel(position.x, left, view.screen.0), pixel(position.y, top, view.screen.1)));
            }
            _ => {}
        }
    }
}
