//! Tables of C functions that are looked up by name.

/// Declares a table of C functions and the `load` that fills it, or names the one it misses.
macro_rules! functions {
    ($(#[$doc:meta])* $table:ident { $($field:ident = $symbol:literal ($($argument:ty),*) $(-> $result:ty)?;)* }) => {
        $(#[$doc])*
        pub(in crate::gles) struct $table {
            $(pub $field: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl $table {
            /// # Safety
            /// `find` gives null, or the function of that name as Khronos declares it.
            pub(super) unsafe fn load(
                find: &dyn Fn(&std::ffi::CStr) -> *const std::ffi::c_void,
            ) -> Result<Self, String> {
                Ok(Self {
                    $($field: {
                        type Function = unsafe extern "C" fn($($argument),*) $(-> $result)?;
                        // SAFETY: by the caller's promise; null becomes `None`.
                        let function = unsafe {
                            std::mem::transmute::<*const std::ffi::c_void, Option<Function>>(find($symbol))
                        };
                        function.ok_or_else(|| format!("it lacks {:?}", $symbol))?
                    },)*
                })
            }
        }
    };
}
pub(super) use functions;
