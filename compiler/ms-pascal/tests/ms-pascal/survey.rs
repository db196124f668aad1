//! What an editor is told about names.

use rc3502_source::{Charset, DeclarationKind, NoFiles, Options, Session, Source};

const TEXT: &str = "MODULE shapes;
CONST sides = 4;
TYPE point = RECORD x, y: INTEGER END;
FUNCTION far(CONST p: point): INTEGER;
  VAR sum: WORD;
BEGIN WITH p DO far := x + sides + missing END;
END.";

#[test]
fn names_have_their_types_and_definitions_despite_errors() {
    let mut session = Session::new(&NoFiles, Charset::Auto);
    let survey =
        rc3502_ms_pascal::survey(&[Source::new("shapes.pas", TEXT)], &Options::default(), &mut session);
    assert_eq!(session.diagnostics.error_count(), 1);
    let start = session.map.files().next().unwrap().1.span().start;
    let about = |text: &str| {
        let mention = survey.mention_at(start + TEXT.find(text).unwrap() as u32).unwrap();
        (mention.description.as_str(), session.map.line_of(mention.definition).map(|place| place.1))
    };
    assert_eq!(about("x + sides"), ("x: INTEGER", Some(3)));
    assert_eq!(about("sides + missing"), ("CONST sides = 4", Some(2)));
    assert_eq!(about("p DO"), ("VAR p: point", Some(4)));
    assert_eq!(about("far :="), ("FUNCTION far(CONST p: point): INTEGER", Some(4)));
    assert_eq!(about("WORD"), ("TYPE WORD", None));

    let outline: Vec<_> =
        survey.outline.iter().map(|entry| (session.map.text(entry.name), entry.kind)).collect();
    let expected = [
        ("shapes", DeclarationKind::Module),
        ("sides", DeclarationKind::Constant),
        ("point", DeclarationKind::Type),
        ("far", DeclarationKind::Function),
        ("sum", DeclarationKind::Variable),
    ];
    assert_eq!(outline, expected);
    assert!(session.map.text(survey.outline[3].extent).ends_with("missing END"));
}
