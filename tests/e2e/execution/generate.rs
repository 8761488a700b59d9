//! Compute shaders of random loops, branches and calls.
//!
//! All arithmetic on `vec4`s depends on data, and unless a branch does, no other arithmetic does.

use fastrand::Rng;

/// lavapipe ends a shader's loops after 65,535 iterations in all.
const MOST_ITERATIONS: u32 = 3000;

struct Generator {
    random: Rng,
    uses_data: bool,
    /// The whole-number counters in scope.
    counters: Vec<String>,
    names: u32,
    may_call: bool,
}

pub fn shader(seed: u64, uses_data: bool) -> String {
    let counters = vec!["count".into()];
    let mut generator =
        Generator { random: Rng::with_seed(seed), uses_data, counters, names: 0, may_call: false };
    let helper = generator.block(20, false);
    (generator.counters, generator.may_call) = (vec!["SIZE".into()], true);
    let main = generator.block(MOST_ITERATIONS, false);
    format!(
        "#version 450\nlayout(local_size_x = 1) in;\nlayout(binding = 0) uniform sampler2D image;\n\
         layout(binding = 1) buffer Data {{ vec4 data[]; }};\nlayout(push_constant) uniform Push {{ int n; float f; }};\n\
         layout(constant_id = 0) const int SIZE = {};\nvec4 s;\nvoid helper(int count) {{\n{helper}}}\n\
         void main() {{\ns = data[0] + textureLod(image, vec2(f), 0.0);\n{main}data[1] = s;\n}}\n",
        seed % 5 + 2
    )
}

impl Generator {
    /// `room` is how many iterations its loops may multiply to.
    fn block(&mut self, room: u32, in_loop: bool) -> String {
        (0..self.random.usize(1..4)).map(|_| self.statement(room, in_loop) + "\n").collect()
    }

    fn counter(&mut self) -> String {
        self.counters[self.random.usize(..self.counters.len())].clone()
    }

    fn condition(&mut self) -> String {
        let (a, b, number) = (self.counter(), self.counter(), self.random.u32(1..9));
        match self.random.u32(..if self.uses_data { 9 } else { 6 }) {
            0 => format!("{a} % 3 == 1"),
            1 => format!("{a} < {number}"),
            2 => format!("{a} == {number}"),
            3 => format!("{a} + {b} >= {number} && {a} != 5"),
            4 => format!("({a} & 1) == 0 || {b} > 20"),
            5 => format!("{a} * 2 - {b} > {number}"),
            6 => "f > 0.5".into(),
            7 => format!("n > {a}"),
            _ => "s.x == 0.0".into(),
        }
    }

    fn statement(&mut self, room: u32, in_loop: bool) -> String {
        match self.random.u32(..12) {
            0..=4 if room >= 4 => self.repetition(room),
            5 | 6 if room > 1 => {
                let (condition, yes, no) = (
                    self.condition(),
                    self.block(room / 2, in_loop),
                    self.block(room / 8, in_loop),
                );
                format!("if ({condition}) {{\n{yes}}} else {{\n{no}}}")
            }
            7 if in_loop => {
                let exit = ["break", "continue", "break", "return"][self.random.usize(..4)];
                format!("if ({}) {{ data[2] = s; {exit}; }}", self.condition())
            }
            8 if self.may_call && room >= 20 => format!("helper({});", self.counter()),
            9 => "s = s * data[3] + s;".into(),
            _ => "s += textureLod(image, s.xy, 0.0);".into(),
        }
    }

    fn repetition(&mut self, room: u32) -> String {
        self.names += 1;
        let (i, outer) = (format!("i{}", self.names), self.counter());
        let (count, step) = (self.random.u32(2..=(room / 2).clamp(2, 90)), self.random.u32(1..4));
        let (start, end) = match self.random.u32(..if self.uses_data { 11 } else { 8 }) {
            0 => (format!("for (int {i} = 0; {i} < {count}; {i}++) {{"), String::new()),
            1 => (format!("for (int {i} = {count}; {i} >= 0; {i} -= {step}) {{"), String::new()),
            2 => {
                (format!("for (int {i} = 0; {i} < min({outer}, {count}); {i}++) {{"), String::new())
            }
            3 => (
                format!("for (int {i} = {outer}; {i} <= {outer} + {count}; {i} += {step}) {{"),
                String::new(),
            ),
            4 => (format!("for (int {i} = {count}; {i} > 0; {i} >>= 1) {{"), String::new()),
            5 => (
                format!(
                    "for (float t{i} = 0.0; t{i} < {count}.0 / 10.0; t{i} += 0.1) {{ int {i} = int(t{i} * 7.0);"
                ),
                String::new(),
            ),
            6 => (format!("int {i} = 0; while ({i}++ != {count}) {{"), String::new()),
            7 => (format!("int {i} = 0; do {{"), format!(" while (++{i} < {count});")),
            8 => (format!("for (int {i} = 0; {i} < min(n, {count}); {i}++) {{"), String::new()),
            9 => {
                (format!("for (int {i} = clamp(n, 0, {count}); {i} > 0; {i}--) {{"), String::new())
            }
            _ => {
                (format!("for (int {i} = 0; {i} < {count} && s.y < 9.0; {i}++) {{"), String::new())
            }
        };
        self.counters.push(i);
        let body = self.block(room / count / 2, true);
        self.counters.pop();
        format!("{start}\n{body}}}{end}")
    }
}
