//! Reads the sources, and holds that imports point one way.
//!
//! A path counts as an import of the module that defines its item, whichever re-exports it goes
//! through. Code under `#[cfg(test)]` may import anything. Folders are relative to the working
//! directory, which Cargo sets to the workspace's root.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

/// The layers of the solvers, lowest first.
const LAYERS: [&str; 7] =
    ["base", "geometry", "operators", "physics", "driver", "output", "simulation"];

/// Stands for a module's own file among its children.
const PARENT: &str = "(parent)";

/// The segments of a path. A module's path starts below the crate's root.
type Segments = Vec<String>;

/// Splits Rust source into words, `::` and single marks. Comments and literals are left out.
fn tokens(source: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = comment_length(rest).or_else(|| literal_length(rest));
        let length = length.unwrap_or_else(|| {
            let length = match first {
                ':' if rest.starts_with("::") => 2,
                _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..length]);
            length
        });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the comment that `text` starts with, if it starts with one.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    let (mut at, mut depth) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => (at, depth) = (at + 2, depth + 1),
            _ if depth == 0 => return None,
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
}

/// The length of the string or character that `text` starts with, if it starts with one.
fn literal_length(text: &str) -> Option<usize> {
    if let Some(raw) = ["r", "br", "cr"].iter().find_map(|r| text.strip_prefix(r)) {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        let body = raw[hashes..].strip_prefix('"')?;
        let close = format!("\"{}", &raw[..hashes]);
        return Some(text.len() - body.len() + body.find(&close)? + close.len());
    }
    let mut chars = text.char_indices();
    let (_, quote) = chars.next().filter(|(_, c)| matches!(c, '"' | '\''))?;
    let is_lifetime = !text.starts_with("'\\") && text.chars().nth(2) != Some('\'');
    if quote == '\'' && is_lifetime {
        return None;
    }
    loop {
        match chars.next()? {
            (_, '\\') => _ = chars.next(),
            (at, c) if c == quote => return Some(at + 1),
            _ => {}
        }
    }
}

/// The number of tokens in the item that `tokens` start with.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    for (at, &token) in tokens.iter().enumerate() {
        match (token, depth) {
            (";", 0) | ("}", 1) => return at + 1,
            (")" | "]" | "}", 0) => return at,
            ("(" | "[" | "{", _) => depth += 1,
            (")" | "]" | "}", _) => depth -= 1,
            _ => {}
        }
    }
    tokens.len()
}

/// Flattens the tree of a `use` item into its paths, each with the name that it binds.
fn flatten_use(tree: &[&str]) -> Vec<(String, Segments)> {
    let mut leaves = Vec::new();
    let mut path = Segments::new();
    let mut group_starts = Vec::new();
    let mut name: Option<String> = None;
    let mut tree = tree.iter();
    while let Some(&token) = tree.next() {
        match token {
            "::" => {}
            "{" => {
                group_starts.push(path.len());
                name = None;
            }
            "as" => name = tree.next().map(|name| name.to_string()),
            "," | "}" | ";" => {
                leaves.extend(name.take().map(|name| (name, path.clone())));
                if token == "}" {
                    group_starts.pop();
                }
                path.truncate(group_starts.last().copied().unwrap_or(0));
            }
            "self" if !path.is_empty() => name = path.last().cloned(),
            _ => {
                path.push(token.into());
                name = Some(token.into());
            }
        }
    }
    leaves
}

#[derive(Default)]
struct Module {
    file: PathBuf,
    /// The names that its `use` items bind, with their paths as written.
    bindings: Vec<(String, Segments)>,
    /// The paths in the rest of its code, as written.
    inline_paths: Vec<Segments>,
    /// The word after each keyword that defines an item.
    items: Vec<String>,
    implements_solver: bool,
}

struct Import {
    from: Segments,
    to: Segments,
    /// The file and the path as written, for a message.
    evidence: String,
}

#[derive(Default)]
struct Crate {
    modules: BTreeMap<Segments, Module>,
}

impl Crate {
    /// Reads the library whose `lib.rs` is in `folder`.
    fn read(folder: impl AsRef<Path>) -> Self {
        let mut library = Self::default();
        let folder = folder.as_ref();
        library.read_file(&[], &folder.join("lib.rs"), folder);
        library
    }

    fn read_file(&mut self, name: &[String], file: &Path, folder: &Path) {
        let source = fs::read_to_string(file)
            .unwrap_or_else(|error| panic!("cannot read {}: {error}", file.display()));
        self.read_module(name, &tokens(&source), file, folder);
    }

    /// Adds a module and all below it. The files of its children are in `folder`.
    fn read_module(&mut self, name: &[String], mut code: &[&str], file: &Path, folder: &Path) {
        let mut module = Module { file: file.into(), ..Module::default() };
        let child_name = |child: &str| [name, &[child.into()]].concat();
        while !code.is_empty() {
            let mut length = 1;
            match code {
                ["#", "[", "cfg", "(", "test", ")", "]", ..] => length = item_length(code),
                // A visibility such as `pub(in crate::a)` imports nothing.
                ["pub", "(", "in", rest @ ..] => length = 3 + item_length(rest),
                ["mod", child, ";", ..] => {
                    let folder = folder.join(child);
                    let plain = Some(folder.with_extension("rs")).filter(|file| file.exists());
                    let file = plain.unwrap_or_else(|| folder.join("mod.rs"));
                    self.read_file(&child_name(child), &file, &folder);
                }
                ["mod", child, "{", ..] => {
                    length = item_length(code);
                    let body = &code[3..length - 1];
                    self.read_module(&child_name(child), body, file, &folder.join(child));
                }
                ["use", next, ..] if *next != "<" => {
                    length = code.iter().position(|&token| token == ";").unwrap() + 1;
                    module.bindings.extend(flatten_use(&code[1..length]));
                }
                ["impl", rest @ ..] => module.implements_solver |= is_impl_of_solver(rest),
                [keyword, item, ..] if defines_item(keyword) && !["::", "fn"].contains(item) => {
                    module.items.push(item.to_string());
                }
                [_, "::", ..] => {
                    while code.get(length) == Some(&"::") {
                        length += 2;
                    }
                    let segments = code[..length].iter().step_by(2);
                    let path = segments.map(|segment| segment.to_string()).collect();
                    module.inline_paths.push(path);
                }
                _ => {}
            }
            code = &code[length..];
        }
        self.modules.insert(name.into(), module);
    }

    /// The module that defines what `path` names inside `scope`, and whether the path names that
    /// module itself. There is none for a path into another crate.
    fn resolve(&self, scope: &[String], path: &[String]) -> Option<Target> {
        let Some((first, rest)) = path.split_first() else {
            return Some(Target::Module(scope.into()));
        };
        let module = &self.modules[scope];
        let child = [scope, std::slice::from_ref(first)].concat();
        match first.as_str() {
            "crate" => return self.resolve(&[], rest),
            "self" => return self.resolve(scope, rest),
            "super" => return self.resolve(scope.split_last()?.1, rest),
            "*" => return Some(Target::ItemOf(scope.into())),
            _ if self.modules.contains_key(&child) => return self.resolve(&child, rest),
            _ => {}
        }
        // In `use name::name`, the first segment is another crate and not the binding.
        let mut bindings = module.bindings.iter().filter(|(_, path)| path[0] != *first);
        if let Some((_, bound)) = bindings.find(|(name, _)| name == first) {
            return self.resolve(scope, &[bound, rest].concat());
        }
        if module.items.contains(first) {
            return Some(Target::ItemOf(scope.into()));
        }
        self.glob_sources(scope).find_map(|source| self.resolve(&source, path))
    }

    /// The children whose items `scope` takes with `*`.
    fn glob_sources(&self, scope: &[String]) -> impl Iterator<Item = Segments> {
        let bindings = self.modules[scope].bindings.iter();
        bindings
            .filter_map(|(_, path)| path.split_last().filter(|(last, _)| *last == "*"))
            .map(move |(_, source)| {
                let source = source.strip_prefix(&["self".into()]).unwrap_or(source);
                [scope, source].concat()
            })
            .filter(|source| self.modules.contains_key(source))
    }

    fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (from, module) in &self.modules {
            let used = module.bindings.iter().map(|(_, path)| path);
            for path in used.chain(&module.inline_paths) {
                let to = match self.resolve(from, path) {
                    Some(Target::ItemOf(to)) => to,
                    // To name an enclosing module takes nothing from it yet.
                    Some(Target::Module(to)) if !from.starts_with(&to) => to,
                    _ => continue,
                };
                imports.push(Import {
                    from: from.clone(),
                    to,
                    evidence: format!("{} uses {}", module.file.display(), path.join("::")),
                });
            }
        }
        imports
    }

    /// Describes the circles among the children of each module, and between them and the module.
    fn circles(&self) -> Vec<String> {
        let imports = self.imports();
        let mut families: BTreeMap<&[String], Graph> = BTreeMap::new();
        for Import { from, to, evidence } in imports.iter().filter(|i| i.from != i.to) {
            let depth = from.iter().zip(to).take_while(|(a, b)| a == b).count();
            let [user, used] = [from, to].map(|m| m.get(depth).map_or(PARENT, String::as_str));
            let family = families.entry(&from[..depth]).or_default();
            let edges = family.entry(user).or_default();
            edges.entry(used).or_insert(evidence);
        }
        let mut circles = Vec::new();
        for (parent, family) in &families {
            let mut reported = Vec::new();
            for &start in family.keys() {
                let circle = shortest_circle(family, start);
                let Some(circle) = circle.filter(|_| !reported.contains(&start)) else {
                    continue;
                };
                let file = self.modules[*parent].file.display();
                let mut text = format!("circle under {file}: {}", circle.join(" -> "));
                for pair in circle.windows(2) {
                    text += &format!("\n    {}", family[pair[0]][pair[1]]);
                }
                circles.push(text);
                reported.extend(circle);
            }
        }
        circles
    }
}

enum Target {
    Module(Segments),
    ItemOf(Segments),
}

fn defines_item(keyword: &str) -> bool {
    ["const", "enum", "fn", "static", "struct", "trait", "type"].contains(&keyword)
}

/// Whether the tokens after an `impl` open a block on `Solver`, with or without a trait.
fn is_impl_of_solver(header: &[&str]) -> bool {
    let mut depth = 0;
    for (at, &token) in header.iter().enumerate() {
        match token {
            "{" | ";" | "where" => break,
            // These end an `impl Trait` that is the type of an argument.
            "(" | ")" | "," if depth == 0 => break,
            "<" => depth += 1,
            ">" if header[at - 1] != "-" => depth -= 1,
            "Solver" if depth == 0 => return true,
            _ => {}
        }
    }
    false
}

/// For each module, the modules that it imports, each with one piece of evidence.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a str>>;

/// The shortest way from `start` back to it, by a breadth-first search.
fn shortest_circle<'a>(graph: &Graph<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let mut ways = VecDeque::from([vec![start]]);
    let mut seen = Vec::new();
    while let Some(way) = ways.pop_front() {
        let edges = graph.get(way[way.len() - 1]);
        for &next in edges.into_iter().flat_map(BTreeMap::keys) {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if !seen.contains(&next) {
                seen.push(next);
                ways.push_back(longer);
            }
        }
    }
    None
}

fn assert_none(mut faults: Vec<String>) {
    faults.dedup();
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

#[test]
fn each_layer_of_the_solvers_imports_only_lower_ones() {
    let solvers = Crate::read("solvers/src");
    let rank = |layer: &String| {
        let rank = LAYERS.iter().position(|known| known == layer);
        rank.unwrap_or_else(|| panic!("`{layer}` is not one of the layers {LAYERS:?}"))
    };
    let mut faults = Vec::new();
    for Import { from, to, evidence } in solvers.imports() {
        if let (Some(from), Some(to)) = (from.first(), to.first())
            && rank(from) < rank(to)
        {
            faults.push(format!("{from} imports {to}: {evidence}"));
        }
    }
    assert_none(faults);
}

#[test]
fn the_solvers_have_no_import_circle() {
    assert_none(Crate::read("solvers/src").circles());
}

#[test]
fn the_application_has_no_import_circle() {
    assert_none(Crate::read("src").circles());
}

#[test]
fn only_the_driver_implements_the_solver() {
    let modules = Crate::read("solvers/src").modules.into_values();
    let strays = modules
        .filter(|module| module.implements_solver && !module.file.starts_with("solvers/src/driver"))
        .map(|module| format!("{} has an `impl` of `Solver`", module.file.display()));
    assert_none(strays.collect());
}

/// The circles of a crate that is written as one file, without their evidence.
fn circles_in(source: &str) -> Vec<String> {
    let mut library = Crate::default();
    library.read_module(&[], &tokens(source), Path::new("lib.rs"), Path::new(""));
    let way = |text: &String| text.lines().next().unwrap().replace("circle under lib.rs: ", "");
    library.circles().iter().map(way).collect()
}

#[test]
fn a_circle_is_found_however_its_paths_are_written() {
    for import in [
        "use crate::b::B;",
        "use super::{b::{self as other}};",
        "fn f<'a>() { let _ = ('\"', super::b::B); }",
        "use crate::Named;",
        "use crate::Globbed;",
    ] {
        let source = format!(
            "pub use b::B as Named; pub use b::*;
            mod a {{ {import} struct A; }}
            mod b {{ use crate::a::A; struct B; struct Globbed; }}"
        );
        assert_eq!(circles_in(&source), ["a -> b -> a"], "{import}");
    }
    let with_parent = "mod a { use b::B; struct A; mod b { use super::A; struct B; } }";
    assert_eq!(circles_in(with_parent), ["(parent) -> b -> (parent)"]);
}

#[test]
fn comments_literals_and_tests_import_nothing() {
    let source = r##"
        mod a {
            // crate::b::B
            /* /* nested */ crate::b::B */
            const TEXTS: [&str; 2] = ["\" crate::b::B", r#"" crate::b::B"#];
            #[cfg(test)]
            mod tests { use crate::b::B; }
            struct A;
        }
        mod b { use crate::a::A; struct B; }"##;
    assert_none(circles_in(source));
}

#[test]
fn an_impl_of_the_solver_is_told_from_a_mention() {
    let is_impl = |header| is_impl_of_solver(&tokens(header));
    assert!(is_impl("<const D: usize> Solver<D> {"));
    assert!(is_impl("<F: Fn() -> f64> Step<F> for driver::Solver<2> {"));
    assert!(!is_impl("From<Solver<2>> for Report {"));
    assert!(!is_impl("Fn(&Solver<2>)) {"));
}
