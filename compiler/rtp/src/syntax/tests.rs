//! The shape of trees, and that no text makes the parser panic or loop. The wording of errors is
//! tested through whole programs, in the conformance suite.

use proptest::prelude::*;
use rc3502_source::{Case, Diagnostics, Names, SourceMap, Span};

use crate::syntax::ast::*;
use crate::syntax::token::{Keyword, PUNCTUATION};
use crate::syntax::unit::Parsed;
use crate::syntax::{Dialect, MAX_NESTING, ParseOptions, parse};

fn parse_text(dialect: &'static Dialect, text: &str) -> (Parsed, Vec<String>) {
    let mut map = SourceMap::default();
    let file = map.add("test", text);
    let mut diagnostics = Diagnostics::default();
    let options = ParseOptions { dialect: Some(dialect), ..ParseOptions::default() };
    let parsed = parse(&map, file, &options, &mut Names::new(Case::Ignored), &mut diagnostics);
    (parsed, diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect())
}

fn block(parsed: &Parsed) -> &Block {
    let Body::Block(block) = &parsed.unit.routines[0].body else { panic!("no block") };
    block
}

fn statement(dialect: &'static Dialect, text: &str) -> StatementKind {
    let keyword = if Keyword::Process.is_in(dialect) { "PROCESS" } else { "PROGRAM" };
    let (parsed, errors) = parse_text(dialect, &format!("{keyword} p; BEGIN {text} END."));
    assert_eq!(errors, [""; 0]);
    block(&parsed).statements[0].kind.clone()
}

/// An expression with all its grouping shown.
fn grouped(dialect: &'static Dialect, text: &str) -> String {
    fn show(expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Number { value, kind } => {
                format!("{value}{}", &format!("{kind:?}")[..1].to_lowercase())
            }
            ExprKind::Unary { operator, operand } => format!("{operator:?}[{}]", show(operand)),
            ExprKind::Chain { first, rest } => {
                let operations =
                    rest.iter().map(|next| format!(" {} {}", next.operator.spelling(), show(&next.operand)));
                format!("[{}{}]", show(first), operations.collect::<String>())
            }
            other => format!("{other:?}"),
        }
    }
    let StatementKind::Assign { value, .. } = statement(dialect, &format!("x := {text}")) else { panic!() };
    show(&value)
}

#[test]
fn operators_group_by_precedence() {
    assert_eq!(
        grouped(&Dialect::RTP, "1 + 2 * 3 - 4 < 5 OR NOT 6"),
        "[[1i + [2i * 3i] - 4i] < [5i OR Not[6i]]]"
    );
    assert_eq!(grouped(&Dialect::RTP, "-1 AND 2 XOR 3"), "[Minus[[1i AND 2i]] XOR 3i]");
}

#[test]
fn numbers_have_the_types_of_their_dialect() {
    assert_eq!(grouped(&Dialect::RTP, "-32768 + 32767 + 32768"), "[-32768i + 32767i + 32768d]");
    assert_eq!(grouped(&Dialect::RTP, "-2147483648 + #hffff + #H10000"), "[-2147483648d + -1i + 65536d]");
    assert_eq!(
        grouped(&Dialect::RTP_EARLY, "#HFF + #H0FF + #D255 + #B11111111"),
        "[255b + 255w + 255w + 255b]"
    );
    assert_eq!(grouped(&Dialect::PASCAL80, "1.5 / 2e-1"), "[Real(1.5) / Real(0.2)]");
}

#[test]
fn quotations_have_the_codes_of_their_dialect() {
    assert_eq!(grouped(&Dialect::RTP, "'''"), "Character(39)");
    assert_eq!(grouped(&Dialect::RTP, r#""Æ""""#), "String([198, 34])");
    assert_eq!(grouped(&Dialect::PASCAL80, r#""Æ""#), "Character(91)");
}

#[test]
fn long_chains_are_flat() {
    let count = 5 * MAX_NESTING;
    let StatementKind::If { branches, otherwise } =
        statement(&Dialect::RTP, &"IF a THEN b ELSE ".repeat(count))
    else {
        panic!()
    };
    assert_eq!((branches.len(), otherwise.is_some()), (count, true));
    assert_eq!(grouped(&Dialect::RTP, &("1+".repeat(count) + "1")).matches('[').count(), 1);
}

#[test]
fn deep_nesting_is_refused_once() {
    let refusals = || {
        ["x := (", "x := a(", "x := (:", "x := (.", "x := NOT ", "BEGIN ", "l: ", "IF a THEN ", "WITH a, "]
            .map(|form| {
                let (start, repeated) =
                    form.rsplit_once(":= ").map_or(("", form), |(_, repeated)| ("x :=", repeated));
                let text = format!(
                    "PROGRAM p; BEGIN {start} {} a DO",
                    repeated.repeat(3 * MAX_NESTING).replace(", WITH", ",")
                );
                parse_text(&Dialect::RTP, &text).1
            })
    };
    for errors in std::thread::Builder::new().stack_size(64 << 20).spawn(refusals).unwrap().join().unwrap() {
        assert_eq!(errors, [format!("this is nested more than {MAX_NESTING} levels deep")]);
    }
}

#[test]
fn settings_follow_the_directives() {
    let text = "$CREATESIZE 300\nPROGRAM p; BEGIN a;\n$NOINDEXCHECK\nb;\n$INDEXCHECK\n$ACCESSCHECK\nc END.";
    let (parsed, _) = parse_text(&Dialect::RTP, text);
    let at = |span: Span| parsed.unit.settings.at(span);
    let checks = block(&parsed).statements.iter().map(|statement| at(statement.span).checks);
    let checks: Vec<_> = checks.map(|checks| (checks.index, checks.access)).collect();
    assert_eq!(checks, [(true, false), (false, false), (true, true)]);
    assert_eq!(at(parsed.unit.routines[0].heading).create_size, Some(300));
}

fn any_symbol() -> impl Strategy<Value = &'static str> {
    let others = [
        "a", "b", "1", "1.5", "'c'", "\"s\"", "\"", "'", "#H", "{", "(*", "“", "\n", "\n$IF", "\n$ELSE",
        "\n$SET", "\n$",
    ];
    let symbols =
        Keyword::all().map(Keyword::spelling).chain(PUNCTUATION.map(|(text, _)| text)).chain(others);
    prop::sample::select(symbols.collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: prop::test_runner::RngSeed::Fixed(3502),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_is_always_reported(
        dialect in prop::sample::select(Dialect::ALL.to_vec()),
        start in prop::sample::select(vec!["", "c; TYPE", "PROCEDURE p; VAR", "PROCEDURE p; BEGIN", "PROCEDURE p; BEGIN CASE a OF"]),
        symbols in prop::collection::vec(any_symbol(), 0..30),
    ) {
        let (parsed, errors) = parse_text(dialect, &format!("{start} {} END.", symbols.join(" ")));
        let is_damaged = parsed.damage.structural || format!("{:?}", parsed.unit.routines).contains("kind: Error");
        prop_assert!(!is_damaged || !errors.is_empty());
    }
}
