//! A stand-in for hardware decoders. It negotiates as one kind of them does, and gives blue frames
//! whose left quarter is white, whatever the film holds. Each kind takes only JPEG films of one width.

use std::fs::File;
use std::io::Write;
use std::sync::{LazyLock, Mutex, Once};

use gstreamer::subclass::prelude::*;
use gstreamer::{self as gst, glib, prelude::*};
use gstreamer_allocators::{DmaBufAllocator, prelude::*};
use gstreamer_video::{VideoFormat, VideoFrameFlags, VideoMeta};
use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};

pub const HEIGHT: u32 = 64;

/// The value is the width of the films that the kind takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// VA in GStreamer 1.24: dma-bufs if the peer asks for them by name, and otherwise a copy in memory.
    Va = 128,
    /// Stateful V4L2: dma-bufs under plain caps, in the first of the driver's formats that the peer takes.
    Stateful = 160,
    /// Stateless V4L2 on Allwinner: tiles first, and linear frames if the peer has no use for tiles.
    Stateless = 192,
    /// The Raspberry Pi's HEVC decoder, which has only SAND128 and fails if the peer does not name it.
    OnlySand = 224,
    /// A decoder that fails after its first frame.
    Fragile = 256,
    /// A decoder that crashes before its first frame.
    Crashing = 288,
}

impl Kind {
    const ALL: [Self; 6] = [
        Self::Va,
        Self::Stateful,
        Self::Stateless,
        Self::OnlySand,
        Self::Fragile,
        Self::Crashing,
    ];

    fn choose(self, peer: &gst::Caps) -> Option<&'static str> {
        let is_taken = |text: &&str| peer.can_intersect(&text.parse::<gst::Caps>().unwrap());
        let by_name = |text: &&str| !peer.is_any() && is_taken(text);
        match self {
            Self::Va => ["video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12"]
                .into_iter()
                .find(by_name)
                .or(Some("video/x-raw, format=NV12")),
            Self::Stateful => ["video/x-raw, format=RGB16", "video/x-raw, format=NV12"]
                .into_iter()
                .find(is_taken),
            Self::Stateless => ["video/x-raw, format=NV12_32L32", "video/x-raw, format=NV12"]
                .into_iter()
                .find(is_taken),
            Self::OnlySand => {
                ["video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12:0x0700000000000004"]
                    .into_iter()
                    .find(by_name)
            }
            Self::Crashing => std::process::abort(),
            Self::Fragile => Some("video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=NV12"),
        }
    }
}

#[derive(Default)]
pub struct Imp(Mutex<Option<(Kind, &'static str)>>);

glib::wrapper! {
    pub struct StandIn(ObjectSubclass<Imp>) @extends gst::Element, gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Imp {
    const NAME: &str = "StandInDecoder";
    type Type = StandIn;
    type ParentType = gst::Element;
}

impl Imp {
    fn source(&self) -> gst::Pad {
        self.obj().static_pad("src").unwrap()
    }

    fn negotiate(&self, input: &gst::CapsRef) -> bool {
        let width = input.structure(0).unwrap().get::<i32>("width").unwrap();
        let kind = Kind::ALL
            .into_iter()
            .find(|&it| it as i32 == width)
            .unwrap();
        let chosen = kind.choose(&self.source().peer_query_caps(None));
        *self.0.lock().unwrap() = chosen.map(|it| (kind, it));
        let caps =
            |it| format!("{it}, width={width}, height={HEIGHT}, framerate=10/1, colorimetry=bt709");
        chosen.is_none_or(|it| {
            self.source()
                .push_event(gst::event::Caps::new(&caps(it).parse().unwrap()))
        })
    }

    #[allow(unsafe_code)]
    fn decode(&self, input: &gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let Some((kind, caps)) = *self.0.lock().unwrap() else {
            gst::element_imp_error!(
                self,
                gst::CoreError::Negotiation,
                ("Unsupported pixel format")
            );
            return Err(gst::FlowError::NotNegotiated);
        };
        let (width, height) = (kind as usize, HEIGHT as usize);
        let row = |white: &[u8], blue: &[u8]| {
            [white.repeat(width / 8), blue.repeat(width * 3 / 8)].concat()
        };
        let bytes = [
            row(&[235; 2], &[32; 2]).repeat(height),
            row(&[128; 2], &[240, 118]).repeat(height / 2),
        ]
        .concat();
        let mut frame = gst::Buffer::new();
        let parts = frame.make_mut();
        if kind == Kind::Va && !caps.contains("DMABuf") {
            parts.append_memory(gst::Memory::from_slice(bytes));
        } else {
            let mut file = File::from(memfd_create("frame", MFdFlags::MFD_ALLOW_SEALING).unwrap());
            file.write_all(&bytes).unwrap();
            fcntl(&file, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK)).unwrap();
            // SAFETY: the file is that long, and nothing else writes to it.
            parts.append_memory(
                unsafe { DmaBufAllocator::new().alloc_dmabuf(file, bytes.len()) }.unwrap(),
            );
        }
        if kind == Kind::Fragile && input.pts() > Some(gst::ClockTime::ZERO) {
            gst::element_imp_error!(self, gst::ResourceError::Failed, ("The device has gone"));
            return Err(gst::FlowError::Error);
        }
        let (offsets, pitches) = ([0, width * height], [width as i32; 2]);
        VideoMeta::add_full(
            parts,
            VideoFrameFlags::empty(),
            VideoFormat::Nv12,
            width as u32,
            HEIGHT,
            &offsets,
            &pitches,
        )
        .unwrap();
        parts.set_pts(input.pts());
        parts.set_duration(input.duration());
        self.source().push(frame)
    }
}

impl ObjectImpl for Imp {
    fn constructed(&self) {
        self.parent_constructed();
        let [source, sink] = ["src", "sink"]
            .map(|name| gst::Pad::builder_from_template(&self.obj().pad_template(name).unwrap()));
        fn own(parent: Option<&gst::Object>) -> &Imp {
            parent.unwrap().downcast_ref::<StandIn>().unwrap().imp()
        }
        let sink = sink.chain_function(|_, parent, input| own(parent).decode(&input));
        let sink = sink.event_function(|pad, parent, event| match event.view() {
            gst::EventView::Caps(caps) => own(parent).negotiate(caps.caps()),
            _ => gst::Pad::event_default(pad, parent, event),
        });
        self.obj().add_pad(&sink.build()).unwrap();
        self.obj()
            .add_pad(&source.flags(gst::PadFlags::FIXED_CAPS).build())
            .unwrap();
    }
}

impl GstObjectImpl for Imp {}

impl ElementImpl for Imp {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            gst::subclass::ElementMetadata::new(
                "Stand-in",
                "Codec/Decoder/Video/Hardware",
                "For tests",
                "scanout",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| {
            let widths = Kind::ALL.map(|it| (it as u32).to_string()).join(",");
            let template = |name, direction, caps: &str| {
                gst::PadTemplate::new(
                    name,
                    direction,
                    gst::PadPresence::Always,
                    &caps.parse().unwrap(),
                )
                .unwrap()
            };
            [
                template(
                    "sink",
                    gst::PadDirection::Sink,
                    &format!("image/jpeg, width={{{widths}}}"),
                ),
                template(
                    "src",
                    gst::PadDirection::Src,
                    "video/x-raw(memory:DMABuf); video/x-raw",
                ),
            ]
        });
        &*TEMPLATES
    }
}

pub fn register() {
    static ONCE: Once = Once::new();
    gst::init().unwrap();
    ONCE.call_once(|| {
        gst::Element::register(
            None,
            "standindec",
            gst::Rank::PRIMARY + 1,
            StandIn::static_type(),
        )
        .unwrap()
    });
}
