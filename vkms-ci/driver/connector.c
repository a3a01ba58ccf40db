// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Connectors, each with an encoder of its own: detection, modes, and the link's state.
 */

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_edid.h>
#include <drm/drm_probe_helper.h>

#include "testkms.h"

#define to_connector(connector) container_of(connector, struct testkms_connector, base)
#define from_encoder(pointer) container_of(pointer, struct testkms_connector, encoder)

/* These types of connector cannot detect whether a panel is fitted. */
static bool is_panel(struct drm_connector *base)
{
	switch (base->connector_type) {
	case DRM_MODE_CONNECTOR_DPI:
	case DRM_MODE_CONNECTOR_DSI:
	case DRM_MODE_CONNECTOR_LVDS:
	case DRM_MODE_CONNECTOR_SPI:
		return true;
	default:
		return false;
	}
}

static enum drm_connector_status detect(struct drm_connector *base, bool force)
{
	if (is_panel(base) || READ_ONCE(to_connector(base)->screen->connected))
		return connector_status_connected;
	return connector_status_disconnected;
}

static int read_block(void *context, u8 *buffer, unsigned int block, size_t length)
{
	const struct testkms_edid *edid = context;

	if (!edid || block * EDID_LENGTH + length > edid->length)
		return -EIO;
	memcpy(buffer, edid->bytes + block * EDID_LENGTH, length);
	return 0;
}

static int add_fixed_mode(struct drm_connector *base, u16 width, u16 height)
{
	const struct drm_display_mode mode = {
		DRM_MODE("", DRM_MODE_TYPE_DRIVER, (width + 80) * (height + 20) * 60 / 1000,
			 width, width + 16, width + 48, width + 80, 0,
			 height, height + 4, height + 8, height + 20, 0, 0)
	};

	return drm_connector_helper_get_modes_fixed(base, &mode);
}

/* The core checks the EDID and makes up modes if there is none, as for any driver. */
static int get_modes(struct drm_connector *base)
{
	struct testkms_connector *connector = to_connector(base);
	struct testkms_screen *screen = connector->screen;
	const struct drm_edid *edid;
	bool answers;

	guard(mutex)(&to_card(base->dev)->settings->lock);
	if (screen->size[0])
		return add_fixed_mode(base, min(screen->size[0], 4096U), min(screen->size[1], 4096U));

	answers = screen->connected && !screen->failures;
	if (screen->failures && screen->failures != U32_MAX)
		screen->failures--;
	atomic_inc(&connector->edid_reads);
	edid = drm_edid_read_custom(base, read_block, answers ? &screen->edid : NULL);
	drm_edid_connector_update(base, edid);
	drm_edid_free(edid);
	return drm_edid_connector_add_modes(base);
}

/* Infoframes are written only when the link starts, so a change of HDR or colour space needs a
 * modeset. */
static int atomic_check(struct drm_connector *base, struct drm_atomic_state *commit)
{
	struct drm_connector_state *old = drm_atomic_get_old_connector_state(commit, base);
	struct drm_connector_state *new = drm_atomic_get_new_connector_state(commit, base);
	struct drm_crtc_state *crtc_state;

	if (!new->crtc ||
	    (old->colorspace == new->colorspace && drm_connector_atomic_hdr_metadata_equal(old, new)))
		return 0;
	crtc_state = drm_atomic_get_crtc_state(commit, new->crtc);
	if (IS_ERR(crtc_state))
		return PTR_ERR(crtc_state);
	crtc_state->mode_changed = true;
	return 0;
}

static const struct drm_connector_funcs connector_funcs = {
	.detect = detect,
	.fill_modes = drm_helper_probe_single_connector_modes,
	.reset = drm_atomic_helper_connector_reset,
	.atomic_duplicate_state = drm_atomic_helper_connector_duplicate_state,
	.atomic_destroy_state = drm_atomic_helper_connector_destroy_state,
};

static const struct drm_connector_helper_funcs connector_helpers = {
	.get_modes = get_modes,
	.atomic_check = atomic_check,
};

/* The helpers call this function both to prune the list of modes and to check a modeset. */
static enum drm_mode_status mode_valid(struct drm_encoder *encoder,
				       const struct drm_display_mode *mode)
{
	u32 clock_khz = to_card(encoder->dev)->settings->limits.clock_khz;

	return clock_khz && mode->clock > clock_khz ? MODE_CLOCK_HIGH : MODE_OK;
}

static void atomic_enable(struct drm_encoder *encoder, struct drm_atomic_state *commit)
{
	struct testkms_connector *connector = from_encoder(encoder);
	struct drm_connector_state *state =
		drm_atomic_get_new_connector_state(commit, &connector->base);

	connector->crtc = to_crtc(state->crtc);
	connector->hdr = state->hdr_output_metadata;
	connector->colorspace = state->colorspace;
	connector->enables++;
}

static void atomic_disable(struct drm_encoder *encoder, struct drm_atomic_state *commit)
{
	from_encoder(encoder)->crtc = NULL;
	from_encoder(encoder)->disables++;
}

static const struct drm_encoder_helper_funcs encoder_helpers = {
	.mode_valid = mode_valid,
	.atomic_enable = atomic_enable,
	.atomic_disable = atomic_disable,
};

int testkms_connector_init(struct testkms_card *card, unsigned int index)
{
	struct testkms_connector *connector = &card->connectors[index];
	struct drm_connector *base = &connector->base;
	struct drm_encoder *encoder = &connector->encoder;
	int error;

	connector->screen = &card->settings->screens[index];
	error = drmm_encoder_init(&card->drm, encoder, NULL, DRM_MODE_ENCODER_NONE, NULL) ?:
		drmm_connector_init(&card->drm, base, &connector_funcs,
				    card->hardware.connectors[index], NULL) ?:
		drm_connector_attach_encoder(base, encoder);
	if (error)
		return error;
	drm_encoder_helper_add(encoder, &encoder_helpers);
	drm_connector_helper_add(base, &connector_helpers);
	encoder->possible_crtcs = card->hardware.routes[index] & (BIT(card->hardware.crtcs) - 1);
	if (!encoder->possible_crtcs)
		return -EINVAL;
	base->interlace_allowed = true;
	if (!is_panel(base))
		base->polled = DRM_CONNECTOR_POLL_HPD;
	if (base->connector_type != DRM_MODE_CONNECTOR_HDMIA)
		return 0;
	return drm_connector_attach_hdr_output_metadata_property(base) ?:
	       drm_mode_create_hdmi_colorspace_property(base, 0) ?:
	       drm_connector_attach_colorspace_property(base);
}
