//! libEGL.so.1, through its C interface.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};
use std::path::PathBuf;
use std::{mem, ptr, slice};

use libloading::Library;
use scanout::Size;

use super::Contender;
use crate::scene::Step;

/// A build of libEGL.so.1, as `make bench` has left it.
#[derive(Clone, Copy)]
pub enum Build {
    Full,
    Small,
}

impl Build {
    pub fn path(self) -> PathBuf {
        suite_package::artifact_path(match self {
            Build::Full => "libEGL.so.1",
            Build::Small => "../small/libEGL.so.1",
        })
    }
}

const NONE: i32 = 0x3038;
const RED_SIZE: i32 = 0x3024;
const SURFACE_TYPE: i32 = 0x3033;
const LOCKABLE_WINDOW: i32 = 0x0084;
const RENDERABLE_TYPE: i32 = 0x3040;
const SWAP_BEHAVIOR: i32 = 0x3093;
const BUFFER_PRESERVED: i32 = 0x3094;
const BUFFER_DESTROYED: i32 = 0x3095;
const MAP_PRESERVE_PIXELS: i32 = 0x30c4;
const BITMAP_POINTER: i32 = 0x30c6;
const BITMAP_PITCH: i32 = 0x30c7;
const EVENT_FLIPPED: u32 = 1;

type Handle = *mut c_void;

/// `struct scanout_event`.
#[derive(Default)]
#[repr(C)]
struct Event {
    kind: u32,
    input: [u32; 4],
    shown: i32,
    rest: [u64; 25],
}

macro_rules! entry_points {
    ($($field:ident: $name:literal $parameters:tt -> $result:ty,)*) => {
        struct Api {
            $($field: unsafe extern "C" fn $parameters -> $result,)*
        }

        impl Api {
            fn load(build: Build) -> Api {
                // SAFETY: the library is ours and stays loaded, and these are its prototypes.
                unsafe {
                    let library = Box::leak(Box::new(Library::new(build.path()).unwrap()));
                    let extension: extern "C" fn(*const c_char) -> Handle = *library.get(c"eglGetProcAddress").unwrap();
                    let find = |name: &CStr| {
                        let address = library.get(name).map_or_else(|_| extension(name.as_ptr()), |symbol| *symbol);
                        assert!(!address.is_null(), "there is no {name:?}");
                        address
                    };
                    Api { $($field: mem::transmute::<Handle, unsafe extern "C" fn $parameters -> $result>(find($name)),)* }
                }
            }
        }
    };
}

entry_points! {
    get_display: c"eglGetDisplay" (usize) -> Handle,
    initialize: c"eglInitialize" (Handle, *mut i32, *mut i32) -> u32,
    choose_config: c"eglChooseConfig" (Handle, *const i32, *mut Handle, i32, *mut i32) -> u32,
    create_window: c"eglCreateWindowSurface" (Handle, Handle, usize, *const i32) -> Handle,
    lock: c"eglLockSurfaceKHR" (Handle, Handle, *const i32) -> u32,
    query: c"eglQuerySurface64KHR" (Handle, Handle, i32, *mut isize) -> u32,
    unlock: c"eglUnlockSurfaceKHR" (Handle, Handle) -> u32,
    swap: c"eglSwapBuffers" (Handle, Handle) -> u32,
    swap_with_damage: c"eglSwapBuffersWithDamageKHR" (Handle, Handle, *const i32, i32) -> u32,
    terminate: c"eglTerminate" (Handle) -> u32,
    finish: c"scanout_finish" (Handle, Handle) -> u32,
    next_event: c"scanout_next_event" (Handle, i32, *mut Event, usize) -> u32,
    error_message: c"scanout_error_message" () -> *const c_char,
}

impl Api {
    #[track_caller]
    fn check(&self, result: u32) {
        // SAFETY: the message is always a C string.
        assert!(result != 0, "{:?}", unsafe {
            CStr::from_ptr((self.error_message)())
        });
    }
}

pub struct Egl {
    api: Api,
    display: Handle,
    surface: Handle,
    height: i32,
    preserved: bool,
    damage: Vec<[i32; 4]>,
}

impl Egl {
    pub fn open(build: Build, size: Size, preserved: bool) -> Egl {
        let api = Api::load(build);
        let wanted = [
            SURFACE_TYPE,
            LOCKABLE_WINDOW,
            RENDERABLE_TYPE,
            0,
            RED_SIZE,
            8,
            NONE,
        ];
        let behaviour = [
            SWAP_BEHAVIOR,
            if preserved {
                BUFFER_PRESERVED
            } else {
                BUFFER_DESTROYED
            },
            NONE,
        ];
        let (mut config, mut count) = (ptr::null_mut(), 0);
        // SAFETY: the lists are terminated, and each output has room for one value.
        let (display, surface) = unsafe {
            let display = (api.get_display)(0);
            api.check((api.initialize)(display, ptr::null_mut(), ptr::null_mut()));
            api.check((api.choose_config)(
                display,
                wanted.as_ptr(),
                &mut config,
                1,
                &mut count,
            ));
            (
                display,
                (api.create_window)(display, config, 0, behaviour.as_ptr()),
            )
        };
        api.check((!surface.is_null()).into());
        Egl {
            api,
            display,
            surface,
            height: size.rect().height,
            preserved,
            damage: Vec::new(),
        }
    }
}

impl Contender for Egl {
    fn show(&mut self, step: Step) {
        let Egl {
            ref api,
            display,
            surface,
            height,
            ..
        } = *self;
        let (mut pointer, mut pitch) = (0, 0);
        // SAFETY: a lock maps `height` rows of `pitch` bytes, which are used only until the unlock.
        // The damage list has four numbers for each rectangle.
        unsafe {
            api.check((api.lock)(
                display,
                surface,
                [MAP_PRESERVE_PIXELS, self.preserved.into(), NONE].as_ptr(),
            ));
            api.check((api.query)(display, surface, BITMAP_POINTER, &mut pointer));
            api.check((api.query)(display, surface, BITMAP_PITCH, &mut pitch));
            let row_pixels = pitch as usize / 4;
            step.paint(
                slice::from_raw_parts_mut(pointer as *mut u32, row_pixels * height as usize),
                row_pixels,
            );
            api.check((api.unlock)(display, surface));
            if !self.preserved {
                return api.check((api.swap)(display, surface));
            }
            self.damage.clear();
            self.damage.extend(
                step.damage
                    .iter()
                    .map(|r| [r.x, height - r.y - r.height, r.width, r.height]),
            );
            api.check((api.swap_with_damage)(
                display,
                surface,
                self.damage.as_ptr().cast(),
                self.damage.len() as i32,
            ));
        }
    }

    fn finish(&mut self) -> u32 {
        let Egl {
            ref api,
            display,
            surface,
            ..
        } = *self;
        let mut event = Event::default();
        let mut shown = 0;
        // SAFETY: the handles are live, and the event has the size that is given.
        unsafe {
            api.check((api.finish)(display, surface));
            loop {
                api.check((api.next_event)(display, 0, &mut event, size_of::<Event>()));
                match event.kind {
                    0 => return shown,
                    kind => shown += u32::from(kind == EVENT_FLIPPED && event.shown != 0),
                }
            }
        }
    }
}

impl Drop for Egl {
    fn drop(&mut self) {
        // SAFETY: no lock is held.
        unsafe { (self.api.terminate)(self.display) };
    }
}
