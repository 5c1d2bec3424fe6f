//! The runs of a study: every combination of the varied values, each with the name of its folder.

use std::collections::HashSet;

use crate::error::Error;

/// More runs than this are taken for a slip.
const MOST_RUNS: usize = 10_000;
/// Of a folder's name. File systems allow 255 bytes.
const LONGEST_NAME: usize = 120;

/// A key of the case, and the values that it takes, as `--set` reads them.
#[derive(Clone, Debug)]
pub struct Varied {
    pub path: String,
    pub values: Vec<String>,
}

impl Varied {
    /// Reads `PATH=V1,V2,...`. A comma within brackets or quotes belongs to its value.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (path, list) =
            text.split_once('=').ok_or("expected PATH=V1,V2,..., as in mesh.max_level=6,7")?;
        let (mut depth, mut is_quoted) = (0, false);
        let divides = |letter: char| {
            is_quoted ^= letter == '"';
            if !is_quoted {
                depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
            }
            letter == ',' && depth == 0 && !is_quoted
        };
        let values = Vec::from_iter(list.split(divides).map(|value| value.trim().to_owned()));
        let mut seen = HashSet::new();
        match values.iter().find(|value| value.is_empty() || !seen.insert(*value)) {
            Some(value) if value.is_empty() => Err("a value is missing between the commas".into()),
            Some(value) => Err(format!("{value} is given twice")),
            None => Ok(Self { path: path.trim().to_owned(), values }),
        }
    }
}

pub struct Variant {
    /// One for each varied key, without the quotes about a text.
    pub values: Vec<String>,
    /// As `--set` takes them.
    pub settings: Vec<String>,
    pub folder: String,
}

/// The last key varies fastest.
pub fn combinations(varied: &[Varied]) -> Result<Vec<Variant>, Error> {
    let mut paths = HashSet::new();
    if let Some(twice) = varied.iter().find(|one| !paths.insert(&one.path)) {
        return Err(Error::bad_input(format!("--vary names {} twice", twice.path)));
    }
    let count = varied.iter().map(|one| one.values.len()).fold(1, usize::saturating_mul);
    if count > MOST_RUNS {
        return Err(Error::bad_input(format!(
            "that makes {count} runs, and a study has at most {MOST_RUNS}"
        )));
    }
    let mut names = HashSet::new();
    let variant = |mut number: usize| {
        let mut values = Vec::new();
        for one in varied.iter().rev() {
            values.insert(0, &one.values[number % one.values.len()]);
            number /= one.values.len();
        }
        let pairs = varied.iter().zip(&values);
        let settings = Vec::from_iter(pairs.map(|(one, value)| format!("{}={value}", one.path)));
        let mut folder = plain_name(&settings.join(","));
        // Some file systems take no notice of case.
        if folder.len() >= LONGEST_NAME || !names.insert(folder.to_lowercase()) {
            folder += &format!("-{:08x}", crc32fast::hash(settings.concat().as_bytes()));
        }
        let values = values.iter().map(|value| unquoted(value).to_owned()).collect();
        Variant { values, settings, folder }
    };
    Ok((0..count).map(variant).collect())
}

fn unquoted(value: &str) -> &str {
    value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value)
}

/// With only such letters as every file system and shell takes.
fn plain_name(text: &str) -> String {
    let plain = |letter: char| letter.is_ascii_alphanumeric() || ".,=+-_".contains(letter);
    let words = Vec::from_iter(text.split(|letter| !plain(letter)).filter(|word| !word.is_empty()));
    words.join("_").replace("=_", "=").replace("_,", ",").chars().take(LONGEST_NAME).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_their_own_commas_and_get_plain_distinct_folders() {
        let varied = [r#"gravity=[-9.81, 0],[0, 0]"#, r#"a.b="min(x, 1)", "min(x, 1) ","../y""#];
        let variants = combinations(&varied.map(|text| Varied::parse(text).unwrap())).unwrap();
        assert_eq!(variants[0].settings, ["gravity=[-9.81, 0]", r#"a.b="min(x, 1)""#]);
        assert_eq!(variants[5].values, ["[0, 0]", "../y"]);
        assert_eq!(variants[2].folder, "gravity=-9.81,_0,a.b=.._y");
        assert_eq!(HashSet::<_>::from_iter(variants.iter().map(|one| &one.folder)).len(), 6);
    }
}
