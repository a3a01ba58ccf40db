//! The properties of a card's objects. The kernel is asked for each property's description only once.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io;
use std::os::fd::BorrowedFd;

use drm_ffi::mode;

use super::ioctl::{id_list, retry};

#[derive(Clone)]
pub(super) struct Property {
    pub id: u32,
    name: String,
    pub immutable: bool,
    /// The least and the greatest value, of a property that has a range.
    pub range: Option<(u64, u64)>,
    /// An enum's values, or a bit mask's bit numbers.
    choices: Vec<(String, u64)>,
}

impl Property {
    fn read(fd: BorrowedFd<'_>, id: u32) -> io::Result<Self> {
        let (mut values, mut choices) = (Vec::new(), Vec::new());
        let info = retry(|| mode::get_property(fd, id, Some(&mut values), Some(&mut choices)))?;
        let text = |name: &[std::ffi::c_char]| {
            let bytes: &[u8] = bytemuck::cast_slice(name);
            let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
            String::from_utf8_lossy(name).into_owned()
        };
        Ok(Self {
            id,
            name: text(&info.name),
            immutable: info.flags & drm_ffi::DRM_MODE_PROP_IMMUTABLE != 0,
            range: values.first().copied().zip(values.last().copied()),
            choices: (choices.iter().map(|it| (text(&it.name), it.value))).collect(),
        })
    }

    pub(super) fn choice(&self, name: &str) -> Option<u64> {
        let found = self.choices.iter().find(|(known, _)| known == name);
        found.map(|&(_, value)| value)
    }
}

#[derive(Clone, Default)]
pub(super) struct Properties {
    /// The descriptions of properties, by id. Many objects share each property.
    known: HashMap<u32, Property>,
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
            if let Entry::Vacant(entry) = self.known.entry(id) {
                entry.insert(Property::read(fd, id)?);
            }
        }
        let pairs = ids.iter().copied().zip(values.iter().copied());
        self.objects.insert(object, pairs.collect());
        Ok(())
    }

    fn find(&self, object: u32, name: &str) -> Option<(&Property, u64)> {
        let properties = self.objects.get(&object)?.iter();
        properties
            .filter_map(|(id, value)| Some((self.known.get(id)?, *value)))
            .find(|(property, _)| property.name == name)
    }

    pub(super) fn get(&self, object: u32, name: &str) -> Option<&Property> {
        self.find(object, name).map(|(property, _)| property)
    }

    pub(super) fn id(&self, object: u32, name: &str) -> Option<u32> {
        self.get(object, name).map(|property| property.id)
    }

    pub(super) fn value(&self, object: u32, name: &str) -> Option<u64> {
        self.find(object, name).map(|(_, value)| value)
    }

    /// The contents of a blob property. Empty if there is none.
    pub(super) fn blob(&self, fd: BorrowedFd<'_>, object: u32, name: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        if let Some(blob @ 1..) = self.value(object, name)
            && retry(|| mode::get_property_blob(fd, blob as u32, Some(&mut bytes))).is_err()
        {
            bytes.clear();
        }
        bytes
    }
}
