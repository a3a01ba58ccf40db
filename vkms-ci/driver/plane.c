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

/* A plane takes a run of these formats. A cursor plane takes only the first. */
static const u32 formats[] = {
	DRM_FORMAT_ARGB8888, DRM_FORMAT_XRGB8888, DRM_FORMAT_RGB565,
	DRM_FORMAT_NV12, DRM_FORMAT_YUV420, DRM_FORMAT_P010,
};

#define RGB_FORMATS 3

static const u64 modifiers[TESTKMS_TILINGS][4] = {
	[TESTKMS_LINEAR] = { DRM_FORMAT_MOD_LINEAR, DRM_FORMAT_MOD_INVALID },
	[TESTKMS_INTEL] = { DRM_FORMAT_MOD_LINEAR, I915_FORMAT_MOD_X_TILED, I915_FORMAT_MOD_Y_TILED,
			    DRM_FORMAT_MOD_INVALID },
	[TESTKMS_BROADCOM] = { DRM_FORMAT_MOD_LINEAR, DRM_FORMAT_MOD_BROADCOM_SAND128,
			       DRM_FORMAT_MOD_INVALID },
};

static bool takes_yuv(enum drm_plane_type type, const struct testkms_hardware *hardware)
{
	return type == (hardware->yuv == TESTKMS_ON_PRIMARY ? DRM_PLANE_TYPE_PRIMARY :
							      DRM_PLANE_TYPE_OVERLAY);
}

static bool is_underlay(enum drm_plane_type type, const struct testkms_hardware *hardware)
{
	return type == DRM_PLANE_TYPE_OVERLAY && hardware->yuv == TESTKMS_ON_UNDERLAYS;
}

static bool format_mod_supported(struct drm_plane *plane, u32 format, u64 modifier)
{
	if (modifier == DRM_FORMAT_MOD_LINEAR)
		return true;
	if (plane->type == DRM_PLANE_TYPE_CURSOR)
		return false;
	switch (to_card(plane->dev)->hardware.tiling) {
	case TESTKMS_INTEL:
		return modifier == I915_FORMAT_MOD_X_TILED || modifier == I915_FORMAT_MOD_Y_TILED;
	case TESTKMS_BROADCOM:
		/* A buffer's modifier also holds the height of its columns. */
		return format == DRM_FORMAT_NV12 &&
		       fourcc_mod_broadcom_mod(modifier) == DRM_FORMAT_MOD_BROADCOM_SAND128;
	}
	return false;
}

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
	if (limits->turns_only_tiled && drm_rotation_90_or_270(state->rotation) &&
	    state->fb->modifier != I915_FORMAT_MOD_Y_TILED)
		return -EINVAL;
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
	if (min(drm_rect_width(&state->dst), drm_rect_height(&state->dst)) < limits->least_side ||
	    min(drm_rect_width(&state->src), drm_rect_height(&state->src)) >> 16 < limits->least_side)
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
	if (card->hardware.fixed_encoding)
		scan->encoding = card->hardware.fixed_encoding - 1;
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
	.format_mod_supported = format_mod_supported,
};

static const struct drm_plane_helper_funcs plane_helpers = {
	.atomic_check = atomic_check,
	.atomic_update = atomic_update,
};

static int add_zpos(struct drm_plane *plane, const struct testkms_hardware *hardware)
{
	bool has_underlays = hardware->yuv == TESTKMS_ON_UNDERLAYS;
	struct drm_plane *other;
	unsigned int overlays = 0;

	if (plane->type == DRM_PLANE_TYPE_CURSOR)
		return drm_plane_create_zpos_immutable_property(plane, hardware->overlays + 1);
	if (hardware->no_zpos)
		return 0;
	if (plane->type == DRM_PLANE_TYPE_PRIMARY)
		return drm_plane_create_zpos_immutable_property(plane,
								has_underlays ? hardware->overlays : 0);
	drm_for_each_plane(other, plane->dev)
		overlays += other->type == DRM_PLANE_TYPE_OVERLAY;
	if (has_underlays)
		return drm_plane_create_zpos_immutable_property(plane, overlays - 1);
	return drm_plane_create_zpos_property(plane, overlays, 1, hardware->overlays);
}

static int add_properties(struct drm_plane *plane, const struct testkms_hardware *hardware)
{
	int error = add_zpos(plane, hardware);

	if (error || plane->type == DRM_PLANE_TYPE_CURSOR)
		return error;
	if (!hardware->vblank)
		drm_plane_enable_fb_damage_clips(plane);
	if (hardware->rotation)
		error = drm_plane_create_rotation_property(plane, DRM_MODE_ROTATE_0,
							   DRM_MODE_ROTATE_MASK |
							   DRM_MODE_REFLECT_MASK);
	if (!error && plane->type == DRM_PLANE_TYPE_OVERLAY)
		error = drm_plane_create_blend_mode_property(plane, BIT(DRM_MODE_BLEND_PIXEL_NONE) |
							     BIT(DRM_MODE_BLEND_PREMULTI) |
							     BIT(DRM_MODE_BLEND_COVERAGE));
	if (!error && takes_yuv(plane->type, hardware) && !hardware->fixed_encoding)
		error = drm_plane_create_color_properties(plane, BIT(DRM_COLOR_ENCODING_MAX) - 1,
							  BIT(DRM_COLOR_RANGE_MAX) - 1,
							  DRM_COLOR_YCBCR_BT601,
							  DRM_COLOR_YCBCR_LIMITED_RANGE);
	return error ?: drm_plane_create_alpha_property(plane);
}

struct testkms_plane {
	struct drm_plane base;
};

struct drm_plane *testkms_plane_create(struct testkms_card *card, enum drm_plane_type type,
				       u32 crtcs)
{
	const struct testkms_hardware *hardware = &card->hardware;
	unsigned int first = is_underlay(type, hardware) ? RGB_FORMATS : 0;
	unsigned int end = takes_yuv(type, hardware) ? ARRAY_SIZE(formats) : RGB_FORMATS;
	struct testkms_plane *plane;
	int error;

	if (type == DRM_PLANE_TYPE_CURSOR)
		end = 1;
	plane = drmm_universal_plane_alloc(&card->drm, struct testkms_plane, base, crtcs,
					   &plane_funcs, formats + first, end - first,
					   modifiers[hardware->tiling], type, NULL);
	if (IS_ERR(plane))
		return ERR_CAST(plane);
	drm_plane_helper_add(&plane->base, &plane_helpers);
	error = add_properties(&plane->base, hardware);
	return error ? ERR_PTR(error) : &plane->base;
}
