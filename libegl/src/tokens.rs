//! EGL's scalar types and tokens, named as in the Khronos headers without `EGL_` and `_KHR`.

/// `EGLint`. It stands for `EGLenum` too, which is passed alike and whose values all fit.
pub(crate) type Int = i32;
/// `EGLBoolean`.
pub(crate) type Boolean = u32;

pub(crate) const DONT_CARE: Int = -1;
pub(crate) const UNKNOWN: Int = -1;
pub(crate) const DISPLAY_SCALING: Int = 10_000;

// Errors
pub(crate) const SUCCESS: Int = 0x3000;
pub(crate) const NOT_INITIALIZED: Int = 0x3001;
pub(crate) const BAD_ACCESS: Int = 0x3002;
pub(crate) const BAD_ALLOC: Int = 0x3003;
pub(crate) const BAD_ATTRIBUTE: Int = 0x3004;
pub(crate) const BAD_CONFIG: Int = 0x3005;
pub(crate) const BAD_CONTEXT: Int = 0x3006;
pub(crate) const BAD_CURRENT_SURFACE: Int = 0x3007;
pub(crate) const BAD_DISPLAY: Int = 0x3008;
pub(crate) const BAD_MATCH: Int = 0x3009;
pub(crate) const BAD_NATIVE_PIXMAP: Int = 0x300A;
pub(crate) const BAD_NATIVE_WINDOW: Int = 0x300B;
pub(crate) const BAD_PARAMETER: Int = 0x300C;
pub(crate) const BAD_SURFACE: Int = 0x300D;
pub(crate) const CONTEXT_LOST: Int = 0x300E;

// Displays
/// scanout.h's own.
pub(crate) const PLATFORM_SCANOUT: Int = 0x5343_414E;
pub(crate) const DEVICE: Int = 0x322C;

// Strings
pub(crate) const VENDOR: Int = 0x3053;
pub(crate) const VERSION: Int = 0x3054;
pub(crate) const EXTENSIONS: Int = 0x3055;
pub(crate) const CLIENT_APIS: Int = 0x308D;

// Config attributes
pub(crate) const BUFFER_SIZE: Int = 0x3020;
pub(crate) const ALPHA_SIZE: Int = 0x3021;
pub(crate) const BLUE_SIZE: Int = 0x3022;
pub(crate) const GREEN_SIZE: Int = 0x3023;
pub(crate) const RED_SIZE: Int = 0x3024;
pub(crate) const DEPTH_SIZE: Int = 0x3025;
pub(crate) const STENCIL_SIZE: Int = 0x3026;
pub(crate) const CONFIG_CAVEAT: Int = 0x3027;
pub(crate) const CONFIG_ID: Int = 0x3028;
pub(crate) const LEVEL: Int = 0x3029;
pub(crate) const MAX_PBUFFER_HEIGHT: Int = 0x302A;
pub(crate) const MAX_PBUFFER_PIXELS: Int = 0x302B;
pub(crate) const MAX_PBUFFER_WIDTH: Int = 0x302C;
pub(crate) const NATIVE_RENDERABLE: Int = 0x302D;
pub(crate) const NATIVE_VISUAL_ID: Int = 0x302E;
pub(crate) const NATIVE_VISUAL_TYPE: Int = 0x302F;
pub(crate) const SAMPLES: Int = 0x3031;
pub(crate) const SAMPLE_BUFFERS: Int = 0x3032;
pub(crate) const SURFACE_TYPE: Int = 0x3033;
pub(crate) const TRANSPARENT_TYPE: Int = 0x3034;
pub(crate) const TRANSPARENT_BLUE_VALUE: Int = 0x3035;
pub(crate) const TRANSPARENT_GREEN_VALUE: Int = 0x3036;
pub(crate) const TRANSPARENT_RED_VALUE: Int = 0x3037;
pub(crate) const BIND_TO_TEXTURE_RGB: Int = 0x3039;
pub(crate) const BIND_TO_TEXTURE_RGBA: Int = 0x303A;
pub(crate) const MIN_SWAP_INTERVAL: Int = 0x303B;
pub(crate) const MAX_SWAP_INTERVAL: Int = 0x303C;
pub(crate) const LUMINANCE_SIZE: Int = 0x303D;
pub(crate) const ALPHA_MASK_SIZE: Int = 0x303E;
pub(crate) const COLOR_BUFFER_TYPE: Int = 0x303F;
pub(crate) const RENDERABLE_TYPE: Int = 0x3040;
pub(crate) const MATCH_NATIVE_PIXMAP: Int = 0x3041;
pub(crate) const CONFORMANT: Int = 0x3042;
pub(crate) const MATCH_FORMAT: Int = 0x3043;
pub(crate) const COLOR_COMPONENT_TYPE: Int = 0x3339;

// Config values
pub(crate) const NONE: Int = 0x3038;
pub(crate) const SLOW_CONFIG: Int = 0x3050;
pub(crate) const NON_CONFORMANT_CONFIG: Int = 0x3051;
pub(crate) const TRANSPARENT_RGB: Int = 0x3052;
pub(crate) const RGB_BUFFER: Int = 0x308E;
pub(crate) const LUMINANCE_BUFFER: Int = 0x308F;
pub(crate) const COLOR_COMPONENT_TYPE_FIXED: Int = 0x333A;
pub(crate) const COLOR_COMPONENT_TYPE_FLOAT: Int = 0x333B;
pub(crate) const PBUFFER_BIT: Int = 0x0001;
pub(crate) const PIXMAP_BIT: Int = 0x0002;
pub(crate) const WINDOW_BIT: Int = 0x0004;
pub(crate) const LOCK_SURFACE_BIT: Int = 0x0080;
pub(crate) const OPTIMAL_FORMAT_BIT: Int = 0x0100;
pub(crate) const SWAP_BEHAVIOR_PRESERVED_BIT: Int = 0x0400;
pub(crate) const OPENGL_ES_BIT: Int = 0x0001;
pub(crate) const OPENGL_ES2_BIT: Int = 0x0004;
pub(crate) const OPENGL_BIT: Int = 0x0008;
pub(crate) const OPENGL_ES3_BIT: Int = 0x0040;
pub(crate) const FORMAT_RGB_565_EXACT: Int = 0x30C0;
pub(crate) const FORMAT_RGB_565: Int = 0x30C1;
pub(crate) const FORMAT_RGBA_8888_EXACT: Int = 0x30C2;
pub(crate) const FORMAT_RGBA_8888: Int = 0x30C3;

// Surfaces
pub(crate) const HEIGHT: Int = 0x3056;
pub(crate) const WIDTH: Int = 0x3057;
pub(crate) const LARGEST_PBUFFER: Int = 0x3058;
pub(crate) const NO_TEXTURE: Int = 0x305C;
pub(crate) const TEXTURE_RGB: Int = 0x305D;
pub(crate) const TEXTURE_RGBA: Int = 0x305E;
pub(crate) const TEXTURE_2D: Int = 0x305F;
pub(crate) const TEXTURE_FORMAT: Int = 0x3080;
pub(crate) const TEXTURE_TARGET: Int = 0x3081;
pub(crate) const MIPMAP_TEXTURE: Int = 0x3082;
pub(crate) const MIPMAP_LEVEL: Int = 0x3083;
pub(crate) const BACK_BUFFER: Int = 0x3084;
pub(crate) const SINGLE_BUFFER: Int = 0x3085;
pub(crate) const RENDER_BUFFER: Int = 0x3086;
pub(crate) const VG_COLORSPACE: Int = 0x3087;
pub(crate) const VG_ALPHA_FORMAT: Int = 0x3088;
pub(crate) const VG_COLORSPACE_SRGB: Int = 0x3089;
pub(crate) const VG_COLORSPACE_LINEAR: Int = 0x308A;
pub(crate) const VG_ALPHA_FORMAT_NONPRE: Int = 0x308B;
pub(crate) const VG_ALPHA_FORMAT_PRE: Int = 0x308C;
pub(crate) const HORIZONTAL_RESOLUTION: Int = 0x3090;
pub(crate) const VERTICAL_RESOLUTION: Int = 0x3091;
pub(crate) const PIXEL_ASPECT_RATIO: Int = 0x3092;
pub(crate) const SWAP_BEHAVIOR: Int = 0x3093;
pub(crate) const BUFFER_PRESERVED: Int = 0x3094;
pub(crate) const BUFFER_DESTROYED: Int = 0x3095;
pub(crate) const MULTISAMPLE_RESOLVE: Int = 0x3099;
pub(crate) const MULTISAMPLE_RESOLVE_DEFAULT: Int = 0x309A;
pub(crate) const MULTISAMPLE_RESOLVE_BOX: Int = 0x309B;
pub(crate) const BUFFER_AGE: Int = 0x313D;
pub(crate) const GL_COLORSPACE: Int = 0x309D;
pub(crate) const GL_COLORSPACE_SRGB: Int = 0x3089;
pub(crate) const GL_COLORSPACE_LINEAR: Int = 0x308A;

// Locks
pub(crate) const MAP_PRESERVE_PIXELS: Int = 0x30C4;
pub(crate) const LOCK_USAGE_HINT: Int = 0x30C5;
pub(crate) const READ_SURFACE_BIT: Int = 0x0001;
pub(crate) const WRITE_SURFACE_BIT: Int = 0x0002;
pub(crate) const BITMAP_POINTER: Int = 0x30C6;
pub(crate) const BITMAP_PITCH: Int = 0x30C7;
pub(crate) const BITMAP_ORIGIN: Int = 0x30C8;
pub(crate) const BITMAP_PIXEL_RED_OFFSET: Int = 0x30C9;
pub(crate) const BITMAP_PIXEL_GREEN_OFFSET: Int = 0x30CA;
pub(crate) const BITMAP_PIXEL_BLUE_OFFSET: Int = 0x30CB;
pub(crate) const BITMAP_PIXEL_ALPHA_OFFSET: Int = 0x30CC;
pub(crate) const BITMAP_PIXEL_LUMINANCE_OFFSET: Int = 0x30CD;
pub(crate) const BITMAP_PIXEL_SIZE: Int = 0x3110;
pub(crate) const UPPER_LEFT: Int = 0x30CF;

// Contexts
pub(crate) const DRAW: Int = 0x3059;
pub(crate) const READ: Int = 0x305A;
pub(crate) const CORE_NATIVE_ENGINE: Int = 0x305B;
pub(crate) const OPENGL_ES_API: Int = 0x30A0;
pub(crate) const OPENGL_API: Int = 0x30A2;
pub(crate) const CONTEXT_CLIENT_TYPE: Int = 0x3097;
pub(crate) const CONTEXT_CLIENT_VERSION: Int = 0x3098;
pub(crate) const CONTEXT_MINOR_VERSION: Int = 0x30FB;
pub(crate) const CONTEXT_FLAGS: Int = 0x30FC;
pub(crate) const CONTEXT_OPENGL_PROFILE_MASK: Int = 0x30FD;
pub(crate) const CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY: Int = 0x31BD;
pub(crate) const CONTEXT_OPENGL_NO_ERROR: Int = 0x31B3;
pub(crate) const NO_RESET_NOTIFICATION: Int = 0x31BE;
pub(crate) const CONTEXT_OPENGL_DEBUG: Int = 0x31B0;
pub(crate) const CONTEXT_OPENGL_FORWARD_COMPATIBLE: Int = 0x31B1;
pub(crate) const CONTEXT_OPENGL_ROBUST_ACCESS: Int = 0x31B2;
pub(crate) const CONTEXT_OPENGL_DEBUG_BIT: Int = 0x0001;
pub(crate) const CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT: Int = 0x0002;
pub(crate) const CONTEXT_OPENGL_ROBUST_ACCESS_BIT: Int = 0x0004;
pub(crate) const CONTEXT_OPENGL_ROBUST_ACCESS_EXT: Int = 0x30BF;
pub(crate) const CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT: Int = 0x3138;

// Images and fences
pub(crate) const GL_TEXTURE_CUBE_MAP_POSITIVE_X: Int = 0x30B3;
pub(crate) const GL_TEXTURE_CUBE_MAP_NEGATIVE_Z: Int = 0x30B8;
pub(crate) const GL_RENDERBUFFER: Int = 0x30B9;
pub(crate) const GL_TEXTURE_ZOFFSET: Int = 0x30BD;
pub(crate) const LINUX_DRM_FOURCC: Int = 0x3271;
pub(crate) const YUV_CHROMA_VERTICAL_SITING_HINT: Int = 0x327E;
pub(crate) const DMA_BUF_PLANE3_FD: Int = 0x3440;
pub(crate) const DMA_BUF_PLANE3_MODIFIER_HI: Int = 0x344A;
pub(crate) const NATIVE_PIXMAP: Int = 0x30B0;
pub(crate) const GL_TEXTURE_2D: Int = 0x30B1;
pub(crate) const GL_TEXTURE_LEVEL: Int = 0x30BC;
pub(crate) const IMAGE_PRESERVED: Int = 0x30D2;
pub(crate) const LINUX_DMA_BUF: Int = 0x3270;
pub(crate) const SYNC_PRIOR_COMMANDS_COMPLETE: Int = 0x30F0;
pub(crate) const SYNC_STATUS: Int = 0x30F1;
pub(crate) const SIGNALED: Int = 0x30F2;
pub(crate) const UNSIGNALED: Int = 0x30F3;
pub(crate) const TIMEOUT_EXPIRED: Int = 0x30F5;
pub(crate) const CONDITION_SATISFIED: Int = 0x30F6;
pub(crate) const SYNC_TYPE: Int = 0x30F7;
pub(crate) const SYNC_CONDITION: Int = 0x30F8;
pub(crate) const SYNC_FENCE: Int = 0x30F9;
pub(crate) const SYNC_NATIVE_FENCE: Int = 0x3144;
pub(crate) const SYNC_NATIVE_FENCE_FD: Int = 0x3145;
pub(crate) const SYNC_NATIVE_FENCE_SIGNALED: Int = 0x3146;
pub(crate) const NO_NATIVE_FENCE_FD: Int = -1;
pub(crate) const SYNC_FLUSH_COMMANDS_BIT: Int = 0x0001;

// Debugging
pub(crate) const OBJECT_THREAD: Int = 0x33B0;
pub(crate) const OBJECT_DISPLAY: Int = 0x33B1;
pub(crate) const OBJECT_CONTEXT: Int = 0x33B2;
pub(crate) const OBJECT_SURFACE: Int = 0x33B3;
pub(crate) const OBJECT_IMAGE: Int = 0x33B4;
pub(crate) const OBJECT_SYNC: Int = 0x33B5;
pub(crate) const DEBUG_CALLBACK: Int = 0x33B8;
pub(crate) const DEBUG_MSG_CRITICAL: Int = 0x33B9;
pub(crate) const DEBUG_MSG_ERROR: Int = 0x33BA;
pub(crate) const DEBUG_MSG_WARN: Int = 0x33BB;
pub(crate) const DEBUG_MSG_INFO: Int = 0x33BC;
