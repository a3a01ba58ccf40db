// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Parses settings: words of the form key=value, where a value is a list of numbers with commas, a
 * name, or an EDID in hexadecimal. If any word is wrong, no setting changes.
 */

#include <linux/cleanup.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "testkms.h"

struct setting {
	const char *name;
	size_t offset, size;
	int (*parse)(char *value, void *field, size_t size);
};

static int numbers(char *value, void *field, size_t size)
{
	u32 *number = field;

	memset(field, 0, size);
	for (; value; size -= sizeof(u32))
		if (!size || kstrtou32(strsep(&value, ","), 0, number++))
			return -EINVAL;
	return 0;
}

static int name(char *value, void *field, size_t size)
{
	return strscpy(field, value, size) > 0 ? 0 : -EINVAL;
}

static int hexadecimal(char *value, void *field, size_t size)
{
	struct testkms_edid *edid = field;

	edid->length = strlen(value) / 2;
	if (strlen(value) % 2 || edid->length > sizeof(edid->bytes))
		return -EINVAL;
	return hex2bin(edid->bytes, value, edid->length);
}

#define KEY(part, field, parser)					\
	{ #field, offsetof(struct testkms_##part, field),		\
	  sizeof_field(struct testkms_##part, field), parser }

static const struct setting hardware_keys[] = {
	KEY(hardware, name, name),
	KEY(hardware, crtcs, numbers),
	KEY(hardware, overlays, numbers),
	KEY(hardware, cursor, numbers),
	KEY(hardware, rotation, numbers),
	KEY(hardware, vblank, numbers),
	KEY(hardware, console, numbers),
	KEY(hardware, tiling, numbers),
	KEY(hardware, fixed_encoding, numbers),
	KEY(hardware, no_zpos, numbers),
	KEY(hardware, yuv, numbers),
	KEY(hardware, connectors, numbers),
	KEY(hardware, routes, numbers),
	{}
};

static const struct setting limit_keys[] = {
	KEY(limits, clock_khz, numbers),
	KEY(limits, crtc_width, numbers),
	KEY(limits, buffer_bytes, numbers),
	KEY(limits, memory_bytes, numbers),
	KEY(limits, planes, numbers),
	KEY(limits, update_ms, numbers),
	KEY(limits, latch_format, numbers),
	KEY(limits, dirty_buffers, numbers),
	KEY(limits, wrong_rotation, numbers),
	KEY(limits, turns_only_tiled, numbers),
	KEY(limits, refuse_imports, numbers),
	KEY(limits, least_side, numbers),
	KEY(limits, overlay_scale, numbers),
	KEY(limits, primary_scale, numbers),
	{}
};

static const struct setting screen_keys[] = {
	KEY(screen, connected, numbers),
	KEY(screen, failures, numbers),
	KEY(screen, size, numbers),
	KEY(screen, edid, hexadecimal),
	{}
};

static int parse(const struct setting *keys, const char *text, void *target)
{
	char *copy __free(kfree) = kstrdup(text, GFP_KERNEL);
	char *rest = copy;

	if (!copy)
		return -ENOMEM;
	while (rest) {
		char *value = strsep(&rest, " \n");
		const char *word = strsep(&value, "=");
		const struct setting *key = keys;

		if (!*word)
			continue;
		while (key->name && strcmp(key->name, word))
			key++;
		if (!key->name || !value || key->parse(value, target + key->offset, key->size)) {
			pr_err("testkms: the setting %s is unknown or has a wrong value\n", word);
			return -EINVAL;
		}
	}
	return 0;
}

/* A setting that the text leaves out becomes 0. */
int testkms_set_hardware(struct testkms_settings *settings, const char *text)
{
	struct testkms_hardware hardware = {};
	int error = parse(hardware_keys, text, &hardware);

	if (error)
		return error;
	if (hardware.crtcs > TESTKMS_CRTCS || hardware.overlays > TESTKMS_OVERLAYS ||
	    hardware.tiling >= TESTKMS_TILINGS || hardware.yuv >= TESTKMS_YUVS)
		return -ERANGE;
	for (int i = 0; i < TESTKMS_CONNECTORS; i++)
		if (hardware.connectors[i] >= DRM_MODE_CONNECTOR_WRITEBACK &&
		    hardware.connectors[i] != DRM_MODE_CONNECTOR_SPI)
			return -ERANGE;

	guard(mutex)(&settings->lock);
	settings->hardware = hardware;
	return 0;
}

/* A limit that the text leaves out becomes 0. */
int testkms_set_limits(struct testkms_settings *settings, const char *text)
{
	struct testkms_limits limits = {};
	int error = parse(limit_keys, text, &limits);

	if (error)
		return error;

	guard(mutex)(&settings->lock);
	settings->limits = limits;
	return 0;
}

/* A setting that the text leaves out keeps its value. */
int testkms_set_screen(struct testkms_settings *settings, unsigned int index, const char *text)
{
	struct testkms_screen screen;
	int error;

	guard(mutex)(&settings->lock);
	screen = settings->screens[index];
	error = parse(screen_keys, text, &screen);
	if (!error)
		settings->screens[index] = screen;
	return error;
}
