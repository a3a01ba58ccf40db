//! The properties of a card's objects. The kernel is asked for each property's description only once.

use std::io;
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use drm_ffi::mode;

use super::ioctl::{id_list, retry};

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
    /// The descriptions of properties, in the order in which they were met. Many objects share each property.
    known: Vec<Arc<Property>>,
    /// Each object's id, and its properties with their values when last read. A property is an index into `known`.
    objects: Vec<(u32, Vec<(usize, u64)>)>,
}

impl Properties {
    /// Reads the current values of an object's properties.
    pub(super) fn read(&mut self, fd: BorrowedFd<'_>, object: u32) -> io::Result<()> {
        let (mut ids, mut values) = (id_list(), Vec::with_capacity(id_list().capacity()));
        let any = drm_ffi::DRM_MODE_OBJECT_ANY;
        retry(|| mode::get_properties(fd, object, any, Some(&mut ids), Some(&mut values)))?;
        let mut pairs = Vec::with_capacity(ids.len());
        for (&id, &value) in ids.iter().zip(&values) {
            let index = self.known.iter().position(|it| it.id == id);
            pairs.push((index.unwrap_or(self.known.len()), value));
            if index.is_none() {
                self.known.push(Arc::new(Property::read(fd, id)?));
            }
        }
        self.objects.retain(|(id, _)| *id != object);
        self.objects.push((object, pairs));
        Ok(())
    }

    fn find(&self, object: u32, name: &str) -> Option<(&Property, u64)> {
        let (_, properties) = self.objects.iter().find(|(id, _)| *id == object)?;
        (properties.iter())
            .map(|&(index, value)| (&*self.known[index], value))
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
