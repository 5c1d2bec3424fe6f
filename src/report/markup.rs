//! Pieces of HTML. Every text that comes from a file passes through [`escape`].

pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_owned(), |text, (letter, entity)| text.replace(*letter, entity))
}

/// `anchor` is `start`, `middle` or `end`.
pub fn label([x, y]: [f64; 2], anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(text))
}

/// `drawing` is SVG of that size, and the legend holds colours and their meanings.
pub fn figure(title: &str, size: [f64; 2], drawing: &str, legend: &[(&str, &str)]) -> String {
    let (title, [width, height]) = (escape(title), size);
    let item = |(colour, meaning): &(&str, &str)| {
        format!(r#"<li><i style="background:{colour}"></i>{}</li>"#, escape(meaning))
    };
    let legend: String = legend.iter().map(item).collect();
    format!(
        "<figure><figcaption>{title}</figcaption>\
         <svg viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"{title}\">{drawing}</svg>\
         <ul class=\"legend\">{legend}</ul></figure>\n"
    )
}

pub fn section(heading: &str, note: &str, figures: &[String]) -> String {
    let (heading, note, figures) = (escape(heading), escape(note), figures.concat());
    format!(
        "<h2>{heading}</h2><p class=\"note\">{note}</p>\n<div class=\"figures\">{figures}</div>\n"
    )
}

/// A table of final values stops at this many, which only a case with many probes has.
pub const MOST_VALUES: usize = 200;

/// Six significant digits, or a dash for what is undefined.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        size if !size.is_finite() => "–".into(),
        0.0 => "0".into(),
        1e-3..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

pub fn alert(text: &str) -> String {
    format!("<pre class=\"alert\">{}</pre>\n", escape(text))
}

/// Names with their values, in columns.
pub fn values(heading: &str, note: &str, entries: &[(String, String)]) -> String {
    if entries.is_empty() {
        return String::new();
    }
    let entry = |(name, value): &(String, String)| {
        format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(name), escape(value))
    };
    let entries: String = entries.iter().map(entry).collect();
    format!("{}<dl class=\"values\">{entries}</dl>\n", section(heading, note, &[]))
}

pub fn table(head: &[String], rows: &[Vec<String>]) -> String {
    let row = |tag: &str, cells: &[String]| {
        let cells: String =
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let body: String = rows.iter().map(|cells| row("td", cells)).collect();
    format!("<div class=\"scroll\"><table>{}{body}</table></div>\n", row("th", head))
}

/// Both are HTML already.
pub fn page(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title} · Stilla</title>\n<style>\n{}</style></head>\n\
         <body><h1>{title}</h1>\n{body}</body></html>\n",
        include_str!("style.css"),
    )
}
