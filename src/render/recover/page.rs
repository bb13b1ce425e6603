//! The page that goes with recovered files. It has no script, and loads nothing but those files.

use std::fmt::Write;

use super::Tally;
use crate::advice::salvage::{reason, source};
use crate::base::escape::xml;
use crate::base::words::{counted, size};
use crate::export::{HostPath, Saved};

/// The kinds of picture that browsers show.
const SHOWN: [&str; 8] = ["jpg", "mpo", "png", "apng", "gif", "bmp", "webp", "avif"];

const HEAD: &str = "\
<!DOCTYPE html>
<html lang=\"en\">
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
img-src 'self' file:; style-src 'unsafe-inline'\">
<style>
:root { color-scheme: light dark; --faint: #777; --line: #8884; }
body { font: 15px/1.4 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin: 2em 0 0; }
table { border-collapse: collapse; width: 100%; }
th, td { border-bottom: 1px solid var(--line); padding: .4em .6em; text-align: left; }
td:first-child { width: 128px; padding-left: 0; color: var(--faint); text-align: center; }
td:nth-child(2) { overflow-wrap: anywhere; }
td:nth-child(3), th:nth-child(3) { text-align: right; white-space: nowrap; }
img { display: block; margin: auto; width: 128px; height: 96px; object-fit: contain; }
small { display: block; color: var(--faint); }
</style>
";

pub fn page(image: &str, files: &[Saved]) -> String {
    let all = Tally::of(files);
    let image = xml(image);

    let mut page = HEAD.to_owned();
    let _ = writeln!(
        page,
        "<title>Recovered from {image}</title>\n<h1>Recovered from {image}</h1>"
    );
    let _ = writeln!(
        page,
        "<p>{} and <a href=\"#doubtful\">{} doubtful</a>, {} in all.</p>",
        counted(all.whole, "whole file"),
        all.doubtful,
        size(all.bytes)
    );

    let (whole, doubtful): (Vec<_>, Vec<_>) = files.iter().partition(|saved| saved.find.is_whole());
    page.push_str("<h2>Whole</h2>\n");
    page.push_str("<p>There is good evidence that each of these is right, byte for byte.</p>\n");
    table(&mut page, &whole);

    page.push_str("<h2 id=\"doubtful\">Doubtful</h2>\n");
    page.push_str("<p>Best guesses and parts of files. Look at each before you rely on it.</p>\n");
    table(&mut page, &doubtful);
    page.push_str("</html>\n");
    page
}

fn table(page: &mut String, files: &[&Saved]) {
    if files.is_empty() {
        return page.push_str("<p>None.</p>\n");
    }

    page.push_str("<table>\n<tr><th><th>File<th>Size<th>Evidence\n");
    for saved in files {
        row(page, saved);
    }
    page.push_str("</table>\n");
}

fn row(page: &mut String, saved: &Saved) {
    let find = &saved.find;

    // Only pictures are linked: another file, opened from here, could be a page with a script.
    let preview = match find.extension {
        Some(extension) if SHOWN.contains(&extension) => {
            let image = format!(
                "<img src=\"{}\" alt=\"{extension}\" loading=\"lazy\">",
                url(&saved.path)
            );
            let has_pictures_name = SHOWN.contains(&find.kind().as_str()) || find.kind() == "jpeg";
            if has_pictures_name {
                format!("<a href=\"{}\">{image}</a>", url(&saved.path))
            } else {
                image
            }
        }
        _ => xml(&find.kind()),
    };
    let origin = match &find.origin {
        Some(origin) if origin.modified.moment().is_some() => {
            format!("was {}, modified {}", origin.path, origin.modified)
        }
        Some(origin) => format!("was {}", origin.path),
        None => "its name is lost".to_owned(),
    };

    let _ = writeln!(
        page,
        "<tr><td>{preview}<td>{}<small>{}</small><td>{}\
         <td>{}<small>found by {}, in {} from byte {}</small>",
        xml(&saved.path.to_string()),
        xml(&origin),
        size(find.size()),
        xml(&reason(find)),
        source(find.source),
        counted(find.extents.len() as u64, "piece"),
        find.start(),
    );
}

/// Relative to the page, with every byte escaped that could mean something in a URL.
fn url(path: &HostPath) -> String {
    let mut url = String::from(".");
    for part in path.parts() {
        url.push('/');
        for byte in part.bytes() {
            if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
                url.push(byte.into());
            } else {
                let _ = write!(url, "%{byte:02X}");
            }
        }
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_url() {
        let path = HostPath {
            folders: vec!["whole".into()],
            name: "a\"><b #?%é.jpg".into(),
        };
        assert_eq!(url(&path), "./whole/a%22%3E%3Cb%20%23%3F%25%C3%A9.jpg");
    }
}
