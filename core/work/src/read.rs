//! Reads a module into a [`Program`].

use std::rc::Rc;

use spirv::{BuiltIn, Decoration, ExecutionMode, GlslStd450Op, Op, StorageClass};

use super::action::{self, Action, Meaning, Space, Types};
use super::memory::{Memory, PAGE};
use super::order;
use super::program::{Block, Exit, Function, LateDepth, Mark, Place, Program, Step};
use super::shapes::{Shape, Shapes};
use super::value::{Ledger, Open, Pointer, Range, Value};
use crate::collections::Map;
use crate::model::stage::Stage;
use crate::spirv::constants::Specialized;
use crate::spirv::lines::Lines;
use crate::spirv::module::{Instruction, string};
use crate::spirv::shader::Shader;

struct Reader<'a, 'b> {
    shader: &'a Shader,
    specialized: &'b Specialized<'a>,
    ledger: &'b mut Ledger,
    program: Program<'a>,
    /// The id of GLSL.std.450, and those of the sets that mean nothing.
    glsl: u32,
    ignored_sets: Vec<u32>,
    slots: u32,
    initial: Vec<(u32, Value)>,
    lines: Lines<'a>,
    places: Map<(u32, u32), u32>,
}

pub(super) fn read<'a>(
    shader: &'a Shader,
    specialized: &Specialized<'a>,
    ledger: &mut Ledger,
) -> Program<'a> {
    let (module, bound) = (&*shader.module, shader.module.bound());
    let program = Program {
        shapes: Shapes::new(bound),
        functions: Map::new(),
        steps: Vec::new(),
        definitions: vec![None; bound],
        roots: vec![0; bound],
        types: vec![0; bound],
        values: vec![Value::Undefined; bound],
        memory: Memory::new(0),
        places: vec![Place::default()],
    };
    let mut reader = Reader {
        shader,
        specialized,
        ledger,
        program,
        glsl: 0,
        ignored_sets: Vec::new(),
        slots: 0,
        initial: Vec::new(),
        lines: Lines::new(module),
        places: Map::new(),
    };
    for instruction in module.declarations() {
        reader.declare(instruction);
    }
    for (&id, body) in module.functions.iter().filter(|(id, _)| shader.functions.contains(id)) {
        let function = reader.function(module.instructions(body.clone()));
        reader.program.functions.insert(id, function);
    }
    reader.program.memory = Memory::new(reader.slots);
    for (slot, value) in reader.initial {
        reader.program.memory.set(slot, value);
    }
    reader.program
}

impl<'a> Reader<'a, '_> {
    /// Whether `id` is within the module's bound.
    fn define(&mut self, id: u32, ty: u32, value: Value) -> bool {
        let is_valid = id != 0 && (id as usize) < self.program.types.len();
        if is_valid {
            self.program.types[id as usize] = ty;
            self.program.roots[id as usize] = id;
            self.program.values[id as usize] = value;
        }
        is_valid
    }

    fn slot(&mut self) -> u32 {
        self.slots += 1;
        self.slots - 1
    }

    fn declare(&mut self, instruction: Instruction<'a>) {
        let Some(op) = instruction.op else { return };
        self.lines.declare(instruction);
        match op {
            Op::ExtInstImport => match string(instruction.args_from(1)).0 {
                name if name == "GLSL.std.450" => self.glsl = instruction.arg(0),
                name if name.starts_with("NonSemantic.") || name.contains("DebugInfo") => {
                    self.ignored_sets.push(instruction.arg(0));
                }
                _ => {}
            },
            Op::Variable => self.variable(instruction),
            _ if op.is_type() => self.program.shapes.declare(instruction, self.specialized),
            _ if op.is_constant() => {
                let Program { shapes, values, .. } = &self.program;
                let value = shapes.constant(instruction, self.specialized, values, self.ledger);
                self.define(instruction.arg(1), instruction.arg(0), value);
            }
            Op::Undef => {
                self.define(instruction.arg(1), instruction.arg(0), Value::Undefined);
            }
            _ => {}
        }
    }

    fn variable(&mut self, variable: Instruction<'a>) {
        let (pointer, id) = (variable.arg(0), variable.arg(1));
        let value = self.ledger.unknown();
        let (true, Shape::Pointer(class, ty)) =
            (self.define(id, pointer, value), self.program.shapes.get(pointer))
        else {
            return;
        };
        let given = self.invocation_id(id);
        if self.space(id) == Space::Own || given.is_some() {
            let slot = self.slot();
            self.program.values[id as usize] =
                Value::Pointer(Rc::new(Pointer { slot, ty, path: Vec::new() }));
            if class != Some(StorageClass::Function) {
                let initializer = self.program.values.get(variable.arg(3) as usize).cloned();
                self.initial.extend(given.or(initializer).map(|value| (slot, value)));
            }
        }
    }

    /// An invocation's place in its workgroup has a range, which bounds a loop that shares work.
    fn invocation_id(&mut self, variable: u32) -> Option<Value> {
        let size = self.shader.workgroup?.map(f64::from);
        let mut below = |count: f64| {
            let range = Range { low: 0.0, high: count - 1.0 };
            Value::Open(Open { range, ..self.ledger.open() })
        };
        match self.shader.module.qualifiers(variable, None).builtin? {
            BuiltIn::LocalInvocationIndex => Some(below(size.iter().product())),
            BuiltIn::LocalInvocationId => Some(Value::of_parts(size.map(below).into())),
            _ => None,
        }
    }

    fn class(&self, pointer: u32) -> Option<StorageClass> {
        match self.program.shapes.get(self.program.type_of(pointer)) {
            Shape::Pointer(class, _) => class,
            _ => None,
        }
    }

    fn space(&self, pointer: u32) -> Space {
        use StorageClass::*;
        let shares_outputs = matches!(self.shader.stage, Stage::TessControl | Stage::Mesh);
        match self.class(pointer) {
            Some(Function | Private) => Space::Own,
            Some(Output) if !shares_outputs => Space::Own,
            Some(Input | PushConstant | UniformConstant) => Space::Given,
            Some(Uniform | ShaderRecordBufferKHR) if !self.is_old_storage_buffer(pointer) => {
                Space::Uniform
            }
            Some(
                Uniform
                | StorageBuffer
                | PhysicalStorageBuffer
                | Workgroup
                | Image
                | TaskPayloadWorkgroupEXT,
            ) => Space::Shared,
            _ => Space::Other,
        }
    }

    /// Before SPIR-V 1.3, a storage buffer is a uniform with a decoration.
    fn is_old_storage_buffer(&self, pointer: u32) -> bool {
        let module = &self.shader.module;
        let block = module.definition(self.program.type_of(self.program.root(pointer))).arg(2);
        [block, module.definition(block).arg(1)]
            .iter()
            .any(|&ty| module.decoration(ty, None, Decoration::BufferBlock).is_some())
    }

    fn place(&mut self) -> u32 {
        let Some(line) = self.lines.current() else { return 0 };
        *self.places.entry(line).or_insert_with(|| {
            self.program.places.push(Place { file: self.lines.file_name(line.0), line: line.1 });
            self.program.places.len() as u32 - 1
        })
    }

    fn function(&mut self, body: impl Iterator<Item = Instruction<'a>>) -> Function {
        self.slots = self.slots.next_multiple_of(PAGE);
        let mut function = Function { slots: self.slot()..0, ..Function::default() };
        let mut constructs = Map::new();
        for instruction in body {
            let (next, arg) = (self.program.steps.len(), |index| instruction.arg(index));
            self.lines.follow(instruction);
            if instruction.op == Some(Op::FunctionParameter) {
                function
                    .parameters
                    .extend(self.define(arg(1), arg(0), Value::Undefined).then(|| arg(1)));
            } else if instruction.op == Some(Op::Label) {
                function.blocks.push(Block {
                    label: arg(0),
                    steps: next..next,
                    ..Block::default()
                });
            }
            let Some(block) = function.blocks.last_mut() else { continue };
            let labels = |from| instruction.args_from(from).iter().map(|&label| label as usize);
            match instruction.op {
                Some(Op::Label | Op::Line | Op::NoLine | Op::Nop) => {}
                Some(Op::SelectionMerge) => drop(constructs.insert(block.label, vec![arg(0)])),
                Some(Op::LoopMerge) => {
                    constructs.insert(block.label, vec![arg(0), arg(1)]);
                    block.loop_end = Some((arg(0) as usize, self.place()));
                }
                Some(Op::Branch) => {
                    (block.exit, block.targets) = (Exit::Jump, vec![arg(0) as usize])
                }
                Some(Op::BranchConditional) => {
                    (block.exit, block.targets) =
                        (Exit::Branch(arg(0)), labels(1).take(2).collect());
                }
                Some(Op::Switch) => (block.exit, block.targets) = self.switch(instruction),
                Some(Op::ReturnValue) => block.exit = Exit::Return(arg(0)),
                Some(Op::Return | Op::Unreachable) => block.exit = Exit::Return(0),
                op => {
                    use Op::*;
                    if let Some(
                        Kill
                        | TerminateInvocation
                        | IgnoreIntersectionKHR
                        | TerminateRayKHR
                        | EmitMeshTasksEXT,
                    ) = op
                    {
                        block.exit = Exit::Return(0);
                    }
                    self.step(instruction);
                    block.steps.end = self.program.steps.len();
                }
            }
        }
        function.slots.end = self.slots;
        function.blocks = order::arrange(function.blocks, &constructs, &self.program.steps);
        function
    }

    fn switch(&self, switch: Instruction<'_>) -> (Exit, Vec<usize>) {
        let (scalar, _) = self.program.shapes.components(self.program.type_of(switch.arg(0)));
        let bits = scalar.map_or(32, |scalar| scalar.bits);
        let cases = switch.args_from(2).chunks_exact(if bits == 64 { 3 } else { 2 });
        let value = |case: &[u32]| match case {
            [low, high, _] => u64::from(*low) | u64::from(*high) << 32,
            _ => u64::from(case[0]) & (u64::MAX >> (64 - bits)),
        };
        let labels =
            [switch.arg(1)].into_iter().chain(cases.clone().map(|case| case[case.len() - 1]));
        (
            Exit::Switch(switch.arg(0), cases.map(value).collect()),
            labels.map(|l| l as usize).collect(),
        )
    }

    fn step(&mut self, instruction: Instruction<'a>) {
        // No instruction starts with a type unless that is its result's.
        let has_result = instruction.args.len() >= 2
            && !matches!(self.program.shapes.get(instruction.arg(0)), Shape::None);
        let (ty, result) =
            if has_result { (instruction.arg(0), instruction.arg(1)) } else { (0, 0) };
        let (mut op, mut operands) =
            (instruction.op, &instruction.args[if has_result { 2 } else { 0 }..]);
        let mut glsl = None;
        match (op, operands) {
            (Some(Op::ExtInst), [set, ..]) if self.ignored_sets.contains(set) => return,
            (Some(Op::ExtInst), [set, number, rest @ ..]) => {
                (glsl, operands) =
                    (GlslStd450Op::from_u32(*number).filter(|_| *set == self.glsl), rest);
            }
            (Some(Op::Variable), [_]) => return self.variable(instruction),
            _ => {}
        }
        let mut ids = [0, 1].map(|index| operands.get(index).map_or(0, |&id| id));
        if op == Some(Op::Variable) {
            self.variable(instruction);
            (op, ids) = (Some(Op::Store), [result, instruction.arg(3)]);
        } else if has_result && !self.define(result, ty, Value::Undefined) {
            return;
        }
        let types = Types {
            shapes: &self.program.shapes,
            result: ty,
            operands: ids.map(|id| self.program.type_of(id)),
            spaces: ids.map(|id| self.space(id)),
        };
        let known = match glsl {
            Some(glsl) => Some(action::of_glsl(glsl, &types)),
            None => op.and_then(|op| action::of_core(op, &types)),
        };
        let mut meaning = match (known, op) {
            (Some(meaning), _) => meaning,
            (_, Some(Op::Phi)) => Meaning::pure(Action::Phi(self.slot())),
            (_, Some(Op::Undef)) => return,
            _ => action::of_unknown(&types),
        };
        match meaning.action {
            Action::Chain | Action::Copy if has_result => {
                self.program.roots[result as usize] = self.program.root(ids[0]);
            }
            Action::Store(space) | Action::CopyMemory(space, _) => {
                meaning.has_effect =
                    space != Space::Own || self.class(ids[0]) == Some(StorageClass::Output);
            }
            _ => {}
        }
        let is_initializer = instruction.op == Some(Op::Variable);
        if is_initializer {
            // The storage class stands between the variable and its value.
            (meaning.action, meaning.ids) = (Action::Initialize, 3);
            (meaning.literal, operands) = (Some(1), &instruction.args[1..]);
        } else if has_result {
            self.program.definitions[result as usize] = Some(self.program.steps.len() as u32);
        }
        let precise = if matches!(meaning.action, Action::Compare(_)) { ids[0] } else { result };
        let step = Step {
            is_half: self.is_half(precise),
            mark: self.mark(op, &meaning, ids[0]),
            meaning,
            result: if is_initializer { 0 } else { result },
            ty,
            operands,
            place: self.place(),
            is_live: false,
        };
        self.program.steps.push(step);
    }

    fn is_half(&self, id: u32) -> bool {
        self.program
            .shapes
            .components(self.program.type_of(id))
            .0
            .is_some_and(|scalar| scalar.bits < 32)
            || self.shader.module.decoration(id, None, Decoration::RelaxedPrecision).is_some()
    }

    /// `first` is the instruction's first operand.
    fn mark(&self, op: Option<Op>, meaning: &Meaning, first: u32) -> Option<Mark> {
        let op = op.filter(|_| self.shader.stage == Stage::Fragment)?;
        let (module, root) = (&self.shader.module, self.program.root(first));
        let class =
            self.class(first).filter(|_| !matches!(meaning.action, Action::Chain | Action::Copy));
        let cause = match op {
            _ if class == Some(StorageClass::Input) => {
                let chain = module.definition(first);
                let index = self.specialized.count(chain.arg(3));
                return Some(Mark::Reads(
                    root,
                    index.filter(|_| first != root && chain.arg(2) == root),
                ));
            }
            Op::Kill | Op::TerminateInvocation | Op::DemoteToHelperInvocation => LateDepth::Discard,
            Op::Store | Op::CopyMemory if class == Some(StorageClass::Output) => {
                match module.qualifiers(root, None).builtin? {
                    BuiltIn::FragDepth if self.shader.has_mode(ExecutionMode::DepthUnchanged) => {
                        return None;
                    }
                    BuiltIn::FragDepth | BuiltIn::FragStencilRefEXT => LateDepth::DepthWrite,
                    BuiltIn::SampleMask => LateDepth::CoverageWrite,
                    _ => return None,
                }
            }
            Op::Store | Op::CopyMemory if self.space(first) == Space::Shared => {
                LateDepth::MemoryWrite
            }
            _ if op == Op::ImageWrite || action::is_atomic_write(op) => LateDepth::MemoryWrite,
            _ => return None,
        };
        (!self.shader.has_mode(ExecutionMode::EarlyFragmentTests)).then_some(Mark::LateDepth(cause))
    }
}
