//! Denominators with and without a0.

use super::controllers::{file, given};
use super::*;

const PLUS: &str = "domain: z^-1, feedback_sign: plus";

/// The lists that a message suggests for `key`, in order.
fn suggested(message: &str, key: &str) -> Vec<String> {
    let starts = message.split(&format!("`{key}: ")).skip(1).map(str::to_owned).collect::<Vec<_>>();
    starts.iter().map(|rest| rest.split('`').next().unwrap().to_owned()).collect()
}

#[test]
fn the_refusal_spells_out_both_readings() {
    let num = "num: [21, -19, -21, 19]";
    let message = error(&file(&format!("{PLUS}, {num}, den: [1.3, -0.2, -0.1]")));
    assert!(message.contains("a0"), "{message}");
    let (nums, dens) = (suggested(&message, "num"), suggested(&message, "den"));
    let as_a1 = given(&format!("{PLUS}, {num}, den: {}", dens[0]));
    assert_eq!(as_a1, transfer("21 -19 -21 19", "1 -1.3 0.2 0.1"));
    let as_a0 = given(&format!("domain: z, num: {}, den: {}", nums[0], dens[1]));
    assert_eq!(as_a0, transfer("21 -19 -21 19", "1.3 0.2 0.1 0"));
}

#[test]
fn a_list_that_looks_like_a_header_s_is_refused() {
    for keys in [
        "feedback_sign: plus, num: [2, -3, 1], den: [1.2, -0.2]",
        "num: [0, 2, 1], den: [-1.8, 0.81]",
        "domain: z^-1, num: [2, -3, 1], den: [1.2, -0.2]",
        "domain: z^-1, num: [1, 2, 1], den: [-1.8, 0.81]",
        "domain: z^-1, num: [1, 2, 1], den: [-2, 1]",
        "domain: z^-1, num: [0.1], den: [-0.9]",
        "domain: z^-1, num: [2, -3, 1], den: [-1]",
        "domain: z^-1, num: [2, -3, 1], den: [-0.5, -0.3]",
        "domain: z^-1, num: [2, -3, 1], den: [-1, 0.2]",
        "domain: z^-1, feedback_sign: minus, num: [2, -1], den: [-1.2, 0.2]",
        "sections: [[0.3, 0, 0.6, 0.3, 1.2, -0.4]]",
    ] {
        assert_refused(&file(keys), "may lack");
    }
    for keys in [
        "num: {2.0f, -3.0f, 1.0f}, den: {1.2f, -0.35f}",
        "num: [0x0100, 0x0080, 0x0040], den: [0x011E, 0xFFE2]",
        "num: [100, 20, 3], den: [21510, -5126]",
        "num: [2, -1], den: [1.2, -0.35]",
        "num: [0.1], den: [0.9]",
        "num: [0.5], den: [0.5]",
        "num: [2, -1.7], den: [1]",
        "num: [0.5], den: [1]",
        "num: [2.5, -1.2, 0.1], den: [1]",
        "num: [2.5, -1.2, 0.1], den: [16384]",
        "num: [2, -3, 1, 0.5], den: [0.5, 0.5]",
        "num: [2, -3, 1], den: [1, 0]",
        "num: [2, -3, 1], den: [0.5, 0.5]",
        "sections: [[0.25, 0, 0.6, 0.25, 1.2, -0.4]]",
        "sections: [[0.3, 0.1, 0.3, 1.3, -0.4, 2]]",
    ] {
        assert_refused(&file(&format!("{PLUS}, {keys}")), "may lack");
    }
    let json = r#"{"plant": {"domain": "z", "tf": "1/z", "sample_time": 1}, "implementation": {"word_bits": 16},
        "controller": {"domain": "z^-1", "num": [2, -3, 1], "den": ["1.2", "-0.2"]}}"#;
    let refusal = crate::input::Reading::default().json(json).unwrap_err();
    assert!(refusal.to_string().contains("a0"));
}

#[test]
fn a_true_denominator_is_read_without_a_word() {
    for (keys, num, den) in [
        (format!("{PLUS}, num: [2, -3, 1], den: [1, 1.2, -0.2]"), "2 -3 1", "1 -1.2 0.2"),
        (format!("{PLUS}, num: [2, -3, 1], den: [1, 1]"), "2 -3 1", "1 -1 0"),
        (format!("{PLUS}, num: [2, -1], den: [0.5, 0.5]"), "2 -1", "0.5 -0.5"),
        (format!("{PLUS}, num: [2, -1], den: [16, 5]"), "2 -1", "16 -5"),
        (format!("{PLUS}, num: [2, -3, 1], den: [10, 10]"), "2 -3 1", "10 -10 0"),
        (format!("{PLUS}, sections: [[1, 2, 1, 0.5, 0.3, -0.1]]"), "1 2 1", "0.5 -0.3 0.1"),
        ("domain: z^-1, num: [2, -1], den: [1]".into(), "2 -1", "1 0"),
        ("domain: z^-1, num: [1, 1], den: [3]".into(), "1 1", "3 0"),
        ("domain: z^-1, num: [2, -1], den: [1.05, -0.95]".into(), "2 -1", "1.05 -0.95"),
        ("num: [2, -1], den: [-0.75, 0.125]".into(), "2 -1", "-0.75 0.125"),
        ("sections: [[0.3, 0, -0.3, 1.3, -1.2, 0.7]]".into(), "0.3 0 -0.3", "1.3 -1.2 0.7"),
    ] {
        assert_eq!(given(&keys), transfer(num, den), "{keys}");
        assert_eq!(read(&file(&keys)).warnings, [""; 0], "{keys}");
    }
}

#[test]
fn a_slight_doubt_draws_a_warning() {
    for (text, expected) in [
        (file(&format!("{PLUS}, num: [2, -3, 1], den: [1, -0.25]")), "`den: [1, 1, -0.25]`"),
        (file("num: [2, -1], den: [1.2, -0.2]"), "`den: [1, 1.2, -0.2]`"),
        (file("domain: z^-1, num: [0.4, 0], den: [1.25, -0.25]"), "it is read as a0"),
        (file("feedback_sign: plus, num: [2], den: [1, 1]"), "delays it by 1 sample"),
        (file_with("domain: z^-1 | num: [0, 1, 1] | den: [-1.5, 0.7]"), "the plant's `den`"),
        (
            file_with("domain: z^-1 | tf: 1/z | sensor: {num: [1, 1], den: [-0.8]}"),
            "the sensor's `den`",
        ),
    ] {
        assert!(read(&text).warnings.concat().contains(expected), "{text}");
    }
}
