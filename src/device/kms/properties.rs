//! Property ids, each resolved once.

use std::collections::HashMap;
use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::mode;

use super::ioctl::{id_list, retry};

#[derive(Default)]
pub(super) struct Properties {
    /// Objects share property ids, so a name is asked for only once.
    names: HashMap<u32, String>,
    /// Each object's property ids with their values when last read.
    objects: HashMap<u32, Vec<(u32, u64)>>,
}

impl Properties {
    /// Reads the current values of an object's properties.
    pub(super) fn read(&mut self, fd: BorrowedFd<'_>, object: u32) -> io::Result<()> {
        let (mut ids, mut values) = (id_list(), Vec::with_capacity(id_list().capacity()));
        let any = drm_ffi::DRM_MODE_OBJECT_ANY;
        retry(|| mode::get_properties(fd, object, any, Some(&mut ids), Some(&mut values)))?;
        for &id in &ids {
            if let std::collections::hash_map::Entry::Vacant(entry) = self.names.entry(id) {
                // Without somewhere to put these, drm-ffi hands the kernel null pointers.
                let (mut range, mut names) = (Vec::new(), Vec::new());
                let property =
                    retry(|| mode::get_property(fd, id, Some(&mut range), Some(&mut names)))?;
                let bytes: &[u8] = bytemuck::cast_slice(&property.name);
                let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
                entry.insert(String::from_utf8_lossy(name).into_owned());
            }
        }
        let pairs = ids.iter().copied().zip(values.iter().copied());
        self.objects.insert(object, pairs.collect());
        Ok(())
    }

    fn find(&self, object: u32, name: &str) -> Option<(u32, u64)> {
        let mut properties = self.objects.get(&object)?.iter().copied();
        properties.find(|(id, _)| self.names.get(id).is_some_and(|known| known == name))
    }

    pub(super) fn id(&self, object: u32, name: &str) -> Option<u32> {
        self.find(object, name).map(|(id, _)| id)
    }

    pub(super) fn value(&self, object: u32, name: &str) -> Option<u64> {
        self.find(object, name).map(|(_, value)| value)
    }
}
