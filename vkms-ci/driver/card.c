// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * The DRM device: its creation, and the steps of a commit.
 */

#include <linux/delay.h>

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_fbdev_shmem.h>
#include <drm/drm_file.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_ioctl.h>
#include <drm/drm_managed.h>
#include <drm/drm_probe_helper.h>
#include <drm/drm_vblank.h>

#include "testkms.h"

static bool lights_anything(struct drm_atomic_state *state)
{
	struct drm_crtc_state *crtc_state;
	struct drm_crtc *crtc;
	int i;

	for_each_new_crtc_in_state(state, crtc, crtc_state, i)
		if (crtc_state->active)
			return true;
	return false;
}

static void commit_tail(struct drm_atomic_state *state)
{
	struct drm_device *drm = state->dev;
	struct testkms_card *card = to_card(drm);
	u32 update_ms = card->settings->limits.update_ms;

	if (update_ms && lights_anything(state))
		msleep(update_ms);

	/* The lock keeps a report in debugfs from showing half of a commit. */
	scoped_guard(mutex, &card->lock) {
		drm_atomic_helper_commit_modeset_disables(drm, state);
		drm_atomic_helper_commit_modeset_enables(drm, state);
		drm_atomic_helper_commit_planes(drm, state, 0);
	}
	drm_atomic_helper_fake_vblank(state);
	drm_atomic_helper_commit_hw_done(state);
	drm_atomic_helper_wait_for_flip_done(drm, state);
	drm_atomic_helper_cleanup_planes(drm, state);
}

/* A card without vblank offers DIRTYFB, as panels on SPI or USB do. */
static struct drm_framebuffer *fb_create(struct drm_device *drm, struct drm_file *file,
					 const struct drm_mode_fb_cmd2 *command)
{
	if (to_card(drm)->hardware.vblank)
		return drm_gem_fb_create(drm, file, command);
	return drm_gem_fb_create_with_dirty(drm, file, command);
}

static const struct drm_mode_config_funcs config_funcs = {
	.fb_create = fb_create,
	.atomic_check = drm_atomic_helper_check,
	.atomic_commit = drm_atomic_helper_commit,
};

static const struct drm_mode_config_helper_funcs config_helpers = {
	.atomic_commit_tail = commit_tail,
};

DEFINE_DRM_GEM_FOPS(testkms_fops);

static const struct drm_driver driver_template = {
	.driver_features = DRIVER_MODESET | DRIVER_ATOMIC | DRIVER_GEM,
	.fops = &testkms_fops,
	.gem_create_object = testkms_create_object,
	.dumb_create = testkms_dumb_create,
	.gem_prime_import_sg_table = testkms_import,
	.debugfs_init = testkms_report_init,
	.name = "testkms",
	.desc = "A KMS driver whose limits a test sets",
	.date = "0",
	.major = 1,
};

static int create_objects(struct testkms_card *card)
{
	const struct testkms_hardware *hardware = &card->hardware;
	struct drm_mode_config *config = &card->drm.mode_config;
	int error = drmm_mode_config_init(&card->drm);

	if (error)
		return error;
	config->funcs = &config_funcs;
	config->helper_private = &config_helpers;
	config->min_width = 1;
	config->min_height = 1;
	config->max_width = 8192;
	config->max_height = 8192;
	config->cursor_width = TESTKMS_CURSOR_SIDE;
	config->cursor_height = TESTKMS_CURSOR_SIDE;
	config->preferred_depth = 24;
	config->normalize_zpos = true;

	for (int i = 0; i < hardware->crtcs && !error; i++)
		error = testkms_crtc_init(card, i);
	for (int i = 0; i < hardware->overlays && !error; i++)
		error = PTR_ERR_OR_ZERO(testkms_plane_create(card, DRM_PLANE_TYPE_OVERLAY,
							     BIT(hardware->crtcs) - 1));
	for (int i = 0; i < TESTKMS_CONNECTORS && hardware->connectors[i] && !error; i++)
		error = testkms_connector_init(card, card->connector_count++);
	if (!error && hardware->vblank)
		error = drm_vblank_init(&card->drm, hardware->crtcs);
	return error;
}

struct testkms_card *testkms_card_add(struct device *parent, struct testkms_settings *settings)
{
	struct testkms_hardware hardware;
	struct testkms_card *card;
	int error;

	scoped_guard(mutex, &settings->lock)
		hardware = settings->hardware;
	if (!hardware.crtcs)
		return ERR_PTR(-ENODEV);

	card = devm_drm_dev_alloc(parent, &driver_template, struct testkms_card, drm);
	if (IS_ERR(card))
		return card;
	card->settings = settings;
	card->hardware = hardware;
	card->driver = driver_template;
	card->driver.name = card->hardware.name;
	card->drm.driver = &card->driver;

	error = drmm_mutex_init(&card->drm, &card->lock) ?: create_objects(card);
	if (error)
		return ERR_PTR(error);
	drm_mode_config_reset(&card->drm);
	drm_kms_helper_poll_init(&card->drm);
	error = drm_dev_register(&card->drm, 0);
	if (error) {
		drm_kms_helper_poll_fini(&card->drm);
		return ERR_PTR(error);
	}
	if (hardware.console)
		drm_fbdev_shmem_setup(&card->drm, 32);
	return card;
}

void testkms_card_remove(struct testkms_card *card)
{
	drm_dev_unplug(&card->drm);
	drm_kms_helper_poll_fini(&card->drm);
	drm_atomic_helper_shutdown(&card->drm);
}
