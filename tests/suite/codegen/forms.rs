//! Sections, the delta and parallel forms and float32: compiled, in loops that the tests close.

use std::f64::consts::PI;
use std::fs;
use std::process::Command;

use num_complex::Complex64;

use super::bounds::{SAMPLES, close_loop, ideal_loop, impulse, worst_input};
use super::{Build, FILTERED_PI, NATIVE, PID, PLANT, Scaled, WORDS, exact, peak, problem, succeed};
use crate::support::{dssynth, problems_in, project_path, read, run_json};

/// Under the reference that drives the command farthest, at the largest amplitude that is claimed.
fn assert_keeps_its_bounds(build: &Build, flags: &[&str]) {
    let (num, den) = (exact(&build.result, "num"), exact(&build.result, "den"));
    let silence = [0.0; SAMPLES];
    let mut code = Scaled::new(build, flags);
    let grid = code.steps.map_or(2f64.powi(-16), |[input, _]| input);
    let largest = (build.number("/signals/largest_reference") / grid).floor() * grid;
    let reference =
        worst_input(&ideal_loop(PLANT, (&num, &den), (&impulse(), &silence)).1, largest);
    let (ideal, wanted) = ideal_loop(PLANT, (&num, &den), (&reference, &silence));
    let (outputs, commands) = close_loop(PLANT, (&reference, &silence), |error| code.step(error));

    let noise = peak(outputs.iter().zip(ideal).map(|(y, x)| y - x));
    let bound = build.number("/signals/noise/total");
    // A float's rounding is bounded at the top of its range, which a signal seldom comes near.
    let looseness = if code.steps.is_some() { 300.0 } else { 5000.0 };
    assert!(
        bound / looseness < noise && noise <= bound,
        "{noise} against {bound}: {:#}",
        build.result
    );
    assert!(peak(wanted) > 1.8 && peak(commands) <= 2.0, "{:#}", build.result);
}

#[test]
fn every_form_keeps_its_bounds_at_full_scale_and_matches_the_simulation() {
    let blocks = ["sections", "delta", "parallel"]
        .into_iter()
        .flat_map(|form| WORDS.map(|word| (form, word)));
    let direct = [("df1", WORDS[2]), ("df2", WORDS[2]), ("tdf2", WORDS[2]), ("df1", WORDS[1])];
    for (form, word) in blocks.chain(direct) {
        let build = Build::new(
            &NATIVE,
            &problem(FILTERED_PI, &format!("{word}, realization: {form}, actuator: ±2")),
        );
        assert_eq!(build.result["controller"]["realization"], form);
        assert_keeps_its_bounds(&build, &["-fsanitize=address"]);

        let table = build.simulate(&["--reference=square", "--amplitude=5", "--samples=200"]);
        let mut firmware = build.firmware(&[]);
        let errors = table.column::<f64>("stored_error").into_iter();
        let compiled: Vec<f64> =
            errors.map(|error| firmware.call('s', [error, 0.0, 0.0])).collect();
        let as_stored = |x: f64| if word == WORDS[2] { f64::from(x as f32) } else { x };
        let simulated: Vec<f64> =
            table.column("stored_command").into_iter().map(as_stored).collect();
        assert!(table.saturates() && compiled == simulated, "{form} in {word}");
        dssynth().arg("check").arg(build.folder.path()).assert().success();
    }
}

#[test]
fn the_bounds_in_float32_hold_where_the_compiler_fuses() {
    let build = Build::new(&NATIVE, &problem(FILTERED_PI, "format: float32, actuator: ±2"));
    assert_keeps_its_bounds(&build, &["-O2", "-march=native", "-ffp-contract=fast"]);
}

#[test]
fn float32_code_refuses_the_flags_that_change_its_arithmetic() {
    let build = Build::new(&NATIVE, &problem(PID, "format: float32"));
    let refuses = |compiler: &str, flags: &str| {
        let mut compile = Command::new(compiler);
        compile.args(flags.split(' ')).arg("-fsyntax-only").arg(build.path("controller.c"));
        String::from_utf8(compile.output().unwrap().stderr).unwrap().contains("#error")
    };
    for compiler in ["gcc", "arm-none-eabi-gcc"] {
        for flags in [
            "-ffast-math",
            "-Ofast",
            "-funsafe-math-optimizations",
            "-fassociative-math -fno-signed-zeros -fno-trapping-math",
            "-ffinite-math-only",
        ] {
            assert!(refuses(compiler, flags), "{compiler} {flags}");
        }
        assert!(!refuses(compiler, "-O3 -fno-math-errno -fno-trapping-math"), "{compiler}");
    }
    assert!(!cfg!(target_arch = "x86_64") || refuses("gcc", "-mfpmath=387"));
}

#[test]
fn set_point_weights_take_the_kick_and_the_overshoot_away() {
    let requirements = "requirements: {overshoot_percent: 2}";
    let pid = "pid: {kp: 1.1, ki: 0.55, kd: 0.31, tf: 0.7}";
    let plain = problem(pid, "word_bits: 16") + requirements;
    assert_eq!(run_json(&NATIVE, &plain).1["verdict"], "refuted");
    let weights = "word_bits: 16, setpoint_weights: {proportional: 0.25, derivative: 0}";
    let build = Build::new(&NATIVE, &(problem(pid, weights) + requirements));
    let mut code = Scaled::new(&build, &["-DWEIGHTED"]);
    let silence = [0.0; 100];
    let track = |less_output: f64| code.call('t', [1.0, -less_output, 0.0]);
    let (outputs, commands) = close_loop(PLANT, (&silence, &silence), track);
    assert!((commands[0] - 0.25 * 1.1).abs() < 1e-3, "{commands:?}");
    assert!(peak(outputs.clone()) < 1.02 && (outputs[99] - 1.0).abs() < 1e-3, "{outputs:?}");
    let simulated = build.simulate(&["--amplitude=1", "--samples=100"]).column::<f64>("command");
    assert_eq!(simulated, commands);

    code.call('k', [0.5, 1.0, 0.75]);
    assert!((code.call('t', [1.0, 0.75, 0.0]) - 0.5).abs() < 2e-3);
    dssynth().arg("check").arg(build.folder.path()).assert().success();
}

#[test]
fn a_heater_overshoots_no_more_than_with_its_integrator_frozen() {
    let stated = read(project_path("tests/cases/field/windup.yaml"));
    let word = "int_bits: 16, frac_bits: 16";
    let forms = ["df1", "df2", "tdf2", "delta", "sections"]
        .map(|form| format!("{word}, realization: {form}"));
    for keys in forms.iter().map(String::as_str).chain(WORDS) {
        let table =
            super::Table::of(&stated.replace(word, keys), &["--amplitude=180", "--samples=1500"]);
        let highest = peak(table.column("output"));
        assert!(180.0 < highest && highest < 183.0, "{keys}: {highest}");
    }
    let build = Build::new(&NATIVE, &stated);
    assert!(read(build.path("report.html")).contains("A step that saturates"));
}

/// The response of the blocks in a result's `controller.yaml`, which keep the digits that
/// polynomials in z would lose in doubles.
fn stored_response(build: &Build, z: Complex64) -> Complex64 {
    let file: serde_yaml::Value =
        serde_yaml::from_str(&read(build.path("controller.yaml"))).unwrap();
    let stored = &file["controller"]["stored"];
    let block = |block: &serde_yaml::Value| {
        let x = if block["operator"] == "delta" { z - 1.0 } else { z };
        let [num, den] = ["num", "den"]
            .map(|side| serde_yaml::from_value::<Vec<f64>>(block[side].clone()).unwrap());
        at(&num, x) / at(&den, x)
    };
    let blocks = stored["blocks"].as_sequence().unwrap().iter().map(block);
    if stored["realization"] == "parallel" { blocks.sum() } else { blocks.product() }
}

fn at(polynomial: &[f64], x: Complex64) -> Complex64 {
    polynomial.iter().fold(Complex64::ZERO, |sum, c| sum * x + c)
}

/// The controller of a file in `short_words`.
fn stated_response(file: &serde_yaml::Value, z: Complex64) -> Complex64 {
    let (controller, period) =
        (&file["controller"], file["plant"]["sample_time"].as_f64().unwrap());
    let numbers =
        |list: &serde_yaml::Value| serde_yaml::from_value::<Vec<f64>>(list.clone()).unwrap();
    if let Some(rows) = controller["sections"].as_sequence() {
        return rows.iter().map(numbers).map(|row| at(&row[..3], z) / at(&row[3..], z)).product();
    }
    if let (Some(kp), Some(ki)) =
        (controller["pid"]["kp"].as_f64(), controller["pid"]["ki"].as_f64())
    {
        return kp + ki * period / (z - 1.0);
    }
    let warped = 100.0 * PI;
    let s = warped / (warped * period / 2.0).tan() * (z - 1.0) / (z + 1.0);
    at(&numbers(&controller["num"]), s) / at(&numbers(&controller["den"]), s)
}

#[test]
fn short_words_keep_the_frequency_response() {
    for path in problems_in("tests/cases/short_words") {
        let stated = read(&path);
        let file = serde_yaml::from_str(&stated).unwrap();
        for (word, digits) in [("word_bits: 16", 15), ("format: float32", 24)] {
            let build = Build::new(&NATIVE, &stated.replace("word_bits: 16", word));
            let coefficients = build.result["controller"]["coefficients"].as_array().unwrap();
            assert!(coefficients.iter().all(|c| c["stored"].as_i64().unwrap().abs() < 1 << digits));
            let angles = (0..700).map(|k| 3.0 * 10f64.powf(-f64::from(k) / 100.0));
            // The resonator's gain at 50 Hz is infinite, so no share of it can be kept there.
            for z in
                angles.filter(|angle| (angle / (0.01 * PI) - 1.0).abs() > 1e-3).map(Complex64::cis)
            {
                let error = (stored_response(&build, z) / stated_response(&file, z) - 1.0).norm();
                assert!(error < 0.01, "{path:?} in {word}: {error} at {z}");
            }
        }
    }
}

#[test]
fn an_accumulator_of_32_bits_is_kept_to_or_refused() {
    let pi = "num: [0.75, -0.625], den: [1, -1]";
    for word in [
        "word_bits: 16",
        "int_bits: 2, frac_bits: 14",
        "int_bits: 2, frac_bits: 6, realization: df1",
    ] {
        let build = Build::new(
            &NATIVE,
            &problem(pi, &format!("{word}, accumulator_bits: 32, actuator: ±2")),
        );
        assert!(build.number("/signals/accumulator_bits") <= 32.0);
        assert!(!read(build.path("controller.c")).contains("int64_t"), "{word}");
        assert_keeps_its_bounds(&build, &[]);
    }
    let (code, result) = run_json(&NATIVE, &problem(PID, "word_bits: 28, accumulator_bits: 32"));
    let message = result["error"]["message"].to_string();
    assert!(
        code == 2 && message.contains("accumulator_bits") && message.contains("noise"),
        "{result}"
    );
}

#[test]
fn check_on_a_folder_notices_changed_code() {
    let build = Build::new(&NATIVE, &problem(PID, "word_bits: 16"));
    let check = || dssynth().arg("check").arg(build.folder.path()).output().unwrap().status.code();
    for (name, old, new, code) in [
        ("controller.c", "\n", "\r\n", 0),
        ("controller.c", "+ state->integral", "- state->integral", 1),
        ("controller.h", "OUTPUT_MAX (", "OUTPUT_MAX (1 + ", 1),
        ("controller.h", "by at most", "by at most 0 *", 1),
        ("controller.rs", "+ self.integral", "- self.integral", 1),
        ("controller.h", "layout", "edition", 3),
    ] {
        let written = read(build.path(name));
        assert!(written.contains(old), "{old}");
        fs::write(build.path(name), written.replace(old, new)).unwrap();
        assert_eq!(check(), Some(code), "{name}: {new}");
        fs::write(build.path(name), written).unwrap();
    }
    fs::remove_file(build.path("controller.c")).unwrap();
    assert_eq!(check(), Some(1));
}

#[test]
fn sections_are_exported_exactly_but_not_to_helium() {
    for word in ["word_bits: 16", "format: float32"] {
        let build =
            Build::new(&NATIVE, &problem(FILTERED_PI, &format!("{word}, realization: sections")));
        let header = read(build.path("controller_cmsis.h"));
        let table = header.split("= {").nth(1).unwrap().split('}').next().unwrap();
        let shift = header.split("#define CONTROLLER_BIQUAD_Q31_POST_SHIFT ").nth(1);
        let unit = shift.map_or(1.0, |rest| {
            (rest.lines().next().unwrap().parse::<f64>().unwrap() - 31.0).exp2()
        });
        let number = |text: &str| match text.trim().strip_suffix('f') {
            Some(float) => f64::from(float.parse::<f32>().unwrap()),
            None => unit * text.trim().parse::<f64>().unwrap(),
        };
        let numbers: Vec<f64> = table.split(',').map(number).collect();
        let z = Complex64::cis(0.3);
        let stage = |c: &[f64]| at(&c[..3], z) / at(&[1.0, -c[3], -c[4]], z);
        let exported: Complex64 = numbers.chunks(5).map(stage).product();
        assert!(
            numbers.len() == 15 && (exported / stored_response(&build, z) - 1.0).norm() < 1e-13
        );

        let compiles = |flags: &[&str]| {
            let mut gcc = Command::new("arm-none-eabi-gcc");
            gcc.args(["-mcpu=cortex-m55", "-mfloat-abi=hard", "-fsyntax-only"]).args(flags);
            gcc.arg(build.path("controller_cmsis.h")).output().unwrap().status.success()
        };
        assert!(!compiles(&[]) && compiles(&["-DARM_MATH_AUTOVECTORIZE"]));
    }
}

#[test]
fn cppcheck_finds_only_the_deviations_that_the_manual_lists() {
    let manual = read(project_path("docs/generated-code.md"));
    for keys in [
        "word_bits: 16, accumulator_bits: 32, setpoint_weights: {derivative: 0}",
        "format: float32",
        "int_bits: 8, frac_bits: 16",
        "int_bits: 4, frac_bits: 52",
    ] {
        let build = Build::new(&NATIVE, &problem("num: [2.1, -1.7], den: [3, -3]", keys));
        let mut cppcheck = Command::new("cppcheck");
        cppcheck.args([
            "--addon=misra",
            "--enable=warning,style,performance,portability",
            "--quiet",
        ]);
        cppcheck.args(["--template={id}", "--output-file=findings", "controller.c"]);
        succeed(cppcheck.current_dir(build.folder.path()));
        let findings = read(build.path("findings"));
        assert!(findings.contains("misra"), "the add-on did not run");
        for finding in findings.lines() {
            let is_listed = |rule| manual.contains(&format!("\n| {rule} |"));
            assert!(
                finding.strip_prefix("misra-c2012-").is_some_and(is_listed),
                "{keys}: {finding}"
            );
        }
    }
}
