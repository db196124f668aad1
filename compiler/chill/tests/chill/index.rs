//! What an editor is told.

use rc3502_chill::EntryKind;
use rc3502_source::{Charset, HostFiles, Options, Session, Source};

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
    let index = rc3502_chill::index(&[Source::new("shop.ch", PROGRAM)], &Options::default(), &mut session);
    assert_eq!(session.diagnostics.error_count(), 1);

    let outline: Vec<_> =
        index.outline.iter().map(|entry| (session.map.text(entry.name), entry.kind)).collect();
    let (label, location) = (EntryKind::Label, EntryKind::Location);
    assert_eq!(
        outline,
        [("shop", label), ("item", EntryKind::Mode), ("stock", location), ("sell", EntryKind::Procedure)]
    );

    let start = index.outline[0].name.start - PROGRAM.find("shop").unwrap() as u32;
    for (name, words) in [("stock", "`item`"), ("price", "`LONG`"), ("count", "`INT`"), ("blue", "")] {
        let [first, last] =
            [PROGRAM.find(name), PROGRAM.rfind(name)].map(|offset| start + offset.unwrap() as u32);
        let occurrence = index.at(last + 1).expect(name);
        assert!(
            occurrence.definition.start == first && occurrence.description.contains(words),
            "{name}: {occurrence:?}"
        );
    }
}
