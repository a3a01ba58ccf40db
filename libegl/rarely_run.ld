/* Sets apart the code that a program which only locks, draws and swaps does not run.
 *
 * At a page fault the kernel maps 64 KiB of a library, so code that is mixed with running code is
 * resident too. The patterns match mangled names. A stale pattern costs memory, and
 * nothing else. Only the small build is linked with this script. */
SECTIONS {
  .text.rare : {
    /* Every program runs these, although patterns below match them. They come next to the common code. */
    *(.text.*7raw_vec* .text._R*11starts_with* .text._R*3Vec*7reserve* .text._R*3fmtRe*7Display*)
    *(.text.*drop_in_place*Option* .text.*drop_in_place*Compositor* .text.*drop_in_place*MutexGuard* .text.*drop_in_place*piaf*)
    *(.text._R*9ends_with* .text._R*copy_from_slice* .text.scanout_finish .text.*11Conversions6retain*)
    *(.text.unlikely.*4sync* .text.unlikely.*detect* .text.*6kernel7convert* .text.*3x86*convert*)
    /* What Rust marks as cold. */
    *(.text.unlikely.*)
    /* Layers, the cursor, rotation, scaling and conversion. */
    *(.text.*pixel*kernel* .text.*pixel*compose* .text.*pixel*projection* .text.*pixel*yuv* .text.*pixel*changes*)
    *(.text.*5pixel4turn* .text.*compositor* .text.*3sys7workers* .text.*link*present* .text.*link*shadow*)
    *(.text.*dma_buf* .text.*7surface5layer* .text.*7surface6cursor* .text.*5pixel6planar* .text.*5pixel5scale* .text.*7Primary5paint* .text.*find_damage* .text.*6output6copies* .text.*6output11conversions* .text.*cgroups*)
    /* Screenshots, and queries about the display. */
    *(.text.*3png* .text.*png..* .text.*encode_png* .text.*flate* .text.*miniz_oxide* .text.*crc32fast* .text.*adler*)
    *(.text.*screenshot* .text.*7display7capture* .text.*remote*status* .text.*6remote6answer* .text.*postcard* .text.*7display4info*)
    *(.text.*7display7outputs* .text.*3sys4file*replace* .text.*write_and_rename*)
    /* Measuring, and input that the command sends. */
    *(.text.*6typist* .text.*6remote5input* .text.*6remote6report* .text.*7display6timing* .text.*6tokens*)
    /* Walls and leases. */
    *(.text.*12wall_buffers* .text.*6output5joint* .text.*12show_jointly* .text.*commit_jointly*)
    *(.text.*6layout4wall* .text.*borrow_wall_buffer* .text.*choose_on_wall* .text.*Topology*8displace* .text.*13input_outputs*)
    *(.text.*5lease5grant* .text.*5lease6lessee* .text.*6Lessor5serve* .text.*10plan_lease* .text.*3sys6rights* .text.*6remote5label*)
    /* Reports from input devices, and windows on named outputs. */
    *(.text.*evdev*7decoder* .text.*evdev*unslotted* .text.*EvdevSource*4read28_* .text.*6reader4grab* .text.*6reader7screens*)
    *(.text.*State*7deliver* .text.*UsKeymap*7meaning* .text.*11output_name* .text.*4card5named* .text.*6native6window*)
    /* The headless device. */
    *(.text.*device*headless* .text.*device*preview* .text.*simulated*)
    /* What only the guardian's process, an error, a rare setting or the exit needs. */
    *(.text.*8guardian7process* .text.*settings*hours* .text.*session*access* .text.*4piaf* .text.*piaf..*)
    *(.text.*flt2dec* .text.*dec2flt* .text.*3fmt5float* .text.*fmt..Debug* .text.*3fmt5Debug* .text.*strsim*)
    *(.text.*collections*btree* .text.*quicksort* .text.*drift*sort* .text.*brightness* .text.*backlight*)
    *(.text.*9terminate* .text.*4card6in_use* .text.*KmsCard*7restore* .text.*9give_back*)
    *(.text.*5error4text4list* .text.*6number12parse_number* .text.*12pixel_counts* .text.*LazyLogger*..Log* .text.*env_logger* .text.*env_filter* .text.rust_eh_personality .text.*slice_error_fail* .text.*PowerOrders* .text.*5power*10connectors* .text.*9set_power* .text.*7display4card8describe* .text.*10Supervisor* .text.*3kms6legacy*)
    *(.text.*panic_with_hook* .text.*default_hook* .text.*3std3sys9backtrace*print* .text.*6bignum*)
    *(.text.*prepare_planes* .text.*5state6fences* .text.*5Trial7refusal* .text.*7display3gpu* .text.*5pixel5blend*)
    /* The other entry points. */
    *(.text.*[Pp]ixmap* .text.*[Pp]buffer* .text.*native*buffer* .text.*api*sync* .text.*3api7context*)
    *(.text.scanout_[a-mo-rt-v]* .text.scanout_s[a-df-z]* .text.scanout_set_[a-ln-z]* .text.scanout_set_mo* .text.scanout_wake .text.scanout_window*)
    *(.text.eglCreate[CIPS]* .text.egl[BDMRTW]* .text.eglC[lo]* .text.eglQuery[A-R]* .text.eglQueryString .text.eglLabel*)
    *(.text.eglGet[CS]* .text.eglGetPl* .text.eglInv* .text.eglSetDamage* .text.eglSurfaceAttrib .text.eglSwapInterval)
    /* Rust's backtraces. */
    *(.text.*gimli* .text.*addr2line* .text.*rustc_demangle* .text.*backtrace_rs* .text.*6object4read*)
  }
} INSERT AFTER .text;
