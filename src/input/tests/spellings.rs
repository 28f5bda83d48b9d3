//! Files as people save and type them give the same problem as a clean one.

use super::*;
use crate::input::Reading;

const CLEAN: &str = "\
# Régulateur, ±5 %
name: cruise
plants:
  - domain: z
    num: [0.5]
    den: [1, -0.25, 2]
    sample_time: 0.2
    uncertainty:
      den: [0, 5%, 0.125]
implementation:
  int_bits: 4
  frac_bits: 16
";

#[track_caller]
fn assert_clean(bytes: &[u8]) {
    let problem = Reading::default().stream("f", bytes);
    let problem = problem.unwrap_or_else(|error| panic!("{error}"));
    assert_same(&problem, &read(CLEAN));
    assert_eq!(problem.to_yaml(None), read(CLEAN).to_yaml(None));
    assert_eq!(problem.warnings, [""; 0]);
}

#[test]
fn any_usual_encoding_is_read() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_clean(text.as_bytes());
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_clean(&text.encode_utf16().flat_map(order).collect::<Vec<_>>());
        }
    }
    assert_clean(&encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    assert_clean(
        &[b"# \x81 caf\xe9\n", CLEAN.replace('-', "−").replace("− ", "- ").as_bytes()].concat(),
    );
}

#[test]
fn a_name_in_a_guessed_code_page_draws_a_warning() {
    let text = CLEAN.replace("cruise", "Réglage");
    let problem =
        Reading::default().stream("f", &*encoding_rs::WINDOWS_1252.encode(&text).0).unwrap();
    assert_eq!(problem.name(), Some("Réglage"));
    assert!(problem.warnings[0].contains("Windows-1252"));
}

#[test]
fn layout_and_spelling_do_not_matter() {
    for (clean, typed) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \t\n"),
        ("  ", "\t"),
        ("    num", "\tnum"),
        (": ", ":\t"),
        ("  ", "\u{a0}\u{a0}"),
        ("name:", "---\nNAME :"),
        ("sample_time", "Sample-Time"),
        ("int_bits", "intBits"),
        ("domain: z", "Domain: 'Z'"),
        ("[0.5]", ".5"),
        ("[0.5]", "[1/2]"),
        ("[0.5]", "[+5E-1,]"),
        ("[0.5]", "[2^-1]"),
        ("[0.5]", "\n      - \"0.5\""),
        ("[1, -0.25, 2]", "[1 -0.25 2]"),
        ("[1, -0.25, 2]", "[ 1.  −.25   2 ]"),
        ("[1, -0.25, 2]", "[1; -1/4; 2]"),
        ("[1, -0.25, 2]", "[1,-0.25,2]"),
        ("[1, -0.25, 2]", "\"[1, -0.25, 2]\""),
        ("[1, -0.25, 2]", "1 -0.25 2"),
        ("[1, -0.25, 2]", r#""1\t-0.25\u00a02""#),
        ("[1, -0.25, 2]", "[1,\n      -0.25,\n      2]"),
        ("[0, 5%, 0.125]", "[0 5 % 1/8]"),
        ("5%", "±5 %"),
        ("time: 0.2", "time: 200 ms"),
        ("time: 0.2", "time: 2e5µs"),
        ("time: 0.2", "time: 1/5 s"),
        ("16\n", "16.0\n\u{1a}"),
    ] {
        assert!(CLEAN.contains(clean));
        assert_clean(CLEAN.replace(clean, typed).as_bytes());
    }
}

#[test]
fn json_is_read() {
    let json = r#"{"$schema":"\ud83d\ude00.json","name":"cruise","plants":[{"domain":"z","num":[0.5],
	"den":[1,-0.25,2],"sample_time":2e-1,"uncertainty":{"den":[0,"5%",0.125]}}],
	"implementation":{"int_bits":4,"frac_bits":16}}"#;
    assert_clean(json.as_bytes());
}

#[test]
fn commas_without_spaces_separate_numbers() {
    let plant = plant("domain: z | num: [1,0] | den: [1,-2,1]");
    assert_eq!(monic(&plant, ""), transfer("0 1 0", "1 -2 1"));
    let doubtful = read(&file_with("domain: z | num: [2,5] | den: [1, 3]"));
    assert!(doubtful.warnings[0].contains("decimal comma"));
}

#[test]
fn a_parameter_keeps_its_letter_case_where_that_matters() {
    let two = plant("domain: s | tf: m/(s + M) | parameters: {M: 2, m: 3}");
    assert_eq!(monic(&two, ""), transfer("0 3", "1 2"));
    let one = plant("domain: s | tf: k/(S + k) | parameters: {K: 2}");
    assert_eq!(monic(&one, ""), transfer("0 2", "1 2"));
}
