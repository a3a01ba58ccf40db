//! Lists a crate's public API from its source, with one line for each promise.
//!
//! A set that may grow (methods, and the members of a `#[non_exhaustive]` type) has a line for each
//! member. A set that may not grow is on one line, so that an addition counts as a change.

use std::path::Path;

use quote::ToTokens;
use syn::{Attribute, Fields, FnArg, ImplItem, Item, Signature, Type, Visibility};

use crate::modules::{Modules, Name, child, head, imports};
use crate::snapshot::Lines;

pub fn of(package: &Path) -> Lines {
    let api = Api {
        modules: Modules::read(&package.join("src")),
    };
    let mut lines: Lines = api.module(&[], &[]).into_iter().collect();
    let manifest = std::fs::read_to_string(package.join("Cargo.toml")).unwrap();
    let features = manifest
        .lines()
        .skip_while(|line| *line != "[features]")
        .skip(1)
        .take_while(|line| !line.starts_with('['));
    lines
        .extend(features.filter_map(|line| Some(format!("feature {}", line.split_once(" = ")?.0))));
    lines
}

struct Api {
    modules: Modules,
}

fn text(tokens: impl ToTokens) -> String {
    let tight = [
        (" :: ", "::"),
        (" < ", "<"),
        ("< ", "<"),
        (" >", ">"),
        ("& ", "&"),
        (" ,", ","),
        (" ;", ";"),
        (" :", ":"),
    ];
    tight.iter().fold(
        tokens.to_token_stream().to_string(),
        |text, (loose, tight)| text.replace(loose, tight),
    )
}

fn has(attributes: &[Attribute], wanted: &str) -> bool {
    attributes
        .iter()
        .any(|attribute| text(&attribute.meta).replace(' ', "") == wanted)
}

fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !has(attributes, "doc(hidden)")
}

/// A function's signature without the names of the parameters, which callers do not see.
fn signature(signature: &Signature) -> String {
    let inputs = signature.inputs.iter().map(|input| match input {
        FnArg::Receiver(receiver) => text(receiver).trim_start_matches("mut ").to_owned(),
        FnArg::Typed(typed) => text(&typed.ty),
    });
    let mut bare = signature.clone();
    bare.inputs.clear();
    text(&bare).replacen(" ()", "()", 1).replacen(
        "()",
        &format!("({})", inputs.collect::<Vec<_>>().join(", ")),
        1,
    )
}

/// The lines for the fields of a struct or variant. `open` is true if fields can be added without
/// breaking a caller.
fn fields(name: &str, fields: &Fields, all_public: bool, mut open: bool) -> Vec<String> {
    let mut visible = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        if all_public || is_public(&field.vis, &field.attrs) {
            visible.push(format!(
                "{}: {}",
                field.ident.as_ref().map_or(index.to_string(), text),
                text(&field.ty)
            ));
        } else {
            open = true;
        }
    }
    if open {
        visible
            .iter()
            .map(|field| format!("{name} field {field}"))
            .chain([format!("{name} {{ .. }}")])
            .collect()
    } else {
        vec![format!("{name} {{ {} }}", visible.join(", "))]
    }
}

impl Api {
    /// The lines for a module. `real` is the path at which the module is defined, and `shown` is
    /// its public path.
    fn module(&self, real: &[String], shown: &[String]) -> Vec<String> {
        let mut lines = Vec::new();
        for item in &self.modules.0[real] {
            let exports: Vec<(String, Name)> = match (item, head(item)) {
                (Item::Use(it), _) if is_public(&it.vis, &it.attrs) => imports(item),
                (_, Some((name, visibility, attributes))) if is_public(visibility, attributes) => {
                    vec![(name.to_string(), vec![name.to_string()])]
                }
                _ => continue,
            };
            for (name, path) in exports {
                assert_ne!(
                    name, "*",
                    "name each export, so that none is made by accident"
                );
                let shown = child(shown, name);
                match self.modules.resolve(real, &path) {
                    Some(real) => lines.extend(self.item(&real, &shown)),
                    None => lines.push(format!("{} is {}", shown.join("::"), path.join("::"))),
                }
            }
        }
        lines
    }

    fn item(&self, real: &[String], shown: &[String]) -> Vec<String> {
        let name = shown.join("::");
        let item = self.modules.item(real).unwrap();
        let attributes = head(item).unwrap().2;
        let open = has(attributes, "non_exhaustive");
        let mut lines = match item {
            Item::Mod(_) => return self.module(real, shown),
            Item::Fn(it) => vec![format!("{name}: {}", signature(&it.sig))],
            Item::Const(it) => vec![format!("{name}: const {}", text(&it.ty))],
            Item::Type(it) => vec![format!("{name}{} = {}", text(&it.generics), text(&it.ty))],
            Item::Trait(it) => vec![format!(
                "{name}: trait with {} items: {}",
                it.items.len(),
                text(&it.supertraits)
            )],
            Item::Struct(it) => fields(
                &format!("{name}{}", text(&it.generics)),
                &it.fields,
                false,
                open,
            ),
            Item::Enum(it) => {
                let variants = it
                    .variants
                    .iter()
                    .map(|v| (format!("{name}::{}", v.ident), v));
                let mut lines: Vec<String> = variants
                    .flat_map(|(name, v)| {
                        fields(&name, &v.fields, true, has(&v.attrs, "non_exhaustive"))
                    })
                    .collect();
                let count = if open {
                    "more".into()
                } else {
                    format!("just {}", it.variants.len())
                };
                lines.push(format!("{name}: enum that can have {count} variants"));
                lines
            }
            _ => panic!("{name} is a kind of item that this test must learn to describe"),
        };
        for derive in attributes
            .iter()
            .filter(|attribute| attribute.path().is_ident("derive"))
        {
            let traits = text(&derive.meta.require_list().unwrap().tokens);
            lines.extend(
                traits
                    .split(',')
                    .map(|derived| format!("{name}: impl {}", derived.trim())),
            );
        }
        lines.extend(
            self.impls(real)
                .into_iter()
                .map(|line| format!("{name}: {line}")),
        );
        lines
    }

    fn impls(&self, real: &[String]) -> Vec<String> {
        let mut lines = Vec::new();
        for (module, item) in self
            .modules
            .0
            .iter()
            .flat_map(|(module, items)| items.iter().map(move |item| (module, item)))
        {
            let Item::Impl(block) = item else {
                continue;
            };
            let Type::Path(target) = &*block.self_ty else {
                continue;
            };
            let path: Name = target
                .path
                .segments
                .iter()
                .map(|segment| segment.ident.to_string())
                .collect();
            if self.modules.resolve(module, &path).as_deref() != Some(real) {
                continue;
            }
            match &block.trait_ {
                // Only the last segment of the trait's path, so that the line is the same as for a
                // derive.
                Some((path, ..)) => lines.push(format!("impl {}", text(path.segments.last()))),
                None => lines.extend(block.items.iter().filter_map(|member| match member {
                    ImplItem::Fn(it) if is_public(&it.vis, &it.attrs) => Some(signature(&it.sig)),
                    ImplItem::Const(it) if is_public(&it.vis, &it.attrs) => {
                        Some(format!("const {}: {}", it.ident, text(&it.ty)))
                    }
                    _ => None,
                })),
            }
        }
        // Users can neither call nor name these impls.
        lines.retain(|line| {
            let private = [
                "Drop",
                "Sealed",
                "From<Failure>",
                "LockedFrame",
                "OpenImporter",
                "Selects",
            ];
            !private
                .iter()
                .any(|name| line.starts_with(&format!("impl {name}")))
        });
        lines
    }
}

#[test]
fn only_what_users_can_reach_is_listed_and_a_closed_type_is_one_promise() {
    let package = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("compat-sample");
    std::fs::create_dir_all(package.join("src")).unwrap();
    std::fs::write(
        package.join("Cargo.toml"),
        "[features]\nfast = []\n[dependencies]\nlog = \"0.4\"\n",
    )
    .unwrap();
    let source = "
        mod inner {
            #[derive(Clone)] pub struct Point { pub x: i32, pub y: i32 }
            pub struct Unreached;
            #[non_exhaustive] pub enum Kind { Round(u8) }
        }
        mod elsewhere {
            use crate::Point;
            impl Point { pub fn moved(mut self, by: &[i32]) -> Option<Self> {} pub(crate) fn secret() {} }
        }
        #[doc(hidden)] pub mod raw { pub fn anything() {} }
        pub use inner::{Kind, Point};";
    std::fs::write(package.join("src/lib.rs"), source).unwrap();
    let expected = [
        "Kind: enum that can have more variants",
        "Kind::Round { 0: u8 }",
        "Point { x: i32, y: i32 }",
        "Point: fn moved(self, &[i32]) -> Option<Self>",
        "Point: impl Clone",
        "feature fast",
    ];
    assert_eq!(of(&package), expected.map(String::from).into());
}
