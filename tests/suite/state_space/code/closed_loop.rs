//! The compiled C in a loop with a plant that is sampled here.

use nalgebra::{DMatrix, DVector};

use crate::state_space::soundness::family::{list, matrix_text, read_matrix};
use crate::state_space::soundness::reference;
use crate::state_space::{Built, native};
use crate::support::{dssynth, run};
use crate::verdicts::number;

type Matrix = DMatrix<f64>;

struct Plant {
    a: Matrix,
    b: Matrix,
    /// What is measured.
    c: Matrix,
    /// Of the ADCs and of the DACs.
    steps: [f64; 2],
}

/// A number of samples with constant references and loads.
type Stretch = (usize, Vec<f64>, Vec<f64>);

impl Plant {
    fn sampled(a: &Matrix, b: &Matrix, c: Matrix, period: f64) -> Self {
        let reference::Plant { a, b, c } =
            reference::Plant { a: a.clone(), b: b.clone(), c }.held(period);
        Self { a, b, c, steps: [0.0; 2] }
    }

    /// The measurements and then the commands at each sample, under the compiled controller.
    fn under(&self, built: &Built, initial: &[f64], stretches: &[Stretch]) -> Vec<Vec<f64>> {
        let mut input = vec![self.a.nrows() as f64];
        for matrix in [&self.a, &self.b, &self.c] {
            input.extend(matrix.transpose().iter());
        }
        input.extend(self.steps.iter().chain(initial));
        for (samples, references, loads) in stretches {
            input.extend([&[*samples as f64], &references[..], loads].concat());
        }
        let text = input.iter().map(|x| format!("{x:e} ")).collect();
        let printed = built.numbers("closed_loop", &[], text);
        printed.chunks(self.c.nrows() + self.b.ncols()).map(<[f64]>::to_vec).collect()
    }

    /// The same from rest under the stored coefficients, with no rounding and no limits.
    fn ideal(&self, built: &Built, stretches: &[Stretch]) -> Vec<Vec<f64>> {
        let (exact, p, m) = (&built.result["exact"], self.c.nrows(), self.b.ncols());
        let order = exact["a"].as_array().unwrap().len();
        let [a, b, c, d] = [("a", order, order), ("b", order, p), ("c", m, order), ("d", m, p)]
            .map(|(key, rows, columns)| read_matrix(&exact[key], (rows, columns)));
        let (mut x, mut w) = (DVector::zeros(self.a.nrows()), DVector::zeros(order));
        let each = stretches.iter().flat_map(|stretch| std::iter::repeat_n(stretch, stretch.0));
        let step = |(_, references, loads): &Stretch| {
            let y = &self.c * &x;
            let error = &y - DVector::from_column_slice(references);
            let u = &c * &w + &d * &error;
            x = &self.a * &x + &self.b * (&u + DVector::from_column_slice(loads));
            w = &a * &w + &b * error;
            y.iter().chain(&u).copied().collect()
        };
        each.map(step).collect()
    }
}

fn compiled(command: &str, problem: &str) -> Built {
    let built = Built::new(command, problem);
    built.compile("closed_loop");
    built
}

fn noise(built: &Built, measurement: usize) -> f64 {
    number(&built.result["signals"]["noise_by_measurement"][measurement]["total"])
}

#[test]
fn random_loops_keep_every_bound_that_their_headers_state() {
    let words = [
        "word_bits: 12",
        "word_bits: 16",
        "int_bits: 8, frac_bits: 12",
        "word_bits: 24",
        "word_bits: 32",
    ];
    let sums = [
        ", accumulator_bits: 32",
        ", accumulator_bits: 40",
        ", accumulator_bits: 64",
        "",
        ", accumulator_bits: 32",
        "",
        ", accumulator_bits: 32",
    ];
    for case in 0..16 {
        let mut random = fastrand::Rng::with_seed(case as u64);
        let [observes, integrates, is_safe, converts] =
            [0, 1, 2, 3].map(|bit| case >> bit & 1 == 1);
        let (n, m) = (random.usize(2..=3), random.usize(1..=2));
        let mut between = |low: i32, high: i32| f64::from(random.i32(low..=high)) / 100.0;
        // A dominant diagonal makes it stable, and positive couplings keep its gain away from zero.
        let a =
            Matrix::from_fn(n, n, |i, j| if i == j { between(-300, -120) } else { between(5, 50) });
        let b = Matrix::from_fn(n, m, |_, _| between(30, 200));
        let c = Matrix::identity(if observes { m } else { n }, n);
        let (period, limit) = ([0.02, 0.1][random.usize(..2)], [8.0, 512.0][random.usize(..2)]);
        let (p, steps) =
            (c.nrows(), if converts { [limit / 4096.0, limit / 1024.0] } else { [0.0; 2] });
        let problem = format!(
            "plant: {{domain: s, a: {}, b: {}, c: {}, parameters: {{g: 1 ± 10%}}, sample_time: {period}}}\n\
             controller: {{structure: {}, integrate: [{}]}}\n\
             implementation: {{{}{}, actuator: [-{limit}, {limit}]{}}}\n{}",
            matrix_text(&a),
            list(b.row_iter().map(|row| list(row.iter().map(|x| format!("{x}*g"))))),
            matrix_text(&c),
            if observes { "observer" } else { "state_feedback" },
            if integrates { "0" } else { "" },
            words[case % words.len()],
            sums[case % sums.len()],
            if converts {
                format!(", adc: {{step: {}}}, dac: {{step: {}}}", steps[0], steps[1])
            } else {
                String::new()
            },
            if is_safe { "safety: {initial: 0.25}" } else { "" },
        );
        let built = compiled("synth", &problem);
        assert_eq!(run(dssynth().arg("check").arg(built.folder.path())).code, 0, "{problem}");
        let gain = [0.9, 1.1][random.usize(..2)];
        let plant = Plant { steps, ..Plant::sampled(&a, &(&b * gain), c, period) };
        let (signals, rest) = (&built.result["signals"], vec![0.0; n]);
        let is_unsaturated = |sample: &Vec<f64>| sample[p..].iter().all(|u| u.abs() < limit);

        // References that jump between the ends of the proved range, each a value of its format.
        let largest = number(&signals["largest_reference"]);
        assert!(largest > limit / 1000.0, "{problem}");
        let jump = |_| {
            let (samples, sign) = (random.usize(1..60), [-1.0, 1.0][random.usize(..2)]);
            let level = |i: usize| {
                let scale = number(&signals["formats"][i]["frac_bits"]).exp2();
                if integrates && i > 0 { 0.0 } else { sign * (largest * scale).floor() / scale }
            };
            (samples, (0..p).map(level).collect(), vec![0.0; m])
        };
        let jumps: Vec<_> = (0..60).map(jump).collect();
        for (sample, ideal) in
            plant.under(&built, &rest, &jumps).iter().zip(plant.ideal(&built, &jumps))
        {
            assert!(is_unsaturated(sample), "{problem}");
            assert!((0..p).all(|i| (sample[i] - ideal[i]).abs() <= noise(&built, i)), "{problem}");
        }

        if is_safe {
            let corner: Vec<_> = (0..n).map(|_| [-0.25, 0.25][random.usize(..2)]).collect();
            let proved = &built.result["safety"];
            for sample in plant.under(&built, &corner, &[(500, vec![0.0; p], vec![0.0; m])]) {
                let mut signals = (0..p).chain(n..n + m).zip(sample);
                assert!(
                    signals.all(|(i, x)| x.abs() <= number(&proved[i]["proved_bound"][1])),
                    "{problem}"
                );
            }
        }

        // A reference, and then a load, that each take most of what the commands can give.
        if integrates {
            let unit = |i: usize| (0..p).map(|j| f64::from(j == i)).collect::<Vec<_>>();
            let samples = (20.0 / (1.0 - number(&built.result["largest_pole"]))) as usize + 200;
            let mut stretches =
                [(samples, unit(0), vec![0.0; m]), (samples, vec![0.0; p], vec![1.0; m])];
            let ends = [samples - 1, 2 * samples - 1];
            let ideal = plant.ideal(&built, &stretches);
            for ((_, references, loads), last) in stretches.iter_mut().zip(ends) {
                let command = ideal[last][p..].iter().fold(1.0, |most, u| u.abs().max(most));
                let size = (8.0 * 0.8 * limit / command).floor() / 8.0;
                references.iter_mut().chain(loads).for_each(|x| *x *= size);
            }
            let (run, held) = (plant.under(&built, &rest, &stretches), &stretches[0].1);
            let within = noise(&built, 0) + 1e-6 * limit;
            for (last, target) in ends.into_iter().zip([held[0], 0.0]) {
                assert!((run[last][0] - target).abs() <= within, "{:?} {problem}", run[last]);
            }
        }
    }
}

/// Its position and the pole's angle are measured.
fn cart_pole() -> [Matrix; 3] {
    #[rustfmt::skip]
    let a = Matrix::from_row_slice(4, 4, &[
        0.0, 1.0, 0.0, 0.0,  0.0, -0.1818, 2.6727, 0.0,  0.0, 0.0, 0.0, 1.0,  0.0, -0.4545, 31.1818, 0.0,
    ]);
    let b = Matrix::from_row_slice(4, 1, &[0.0, 1.8182, 0.0, 4.5455]);
    [a, b, Matrix::from_fn(2, 4, |i, j| f64::from(j == 2 * i))]
}

/// The first measurement after `stretch`, under a designed observer that integrates it.
fn settled([a, b, c]: [Matrix; 3], period: f64, keys: &str, stretch: Stretch) -> f64 {
    let problem = format!(
        "plant: {{domain: s, a: {}, b: {}, c: {}, parameters: {{g: 1 ± 10%}}, sample_time: {period}}}\n\
         controller: {{structure: observer, integrate: [0]}}\n{keys}",
        matrix_text(&a),
        list(b.row_iter().map(|row| list(row.iter().map(|x| format!("{x}*g"))))),
        matrix_text(&c)
    );
    let rest = vec![0.0; a.nrows()];
    let run =
        Plant::sampled(&a, &b, c, period).under(&compiled("synth", &problem), &rest, &[stretch]);
    run[run.len() - 1][0]
}

#[test]
fn formats_that_cannot_hold_every_load_hold_as_much_as_they_can() {
    let fast = "implementation: {word_bits: 16, actuator: ±20, reference: ±0.2}";
    assert!(settled(cart_pole(), 0.0005, fast, (150_000, vec![0.0; 2], vec![0.5])).abs() < 1e-2);
    let narrow = "implementation: {word_bits: 16, accumulator_bits: 32, actuator: ±20}\n\
                  safety: {initial: [0.02, 0.01, 0.01, 0.01], states: [1, 2, 0.3, 2]}";
    let position = settled(cart_pole(), 0.002, narrow, (30_000, vec![0.5, 0.0], vec![0.5]));
    assert!((position - 0.5).abs() < 1e-3, "{position}");
}

#[test]
fn without_an_actuator_a_small_reference_does_not_size_the_integrator() {
    let a = Matrix::from_row_slice(3, 3, &[0.0, 1.0, 0.0, 0.0, -0.1, 50.0, 0.0, -50.0, -1000.0]);
    let motor = [a, Matrix::from_row_slice(3, 1, &[0.0, 0.0, 1000.0]), Matrix::identity(1, 3)];
    let keys = "implementation: {word_bits: 16, reference: ±0.01}";
    assert!(settled(motor, 0.0001, keys, (300_000, vec![0.0], vec![1.0])).abs() < 1e-3);
}

#[test]
fn a_loose_bound_on_a_ringing_mode_does_not_rule_out_code_that_works() {
    #[rustfmt::skip]
    let a = Matrix::from_row_slice(4, 4, &[
        0.0, 1.0, 0.0, 0.0,  0.0, 0.0, 0.0, 0.0,  0.0, 0.0, 0.0, 1.0,  0.0, 0.0, -90000.0, -0.06,
    ]);
    let beam = [a, Matrix::from_row_slice(4, 1, &[0.0, 1.0, 0.0, 0.1]), Matrix::identity(1, 4)];
    let keys = "implementation: {word_bits: 16, actuator: ±1, reference: ±0.1}";
    let position = settled(beam, 0.001, keys, (100_000, vec![0.1], vec![0.0]));
    assert!((position - 0.1).abs() < 1e-3, "{position}");
}

#[test]
fn an_observer_at_5_khz_balances_the_pole_in_sums_of_32_bits() {
    let [a, b, c] = cart_pole();
    let problem = format!(
        "plant: {{domain: s, a: {}, b: {}, c: {}, sample_time: 0.0002}}\n\
         controller: {{structure: observer, k: [[-3.1574, -3.685, 25.243, 4.855]], l: [[0.0085674, 0.00019666], \
         [0.090825, 0.0047179], [0.00010835, 0.0085605], [0.00038535, 0.0976]]}}\n\
         implementation: {{word_bits: 16, accumulator_bits: 32, actuator: [-5, 5]}}",
        matrix_text(&a),
        matrix_text(&b),
        matrix_text(&c)
    );
    let built = compiled("verify", &problem);
    let stretch = (50_000, vec![0.0; 2], vec![0.0]);
    let run = Plant::sampled(&a, &b, c, 0.0002).under(&built, &[0.05, 0.0, 0.02, 0.0], &[stretch]);
    assert!(noise(&built, 0) < 1e-3 && run[45_000..].iter().all(|sample| sample[0].abs() < 1e-3));
}

#[test]
fn a_small_initial_box_does_not_size_the_integrator() {
    let a = Matrix::from_row_slice(2, 2, &[-0.05, 0.05, 0.0, -0.005]);
    let b = Matrix::from_row_slice(2, 1, &[0.0, 0.0075]);
    let plant = Plant::sampled(&a, &b, Matrix::identity(2, 2), 1.0);
    for more in [", reference: [-100, 100]", "", ", accumulator_bits: 32"] {
        let built = compiled(
            "verify",
            &format!(
                "plant: {{domain: s, a: {}, b: {}, c: [[1, 0]], sample_time: 1}}\n\
                 controller: {{structure: state_feedback, integrate: [0], k: [[11.53, 16.49, -0.5625]]}}\n\
                 implementation: {{word_bits: 16, actuator: [-100, 100]{more}}}\nsafety: {{initial: 0.002}}",
                matrix_text(&a),
                matrix_text(&b)
            ),
        );
        assert_eq!(built.result["signals"]["largest_loads"][0], 100.0);
        // The plant's gain is 1.5, so these take commands of 67 and of −97.
        let stretches =
            [(3000, vec![100.0, 0.0], vec![0.0]), (3000, vec![-100.0, 0.0], vec![30.0])];
        let run = plant.under(&built, &[0.0; 2], &stretches);
        assert!(
            (run[2999][0] - 100.0).abs() < 0.01 && (run[5999][0] + 100.0).abs() < 0.01,
            "{more}"
        );
    }
}

#[test]
fn a_servo_stops_within_a_count_at_the_end_of_a_long_move() {
    let a = Matrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, -10.0]);
    let b = Matrix::from_row_slice(2, 1, &[0.0, 1e5]);
    let plant = Plant::sampled(&a, &b, Matrix::identity(2, 2), 0.001);
    for sums in [32, 64] {
        let problem = format!(
            "plant: {{domain: s, a: {}, b: {}, c: [[1, 0]], sample_time: 0.001}}\n\
             controller: {{structure: state_feedback, integrate: [0], k: [0.03, 0.0008, -0.2]}}\n\
             implementation: {{word_bits: 16, accumulator_bits: {sums}, actuator: [-24, 24], reference: [-1e6, 1e6]}}",
            matrix_text(&a),
            matrix_text(&b)
        );
        let run = plant.under(
            &compiled("verify", &problem),
            &[0.0; 2],
            &[(8000, vec![1e6, 0.0], vec![5.0])],
        );
        assert!(run[7500..].iter().all(|sample| (sample[0] - 1e6).abs() < 1.0), "{:?}", run[7999]);
    }
}

#[test]
fn a_slow_integrator_moves_in_sums_of_32_bits_or_is_not_proved() {
    let problem = |period: &str, controller: &str, sums: u32| {
        format!(
            "plant: {{domain: s, a: -1, b: 1, c: 1, sample_time: {period}}}\n\
             controller: {{structure: state_feedback, integrate: [0]{controller}}}\n\
             implementation: {{word_bits: 16, accumulator_bits: {sums}, actuator: [-10, 10], reference: [-1, 1]}}"
        )
    };
    let one = Matrix::identity(1, 1);
    let plant = Plant::sampled(&-&one, &one, one.clone(), 0.0002);
    // The poles are at −1 and −2 per second.
    let built = compiled("verify", &problem("0.0002", ", k: [2, -2]", 32));
    let last = plant.under(&built, &[0.0], &[(60_000, vec![0.01], vec![0.0])]).pop().unwrap();
    assert!(noise(&built, 0) < 1e-3 && (last[0] - 0.01).abs() <= noise(&built, 0), "{last:?}");

    // A pole at 1 − 1e-8 adds up the rounding of a hundred million commands.
    let slow = "plant: {domain: z, a: 1.49999999, b: 1, sample_time: 1}\ncontroller: {k: 0.5}\n\
                implementation: {word_bits: 16, accumulator_bits: 32}";
    // Rounding alone would saturate this one.
    let tiny = |controller| problem("0.1", controller, 32).replace("[-10, 10]", "[-1e-12, 1e-12]");
    for (command, problem) in
        [("verify", slow.into()), ("verify", tiny(", k: [2, -2]")), ("synth", tiny(""))]
    {
        let result = native(command, &problem);
        assert_eq!(result["verdict"], "unknown", "{problem}");
        assert!(result["reason"].as_str().unwrap().contains("accumulator_bits"), "{result:#}");
    }
}
