// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * What the card sends to connector N, as files in its folder in debugfs:
 *
 *   linkN    a line of JSON: the mode, the CRTC and the counts
 *   frameN   a line of JSON with the registers, then the memory that each plane reads
 *
 * The program that reads these files does the scaling and blending.
 */

#include <linux/debugfs.h>
#include <linux/iosys-map.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/string_choices.h>

#include <drm/drm_color_mgmt.h>
#include <drm/drm_file.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem.h>

#include "testkms.h"

static unsigned int count_planes(struct testkms_crtc *crtc)
{
	struct testkms_card *card = to_card(crtc->base.dev);
	unsigned int count = 0;

	for (int i = 0; i < TESTKMS_PLANES; i++)
		count += card->scans[i].crtc == crtc;
	return count;
}

static void print_link(struct seq_file *file, struct testkms_connector *connector)
{
	struct testkms_crtc *crtc = connector->crtc;

	seq_printf(file, "{\"enables\":%u,\"disables\":%u,\"updates\":%u,\"edid_reads\":%d",
		   connector->enables, connector->disables, connector->updates,
		   atomic_read(&connector->edid_reads));
	if (crtc) {
		seq_printf(file, ",\"signal\":{\"crtc\":%u,\"width\":%u,\"height\":%u,\"hertz\":%d",
			   crtc->base.index, crtc->mode.hdisplay, crtc->mode.vdisplay,
			   drm_mode_vrefresh(&crtc->mode));
		seq_printf(file, ",\"interlaced\":%s,\"hdr\":%s,\"colorspace\":%u",
			   str_true_false(crtc->mode.flags & DRM_MODE_FLAG_INTERLACE),
			   str_true_false(connector->hdr), connector->colorspace);
		seq_printf(file, ",\"planes\":%u}", count_planes(crtc));
	}
	seq_printf(file, ",\"memory_used\":%ld}",
		   atomic_long_read(&to_card(connector->base.dev)->memory_used));
}

static int link_show(struct seq_file *file, void *unused)
{
	struct testkms_connector *connector = file->private;

	guard(mutex)(&to_card(connector->base.dev)->lock);
	print_link(file, connector);
	seq_putc(file, '\n');
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(link);

static u32 pitch_of(const struct testkms_scan *scan, int part)
{
	return part ? scan->fb->pitches[part] : scan->pitch;
}

/* With a latched pitch the rows can run past the end of the buffer. */
static size_t length_of(const struct testkms_scan *scan, int part)
{
	size_t rows = drm_format_info_plane_height(scan->format, scan->fb->height, part);

	return min(rows * pitch_of(scan, part), scan->fb->obj[part]->size - scan->fb->offsets[part]);
}

static void print_scan(struct seq_file *file, const struct testkms_scan *scan)
{
	seq_printf(file, "{\"fourcc\":%u,\"source\":[%d,%d,%d,%d],\"destination\":[%d,%d,%d,%d]",
		   scan->format->format,
		   scan->src.x1, scan->src.y1, drm_rect_width(&scan->src), drm_rect_height(&scan->src),
		   scan->dst.x1, scan->dst.y1, drm_rect_width(&scan->dst), drm_rect_height(&scan->dst));
	seq_printf(file, ",\"zpos\":%u,\"rotation\":%u,\"alpha\":%u,\"blend\":%u",
		   scan->zpos, scan->rotation, scan->alpha, scan->blend);
	seq_printf(file, ",\"encoding\":%u,\"range\":%u,\"parts\":[", scan->encoding, scan->range);
	for (int part = 0; part < scan->format->num_planes; part++)
		seq_printf(file, "%s{\"pitch\":%u,\"length\":%zu}", part ? "," : "",
			   pitch_of(scan, part), length_of(scan, part));
	seq_puts(file, "]}");
}

static void print_colour(struct seq_file *file, const struct testkms_crtc *crtc)
{
	if (crtc->gamma) {
		const struct drm_color_lut *lut = crtc->gamma->data;

		seq_puts(file, ",\"gamma\":[");
		for (int i = 0; i < drm_color_lut_size(crtc->gamma); i++)
			seq_printf(file, "%s[%u,%u,%u]", i ? "," : "",
				   lut[i].red, lut[i].green, lut[i].blue);
		seq_putc(file, ']');
	}
	if (crtc->ctm) {
		const struct drm_color_ctm *ctm = crtc->ctm->data;

		seq_puts(file, ",\"ctm\":[");
		for (int i = 0; i < ARRAY_SIZE(ctm->matrix); i++)
			seq_printf(file, "%s%llu", i ? "," : "", ctm->matrix[i]);
		seq_putc(file, ']');
	}
}

static int write_memory(struct seq_file *file, const struct testkms_scan *scan)
{
	for (int part = 0; part < scan->format->num_planes; part++) {
		struct drm_gem_object *object = scan->fb->obj[part];
		struct iosys_map map;
		int error = drm_gem_vmap_unlocked(object, &map);

		if (error)
			return error;
		if (!map.is_iomem)
			seq_write(file, map.vaddr + scan->fb->offsets[part], length_of(scan, part));
		drm_gem_vunmap_unlocked(object, &map);
		if (map.is_iomem)
			return -EOPNOTSUPP;
	}
	return 0;
}

/* The memory is copied outside the lock, so that looking at the screen never delays a flip. */
static int frame_show(struct seq_file *file, void *unused)
{
	struct testkms_connector *connector = file->private;
	struct testkms_card *card = to_card(connector->base.dev);
	struct testkms_scan *scans __free(kfree) = kzalloc(sizeof(card->scans), GFP_KERNEL);
	int count = 0, error = 0;

	if (!scans)
		return -ENOMEM;
	scoped_guard(mutex, &card->lock) {
		seq_puts(file, "{\"link\":");
		print_link(file, connector);
		if (connector->crtc)
			print_colour(file, connector->crtc);
		for (int i = 0; i < TESTKMS_PLANES && connector->crtc; i++) {
			if (card->scans[i].crtc != connector->crtc)
				continue;
			drm_framebuffer_get(card->scans[i].fb);
			scans[count++] = card->scans[i];
		}
	}
	seq_puts(file, ",\"planes\":[");
	for (int i = 0; i < count; i++) {
		seq_puts(file, i ? "," : "");
		print_scan(file, &scans[i]);
	}
	seq_puts(file, "]}\n");
	for (int i = 0; i < count; i++) {
		error = error ?: write_memory(file, &scans[i]);
		testkms_scan_clear(&scans[i]);
	}
	return error;
}

/* The size is only an estimate. seq_file tries again with a larger buffer if the planes have grown.
 * */
static int frame_open(struct inode *inode, struct file *file)
{
	struct testkms_connector *connector = inode->i_private;
	struct testkms_card *card = to_card(connector->base.dev);
	size_t size = SZ_16K;

	scoped_guard(mutex, &card->lock) {
		for (struct testkms_scan *scan = card->scans; scan < card->scans + TESTKMS_PLANES; scan++)
			if (scan->crtc && scan->crtc == connector->crtc)
				for (int part = 0; part < scan->format->num_planes; part++)
					size += length_of(scan, part);
	}
	return single_open_size(file, frame_show, connector, size);
}

static const struct file_operations frame_fops = {
	.owner = THIS_MODULE,
	.open = frame_open,
	.read = seq_read,
	.llseek = seq_lseek,
	.release = single_release,
};

void testkms_report_init(struct drm_minor *minor)
{
	struct testkms_card *card = to_card(minor->dev);
	char name[16];

	for (int i = 0; i < card->connector_count; i++) {
		snprintf(name, sizeof(name), "link%d", i);
		debugfs_create_file(name, 0444, minor->debugfs_root, &card->connectors[i], &link_fops);
		snprintf(name, sizeof(name), "frame%d", i);
		debugfs_create_file(name, 0400, minor->debugfs_root, &card->connectors[i], &frame_fops);
	}
}
