//! What an editor is told.

use rc3502_source::{Charset, DeclarationKind, HostFiles, Options, Session, Source};

const PROGRAM: &str = "
shop: MODULE
  NEWMODE item = STRUCT (price LONG, colour SET (red, blue));
  DCL stock item;
  sell: PROC (count INT);
    stock.price +:= count;
    stock.colour := blue;
    nowhere := 1;
  END sell;
END shop;";

#[test]
fn names_lead_to_their_definitions_in_spite_of_errors() {
    let mut session = Session::new(&HostFiles, Charset::Auto);
    let survey = rc3502_chill::survey(&[Source::new("shop.ch", PROGRAM)], &Options::default(), &mut session);
    assert_eq!(session.diagnostics.error_count(), 1);

    let outline: Vec<_> =
        survey.outline.iter().map(|entry| (session.map.text(entry.name), entry.kind)).collect();
    let (label, location) = (DeclarationKind::Label, DeclarationKind::Variable);
    assert_eq!(
        outline,
        [
            ("shop", label),
            ("item", DeclarationKind::Type),
            ("stock", location),
            ("sell", DeclarationKind::Procedure)
        ]
    );

    let start = survey.outline[0].name.start - PROGRAM.find("shop").unwrap() as u32;
    for (name, words) in [("stock", "`item`"), ("price", "`LONG`"), ("count", "`INT`"), ("blue", "")] {
        let [first, last] =
            [PROGRAM.find(name), PROGRAM.rfind(name)].map(|offset| start + offset.unwrap() as u32);
        let mention = survey.mention_at(last + 1).expect(name);
        assert!(
            mention.definition.start == first && mention.description.contains(words),
            "{name}: {mention:?}"
        );
    }
}
