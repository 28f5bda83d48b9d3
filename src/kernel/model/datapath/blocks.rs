//! A network of blocks as a program.
//!
//! A block in δ or in z is computed in transposed form, from its input x:
//!
//! ```text
//! y = b₀·x + s₁        sᵢ ← sᵢ₊₁ + bᵢ·x − aᵢ·y        and in δ, plus sᵢ itself
//! ```
//!
//! In δ a state is an accumulator, so it keeps every digit of a small coefficient's products, and
//! rounding y for the multiplier disturbs the output by about that rounding alone.

use super::scaled::{Builder, Numbers, Product, Signal, size_of_sum};
use super::{BlockPlan, Bounds, Operation, Port, Program, Windup};
use crate::kernel::model::{Block, Coefficient, Network, Operator, Realization};
use crate::kernel::numeric::{Integer, Rational, bit_length, magnitude, power_of_two};

/// How many entries `BlockPlan::state_ranges` has.
pub fn state_count(network: &Network) -> usize {
    let lines = if network.realization == Realization::Df1 { 2 } else { 1 };
    lines * network.blocks.iter().map(|block| block.den.len()).sum::<usize>()
}

/// The program's clamps are those of its inputs, of the command, and of each state in order.
pub fn build(
    network: &Network,
    plan: &BlockPlan,
    numbers: Numbers,
    [input, output]: [&Port; 2],
) -> Program {
    let all = network.blocks.iter().flat_map(Block::coefficients).chain(&plan.frozen);
    let digits = all.map(|c| bit_length(&c.stored.into())).max().unwrap_or(0);
    let mut builder = Builder::new(numbers);
    let mut take = |index, [argument, name, meaning]: [&str; 3]| {
        let given = builder.argument(argument, index, input.argument_bits, input.frac_bits());
        let within = builder.clamp(name, meaning, &given, input.limits.clone());
        match plan.whole_error {
            true => within,
            false => builder.multiplicand(&format!("{name}_short"), &within, digits),
        }
    };
    let error = take(0, ["error", "e", "the error, within its range"]);
    let reference = (network.reference_transfer())
        .map(|_| take(1, ["reference", "r", "the reference, for the set-point weights"]));
    let mut form = Form { builder, plan, digits, error, reference, updates: Vec::new() };

    let terms = form.outputs(network);
    let wanted = form.builder.rounded("wanted", "the command", &terms, output.frac_bits());
    let command = form.builder.clamp("u", "saturation", &wanted, output.limits.clone());
    form.builder.program.outputs.push(command.id);
    form.update(Windup { wanted: wanted.id, command: command.id, reversed: plan.reversed });
    form.builder.program
}

struct Form<'a> {
    builder: Builder,
    plan: &'a BlockPlan,
    /// Of the longest coefficient.
    digits: usize,
    error: Signal,
    reference: Option<Signal>,
    updates: Vec<Update>,
}

/// A state, and the sum that replaces it once the command is known.
struct Update {
    state: Signal,
    /// The first is that of the block's input.
    products: Vec<Product>,
    /// Whether it is a plain sum of that input.
    integrates: bool,
}

impl Form<'_> {
    /// The terms of the command.
    fn outputs(&mut self, network: &Network) -> Vec<Product> {
        let (names, owners) = (network.coefficient_names(), network.block_names());
        let (mut input, mut terms) = (self.error.clone(), Vec::new());
        for (index, block) in network.blocks.iter().enumerate() {
            let (names, owner) = (&names[index], &owners[index]);
            let feeds_another =
                network.realization != Realization::Parallel && index + 1 < network.blocks.len();
            match network.realization {
                Realization::Df1 => terms = self.direct_form_1(block, names),
                Realization::Df2 => terms = self.direct_form_2(block, names),
                _ => match self.transposed(block, names, owner, &input, feeds_another) {
                    (_, Some(output)) if feeds_another => input = output,
                    (output, _) => terms.extend(output),
                },
            }
        }
        terms
    }

    /// The terms of the block's output and, if coefficients multiply that, the same rounded.
    fn transposed(
        &mut self,
        block: &Block,
        names: &Block<String>,
        owner: &str,
        input: &Signal,
        feeds_another: bool,
    ) -> (Vec<Product>, Option<Signal>) {
        let order = block.den.len();
        let forced: Vec<Vec<Product>> = (0..=order)
            .map(|i| {
                let weight = self.reference.as_ref().zip(block.reference.get(i));
                let weight =
                    weight.map(|(r, &weight)| Product::new(&names.reference[i], weight, r));
                [Product::new(&names.num[i], block.num[i], input)]
                    .into_iter()
                    .chain(weight)
                    .collect()
            })
            .collect();
        let states = self.scaled_states(block, &forced, owner);

        let mut terms = forced[0].clone();
        terms.extend(states.first().map(Product::plain));
        let mut short = None;
        if feeds_another || block.den.iter().any(|a| a.stored != 0) {
            let (name, meaning) = match owner {
                "" => ("y".into(), "the controller's output".into()),
                "d" => ("derivative".into(), "the derivative term".into()),
                _ => (owner.to_owned(), format!("the output of {owner}")),
            };
            let output = self.builder.sum(&name, &meaning, &terms);
            short = Some(self.builder.multiplicand(&format!("{name}_short"), &output, self.digits));
            terms = vec![Product::plain(&output)];
        }
        let is_delta = block.operator == Operator::Delta;
        for (i, state) in states.iter().enumerate() {
            let mut products = forced[i + 1].clone();
            let fed_back = |y| Product::new(&names.den[i], block.den[i], y).subtracted();
            products.extend(short.as_ref().map(fed_back));
            products.extend(states.get(i + 1).map(Product::plain));
            products.extend(is_delta.then(|| Product::plain(state)));
            let integrates = is_delta && i + 1 == order && block.den[i].stored == 0;
            self.updates.push(Update { state: state.clone(), products, integrates });
        }
        (terms, short)
    }

    /// A block's states, each with as many fraction bits as its update has room and use for.
    fn scaled_states(
        &mut self,
        block: &Block,
        forced: &[Vec<Product>],
        owner: &str,
    ) -> Vec<Signal> {
        let (first, order) = (self.updates.len(), block.den.len());
        let range = |i: usize| match i < order {
            true => power_of_two(self.plan.state_ranges[first + i] as isize),
            false => Rational::ZERO,
        };
        let output_size = size_of_sum(&forced[0]) + range(0);
        let output_frac_bits = self.builder.multiplicand_frac_bits(&output_size, self.digits);
        let mut scales: Vec<(isize, Rational)> = Vec::new();
        for i in (0..order).rev() {
            let frozen = self.plan.frozen.get(first + i).filter(|&&c| c != block.num[i + 1]);
            let frozen = frozen.map(|&factor| Product::new("", factor, &self.error));
            let inputs: Vec<Product> = forced[i + 1].iter().cloned().chain(frozen).collect();
            let a = block.den[i];
            let update = size_of_sum(&inputs)
                + magnitude(&a.value()) * &output_size
                + range(i + 1)
                + range(i);
            let finest = (inputs.iter().filter(|product| product.coefficient.stored != 0))
                .map(Product::frac_bits)
                .chain((a.stored != 0).then_some(a.frac_bits as isize + output_frac_bits))
                .chain(scales.last().map(|later| later.0));
            let coarsest = 1 - self.plan.state_ranges[first + i] as isize;
            let frac_bits = self.builder.sum_frac_bits(&update, finest.max().unwrap_or(coarsest));
            scales.push((frac_bits.max(coarsest), range(i)));
        }
        let state = |((frac_bits, size), number): ((isize, Rational), usize)| {
            let (name, meaning) = match owner {
                "" => (format!("s{number}"), format!("state {number}")),
                "i" => ("integral".into(), "the integral term".into()),
                "d" => ("filter".into(), "the state of the derivative's filter".into()),
                _ => (format!("{owner}_s{number}"), format!("state {number} of {owner}")),
            };
            let scale = format!(", times 2^{frac_bits}");
            let meaning = meaning + if self.builder.program.is_float { "" } else { &scale };
            Signal {
                id: self.builder.program.member(&name, &meaning, Integer::ZERO),
                frac_bits,
                size,
            }
        };
        scales.into_iter().rev().zip(1..).map(state).collect()
    }

    /// In float32 only: v = B·e − (A − 1)·v.
    fn direct_form_1(&mut self, block: &Block, names: &Block<String>) -> Vec<Product> {
        let errors = [vec![self.error.clone()], self.delay_line("e", block)].concat();
        let past = self.delay_line("v", block);
        let forward = weighted(&names.num, &block.num, &errors);
        let terms: Vec<Product> = forward.chain(feedback(block, names, &past)).collect();
        let output = self.builder.sum("v", "the difference equation", &terms);
        self.shift_in(&errors);
        self.shift_in(&[vec![output.clone()], past].concat());
        vec![Product::plain(&output)]
    }

    /// In float32 only: w = e − (A − 1)·w, and the output is B·w.
    fn direct_form_2(&mut self, block: &Block, names: &Block<String>) -> Vec<Product> {
        let past = self.delay_line("w", block);
        let terms: Vec<Product> = [Product::plain(&self.error)]
            .into_iter()
            .chain(feedback(block, names, &past))
            .collect();
        let inner = self.builder.sum("w", "the error through the denominator", &terms);
        let line = [vec![inner], past].concat();
        self.shift_in(&line);
        weighted(&names.num, &block.num, &line).collect()
    }

    fn delay_line(&mut self, name: &str, block: &Block) -> Vec<Signal> {
        let member = |age| {
            let (name, meaning) = (format!("{name}{age}"), format!("{name}[k-{age}]"));
            let id = self.builder.program.member(&name, &meaning, Integer::ZERO);
            Signal { id, ..self.error.clone() }
        };
        (1..=block.den.len()).map(member).collect()
    }

    /// `line` is this sample's signal, and then its members.
    fn shift_in(&mut self, line: &[Signal]) {
        self.updates.extend(line.windows(2).map(|pair| Update {
            state: pair[1].clone(),
            products: vec![Product::plain(&pair[0])],
            integrates: false,
        }));
    }

    fn update(&mut self, windup: Windup) {
        let mut gates = [None, None];
        for (index, Update { state, mut products, integrates }) in
            std::mem::take(&mut self.updates).into_iter().enumerate()
        {
            let name = self.builder.program.values[state.id].name.clone();
            if let Some(&frozen) = self.plan.frozen.get(index).filter(|c| c.stored != 0) {
                let is_own =
                    products[0].signal.id == self.error.id && products[0].coefficient == frozen;
                let gate =
                    gates[usize::from(is_own)].get_or_insert_with(|| self.gate(windup, !is_own));
                if is_own {
                    products[0].signal = gate.clone();
                } else {
                    products.insert(
                        1,
                        Product::new(&format!("{name}_freeze"), frozen, gate).subtracted(),
                    );
                }
            }
            if integrates {
                products[0] = self.builder.carried(&name, &products[0], state.frac_bits);
            }
            let meaning = format!("the next {name}, within its range");
            let sum = format!("{name}_sum");
            let sum =
                self.builder.sum_at(&sum, &meaning, &products, state.frac_bits, Integer::ZERO);
            let bits = (self.plan.state_ranges[index] as isize + state.frac_bits + 1).max(2);
            let mut limits = Bounds::of_word(bits as u32);
            if self.builder.program.is_float {
                limits.max = -&limits.min;
            }
            let next = self.builder.clamp(&format!("{name}_next"), "", &sum, limits);
            self.builder.program.store(state.id, next.id);
        }
    }

    fn gate(&mut self, windup: Windup, when: bool) -> Signal {
        let (name, meaning) = match when {
            true => {
                ("held", "anti-windup: the error if it pushes the command further into a limit")
            }
            false => (
                "taken",
                "anti-windup: the error, unless it pushes the command further into a limit",
            ),
        };
        let gate = Operation::Gate { operand: self.error.id, windup, when };
        Signal { id: self.builder.program.push(name, meaning, gate), ..self.error.clone() }
    }
}

fn weighted<'a>(
    names: &'a [String],
    coefficients: &'a [Coefficient],
    signals: &'a [Signal],
) -> impl Iterator<Item = Product> + 'a {
    let factors = names.iter().zip(coefficients);
    factors
        .zip(signals)
        .map(|((name, &coefficient), signal)| Product::new(name, coefficient, signal))
}

fn feedback<'a>(
    block: &'a Block,
    names: &'a Block<String>,
    past: &'a [Signal],
) -> impl Iterator<Item = Product> + 'a {
    weighted(&names.den, &block.den, past).map(Product::subtracted)
}
