// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Two platform devices, testkms.0 and testkms.1, and the files in sysfs that a test writes:
 *
 *   hardware   what the next card is made of; the driver binds only once this is set
 *   limits     what the card refuses or gets wrong
 *   screenN    what is plugged into connector N
 *   hotplug    any text raises the hotplug interrupt
 *   stall      the index of a CRTC that is to hang
 */

#include <linux/backlight.h>
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include <drm/drm_probe_helper.h>

#include "testkms.h"

#define DEVICES 2

static struct platform_device *devices[DEVICES];
static struct testkms_settings all_settings[DEVICES];

static struct testkms_settings *settings_of(struct device *dev)
{
	return &all_settings[to_platform_device(dev)->id];
}

static ssize_t hardware_store(struct device *dev, struct device_attribute *attr, const char *text,
			      size_t length)
{
	return testkms_set_hardware(settings_of(dev), text) ?: length;
}

static ssize_t limits_store(struct device *dev, struct device_attribute *attr, const char *text,
			    size_t length)
{
	return testkms_set_limits(settings_of(dev), text) ?: length;
}

static ssize_t screen_store(struct device *dev, struct device_attribute *attr, const char *text,
			    size_t length)
{
	unsigned int index = attr->attr.name[strlen("screen")] - '0';

	return testkms_set_screen(settings_of(dev), index, text) ?: length;
}

static ssize_t hotplug_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t length)
{
	struct testkms_card *card;

	guard(device)(dev);
	card = dev_get_drvdata(dev);
	if (!card)
		return -ENODEV;
	/* The helper sends no uevent if every status is unchanged, as after a short pulse. */
	if (!drm_helper_hpd_irq_event(&card->drm))
		drm_kms_helper_hotplug_event(&card->drm);
	return length;
}

static ssize_t stall_store(struct device *dev, struct device_attribute *attr, const char *text,
			   size_t length)
{
	struct testkms_card *card;
	unsigned int index;

	guard(device)(dev);
	card = dev_get_drvdata(dev);
	if (!card)
		return -ENODEV;
	if (!card->hardware.vblank)
		return -EOPNOTSUPP;
	if (kstrtouint(text, 10, &index) || index >= card->hardware.crtcs)
		return -EINVAL;
	WRITE_ONCE(card->crtcs[index].stalled, true);
	return length;
}

static DEVICE_ATTR_WO(hardware);
static DEVICE_ATTR_WO(limits);
static DEVICE_ATTR(screen0, 0200, NULL, screen_store);
static DEVICE_ATTR(screen1, 0200, NULL, screen_store);
static DEVICE_ATTR(screen2, 0200, NULL, screen_store);
static DEVICE_ATTR(screen3, 0200, NULL, screen_store);
static DEVICE_ATTR_WO(hotplug);
static DEVICE_ATTR_WO(stall);

static struct attribute *control_attrs[] = {
	&dev_attr_hardware.attr,
	&dev_attr_limits.attr,
	&dev_attr_screen0.attr,
	&dev_attr_screen1.attr,
	&dev_attr_screen2.attr,
	&dev_attr_screen3.attr,
	&dev_attr_hotplug.attr,
	&dev_attr_stall.attr,
	NULL
};
ATTRIBUTE_GROUPS(control);

static int set_backlight(struct backlight_device *backlight)
{
	return 0;
}

static int testkms_probe(struct platform_device *pdev)
{
	/* The backlight of the card's panels, if the card has any. The backlight only stores its level.
	 * */
	static const struct backlight_properties light = {
		.type = BACKLIGHT_RAW, .brightness = 255, .max_brightness = 255,
	};
	static const struct backlight_ops calls = { .update_status = set_backlight };
	struct device *dev = &pdev->dev;
	struct backlight_device *backlight;
	struct testkms_card *card;

	backlight = devm_backlight_device_register(dev, dev_name(dev), dev, NULL, &calls, &light);
	if (IS_ERR(backlight))
		return PTR_ERR(backlight);
	card = testkms_card_add(dev, settings_of(dev));
	if (IS_ERR(card))
		return PTR_ERR(card);
	platform_set_drvdata(pdev, card);
	return 0;
}

static void testkms_remove(struct platform_device *pdev)
{
	testkms_card_remove(platform_get_drvdata(pdev));
}

static struct platform_driver testkms_driver = {
	.driver.name = "testkms",
	.probe = testkms_probe,
	.remove = testkms_remove,
};

static void unregister_all(void)
{
	for (int i = 0; i < DEVICES; i++)
		platform_device_unregister(devices[i]);
	platform_driver_unregister(&testkms_driver);
}

static int __init testkms_init(void)
{
	int error = platform_driver_register(&testkms_driver);

	if (error)
		return error;
	for (int i = 0; i < DEVICES && !error; i++) {
		/* The device needs a DMA mask, because importing a dma-buf maps the buffer for this device.
		 * */
		struct platform_device_info info = {
			.name = "testkms", .id = i, .dma_mask = DMA_BIT_MASK(64),
		};

		mutex_init(&all_settings[i].lock);
		devices[i] = platform_device_register_full(&info);
		error = PTR_ERR_OR_ZERO(devices[i]) ?:
			device_add_groups(&devices[i]->dev, control_groups);
	}
	if (error)
		unregister_all();
	return error;
}

static void __exit testkms_exit(void)
{
	unregister_all();
}

module_init(testkms_init);
module_exit(testkms_exit);
MODULE_DESCRIPTION("A KMS driver whose limits a test sets");
MODULE_LICENSE("Dual MIT/GPL");
