//! Random descriptive types against a model of the manual's section 3.10 that places one bit at a
//! time. A value is made in three ways: as a constant, at run time, and component by component.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::output;

/// A packed type, with a value for it.
#[derive(Clone, Debug)]
enum Packed {
    Ordinal {
        low: i32,
        high: i32,
        value: i32,
    },
    Record(Vec<Packed>),
    /// The elements differ only in their values.
    Array(Vec<Packed>),
}

fn ordinal_type() -> impl Strategy<Value = (i32, i32)> {
    (1..=15u32, any::<bool>()).prop_map(|(bits, signed)| {
        if signed { (-(1i32 << bits), (1 << bits) - 1) } else { (0, (1 << bits) - 1) }
    })
}

fn ordinal((low, high): (i32, i32)) -> impl Strategy<Value = Packed> {
    (low..=high).prop_map(move |value| Packed::Ordinal { low, high, value })
}

fn packed() -> impl Strategy<Value = Packed> {
    let array = ordinal_type()
        .prop_flat_map(|range| prop::collection::vec(ordinal(range), 1..10))
        .prop_map(Packed::Array);
    let part = prop_oneof![3 => ordinal_type().prop_flat_map(ordinal), 1 => array].prop_recursive(
        2,
        12,
        4,
        |inner| {
            let record = prop::collection::vec(inner, 1..4).prop_map(Packed::Record);
            (record, 0..3usize).prop_map(
                |(record, count)| if count == 0 { record } else { Packed::Array(vec![record; count]) },
            )
        },
    );
    prop::collection::vec(part, 1..6).prop_map(Packed::Record)
}

/// The bits of an object, and the position and width of each of its components.
#[derive(Default)]
struct Model {
    bits: Vec<bool>,
    components: Vec<(usize, usize)>,
}

impl Model {
    fn of(packed: &Packed) -> Model {
        let mut whole = Model::default();
        match packed {
            &Packed::Ordinal { low, high, value } => {
                let width = (high as u32 + 1).ilog2() as usize + usize::from(low < 0);
                return Model {
                    bits: (0..width).map(|bit| value >> bit & 1 == 1).collect(),
                    components: vec![(0, width)],
                };
            }
            Packed::Record(parts) | Packed::Array(parts) => parts.iter().for_each(|part| whole.append(part)),
        }
        whole.fill_byte();
        whole
    }

    fn append(&mut self, packed: &Packed) {
        let part = Model::of(packed);
        let crosses_two = |&(at, width): &(usize, usize)| (self.bits.len() + at) % 8 + width > 16;
        if part.components.iter().any(crosses_two) {
            self.fill_byte();
        }
        self.components.extend(part.components.iter().map(|&(at, width)| (self.bits.len() + at, width)));
        self.bits.extend(part.bits);
    }

    fn fill_byte(&mut self) {
        self.bits.resize(self.bits.len().next_multiple_of(8), false);
    }

    fn bytes(&self) -> String {
        let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| 2 * byte + u32::from(bit));
        self.bits.chunks(8).map(|bits| format!("{} ", byte(bits))).collect()
    }
}

impl Packed {
    fn specification(&self) -> String {
        match self {
            Packed::Ordinal { low, high, .. } => format!("{low}..{high}"),
            Packed::Array(elements) => {
                format!("PACKED ARRAY(1..{}) OF {}", elements.len(), elements[0].specification())
            }
            Packed::Record(fields) => {
                let fields = fields
                    .iter()
                    .enumerate()
                    .map(|(index, field)| format!("f{index}: {}", field.specification()));
                format!("PACKED RECORD {} END", Vec::from_iter(fields).join("; "))
            }
        }
    }

    /// `suffix` follows each number.
    fn value(&self, suffix: &str) -> String {
        match self {
            Packed::Ordinal { value, .. } => format!("{value}{suffix}"),
            Packed::Record(parts) | Packed::Array(parts) => {
                format!("(: {} :)", Vec::from_iter(parts.iter().map(|part| part.value(suffix))).join(", "))
            }
        }
    }

    /// The selectors and the value of each component.
    fn components(&self) -> Vec<(String, i32)> {
        let (parts, selector): (_, fn(usize) -> String) = match self {
            Packed::Ordinal { value, .. } => return vec![(String::new(), *value)],
            Packed::Record(fields) => (fields, |index| format!(".f{index}")),
            Packed::Array(elements) => (elements, |index| format!("({} + zero)", index + 1)),
        };
        let within = |(index, part): (usize, &Packed)| {
            part.components().into_iter().map(move |(rest, value)| (selector(index) + &rest, value))
        };
        parts.iter().enumerate().flat_map(within).collect()
    }
}

fn program(packed: &Packed) -> String {
    let components = packed.components();
    let each = |statement: &dyn Fn(&str, i32) -> String| {
        components.iter().rev().map(|(path, value)| statement(path, *value) + ";\n").collect::<String>()
    };
    let stores = each(&|path, value| format!("v{path} := {value}"));
    let loads = each(&|path, value| {
        let folded = path.replace(" + zero", "");
        format!(
            "IF (v{path} <> {value}) OR (v{folded} <> zero + ({value})) OR (v{folded} <> {value}) OR (c{folded} <> {value}) THEN writeln(\"{path}\")"
        )
    });
    format!(
        "PROGRAM layout;
         TYPE t = {};
         CONST c = t{};
         VAR zero: integer := 0; v: t;
         PROCEDURE show(INSPECT x: t);
         BEGIN WITH x AS raw: buffer(typesize(t)) DO FOR i := 0 TO typesize(t) - 1 DO write(raw(i), ' '); writeln END;
         BEGIN show(c); show(t{}); {stores} show(v); {loads} END.",
        packed.specification(),
        packed.value(""),
        packed.value(" + zero"),
    )
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(3502), failure_persistence: None, ..Config::default() })]

    #[test]
    fn descriptive_types_lie_as_the_manual_says(packed in packed()) {
        prop_assert_eq!(output(&program(&packed)), (Model::of(&packed).bytes() + "\n").repeat(3));
    }
}
