//! The syntax of patterns: globs, and lines of a gitignore file.

use globset::{Glob, GlobBuilder};

/// One line in gitignore syntax.
pub struct Pattern {
    /// The glob, without the marks below, and without empty or `.` parts.
    pub glob: String,
    /// `!`: it takes back an earlier match.
    pub is_negated: bool,
    /// A `/` at the end.
    pub only_folders: bool,
    pub anchor: Anchor,
}

/// Where in a tree a pattern matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// It has no `/`, and matches a name at any depth.
    None,
    /// It matches from the top.
    Relative,
    /// The same, but written with a `/` first, as an absolute path is.
    Absolute,
}

impl Pattern {
    /// `None` if the line holds no pattern. Comments are the caller's to tell.
    pub fn parse(line: &str) -> Option<Self> {
        let trimmed = line.trim_end_matches(' ');
        let backslashes = trimmed.len() - trimmed.trim_end_matches('\\').len();
        // The first of the spaces at the end stays if it is escaped.
        let line = &line[..line.len().min(trimmed.len() + backslashes % 2)];
        let (is_negated, line) = line.strip_prefix('!').map_or((false, line), |rest| (true, rest));
        let body = line.strip_suffix("\\/").or(line.strip_suffix('/'));
        let (only_folders, body) = (body.is_some(), body.unwrap_or(line));
        let anchor = match body.find('/') {
            None => Anchor::None,
            Some(0) => Anchor::Absolute,
            Some(_) => Anchor::Relative,
        };
        let parts: Vec<&str> = body.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        (!parts.is_empty()).then(|| Self {
            glob: parts.join("/"),
            is_negated,
            only_folders,
            anchor,
        })
    }

    /// The glob that matches whole stored paths.
    pub fn compile(&self) -> Result<Glob, globset::Error> {
        match self.anchor {
            Anchor::None => path_glob(&format!("**/{}", self.glob)),
            Anchor::Relative | Anchor::Absolute => path_glob(&self.glob),
        }
    }

    pub fn climbs(&self) -> bool {
        self.glob.split('/').any(|part| part == "..")
    }

    pub fn has_wildcards(&self) -> bool {
        self.glob.contains(['*', '?', '[', '{'])
    }
}

/// A glob in which only `**` matches `/`.
pub fn path_glob(text: &str) -> Result<Glob, globset::Error> {
    // `folder/**` is what the folder holds, and not the folder itself.
    let text = escape_lone_braces(text) + if text.ends_with("/**") { "/*" } else { "" };
    let mut builder = GlobBuilder::new(&text);
    builder.literal_separator(true).backslash_escape(true).allow_unclosed_class(true).build()
}

/// A glob in which `*` matches `/` too.
pub fn member_glob(text: &str) -> Result<Glob, globset::Error> {
    GlobBuilder::new(&escape_lone_braces(text)).backslash_escape(true).build()
}

/// Makes braces literal unless they list alternatives, as in a shell. Otherwise `{*}` would mean
/// `*`, and not the names in braces that Windows gives to folders.
fn escape_lone_braces(glob: &str) -> String {
    let bytes = glob.as_bytes();
    // Each brace that is still open, and whether it has a comma.
    let mut open: Vec<(usize, bool)> = Vec::new();
    let (mut lone, mut at) = (Vec::new(), 0);
    while let Some(byte) = bytes.get(at) {
        match byte {
            b'\\' => at += 1,
            b'[' => at += class_len(&bytes[at..]).unwrap_or(0),
            b'{' => open.push((at, false)),
            b',' => open.last_mut().into_iter().for_each(|(_, has_comma)| *has_comma = true),
            b'}' => match open.pop() {
                Some((_, true)) => {}
                unpaired => lone.extend(unpaired.map(|(start, _)| start).into_iter().chain([at])),
            },
            _ => {}
        }
        at += 1;
    }
    lone.extend(open.into_iter().map(|(start, _)| start));
    lone.sort_unstable();
    let mut escaped = String::with_capacity(glob.len() + lone.len());
    for (at, letter) in glob.char_indices() {
        escaped.extend(lone.binary_search(&at).is_ok().then_some('\\').into_iter().chain([letter]));
    }
    escaped
}

/// How far it is to the `]` that closes the class at the start of `glob`.
fn class_len(glob: &[u8]) -> Option<usize> {
    // The first member may be a `]` itself.
    let skipped = if matches!(glob.get(1), Some(b'!' | b'^')) { 3 } else { 2 };
    Some(skipped + memchr::memchr(b']', glob.get(skipped..)?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_braces_with_a_comma_list_alternatives() {
        for (glob, escaped) in [
            ("{*}", r"\{*\}"),
            ("*.{a,b}", "*.{a,b}"),
            ("{{a,b}}", r"\{{a,b}\}"),
            ("{a,{b}}", r"{a,\{b\}}"),
            (r"{a\,b}", r"\{a\,b\}"),
            ("a}{b,c", r"a\}\{b,c"),
            ("[{]{[,]}", r"[{]\{[,]\}"),
            (r"\{é\}", r"\{é\}"),
        ] {
            assert_eq!(escape_lone_braces(glob), escaped);
        }
    }
}
