//! A crate's modules, parsed, with enough name resolution to follow `pub use`.

use std::collections::BTreeMap;
use std::path::Path;

use syn::{Item, UseTree};

/// A path from the crate's root.
pub type Name = Vec<String>;

pub struct Modules(pub BTreeMap<Name, Vec<Item>>);

pub fn child(parent: &[String], name: impl ToString) -> Name {
    parent.iter().cloned().chain([name.to_string()]).collect()
}

impl Modules {
    pub fn read(src: &Path) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.add(src, Vec::new(), parse(&src.join("lib.rs")));
        modules
    }

    fn add(&mut self, src: &Path, name: Name, items: Vec<Item>) {
        for item in &items {
            let Item::Mod(module) = item else {
                continue;
            };
            let name = child(&name, &module.ident);
            let folder = src.join(name.join("/"));
            let items = match &module.content {
                Some((_, items)) => items.clone(),
                None if folder.join("mod.rs").exists() => parse(&folder.join("mod.rs")),
                None => parse(&folder.with_extension("rs")),
            };
            self.add(src, name, items);
        }
        self.0.insert(name, items);
    }

    /// Where the item that `module` calls `path` is defined, if that is in this crate.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Option<Name> {
        let Some((first, rest)) = path.split_first() else {
            return Some(module.to_vec());
        };
        let items = self.0.get(module)?;
        let next = match first.as_str() {
            "crate" => Vec::new(),
            "self" => module.to_vec(),
            "super" => module[..module.len() - 1].to_vec(),
            _ if items.iter().any(|item| defines(item, first)) => child(module, first),
            _ => {
                let mut imports = items.iter().flat_map(imports);
                let (_, target) =
                    imports.find(|(name, target)| name == first && target[0] != *first)?;
                self.resolve(module, &target)?
            }
        };
        self.resolve(&next, rest)
    }

    pub fn item(&self, name: &[String]) -> Option<&Item> {
        let (last, module) = name.split_last()?;
        self.0[module].iter().find(|item| defines(item, last))
    }
}

fn parse(file: &Path) -> Vec<Item> {
    let text =
        std::fs::read_to_string(file).unwrap_or_else(|cause| panic!("{}: {cause}", file.display()));
    syn::parse_file(&text).unwrap().items
}

fn defines(item: &Item, name: &str) -> bool {
    head(item).is_some_and(|(ident, ..)| ident == name)
}

/// The name, visibility and attributes of an item that defines something.
pub fn head(item: &Item) -> Option<(&syn::Ident, &syn::Visibility, &[syn::Attribute])> {
    Some(match item {
        Item::Const(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Enum(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Fn(it) => (&it.sig.ident, &it.vis, &it.attrs),
        Item::Mod(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Static(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Struct(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Trait(it) => (&it.ident, &it.vis, &it.attrs),
        Item::Type(it) => (&it.ident, &it.vis, &it.attrs),
        _ => return None,
    })
}

/// The names that a `use` brings in, each with its path.
pub fn imports(item: &Item) -> Vec<(String, Name)> {
    fn flatten(prefix: &[String], tree: &UseTree) -> Vec<(String, Name)> {
        match tree {
            UseTree::Path(path) => flatten(&child(prefix, &path.ident), &path.tree),
            UseTree::Name(leaf) => vec![(leaf.ident.to_string(), child(prefix, &leaf.ident))],
            UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), child(prefix, &leaf.ident))],
            UseTree::Glob(_) => vec![("*".into(), prefix.to_vec())],
            UseTree::Group(group) => group
                .items
                .iter()
                .flat_map(|tree| flatten(prefix, tree))
                .collect(),
        }
    }
    match item {
        Item::Use(it) => flatten(&[], &it.tree),
        _ => Vec::new(),
    }
}
