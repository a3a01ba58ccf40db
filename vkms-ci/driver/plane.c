// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Primary, overlay and cursor planes: their formats and checks, and the latching of their
 * registers.
 */

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_blend.h>
#include <drm/drm_color_mgmt.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_modeset_helper_vtables.h>

#include "testkms.h"

/* A cursor plane takes the first format, a primary plane the first three, and an overlay all. */
static const u32 formats[] = {
	DRM_FORMAT_ARGB8888, DRM_FORMAT_XRGB8888, DRM_FORMAT_RGB565,
	DRM_FORMAT_NV12, DRM_FORMAT_YUV420,
};

static const unsigned int format_counts[] = {
	[DRM_PLANE_TYPE_CURSOR] = 1,
	[DRM_PLANE_TYPE_PRIMARY] = 3,
	[DRM_PLANE_TYPE_OVERLAY] = ARRAY_SIZE(formats),
};

/* Converts a scale in percent to the helpers' form: source size over screen size, in 16.16 fixed
 * point. */
static int source_ratio(u32 percent, bool round_up)
{
	if (!percent)
		return DRM_PLANE_NO_SCALING;
	return round_up ? DIV_ROUND_UP(100 << 16, percent) : (100 << 16) / percent;
}

static int atomic_check(struct drm_plane *plane, struct drm_atomic_state *commit)
{
	static const u32 unscaled[2];
	const struct testkms_limits *limits = &to_card(plane->dev)->settings->limits;
	struct drm_plane_state *state = drm_atomic_get_new_plane_state(commit, plane);
	bool can_position = true;
	const u32 *scale = unscaled;

	if (!state->crtc) {
		state->visible = false;
		return 0;
	}
	switch (plane->type) {
	case DRM_PLANE_TYPE_PRIMARY:
		scale = limits->primary_scale;
		can_position = scale[0];
		break;
	case DRM_PLANE_TYPE_OVERLAY:
		scale = limits->overlay_scale;
		break;
	case DRM_PLANE_TYPE_CURSOR:
		if (max(state->crtc_w, state->crtc_h) > TESTKMS_CURSOR_SIDE)
			return -EINVAL;
	}
	return drm_atomic_helper_check_plane_state(state,
			drm_atomic_get_new_crtc_state(commit, state->crtc),
			source_ratio(scale[1], false), source_ratio(scale[0], true),
			can_position, true);
}

void testkms_scan_clear(struct testkms_scan *scan)
{
	if (scan->crtc)
		drm_framebuffer_put(scan->fb);
	scan->crtc = NULL;
}

static void atomic_update(struct drm_plane *plane, struct drm_atomic_state *commit)
{
	struct drm_plane_state *state = drm_atomic_get_new_plane_state(commit, plane);
	struct testkms_card *card = to_card(plane->dev);
	const struct testkms_limits *limits = &card->settings->limits;
	struct testkms_scan *scan = &card->scans[plane->index];
	struct testkms_crtc *crtc = state->crtc ? to_crtc(state->crtc) : scan->crtc;

	if (!crtc || READ_ONCE(crtc->stalled))
		return;
	testkms_scan_clear(scan);
	if (!state->visible || !drm_atomic_get_new_crtc_state(commit, state->crtc)->active)
		return;

	drm_framebuffer_get(state->fb);
	*scan = (struct testkms_scan) {
		.crtc = crtc,
		.fb = state->fb,
		.format = state->fb->format,
		.pitch = state->fb->pitches[0],
		.src = state->src,
		.dst = state->dst,
		.zpos = state->normalized_zpos,
		.rotation = state->rotation,
		.alpha = state->alpha,
		.blend = state->pixel_blend_mode,
		.encoding = state->color_encoding,
		.range = state->color_range,
	};
	/* Under this fault the plane is stretched to its destination instead of turned. */
	if (limits->wrong_rotation && drm_rotation_90_or_270(state->rotation))
		scan->rotation = DRM_MODE_ROTATE_0;

	if (plane->type != DRM_PLANE_TYPE_PRIMARY)
		return;
	if (!crtc->format || !limits->latch_format) {
		crtc->format = scan->format;
		crtc->pitch = scan->pitch;
	}
	scan->format = crtc->format;
	scan->pitch = crtc->pitch;
}

static const struct drm_plane_funcs plane_funcs = {
	.update_plane = drm_atomic_helper_update_plane,
	.disable_plane = drm_atomic_helper_disable_plane,
	.reset = drm_atomic_helper_plane_reset,
	.atomic_duplicate_state = drm_atomic_helper_plane_duplicate_state,
	.atomic_destroy_state = drm_atomic_helper_plane_destroy_state,
};

static const struct drm_plane_helper_funcs plane_helpers = {
	.atomic_check = atomic_check,
	.atomic_update = atomic_update,
};

static int add_overlay_properties(struct drm_plane *plane, unsigned int overlays)
{
	struct drm_plane *other;
	unsigned int zpos = 0;

	drm_for_each_plane(other, plane->dev)
		zpos += other->type == DRM_PLANE_TYPE_OVERLAY;
	return drm_plane_create_zpos_property(plane, zpos, 1, overlays) ?:
	       drm_plane_create_blend_mode_property(plane, BIT(DRM_MODE_BLEND_PIXEL_NONE) |
						    BIT(DRM_MODE_BLEND_PREMULTI) |
						    BIT(DRM_MODE_BLEND_COVERAGE)) ?:
	       drm_plane_create_color_properties(plane, BIT(DRM_COLOR_ENCODING_MAX) - 1,
						 BIT(DRM_COLOR_RANGE_MAX) - 1,
						 DRM_COLOR_YCBCR_BT601,
						 DRM_COLOR_YCBCR_LIMITED_RANGE);
}

static int add_properties(struct drm_plane *plane, const struct testkms_hardware *hardware)
{
	int error = 0;

	if (plane->type == DRM_PLANE_TYPE_CURSOR)
		return drm_plane_create_zpos_immutable_property(plane, hardware->overlays + 1);

	if (!hardware->vblank)
		drm_plane_enable_fb_damage_clips(plane);
	if (hardware->rotation)
		error = drm_plane_create_rotation_property(plane, DRM_MODE_ROTATE_0,
							   DRM_MODE_ROTATE_MASK |
							   DRM_MODE_REFLECT_MASK);
	error = error ?: drm_plane_create_alpha_property(plane);
	if (plane->type == DRM_PLANE_TYPE_PRIMARY)
		return error ?: drm_plane_create_zpos_immutable_property(plane, 0);
	return error ?: add_overlay_properties(plane, hardware->overlays);
}

struct testkms_plane {
	struct drm_plane base;
};

struct drm_plane *testkms_plane_create(struct testkms_card *card, enum drm_plane_type type,
				       u32 crtcs)
{
	struct testkms_plane *plane;
	int error;

	plane = drmm_universal_plane_alloc(&card->drm, struct testkms_plane, base, crtcs,
					   &plane_funcs, formats, format_counts[type], NULL, type,
					   NULL);
	if (IS_ERR(plane))
		return ERR_CAST(plane);
	drm_plane_helper_add(&plane->base, &plane_helpers);
	error = add_properties(&plane->base, &card->hardware);
	return error ? ERR_PTR(error) : &plane->base;
}
