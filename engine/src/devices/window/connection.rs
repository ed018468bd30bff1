//! Lets a run outlive the X server. Left to itself, Xlib ends the process when its connection breaks, and the run's output
//! and report would be lost. The handlers here only note the break, so that the window can report it as an error.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libloading::Library;
use winit::raw_window_handle::{HasDisplayHandle, RawDisplayHandle};

static IS_BROKEN: AtomicBool = AtomicBool::new(false);

type Handler = extern "C" fn(*mut c_void) -> c_int;
type ExitHandler = extern "C" fn(*mut c_void, *mut c_void);

extern "C" fn notice(_display: *mut c_void) -> c_int {
    IS_BROKEN.store(true, Relaxed);
    0
}

extern "C" fn stay(_display: *mut c_void, _data: *mut c_void) {}

/// Installs the handlers on the display of winit's event loop. Returns none if that is not possible, as before Xlib 1.7.
pub fn watch(owner: &impl HasDisplayHandle) -> Option<()> {
    let RawDisplayHandle::Xlib(handle) = owner.display_handle().ok()?.as_raw() else { return None };
    // SAFETY: winit has loaded this library and keeps it. The signatures are those of Xlib.h, and the display is open.
    unsafe {
        let xlib = Library::new("libX11.so.6").ok()?;
        let set_exit =
            xlib.get::<unsafe extern "C" fn(*mut c_void, ExitHandler, *mut c_void)>(b"XSetIOErrorExitHandler").ok()?;
        xlib.get::<unsafe extern "C" fn(Handler) -> Option<Handler>>(b"XSetIOErrorHandler").ok()?(notice);
        set_exit(handle.display?.as_ptr(), stay, std::ptr::null_mut());
    }
    Some(())
}

pub fn is_broken() -> bool {
    IS_BROKEN.load(Relaxed)
}
