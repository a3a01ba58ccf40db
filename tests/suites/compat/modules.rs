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
    /// The library whose source is in `src`.
    pub fn read(src: &Path) -> Self {
        Self::from_root(&src.join("lib.rs"))
    }

    /// The crate that starts in the file `root`.
    pub fn from_root(root: &Path) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.add(root.parent().unwrap(), Vec::new(), parse(root));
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

    /// Finds the definition of the item that `module` calls `path`. `None` if the item is in
    /// another crate.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Option<Name> {
        self.follow(module, path, &mut Vec::new())
    }

    /// Does the work of `resolve`. `open` holds the names that are being looked up, since imports
    /// may lead back to those names.
    fn follow(&self, module: &[String], path: &[String], open: &mut Vec<Name>) -> Option<Name> {
        let Some((first, rest)) = path.split_first() else {
            return Some(module.to_vec());
        };
        let items = self.0.get(module)?;
        let name = child(module, first);
        let next = match first.as_str() {
            "crate" => Vec::new(),
            "self" => module.to_vec(),
            "super" => module.split_last()?.1.to_vec(),
            _ if items.iter().any(|item| defines(item, first)) => name,
            _ if open.contains(&name) => return None,
            _ => {
                let imports = Vec::from_iter(items.iter().flat_map(imports));
                open.push(name);
                let found = match imports.iter().find(|(name, _)| name == first) {
                    Some((_, target)) => self.follow(module, target, open),
                    None => (imports.iter().filter(|(name, _)| name == "*"))
                        .find_map(|(_, from)| self.follow(module, &child(from, first), open)),
                };
                open.pop();
                found?
            }
        };
        self.follow(&next, rest, open)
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
    match item {
        Item::Macro(it) => it.ident.as_ref().is_some_and(|ident| ident == name),
        _ => head(item).is_some_and(|(ident, ..)| ident == name),
    }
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
            UseTree::Name(leaf) if leaf.ident == "self" => {
                vec![(prefix[prefix.len() - 1].clone(), prefix.to_vec())]
            }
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
