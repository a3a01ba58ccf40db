/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * A KMS driver with no hardware, whose limits a test sets. It is written for Linux 6.12.
 */
#ifndef TESTKMS_H
#define TESTKMS_H

#include <linux/hrtimer.h>
#include <linux/mutex.h>

#include <drm/drm_connector.h>
#include <drm/drm_crtc.h>
#include <drm/drm_drv.h>
#include <drm/drm_encoder.h>
#include <drm/drm_rect.h>

#define TESTKMS_CRTCS 4
#define TESTKMS_CONNECTORS 4
#define TESTKMS_OVERLAYS 8
#define TESTKMS_PLANES (2 * TESTKMS_CRTCS + TESTKMS_OVERLAYS)
#define TESTKMS_CURSOR_SIDE 64

/* The modifiers that planes list. The card reads a buffer as linear, whatever its modifier. */
enum testkms_tiling { TESTKMS_LINEAR, TESTKMS_INTEL, TESTKMS_BROADCOM, TESTKMS_TILINGS };

/* Which planes take YUV. An underlay is an overlay below the primary plane, and takes only YUV. */
enum testkms_yuv { TESTKMS_ON_OVERLAYS, TESTKMS_ON_UNDERLAYS, TESTKMS_ON_PRIMARY, TESTKMS_YUVS };

/* What a card is made of. The driver reads this description when it binds. */
struct testkms_hardware {
	char name[32];
	u32 crtcs;
	u32 overlays;
	u32 cursor;
	u32 rotation;
	u32 vblank;
	u32 console;
	/* An enum testkms_tiling. */
	u32 tiling;
	/* 1 more than the DRM_COLOR_YCBCR_* encoding of planes that have no colour properties. */
	u32 fixed_encoding;
	u32 no_zpos;
	/* An enum testkms_yuv. */
	u32 yuv;
	/* Each connector's DRM_MODE_CONNECTOR_* type. A 0 ends the list. */
	u32 connectors[TESTKMS_CONNECTORS];
	/* For each connector, a bit for each CRTC that can drive the connector. */
	u32 routes[TESTKMS_CONNECTORS];
};

/* Limits take effect at once. 0 always means that the limit, the fault or the ability is absent. */
struct testkms_limits {
	u32 clock_khz;
	u32 crtc_width[TESTKMS_CRTCS];
	u32 buffer_bytes;
	u32 memory_bytes;
	u32 planes;
	u32 update_ms;
	u32 latch_format;
	u32 dirty_buffers;
	u32 wrong_rotation;
	u32 turns_only_tiled;
	u32 refuse_imports;
	u32 least_side;
	/* The least and the greatest size on screen, in percent of the source's size. */
	u32 overlay_scale[2];
	u32 primary_scale[2];
};

struct testkms_edid {
	u32 length;
	u8 bytes[512];
};

/* What is plugged into a connector. */
struct testkms_screen {
	u32 connected;
	/* How many more reads of the EDID will fail. U32_MAX means all reads. */
	u32 failures;
	/* The width and height of a panel's only mode. A panel has no EDID. */
	u32 size[2];
	struct testkms_edid edid;
};

/* The settings of one platform device, which are kept when its card is removed. */
struct testkms_settings {
	/* Guards the hardware and the screens. Each limit is one word, and is read without the lock. */
	struct mutex lock;
	struct testkms_hardware hardware;
	struct testkms_limits limits;
	struct testkms_screen screens[TESTKMS_CONNECTORS];
};

struct testkms_crtc {
	struct drm_crtc base;
	struct hrtimer timer;
	/* When the CRTC was enabled. Vblanks come at whole refresh periods after this time. */
	ktime_t epoch;
	u64 period_ns;
	bool interrupts;
	/* A stalled CRTC takes no update and raises no vblank until it is disabled. */
	bool stalled;

	struct drm_display_mode mode;
	/* The format in which the CRTC reads the primary plane. NULL from an enable until the first
	 * update. */
	const struct drm_format_info *format;
	u32 pitch;
	struct drm_property_blob *gamma, *ctm;
};

/* A plane's registers. */
struct testkms_scan {
	/* NULL while the plane shows nothing. Otherwise the scan holds a reference to its framebuffer.
	 * */
	struct testkms_crtc *crtc;
	struct drm_framebuffer *fb;
	const struct drm_format_info *format;
	u32 pitch;
	struct drm_rect src, dst;
	u32 zpos, rotation, alpha, blend, encoding, range;
};

struct testkms_connector {
	struct drm_connector base;
	struct drm_encoder encoder;
	struct testkms_screen *screen;

	/* NULL while no signal is sent. */
	struct testkms_crtc *crtc;
	bool hdr;
	u32 colorspace;
	u32 enables, disables, updates;
	atomic_t edid_reads;
};

struct testkms_card {
	struct drm_device drm;
	/* A copy of the driver's struct, because each card has its own driver name. */
	struct drm_driver driver;
	struct testkms_hardware hardware;
	struct testkms_settings *settings;
	atomic_long_t memory_used;

	/* Guards what the card sends: the scans, and the CRTCs' and connectors' latched state. */
	struct mutex lock;
	struct testkms_scan scans[TESTKMS_PLANES];
	struct testkms_crtc crtcs[TESTKMS_CRTCS];
	struct testkms_connector connectors[TESTKMS_CONNECTORS];
	unsigned int connector_count;
};

#define to_card(device) container_of(device, struct testkms_card, drm)
#define to_crtc(crtc) container_of(crtc, struct testkms_crtc, base)

/* buffer.c */
struct drm_gem_object *testkms_create_object(struct drm_device *drm, size_t size);
struct drm_gem_object *testkms_import(struct drm_device *drm, struct dma_buf_attachment *attachment,
				      struct sg_table *pages);
int testkms_dumb_create(struct drm_file *file, struct drm_device *drm,
			struct drm_mode_create_dumb *args);

/* card.c */
struct testkms_card *testkms_card_add(struct device *parent, struct testkms_settings *settings);
void testkms_card_remove(struct testkms_card *card);

/* connector.c */
int testkms_connector_init(struct testkms_card *card, unsigned int index);

/* crtc.c */
int testkms_crtc_init(struct testkms_card *card, unsigned int index);

/* plane.c */
struct drm_plane *testkms_plane_create(struct testkms_card *card, enum drm_plane_type type,
				       u32 crtcs);
void testkms_scan_clear(struct testkms_scan *scan);

/* report.c */
void testkms_report_init(struct drm_minor *minor);

/* settings.c */
int testkms_set_hardware(struct testkms_settings *settings, const char *text);
int testkms_set_limits(struct testkms_settings *settings, const char *text);
int testkms_set_screen(struct testkms_settings *settings, unsigned int index, const char *text);

#endif
