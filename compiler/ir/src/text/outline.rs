//! Cuts a text into its declarations without parsing them.

/// A function, a global or some data.
pub struct Declaration<'a> {
    pub name: &'a str,
    pub is_function: bool,
    pub is_import: bool,
    pub is_export: bool,
    /// Whole lines, up to the next declaration.
    pub text: &'a str,
}

fn first_name(text: &str) -> &str {
    text.split(|letter| !super::parse::is_in_word(letter)).next().unwrap_or_default()
}

/// The declarations that start at the left margin.
pub fn declarations(text: &str) -> Vec<Declaration<'_>> {
    let mut found: Vec<Declaration<'_>> = Vec::new();
    let mut rest = text;
    for line in text.split_inclusive('\n') {
        let (is_import, is_export) = (line.starts_with("import "), line.starts_with("export "));
        let plain = if is_import || is_export { &line["import ".len()..] } else { line };
        let function = plain.strip_prefix("function @");
        if let Some(named) = function.or(plain.strip_prefix("global ")).or(plain.strip_prefix("data ")) {
            if let Some(last) = found.last_mut() {
                last.text = &last.text[..last.text.len() - rest.len()];
            }
            let (name, is_function) = (first_name(named), function.is_some());
            found.push(Declaration { name, is_function, is_import, is_export, text: rest });
        }
        rest = &rest[line.len()..];
    }
    found
}

impl<'a> Declaration<'a> {
    /// The names that it uses, each with whether it is a function's.
    pub fn references(&self) -> impl Iterator<Item = (bool, &'a str)> {
        let text = self.text;
        text.match_indices(['@', '&']).map(move |(at, sign)| (sign == "@", first_name(&text[at + 1..])))
    }
}
