//! Tables of C functions that are looked up by name.

/// Declares structs of function pointers, with the prototypes of the Khronos registry.
macro_rules! functions {
    ($($(#[$doc:meta])* $table:ident { $($name:ident)* })*) => {$(
        $(#[$doc])*
        #[allow(non_snake_case)]
        pub(in crate::gles) struct $table {
            $(pub $name: super::khronos::$name,)*
        }

        impl $table {
            /// Fills the table, or names the first function that is missing.
            ///
            /// # Safety
            /// `find` returns null, or the function of that name as Khronos declares it.
            pub(super) unsafe fn load(
                find: &dyn Fn(&std::ffi::CStr) -> *const std::ffi::c_void,
            ) -> Result<Self, String> {
                Ok(Self {
                    $($name: {
                        let name = std::ffi::CString::new(stringify!($name)).unwrap_or_default();
                        // SAFETY: by the caller's promise; null becomes `None`.
                        let function = unsafe {
                            std::mem::transmute::<*const std::ffi::c_void, Option<super::khronos::$name>>(find(&name))
                        };
                        function.ok_or_else(|| format!("it lacks {name:?}"))?
                    },)*
                })
            }
        }
    )*};
}
pub(super) use functions;
