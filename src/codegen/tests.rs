//! The printers on arithmetic that no sensible design asks for, against gcc and rustc.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use fastrand::Rng;

use super::{
    Biquads, Code, HEADER, HEADER_FILE, Language, RUST, RUST_FILE, SOURCE, SOURCE_FILE, spelt,
};
use crate::kernel::model::datapath::{
    BlockPlan, Datapath, DirectPlan, Plan, Port, Recursion, State, States, float,
};
use crate::kernel::model::{
    Block, Coefficient, Controller, Implementation, Network, Operator, Range, Realization, Scaling,
    Signals,
};
use crate::kernel::numeric::fixed::Format;
use crate::kernel::numeric::{Integer, ratio};
use crate::kernel::proof::signals::Ranges;

/// What `tests/c/drive.c` does, for each module that the macro is given.
const RUST_DRIVER: &str = r#"
macro_rules! drive { ($($module:ident)*) => { fn main() { $({
    use generated::$module::Controller;
    let (mut controller, mut printed) = (Controller::new(), String::new());
    for line in std::fs::read_to_string(concat!(stringify!($module), "/calls")).unwrap().lines() {
        let words: Vec<&str> = line.split(' ').collect();
        let input = |i: usize| words[i].parse().unwrap();
        let command = match words[0] {
            "s" => controller.step(input(1)),
            "t" => controller.track(input(1), input(2)),
            _ => { controller = Controller::start(words[1].parse().unwrap(), input(2)); Default::default() }
        };
        printed += &format!("{command:?}\n");
    }
    std::fs::write(concat!(stringify!($module), "/printed"), printed).unwrap();
})* } } }
"#;

/// Often an extreme, a power of two or zero.
fn integer(random: &mut Rng, bits: u32) -> i64 {
    let any = match random.u8(..8) {
        0 => i64::MIN,
        1 => i64::MAX,
        2 => 0,
        3 => 1 << random.u32(..63),
        4 => random.i64(..) >> random.u32(..64),
        _ => random.i64(..),
    };
    any >> (64 - bits)
}

fn format(random: &mut Rng, bits: u32) -> Format {
    let int_bits = random.u32(1..=bits);
    Format::new(int_bits, bits - int_bits)
}

fn arbitrary_direct_form(seed: usize) -> (Controller, Datapath) {
    let random = &mut Rng::with_seed(seed as u64);
    let realization = [Realization::Df1, Realization::Df2, Realization::Tdf2][seed % 3];
    let (word, signal) = [(6, 12), (16, 16), (32, 32), (64, 24), (64, 64)][seed % 5];
    let order = [0, 1, 2, 2, 3, 5, 64][seed % 7];
    let mut side = || (0..=order).map(|_| integer(random, word)).collect::<Vec<_>>();
    let (num, mut den) = (side(), side());
    if den[0] == 0 || seed.is_multiple_of(2) {
        den[0] = 1 << (word - 2);
    }
    let freezes = seed % 4 == 1 && order > 0;
    if freezes {
        den = den.iter().map(|a| a >> 7).collect();
        den[0] |= 1;
        den[order] = -den[..order].iter().sum::<i64>();
    }
    let controller = Controller::new(Format::new(word.max(8), 0), num, den).unwrap();

    let (input, output) = (format(random, signal), format(random, signal));
    let guard_bits = random.u32(..8) + input.frac_bits.saturating_sub(output.frac_bits);
    let factors = match Recursion::of(&controller, realization) {
        _ if freezes => 0,
        Recursion::None => 0,
        Recursion::Command => order,
        Recursion::Inner => 1,
    };
    let anti_windup = (0..factors).map(|_| integer(random, word).into()).collect();
    let states =
        DirectPlan { guard_bits, state_bits: signal + guard_bits + 2, anti_windup, freezes };
    let plan = Plan { input, output, states: States::Direct(states) };
    with_plan(random, controller, Scaling::Shared, realization, plan)
}

fn arbitrary_network(seed: usize) -> (Controller, Datapath) {
    use Realization::{Delta, Df1, Df2, Parallel, Sections, Tdf2};
    let random = &mut Rng::with_seed(seed as u64);
    let (scaling, word, sum_bits) = [
        (Scaling::Own, 16, 32),
        (Scaling::Own, 24, 64),
        (Scaling::Float32, 24, 32),
        (Scaling::Own, 50, 96),
    ][seed % 4];
    let (realization, orders): (_, &[usize]) = match seed / 4 % 6 {
        0 | 3 => (Parallel, &[0, 1, 1, 2]),
        1 => (Sections, &[2, 1, 0, 2]),
        4 if scaling == Scaling::Float32 => (Df1, &[3]),
        5 if scaling == Scaling::Float32 => ([Df2, Tdf2][seed / 24], &[3]),
        _ => (Delta, &[3]),
    };
    let side = |random: &mut Rng, length: usize| -> Vec<Coefficient> {
        let any = |_| Coefficient {
            stored: integer(random, word),
            frac_bits: word as i32 + random.i32(-4..20),
        };
        (0..length).map(any).collect()
    };
    let block = |&order: &usize| {
        let is_shift = realization.is_direct() || realization != Delta && random.u8(..4) == 0;
        let weights = if seed / 4 % 6 == 3 { order + 1 } else { 0 };
        Block {
            operator: if is_shift { Operator::Shift } else { Operator::Delta },
            num: side(random, order + 1),
            den: side(random, order),
            reference: side(random, weights),
        }
    };
    let network = Network { realization, blocks: orders.iter().map(block).collect() };
    let count = orders.iter().sum::<usize>() * if realization == Df1 { 2 } else { 1 };
    let states = BlockPlan {
        sum_bits,
        error_range: random.i32(-3..6),
        command_range: random.i32(0..6),
        state_ranges: (0..count).map(|_| random.i32(-6..8)).collect(),
        frozen: side(random, count),
        reversed: random.bool(),
        whole_error: false,
    };
    let signal = Format::new(7, sum_bits.min(64) / 3);
    let plan = Plan { input: signal, output: signal, states: States::Blocks(states) };
    with_plan(random, Controller::from_network(network).unwrap(), scaling, realization, plan)
}

fn with_plan(
    random: &mut Rng,
    controller: Controller,
    scaling: Scaling,
    realization: Realization,
    plan: Plan,
) -> (Controller, Datapath) {
    let actuator = random.bool().then(|| Range { min: ratio(-1, 3), max: ratio(7, 10) });
    let implementation = Implementation {
        format: controller.format(),
        rounding: Default::default(),
        scaling,
        realization: Some(realization),
        accumulator_bits: None,
        setpoint_weights: None,
        computation_delay: Default::default(),
        signals: Signals { actuator, ..Signals::default() },
        prefix: String::new(),
    };
    let datapath = Datapath::new(&controller, &implementation, plan).unwrap();
    (controller, datapath)
}

/// An argument of up to `share` of the bits that its type has.
fn argument(random: &mut Rng, port: &Port, share: f64) -> Integer {
    if port.is_float {
        return float::count((random.f32() - 0.5) * (40.0 * share as f32 - 25.0).exp2());
    }
    integer(random, 1 + (share * f64::from(port.argument_bits)) as u32).into()
}

/// Calls for `drive.c`, and what the program returns for the steps before the first start.
fn calls(datapath: &Datapath) -> (String, Vec<String>) {
    let Datapath { program, input, output, .. } = datapath;
    let (random, mut state) = (&mut Rng::with_seed(0), State::default());
    let (mut calls, mut expected) = (String::new(), Vec::new());
    for k in 0..400 {
        // From the smallest errors, which saturate nothing, to all that the type holds.
        let share = if k < 300 { f64::from(k) / 300.0 } else { random.f64() };
        let [first, second] = [(); 2].map(|()| argument(random, input, share));
        let difference = input.nearest(&input.value(&first - &second));
        let (call, inputs) = match k % 3 {
            0 if k >= 300 => {
                (format!("b {}", spelt(output, &argument(random, output, share))), Vec::new())
            }
            1 => (format!("t {}", spelt(input, &first)), vec![difference, first]),
            _ => (format!("s {}", spelt(input, &first)), vec![first]),
        };
        calls += &format!("{call} {} 0\n", spelt(input, &second));
        if k < 300 {
            state = program.step(&state, &inputs);
            expected.push(spelt(output, datapath.command(&state)));
        }
    }
    (calls, expected)
}

/// The commands that a driver printed, as `spelt` has them.
fn commands(printed: &str, is_float: bool) -> Vec<String> {
    let respelt = |line: &str| match is_float {
        true => format!("{:?}", line.parse::<f32>().unwrap() + 0.0),
        false => line.to_owned(),
    };
    printed.lines().map(respelt).collect()
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn any_arithmetic_prints_as_clean_c_and_rust_that_compute_it() {
    let root = tempfile::tempdir().unwrap();
    let (mut sources, mut in_rust) = (Vec::new(), Vec::new());
    let all = (0..35).map(arbitrary_direct_form).chain((0..24).chain([46]).map(arbitrary_network));
    for (number, (controller, datapath)) in all.enumerate() {
        let (name, program) = (format!("case{number}"), &datapath.program);
        let folder = root.path().join(&name);
        let code = |language| Code::new(&controller, &datapath, language, "controller").unwrap();
        let (calls, expected) = calls(&datapath);
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("calls"), calls).unwrap();
        for (file, template) in [(HEADER_FILE, HEADER), (SOURCE_FILE, SOURCE)] {
            fs::write(folder.join(file), code(Language::C).render(template).unwrap()).unwrap();
        }
        sources.push(folder.join(SOURCE_FILE));
        succeed(
            Command::new("gcc")
                .args(["-fsanitize=undefined", "-fno-sanitize-recover=all", "-ffp-contract=off"])
                .args(["-I.", "-o", "drive"])
                .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/c/drive.c"))
                .current_dir(&folder),
        );
        let calls = File::open(folder.join("calls")).unwrap();
        let from_c =
            commands(&succeed(Command::new(folder.join("drive")).stdin(calls)), program.is_float);
        assert_eq!(from_c[..expected.len()], expected, "{name}");
        if Ranges::of(program).accumulator_bits(program) <= i128::BITS {
            fs::write(folder.join(RUST_FILE), code(Language::Rust).render(RUST).unwrap()).unwrap();
            in_rust.push((name, program.is_float, from_c));
        }
    }

    let modules = in_rust
        .iter()
        .map(|(name, ..)| format!("#[path = \"{name}/{RUST_FILE}\"] pub mod {name};\n"));
    let names: Vec<&str> = in_rust.iter().map(|(name, ..)| name.as_str()).collect();
    let library = format!("#![no_std]\n#![deny(warnings)]\n{}", modules.collect::<String>());
    fs::write(root.path().join("generated.rs"), library).unwrap();
    fs::write(root.path().join("drive.rs"), format!("{RUST_DRIVER}drive!({});", names.join(" ")))
        .unwrap();
    for arguments in
        [["--crate-type=lib", "generated.rs"], ["--extern=generated=libgenerated.rlib", "drive.rs"]]
    {
        succeed(Command::new("rustc").arg("--edition=2021").args(arguments).current_dir(&root));
    }
    succeed(Command::new(root.path().join("drive")).current_dir(&root));
    assert!(in_rust.len() > 40);
    for (name, is_float, from_c) in in_rust {
        let printed = fs::read_to_string(root.path().join(&name).join("printed")).unwrap();
        assert_eq!(commands(&printed, is_float), from_c, "{name}");
    }

    for (compiler, dialect) in
        [("gcc", "-std=c89"), ("g++", "-xc++"), ("arm-none-eabi-gcc", "-std=c89")]
    {
        let strict = ["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-fsyntax-only"];
        succeed(Command::new(compiler).arg(dialect).args(strict).args(&sources));
    }
}

#[test]
fn a_biquad_is_refused_rather_than_rounded() {
    let refusal = |num: &[i64], den: &[i64]| {
        Biquads::new(
            &Controller::new(Format::new(40, 0), num.into(), den.into()).unwrap(),
            Scaling::Shared,
        )
        .err()
    };
    assert_eq!(refusal(&[3, 6, 9], &[3, -3, 0]), None);
    assert_eq!(refusal(&[1, 2, 3, 0], &[4, 1, 1, 0]), None);
    assert!(refusal(&[1], &[3, -3]).unwrap().contains("exactly"));
    assert!(refusal(&[1 << 33, 1], &[2, 1]).unwrap().contains("exactly"));
    assert!(refusal(&[1], &[4, 0, 0, 1]).unwrap().contains("order is 3"));
}
