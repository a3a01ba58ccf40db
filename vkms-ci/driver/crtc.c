// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * CRTCs: their checks of a commit, the state that they latch, and their vblank timer.
 */

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_color_mgmt.h>
#include <drm/drm_managed.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_vblank.h>

#include "testkms.h"

#define GAMMA_SIZE 256

static ktime_t last_vblank(struct testkms_crtc *crtc)
{
	u64 frames = div64_u64(ktime_get() - crtc->epoch, crtc->period_ns);

	return crtc->epoch + frames * crtc->period_ns;
}

static enum hrtimer_restart vblank_interrupt(struct hrtimer *timer)
{
	struct testkms_crtc *crtc = container_of(timer, struct testkms_crtc, timer);

	if (READ_ONCE(crtc->interrupts) && !READ_ONCE(crtc->stalled))
		drm_crtc_handle_vblank(&crtc->base);
	hrtimer_forward_now(timer, crtc->period_ns);
	return HRTIMER_RESTART;
}

static int enable_vblank(struct drm_crtc *base)
{
	WRITE_ONCE(to_crtc(base)->interrupts, true);
	return 0;
}

static void disable_vblank(struct drm_crtc *base)
{
	WRITE_ONCE(to_crtc(base)->interrupts, false);
}

static bool get_vblank_timestamp(struct drm_crtc *base, int *max_error, ktime_t *time, bool in_irq)
{
	if (!to_crtc(base)->period_ns)
		return false;
	*time = last_vblank(to_crtc(base));
	return true;
}

static int atomic_check(struct drm_crtc *base, struct drm_atomic_state *commit)
{
	const struct testkms_limits *limits = &to_card(base->dev)->settings->limits;
	struct drm_crtc_state *state = drm_atomic_get_new_crtc_state(commit, base);
	u32 width = limits->crtc_width[base->index];

	if (state->gamma_lut && drm_color_lut_size(state->gamma_lut) != GAMMA_SIZE)
		return -EINVAL;
	if (!state->active)
		return 0;
	/* A removed card must not enable a CRTC, because nothing would stop the CRTC's timer. */
	if (drm_dev_is_unplugged(base->dev))
		return -ENODEV;
	if (width && state->mode.hdisplay > width)
		return -EINVAL;
	return limits->planes && hweight32(state->plane_mask) > limits->planes ? -ENOSPC : 0;
}

static void atomic_enable(struct drm_crtc *base, struct drm_atomic_state *commit)
{
	struct testkms_crtc *crtc = to_crtc(base);

	drm_mode_copy(&crtc->mode, &drm_atomic_get_new_crtc_state(commit, base)->mode);
	crtc->format = NULL;
	if (!drm_dev_has_vblank(base->dev))
		return;
	crtc->epoch = ktime_get();
	crtc->period_ns = max_t(u64, drm_crtc_vblank_crtc(base)->framedur_ns, NSEC_PER_MSEC);
	hrtimer_start(&crtc->timer, crtc->epoch + crtc->period_ns, HRTIMER_MODE_ABS);
	drm_crtc_vblank_on(base);
}

/* Sends the flip event at the next vblank if a vblank will come, and else now. On a card without
 * vblank the helpers send the event. */
static void send_event(struct drm_crtc *base, struct drm_crtc_state *state)
{
	if (!state->event || state->no_vblank)
		return;

	guard(spinlock_irq)(&base->dev->event_lock);
	if (drm_crtc_vblank_get(base))
		drm_crtc_send_vblank_event(base, state->event);
	else
		drm_crtc_arm_vblank_event(base, state->event);
	state->event = NULL;
}

static void atomic_disable(struct drm_crtc *base, struct drm_atomic_state *commit)
{
	struct testkms_card *card = to_card(base->dev);
	struct testkms_crtc *crtc = to_crtc(base);

	if (drm_dev_has_vblank(base->dev))
		drm_crtc_vblank_off(base);
	hrtimer_cancel(&crtc->timer);
	WRITE_ONCE(crtc->stalled, false);
	for (int i = 0; i < TESTKMS_PLANES; i++)
		if (card->scans[i].crtc == crtc)
			testkms_scan_clear(&card->scans[i]);
	drm_property_replace_blob(&crtc->gamma, NULL);
	drm_property_replace_blob(&crtc->ctm, NULL);
}

static void atomic_flush(struct drm_crtc *base, struct drm_atomic_state *commit)
{
	struct drm_crtc_state *state = drm_atomic_get_new_crtc_state(commit, base);
	struct testkms_card *card = to_card(base->dev);
	struct testkms_crtc *crtc = to_crtc(base);

	if (state->active && !READ_ONCE(crtc->stalled)) {
		drm_property_replace_blob(&crtc->gamma, state->gamma_lut);
		drm_property_replace_blob(&crtc->ctm, state->ctm);
		for (int i = 0; i < card->connector_count; i++)
			if (card->connectors[i].crtc == crtc)
				card->connectors[i].updates++;
	}
	send_event(base, state);
}

static const struct drm_crtc_funcs crtc_funcs = {
	.set_config = drm_atomic_helper_set_config,
	.page_flip = drm_atomic_helper_page_flip,
	.reset = drm_atomic_helper_crtc_reset,
	.atomic_duplicate_state = drm_atomic_helper_crtc_duplicate_state,
	.atomic_destroy_state = drm_atomic_helper_crtc_destroy_state,
	.enable_vblank = enable_vblank,
	.disable_vblank = disable_vblank,
	.get_vblank_timestamp = get_vblank_timestamp,
};

static const struct drm_crtc_helper_funcs crtc_helpers = {
	.atomic_check = atomic_check,
	.atomic_enable = atomic_enable,
	.atomic_disable = atomic_disable,
	.atomic_flush = atomic_flush,
};

int testkms_crtc_init(struct testkms_card *card, unsigned int index)
{
	struct testkms_crtc *crtc = &card->crtcs[index];
	struct drm_plane *primary, *cursor = NULL;
	int error;

	primary = testkms_plane_create(card, DRM_PLANE_TYPE_PRIMARY, BIT(index));
	if (card->hardware.cursor)
		cursor = testkms_plane_create(card, DRM_PLANE_TYPE_CURSOR, BIT(index));
	error = PTR_ERR_OR_ZERO(primary) ?: PTR_ERR_OR_ZERO(cursor) ?:
		drmm_crtc_init_with_planes(&card->drm, &crtc->base, primary, cursor, &crtc_funcs,
					   NULL);
	if (error)
		return error;
	drm_crtc_helper_add(&crtc->base, &crtc_helpers);
	hrtimer_init(&crtc->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	crtc->timer.function = vblank_interrupt;
	drm_crtc_enable_color_mgmt(&crtc->base, 0, true, GAMMA_SIZE);
	return drm_mode_crtc_set_gamma_size(&crtc->base, GAMMA_SIZE);
}
