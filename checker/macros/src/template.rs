//! The text of a `#[say]` attribute.

/// Turns `"a copy of {object}"` into a format string whose arguments are `fields`, in order.
///
/// Every field must appear. A trace names a message by its sentence, so two messages that differ
/// have to read differently.
pub fn to_format(text: &str, fields: &[&str]) -> Result<String, String> {
    let mut format = String::new();
    let mut unsaid = fields.to_vec();
    let mut rest = text;
    while let Some((words, tail)) = rest.split_once('{') {
        let (name, tail) = tail.split_once('}').ok_or("a `{` is never closed")?;
        let position = (fields.iter().position(|field| *field == name))
            .ok_or_else(|| format!("there is no field `{name}`"))?;
        unsaid.retain(|field| *field != name);
        format += &format!("{words}{{{position}}}");
        rest = tail;
    }
    match unsaid.first() {
        Some(field) => Err(format!(
            "the sentence must mention `{{{field}}}`, or a trace could not tell two values apart"
        )),
        None => Ok(format + rest),
    }
}

#[cfg(test)]
mod tests {
    use super::to_format;

    #[test]
    fn names_become_positions() {
        assert_eq!(to_format("{b} of {a}!", &["a", "b"]).unwrap(), "{1} of {0}!");
    }

    #[test]
    fn a_slip_is_named() {
        assert!(to_format("{a}", &["a", "b"]).unwrap_err().contains("must mention `{b}`"));
        assert!(to_format("{c}", &["a"]).unwrap_err().contains("no field `c`"));
        assert!(to_format("{a", &["a"]).unwrap_err().contains("never closed"));
    }
}
