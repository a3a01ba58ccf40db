// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Dumb buffers. They are ordinary pages, but limited in size as contiguous memory is.
 */

#include <linux/iosys-map.h>
#include <linux/slab.h>

#include <drm/drm_gem_shmem_helper.h>

#include "testkms.h"

/* The byte that fills a buffer under the dirty_buffers fault. As ARGB it is a visible grey. */
#define GARBAGE 0xa5

struct testkms_buffer {
	/* Must be the first member, because the shmem helpers free the object by this address. */
	struct drm_gem_shmem_object shmem;
	/* The bytes that count against the card's memory limit. 0 for an imported buffer. */
	size_t charge;
};

#define to_buffer(object) container_of(object, struct testkms_buffer, shmem.base)

static void free_object(struct drm_gem_object *object)
{
	atomic_long_sub(to_buffer(object)->charge, &to_card(object->dev)->memory_used);
	drm_gem_shmem_object_free(object);
}

static const struct drm_gem_object_funcs object_funcs = {
	.free = free_object,
	.print_info = drm_gem_shmem_object_print_info,
	.pin = drm_gem_shmem_object_pin,
	.unpin = drm_gem_shmem_object_unpin,
	.get_sg_table = drm_gem_shmem_object_get_sg_table,
	.vmap = drm_gem_shmem_object_vmap,
	.vunmap = drm_gem_shmem_object_vunmap,
	.mmap = drm_gem_shmem_object_mmap,
	.vm_ops = &drm_gem_shmem_vm_ops,
};

struct drm_gem_object *testkms_create_object(struct drm_device *drm, size_t size)
{
	struct testkms_buffer *buffer = kzalloc(sizeof(*buffer), GFP_KERNEL);

	if (!buffer)
		return ERR_PTR(-ENOMEM);
	buffer->shmem.base.funcs = &object_funcs;
	return &buffer->shmem.base;
}

/* The core calls this only for another device's dma-bufs. */
struct drm_gem_object *testkms_import(struct drm_device *drm, struct dma_buf_attachment *attachment,
				      struct sg_table *pages)
{
	if (to_card(drm)->settings->limits.refuse_imports)
		return ERR_PTR(-EINVAL);
	return drm_gem_shmem_prime_import_sg_table(drm, attachment, pages);
}

static int charge(struct testkms_card *card, struct drm_gem_object *object)
{
	const struct testkms_limits *limits = &card->settings->limits;
	long used = atomic_long_add_return(object->size, &card->memory_used);

	to_buffer(object)->charge = object->size;
	if (limits->buffer_bytes && object->size > limits->buffer_bytes)
		return -ENOMEM;
	return limits->memory_bytes && used > limits->memory_bytes ? -ENOMEM : 0;
}

static int soil(struct drm_gem_object *object)
{
	struct iosys_map map;
	int error = drm_gem_vmap_unlocked(object, &map);

	if (error)
		return error;
	iosys_map_memset(&map, 0, GARBAGE, object->size);
	drm_gem_vunmap_unlocked(object, &map);
	return 0;
}

int testkms_dumb_create(struct drm_file *file, struct drm_device *drm,
			struct drm_mode_create_dumb *args)
{
	struct testkms_card *card = to_card(drm);
	struct drm_gem_shmem_object *shmem;
	int error;

	/* The core has checked these products for overflow. */
	args->pitch = args->width * DIV_ROUND_UP(args->bpp, 8);
	args->size = PAGE_ALIGN((u64)args->pitch * args->height);
	shmem = drm_gem_shmem_create(drm, args->size);
	if (IS_ERR(shmem))
		return PTR_ERR(shmem);

	error = charge(card, &shmem->base);
	if (!error && card->settings->limits.dirty_buffers)
		error = soil(&shmem->base);
	if (!error)
		error = drm_gem_handle_create(file, &shmem->base, &args->handle);
	drm_gem_object_put(&shmem->base);
	return error;
}
