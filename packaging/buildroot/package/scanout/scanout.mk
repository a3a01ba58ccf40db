################################################################################
#
# scanout
#
################################################################################

# The source is the checkout that holds this external tree.
SCANOUT_SITE = $(BR2_EXTERNAL_SCANOUT_PATH)/../..
SCANOUT_SITE_METHOD = local
SCANOUT_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = --exclude /target
SCANOUT_LICENSE = MIT or Apache-2.0, MPL-2.0 (the crate piaf)
SCANOUT_LICENSE_FILES = LICENSE-MIT LICENSE-APACHE
SCANOUT_INSTALL_STAGING = YES

# Programs compile against the Khronos headers, which Mesa's source has.
SCANOUT_KHRONOS = $(if $(BR2_PACKAGE_MESA3D),mesa3d,mesa3d-headers)
SCANOUT_DEPENDENCIES = $(SCANOUT_KHRONOS)

ifeq ($(BR2_PACKAGE_SCANOUT_INPUT),y)
SCANOUT_FEATURES += input
SCANOUT_DEPENDENCIES += host-pkgconf libinput libxkbcommon
endif

ifeq ($(BR2_PACKAGE_SCANOUT_SEAT),y)
SCANOUT_FEATURES += seat
SCANOUT_DEPENDENCIES += seatd
endif

ifeq ($(BR2_PACKAGE_SCANOUT_GLES),y)
SCANOUT_FEATURES += gles
SCANOUT_DEPENDENCIES += libgbm libegl
endif

# cargo downloads the crates of Cargo.lock, unless the checkout has them vendored.
define SCANOUT_BUILD_CMDS
	$(TARGET_MAKE_ENV) $(TARGET_CONFIGURE_OPTS) $(PKG_CARGO_ENV) \
		$(MAKE) -C $(@D) small ARCH= LIBC= FEATURES="$(strip $(SCANOUT_FEATURES))"
endef

SCANOUT_INSTALL = $(@D)/scripts/install install target/$(RUSTC_TARGET_NAME)/small /usr

# pkg-config puts the staging folder in front of ${libdir}, so the rpath is written out.
define SCANOUT_INSTALL_STAGING_CMDS
	$(SCANOUT_INSTALL) $(STAGING_DIR)
	mkdir -p $(STAGING_DIR)/usr/include/scanout
	cp -r $(addprefix $($(call UPPERCASE,$(SCANOUT_KHRONOS))_DIR)/include/,EGL KHR) $(STAGING_DIR)/usr/include/scanout
	$(SED) 's|-rpath,$${libdir}|-rpath,/usr/lib/scanout|' $(STAGING_DIR)/usr/lib/pkgconfig/scanout.pc
	$(SED) 's|^Cflags:.*|& -I$${includedir}/scanout|' $(STAGING_DIR)/usr/lib/pkgconfig/scanout*.pc
endef

# The library lies in /usr/lib/scanout, so it does not collide with a GL driver's libEGL.
define SCANOUT_INSTALL_TARGET_CMDS
	$(INSTALL) -D -m 755 $(@D)/target/$(RUSTC_TARGET_NAME)/small/scanout $(TARGET_DIR)/usr/bin/scanout
	$(INSTALL) -D -m 755 $(@D)/target/$(RUSTC_TARGET_NAME)/small/libEGL.so.1 $(TARGET_DIR)/usr/lib/scanout/libEGL.so.1
	$(INSTALL) -D -m 644 $(@D)/systemd/scanout.env $(TARGET_DIR)/etc/default/scanout
	$(if $(BR2_PACKAGE_HAS_UDEV),$(INSTALL) -D -m 644 -t $(TARGET_DIR)/usr/lib/udev/rules.d $(@D)/udev/70-scanout.rules)
endef

define SCANOUT_USERS
	scanout -1 scanout -1 * /var/lib/scanout - video,render,input Full-screen program
endef

define SCANOUT_INSTALL_INIT_SYSV
	$(INSTALL) -D -m 755 $(SCANOUT_PKGDIR)/S50scanout $(TARGET_DIR)/etc/init.d/S50scanout
endef

define SCANOUT_INSTALL_INIT_SYSTEMD
	$(INSTALL) -D -m 644 -t $(TARGET_DIR)/usr/lib/systemd/system $(@D)/systemd/*.service $(@D)/systemd/*.socket
endef

$(eval $(cargo-package))
