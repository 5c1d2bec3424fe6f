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
