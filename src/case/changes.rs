//! How the text of one case differs from another's.

use std::collections::HashMap;

use super::outline::{Kind, Node};

/// A key whose value differs. `None` where the key is left out.
pub(crate) struct Change<'a> {
    pub key: String,
    pub before: Option<&'a str>,
    pub after: Option<&'a str>,
}

/// The innermost keys that differ. Layout, comments and the spelling of numbers do not count.
pub(crate) fn changes<'a>(before: &'a str, after: &'a str) -> Vec<Change<'a>> {
    let whole = |text| Some(super::outline::descend(text, &[]).0);
    let mut found = Vec::new();
    compare(Change { key: String::new(), before: whole(before), after: whole(after) }, &mut found);
    found
}

fn compare<'a>(change: Change<'a>, found: &mut Vec<Change<'a>>) {
    let nodes = [change.before, change.after].map(|text| text.map(Node::new));
    let is_within = match &nodes {
        [Some(before), Some(after)] if before.kind == Kind::Leaf && after.kind == Kind::Leaf => {
            let number = |node: &Node| node.text.parse::<f64>().ok();
            if before.text == after.text || number(before).is_some_and(|a| number(after) == Some(a))
            {
                return;
            }
            false
        }
        [Some(before), Some(after)] => {
            let (is_named, variants) = (!change.key.is_empty(), [change.before, change.after]);
            let [first, second] = variants.map(|text| text.map(variant));
            before.kind == after.kind && (first == second || !is_named)
        }
        // A struct that is left out has all its keys left out.
        [Some(only), None] | [None, Some(only)] => {
            only.kind == Kind::Struct && variant(only.text).is_empty()
        }
        [None, None] => return,
    };
    if !is_within {
        return found.push(change);
    }
    let [before, after] = nodes.map(|node| node.map_or(Vec::new(), |node| node.children));
    let [old, new] = [&before, &after].map(|children| {
        HashMap::<_, _>::from_iter(children.iter().map(|(key, value)| (key, *value)))
    });
    let added = after.iter().filter(|(key, _)| !old.contains_key(key));
    for (name, _) in before.iter().chain(added) {
        let key = format!("{}.{name}", change.key).trim_start_matches('.').to_owned();
        compare(
            Change { key, before: old.get(name).copied(), after: new.get(name).copied() },
            found,
        );
    }
}

/// The name before a value's brackets.
fn variant(text: &str) -> &str {
    text.split(|letter: char| !letter.is_alphanumeric()).next().unwrap_or_default()
}
