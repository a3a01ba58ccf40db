//! Finds the references between a crate's modules, outside tests.

use std::collections::BTreeMap;

use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, Visibility};

use crate::modules::{Modules, Name, child, imports};

/// A path in the module `from` that names something defined in the module `to`.
pub struct Reference {
    pub from: Name,
    pub to: Name,
    pub path: Name,
}

pub fn of(modules: &Modules) -> Vec<Reference> {
    let mut found = Vec::new();
    visit(modules, &[], &mut found);
    found
}

fn visit(modules: &Modules, module: &[String], found: &mut Vec<Reference>) {
    for item in &modules.0[module] {
        let tokens = Vec::from_iter(item.to_token_stream());
        match item {
            _ if is_for_tests(&tokens) => {}
            Item::Mod(inner) => visit(modules, &child(module, &inner.ident), found),
            Item::Use(import) if !matches!(import.vis, Visibility::Inherited) => {}
            _ => {
                let mut paths = Vec::new();
                find_paths(&tokens, &[], &mut paths);
                // The modules that a `use` inside the item has brought in.
                let mut local = BTreeMap::<String, Name>::new();
                for path in paths {
                    let target = match local.get(&path[0]) {
                        Some(start) if path.len() > 1 => owner(modules, start, &path[1..]),
                        _ => owner(modules, module, &path),
                    };
                    let to = match target {
                        Some(Owner::Item(to)) => to,
                        // A single word that matches a module's name is a variable.
                        Some(Owner::Module(to)) if path.len() > 1 => {
                            local.extend(to.last().map(|name| (name.clone(), to.clone())));
                            if module.starts_with(&to) {
                                continue;
                            }
                            to
                        }
                        _ => continue,
                    };
                    let from = module.to_vec();
                    found.push(Reference { from, to, path });
                }
            }
        }
    }
}

/// Whether one of the attributes that `tokens` start with is `cfg(test)` or `cfg(all(test, ..))`.
fn is_for_tests(tokens: &[TokenTree]) -> bool {
    let attributes = tokens.chunks_exact(2);
    let mut attributes = attributes.take_while(|pair| is_punct(pair.first(), '#'));
    attributes.any(|pair| {
        let text = pair[1].to_string().replace(' ', "");
        text == "[cfg(test)]" || text.starts_with("[cfg(all(test,")
    })
}

enum Owner {
    /// The path names an item of this module.
    Item(Name),
    /// The path names this module itself.
    Module(Name),
}

fn owner(modules: &Modules, module: &[String], path: &[String]) -> Option<Owner> {
    if let [name, bang] = path
        && bang == "!"
    {
        // A macro may be in scope without an import.
        let defined = modules.resolve(module, &path[..1]).or_else(|| {
            let mut all = modules.0.keys().map(|module| child(module, name));
            all.find(|name| matches!(modules.item(name), Some(Item::Macro(_))))
        })?;
        return Some(Owner::Item(defined[..defined.len() - 1].to_vec()));
    }
    let (length, name) = (1..=path.len())
        .rev()
        .find_map(|length| Some((length, modules.resolve(module, &path[..length])?)))?;
    match (modules.0.get(&name), path.get(length)) {
        (None, _) => Some(Owner::Item(name[..name.len() - 1].to_vec())),
        (Some(_), None) => Some(Owner::Module(name)),
        // The next word either comes from another crate, or a macro defined it in this module.
        (Some(items), Some(next)) => {
            let imported = items
                .iter()
                .flat_map(imports)
                .any(|(name, _)| name == *next);
            (!imported).then_some(Owner::Item(name))
        }
    }
}

/// Collects the paths in `tokens`. Tokens, unlike a syntax tree, include the bodies of macros. A
/// call of a macro by a single word gives the path `[word, "!"]`.
fn find_paths(mut tokens: &[TokenTree], prefix: &[String], paths: &mut Vec<Name>) {
    let inside = |stream: TokenStream| Vec::from_iter(stream);
    let mut skip_word = false;
    while let Some((token, mut rest)) = tokens.split_first() {
        match token {
            TokenTree::Group(group) => find_paths(&inside(group.stream()), &[], paths),
            // A word after a dot is a field or a method, and a word before a colon is a declaration.
            TokenTree::Ident(word) if !skip_word && !is_alone(rest.first(), ':') => {
                let mut path = child(prefix, word);
                while is_punct(rest.first(), ':') && is_punct(rest.get(1), ':') {
                    match rest.get(2) {
                        Some(TokenTree::Ident(word)) => path.push(word.to_string()),
                        Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Brace => {
                            find_paths(&inside(list.stream()), &path, paths);
                        }
                        _ => break,
                    }
                    rest = &rest[3..];
                }
                if path.len() == 1 && is_alone(rest.first(), '!') {
                    path.push("!".into());
                }
                paths.push(path);
            }
            _ => {}
        }
        // Skip both dots of a range, so that the word after the range is not taken for a field.
        if is_punct(Some(token), '.') && is_punct(rest.first(), '.') {
            (skip_word, rest) = (false, &rest[1..]);
        } else {
            let declares = |word: &Ident| word == "fn" || (word == "as" && !prefix.is_empty());
            skip_word = is_punct(Some(token), '.')
                || matches!(token, TokenTree::Ident(word) if declares(word));
        }
        tokens = rest;
    }
}

fn is_punct(token: Option<&TokenTree>, character: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == character)
}

fn is_alone(token: Option<&TokenTree>, character: char) -> bool {
    is_punct(token, character)
        && matches!(token, Some(TokenTree::Punct(punct)) if punct.spacing() == Spacing::Alone)
}
